"""One year's claims under its contract: those that are covered, and those that are not."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.arrays import Flags
from irm.base.dates import RecordedDate, RecordedDates
from irm.base.errors import InputError
from irm.base.text import listing
from irm.cover.waterfall import Incidence
from irm.intake.merging import digests
from irm.ledger.contract import Contract
from irm.ledger.names import Names

KEY = ["claim", "unit", "event_type"]
"""The columns by which a loss is known from one valuation to the next."""

COLUMNS = {
    "reference": object,
    "claim": object,
    "unit": object,
    "event_type": object,
    "occurred": int,
    "amount": float,
    "paid": float,
    "recorded": float,
    "open": bool,
    "source": object,
    "bearer": object,
}
"""Of a table of losses, most as in `Actuals`.

Reference is the id as it is spelt, or else is made from the date and amount; claim is the same for
all its spellings. Bearer is the part of a unit, since split, that the register names.
"""

NOT_BILLED = "Not billed"
OUTSIDE_COVER = "Before it joined, or after it left"
BELOW_THRESHOLD = "Below the threshold"
TYPE_DECLINED = "Of an event type that was declined"
_MADE_UP = re.compile(r"\(.*, no\. \d+\)")


@dataclass(frozen=True, eq=False)
class YearClaims:
    """One year's losses, in order of date."""

    covered: pd.DataFrame
    unpriced: pd.DataFrame
    """With one more column, `reason`."""


def no_losses() -> pd.DataFrame:
    """An empty table of losses, with the usual columns."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


def losses_of(
    rows: pd.DataFrame, terms: Contract, names: Names, earlier: pd.DataFrame
) -> pd.DataFrame:
    """Add up a year's rows of `Actuals` into losses, under that year's names.

    `earlier` are its losses as last valued. There is one more column, threshold; and paid is NaN
    for a loss that has only one amount.
    """
    if rows.empty:
        return no_losses().assign(threshold=0.0)
    event_types = {label: names.event_type(label, terms) for label in rows["event_type"].unique()}
    units = _units(rows, terms, names, earlier)
    renamed = set(zip(rows["unit"][rows["unit"] != units], units[rows["unit"] != units]))
    bearers = {label: names.bearer(label, unit, terms) for label, unit in renamed}
    # Two names of one unit may have kept the rows of one event apart until now.
    first = rows.groupby("claim", sort=False)["event"].transform("min")
    rows = rows.assign(
        event=rows["event"].where(rows["claim"] == "", first),
        event_type=rows["event_type"].map(event_types),
        bearer=rows["unit"].map({label: heir for label, heir in bearers.items() if heir}),
        unit=units,
        is_given=rows["source"] == "given",
    )
    by_loss = rows.groupby(["event", "unit", "event_type"], as_index=False, sort=False)
    losses = by_loss.agg(
        event_id=("event_id", "first"),
        claim=("claim", "first"),
        occurred=("occurred", "min"),
        amount=("amount", "sum"),
        case_reserve=("case_reserve", "sum"),
        rows_with_paid=("case_reserve", "count"),
        recorded=("recorded", "sum"),
        threshold=("threshold", "max"),
        open=("open", "any"),
        source=("source", "first"),
        is_given=("is_given", "any"),
        bearer=("bearer", "first"),
    )
    paid = (losses["amount"] - losses["case_reserve"]).clip(lower=0)
    references = _references(losses)
    losses = losses.assign(
        reference=references,
        source=losses["source"].mask(losses["is_given"], "given"),
        claim=losses["claim"].where(losses["claim"] != "", references),
        amount=np.maximum(losses["amount"], paid),  # no case reserve is negative
        recorded=losses["recorded"] + (paid - losses["amount"]).clip(lower=0),
        paid=paid.where(losses["rows_with_paid"] > 0),
        bearer=losses["bearer"].astype(object).where(losses["bearer"].notna(), ""),
    )
    return losses[[*COLUMNS, "threshold"]].astype(COLUMNS)


def under_contract(losses: pd.DataFrame, terms: Contract, types: Mapping[str, bool]) -> YearClaims:
    """Tell the losses that a contract covers from the rest.

    `types` says, of the event types that were never priced, which have been accepted.
    """
    declined = [name for name, is_accepted in types.items() if not is_accepted]
    losses = in_order(losses.assign(reason=_reasons(losses, terms, declined)))
    is_covered = losses["reason"] == ""
    return YearClaims(
        losses.loc[is_covered, list(COLUMNS)], losses.loc[~is_covered, [*COLUMNS, "reason"]]
    )


def incidence(losses: pd.DataFrame) -> Incidence:
    """Where some losses fell. Those with one id are one event to a policy, in any units."""
    unit, units = pd.factorize(losses["unit"])
    kind, kinds = pd.factorize(losses["event_type"])
    pairs, cell = np.unique(unit * len(kinds) + kind, return_inverse=True)
    cells = [(units[pair // len(kinds)], kinds[pair % len(kinds)]) for pair in pairs]
    by_id, _ = pd.factorize(losses["claim"])
    alone = len(losses) + np.arange(len(losses))
    _, event = np.unique(np.where(has_id(losses), by_id, alone), return_inverse=True)
    return Incidence(cells=cells, cell=cell, event=event)


def in_order(losses: pd.DataFrame) -> pd.DataFrame:
    """Sort losses by date, in an order that does not depend on the file's."""
    return losses.sort_values(["occurred", *KEY], ignore_index=True)


