"""From the curves and the units' shares to each unit's losses of each size in the billed year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Flags, Floats, ratio
from irm.fit.layers.shares import SharedRating
from irm.fit.layers.type_losses import TypeLosses
from irm.fit.slopes import count_slope

_MOST_TIMES_USUAL = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedType:
    """Losses for each unit of rated exposure, shape (units, bins), unless they say otherwise."""

    losses: TypeLosses
    ratings: Sequence[SharedRating]
    stands_alone: Flags
    """By unit: whether its number of losses is its own, whatever its peers' are."""
    light_tails: Floats | float = 0.0
    """The logs of further factors: lower for a light tail, higher where large losses belie one."""

    @cached_property
    def shared(self) -> Floats:
        """Each unit's share of the group's curve."""
        losses = self.losses
        rated = self._in_balance(
            [each.relativities.rated for each in self.ratings], self.light_tails
        )
        own_number = np.einsum("ub,b->u", losses.seen, losses.curve.shared)
        alone = rated * ratio(own_number, (rated * losses.exposed).sum(axis=1))[:, None]
        return np.where(self.stands_alone[:, None], alone, rated) * losses.record.above_floor

    @cached_property
    def own(self) -> Floats:
        """What each unit's own record gives."""
        return ratio(self.losses.seen, self.losses.exposed) * self.losses.record.above_floor

    @cached_property
    def small(self) -> Floats:
        """Each unit's small losses: its own record or, with none, what is usual."""
        losses = self.losses
        usual = self._usual_small * losses.record.above_floor
        return np.where(losses.volume[:, None] > 0, self.own * (1 - losses.curve.shared), usual)

    @cached_property
    def counts(self) -> Floats:
        """Each unit's shared losses and small ones together."""
        return self.shared + self.small

    @cached_property
    def peers(self) -> Floats:
        """What would be expected of a unit of its size and class that had no record."""
        shared = self._in_balance([each.relativities.peers for each in self.ratings])
        return (shared + self._usual_small) * self.losses.record.above_floor

    @cached_property
    def share_of_group(self) -> Floats:
        """Each unit's share of the shared losses that the record should hold in each bin."""
        expected = self.shared * self.losses.exposed
        return ratio(expected, expected.sum(axis=0))

    @cached_property
    def weights(self) -> Floats:
        """The weight on the unit's own count in each bin.

        It counts toward the unit's share, and toward the group's curve where that is the record.
        """
        losses = self.losses
        units = losses.record.experience.units
        on_peers = [1 - each.by_bin(each.relativities.credibility, units) for each in self.ratings]
        in_curve = self.share_of_group * losses.curve.weight_on_record
        on_others = np.clip(on_peers, 0, 1).prod(axis=0) * (1 - in_curve)
        return np.asarray((1 - losses.curve.shared * on_others) * (losses.exposed > 0))

    @cached_property
    def credibility(self) -> Floats:
        """The weight on the unit's own number of losses of all sizes, shape (units,)."""
        losses = self.losses
        units = losses.record.experience.units
        on_peers = np.ones(len(units))
        for each in self.ratings:
            overall = each.relativities.overall_credibility[each.losses.units.get_indexer(units)]
            on_peers *= 1 - np.clip(overall, 0, 1)
        has_record = losses.volume > 0
        has_peers = np.count_nonzero(has_record) > 1
        shared_part = ratio(self.shared.sum(axis=1), self.counts.sum(axis=1))
        return np.asarray(
            has_record * (1 - has_peers * ~self.stands_alone * shared_part * on_peers)
        )

    @cached_property
    def expected(self) -> Floats:
        """The shared losses that these rates give for the register, shape (units, years)."""
        record = self.losses.record
        rates = ratio(self.shared, record.above_floor)
        return np.asarray(
            np.einsum("ub,uyb->uy", rates, record.recorded) * self.losses.exposure.past
        )

    @cached_property
    def in_all(self) -> Floats:
        """The losses of all the units in the time observed, as far down as any records them."""
        record = self.losses.record
        small = ratio(self._small_seen.sum(axis=0), self.losses.exposed.sum(axis=0))
        volume = float(self.losses.volume.sum())
        counts: Floats = (self.losses.rate + small) * volume
        if not counts.any():  # all the losses are in years that have no weight
            counts = self.losses.curve.main.with_small_losses()
        return np.asarray(counts * record.above_floor.max(axis=0))

    @cached_property
    def _small_seen(self) -> Floats:
        return self.losses.seen * (1 - self.losses.curve.shared)

    @cached_property
    def _usual_small(self) -> Floats:
        """The group's rate of small losses, to which no unit adds far more than is usual."""
        losses = self.losses
        seen = self._small_seen.sum(axis=1)
        due = (self.shared * losses.exposed).sum(axis=1) + 1e-9 * losses.volume
        usual = float(np.quantile((seen[due > 0] + 1) / due[due > 0], 0.5, method="lower"))
        kept = np.minimum(ratio(_MOST_TIMES_USUAL * usual * (due + 1), seen), 1)
        by_size: Floats = np.ones((len(seen), 1))
        if self.ratings[-1].losses.has_slopes:
            sizes = losses.record.experience.unit_sizes()
            by_size = count_slope(sizes, kept * seen, losses.volume).factors[:, None]
        in_all = np.einsum("u,ub->b", kept, self._small_seen)
        return np.asarray(by_size * ratio(in_all, (by_size * losses.exposed).sum(axis=0)))

    def _in_balance(
        self, logs_by_rating: Sequence[Floats], further: Floats | float = 0.0
    ) -> Floats:
        """The group's rate at these relativities, scaled to the curve's total in each bin."""
        losses = self.losses
        units = losses.record.experience.units
        logs = [each.by_bin(logs, units) for each, logs in zip(self.ratings, logs_by_rating)]
        factors = np.exp(np.sum(logs, axis=0) + further)
        # Some sizes may have been recorded only in years that have no weight.
        exposed = losses.exposed + 1e-12 * losses.volume[:, None] * losses.record.above_floor
        balance = ratio(exposed.sum(axis=0), (exposed * factors).sum(axis=0))
        return np.asarray(losses.rate * factors * balance)
