"""One event type's losses and exposure, by unit and size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, ratio
from irm.fit.experience import Experience
from irm.fit.layers.grid import SizeGrid
from irm.fit.layers.record import SizeRecord, recorded_shares
from irm.fit.sizes.sample import SeenLosses


@dataclass(frozen=True, eq=False)
class TypeRecord:
    """An event type's experience on the register's grid."""

    experience: Experience
    grid: SizeGrid

    @property
    def losses(self) -> SeenLosses:
        """The event type's losses, with their thresholds and limits."""
        experience = self.experience
        return SeenLosses(experience.amount, experience.threshold, experience.censored)

    @cached_property
    def in_all(self) -> SizeRecord:
        """All its losses, with every year counting alike."""
        return SizeRecord.of(self.grid, self.losses).flat()

    @cached_property
    def by_unit(self) -> SizeRecord:
        """The losses with one row a unit, under the weights on the years."""
        experience = self.experience
        weights = experience.loss_weights
        return SizeRecord.of(
            self.grid, self.losses, weights, experience.unit, len(experience.units)
        )

    @cached_property
    def above_floor(self) -> Floats:
        """The share of each bin that is above each unit's floor, shape (units, bins)."""
        return self.grid.above(self.experience.floors)

    @cached_property
    def recorded(self) -> Floats:
        """The share of each bin's losses that the register holds, shape (units, years, bins)."""
        experience = self.experience
        units, years = experience.thresholds.shape
        stated = self.grid.above(np.maximum(experience.thresholds, experience.floors[:, None]))
        rows = experience.unit * years + experience.year
        own = recorded_shares(self.in_all, self.losses, rows, units * years).reshape(stated.shape)
        return np.where(own[..., -1:] > 0, own, stated) * experience.shares[:, None]

    def exposed(self, exposure: Floats) -> Floats:
        """Exposure by unit and year, as far as each bin was recorded; shape (units, bins)."""
        return np.asarray(np.einsum("uy,uyb->ub", exposure, self.recorded))

    @cached_property
    def recorded_in_all(self) -> Floats:
        """The share of each bin that was recorded, over all the units and the time observed."""
        exposed = self.exposed(self.experience.exposure()[0]).sum(axis=0)
        return ratio(exposed, exposed[-1:])
