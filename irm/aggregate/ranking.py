"""The order of the years for each cell and shock, which is what carries their dependence."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irm.aggregate.draws import Draws
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats, Integers, quick_order
from irm.cover.scope import CellKey
from irm.dependence import sobol
from irm.dependence.correlation import Loadings

_MOST_KEPT_BYTES = 48 * 2**20

Orders = tuple[Integers, Integers]
"""Years from the worst down, shape (panels, years): for the main table, and for the small ones."""


@dataclass(frozen=True, eq=False)
class Ranking:
    """Orders the years from worst to best for each cell and shock, as the copula asks."""

    portfolio: Portfolio
    seed: int
    years: int
    _kept: dict[CellKey, Orders] = field(default_factory=dict, repr=False)

    def __getstate__(self) -> dict[str, object]:
        """A worker remakes the arrays faster than it could receive them."""
        return {"portfolio": self.portfolio, "seed": self.seed, "years": self.years, "_kept": {}}

    @cached_property
    def draws(self) -> Draws:
        """The run's random numbers."""
        return Draws(self.seed, self.years)

    @cached_property
    def _common_factors(self) -> list[Floats]:
        return self.portfolio.copula.common(self._uniform, self.portfolio.factor_count)

    @cached_property
    def _first_shock_dimension(self) -> int:
        return self.portfolio.copula.dimensions(self.portfolio.factor_count)

    @cached_property
    def dimensions(self) -> dict[CellKey, Integers]:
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

    def _scores(self, cell: CellKey) -> Floats:
        loadings = self.portfolio.loadings.get(cell, Loadings())
        own = self._uniform(self.dimensions[cell])
        return self.portfolio.copula.score(self._common_factors, own, loadings)

    def _orders_by(self, rising: Floats) -> Orders:
        main, small = self.draws.blocks(rising)
        return quick_order(main), quick_order(small)

    @cached_property
    def _keeps_orders(self) -> bool:
        return 4 * len(self.portfolio.cells) * len(self.draws.strata) <= _MOST_KEPT_BYTES

    def orders(self, cell: CellKey) -> Orders:
        """A cell's years in order of its copula scores, of which the highest is the worst."""
        found = self._kept.get(cell) or self._orders_by(-self._scores(cell))
        if self._keeps_orders and cell not in self._kept:
            self._kept[cell] = found[0].astype(np.int32), found[1].astype(np.int32)
        return found

    def worst_years(self, cell: CellKey, counts: tuple[int, int]) -> Orders:
        """The first few of each of `orders`."""
        if self._keeps_orders:
            main, small = self.orders(cell)
            return main[:, : counts[0]].copy(), small[:, : counts[1]].copy()
        main, small = map(_first_few, self.draws.blocks(-self._scores(cell)), counts)
        return main, small

    def shock_orders(self, number: int) -> Orders:
        """The order in which a shock, given by its number, strikes the years."""
        return self._orders_by(self._uniform(self._first_shock_dimension + number))

    def prepare(self) -> None:
        """Make what all cells share, before threads would each make it."""
        _ = self._common_factors, self.dimensions, self.draws.strata


def _first_few(rising: Floats, count: int) -> Integers:
    """Without sorting the rest."""
    if not count:
        return np.zeros((len(rising), 0), dtype=np.intp)
    found = []
    for values in rising:
        bound = np.partition(values[: max(len(values) // 16, 4 * count)], count - 1)[count - 1]
        candidates = np.flatnonzero(values <= bound)
        found.append(candidates[np.argsort(values[candidates], kind="stable")[:count]])
    return np.array(found)
