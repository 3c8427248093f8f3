"""Which year's cover each loss falls under, and as whose."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.dates import RecordedDate, RecordedDates
from irm.base.errors import InputError
from irm.base.period import Period
from irm.base.text import label_key, listing
from irm.intake.labels import Labels
from irm.ledger.books import Books
from irm.ledger.contract import Contract

KEY = ["reference", "unit", "event_type"]
"""The columns by which a loss is known from one valuation to the next."""

COLUMNS = {
    "reference": object,
    "unit": object,
    "event_type": object,
    "occurred": int,
    "amount": float,
    "open": bool,
    "supplementary": bool,
}
"""Of a table of losses. `reference` is the event id, or else made from the date and amount."""

NOT_BILLED = "Not billed"
OUTSIDE_COVER = "Before it joined, or after it left"
BELOW_THRESHOLD = "Below the threshold"


@dataclass(frozen=True, eq=False)
class Claims:
    """One year's losses, in order of date."""

    covered: pd.DataFrame
    unpriced: pd.DataFrame
    """With one more column, `reason`."""


def no_losses() -> pd.DataFrame:
    """An empty table of losses, with the usual columns."""
    return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)


def years_of(losses: pd.DataFrame, terms: Mapping[int, Contract]) -> Integers:
    """The year of cover in which each loss occurred, or 0 if it falls in none.

    A bare year names the year of cover, and a bare month counts as its first day.
    """
    occurred = RecordedDates(losses["occurred"])
    years = np.zeros(len(losses), dtype=int)
    for year, each in terms.items():
        inside = occurred.starts_in(each.period)
        years[np.where(occurred.has_month(), inside, occurred.year == year)] = year
    return years


class Names:
    """Takes the names in today's register back to those that each year was billed under."""

    def __init__(self, books: Books, units: Labels, event_types: Labels) -> None:
        """`units` and `event_types` are the labels of today's model."""
        self._books = books
        self._units = units
        self._event_types = event_types
        self._latest = {label_key(name): latest for name, latest in books.known_as.items()}

    def today(self, label: str) -> str:
        """A key that is equal for all the names that one unit has had."""
        name = self._units.name(label)
        return label_key(self._units.name(self._latest.get(label_key(name), name)))

    def candidates(self, labels: list[str], terms: Contract) -> dict[str, list[str]]:
        """For each label, the year's units that it may mean: several, if they have since merged."""
        found = {}
        unknown = []
        for label in labels:
            succession = terms.succession
            name = succession.billed_as(label) or succession.billed_as(self._units.name(label))
            if name:
                found[label] = [name]
            else:
                unknown.append(label)
        forebears = defaultdict(list)
        for unit in terms.units if unknown else ():
            for heir in {self.today(heir) for heir in self._books.heirs(unit, terms.year)}:
                forebears[heir].append(unit)
        return found | {label: forebears[self.today(label)] for label in unknown}

    def places(self, rows: pd.DataFrame) -> "pd.Series[str]":
        """For each row of a register, its unit and event type as the year of its date knew them."""
        years = years_of(rows, self._books.terms)
        places = pd.Series("", rows.index, dtype=object)
        for year, own in rows[["unit", "event_type"]].groupby(years):
            terms = self._books.terms.get(int(str(year)))
            labels = list(own["unit"].unique())
            found = self.candidates(labels, terms) if terms else {}
            units = {
                label: "\t".join(found.get(label, ())) or self.today(label) for label in labels
            }
            event_types = {
                label: self._type_key(label, terms) for label in own["event_type"].unique()
            }
            places[own.index] = own["unit"].map(units) + "\n" + own["event_type"].map(event_types)
        return places

    def _type_key(self, label: str, terms: Contract | None) -> str:
        return label_key(self._event_types.name(self.event_type(label, terms) if terms else label))

    def event_type(self, label: str, terms: Contract) -> str:
        """As the year's model spelt it; failing that, by way of today's mappings."""
        name = terms.event_type_labels.name(label)
        if name in terms.event_types:
            return name
        today = label_key(self._event_types.name(label))
        priced = (
            each for each in terms.event_types if label_key(self._event_types.name(each)) == today
        )
        return next(priced, name)


