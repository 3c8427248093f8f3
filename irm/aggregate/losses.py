"""A portfolio's aggregate losses in every outcome, whether simulated or given as a ready table."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats
from irm.cover.books import Book, Recoveries, consolidate
from irm.cover.policy import Policy
from irm.outcomes import Outcomes
from irm.results.cover import PolicyValue


class AggregateLosses(ABC):
    """The outcome table, with the gross losses and recoveries behind it."""

    portfolio: Portfolio
    books: Mapping[str, Sequence[Book]]
    """By unit. Their arrays run through all the tables, one after another."""
    method_bias: ClassVar[float] = 0.0
    """The relative error that no number of years can shrink."""

    @property
    @abstractmethod
    def tables(self) -> tuple[Outcomes, ...]:
        """The main table, then any small independent ones that measure its error."""

    @property
    @abstractmethod
    def recoveries(self) -> Recoveries:
        """What the insurers pay, in the outcomes of all the tables."""

    def error(self, estimates: Sequence[Floats] | Sequence[float], *, tail: bool = False) -> Floats:
        """The standard error of a figure, bias included, from its value in each of `tables`.

        `tail` is for a figure that rests on the worst outcomes alone.
        """
        return np.zeros_like(estimates[0], dtype=float)

    @property
    def unchanged(self) -> frozenset[str]:
        """Units known to have the same outcomes as in the base that this was varied from."""
        return frozenset()

    @property
    def outcomes(self) -> Outcomes:
        """The main table, from which every figure is read."""
        return self.tables[0]

    def gross(self, unit: str) -> Floats:
        """The unit's losses before insurance in the main table."""
        size = len(self.outcomes)
        return sum((book.gross[:size] for book in self.books[unit]), np.zeros(size))

    @cached_property
    def expected_recoveries(self) -> dict[str, Floats]:
        """What each policy pays each unit in an average year, shape (units,)."""
        units = self.portfolio.units
        policies = self.portfolio.cover.policies
        if not policies:
            return {}
        expected: dict[str, Floats] = {policy.name: np.zeros(len(units)) for policy in policies}
        for number, unit in enumerate(units):
            for book in self.books[unit]:
                for name, paid in self.recoveries.paid(book).items():
                    expected[name][number] += self.outcomes.expect(paid[: len(self.outcomes)])
        return expected

    def value_of(self, policy: Policy) -> PolicyValue:
        """Price a policy: its pure premium, and the reinstatement premium to expect."""
        ends = np.cumsum([len(table) for table in self.tables])
        by_table = zip(self.tables, np.split(self.recoveries.claims[policy.name], ends))
        multiples = []
        pure_premiums = []
        for table, claims in by_table:
            multiples.append(table.expect(policy.reinstatement_multiple(claims)))
            pure_premiums.append(table.expect(policy.indemnity(claims)) / (1 + multiples[-1]))
        is_certain = np.ptp(self.recoveries.claims[policy.name]) == 0
        least_error = 0.0 if is_certain else self.method_bias * pure_premiums[0]
        return PolicyValue(
            reinstatement_premium=policy.premium * multiples[0],
            pure_premium=pure_premiums[0],
            standard_error=max(float(self.error(pure_premiums, tail=True)), least_error),
        )


@dataclass(frozen=True, eq=False)
class ReadyTable(AggregateLosses):
    """Outcomes that the user gives. Only factors, annual caps and aggregate covers can apply."""

    given: Outcomes
    portfolio: Portfolio

    @cached_property
    def books(self) -> Mapping[str, Sequence[Book]]:  # type: ignore[override]
        books = {}
        for unit, losses in self.given.losses.items():
            gross = losses * self.portfolio.column_factors.get(unit, 1)
            whole = Book(unit=unit, event_type="", gross=gross, claims={}, within_retention=None)
            books[unit] = consolidate([whole], self.portfolio.cover)
        return books

    @cached_property
    def recoveries(self) -> Recoveries:
        books = [self.books[unit][0] for unit in sorted(self.books)]
        return Recoveries(books, self.portfolio.cover)

    @cached_property
    def tables(self) -> tuple[Outcomes, ...]:
        net = {unit: self.recoveries.net(books[0]) for unit, books in self.books.items()}
        return (replace(self.given, losses=net),)
