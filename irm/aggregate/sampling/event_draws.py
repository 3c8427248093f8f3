"""The random numbers behind samples of annual totals.

All sources share them, since the plan alone decides how their years coincide. Sharing lets a few
dimensions of very even points serve any number of cells.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sampling.draws import PANELS, Draws, crowded, panel_years
from irm.base.arrays import Floats
from irm.dependence.copulas import log_gamma

_CELLS_TO_A_RUN = 6  # so many cells' samples have as many years as the run
_SHARES_OF_YEARS = (1 / 6, 1)
_FEWEST = 4096
_CROWDING = 3.0
_CROWDING_IF_DEEP = 10.0
_CROWDING_OF_SMALL_LOSSES = 1.5
_WIDE_STRATA = 200
_MOST_KEPT_GAMMAS = 8

# Sobol dimensions. The lowest are the most even, and go to the draws that matter most.
_REMAINDER = 0
_EARLY_GAPS = (1, 3, 4)
_RATE = 2
_LATER_GAPS = 5
_LAYERS = 80


@dataclass(frozen=True, eq=False)
class EventDraws(Draws):
    """Row i of a table has the i-th stratum of the year's largest loss, counted from the worst."""

    power: float
    """Of even steps, which gives the strata's edges."""
    _by_dimension: dict[int, Floats] = field(default_factory=dict, repr=False)
    _gammas: dict[float, Floats] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, seed: int, years: int, portfolio: Portfolio) -> Self:
        """The draws for a run of so many years. The fewer its cells, the more each one matters."""
        share = np.clip(_CELLS_TO_A_RUN / max(len(portfolio.cells), 1), *_SHARES_OF_YEARS)
        rows = 1 << round(np.log2(max(share * years, _FEWEST)))
        return cls(
            seed=seed,
            rows=rows,
            panel_rows=1 << round(np.log2(panel_years(years) * rows / years)),
            power=_CROWDING_IF_DEEP if portfolio.deep_tail else _CROWDING,
        )

    @cached_property
    def _edges(self) -> tuple[Floats, Floats]:
        """The strata's, in the main table and in a panel."""
        main, panel = (np.linspace(0, 1, 1 + x) ** self.power for x in (self.rows, self.panel_rows))
        return main, panel

    def _by_row(self, of_strata: Callable[[Floats], Floats]) -> Floats:
        main, panel = map(of_strata, self._edges)
        return np.append(main, np.tile(panel, PANELS))

    @property
    def wide_edges(self) -> list[Floats]:
        """Those of the first few strata, which are too wide for their middles to stand for them."""
        return [edges[: min(_WIDE_STRATA, len(edges) // 4) + 1] for edges in self._edges]

    @cached_property
    def middles(self) -> Floats:
        """The middle of each row's stratum."""
        return self._by_row(lambda edges: (edges[1:] + edges[:-1]) / 2)

    @cached_property
    def _small_losses(self) -> tuple[Floats, Floats]:
        return crowded(self.uniform("events", _REMAINDER), _CROWDING_OF_SMALL_LOSSES)

    @cached_property
    def probabilities(self) -> Floats:
        """Of each row, given a loss. They add up to 1 in each table."""
        weights = self._by_row(np.diff) * self._small_losses[1]
        for block in self.blocks(weights):
            block /= block.sum(axis=1, keepdims=True)
        return weights

    def gap(self, number: int) -> Floats:
        """The unit exponential between the losses of rank `number` + 1 and `number` + 2."""
        early = len(_EARLY_GAPS)
        dimension = _EARLY_GAPS[number] if number < early else _LATER_GAPS + number - early
        return self._shared(dimension, lambda uniforms: -np.log(uniforms))

    def normal(self, number: int) -> Floats:
        """Number 0 drives the sum of the small losses; the others, its split into layers."""
        if number:
            return self._shared(_LAYERS + number, special.ndtri)
        return self._shared(_REMAINDER, lambda _: -special.ndtri(self._small_losses[0]))

    def gamma(self, shape: float) -> Floats:
        """Gamma variates of this shape, which mix the Poisson rate of a negative binomial."""
        if shape in self._gammas:
            return self._gammas[shape]
        draws = np.exp(log_gamma(shape, self._shared(_RATE, lambda uniforms: uniforms)))
        # Cells of one event type share a shape, so the first few are worth keeping.
        if len(self._gammas) < _MOST_KEPT_GAMMAS:
            self._gammas[shape] = draws
        return draws

    def _shared(self, dimension: int, transform: Callable[[Floats], Floats]) -> Floats:
        if dimension not in self._by_dimension:
            self._by_dimension[dimension] = transform(self.uniform("events", dimension))
        return self._by_dimension[dimension]