def claims_of(
    payments: pd.DataFrame, terms: Contract, names: Names, earlier: pd.DataFrame
) -> Claims:
    """Add up a year's payments into losses, and tell those that were priced from the rest.

    `payments` are the year's rows of `Actuals`, and `earlier` its losses as last valued.
    """
    if payments.empty:
        return Claims(no_losses(), no_losses().assign(reason=""))
    event_types = {
        label: names.event_type(label, terms) for label in payments["event_type"].unique()
    }
    payments = payments.assign(event_type=payments["event_type"].map(event_types))
    payments = payments.assign(unit=_units(payments, terms, names, earlier))
    # Two names of one unit may have kept the payments of one event apart until now.
    first = payments.groupby("event_id")["event"].transform("min")
    payments = payments.assign(event=payments["event"].where(payments["event_id"] == "", first))
    losses = payments.groupby(["event", "unit", "event_type"], as_index=False, sort=False).agg(
        event_id=("event_id", "first"),
        occurred=("occurred", "min"),
        amount=("amount", "sum"),
        threshold=("threshold", "max"),
        open=("open", "any"),
        supplementary=("supplementary", "any"),
    )
    losses = losses.assign(reference=_references(losses), reason=_reasons(losses, terms))
    losses = in_order(losses)
    is_covered = losses["reason"] == ""
    return Claims(
        losses.loc[is_covered, list(COLUMNS)], losses.loc[~is_covered, [*COLUMNS, "reason"]]
    )


def in_order(losses: pd.DataFrame) -> pd.DataFrame:
    """Sort losses by date, in an order that does not depend on the file's."""
    return losses.sort_values(["occurred", *KEY], ignore_index=True)


def _units(
    payments: pd.DataFrame, terms: Contract, names: Names, earlier: pd.DataFrame
) -> "pd.Series[str]":
    """A label that is none of the year's units stays as it is."""
    candidates = names.candidates(list(payments["unit"].unique()), terms)
    certain = {label: found[0] for label, found in candidates.items() if len(found) == 1}
    units = payments["unit"].map(lambda label: certain.get(label, label)).astype(object)
    merged = payments[payments["unit"].map(lambda label: len(candidates[label]) > 1).astype(bool)]
    if merged.empty:
        return units
    valued_as = earlier.groupby("reference")["unit"].unique()
    for place, label, event_id in zip(merged.index, merged["unit"], merged["event_id"]):
        known = [unit for unit in valued_as.get(event_id, ()) if unit in candidates[label]]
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


def has_event_id(references: "pd.Series[str]") -> "pd.Series[bool]":
    """Whether each reference is an event id, and not one made up from a date and an amount."""
    return ~references.astype(str).str.fullmatch(r"\(.*, no\. \d+\)")


def _reasons(losses: pd.DataFrame, terms: Contract) -> "pd.Series[str]":
    """Why each loss was not priced; empty for one that was."""
    units = terms.units
    thresholds = losses["unit"].map({name: unit.threshold for name, unit in units.items()})
    below = losses["amount"] < np.fmax(thresholds, losses["threshold"]) * (1 - 1e-12)
    priced_anyway = [(name, kind) for name, unit in units.items() for kind in unit.unrecorded_types]
    if priced_anyway:
        below &= ~pd.MultiIndex.from_frame(losses[["unit", "event_type"]]).isin(priced_anyway)
    occurred = RecordedDates(losses["occurred"])
    outside = pd.Series(False, losses.index)
    for name, unit in units.items():
        if unit.joined or unit.left:
            is_covered = occurred.overlaps(Period.inclusive(unit.joined, unit.left))
            outside |= (losses["unit"] == name) & occurred.has_month() & ~is_covered
    conditions = [~losses["unit"].isin(units.keys()), outside, below]
    reasons = np.select(conditions, [NOT_BILLED, OUTSIDE_COVER, BELOW_THRESHOLD], default="")
    return pd.Series(reasons, losses.index)


def differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The losses that are new, revised or withdrawn: `KEY`, occurred, before and after (or NaN)."""
    columns = [*KEY, "occurred", "amount"]
    both = before[columns].merge(after[columns], how="outer", on=KEY, suffixes=("_before", ""))
    both = both.rename(columns={"amount_before": "before", "amount": "after"})
    both["occurred"] = both["occurred"].fillna(both.pop("occurred_before")).astype(int)
    return in_order(both[~np.isclose(both["before"], both["after"], rtol=1e-12, atol=0)])


def among(losses: pd.DataFrame, others: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each of `losses` is one of the `others`."""
    found = pd.MultiIndex.from_frame(losses[KEY]).isin(pd.MultiIndex.from_frame(others[KEY]))
    return pd.Series(found, losses.index)
