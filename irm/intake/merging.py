"""The one rule by which an extract of losses is merged with the rows held before it.

- A snapshot replaces every claim of its period, and any other claim that it names.
- Changes replace the claims that they name.
- Payments are added.

A row with no id is known only by its content, so it can be repeated but never revised.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from irm.base.arrays import Flags
from irm.base.dates import RecordedDates
from irm.base.notices import Notice, Severity
from irm.base.text import counted, label_key, listing
from irm.intake.extracts import Extract, joined

Places = Callable[[pd.DataFrame], pd.DataFrame]
"""For each row its unit and event_type, in a form that is equal for all their names."""

_CONTENT = ("occurred", "amount", "cause", "consequence", "currency", "recovery")
_FACTS = (*_CONTENT, "paid", "status", "near_miss", "threshold", "limit", "rated", "is_copy")
_MUCH = 0.5  # of a year's money
_MANY = 3  # claims
_MUCH_IN_MANY = 0.1
_IF_PAYMENTS = "If the file holds further payments, give it again with --kind payments."


def merged(
    held: pd.DataFrame | None, extract: Extract, places: Places | None = None
) -> pd.DataFrame:
    """The rows that stand once an extract is taken in."""
    new = extract.rows
    if held is None or held.empty:
        return new
    if extract.kind == "payments":
        return joined([_with_latest_status(held, new), new])
    if extract.kind == "snapshot":
        others = held[~falls_in(held, extract)]
        return joined([others[~_shares_id(others, new)], new])
    places = places or partial(_places, extract)
    held = held[~_replaced(held, extract, places)]
    # A claim may gain its id in a later extract, or lack it there.
    held = held[~twins(held, new, places, among=held["claim"] == "")]
    is_known = twins(new, held[held["claim"] != ""], places, among=new["claim"] == "")
    return joined([held, new[~is_known]])


def falls_in(rows: pd.DataFrame, snapshot: Extract) -> Flags:
    """Whether each row is of the period for which a snapshot has every claim."""
    if snapshot.period is None:
        return np.zeros(len(rows), dtype=bool)
    occurred = RecordedDates(rows["occurred"])
    return np.asarray(occurred.starts_in(snapshot.period) | (occurred.year == 0))


def _shares_id(rows: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["claim"] != "") & rows["claim"].isin(others["claim"] if len(rows) else [])


def _places(extract: Extract, rows: pd.DataFrame) -> pd.DataFrame:
    """As the extract's own mappings have them."""

    def keys(column: str) -> dict[str, str]:
        return {label: label_key(label) for label in rows[column].unique()}

    units = {label: extract.same_units.get(key, key) for label, key in keys("unit").items()}
    event_types = rows["event_type"].map(keys("event_type"))
    return pd.DataFrame({"unit": rows["unit"].map(units), "event_type": event_types})


def digests(columns: pd.DataFrame) -> "pd.Series[int]":
    """A number for each row that is equal only for rows with the same values."""
    return pd.util.hash_pandas_object(columns, index=False)


def _replaced(held: pd.DataFrame, extract: Extract, places: Places) -> "pd.Series[bool]":
    """The rows that some changes revise, and those of a claim that they show to have moved."""
    old = held[_shares_id(held, extract.rows)]
    if old.empty:
        return pd.Series(False, held.index)
    new = extract.rows[_shares_id(extract.rows, old)]

    def matches(rows: pd.DataFrame) -> "pd.Series[int]":
        known_by = places(rows).assign(claim=rows["claim"], occurred=rows["occurred"])
        return digests(known_by[["claim", *extract.matched_by]])

    old_matches, new_matches = matches(old), matches(new)
    is_revised = old_matches.isin(new_matches)
    if is_revised.all():
        return is_revised.reindex(held.index, fill_value=False)
    left = old[~is_revised].groupby("claim")["amount"].sum()
    arrived = new[~new_matches.isin(old_matches)].groupby("claim")["amount"].sum()
    moved = left.index.intersection(arrived.index)
    if extract.moves == "if_equal":
        moved = moved[np.isclose(left[moved], arrived[moved], rtol=1e-12, atol=0)]
    if extract.moves != "never":
        is_revised |= old["claim"].isin(moved)
    return is_revised.reindex(held.index, fill_value=False)