def _units(
    rows: pd.DataFrame, terms: Contract, names: Names, earlier: pd.DataFrame
) -> "pd.Series[str]":
    """A label that is none of the year's units stays as it is."""
    candidates = names.candidates(list(rows["unit"].unique()), terms)
    certain = {label: found[0] for label, found in candidates.items() if len(found) == 1}
    units = rows["unit"].map({label: certain.get(label, label) for label in candidates})
    units = units.astype(object)
    merged = rows[rows["unit"].isin([label for label, x in candidates.items() if len(x) > 1])]
    if merged.empty:
        return units
    valued_as = earlier.groupby("claim")["unit"].unique()
    for place, label, claim, event_id in merged[["unit", "claim", "event_id"]].itertuples():
        known = [unit for unit in valued_as.get(claim, ()) if unit in candidates[label]]
        if len(known) != 1:
            raise InputError(
                f"the loss {event_id or 'with no event id'} of {label!r} falls in {terms.year}, "
                f"when that unit was {listing(candidates[label])}, each with its own terms. Give "
                "such losses the name that their unit had then; mappings merge them for pricing."
            )
        units[place] = known[0]
    return units


def _references(losses: pd.DataFrame) -> "pd.Series[str]":
    unnamed = losses[losses["event_id"] == ""]
    ordinals = unnamed.groupby(["unit", "event_type", "occurred", "amount"]).cumcount() + 1
    days = map(RecordedDate.from_key, unnamed["occurred"])
    rows = zip(unnamed.index, days, unnamed["amount"], ordinals)
    made = {place: f"({day}, {amount:.15g}, no. {nth})" for place, day, amount, nth in rows}
    return losses["event_id"].mask(losses["event_id"] == "", pd.Series(made, dtype=object))


def has_id(losses: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each loss has an id of its own, and not one made up from a date and an amount."""
    keys = losses["claim"].tolist()
    flags = [bool(key) and not (key[0] == "(" and _MADE_UP.fullmatch(key)) for key in keys]
    return pd.Series(flags, losses.index, dtype=bool)


def _reasons(losses: pd.DataFrame, terms: Contract, declined: list[str]) -> "pd.Series[str]":
    """Why each loss is not covered; empty for one that is."""
    units = terms.units
    stated = {name: unit.threshold for name, unit in units.items()}
    thresholds = losses["unit"].map(stated).astype(float)
    below = losses["amount"] < np.fmax(thresholds, losses["threshold"]) * (1 - 1e-12)
    priced_anyway = [(name, kind) for name, unit in units.items() for kind in unit.unrecorded_types]
    if priced_anyway:
        below &= ~pd.MultiIndex.from_frame(losses[["unit", "event_type"]]).isin(priced_anyway)
    occurred = RecordedDates(losses["occurred"])
    outside = pd.Series(False, losses.index)
    for name, unit in units.items():
        if unit.joined or unit.left:
            days = terms.period.between(unit.joined, unit.left)
            is_covered = np.where(occurred.has_month(), occurred.overlaps(days), days.days > 0)
            outside |= (losses["unit"] == name) & ~is_covered
    conditions = {
        NOT_BILLED: ~losses["unit"].isin(units.keys()),
        OUTSIDE_COVER: outside,
        BELOW_THRESHOLD: below,
        TYPE_DECLINED: losses["event_type"].isin(declined),
    }
    return pd.Series(np.select(list(conditions.values()), list(conditions), ""), losses.index)


def differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The losses that are new, revised or withdrawn.

    The columns are `KEY`, reference and occurred; amount and paid, which are NaN for one that is
    withdrawn; and amount_before and paid_before, which are NaN for a new one.
    """
    columns = [*KEY, "reference", "occurred", "amount", "paid"]
    both = before[columns].merge(after[columns], how="outer", on=KEY, suffixes=("_before", ""))
    both["occurred"] = both["occurred"].fillna(both.pop("occurred_before")).astype(int)
    both["reference"] = both["reference"].fillna(both.pop("reference_before"))
    is_same = is_close(both["amount_before"], both["amount"])
    return in_order(both[~(is_same & is_close(both["paid_before"], both["paid"]))])


def is_close(first: "pd.Series[float]", second: "pd.Series[float]") -> Flags:
    """Whether amounts are equal but for the errors of adding them up."""
    return np.isclose(first, second, rtol=1e-12, atol=1e-9)


def among(losses: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each of `losses` is one of the `others`."""
    return digests(losses[KEY]).isin(digests(others[KEY]))
