"""What else the loss could be, the likeliest first; and the question that offers each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from irm.base.errors import InputError
from irm.base.notices import AMOUNT_QUESTION, Answer, Notice, Question
from irm.base.text import listing
from irm.intake.survey.columns import AMOUNT, IGNORE, is_headed_as_money, says
from irm.intake.survey.money import (
    A_MEASURE,
    MATERIAL,
    OTHER_PRICES,
    TAKEN_OFF,
    TOO_SMALL,
    UNEXPLAINED,
    MoneyColumn,
    MoneyColumns,
)
from irm.tables import relations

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
_STRANGERS = frozenset({"demand", "recovery", "term", "id", "measure"})
"""The subjects of columns that are seldom added to a loss, as reserves and side costs are."""


class Readings(MoneyColumns):
    """A register's columns of money, as candidates for the loss."""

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
        yield 2 * (len(self.terms[name]) > 1), "the sum of other columns"
        is_outweighed = abs(self.totals[name]) < max(map(abs, self.totals.values())) / 2
        empty = np.mean(self.values[name] == 0) if is_outweighed else 0
        yield -6 * empty * (empty > 0.5), "mostly zero or blank"

    def answers(self, amount: Sequence[str], asked: Sequence[str]) -> tuple[Answer, ...]:
        """The `amount`, each other column, and the likeliest sums, each with its total.

        `asked` are the columns that have no part in the `amount`.
        """
        restated = self._restated(amount)
        singles = {self._content(names): names for names in [*zip(self.ranked), tuple(amount)]}
        sums: dict[frozenset[tuple[str, int]], tuple[str, ...]] = {}
        likeliest = sorted(self._sums(amount, asked), key=lambda x: -self._likelihood(x, amount))
        for names in (*self._wholes(amount, asked), *likeliest):
            is_twice = any(name in names and own in names for name, own in restated.items())
            if not is_twice and (content := self._content(names)) not in (*singles, *sums):
                sums[content] = names
            if len(sums) == _MOST_SUMS:
                break
        others = [names for names in singles.values() if names != tuple(amount)]
        answers = [self._answer(amount, asked, restated)]
        return (
            *answers,
            *(self._answer(x, self.ranked, restated) for x in (*others, *sums.values())),
        )

    def _answer(
        self, names: Sequence[str], others: Sequence[str], restated: Mapping[str, str]
    ) -> Answer:
        keys: dict[str, Any] = {AMOUNT: list(names), IGNORE: [x for x in others if x not in names]}
        paid = [name for name in names if "reserve" not in says(name)]
        if 0 < len(paid) < len(names):
            keys["losses.columns.paid"] = paid
        text = f"{' + '.join(map(repr, names))} (total {sum(self.totals[x] for x in names):,.2f})"
        if len(names) == 1 and names[0] in restated:
            text += f", which is {restated[names[0]]!r} in other prices"
        return Answer(text, keys)

    def _restated(self, amount: Sequence[str]) -> dict[str, str]:
        """For each column that is the amount in other prices, or the reverse, its original."""
        pairs = [(name, own) for name in self.ranked[:_MOST_ADDED] for own in amount if name != own]
        pairs += [(own, name) for name, own in pairs]
        return {name: own for name, own in pairs if self.is_restated(name, self.values[own])}

    def _sums(self, amount: Sequence[str], asked: Sequence[str]) -> Iterator[tuple[str, ...]]:
        """Those of the material columns that count nothing twice."""
        parts = self.parts(amount)
        sizes = {name: np.abs(values).sum() for name, values in self.values.items()}
        least = MATERIAL * min(sum(sizes[name] for name in names) for names in (amount, asked))
        counts = {x for x in parts if parts[x] == A_MEASURE and self.survey.columns[x].is_whole}
        material = [name for name in self.ranked if sizes[name] >= least and name not in counts]
        material = [name for name in material if not self.survey.is_ignored(name)]
        material.sort(key=lambda name: name not in asked and parts[name] != TAKEN_OFF)
        added = list(dict.fromkeys([*amount, *material]))[:_MOST_ADDED]
        for count in range(2, len(added) + 1):
            for names in combinations(added, count):
                if all(abs(times) == 1 for _, times in self._content(names)):
                    yield names

    def _content(self, names: Sequence[str]) -> frozenset[tuple[str, int]]:
        """How often each of the simplest columns is counted in a sum."""
        counts: dict[str, int] = {}
        for name in names:
            for part, sign in self.terms[name].items():
                counts[part] = counts.get(part, 0) + sign
        return frozenset((part, count) for part, count in counts.items() if count)

    def _likelihood(self, names: Sequence[str], amount: Sequence[str]) -> float:
        """Of a sum: short, with the amount in it, and of columns headed as costs."""
        subjects = [set(says(name)) for name in names]
        if (
            len(names) == 2
            and any("net" in x for x in subjects)
            and any("recovery" in x for x in subjects)
        ):
            return 10.0  # it is the gross loss
        points = 3 * set(amount).issubset(names) + 0.01 * sum(map(self.score, names))
        points -= sum(10 if own & _STRANGERS else 0 if own else 1 for own in subjects)
        points -= sum(20 * (self.survey.columns[name].is_code) for name in names)
        points += 4 * (frozenset(names) in self._alternatives)
        return points - len(names)

    def _wholes(self, amount: Sequence[str], asked: Sequence[str]) -> Iterator[tuple[str, ...]]:
        """The sums of all the costs: those that add up in the file, those headed so, and any."""
        in_totals = {name for terms in self.terms.values() if len(terms) > 1 for name in terms}
        costs = [
            name
            for name, terms in self.terms.items()
            if name in terms
            and (name in (*amount, *asked) or name in in_totals)
            and not (_STRANGERS.intersection(says(name)) or self.survey.columns[name].is_code)
            and self.totals[name] * self.totals[amount[0]] > 0
        ]
        for names in ([x for x in costs if x in in_totals], list(filter(says, costs)), costs):
            if len(names) > 1:
                yield tuple(sorted(names, key=lambda name: name not in amount))

    @cached_property
    def _alternatives(self) -> set[frozenset[str]]:
        pairs = combinations(self.ranked[:_MOST_ADDED], 2)
        return {
            frozenset(pair)
            for pair in pairs
            if relations.are_alternatives(*(self.values[name] for name in pair))
        }

    def undecided(self) -> tuple[Answer, ...]:
        """The readings to choose from, if another column could as well be the loss as the first."""
        best = self.ranked[0]
        parts = self.parts([best])
        is_everywhere = all(place is not None for _, place in self.survey.columns[best].parts)
        is_told = is_headed_as_money(best) and self.score(best) >= 0 and is_everywhere
        rivals = [
            name
            for name, part in parts.items()
            if part in (UNEXPLAINED, OTHER_PRICES)
            or (part in (TOO_SMALL, A_MEASURE) and self.survey.columns[name].is_skewed)
        ]
        is_close = any(self.score(name) >= self.score(best) - _CLOSE for name in rivals)
        return self.answers([best], rivals) if is_close or (rivals and not is_told) else ()

    def inflated_twice(self) -> Iterator[Notice]:
        """A warning for a model with a trend, if the amount is in the prices of one year."""
        [amount, *_] = self.survey.roles["amount"]
        for name in self.survey.money:
            if name != amount and self.is_inflated(amount, self.values[name]):
                yield Notice(
                    code="inflated_twice",
                    text=f"{self.survey.place}: {amount!r} seems to be {name!r} in the prices of "
                    f"one year, so [trend] adds inflation twice. Name {name!r} as the amount, or "
                    "trend only by what the prices leave out.",
                    subject="trend",
                )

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
            raise InputError.asking(question, AMOUNT)
        at_stake = max(abs(self.totals[name]) for name in asked)
        return tuple(listed), [
            replace(question, amount=at_stake * abs(self.survey.settings.multiplier))
        ]
