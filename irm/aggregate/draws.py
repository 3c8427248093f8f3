"""The random numbers of a run.

Arrays here have shape (size,): the main years, followed by several small independent panels. The
panels repeat the whole method in miniature, and their spread gives each figure's standard error.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from irm.base.arrays import Floats, Integers
from irm.dependence import copulas, sobol

PANELS = 16
_EARLY_GAPS = (1, 3, 4)  # Sobol dimensions: the most even go to the draws that matter most
_REMAINDER, _RATE, _LATER_GAPS, _LAYERS = 0, 2, 5, 32


def panel_years(years: int) -> int:
    """A power of two, which Sobol points suit best, near a fiftieth of the years.

    Below about 512 a panel is too coarse to behave like the main table, so short runs give it more.
    """
    return 1 << round(math.log2(max(years / 50, min(years / 8, 512))))


@dataclass(frozen=True, eq=False)
class Draws:
    """All cells share the draws for their events; ranking then makes them as independent as asked.

    Sharing lets a few dimensions of very even points serve any number of cells.
    """

    seed: int
    years: int
    _made: dict[int, Floats] = field(default_factory=dict, repr=False)
    _rates: dict[float, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def panels(self) -> tuple[slice, ...]:
        """The main years, then each small panel."""
        ends = accumulate([0, self.years, *[panel_years(self.years)] * PANELS])
        return tuple(slice(*pair) for pair in pairwise(ends))

    @cached_property
    def strata(self) -> Floats:
        """The midpoint of each year's stratum of the largest loss."""
        sizes = [panel.stop - panel.start for panel in self.panels]
        return np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])

    def blocks(self, values: Floats) -> tuple[Floats, Floats]:
        """Views of (..., size) as (..., panels, years): the main panel, and all the small ones."""
        main, small = values[..., : self.years], values[..., self.years :]
        return main[..., None, :], small.reshape(*small.shape[:-1], PANELS, -1)

    def error(self, estimates: Floats, rate: float = 0.5) -> Floats:
        """The main table's standard error, from one estimate a small panel (the first axis).

        Error is taken to fall as years to the power -`rate`.
        """
        shrink = (panel_years(self.years) / self.years) ** rate
        return np.asarray(np.std(estimates, axis=0, ddof=1) * shrink)

    def generator(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def uniform(self, purpose: str, dimensions: Integers | int) -> Floats:
        """Sobol points in one dimension, or in a dimension given for each panel."""
        dimensions = np.broadcast_to(dimensions, len(self.panels))
        rng = self.generator(f"{purpose} {dimensions.tolist()}")
        main = sobol.uniforms(dimensions[:1], self.years, rng)
        return np.append(main, sobol.uniforms(dimensions[1:], panel_years(self.years), rng))

    def gap(self, number: int) -> Floats:
        """The unit exponential between the losses of rank `number` + 1 and `number` + 2."""
        early = len(_EARLY_GAPS)
        dimension = _EARLY_GAPS[number] if number < early else _LATER_GAPS + number - early
        return self._shared(dimension, lambda u: -np.log(u))

    def normal(self, number: int) -> Floats:
        """Number 0 drives the sum of the small losses; the others, its split into layers."""
        dimension = _LAYERS + number if number else _REMAINDER
        return self._shared(dimension, copulas.normal)

    def gamma(self, shape: float) -> Floats:
        # Cells of one event type share a shape, so the first few are worth keeping.
        if (draws := self._rates.get(shape)) is None:
            draws = copulas.gamma(shape, self._shared(_RATE, lambda u: u))
            if len(self._rates) < 8:
                self._rates[shape] = draws
        return draws

    def _shared(self, dimension: int, shape: Callable[[Floats], Floats]) -> Floats:
        if dimension not in self._made:
            self._made[dimension] = shape(self.uniform("events", dimension))
        return self._made[dimension]
