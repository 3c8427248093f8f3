"""The model's own pool as a stream of losses, and whether the recursion applies to it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from irm.aggregate.fft import discretise, share_out
from irm.aggregate.portfolio import Cell, Portfolio
from irm.base.arrays import Floats, dot
from irm.base.text import listing
from irm.dependence.copulas import Independent
from irm.distributions import Poisson, grid
from irm.distributions.loss_size import common_step
from irm.ruin.recursion import Losses


@dataclass(frozen=True, eq=False)
class Process:
    portfolio: Portfolio
    retentions: Mapping[str, float]
    """Annual, by unit."""
    clayton: float | None = None

    @property
    def _linked(self) -> bool:
        return len(self.portfolio.cells) > 1 and not isinstance(self.portfolio.copula, Independent)

    def obstacles(self) -> list[str]:
        """What keeps the pool's losses from being compound Poisson."""
        portfolio, annual = self.portfolio, self.retentions
        features = {
            "dependent loss sizes": self.clayton,
            "a copula between cells": self._linked,
            "shocks": portfolio.shocks,
            "counts that are not Poisson": any(
                not isinstance(c.frequency, Poisson) for c in portfolio.cells
            ),
            "annual retentions": any(0 < amount < math.inf for amount in annual.values()),
            "annual insurance terms or insurer default": any(
                (portfolio.event_retentions and not p.per_event)
                or p.annual_deductible
                or math.isfinite(p.annual_limit)
                or p.default_probability
                for p in portfolio.policies
            ),
        }
        return [name for name, present in features.items() if present]

    def dependence(self) -> str:
        """A sentence on which dependence the calculation carries."""
        carried = ["the copula between cells' annual totals"] * self._linked
        carried += ["shocks and their surges"] * bool(self.portfolio.shocks)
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

    def _borne(self, cell: Cell, gross: Floats) -> Floats:
        """The pool's part of each event, when no term is annual."""
        cover = [p for p in self.portfolio.policies if p.scope.covers(*cell.key)]
        net = gross - sum(p.share * p.claim(gross) for p in cover if p.per_event)
        net = net * (1 - sum(p.share for p in cover if not p.per_event))
        if self.retentions[cell.unit] == 0:
            return net
        return np.maximum(net - self.portfolio.event_retentions.get(cell.unit, math.inf), 0)

    def compound(self) -> Losses:
        """All cells merged into one Poisson stream. Only for a process without obstacles."""
        cells = [cell for cell in self.portfolio.cells if cell.expected_loss]
        rate = sum(cell.frequency.expected for cell in cells)
        if not rate:
            return Losses(0.0, lambda step, points: np.eye(1, points)[0], 0.0, 0.0, 1.0)
        edges = np.concatenate([[0.0], grid.PROBABILITIES, [1.0]])
        plain, values, weights = [], [], []
        for cell in cells:
            reach = np.append(0.0, cell.size.atoms[1]) if cell.size.discrete else edges
            gross = cell.size.quick_isf((reach[1:] + reach[:-1]) / 2)
            values.append(self._borne(cell, gross))
            weights.append(np.diff(reach) * cell.frequency.expected / rate)
            plain.append(bool((values[-1] == gross).all()) and len(cells) <= 100)

        @cache
        def masses(step: float, points: int) -> Floats:
            total = np.zeros(points)
            for cell, whole, amounts, chances in zip(cells, plain, values, weights):
                if whole:
                    total += discretise(cell.size, step, points) * cell.frequency.expected / rate
                else:
                    total += share_out(amounts, chances, step, points)
            return total

        amounts, chances = np.concatenate(values), np.concatenate(weights)
        order = np.argsort(-amounts)
        giant = amounts[order][
            np.searchsorted(np.cumsum(chances[order])[:-1], min(0.01 / rate, 0.01))
        ]
        step = common_step(amounts) if all(cell.size.discrete for cell in cells) else 0.0
        square = dot(chances, np.minimum(amounts, giant or np.inf) ** 2)
        return Losses(rate, masses, dot(chances, amounts), square, step)
