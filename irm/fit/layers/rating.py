"""From the curves and the units' shares to each unit's losses of each size in the billed year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, ratio
from irm.fit.experience import Experience
from irm.fit.layers.light_tails import UnitRecords, for_largest_loss, light_tail_factors
from irm.fit.layers.pooling import Curves, TypeCurve
from irm.fit.layers.shares import Rating, SharedLosses, rate_units
from irm.fit.layers.small_losses import shared_part
from irm.fit.layers.type_record import TypeRecord
from irm.fit.rated_exposure import RatedExposure, rated_exposure
from irm.fit.slopes import count_slope
from irm.model.fitting import Fit

_LEAST_COUNTED = 1e-3
"""An event type's small losses together count as so many shared ones, so that there are some."""
_MOST_TIMES_USUAL = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class TypeLosses:
    """An event type's record under its curve. Arrays by bin have shape (units, bins)."""

    record: TypeRecord
    curve: TypeCurve
    settings: Fit

    @cached_property
    def shared_experience(self) -> Experience:
        """With each loss counted as far as it is shared."""
        whole = self.record.experience
        counted = np.interp(np.log(whole.amount), self.record.grid.centres, self.curve.shared)
        return whole.in_part(counted if counted.any() else counted + _LEAST_COUNTED / len(counted))

    @cached_property
    def seen(self) -> Floats:
        """Under the weights on the years, and with censored losses spread above their limits."""
        return self.record.by_unit.completed(self.curve.main.counts + 1e-100)

    @cached_property
    def exposure(self) -> RatedExposure:
        main = self.curve.main
        shape = main.shared * main.counts * self.record.above_floor.max(axis=0)
        recorded = np.einsum("uyb,b->uy", self.record.recorded, shape / shape.sum())
        return rated_exposure(self.shared_experience, self.settings, recorded)

    @cached_property
    def exposed(self) -> Floats:
        """Rated exposure under the weights on the years, as far as each bin was recorded."""
        return self.record.exposed(self.exposure.past * self.record.experience.year_weights)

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
        volume = self.exposure.past * self.exposure.recorded
        has_sizes = self.settings.exposure_slopes and whole.measured
        return SharedLosses(
            units=whole.units,
            seen=seen,
            expected=self.exposed * ratio(seen.sum(axis=0), self.exposed.sum(axis=0)),
            curve=curve,
            seen_by_year=by_year,
            expected_by_year=volume * ratio(by_year.sum(axis=0), volume.sum(axis=0)),
            year_weights=whole.year_weights,
            sizes=whole.unit_sizes() if has_sizes else None,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedType:
    """Losses for each unit of rated exposure, shape (units, bins), unless they say otherwise."""

    losses: TypeLosses
    ratings: Sequence[Rating]
    stands_alone: Flags
    """By unit: whether its number of losses is its own, whatever its peers' are."""
    light_tails: Floats | float = 0.0
    """The logs of further factors, for units whose own losses show a light tail."""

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
        """Its own record or, for a unit with none, what is usual."""
        losses = self.losses
        usual = self._usual_small * losses.record.above_floor
        return np.where(losses.exposed[:, -1:] > 0, self.own * (1 - losses.curve.shared), usual)

    @cached_property
    def peers(self) -> Floats:
        """What would be expected of a unit of its size and class that had no record."""
        shared = self._in_balance([each.relativities.peers for each in self.ratings])
        return (shared + self._usual_small) * self.losses.record.above_floor

    @cached_property
    def share_of_group(self) -> Floats:
        """Of the shared losses that the record is expected to hold in each bin."""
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
        has_record = losses.exposed[:, -1] > 0
        has_peers = np.count_nonzero(has_record) > 1
        shared_part = ratio(self.shared.sum(axis=1), (self.shared + self.small).sum(axis=1))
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

    def in_all(self) -> Floats:
        """The losses of all the units in the time observed, as far down as any records them."""
        record = self.losses.record
        small = ratio(self._small_seen.sum(axis=0), self.losses.exposed.sum(axis=0))
        volume = float(self.losses.exposed[:, -1].sum())
        return np.asarray((self.losses.rate + small) * volume * record.above_floor.max(axis=0))

    @cached_property
    def _small_seen(self) -> Floats:
        return self.losses.seen * (1 - self.losses.curve.shared)

    @cached_property
    def _usual_small(self) -> Floats:
        """The group's rate of small losses, to which no unit adds far more than is usual."""
        losses = self.losses
        seen = self._small_seen.sum(axis=1)
        due = (self.shared * losses.exposed).sum(axis=1) + 1e-9 * losses.exposed[:, -1]
        usual = float(np.quantile((seen[due > 0] + 1) / due[due > 0], 0.5, method="lower"))
        kept = np.minimum(ratio(_MOST_TIMES_USUAL * usual * (due + 1), seen), 1)
        by_size = np.ones((len(seen), 1))
        if self.ratings[-1].losses.has_slopes:
            sizes = losses.record.experience.unit_sizes()
            by_size = count_slope(sizes, kept * seen, losses.exposed[:, -1]).factors[:, None]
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
        exposed = losses.exposed + 1e-12 * losses.exposed[:, -1:] * losses.record.above_floor
        balance = ratio(exposed.sum(axis=0), (exposed * factors).sum(axis=0))
        return np.asarray(losses.rate * factors * balance)


def rate_types(
    records: Mapping[str, TypeRecord], curves: Curves, settings: Fit
) -> dict[str, RatedType]:
    """Rate all the event types together, so that a unit's record in each informs the others."""
    losses = {
        name: TypeLosses(record=each, curve=curves.types[name], settings=settings)
        for name, each in records.items()
    }
    first = next(iter(records.values()))
    large = shared_part(first.grid.centres, curves.small_below)
    ratings = rate_units(
        {name: each.shared_losses(each.curve.shared) for name, each in losses.items()},
        {
            name: each.shared_losses(np.minimum(each.curve.shared, large))
            for name, each in losses.items()
        },
        first.experience.measured,
    )
    found = {}
    for name, each in losses.items():
        units = each.record.experience.units
        alone = np.array([not settings.choices_for(name, unit).credibility for unit in units])
        found[name] = RatedType(
            losses=each, ratings=ratings[name], stands_alone=alone & (each.exposed[:, -1] > 0)
        )
    return _with_light_tails(found, settings)


def _with_light_tails(types: Mapping[str, RatedType], settings: Fit) -> dict[str, RatedType]:
    """A unit's sizes are judged in each type together with the types that are pooled with it."""
    overall = next(iter(types.values())).ratings[0]
    units = overall.losses.units
    _, tilt_spread = overall.relativities.usual_spreads
    pooled = np.array([1 - each.losses.curve.own_weight for each in types.values()])
    largest = np.zeros(len(units))
    for each in types.values():
        experience = each.losses.record.experience
        np.maximum.at(
            largest, units.get_indexer(experience.units)[experience.unit], experience.amount
        )
    largest[largest == 0] = np.inf  # a unit with no loss at all is rated as the usual one
    by_weights: dict[bytes, Floats] = {}
    found = {}
    for place, (name, kind) in enumerate(types.items()):
        weights = pooled[place] * pooled
        weights[place] = 1
        experience = kind.losses.record.experience
        if weights.tobytes() not in by_weights:
            records = _unit_records(kind, list(types.values()), weights, units)
            prior = settings.choices_for(name).tail_prior
            by_weights[weights.tobytes()] = light_tail_factors(records, prior, tilt_spread)
        rows = units.get_indexer(experience.units)
        logs = by_weights[weights.tobytes()][rows]
        if not experience.measured:
            logs += for_largest_loss(largest[rows], kind.losses.curve.small_below)[:, None]
        found[name] = replace(kind, light_tails=logs) if logs.any() else kind
    return found


def _unit_records(
    kind: RatedType, types: Sequence[RatedType], weights: Floats, units: pd.Index
) -> UnitRecords:
    """The losses of the types, each with its weight, under the curve of `kind`."""
    grid = kind.losses.record.grid
    sums = np.zeros((5, len(units), len(grid)))
    by_loss = []
    for each, weight in zip(types, weights):
        if not weight:
            continue
        record = each.losses.record
        experience = record.experience
        rows = units.get_indexer(experience.units)
        rated = ratio(each.shared, record.above_floor) * each.losses.exposed
        own = record.by_unit
        tables = (own.exact, own.censored, own.entering, each.losses.exposed, rated)
        sums[:, rows] += weight * np.array(tables)
        counted = weight * experience.year_weights[experience.year]
        by_loss.append((rows[experience.unit], experience.amount, counted))
    exact, censored, entering, exposed, rated = sums
    unit, amount, counted = map(np.concatenate, zip(*by_loss))
    curve = kind.losses.curve
    return UnitRecords(
        by_unit=replace(curve.main.record, exact=exact, censored=censored, entering=entering),
        recorded=ratio(exposed, exposed[:, -1:]),
        rated=rated,
        shared=curve.shared,
        small_below=curve.small_below,
        unit=unit,
        amount=amount,
        weight=counted,
    )
