"""What stands from the last valuation. Only news of a claim changes it, and it is paid once."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Integers
from irm.base.dates import RecordedDates
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import counted, listing
from irm.intake.merging import digests, is_much
from irm.ledger import claims
from irm.ledger.valuation import Valuation


@dataclass(frozen=True, kw_only=True)
class Reach:
    """The claims of which today's losses are the whole record, so that one they lack has gone."""

    snapshots: Sequence[Period] = ()
    """The days of loss for which some snapshot has every claim."""
    has_imports: bool = False
    """Whether they are read from the database, which has every claim that was ever imported."""
    begins: Period | None = None
    """For a register of no stated kind, the days before it begins."""
    news_from: date = date.min
    """The latest extracts say nothing of losses before this day, which are therefore no older."""

    def holds(self, losses: pd.DataFrame) -> Flags:
        """Whether each loss of an earlier valuation would be among today's, if it still stood."""
        occurred = RecordedDates(losses["occurred"])
        held = (losses["source"] == "given") | self.was_imported(losses)
        for period in self.snapshots:
            held = held | occurred.starts_in(period)
        return held.to_numpy()

    def was_imported(self, losses: pd.DataFrame) -> "pd.Series[bool]":
        """Whether only an import, or the reversal of one, can have withdrawn each of them."""
        return losses["source"].isin(["import", "import payments", ""]) & self.has_imports


def known_losses(before: Valuation | None) -> pd.DataFrame:
    """The losses of a year's last valuation, with any that were declined after it closed."""
    if before is None or before.losses is None:
        return claims.no_losses()
    return before.losses if before.decided is None else before.decided


def in_their_years(
    rows: pd.DataFrame,
    years: Integers,
    valuations: Mapping[int, Valuation],
    fixed: Collection[int],
    reach: Reach,
) -> tuple[pd.DataFrame, list[Notice]]:
    """Give each row of `Actuals` the year in which it is settled, as a column.

    A claim does not move into or out of a `fixed` year: one that is closed, or not being valued.
    """
    rows = rows.assign(year=years)
    notices: list[Notice] = []
    for year, before in valuations.items():
        earlier = claims.no_losses() if before.losses is None else before.losses
        missing = earlier[~earlier["claim"].isin(rows.loc[rows["year"] == year, "claim"])]
        missing = missing.drop_duplicates("claim").set_index("claim")
        moved = rows[rows["claim"].isin(missing.index)] if len(missing) else rows[:0]
        if moved.empty:
            continue
        was = missing.loc[moved["claim"]].set_axis(moved.index)
        if reach.begins:
            is_stray = RecordedDates(was["occurred"]).starts_in(reach.begins) & ~reach.holds(was)
            notices += _on_strays(moved[is_stray])
            rows = rows.drop(moved.index[is_stray])
            moved, was = moved[~is_stray], was[~is_stray]
        stays = moved["year"].isin(fixed) | (year in fixed)
        if stays.any():
            place = ["occurred", "unit", "event_type"]
            rows.loc[moved.index[stays], place] = was.loc[stays, place]
            rows.loc[moved.index[stays], "year"] = year
            notices.append(_on_held_back(moved[stays], year))
    return rows, notices


def _on_strays(rows: pd.DataFrame) -> Iterator[Notice]:
    for year, own in rows.groupby("year"):
        amount = float(own["amount"].sum())
        yield Notice(
            code="payments_on_unlisted_losses",
            severity="alert",
            text=f"{amount:,.2f} paid in {year} belongs to earlier losses that the register no "
            "longer has in full, and is taken to be in their last valuation. If it is not, give "
            "all their rows with --losses.",
            subject=str(year),
            amount=abs(amount),
        )


def _on_held_back(rows: pd.DataFrame, year: int) -> Notice:
    return Notice(
        code="claim_not_moved",
        severity="alert",
        text=f"{listing(rows['event_id'].unique(), 5)} now has a date outside {year}, but stays in "
        "that year, so that it is paid once. To move it, value both years; if one is closed, add "
        '--late-losses pay and --reason "why".',
        subject=str(year),
        amount=abs(float(rows["amount"].sum())),
    )


def payments_without_start(losses: pd.DataFrame, earlier: pd.DataFrame, year: int) -> str | None:
    """A problem if payments from a new source would replace claims, for want of the rest."""
    only_payments = losses[losses["source"].isin(["file payments", "import payments"])]
    if only_payments.empty or earlier.empty:
        return None
    both = only_payments.merge(earlier, on=claims.KEY, suffixes=("", "_before"))
    has_new_source = (both["source"] != both["source_before"]) & (both["source_before"] != "")
    short = both[has_new_source & (both["amount"] < both["amount_before"])]
    if short.empty:
        return None
    was, now = short["amount_before"].sum(), short["amount"].sum()
    return (
        f"{listing(short['reference'], 5)} of {year} stood at {was:,.2f}, and the register now has "
        f"only payments of {now:,.2f}, so it lacks what went before. Import the earlier loss run "
        "first, with its date; or give these payments with --losses, beside the earlier register. "
        "If they are all that there is, add --accept."
    )


