"""The part that each column of money plays in a register, and a question if some have none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats
from irm.base.dates import RecordedDates
from irm.base.errors import InputError
from irm.base.notices import AMOUNT_QUESTION, Answer, Question
from irm.base.text import listing
from irm.intake.survey import AMOUNT, IGNORE, Survey, is_headed_as_money, says
from irm.tables import relations

UNEXPLAINED = "not explained"
NOT_A_LOSS = "not a loss"
TOO_SMALL = "too small to matter"
A_MEASURE = f"{NOT_A_LOSS}: a count or a measure"
OTHER_PRICES = "the amount in other prices"
_MATERIAL = 0.01  # of the amount
_LARGEST_MEASURE = 0.1  # of the amount; a larger column is asked about, whatever it looks like
_ABSURD = 10_000  # times the amount
_MOST_ADDED = 9  # columns, among which sums are tried
_MOST_SUMS = 11  # which is every sum of four columns
_CLOSE = 1.5  # points
_POINTS = {
    "money": (3, "a header for money"),
    "value": (1, ""),
    "total": (2, "a header for a total"),
    "usual": (2, "a usual header"),
    "net": (-0.5, ""),
    "side cost": (-3, "a side cost"),
    "reserve": (-4, "a reserve, not the whole cost"),
    "demand": (-5, "asked for, not paid"),
    "recovery": (-7, "a recovery"),
    "term": (-7, "not a loss"),
    "id": (-8, "an identifier"),
    "measure": (-8, "not money"),
}
"""How much each subject of a header speaks for its column as the loss. They order the answers."""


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
    def _terms(self) -> dict[str, relations.Terms]:
        return relations.in_terms_of_smallest(self.values)

    @cached_property
    def signs(self) -> dict[str, list[tuple[float, str]]]:
        """For each column, the points for and against its being the loss, and the reasons."""
        return {name: list(self._signs(name)) for name in self.values}

    def score(self, name: str) -> float:
        return sum(points for points, _ in self.signs[name])

    def verdict(self, name: str) -> str:
        """The reasons against a column's being the loss or, if there are none, those for it."""
        flaws = [why for points, why in self.signs[name] if why and points < 0]
        merits = [why for points, why in self.signs[name] if why and points > 0]
        return "; ".join(flaws or merits) or "its values alone"

    @cached_property
    def ranked(self) -> list[str]:
        """The likeliest loss first."""
        return sorted(self.values, key=lambda name: (-self.score(name), -abs(self.totals[name])))

    def _signs(self, name: str) -> Iterator[tuple[float, str]]:
        column = self.survey.columns[name]
        yield from (_POINTS[subject] for subject in says(name) if subject in _POINTS)
        yield column.is_skewed, "spread as losses are"
        yield not column.is_whole, ""
        yield -8 * (column.is_code and not column.is_skewed and len(self.values) > 1), "like an id"
        yield 2 * (len(self._terms[name]) > 1), "the sum of other columns"
        is_outweighed = abs(self.totals[name]) < max(map(abs, self.totals.values())) / 2
        empty = np.mean(self.values[name] == 0) if is_outweighed else 0
        yield -6 * empty * (empty > 0.5), "mostly zero or blank"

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
        if any("recovery" not in says(name) for name in taken_off):
            within = {}  # as when the amount is what is paid, and a reserve is left out
        found = dict.fromkeys(amount, "the amount" if len(amount) == 1 else "added to the amount")
        for name in sorted(others, key=lambda name: name not in simple):
            if terms[name] == within:
                found[name] = "the same as the amount"
            elif name in within and name not in taken_off:
                found[name] = self._own_part(name, loss, amount) or "a part of the amount"
            elif name in within:
                found[name] = "a recovery"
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
        if self._is_restated(name, loss):
            return OTHER_PRICES
        share = np.abs(self.values[name]).sum() / max(np.abs(loss).sum(), 1e-12)
        column = self.survey.columns[name]
        is_even = column.is_whole and not column.is_skewed and not subjects - {"measure", "id"}
        is_dense = np.count_nonzero(self.values[name]) >= 0.7 * np.count_nonzero(loss)
        if share <= _MATERIAL:
            return TOO_SMALL
        if share > _ABSURD and np.count_nonzero(self.values[name]) == 1 < np.count_nonzero(loss):
            return f"{NOT_A_LOSS}: one stray figure"
        is_measure = subjects & {"measure", "id"} or (is_even and is_dense)
        return A_MEASURE if is_measure and share <= _LARGEST_MEASURE else UNEXPLAINED

    def _is_steady(self, name: str, loss: Floats) -> bool:
        return relations.log_ratios(self.values[name], loss, np.zeros(len(loss), int)) is not None

    def _is_restated(self, name: str, loss: Floats) -> bool:
        """Whether a column is the loss in the prices of one year, or in other units or currency.

        The loss itself must be in the prices of its day, or a trend would count inflation twice.
        """
        dates = self.survey.columns.get(self.survey.roles.get("date", ("",))[0])
        years = RecordedDates(dates.dates[self.rows]).year if dates else np.zeros(len(loss), int)
        codes = self.survey.columns.get(self.survey.roles.get("currency", ("",))[0])
        currencies = pd.factorize(codes.cells[self.rows])[0] if codes else 0 * years
        ratios = relations.log_ratios(
            self.values[name], loss, (years + 10_000 * currencies).astype(int)
        )
        if ratios is None or set(says(name)) & {"side cost", "reserve", "demand"}:
            return False
        if np.any(currencies):  # the loss must be the column that is not yet converted
            return bool(re.search(r"\b[A-Z]{3}\b|[$€£¥]", name)) and name != self.ranked[0]
        if np.ptp(ratios.to_numpy()) > 0.02:
            return bool(np.corrcoef(ratios.index, ratios)[0, 1] < -0.8)
        thousands = ratios.mean() / np.log(1000)
        is_rescaled = abs(thousands - round(thousands)) < 0.002
        return is_rescaled or bool(re.search(r"\b[A-Z]{3}\b|[$€£¥]", name))

    def readings(self, amount: Sequence[str], asked: Sequence[str]) -> list[tuple[str, ...]]:
        """What the loss could be: the `amount`, its likeliest sums, and each other column."""
        sizes = {name: np.abs(values).sum() for name, values in self.values.items()}
        least = _MATERIAL * min(sum(sizes[name] for name in names) for names in (amount, asked))
        added = [name for name in self.ranked if sizes[name] >= least]
        added = list(dict.fromkeys([*amount, *sorted(added, key=lambda x: x not in asked)]))
        found = {self._content(names): names for names in [*zip(self.ranked), tuple(amount)]}
        twins = [
            {name, own}
            for name, own in product(added[:_MOST_ADDED], amount)
            if name != own
            and (
                self._is_restated(name, self.values[own])
                or self._is_restated(own, self.values[name])
            )
        ]
        sums = [
            names
            for count in range(2, _MOST_ADDED + 1)
            for names in combinations(added[:_MOST_ADDED], count)
            if all(abs(sign) == 1 for _, sign in self._content(names))
            and not any(pair.issubset(names) for pair in twins)
        ]
        new: dict[frozenset[tuple[str, int]], tuple[str, ...]] = {}
        for names in sorted(sums, key=lambda names: -self._likelihood(names, amount)):
            new.setdefault(self._content(names), names)
        sums = [names for content, names in new.items() if content not in found][:_MOST_SUMS]
        singles = [names for names in found.values() if names != tuple(amount)]
        return [tuple(amount), *singles, *sums]

    def _content(self, names: Sequence[str]) -> frozenset[tuple[str, int]]:
        """How often each of the simplest columns is counted in a sum."""
        counts: dict[str, int] = {}
        for name in names:
            for part, sign in self._terms[name].items():
                counts[part] = counts.get(part, 0) + sign
        return frozenset((part, count) for part, count in counts.items() if count)

    def _likelihood(self, names: Sequence[str], amount: Sequence[str]) -> float:
        """Of a sum. Reserves and side costs are added to a loss, and demands and limits are not."""
        strangers = {"demand", "recovery", "term", "id", "measure"}
        points = -10.0 * sum(bool(strangers.intersection(says(name))) for name in names)
        points += 3 * set(amount).issubset(names) + 0.01 * sum(map(self.score, names))
        kindred = [name for name in self.values if not strangers.intersection(says(name))]
        is_all = {part for part, _ in self._content(names)} >= set(kindred) & self._simplest
        points += 4 * (frozenset(names) in self._alternatives)
        return points - (1.5 if is_all else len(names))

    @cached_property
    def _simplest(self) -> set[str]:
        return {name for name, terms in self._terms.items() if name in terms}

    @cached_property
    def _alternatives(self) -> set[frozenset[str]]:
        pairs = combinations(self.ranked[:_MOST_ADDED], 2)
        return {
            frozenset(pair)
            for pair in pairs
            if relations.are_alternatives(*(self.values[name] for name in pair))
        }

    def answers(self, amount: Sequence[str], asked: Sequence[str]) -> tuple[Answer, ...]:
        """Each reading with its total. `asked` are the columns with no part in the `amount`."""
        answers = []
        for names in self.readings(amount, asked):
            total = sum(self.totals[name] for name in names)
            others = asked if names == tuple(amount) else self.values
            keys = {
                AMOUNT: list(names),
                IGNORE: [name for name in others if name not in names],
            }
            paid = [name for name in names if "reserve" not in says(name)]
            if 0 < len(paid) < len(names):
                keys["losses.columns.paid"] = paid
            answers.append(Answer(f"{' + '.join(map(repr, names))} (total {total:,.2f})", keys))
        return tuple(answers)

    def rivals(self) -> list[str]:
        """The columns that could as well be the loss as the likeliest one, for all that is seen."""
        best = self.ranked[0]
        is_told = is_headed_as_money(best) and self.score(best) >= 0
        return [
            name
            for name, part in self.parts([best]).items()
            if part in (UNEXPLAINED, TOO_SMALL, A_MEASURE, OTHER_PRICES)
            and (self.score(name) >= self.score(best) - _CLOSE or not is_told)
            and (part not in (TOO_SMALL, A_MEASURE) or self.survey.columns[name].is_skewed)
        ]

    def account(self) -> tuple[tuple[MoneyColumn, ...], list[Question]]:
        """The part of each column, and the question to ask if material money has none."""
        amount = self.survey.roles["amount"]
        if not self.survey.rows or len(self.survey.money) < 2:
            return (), []
        parts = self.parts(amount)
        [first, *_] = amount
        is_guessed = not self.survey.is_stated(first)
        likelier = [x for x in self.ranked if self.score(x) > max(self.score(first), 0)]
        if is_guessed:
            parts |= {name: UNEXPLAINED for name in likelier if parts[name] == TOO_SMALL}
        listed = (MoneyColumn(header=x, total=self.totals[x], part=parts[x]) for x in parts)
        asked = [name for name in self.ranked if parts[name] == UNEXPLAINED]
        if not asked:
            return tuple(listed), []
        answers = self.answers(amount, asked)
        instead = "; ".join(each.text for each in answers[1:])
        question = Question(
            code=AMOUNT_QUESTION,
            text=f"{self.survey.place}: the loss is taken to be {answers[0].text}, and "
            f"nothing explains the money in {listing(map(repr, asked))}. It could instead be "
            f"{instead}. Name the column, or a list to add up, in "
            f"losses.columns.amount. If it is right as it is, set {self.survey.ignoring(asked)}.",
            subject=AMOUNT,
            answers=answers,
        )
        is_hollow = np.mean(self.values[first] == 0) > 0.9 or self.survey.columns[first].is_serial
        if is_guessed and is_hollow and set(likelier) & set(asked):
            raise InputError.asking(question)
        at_stake = max(abs(self.totals[name]) for name in asked)
        return tuple(listed), [
            replace(question, amount=at_stake * abs(self.survey.settings.multiplier))
        ]
