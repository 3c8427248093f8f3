"""One block of work: a cell's or a shock's losses in every outcome."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from irm.aggregate.annual import annual_totals, spread
from irm.aggregate.events import Event
from irm.aggregate.plan import SamplingPlan
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats, Integers
from irm.dependence.shocks import Calendar, Hit
from irm.distributions import Frequency


class SurgeOn(NamedTuple):
    """A shock's surge on one cell. `likelihood` is relative to the shock's chance in the plan."""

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
    """Its number in the plan, or None for a cell."""
    surges: tuple[SurgeOn, ...] = ()


class ScaledSource(NamedTuple):
    """A source, and a factor on all that it draws."""

    source: Source
    factor: float = 1.0


def sources(portfolio: Portfolio, plan: SamplingPlan) -> list[ScaledSource]:
    """The portfolio's cells, and then those of its shocks that have losses of their own."""
    surges = [
        (number, shock.chance / planned.chance, surge)
        for number, (shock, planned) in enumerate(zip(portfolio.shocks, plan.portfolio.shocks))
        for surge in shock.surges
        if planned.chance
    ]
    found = []
    for cell in portfolio.cells:
        felt = tuple(
            SurgeOn(
                shock=number,
                likelihood=likelihood,
                frequency_factor=surge.frequency_factor,
                severity_factor=surge.severity_factor,
            )
            for number, likelihood, surge in surges
            if surge.scope.covers(*cell.key)
        )
        cover = portfolio.cover.event_terms_for([cell.key])
        if cover.has_event_terms:
            event = Event((cell.hit,), cover)
            factor = 1.0
        else:
            event = Event((Hit(cell.unit, cell.event_type, cell.size),))
            factor = cell.multiplier
        found.append(ScaledSource(Source(cell.frequency, event, surges=felt), factor))
    for number, shock in enumerate(portfolio.shocks):
        if shock.hits:
            cover = portfolio.cover.event_terms_for([hit.key for hit in shock.hits])
            source = Source(shock.frequency, Event(shock.hits, cover), shock=number)
            found.append(ScaledSource(source))
    return found


def draw(plan: SamplingPlan, source: Source) -> Floats:
    """The parts of the source's event, summed over each outcome: shape (parts, outcomes)."""
    # A copy, so that the tables an event builds are not kept alive by the cache of results.
    event = replace(source.event)
    if source.frequency.sf(0) == 0:
        return np.zeros((len(event.parts(np.ones(1))), plan.panels[-1].stop))
    if source.shock is not None:
        return _draw_shock(plan, source.frequency, event, source.shock)
    scores = plan.scores(event.hits[0].key)
    if source.surges:
        return _draw_surged_cell(plan, source, scores)
    return _draw_cell(plan, source.frequency, event, scores)


def _draw_cell(plan: SamplingPlan, frequency: Frequency, event: Event, scores: Floats) -> Floats:
    """The year with the highest copula score gets the worst total, and so on down."""
    sample = annual_totals(frequency, event, plan.draws)
    chance = frequency.sf(0)
    for block, block_scores in zip(plan.draws.blocks(sample), plan.draws.blocks(scores)):
        size = block.shape[-1]
        certain = chance > 1 - 0.01 / size
        ranked = block.copy() if certain else spread(block, np.arange(size + 1) / size, chance)
        for panel, order in enumerate(np.argsort(block_scores)):
            for part, values in zip(block[:, panel], ranked[:, panel]):
                part[order] = values[::-1]
    return sample.take(plan.outcome_years, axis=1) if plan.portfolio.shocks else sample


def _draw_shock(plan: SamplingPlan, frequency: Frequency, event: Event, shock: int) -> Floats:
    sample = annual_totals(frequency, event, plan.draws)
    likelihood = frequency.sf(0) / plan.portfolio.shocks[shock].chance
    result = np.zeros((len(sample), plan.panels[-1].stop))
    for calendar, years, outcomes in zip(plan.calendars, plan.draws.panels, plan.panels):
        rows = np.flatnonzero(calendar.struck[shock])
        rows = rows[np.argsort(calendar.positions[shock][rows], kind="stable")]
        edges = _edges(calendar.probabilities, rows)
        result[:, outcomes.start + rows] = spread(sample[:, years], edges, likelihood)
    return result


def _draw_surged_cell(plan: SamplingPlan, source: Source, scores: Floats) -> Floats:
    """Years under the same surges are ranked among themselves, so each set is stratified."""

    @cache
    def totals(more: float, larger: float) -> tuple[Floats, float]:
        frequency = source.frequency.scaled(more)
        hit = source.event.hits[0]
        event = replace(source.event, hits=(replace(hit, size=hit.size.scaled(larger)),))
        return annual_totals(frequency, event, plan.draws), frequency.sf(0)

    ordinary, _ = totals(1.0, 1.0)
    result = np.zeros((len(ordinary), plan.panels[-1].stop))
    for calendar, years, outcomes in zip(plan.calendars, plan.draws.panels, plan.panels):
        more, larger, regimes = _regimes(calendar, source.surges)
        order = np.argsort(-scores[years][calendar.years], kind="stable")
        for regime in range(regimes.max() + 1):
            rows = order[regimes[order] == regime]
            if more[rows[0]]:
                sample, chance = totals(float(more[rows[0]]), float(larger[rows[0]]))
                edges = _edges(calendar.probabilities, rows)
                result[:, outcomes.start + rows] = spread(sample[:, years], edges, chance)
    return result


def _regimes(calendar: Calendar, surges: tuple[SurgeOn, ...]) -> tuple[Floats, Floats, Integers]:
    """Each outcome's factors on frequency and severity, and the number of its set of surges."""
    more = np.ones(len(calendar.years))
    larger = np.ones(len(calendar.years))
    regimes: Integers = np.zeros(len(calendar.years), dtype=np.intp)
    for surge in surges:
        struck = calendar.struck[surge.shock]
        active = struck & (calendar.positions[surge.shock] < surge.likelihood)
        more[active] *= surge.frequency_factor
        larger[active] *= surge.severity_factor
        # Three states: not struck, struck in the plan but averted by a control, and struck.
        _, regimes = np.unique(3 * regimes + struck + active, return_inverse=True)
    return more, larger, regimes


def _edges(probabilities: Floats, rows: Integers) -> Floats:
    """Cumulative probabilities of the outcomes in `rows`, given that one of them occurs."""
    running = np.append(0.0, np.cumsum(probabilities[rows]))
    return np.asarray(running / running[-1])
