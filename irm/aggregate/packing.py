"""How a large table holds a unit of one cell: each total once, and which outcomes have it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from irm.aggregate.reading import Reading
from irm.base.arrays import Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Packing:
    """An outcome takes one bit, and two bytes more if it has a loss."""

    size: int
    has_loss: NDArray[np.uint8]
    """Eight outcomes to a byte."""
    places: Integers
    """Among the totals, of each outcome with a loss."""

    @classmethod
    def of(cls, reading: Reading) -> Self:
        """For figures that are zero wherever the reading's totals are."""
        has_loss = reading.totals.any(axis=0).take(reading.of_outcome)
        places = reading.of_outcome.take(np.flatnonzero(has_loss))
        return cls(size=len(has_loss), has_loss=np.packbits(has_loss), places=places)

    def unpacked(self, by_total: Floats, rows: slice) -> Floats:
        """A figure in some of the outcomes, from its value at each total."""
        start, stop, _ = rows.indices(self.size)
        has_loss = np.unpackbits(self.has_loss, count=stop).view(bool)
        first = np.count_nonzero(has_loss[:start])
        (outcomes,) = has_loss[start:].nonzero()
        values = np.zeros(stop - start)
        values[outcomes] = by_total.take(self.places[first : first + len(outcomes)]).astype(float)
        return values
