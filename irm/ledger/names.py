"""Which year of cover a loss falls in, and what its unit and event type were called then."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.dates import RecordedDates
from irm.base.text import label_key
from irm.intake.labels import Labels
from irm.ledger.books import Books
from irm.ledger.contract import Contract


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

    def places(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each row of a register, its unit and event type as the year of its date knew them."""
        years = years_of(rows, self._books.terms)
        places = pd.DataFrame({"unit": "", "event_type": ""}, rows.index, dtype=object)
        for year, own in rows[["unit", "event_type"]].groupby(years):
            terms = self._books.terms.get(int(str(year)))
            labels = list(own["unit"].unique())
            found = self.candidates(labels, terms) if terms else {}
            units = {
                label: "\t".join(map(label_key, found.get(label, ()))) or self.today(label)
                for label in labels
            }
            event_types = {
                label: self._type_key(label, terms) for label in own["event_type"].unique()
            }
            places.loc[own.index, "unit"] = own["unit"].map(units)
            places.loc[own.index, "event_type"] = own["event_type"].map(event_types)
        return places

    def bearer(self, label: str, unit: str, terms: Contract) -> str:
        """The part of a unit that has since split which a label names; empty if it names none."""
        if terms.succession.billed_as(label):
            return ""
        heirs = self._books.heirs(unit, terms.year)
        named = [heir for heir in heirs if self.today(heir) == self.today(label)]
        return named[0] if len(heirs) > 1 and len(named) == 1 else ""

    def event_type_today(self, label: str) -> str:
        """A key that is equal for all the labels that today's model takes for one event type."""
        return self._event_types.key(label)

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
