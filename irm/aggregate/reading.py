"""One block of work: a source's table of annual totals, read in every outcome."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import compress

import numpy as np

from irm.aggregate.regimes import placing
from irm.aggregate.sampling.plan import SamplingPlan
from irm.aggregate.sources import LossSource, ScaledSource
from irm.aggregate.totals.annual import annual_sample
from irm.aggregate.totals.convolution import MOST_LOSSES, Compound, annual_total
from irm.aggregate.totals.events import Event
from irm.aggregate.totals.quantiles import Quantiles
from irm.aggregate.totals.sample import AnnualSample
from irm.base.arrays import Floats, Integers
from irm.cover.books import Book, Recoveries
from irm.distributions import Frequency


@dataclass(frozen=True, eq=False)
class Reading:
    """The totals that a source takes, and which of them each outcome has."""

    totals: Floats
    """Of each part of its event, shape (parts, totals)."""
    of_outcome: Integers
    table: Quantiles | None
    """The distribution of its annual total, if that is exact and its event has but one part."""

    @property
    def nbytes(self) -> int:
        of_table = 3 * self.table.edges.nbytes if self.table else 0
        return self.totals.nbytes + self.of_outcome.nbytes + of_table

    def books(self, scaled: ScaledSource) -> list[Book]:
        """A book for each hit, through all the outcomes."""
        places = self.of_outcome.astype(np.intp)
        books = scaled.source.event.books(self.totals * scaled.factor)
        return [book.mapped(lambda totals: totals.take(places)) for book in books]


def read(plan: SamplingPlan, source: LossSource) -> Reading:
    """Make the source's table, and one for each set of its surges, and read them."""
    # A copy, so that the tables an event builds are not kept alive by the cache of results.
    event = replace(source.event)

    @cache
    def table_under(more: float, larger: float) -> Quantiles | AnnualSample:
        hits = tuple(replace(hit, size=hit.size.surged(larger)) for hit in event.hits)
        surged = event if larger == 1 else replace(event, hits=hits)
        frequency = source.frequency.scaled(more)
        exact = _exact_table(frequency, surged, plan.rarest, source.only_net_matters)
        return exact or annual_sample(frequency, surged, plan.event_draws)

    usual = table_under(1, 1)
    exact = usual if isinstance(usual, Quantiles) else None
    placed = placing(plan, source, fine=exact is None or exact.is_discrete)
    totals: list[Floats] = [np.zeros((event.part_count, 1))]
    for surging, stretches in placed.regimes:
        surges = list(compress(source.surges, surging))
        more = math.prod(surge.frequency_factor for surge in surges)
        table = table_under(more, math.prod(surge.severity_factor for surge in surges))
        if isinstance(table, Quantiles):
            totals.append(table.mean_between(stretches.edges))
        else:
            totals.append(table.read(stretches))
    joined = np.hstack(totals)
    np.maximum(joined, 0, out=joined)
    return Reading(
        joined, placed.of_outcome, replace(exact) if exact and len(joined) == 1 else None
    )


def _exact_table(
    frequency: Frequency, event: Event, rarest: float, only_net_matters: bool
) -> Quantiles | None:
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
        deciding = one_loss.mapped(partial(_net, event))
    proportions = means[:, None] / (deciding.means[0] or 1)
    return annual_total([Compound(frequency, deciding)]).mapped(lambda total: proportions * total)


def _net(event: Event, parts: Floats) -> Floats:
    """What layers with no annual terms leave of a single hit, shape (1, losses)."""
    (book,) = event.books(parts)
    return Recoveries([book], event.cover).net(book)[None]


def _are_in_proportion(loss: Quantiles) -> bool:
    """Whether each part is a fixed share of the first, in a loss of any size."""
    gross, *others = loss.high
    shares = loss.means[1:] / (loss.means[0] or 1)
    return all(np.allclose(part, share * gross, 1e-9, 0) for part, share in zip(others, shares))
