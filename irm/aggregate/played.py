"""A portfolio played out as outcomes, whether simulated or given as a ready table."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.aggregate.books import Book, Recoveries, add_up
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats
from irm.outcomes import Outcomes

SMOOTH, TAIL = 0.6, 0.47
"""How fast error falls with years, as a power: for means and charges, and for tail figures.

Plain simulation has one half. These keep errors from being understated on the benchmark and on
portfolios of few cells, light tails and fixed losses; `scripts/benchmark.py noise` shows the ratio.
"""


class Played(ABC):
    portfolio: Portfolio
    ledgers: Mapping[str, Sequence[Book]]

    @property
    @abstractmethod
    def tables(self) -> tuple[Outcomes, ...]:
        """The main table, then any small independent ones that measure its error."""

    @property
    @abstractmethod
    def recoveries(self) -> Recoveries: ...

    @abstractmethod
    def vary(self, portfolio: Portfolio) -> "Played":
        """The same outcomes under a changed portfolio."""

    def error(self, estimates: Sequence[Floats] | Sequence[float], rate: float) -> Floats:
        """The standard error of a figure, from its value in each of `tables`."""
        return np.zeros_like(estimates[0], dtype=float)

    @property
    def unchanged(self) -> frozenset[str]:
        """Units known to have the outcomes of the portfolio that this one was varied from."""
        return frozenset()

    @property
    def outcomes(self) -> Outcomes:
        return self.tables[0]

    def gross(self, unit: str) -> Floats:
        """The unit's losses before insurance in the main table."""
        size = len(self.outcomes)
        return sum((book.gross[:size] for book in self.ledgers[unit]), np.zeros(size))

    @cached_property
    def expected_recoveries(self) -> dict[str, Floats]:
        """For each policy, what it pays each unit in an average year."""
        units, size = self.portfolio.units, len(self.outcomes)
        found: dict[str, Floats] = {p.name: np.zeros(len(units)) for p in self.portfolio.policies}
        for number, unit in enumerate(units if found else ()):
            for book in self.ledgers[unit]:
                for name, paid in self.recoveries.paid(book).items():
                    found[name][number] += self.outcomes.expect(paid[:size])
        return found

    @cached_property
    def premiums(self) -> Floats:
        """Each unit's share of insurance premiums, by its expected recoveries.

        A policy that is never expected to pay is shared equally by the units that it covers.
        """
        shares = np.zeros(len(self.portfolio.units))
        for policy in self.portfolio.policies:
            keys = self.expected_recoveries[policy.name]
            if not keys.any():
                keys = np.array([float(policy.scope.reaches(u)) for u in self.portfolio.units])
            shares += policy.premium * keys / keys.sum()
        return shares


@dataclass(frozen=True, eq=False)
class ReadyTable(Played):
    """Only what acts on a year's total can apply: factors, annual caps and annual policies."""

    given: Outcomes
    portfolio: Portfolio

    @cached_property
    def ledgers(self) -> Mapping[str, Sequence[Book]]:  # type: ignore[override]
        factors = self.portfolio.column_factors
        return {
            unit: add_up([Book(unit, "", losses * factors.get(unit, 1), {}, None)], self.portfolio)
            for unit, losses in self.given.losses.items()
        }

    @cached_property
    def recoveries(self) -> Recoveries:
        books = [self.ledgers[unit][0] for unit in sorted(self.ledgers)]
        return Recoveries(books, self.portfolio, [self.given.probabilities])

    @cached_property
    def tables(self) -> tuple[Outcomes, ...]:
        net = {unit: self.recoveries.net(books[0]) for unit, books in self.ledgers.items()}
        return (replace(self.given, losses=net),)

    def vary(self, portfolio: Portfolio) -> Played:
        return ReadyTable(self.given, portfolio)