def reserves_without_paid(losses: pd.DataFrame, earlier: pd.DataFrame, year: int) -> str | None:
    """A problem if a loss has only one amount, which counts as paid, and had a case reserve."""
    reserved = earlier[earlier["paid"] < earlier["amount"]]
    unknown = losses[losses["paid"].isna()]
    if reserved.empty or unknown.empty:
        return None
    has_moved = reserved["claim"].isin(unknown["claim"]) & claims.has_id(reserved)
    doubtful = reserved[has_moved | claims.among(reserved, unknown)]
    if doubtful.empty:
        return None
    return (
        f"losses.columns.paid: {listing(doubtful['reference'], 5)} of {year} had case reserves of "
        f"{(doubtful['amount'] - doubtful['paid']).sum():,.2f}, and now has only one amount, so "
        "what is paid cannot be told. Give both the amount incurred and the amount paid, and name "
        "their columns. If that amount is all paid, add --accept."
    )


def as_last_converted(
    losses: pd.DataFrame, earlier: pd.DataFrame, year: int
) -> tuple[pd.DataFrame, list[Notice]]:
    """Keep the value of each loss whose record is the same, and that only the model has changed."""
    if losses.empty or earlier.empty:
        return losses, []
    known = earlier[["claim", "reference", "amount", "recorded"]].set_axis(_records(earlier))
    was = known.reindex(_records(losses)).set_axis(losses.index)
    is_same = claims.is_close(was["recorded"], losses["recorded"])
    is_held = is_same & ~claims.is_close(was["amount"], losses["amount"])
    if not is_held.any():
        return losses, []
    change = float((losses["amount"] - was["amount"])[is_held].sum())
    notice = Notice(
        code="losses_revalued_by_model",
        severity="alert",
        text=f"This model would change {counted(int(is_held.sum()), 'loss', 'losses')} of {year} "
        f"by {change:+,.2f}, though their records are the same, so they stand as they were. Check "
        "its exchange rates, multiplier and recoveries. If it is right, add --accept.",
        subject=str(year),
        amount=abs(change),
    )
    factors = np.where(is_held, was["amount"] / losses["amount"], 1.0)
    amounts = losses["amount"].where(~is_held, was["amount"])
    names = {each: losses[each].where(~is_held, was[each]) for each in ("claim", "reference")}
    paid = np.minimum(losses["paid"] * factors, amounts)
    return losses.assign(**names, amount=amounts, paid=paid), [notice]


def _records(losses: pd.DataFrame) -> "pd.Series[int]":
    """What a loss is known by, whatever it is worth. One with no id has its date and its figure."""
    has_id = claims.has_id(losses)
    known_by = losses[["unit", "event_type"]].assign(
        claim=losses["claim"].where(has_id, ""),
        occurred=losses["occurred"].where(~has_id, 0),
        recorded=losses["recorded"].where(~has_id, 0.0),
    )
    alike = digests(known_by)
    return digests(pd.DataFrame({"alike": alike, "nth": alike.groupby(alike).cumcount()}))


def with_unlisted(
    losses: pd.DataFrame, earlier: pd.DataFrame, named: "pd.Series[str]", reach: Reach, year: int
) -> tuple[pd.DataFrame, list[Notice]]:
    """Add the earlier losses of which today's say nothing. `named` are the claims with news."""
    is_listed = claims.among(earlier, losses)
    unlisted = earlier[~is_listed & ~reach.holds(earlier)]
    if unlisted.empty:
        return losses, []
    # News of one unit's part in an event says nothing of another's.
    is_partial = unlisted["claim"].isin(earlier.loc[is_listed, "claim"])
    kept = unlisted[is_partial | ~unlisted["claim"].isin(named)]
    if kept.empty:
        return losses, []
    text = (
        f"Today's losses are not the whole record of {year}, so the last valuation stands for "
        f"{counted(len(kept), 'loss', 'losses')} of that year. To withdraw one, give it as 0."
    )
    notice = Notice(code="year_not_in_register", text=text, subject=str(year))
    return pd.concat([losses, kept.assign(threshold=0.0)], ignore_index=True), [notice]


def large_withdrawal(
    losses: pd.DataFrame, earlier: pd.DataFrame, named: "pd.Series[str]", reach: Reach, year: int
) -> str | None:
    """A problem if so much of a year has vanished that the snapshot may be a partial one."""
    gone = earlier[~claims.among(earlier, losses) & ~reach.was_imported(earlier)]
    if gone.empty:
        return None
    gone = gone[~gone["claim"].isin(named)]
    added = float(losses.loc[~claims.among(losses, earlier), "amount"].sum())
    whole = float(earlier["amount"].sum())
    if not is_much(gone["amount"], claims.has_id(gone), added=added, whole=whole):
        return None
    largest = gone.sort_values("amount", ascending=False, kind="stable")
    shown = zip(largest["reference"], largest["unit"], largest["amount"])
    return (
        f"The losses given lack {len(gone):,} of the {len(earlier):,} claims settled for {year}, "
        f"worth {gone['amount'].sum():,.2f} of {whole:,.2f}: "
        f"{listing((f'{claim} of {unit} ({x:,.2f})' for claim, unit, x in shown), 5)}. Nothing is "
        'recorded. If the file holds only some claims, set losses.kind = "changes", or give it '
        "with --kind changes. If they are withdrawn, see the effect with --dry-run, and then add "
        "--accept."
    )
