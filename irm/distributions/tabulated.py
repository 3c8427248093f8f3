"""The severity of the default fit: a table of chances by size."""

import math
from typing import Self

import numpy as np

from irm.base.arrays import Floats, at_or_above
from irm.distributions.severity import Severity

_RAREST = 1e-22
_LEAST_TAIL_INDEX = 1.02


class Tabulated(Severity):
    """Uniform from each size in the table to the next, and a power law beyond the last."""

    family: str = "average"
    table: bytes
    """The sizes, and then the chance of exceeding each. Bytes are quick to hash and to compare."""
    summary: tuple[tuple[str, float], ...] = ()
    """What results give as its parameters."""

    @classmethod
    def of(cls, lower_ends: Floats, counts: Floats, floor: float) -> Self:
        """Tabulate the losses in each bin, none being below `floor`. The last bin has no end."""
        reaching = at_or_above(counts)
        first = int(np.searchsorted(-reaching, -reaching[0], side="right")) - 1
        first = max(first, int(np.searchsorted(lower_ends, floor * (1 + 1e-9), side="right")) - 1)
        survival = np.append(1.0, reaching[first + 1 :] / reaching[0])
        sizes = np.maximum(lower_ends[first:], floor)
        last = np.count_nonzero(survival > _RAREST)
        survival[last:] = 0
        return cls(table=np.array([sizes, survival])[:, : last + 1].tobytes())

    @classmethod
    def of_survival(cls, sizes: Floats, survival: Floats) -> Self:
        """From ascending sizes and the chance of exceeding each, which begins at 1."""
        first = np.count_nonzero(survival >= 1) - 1
        last = np.count_nonzero(survival > 0)
        return cls(table=np.array([sizes, survival])[:, first : last + 1].tobytes())

    @property
    def _columns(self) -> Floats:
        return np.frombuffer(self.table).reshape(2, -1)

    @property
    def tail_index(self) -> float:
        sizes, survival = self._columns
        if not survival[-1]:
            return math.inf
        fall = math.log(survival[-2] / survival[-1])
        return max(fall / math.log(sizes[-1] / sizes[-2]), _LEAST_TAIL_INDEX)

    @property
    def kinks(self) -> tuple[float, ...]:
        return tuple(self._columns[0].tolist())

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.summary)

    def log_sf(self, x: Floats) -> Floats:
        sizes, survival = self._columns
        logs = np.log(np.maximum(np.interp(x, sizes, survival), 1e-300))
        if survival[-1]:
            logs -= self.tail_index * np.log(np.maximum(x / sizes[-1], 1))
        return np.asarray(logs)

    def isf(self, p: Floats) -> Floats:
        sizes, survival = self._columns
        within = np.interp(-p, -survival, sizes)
        if not survival[-1]:
            return np.asarray(within)
        rarer = np.maximum(survival[-1] / np.maximum(p, 1e-300), 1)
        return np.asarray(within * rarer ** (1 / self.tail_index))

    def log_pdf(self, x: Floats) -> Floats:
        """Within the table."""
        sizes, survival = self._columns
        densities = -np.diff(survival) / np.diff(sizes)
        piece = np.clip(np.searchsorted(sizes, x, side="right") - 1, 0, len(densities) - 1)
        return np.asarray(np.log(np.maximum(densities[piece], 1e-300)))
