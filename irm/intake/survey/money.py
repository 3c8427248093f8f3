"""The part that each column of money plays in a register."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers
from irm.base.dates import RecordedDates
from irm.intake.survey.columns import (
    Survey,
    names_a_currency,
    says,
)
from irm.tables import relations

UNEXPLAINED = "not explained"
NOT_A_LOSS = "not a loss"
TOO_SMALL = "too small to matter"
A_MEASURE = f"{NOT_A_LOSS}: a count or a measure"
TAKEN_OFF = "a recovery, already taken off the amount"
OTHER_PRICES = "the amount in other prices"
MATERIAL = 0.01  # of the amount
_LARGEST_MEASURE = 0.1  # of the amount; a larger column is asked about, whatever it looks like
_LARGEST_UNHEADED_MEASURE = 0.03
_LEAST_INFLATION = 0.02  # over all the years
_YEARS = 10_000
_ABSURD = 10_000  # times the amount


@dataclass(frozen=True, kw_only=True)
class MoneyColumn:
    """A column that could hold money, its total as recorded, and the part that it plays."""

    header: str
    total: float
    part: str


@dataclass(frozen=True, eq=False)
class MoneyColumns:
    """A register's columns of money, over the `rows` that stand."""

    survey: Survey
    rows: Flags | slice

    @cached_property
    def values(self) -> dict[str, Floats]:
        return {name: self.survey.columns[name].numbers[self.rows] for name in self.survey.money}

    @cached_property
    def totals(self) -> dict[str, float]:
        return {name: float(values.sum()) for name, values in self.values.items()}

    @cached_property
    def terms(self) -> dict[str, relations.Terms]:
        """Each column as a sum of the simplest ones."""
        return relations.in_terms_of_smallest(self.values)

    def parts(self, amount: Sequence[str]) -> dict[str, str]:
        """The part that each column plays, if these columns add up to the loss."""
        loss = np.sum([self.values[name] for name in amount], axis=0)
        others = {name: values for name, values in self.values.items() if name not in amount}
        terms = relations.in_terms_of_smallest(others)
        simple = {name: values for name, values in others.items() if name in terms[name]}
        within = relations.as_sum(loss, simple)
        taken_off = [
            name for name, sign in within.items() if sign * self.totals[name] * loss.sum() < 0
        ]
        is_net = any({"net", "total"} & set(says(name)) for name in (*amount, *within))
        if any("recovery" not in says(name) or not is_net for name in taken_off):
            within = {}  # as when the amount is what is paid, and a reserve is left out
        found = dict.fromkeys(amount, "the amount" if len(amount) == 1 else "added to the amount")
        for name in sorted(others, key=lambda name: name not in simple):
            if terms[name] == within:
                found[name] = "the same as the amount"
            elif name in within and "demand" in says(name):  # so the amount was not all owed
                found[name] = self._outside(name, loss)
            elif name in within and name not in taken_off:
                is_gross = len(within) - len(taken_off) == 1
                part = "the amount before recoveries" if is_gross else "a part of the amount"
                found[name] = self._own_part(name, loss, amount) or part
            elif name in within:
                found[name] = TAKEN_OFF
            elif name not in simple and all(found[x] != UNEXPLAINED for x in terms[name]):
                found[name] = self._own_part(name, loss, amount) or "a total of other columns"
            else:
                found[name] = self._own_part(name, loss, amount) or self._outside(name, loss)
        return {name: found[name] for name in self.values}

    def _own_part(self, name: str, loss: Floats, amount: Sequence[str]) -> str | None:
        """The part that the model gives a column, or that its header does and its values allow."""
        values = self.values[name]
        role = self.survey.role_of(name)
        is_stated = self.survey.is_stated(name)
        fits = relations.is_within(values, loss)
        is_sometimes_nil = np.mean(values == 0) > 0.1
        is_of_incurred = fits and any("incurred" in each.lower() for each in amount)
        if role == "paid" and (is_stated or fits):
            return "paid"
        if role == "recovery" and (
            is_stated or "recoveries" in self.survey.settings.model_fields_set
        ):
            return "a recovery"
        if "recovery" in says(name) and fits and (is_sometimes_nil or self._is_steady(name, loss)):
            return "a recovery"
        if "reserve" in says(name) and is_of_incurred and is_sometimes_nil:
            return "a reserve"
        if "payment" in says(name) and is_of_incurred and np.any((values == loss) & (loss != 0)):
            return "paid"
        return None

    def _outside(self, name: str, loss: Floats) -> str:
        """The part of a column that is no part of the amount."""
        subjects = set(says(name))
        if self.survey.is_ignored(name) or self.survey.role_of(name) in ("threshold", "limit"):
            return f"{NOT_A_LOSS}, as stated"
        if "term" in subjects and self.survey.columns[name].has_few_values:
            return f"{NOT_A_LOSS}: a term of cover"
        if np.abs(self.values[name] - loss).sum() <= MATERIAL * np.abs(loss).sum():
            return "nearly the same as the amount"
        if self.is_restated(name, loss):
            return OTHER_PRICES
        share = np.abs(self.values[name]).sum() / max(np.abs(loss).sum(), 1e-12)
        column = self.survey.columns[name]
        is_even = column.is_whole and not column.is_skewed and not subjects - {"measure", "id"}
        is_dense = np.count_nonzero(self.values[name]) >= 0.7 * np.count_nonzero(loss)
        if share <= MATERIAL:
            return TOO_SMALL
        if share > _ABSURD and np.count_nonzero(self.values[name]) == 1 < np.count_nonzero(loss):
            return f"{NOT_A_LOSS}: one stray figure"
        is_told = subjects & {"measure", "id"} and share <= _LARGEST_MEASURE
        is_shown = is_even and is_dense and share <= _LARGEST_UNHEADED_MEASURE
        return A_MEASURE if is_told or is_shown else UNEXPLAINED

    def _is_steady(self, name: str, loss: Floats) -> bool:
        return relations.log_ratios(self.values[name], loss, np.zeros(len(loss), int)) is not None

    def is_restated(self, name: str, loss: Floats) -> bool:
        """Whether a column is the loss in the prices of one year, or in other units or currency.

        The loss itself must be in the prices of its day, or a trend would count inflation twice.
        """
        ratios = self._ratios(name, loss)
        if ratios is None or set(says(name)) & {"side cost", "reserve", "demand"}:
            return False
        if np.any(ratios.index >= _YEARS):  # the loss must be the column that is not yet converted
            return names_a_currency(name)
        if np.ptp(ratios.to_numpy()) > _LEAST_INFLATION:
            return self.is_inflated(name, loss)
        thousands = ratios.mean() / np.log(1000)
        return abs(thousands - round(thousands)) < 0.002 or names_a_currency(name)

    def is_inflated(self, name: str, loss: Floats) -> bool:
        """Whether a column is the loss in the prices of one year: the older, the more it gains."""
        ratios = self._ratios(name, loss)
        if ratios is None or ratios.index.max() >= _YEARS or np.ptp(ratios) <= _LEAST_INFLATION:
            return False
        return bool(np.corrcoef(ratios.index, ratios)[0, 1] < -0.8)

    def _ratios(self, name: str, loss: Floats) -> "pd.Series[float] | None":
        return relations.log_ratios(self.values[name], loss, self._prices)

    @cached_property
    def _prices(self) -> Integers:
        """A number for each row's year and currency. With one currency, it is the year."""
        found = np.zeros(self.survey.rows, dtype=int)
        for name in self.survey.roles.get("date", ()):
            found += RecordedDates(self.survey.columns[name].dates).year
        for name in self.survey.roles.get("currency", ()):
            found += _YEARS * pd.factorize(self.survey.columns[name].cells)[0]
        return found[self.rows]
