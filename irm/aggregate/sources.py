"""One block of work: a cell's or a shock's losses in every outcome."""

import math
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from irm.aggregate.annual import AnnualSample, annual_sample, deal_out
from irm.aggregate.calendars import Calendar
from irm.aggregate.events import Event
from irm.aggregate.plan import SamplingPlan
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats, Integers
from irm.dependence.shocks import Hit
from irm.distributions import Frequency


class SurgeOn(NamedTuple):
    """A shock's surge on one cell. `likelihood` is relative to the shock's chance in the plan."""

    shock: int
    likelihood: float
    frequency_factor: float
    severity_factor: float


@dataclass(frozen=True)
class LossSource:
    """All that decides a block's result, so that equal sources need be drawn only once."""

    frequency: Frequency
    event: Event
    shock: int | None = None
    """Its number in the plan, or None for a cell."""
    surges: tuple[SurgeOn, ...] = ()

    @property
    def severity_surges(self) -> bool:
        """Whether any surge makes its losses larger or smaller."""
        return any(surge.severity_factor != 1 for surge in self.surges)

    def expected_count(self, portfolio: Portfolio, *, by_size: bool = False) -> float:
        """The mean number of losses a year, surges included.

        `by_size` counts a loss that a surge enlarges as so many ordinary ones.
        """
        count = self.frequency.expected
        for shock in {surge.shock for surge in self.surges}:
            factor = math.prod(
                surge.frequency_factor * (surge.severity_factor if by_size else 1)
                for surge in self.surges
                if surge.shock == shock
            )
            count *= 1 + portfolio.shocks[shock].chance * (factor - 1)
        return count


class ScaledSource(NamedTuple):
    """A source, and a factor on all that it draws."""

    source: LossSource
    factor: float = 1.0


def sources(portfolio: Portfolio, plan: SamplingPlan) -> list[ScaledSource]:
    """The portfolio's cells, and then those of its shocks that have losses of their own."""
    surges = []
    for number, (shock, planned) in enumerate(zip(portfolio.shocks, plan.portfolio.shocks)):
        for each in shock.surges if planned.chance else ():
            factors = (each.frequency_factor, each.severity_factor)
            surges.append((each.scope, SurgeOn(number, shock.chance / planned.chance, *factors)))
    found = []
    for cell in portfolio.cells:
        felt = tuple(surge for scope, surge in surges if scope.covers(*cell.key))
        cover = portfolio.cover.event_terms_for([cell.key])
        if cover.has_event_terms:
            event = Event((cell.hit,), cover)
            factor = 1.0
        else:
            event = Event((Hit(cell.unit, cell.event_type, cell.size),))
            factor = cell.multiplier
        found.append(ScaledSource(LossSource(cell.frequency, event, surges=felt), factor))
    for number, shock in enumerate(portfolio.shocks):
        if shock.hits:
            cover = portfolio.cover.event_terms_for([hit.key for hit in shock.hits])
            source = LossSource(shock.frequency, Event(shock.hits, cover), shock=number)
            found.append(ScaledSource(source))
    return found


def draw(plan: SamplingPlan, source: LossSource) -> Floats:
    """The parts of the source's event, summed over each outcome: shape (parts, outcomes)."""
    # A copy, so that the tables an event builds are not kept alive by the cache of results.
    event = replace(source.event)
    if source.frequency.sf(0) == 0:
        return np.zeros((len(event.parts(np.ones(1))), plan.panels[-1].stop))
    if source.shock is not None:
        return _draw_shock(plan, source.frequency, event, source.shock).take(plan.origins, axis=1)
    if source.surges:
        return _draw_surged_cell(plan, source).take(plan.origins, axis=1)
    return _draw_cell(plan, source.frequency, event)


def _draw_cell(plan: SamplingPlan, frequency: Frequency, event: Event) -> Floats:
    """The year with the highest copula score gets the worst total, and so on down."""
    key = event.hits[0].key
    sample = annual_sample(frequency, event, plan.draws)
    chance = frequency.sf(0)
    by_year = np.zeros_like(sample.totals)
    sorted_blocks = plan.draws.blocks(sample.totals)
    for block, dealt, orders in zip(
        sorted_blocks, plan.draws.blocks(by_year), plan.ranking.orders(key)
    ):
        size = block.shape[-1]
        ranked = block
        if chance < 1 - 0.01 / size:
            ranked = deal_out(
                block, np.arange(min(math.ceil(chance * size), size) + 1) / size, chance
            )
        for panel, order in enumerate(orders):
            for part, values in zip(dealt[:, panel], ranked[:, panel]):
                part[order[: len(values)]] = values
    by_slot = by_year.take(plan.slot_years, axis=1)
    for block, places in zip(sorted_blocks, plan.tail_places(key)):
        if places:
            by_stratum = sample.dealt(block, places.edges / block.shape[-1], chance)
            by_slot[:, places.slot] = by_stratum[:, places.panel, places.stratum]
    has_copies = len(plan.origins) > by_slot.shape[1]
    return by_slot.take(plan.outcome_slots, axis=1) if has_copies else by_slot


def _draw_shock(plan: SamplingPlan, frequency: Frequency, event: Event, shock: int) -> Floats:
    """For each row of the calendars."""
    sample = annual_sample(frequency, event, plan.draws)
    likelihood = frequency.sf(0) / plan.portfolio.shocks[shock].chance
    result = np.zeros((len(sample.totals), plan.calendar_rows[-1].stop))
    for calendar, years, own in zip(plan.calendars, plan.draws.panels, plan.calendar_rows):
        rows = np.flatnonzero(calendar.struck[shock])
        rows = rows[np.lexsort((calendar.starts[rows], calendar.positions[shock][rows]))]
        edges = _edges(calendar.probabilities, rows)
        result[:, own.start + rows] = sample.dealt(sample.totals[:, years], edges, likelihood)
    return result


def _draw_surged_cell(plan: SamplingPlan, source: LossSource) -> Floats:
    """Years under the same surges are ranked among themselves, so each set is stratified."""

    @cache
    def sample_under(more: float, larger: float) -> AnnualSample:
        hit = source.event.hits[0]
        event = replace(source.event, hits=(replace(hit, size=hit.size.scaled(larger)),))
        return annual_sample(source.frequency.scaled(more), event, plan.draws)

    result = np.zeros((len(sample_under(1.0, 1.0).totals), plan.calendar_rows[-1].stop))
    orders = chain(*plan.ranking.orders(source.event.hits[0].key))
    tables = zip(plan.calendars, plan.draws.panels, plan.calendar_rows, orders)
    for calendar, years, own, order_of_years in tables:
        more, larger, regimes = _regimes(calendar, source.surges)
        order = calendar.in_order_of(order_of_years)
        for regime in np.flatnonzero(np.bincount(regimes)):
            rows = order[regimes[order] == regime]
            if more[rows[0]]:
                sample = sample_under(float(more[rows[0]]), float(larger[rows[0]]))
                edges = _edges(calendar.probabilities, rows)
                dealt = sample.dealt(sample.totals[:, years], edges, sample.frequency.sf(0))
                result[:, own.start + rows] = dealt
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
        states = 3 * regimes + struck + active
        regimes = (np.cumsum(np.bincount(states) > 0) - 1)[states]
    return more, larger, regimes


def _edges(probabilities: Floats, rows: Integers) -> Floats:
    """Cumulative probabilities of the outcomes in `rows`, given that one of them occurs."""
    running = np.append(0.0, np.cumsum(probabilities[rows]))
    return np.asarray(running / running[-1])
