"""One block of work: a cell's or a shock's losses in every outcome."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from irm.aggregate.annual import annual_totals, spread
from irm.aggregate.events import Event
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.stage import Stage
from irm.base.arrays import Floats, Integers
from irm.dependence.shocks import Hit
from irm.distributions import Frequency


class SurgeOn(NamedTuple):
    """A shock's surge on one cell. `likelihood` is relative to the shock's chance on the stage."""

    shock: int
    likelihood: float
    frequency_factor: float
    severity_factor: float


@dataclass(frozen=True)
class Source:
    """All that decides a block's result, so that equal sources need be drawn only once."""

    frequency: Frequency
    event: Event
    shock: int | None = None
    """Its number on the stage, or None for a cell."""
    surges: tuple[SurgeOn, ...] = ()


def sources(portfolio: Portfolio, stage: Stage) -> list[tuple[Source, float]]:
    """Each source, with a factor to apply to what it draws."""
    surges = [
        (number, shock.chance / base.chance, surge)
        for number, (shock, base) in enumerate(zip(portfolio.shocks, stage.portfolio.shocks))
        for surge in shock.surges
        if base.chance
    ]
    found = []
    for cell in portfolio.cells:
        event, factor = _event(portfolio, (cell.hit,)), 1.0
        if not (event.policies or event.retentions):
            event, factor = Event((Hit(*cell.key, cell.size),)), cell.multiplier
        felt = tuple(
            SurgeOn(number, likelihood, surge.frequency_factor, surge.severity_factor)
            for number, likelihood, surge in surges
            if surge.scope.covers(*cell.key)
        )
        found.append((Source(cell.frequency, event, surges=felt), factor))
    for number, shock in enumerate(portfolio.shocks):
        if shock.hits:
            found.append((Source(shock.frequency, _event(portfolio, shock.hits), number), 1.0))
    return found


def _event(portfolio: Portfolio, hits: tuple[Hit, ...]) -> Event:
    policies = tuple(
        policy
        for policy in portfolio.policies
        if policy.per_event and any(policy.scope.covers(h.unit, h.event_type) for h in hits)
    )
    units = sorted({hit.unit for hit in hits} & portfolio.event_retentions.keys())
    return Event(hits, policies, tuple((unit, portfolio.event_retentions[unit]) for unit in units))


def draw(stage: Stage, source: Source) -> Floats:
    """The parts of the source's event, summed over each outcome: shape (parts, outcomes)."""
    # A copy, so that the tables an event builds are not kept alive by the cache of results.
    event = replace(source.event)
    if source.frequency.sf(0) == 0:
        return np.zeros((len(event.parts(np.ones(1))), stage.panels[-1].stop))
    if source.shock is not None:
        return _strike(stage, source.frequency, event, source.shock)
    scores = stage.scores((event.hits[0].unit, event.hits[0].event_type))
    if source.surges:
        return _surge(stage, source, scores)
    sample, chance = annual_totals(source.frequency, event, stage.draws), source.frequency.sf(0)
    for block, ranks in zip(stage.draws.blocks(sample), stage.draws.blocks(scores)):
        size = block.shape[-1]
        certain = chance > 1 - 0.01 / size
        ranked = block.copy() if certain else spread(block, np.arange(size + 1) / size, chance)
        for panel, order in enumerate(np.argsort(ranks)):
            for part, values in zip(block[:, panel], ranked[:, panel]):
                part[order] = values[::-1]
    return sample.take(stage.outcome_years, axis=1) if stage.portfolio.shocks else sample


def _strike(stage: Stage, frequency: Frequency, event: Event, shock: int) -> Floats:
    sample = annual_totals(frequency, event, stage.draws)
    likelihood = frequency.sf(0) / stage.portfolio.shocks[shock].chance
    result = np.zeros((len(sample), stage.panels[-1].stop))
    for each, years, outcomes in zip(stage.calendars, stage.draws.panels, stage.panels):
        rows = np.flatnonzero(each.struck[shock])
        rows = rows[np.argsort(each.positions[shock][rows], kind="stable")]
        edges = _edges(each.probabilities, rows)
        result[:, outcomes.start + rows] = spread(sample[:, years], edges, likelihood)
    return result


def _surge(stage: Stage, source: Source, scores: Floats) -> Floats:
    """Years under the same surges are ranked among themselves, so each set is stratified."""

    @cache
    def totals(more: float, larger: float) -> tuple[Floats, float]:
        frequency, hit = source.frequency.scaled(more), source.event.hits[0]
        event = replace(source.event, hits=(replace(hit, size=hit.size.scaled(larger)),))
        return annual_totals(frequency, event, stage.draws), frequency.sf(0)

    result = np.zeros((len(totals(1.0, 1.0)[0]), stage.panels[-1].stop))
    for each, years, outcomes in zip(stage.calendars, stage.draws.panels, stage.panels):
        more, larger = np.ones(len(each.years)), np.ones(len(each.years))
        regimes: Integers = np.zeros(len(each.years), dtype=np.intp)
        for surge in source.surges:
            struck = each.struck[surge.shock]
            active = struck & (each.positions[surge.shock] < surge.likelihood)
            more[active] *= surge.frequency_factor
            larger[active] *= surge.severity_factor
            regimes = np.unique(3 * regimes + struck + active, return_inverse=True)[1]
        order = np.argsort(-scores[years][each.years], kind="stable")
        for regime in range(regimes.max() + 1):
            rows = order[regimes[order] == regime]
            if more[rows[0]]:
                sample, chance = totals(float(more[rows[0]]), float(larger[rows[0]]))
                edges = _edges(each.probabilities, rows)
                result[:, outcomes.start + rows] = spread(sample[:, years], edges, chance)
    return result


def _edges(probabilities: Floats, rows: Integers) -> Floats:
    running = np.append(0.0, np.cumsum(probabilities[rows]))
    return np.asarray(running / running[-1])