def _contents(rows: pd.DataFrame, places: Places, columns: Sequence[str]) -> "pd.Series[int]":
    """A digest of each row's unit, event type and these columns."""
    return digests(pd.concat([places(rows), rows[list(columns)]], axis=1))


def twins(
    rows: pd.DataFrame,
    others: pd.DataFrame,
    places: Places,
    *,
    among: "pd.Series[bool] | None" = None,
) -> "pd.Series[bool]":
    """Whether one of the `others` has each row's content. Each of them matches only once.

    Only the rows `among` are tried. Without that all are, and all of a payment must agree.
    """
    if rows.empty or others.empty or not (among is None or among.any()):
        return pd.Series(False, rows.index)
    tried = rows if among is None else rows[among]
    columns = [each for each in _CONTENT if each in rows and each in others]
    if among is None:
        columns += [each for each in ("claim", "valued", "paid") if each in rows and each in others]
    own = _contents(tried, places, columns)
    available = _contents(others, places, columns).value_counts().reindex(own, fill_value=0)
    has_twin = own.groupby(own).cumcount() < available.to_numpy()
    return has_twin.reindex(rows.index, fill_value=False)


def _with_latest_status(held: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """The status that comes with a payment is that of its whole claim."""
    if "status" not in new or "status" not in held:
        return held
    latest = new[new["claim"] != ""].drop_duplicates("claim", keep="last").set_index("claim")
    status = held["claim"].map(latest["status"]).astype(object)
    return held.assign(status=status.where(status.notna(), held["status"]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Difference:
    """How two tables of rows differ, claim by claim. Rows with no id are grouped by content."""

    before: pd.DataFrame
    """The earlier rows of the claims that differ, with their `group`."""
    after: pd.DataFrame
    """And their later rows."""

    @property
    def withdrawn(self) -> pd.DataFrame:
        """The earlier rows of the claims that have gone."""
        return self.before[~self.before["group"].isin(self.after["group"])]

    @property
    def new(self) -> pd.DataFrame:
        """The rows of the claims that were not there before."""
        return self.after[~self.after["group"].isin(self.before["group"])]


def difference(before: pd.DataFrame | None, after: pd.DataFrame) -> Difference:
    """Compare the rows held before an extract with those held after it."""
    count = 0 if before is None else len(before)
    rows = joined([after] if before is None else [before, after])
    facts = digests(rows[["unit", "event_type", *(each for each in _FACTS if each in rows)]])
    group = digests(rows[["claim"]]).where(rows["claim"] != "", facts)
    is_earlier = np.arange(len(rows)) < count
    # The digests of equal rows cancel, in arithmetic that wraps round.
    signed = pd.Series(facts.to_numpy().view(np.int64) * np.where(is_earlier, -1, 1))
    differs = signed.groupby(group).transform("sum") != 0
    rows = rows.assign(group=group)
    return Difference(before=rows[differs & is_earlier], after=rows[differs & ~is_earlier])


def is_much(
    withdrawn: "pd.Series[float]", has_id: "pd.Series[bool]", *, added: float, whole: float
) -> bool:
    """Whether the claims withdrawn from a year suggest that a snapshot is only part of one.

    `whole` is what the year had. A loss with no id is revised by withdrawing it and adding
    another, so such losses count only beyond what was `added`.
    """
    sizes = withdrawn.abs()
    amount = sizes[has_id].sum() + max(sizes[~has_id].sum() - added, 0.0)
    return bool(amount > (_MUCH_IN_MANY if len(sizes) >= _MANY else _MUCH) * whole)


def large_withdrawals(
    before: pd.DataFrame, after: pd.DataFrame, first_month: int
) -> Iterator[tuple[int, pd.DataFrame, float]]:
    """Each fiscal year of which `after` lacks much: the rows that are gone, and what it had."""
    places = partial(_places, Extract(kind="snapshot"))

    def lacking(rows: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
        has_twin = twins(rows, others, places, among=rows["claim"] == "")
        return rows[~_shares_id(rows, others) & ~has_twin]

    def in_year(rows: pd.DataFrame, year: int) -> pd.DataFrame:
        years = RecordedDates(rows["occurred"]).fiscal_year(first_month)
        return rows.iloc[np.flatnonzero(years == year)]

    gone = lacking(before, after)
    added = lacking(after, before) if len(gone) else gone
    for year in np.unique(RecordedDates(gone["occurred"]).fiscal_year(first_month)).tolist():
        own = in_year(gone, year)
        has_id = own["claim"] != ""
        by_claim = own[has_id].groupby("claim")["amount"].sum().reset_index()
        lost = pd.concat([by_claim, own.loc[~has_id, ["claim", "amount"]]], ignore_index=True)
        whole, new = (float(in_year(rows, year)["amount"].abs().sum()) for rows in (before, added))
        if is_much(lost["amount"], lost["claim"] != "", added=new, whole=whole):
            yield year, own, whole


def ambiguities(
    name: str, held: pd.DataFrame | None, extract: Extract, places: Places | None = None
) -> Iterator[Notice]:
    """A notice wherever an extract could have meant something else. `name` is its file's."""
    if held is None or extract.kind == "snapshot":
        return
    new = extract.rows
    places = places or partial(_places, extract)

    def notice(code: str, text: str, *, is_alert: bool = False) -> Notice:
        severity: Severity = "alert" if is_alert else "warning"
        return Notice(code=code, severity=severity, text=f"{name}: {text}", subject=name)

    if extract.kind == "payments":
        if len(equal := new[twins(new, held, places)]):
            text = f"{_worth(equal)} matched a payment already held, and counted as well."
            yield notice("equal_payments_added", f"{text} If that is twice, take one back.")
        return
    if len(unnamed := new[twins(new, held, places, among=new["claim"] == "")]):
        text = f"{_worth(unnamed)}, with no event id, matched one already held, and counted once."
        yield notice("rows_without_id_matched", f"{text} {_IF_PAYMENTS}")
    if len(restated := _restated(held, new, places)):
        text = (
            f"{_worth(restated)}, with no event id, counted as new, though a row already held has "
            "the same unit, type and date with another amount. If that amount is revised, it now "
            "counts twice: name losses.columns.event_id, or give every claim with --kind snapshot."
        )
        yield notice("rows_without_id_restated", text, is_alert=True)
    old = held[_shares_id(held, new)]
    is_replaced = _replaced(old, extract, places)
    gone, kept = old[is_replaced], old[~is_replaced]
    falls = gone.groupby("claim")["amount"].sum() - new.groupby("claim")["amount"].sum()
    if extract.moves != "always" and len(falls := falls[falls > 0]):
        lowered = new[new["claim"].isin(falls.index)]
        text = f"{ids_of(lowered)} fell by {falls.sum():,.2f} in all."
        yield notice("losses_revised_down", f"{text} {_IF_PAYMENTS}")
    if len(added := new[_shares_id(new, kept) & ~_shares_id(new, gone)]):
        text = (
            f"{ids_of(added)} already had rows for another unit or date, which are kept beside the "
            "new ones. If the claim has moved, take this back and add --kind changes."
        )
        yield notice("event_across_units", text, is_alert=True)
    stays = _replaced(gone, replace(extract, moves="never"), places)
    if len(moved := gone[~stays]):
        text = (
            f"{ids_of(moved)} moved to another unit or date, and counts once. If the earlier rows "
            "stand too, give them in the same file."
        )
        yield notice("claim_moved", text, is_alert=extract.moves != "always")


def _restated(held: pd.DataFrame, new: pd.DataFrame, places: Places) -> pd.DataFrame:
    """The new rows with no id that may be a held row with another amount."""
    held, new = held[held["claim"] == ""], new[new["claim"] == ""]
    if held.empty or new.empty:
        return new[:0]
    fresh = new[~twins(new, held, places, among=new["claim"] == "")]
    absent = held[~twins(held, new, places, among=held["claim"] == "")]
    if len(fresh) == len(new):  # in a file that repeats nothing, only a whole date tells
        fresh = fresh[RecordedDates(fresh["occurred"]).day > 0]
    own, others = (each.assign(amount=0.0) for each in (fresh, absent))
    return fresh[twins(own, others, places, among=fresh["claim"] == "")]


def _worth(rows: pd.DataFrame) -> str:
    return f"{counted(len(rows), 'row')} worth {rows['amount'].sum():,.2f}"


def ids_of(rows: pd.DataFrame) -> str:
    """The first few of these rows' ids, for a message."""
    return listing(rows["event_id"].unique(), 5)
