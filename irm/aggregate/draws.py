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
_MOST_KEPT_GAMMAS = 8

# Sobol dimensions. The lowest are the most even, and go to the draws that matter most.
_REMAINDER = 0
_EARLY_GAPS = (1, 3, 4)
_RATE = 2
_LATER_GAPS = 5
_LAYERS = 80


def panel_years(years: int) -> int:
    """A power of two, which Sobol points suit best, near a fiftieth of the years.

    Below about 512 a panel is too coarse to behave like the main table, so short runs give it more.
    """
    return 1 << round(math.log2(max(years / 50, min(years / 8, 512))))


def end_to_end(lengths: list[int]) -> tuple[slice, ...]:
    """Where arrays of these lengths lie once they are joined."""
    return tuple(slice(*pair) for pair in pairwise(accumulate([0, *lengths])))


@dataclass(frozen=True, eq=False)
class Draws:
    """All cells share the draws for their events; ranking then makes them as independent as asked.

    Sharing lets a few dimensions of very even points serve any number of cells.
    """

    seed: int
    years: int
    _by_dimension: dict[int, Floats] = field(default_factory=dict, repr=False)
    _gammas: dict[float, Floats] = field(default_factory=dict, repr=False)

    @cached_property
    def panels(self) -> tuple[slice, ...]:
        """The main years, then each small panel."""
        return end_to_end([self.years, *[panel_years(self.years)] * PANELS])

    @cached_property
    def strata(self) -> Floats:
        """The midpoint of each year's stratum of the largest loss."""
        sizes = [panel.stop - panel.start for panel in self.panels]
        return np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])

    def blocks(self, values: Floats) -> tuple[Floats, Floats]:
        """Views of (..., size) as (..., panels, years): the main panel, and all the small ones."""
        main = values[..., : self.years]
        small = values[..., self.years :]
        return main[..., None, :], small.reshape(*small.shape[:-1], PANELS, -1)

    def error(self, estimates: Floats, rate: float = 0.5) -> Floats:
        """The main table's standard error, from one estimate a small panel (the first axis).

        Error is taken to fall as years to the power -`rate`.
        """
        shrink = (panel_years(self.years) / self.years) ** rate
        return np.asarray(np.std(estimates, axis=0, ddof=1) * shrink)

    def generator(self, purpose: str) -> np.random.Generator:
        """Random numbers that depend only on the seed and on `purpose`."""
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
        return self._shared(dimension, lambda uniforms: -np.log(uniforms))

    def normal(self, number: int) -> Floats:
        """Number 0 drives the sum of the small losses; the others, its split into layers."""
        dimension = _LAYERS + number if number else _REMAINDER
        return self._shared(dimension, copulas.normal)

    def gamma(self, shape: float) -> Floats:
        """Gamma variates of this shape, which mix the Poisson rate of a negative binomial."""
        if shape in self._gammas:
            return self._gammas[shape]
        draws = copulas.gamma(shape, self._shared(_RATE, lambda uniforms: uniforms))
        # Cells of one event type share a shape, so the first few are worth keeping.
        if len(self._gammas) < _MOST_KEPT_GAMMAS:
            self._gammas[shape] = draws
        return draws

    def _shared(self, dimension: int, transform: Callable[[Floats], Floats]) -> Floats:
        if dimension not in self._by_dimension:
            self._by_dimension[dimension] = transform(self.uniform("events", dimension))
        return self._by_dimension[dimension]
