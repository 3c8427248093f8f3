"""What the books keep beside the register: the losses that `irm settle --losses` was given.

Those files are merged with the register by the one rule, and the books keep the difference that
they made. It holds for a claim until the register itself has later news of that claim.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from irm.base.dates import BLANK, date_key
from irm.base.files import digest
from irm.base.notices import Notice
from irm.base.text import counted
from irm.intake.extracts import Extract, joined
from irm.intake.merging import Places, ambiguities, difference, falls_in, merged, twins

GIVEN = Extract(kind="changes", matched_by=("unit", "event_type", "occurred"), moves="if_equal")
"""What a file given with --losses is, unless its kind is stated."""

_MONEY = ["amount", "paid", "recovery", "threshold", "limit"]
_PAYMENT = ["claim", "unit", "occurred", "valued", "amount", "paid"]
_OWN_COLUMNS = ["displaced", "given_at", "withdrawn"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Supplement:
    """Rows as an extract has them, which settlements have added to the register."""

    rows: pd.DataFrame | None = None
    """With three more columns. Given_at is the key of the valuation date at which a row was given,
    and displaced says what the register then had under its id. Withdrawn marks a row of the
    register that no longer stands."""
    multiplier: float = 1.0
    """The model's, when they were read."""
    payment_files: tuple[str, ...] = ()
    """The digests of the files of payments that have been added, and must not be again."""
    partial_register: pd.DataFrame | None = None
    """All that the model's own file has said so far, where it holds only changes or payments."""
    register_as_of: date | None = None
    """The latest date that has been stated for that file."""

    def in_units_of(self, multiplier: float) -> "Supplement":
        """With its amounts as they would be recorded under another multiplier."""
        if multiplier == self.multiplier:
            return self
        factor = self.multiplier / multiplier

        def scaled(rows: pd.DataFrame | None) -> pd.DataFrame | None:
            if rows is None:
                return None
            factors = {
                each: factor if each in ("amount", "paid") else abs(factor) for each in _MONEY
            }
            return rows.assign(**{c: rows[c] * by for c, by in factors.items() if c in rows})

        return replace(
            self,
            rows=scaled(self.rows),
            partial_register=scaled(self.partial_register),
            multiplier=multiplier,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Combined:
    """A register joined with the losses that were given, and the rows for the books to keep."""

    rows: pd.DataFrame | None
    """None if there is no row at all. The column given marks those that are not the register's."""
    supplement: pd.DataFrame | None
    notices: Sequence[Notice] = ()


def as_one(extracts: Sequence[Extract]) -> list[Extract]:
    """Files of no stated kind that are given together are parts of one extract.

    A row that is the same in every column as one of an earlier file counts once.
    """
    if len(extracts) < 2 or any(each.moves == "always" for each in extracts):
        return list(extracts)
    parts = [each.rows.assign(nth=each.rows.groupby("fingerprint").cumcount()) for each in extracts]
    rows = joined(parts).drop_duplicates(["fingerprint", "nth"]).drop(columns="nth")
    return [replace(extracts[-1], rows=rows)]


def combine(
    register: pd.DataFrame | None,
    kept: pd.DataFrame | None,
    extracts: Sequence[Extract],
    places: Places,
    *,
    as_of: date = date.max,
    snapshots: Sequence[Extract] = (),
) -> Combined:
    """The register's rows, with what earlier settlements `kept`, and then with these extracts.

    `as_of` is today's valuation date, and `snapshots` are those of the register that have a date.
    """
    own = None if register is None else register.assign(given=False)
    rows = own
    idle = None
    notices: list[Notice] = []
    if kept is not None and own is not None:
        # Once the register has a row with no id, only the register can say what becomes of it.
        is_unnamed = (kept["claim"] == "") & ~kept["withdrawn"]
        kept = kept[~twins(kept, _without(own, kept, places), places, among=is_unnamed)]
    if kept is not None:
        earlier, payments = _apart_from_later_payments(own, kept)
        is_ahead = _is_ahead(kept, earlier) & ~_is_outdated(kept, snapshots)
        rows = _with_kept(earlier, kept[is_ahead], places)
        if payments is not None:
            later = Extract(kind="payments", rows=payments)
            notices += ambiguities("The register", kept[is_ahead & ~kept["withdrawn"]], later)
            rows = merged(rows, later)
        idle = kept[~is_ahead]
    if not extracts:
        return Combined(rows=rows, supplement=_if_any(kept), notices=notices)

    for extract in extracts:
        given = replace(extract, rows=extract.rows.assign(given=True))
        notices += ambiguities("--losses", rows, given, places)
        rows = merged(rows, given, places)
        if idle is not None:
            idle = idle[~idle["claim"].isin(extract.rows["claim"])]
    assert rows is not None
    changed = difference(own, rows)
    made = joined([changed.before.assign(withdrawn=True), changed.after.assign(withdrawn=False)])
    made = made.drop(columns=["group", "given", "as_at"], errors="ignore")
    made = made.assign(displaced=_news(made, own), given_at=date_key(as_of))
    supplement = made if idle is None else joined([idle, made])
    # A row that only repeats the register is the register's, and may be withdrawn from it.
    is_own = (rows["claim"] != "") & ~rows["claim"].isin(made["claim"])
    rows = rows.assign(given=rows["given"] & ~is_own)
    return Combined(rows=rows, supplement=_if_any(supplement), notices=notices)


def _if_any(rows: pd.DataFrame | None) -> pd.DataFrame | None:
    return rows if rows is not None and len(rows) else None


def _without(own: pd.DataFrame, kept: pd.DataFrame, places: Places) -> pd.DataFrame:
    """The register's rows, less those that have been withdrawn."""
    withdrawn = kept[kept["withdrawn"]]
    has_id = own["claim"] != ""
    is_gone = has_id & own["claim"].isin(withdrawn["claim"])
    return own[~is_gone & ~twins(own, withdrawn, places, among=~has_id)]


def _with_kept(own: pd.DataFrame | None, kept: pd.DataFrame, places: Places) -> pd.DataFrame:
    own = None if own is None else _without(own, kept, places)
    standing = kept[~kept["withdrawn"]].drop(columns=_OWN_COLUMNS).assign(given=True)
    return merged(own, replace(GIVEN, rows=standing, moves="never"), places)


def _news(rows: pd.DataFrame, register: pd.DataFrame | None) -> "pd.Series[str]":
    """For each row, what the register has under its id: dates and amounts, and then what is paid.

    The books store this text. Those of earlier releases have only the part before the bar.
    """
    if register is None:
        return pd.Series("", rows.index, dtype=object)
    known = register[(register["claim"] != "") & register["claim"].isin(rows["claim"])]
    facts: dict[str, list[str]] = {}
    for claim, day, amount in zip(*(known[c].tolist() for c in ("claim", "occurred", "amount"))):
        facts.setdefault(claim, []).append(f"{day} {amount!r}")
    paid = known["paid"].fillna(known["amount"]) if "paid" in known else known["amount"]
    paid_on = paid.groupby(known["claim"]).sum().to_dict()
    texts = {
        claim: f"{';'.join(sorted(own))}|{paid_on[claim]:.15g}" for claim, own in facts.items()
    }
    return pd.Series([texts.get(claim, "") for claim in rows["claim"]], rows.index, dtype=object)


def _is_ahead(kept: pd.DataFrame, register: pd.DataFrame | None) -> "pd.Series[bool]":
    """Whether the register has had no later news of each row's claim than the row itself.

    Where both have dates, those decide. Otherwise any change to the register's rows is later.
    """
    pairs = zip(_news(kept, register), kept["displaced"])
    is_same = [now in ("", then) or now.partition("|")[0] == then for now, then in pairs]
    is_ahead = pd.Series(np.array(is_same, dtype=bool), kept.index)
    if register is None or "as_at" not in register:
        return is_ahead
    known = register[(register["claim"] != "") & register["claim"].isin(kept["claim"])]
    dates = known.groupby("claim")["as_at"].agg(["min", "max"]).reindex(kept["claim"])
    dates = dates.set_axis(kept.index)
    is_dated = (dates["min"] > BLANK) & (kept["given_at"] > BLANK)
    is_ahead |= is_dated & (dates["max"] < kept["given_at"])
    return is_ahead & ~(is_dated & (dates["max"] > kept["given_at"]))


def _is_outdated(kept: pd.DataFrame, snapshots: Sequence[Extract]) -> "pd.Series[bool]":
    """Whether a snapshot of a later date has every claim of each row's period."""
    is_outdated = pd.Series(False, kept.index)
    for snapshot in snapshots:
        assert snapshot.as_of is not None
        is_later = kept["given_at"].between(BLANK + 1, date_key(snapshot.as_of) - 1)
        is_outdated |= is_later & falls_in(kept, snapshot)
    return is_outdated


def _apart_from_later_payments(
    register: pd.DataFrame | None, kept: pd.DataFrame
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """A payment that is dated after a claim was given adds to it, and does not replace it."""
    if register is None or "is_payment" not in register or not register["is_payment"].any():
        return register, None
    dated = kept[(kept["claim"] != "") & (kept["given_at"] > BLANK)]
    given_at = register["claim"].map(dated.groupby("claim")["given_at"].max()).astype(float)
    is_later = register["is_payment"] & (register["as_at"] > given_at)
    return register[~is_later], register[is_later]


def with_own_file(
    kept: Supplement, extract: Extract, places: Places
) -> tuple[Supplement, list[Notice]]:
    """Merge the model's own file of changes or payments with all that it has said before.

    It is read at every settlement. One of payments may have grown since, or hold new ones alone.
    """
    earlier = kept.partial_register
    if extract.kind != "payments":
        return replace(kept, partial_register=merged(earlier, extract, places)), []
    name = f"register {_content_digest(extract.rows)}"
    if name in kept.payment_files and earlier is not None:
        return kept, []
    is_held = twins(extract.rows, extract.rows[:0] if earlier is None else earlier, places)
    repeated = int(is_held.sum())
    has_grown = earlier is None or repeated == len(earlier)
    # Dated payments are told apart. Among others, a few that are equal are so by chance.
    is_overlap = has_grown or "valued" in extract.rows or 2 * repeated >= len(extract.rows)
    new = extract.rows[~is_held] if is_overlap else extract.rows
    rows = merged(earlier, replace(extract, rows=new), places)
    kept = replace(kept, partial_register=rows, payment_files=(*kept.payment_files, name))
    if has_grown or not repeated:
        return kept, []
    text = (
        f"losses.kind: the file has {counted(repeated, 'payment')} equal to one that the books "
        f"hold, {'counted once' if is_overlap else 'counted as well'}, and lacks others, which "
        "stand. To correct a payment, add its opposite. To tell equal payments apart, name their "
        "dates in losses.columns.valuation."
    )
    return kept, [Notice(code="payments_repeated", severity="alert", text=text, subject="losses")]


def _content_digest(rows: pd.DataFrame) -> str:
    """A text that is equal for the same payments, in any file and in any order."""
    columns = [each for each in _PAYMENT if each in rows]
    lines = sorted(map(repr, zip(*(rows[column].tolist() for column in columns))))
    return digest("\n".join(lines).encode())
