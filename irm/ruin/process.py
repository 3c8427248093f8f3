"""The model's own pool as a stream of losses, and whether the recursion applies to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from irm.aggregate.fft import discretise, share_out
from irm.aggregate.portfolio import Cell, Portfolio
from irm.aggregate.totals.events import Event
from irm.base.arrays import Floats, dot
from irm.base.text import listing
from irm.cover import waterfall
from irm.cover.books import Recoveries
from irm.cover.scope import CellKey
from irm.dependence.copulas import Independent
from irm.dependence.shocks import Shock
from irm.distributions import Frequency, Poisson
from irm.distributions.loss_size import common_step
from irm.ruin.recursion import CompoundPoisson

_MOST_DISCRETISED = 100  # cells; beyond this, their quantiles serve


@dataclass(frozen=True, eq=False)
class _Payments:
    """The distribution of what the pool pays on one loss of a cell."""

    amounts: Floats
    chances: Floats
    is_whole_loss: bool


@dataclass(frozen=True, eq=False)
class Process:
    portfolio: Portfolio
    retentions: Mapping[str, float]
    """Annual, by unit."""
    clayton: float | None = None
    """Theta of a rotated Clayton copula across the sizes of all losses."""
    base_frequencies: Mapping[CellKey, Frequency] = field(default_factory=dict)
    """Of the cells of the portfolio that this one is to be compared with."""
    base_shock_frequencies: Mapping[str, Frequency] = field(default_factory=dict)
    """Of its shocks, by name."""

    def drawn_frequency(self, source: Cell | Shock) -> Frequency:
        """The frequency with which a source's events are drawn.

        A source with fewer events than in the base is drawn as the base is, and then thinned.

        The two then share their paths, and their difference is the control's and not the seed's.
        """
        own = source.frequency
        if isinstance(source, Shock):
            base = self.base_shock_frequencies.get(source.name, own)
        else:
            base = self.base_frequencies.get(source.key, own)
        if own.expected >= base.expected:
            return own
        thinned = base.scaled(own.expected / base.expected)
        return base if math.isclose(thinned.variance, own.variance) else own

    @property
    def losses_a_year(self) -> float:
        """How many losses a simulation draws in a year, on average."""
        ordinary = sum(self.drawn_frequency(cell).expected for cell in self.portfolio.cells)
        return ordinary + sum(
            self.drawn_frequency(shock).expected * len(shock.hits)
            for shock in self.portfolio.shocks
        )

    @property
    def _has_copula(self) -> bool:
        return len(self.portfolio.cells) > 1 and not isinstance(self.portfolio.copula, Independent)

    def obstacles(self) -> list[str]:
        """What keeps the pool's losses from being compound Poisson."""
        portfolio = self.portfolio
        features = {
            "dependent loss sizes": self.clayton,
            "a copula between cells": self._has_copula,
            "shocks": portfolio.shocks,
            "counts that are not Poisson": any(
                not isinstance(cell.frequency, Poisson) for cell in portfolio.cells
            ),
            "annual retentions": any(0 < amount < math.inf for amount in self.retentions.values()),
            "annual insurance terms or insurer default": portfolio.cover.has_annual_terms,
        }
        return [name for name, present in features.items() if present]

    def dependence(self) -> str:
        """A sentence on which dependence the calculation carries."""
        carried = []
        if self._has_copula:
            carried.append("the copula between cells' annual totals")
        if self.portfolio.shocks:
            carried.append("shocks and their surges")
        if self.clayton:
            carried.append(
                f"a rotated Clayton copula (theta {self.clayton:g}) across the sizes of all losses"
            )
        if not carried:
            return "Losses are independent of each other, as in the model."
        return (
            f"The calculation carries {listing(carried)}. Losses fall evenly through a year, "
            "and years are otherwise independent."
        )

    def _payments(self, cell: Cell) -> _Payments:
        """With no annual terms, each size of loss can go through the waterfall as a year alone."""
        cover = self.portfolio.cover
        event = Event((cell.hit,), cover.event_terms_for([cell.key]))
        edges = np.append(0.0, cell.hit.size.atoms[1]) if cell.size.discrete else event.table.edges
        chances = np.diff(edges)
        (book,) = event.books(event.parts((edges[1:] + edges[:-1]) / 2))
        net = Recoveries([book], cover).net(book)
        retention = self.retentions[cell.unit]
        pooled = net - waterfall.kept(net, book.within_retention, retention, book.outside(net))
        return _Payments(pooled, chances, is_whole_loss=bool((pooled == book.gross).all()))

    def compound(self) -> CompoundPoisson:
        """All cells merged into one Poisson stream. Only for a process without obstacles."""
        cells = [cell for cell in self.portfolio.cells if cell.expected_loss]
        rate = sum(cell.frequency.expected for cell in cells)
        if not rate:
            return CompoundPoisson.of_nothing()
        payments = [self._payments(cell) for cell in cells]
        weights = [cell.frequency.expected / rate for cell in cells]

        @cache
        def masses(step: float, points: int) -> Floats:
            total = np.zeros(points)
            for cell, paid, weight in zip(cells, payments, weights):
                if paid.is_whole_loss and len(cells) <= _MOST_DISCRETISED:
                    total += weight * discretise(cell.hit.size, step, points)
                else:
                    total += weight * share_out(paid.amounts, paid.chances, step, points)
            return total

        amounts = np.concatenate([paid.amounts for paid in payments])
        chances = np.concatenate([weight * paid.chances for paid, weight in zip(payments, weights)])
        largest_first = np.argsort(-amounts)
        place = np.searchsorted(np.cumsum(chances[largest_first])[:-1], min(0.01 / rate, 0.01))
        giant = amounts[largest_first[place]] or np.inf
        return CompoundPoisson(
            rate=rate,
            masses=masses,
            mean=dot(chances, amounts),
            square=dot(chances, np.minimum(amounts, giant) ** 2),
            step=common_step(amounts) if all(cell.size.discrete for cell in cells) else 0.0,
        )
