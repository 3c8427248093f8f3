"""Rating all the event types of a register together."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, ratio
from irm.fit.layers.light_tails import LightTails, UnitRecords, light_tails
from irm.fit.layers.pooling import RegisterCurves
from irm.fit.layers.rating import RatedType
from irm.fit.layers.shares import rate_units
from irm.fit.layers.small_losses import for_largest_loss, shared_part
from irm.fit.layers.type_losses import TypeLosses
from irm.fit.layers.type_record import TypeRecord
from irm.model.fitting import Fit


def rate_types(
    records: Mapping[str, TypeRecord], curves: RegisterCurves, settings: Fit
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
            losses=each, ratings=ratings[name], stands_alone=alone & (each.volume > 0)
        )
    return _with_light_tails(found, settings)


def _with_light_tails(types: Mapping[str, RatedType], settings: Fit) -> dict[str, RatedType]:
    """A unit's sizes are judged in each type together with the types that are pooled with it."""
    overall = next(iter(types.values())).ratings[0]
    units = overall.losses.units
    _, tilt_spread = overall.relativities.usual_spreads
    pooled = np.array([1 - each.losses.curve.own_weight for each in types.values()])
    largest = _largest_losses(list(types.values()), units)
    by_weights: dict[bytes, LightTails] = {}
    found = {}
    for place, (name, kind) in enumerate(types.items()):
        weights = pooled[place] * pooled
        weights[place] = 1
        experience = kind.losses.record.experience
        if weights.tobytes() not in by_weights:
            records = _unit_records(kind, list(types.values()), weights, units)
            prior = settings.choices_for(name).tail_prior
            by_weights[weights.tobytes()] = light_tails(records, prior, tilt_spread)
        rows = units.get_indexer(experience.units)
        light = by_weights[weights.tobytes()]
        logs = light.own[rows]
        if not experience.measured:  # a unit with little record is no small copy of the largest
            by_largest = for_largest_loss(largest[rows], kind.losses.curve.small_below)
            logs += np.minimum(by_largest[:, None], light.by_likeness[rows])
        found[name] = replace(kind, light_tails=logs) if logs.any() else kind
    return found


def _largest_losses(types: Sequence[RatedType], units: pd.Index) -> Floats:
    """Each unit's. Infinite for one that has had none, so that it is rated as the usual unit."""
    largest = np.zeros(len(units))
    for each in types:
        experience = each.losses.record.experience
        rows = units.get_indexer(experience.units)
        np.maximum.at(largest, rows[experience.unit], experience.amount)
    return np.where(largest > 0, largest, np.inf)


def _unit_records(
    kind: RatedType, types: Sequence[RatedType], weights: Floats, units: pd.Index
) -> UnitRecords:
    """The losses of the types, each with its weight, under the curve of `kind`."""
    grid = kind.losses.record.grid
    sums = np.zeros((6, len(units), len(grid)))
    by_loss = []
    for each, weight in zip(types, weights):
        if not weight:
            continue
        record = each.losses.record
        experience = record.experience
        rows = units.get_indexer(experience.units)
        rated = ratio(each.shared, record.above_floor) * each.losses.exposed
        due = each.losses.rate * each.losses.exposed
        own = record.by_unit
        tables = (own.exact, own.censored, own.entering, each.losses.exposed, rated, due)
        sums[:, rows] += weight * np.array(tables)
        counted = weight * experience.loss_weights
        by_loss.append((rows[experience.unit], experience.amount, counted))
    exact, censored, entering, exposed, rated, due = sums
    unit, amount, counted = map(np.concatenate, zip(*by_loss))
    curve = kind.losses.curve
    return UnitRecords(
        by_unit=replace(curve.main.record, exact=exact, censored=censored, entering=entering),
        recorded=ratio(exposed, exposed[:, -1:]),
        rated=rated,
        by_exposure=due,
        curve=curve,
        unit=unit,
        amount=amount,
        weight=counted,
    )
