"""One block of work: a source's table of annual totals, read in every outcome."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from irm.aggregate.annual import AnnualSample, annual_sample
from irm.aggregate.convolution import MOST_LOSSES, Compound, annual_total
from irm.aggregate.events import Event
from irm.aggregate.plan import SamplingPlan
from irm.aggregate.quantiles import Quantiles
from irm.aggregate.sources import LossSource
from irm.base.arrays import Floats, Integers
from irm.cover.books import Book
from irm.distributions import Frequency


@dataclass(frozen=True, eq=False)
class Reading:
    """The totals that a source takes, and which of them each outcome has."""

    totals: Floats
    """Of each part of its event, shape (parts, totals)."""
    of_outcome: Integers

    @property
    def nbytes(self) -> int:
        return self.totals.nbytes + self.of_outcome.nbytes

    def books(self, event: Event, factor: float) -> list[Book]:
        """A book for each hit, with every amount times `factor`."""
        places = self.of_outcome.astype(np.intp)
        return [x.mapped(lambda each: each.take(places)) for x in event.books(self.totals * factor)]


class _Regime(NamedTuple):
    """Outcomes in which the same surges act on a source, and the same of its insurers fail.

    Each regime reads the whole of its table, so a rare one is as precise as any.
    """

    rows: Integers | slice
    frequency_factor: float = 1.0
    severity_factor: float = 1.0


def read(plan: SamplingPlan, source: LossSource) -> Reading:
    """The outcome with the highest score gets the worst total, and so on down."""
    # A copy, so that the tables an event builds are not kept alive by the cache of results.
    event = replace(source.event)

    @cache
    def table_under(more: float, larger: float) -> Quantiles | AnnualSample:
        hits = tuple(replace(hit, size=hit.size.scaled(larger)) for hit in event.hits)
        surged = event if larger == 1 else replace(event, hits=hits)
        frequency = source.frequency.scaled(more)
        exact = _exact_table(frequency, surged, plan.rarest, source.only_net_matters)
        return exact or annual_sample(frequency, surged, plan.event_draws)

    scores = plan.scores(source.place)
    chance_struck = 1.0 if source.shock is None else plan.portfolio.shocks[source.shock].chance
    totals = [np.zeros((event.part_count, 1))]
    of_outcome = np.zeros(len(scores), dtype=np.intp)
    for rows, more, larger in _regimes(plan, source):
        table = table_under(more, larger)
        is_smooth = isinstance(table, Quantiles) and not table.is_discrete
        bins = plan.bins if is_smooth else plan.fine_bins
        stretches = bins.stretches(bins.holding(scores)[rows], plan.probabilities[rows], plan.rarest)
        stretches = replace(stretches, edges=stretches.edges * chance_struck)
        of_outcome[rows] = stretches.of_outcome + sum(each.shape[1] for each in totals)
        if isinstance(table, Quantiles):
            totals.append(table.mean_between(stretches.edges))
        else:
            totals.append(table.read(stretches))
    joined = np.maximum(np.hstack(totals), 0)
    return Reading(joined, of_outcome.astype(np.min_scalar_type(joined.shape[1])))


def _exact_table(frequency: Frequency, event: Event, rarest: float, only_net_matters: bool) -> Quantiles | None:
    """The source's annual totals, if one total decides all the parts."""
    one_loss = event.table_to(rarest / max(frequency.expected, 1))
    if not frequency.sf(1):
        return one_loss.with_chance(frequency.expected)
    if frequency.expected > MOST_LOSSES:
        return None
    means = one_loss.means
    deciding = one_loss.mapped(lambda parts: parts[:1])
    if not _are_in_proportion(one_loss):
        if not only_net_matters:
            return None
        shares = np.array([1, *(-policy.share for policy in event.cover.layers)])
        deciding = one_loss.mapped(lambda parts: np.einsum("p,pk->k", shares, parts)[None])
    proportions = means[:, None] / (deciding.means[0] or 1)
    return annual_total([Compound(frequency, deciding)]).mapped(lambda total: proportions * total)


def _are_in_proportion(loss: Quantiles) -> bool:
    """Whether each part is a fixed share of the first, in a loss of any size."""
    gross, *others = loss.high
    shares = loss.means[1:] / (loss.means[0] or 1)
    return all(np.allclose(part, share * gross, 1e-9, 0) for part, share in zip(others, shares))


def _regimes(plan: SamplingPlan, source: LossSource) -> Iterator[_Regime]:
    """A shock's leave out the outcomes that it does not strike."""
    if not (source.surges or source.failing or source.shock is not None):
        yield _Regime(slice(None))
        return
    # A control may avert a shock in some of the outcomes that the plan has it strike.
    surging = [plan.positions[each.shock] < each.likelihood for each in source.surges]
    struck = [plan.struck[each.shock] for each in source.surges]
    regimes = [np.arange(plan.draws.size)]
    if source.shock is not None:
        regimes = [np.flatnonzero(plan.struck[source.shock])]
    for flags in (*struck, *surging, *(plan.failed[name] for name in source.failing)):
        halves = (half for rows in regimes for half in (rows[flags[rows]], rows[~flags[rows]]))
        regimes = [rows for rows in halves if len(rows)]
    for rows in filter(len, regimes):
        active = [surge for surge, flags in zip(source.surges, surging) if flags[rows[0]]]
        more = math.prod(surge.frequency_factor for surge in active)
        larger = math.prod(surge.severity_factor for surge in active)
        yield _Regime(rows, more, larger)
