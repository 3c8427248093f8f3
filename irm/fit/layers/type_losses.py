"""An event type's record, parted by its curve into shared losses and small ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, ratio
from irm.fit.experience import Experience
from irm.fit.layers.pooling import TypeCurve
from irm.fit.layers.shares import SharedLosses
from irm.fit.layers.type_record import TypeRecord
from irm.fit.rated_exposure import RatedExposure, rated_exposure
from irm.model.fitting import Fit

_LEAST_COUNTED = 1e-3
"""An event type's small losses together count as so many shared ones, so that there are some."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TypeLosses:
    """An event type's record under its curve. Arrays by bin have shape (units, bins)."""

    record: TypeRecord
    curve: TypeCurve
    settings: Fit

    @cached_property
    def shared_experience(self) -> Experience:
        """The experience, with each loss counted as far as it is shared."""
        whole = self.record.experience
        counted = np.interp(np.log(whole.amount), self.record.grid.centres, self.curve.shared)
        return whole.in_part(counted if counted.any() else counted + _LEAST_COUNTED / len(counted))

    @cached_property
    def seen(self) -> Floats:
        """The losses on record, weighted by year, with censored ones spread above their limits."""
        return self.record.by_unit.completed(self.curve.main.counts + 1e-100)

    @cached_property
    def exposure(self) -> RatedExposure:
        """The exposure under a class plan that is fitted to the shared losses."""
        main = self.curve.main
        shape = main.shared * main.counts * self.record.above_floor.max(axis=0)
        recorded = np.einsum("uyb,b->uy", self.record.recorded, shape / shape.sum())
        return rated_exposure(self.shared_experience, self.settings, recorded)

    @cached_property
    def exposed(self) -> Floats:
        """Rated exposure under the weights on the years, as far as each bin was recorded."""
        return self.record.exposed(self.exposure.past * self.record.experience.year_weights)

    @property
    def volume(self) -> Floats:
        """Each unit's `exposed` for the largest losses, which are always recorded."""
        return self.exposed[:, -1]

    @cached_property
    def rate(self) -> Floats:
        """The group's shared losses for each unit of rated exposure, shape (bins,)."""
        exposed = self.exposed.sum(axis=0)
        counts = self.curve.shared_counts(self.seen.sum(axis=0), exposed / exposed[-1])
        return np.asarray(counts / exposed[-1])

    def shared_losses(self, part: Floats) -> SharedLosses:
        """What rates the units, when so much of each bin counts."""
        whole = self.record.experience
        seen = self.seen * part
        curve = self.rate * self.exposed.sum(axis=0) * ratio(part, self.curve.shared)
        counted = np.interp(np.log(whole.amount), self.record.grid.centres, part)
        by_year = whole.by_unit_year(counted)
        recorded = self.exposure.past * self.exposure.recorded
        has_sizes = self.settings.exposure_slopes and whole.measured
        return SharedLosses(
            units=whole.units,
            seen=seen,
            expected=self.exposed * ratio(seen.sum(axis=0), self.exposed.sum(axis=0)),
            curve=curve,
            seen_by_year=by_year,
            expected_by_year=recorded * ratio(by_year.sum(axis=0), recorded.sum(axis=0)),
            year_weights=whole.year_weights,
            sizes=whole.unit_sizes() if has_sizes else None,
        )
