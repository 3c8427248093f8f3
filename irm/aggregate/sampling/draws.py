"""The random numbers of a run.

Arrays here have shape (size,): the main table's rows, followed by those of several small
independent panels. The panels repeat the whole method in miniature, and their spread gives each
figure's standard error.
"""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irm.base.arrays import Floats, Integers
from irm.dependence import sobol

PANELS = 16


def panel_years(years: int) -> int:
    """A power of two, which Sobol points suit best, near a fiftieth of the years.

    Below about 512 a panel is too coarse to behave like the main table, so short runs give it more.
    """
    return 1 << round(math.log2(max(years / 50, min(years / 8, 512))))


@dataclass(frozen=True, eq=False)
class Draws:
    """Evenly spread points for a main table of `rows`, and for the panels of `panel_rows` each."""

    seed: int
    rows: int
    panel_rows: int

    @property
    def size(self) -> int:
        return self.rows + PANELS * self.panel_rows

    @cached_property
    def tables(self) -> tuple[slice, ...]:
        """Where the main table lies, and then each panel."""
        ends = accumulate([0, self.rows, *[self.panel_rows] * PANELS])
        return tuple(slice(*pair) for pair in pairwise(ends))

    def blocks(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Views of (..., size) as (..., tables, rows): the main table, and all the panels."""
        main = values[..., : self.rows]
        small = values[..., self.rows :]
        return main[..., None, :], small.reshape(*small.shape[:-1], PANELS, -1)

    def generator(self, purpose: str) -> np.random.Generator:
        """Random numbers that depend only on the seed and on `purpose`."""
        return np.random.default_rng([self.seed, zlib.crc32(purpose.encode())])

    def uniform(self, purpose: str, dimension: int) -> Floats:
        """Sobol points in one dimension."""
        dimensions = np.full(1 + PANELS, dimension)
        rng = self.generator(f"{purpose} {dimension}")
        main = sobol.uniforms(dimensions[:1], self.rows, rng)
        return np.append(main, sobol.uniforms(dimensions[1:], self.panel_rows, rng))

    def strata(self, dimensions: Integers) -> Integers:
        """Each point's stratum among `sobol.STRATA`, given a dimension for each table."""
        rng = self.generator(f"strata {dimensions.tolist()}")
        main = sobol.strata(dimensions[:1], self.rows, rng)
        return np.append(main, sobol.strata(dimensions[1:], self.panel_rows, rng))


def crowded(uniforms: Floats, power: float) -> tuple[Floats, Floats]:
    """Crowd uniforms towards zero. Returns them, and the weights that make up for it."""
    return uniforms**power, power * uniforms ** (power - 1)
