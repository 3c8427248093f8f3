"""The simulated years: their copula ranks, their shocks and their probabilities.

A changed portfolio is simulated on the plan of its base, which gives them common random numbers.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from irm.aggregate.draws import Draws
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats, Integers
from irm.cover.scope import CellKey
from irm.dependence import sobol
from irm.dependence.correlation import Loadings
from irm.dependence.shocks import Calendar, calendar


@dataclass(frozen=True, eq=False)
class SamplingPlan:
    portfolio: Portfolio
    seed: int
    years: int

    def __getstate__(self) -> dict[str, object]:
        """A worker remakes the arrays faster than it could receive them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def suits(self, portfolio: Portfolio, seed: int, years: int) -> bool:
        """Whether these years can serve another portfolio, as they can after most controls."""
        planned = self.portfolio
        if (seed, years) != (self.seed, self.years):
            return False
        if portfolio.units != planned.units or portfolio.copula != planned.copula:
            return False
        if [shock.name for shock in portfolio.shocks] != [shock.name for shock in planned.shocks]:
            return False
        if any(new.chance > old.chance for new, old in zip(portfolio.shocks, planned.shocks)):
            return False
        return all(
            cell.key in self._dimensions
            and portfolio.loadings.get(cell.key) == planned.loadings.get(cell.key)
            for cell in portfolio.cells
        )

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.seed, self.years)

    @cached_property
    def _factor_count(self) -> int:
        return self.portfolio.factor_count

    @cached_property
    def _common_factors(self) -> list[Floats]:
        return self.portfolio.copula.common(self._uniform, self._factor_count)

    @cached_property
    def _first_shock_dimension(self) -> int:
        return self.portfolio.copula.dimensions(self._factor_count)

    @cached_property
    def _dimensions(self) -> dict[CellKey, Integers]:
        """Each cell's Sobol dimension in each panel. If there are too few, the largest get them.

        Some pairs of dimensions are less even than others. Dealing them at random shares that
        among the units, and lets the panels measure it.
        """
        first = self._first_shock_dimension + len(self.portfolio.shocks)
        cells = self.portfolio.cells
        room = max(sobol.DIMENSIONS - first, 0)
        if len(cells) > room:
            cells = tuple(sorted(cells, key=lambda cell: -cell.expected_loss))
        numbers = np.tile(first + np.arange(len(cells)), (len(self.draws.panels), 1))
        numbers[:, :room] = self.draws.generator("deal").permuted(numbers[:, :room], axis=1)
        return dict(zip((cell.key for cell in cells), numbers.T))

    def _uniform(self, dimension: Integers | int) -> Floats:
        return self.draws.uniform("ranks", dimension)

    def scores(self, cell: CellKey) -> Floats:
        """The cell's copula score in each year of each panel."""
        loadings = self.portfolio.loadings.get(cell, Loadings())
        own = self._uniform(self._dimensions[cell])
        return self.portfolio.copula.score(self._common_factors, own, loadings)

    @cached_property
    def calendars(self) -> tuple[Calendar, ...]:
        """One for each panel."""
        chances = [shock.chance for shock in self.portfolio.shocks]
        draws = [
            self._uniform(self._first_shock_dimension + number) for number in range(len(chances))
        ]
        return tuple(
            calendar(panel.stop - panel.start, chances, [draw[panel] for draw in draws])
            for panel in self.draws.panels
        )

    @cached_property
    def panels(self) -> tuple[slice, ...]:
        """Where each panel's outcomes lie. With shocks there are more outcomes than years."""
        ends = accumulate([0, *(len(each.years) for each in self.calendars)])
        return tuple(slice(*pair) for pair in pairwise(ends))

    @cached_property
    def outcome_years(self) -> Integers:
        """For each outcome of every panel, its place among the draws."""
        pairs = zip(self.calendars, self.draws.panels)
        return np.concatenate([each.years + panel.start for each, panel in pairs])

    def prepare(self) -> None:
        """Make what all cells share, before threads would each make it."""
        _ = self._common_factors, self._dimensions, self.outcome_years, self.draws.strata
