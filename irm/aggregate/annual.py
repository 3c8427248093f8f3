"""A sample of annual totals, drawn largest loss first.

1. The year's largest loss is stratified: year i of n takes the i-th n-th of its distribution, and
   the worst strata take their exact conditional means.
2. The next few losses follow from it, each smaller than the last.
3. The sum of all the rest is one draw with its exact conditional mean, variance and skewness, so
   the cost does not grow with the number of losses.

The sample is conditional on at least one loss, which keeps a rare source as precise as any.
"""

import math
from dataclasses import dataclass

import numpy as np

from irm.aggregate.draws import Draws
from irm.aggregate.events import Event
from irm.aggregate.remainder import remainder
from irm.base.arrays import Floats, quick_order
from irm.distributions import Frequency

EXACT_STRATA = 200
MOST_EXPLICIT = 24
_FINE_STRATA = 8
_MOST_EXPLICIT_UNDER_ANNUAL_TERMS = 64
_NEGLIGIBLE = 1e-9
_SELDOM = 1e-4


@dataclass(frozen=True, eq=False)
class AnnualSample:
    """Each part's total in years with a loss, shape (parts, draws), worst first in each panel."""

    totals: Floats
    frequency: Frequency
    event: Event

    def dealt(self, sample: Floats, edges: Floats, chance: float) -> Floats:
        """Deal one panel or block of `totals` out to outcomes, which may be finer than strata.

        Within a stratum, the total varies as the year's largest loss does.
        """
        dealt = deal_out(sample, edges, chance)
        years = sample.shape[-1]
        places = edges * (years / chance)
        count = int(np.searchsorted(places, min(_FINE_STRATA, years // 8), side="right")) - 1
        if count < 1 or places[1] > 0.9:
            return dealt
        places = places[: count + 1]
        strata = np.arange(math.ceil(places[-1]) + 1.0)
        by_stratum = self._mean_largest(strata / years)
        finer = self._mean_largest(places / years) - deal_out(by_stratum, places / strata[-1], 1.0)
        finer[np.abs(finer) <= 1e-9 * by_stratum[:, :1]] = 0  # so that ties stay ties
        dealt[..., :count] += np.expand_dims(finer, tuple(range(1, dealt.ndim - 1)))
        return np.maximum(dealt, 0, out=dealt)

    def _mean_largest(self, chances: Floats) -> Floats:
        return self.event.mean_between(self.frequency.largest(self.frequency.sf(0) * chances))


def annual_sample(frequency: Frequency, event: Event, draws: Draws) -> AnnualSample:
    """Draw a source's annual totals, given that the year has a loss."""
    chance_of_loss = frequency.sf(0)
    explicit_count = _explicit_count(frequency, event)
    largest_rarity = frequency.largest(chance_of_loss * draws.strata)
    totals = np.array(event.parts(largest_rarity))
    _average_worst_strata(totals, frequency, event, draws)

    gaps = [draws.gap(number) for number in range(explicit_count - 1)]
    arrivals = frequency.following(largest_rarity, gaps, draws.gamma)
    for rarity in arrivals.rarities:
        _add_losses(totals, event, rarity)
    if len(event.hits) == 1 and frequency.sf(explicit_count) > _NEGLIGIBLE * chance_of_loss:
        is_linear = frequency.scaled(event.beyond_first_term).sf(explicit_count) <= _SELDOM
        totals += remainder(event, arrivals, draws, is_linear=is_linear)
        np.maximum(totals, 0, out=totals)
    _sort_worst_first(totals, draws)
    return AnnualSample(totals, frequency, event)


def _add_losses(totals: Floats, event: Event, rarity: Floats) -> None:
    """In place. A year whose rarity is 1 or more has no such loss."""
    happens = rarity < 1
    if np.count_nonzero(happens) < len(happens) / 2:
        years = np.flatnonzero(happens)
        for total, part in zip(totals, event.parts(rarity[years])):
            total[years] += part
        return
    for total, part in zip(totals, event.parts(rarity)):
        part *= happens
        total += part


def _average_worst_strata(
    largest: Floats, frequency: Frequency, event: Event, draws: Draws
) -> None:
    """In place, give the worst strata of the largest loss their means and not their midpoints."""
    chance_of_loss = frequency.sf(0)
    for block in draws.blocks(largest):
        years = block.shape[-1]
        strata = min(EXACT_STRATA, years // 8)
        rarities = frequency.largest(chance_of_loss * np.arange(strata + 1) / years)
        block[..., :strata] = event.mean_between(rarities)[:, None]


def _sort_worst_first(totals: Floats, draws: Draws) -> None:
    """In place, each panel by its first part."""
    for block in draws.blocks(totals):
        if len(totals) == 1:
            block[:] = np.sort(block)[..., ::-1]
        else:
            for panel, order in enumerate(quick_order(-block[0])):
                block[:, panel] = block[:, panel].take(order, axis=1)


def _explicit_count(frequency: Frequency, event: Event) -> int:
    """How many losses to draw one by one.

    Steps in a severity take more to smooth out. Where it is affordable, so does every loss that
    reaches a deductible or a limit, since a sum of such parts is far from normal.
    """
    if len(event.hits) > 1:
        most = MOST_EXPLICIT
    else:
        most = 16 if event.hits[0].size.discrete else 4
        has_annual_terms = any(policy.has_annual_terms for policy in event.cover.policies)
        affordable = _MOST_EXPLICIT_UNDER_ANNUAL_TERMS if has_annual_terms else MOST_EXPLICIT
        reaching = frequency.scaled(event.beyond_first_term)
        if reaching.expected < affordable:
            while most < affordable and reaching.sf(most) > _SELDOM * reaching.sf(0):
                most += 1
    negligible = _NEGLIGIBLE * frequency.sf(0)
    for count in range(1, most):
        if frequency.sf(count) <= negligible:
            return count
    return most


def deal_out(sample: Floats, edges: Floats, chance: float) -> Floats:
    """Deal a sample, sorted along its last axis, out to outcomes.

    Outcome i holds the probability from `edges[i]` to `edges[i + 1]`, worst first. The sample
    fills the first `chance` of probability, and the rest has no loss.
    """
    size = sample.shape[-1]
    places = edges * (size / chance)
    count = min(int(np.searchsorted(places, size)), len(edges) - 1)  # outcomes with any loss
    padded = np.concatenate([sample, np.zeros_like(sample[..., :1])], axis=-1)
    dealt = np.zeros((*sample.shape[:-1], len(edges) - 1))
    middles = np.minimum((places[1 : count + 1] + places[:count]) / 2, size)
    dealt[..., :count] = padded.take(middles.astype(np.intp), axis=-1)
    # The worst outcomes, and the one in which losses run out, take an average, not a middle value.
    for first, last in ((0, min(EXACT_STRATA, count - 1)), (count - 1, count)):
        _average_between(padded, places[first : last + 1], out=dealt[..., first:last])
    return dealt


def _average_between(padded: Floats, places: Floats, out: Floats) -> None:
    """Write the mean between successive fractional `places` of a sample that ends in a zero."""
    size = padded.shape[-1] - 1
    ends = np.minimum(places, size)
    whole = ends.astype(np.intp)
    widths = np.diff(places)
    running = np.cumsum(padded[..., whole[0] : whole[-1] + 1], axis=-1)[..., whole - whole[0]]
    sums = np.diff(running - (whole + 1 - ends) * padded[..., whole])
    last_inside = np.minimum(np.ceil(places[1:] - 1e-6) - 1, size).astype(np.intp)
    # Where all that it spans is equal, an outcome keeps that exact value, so ties stay ties.
    uneven = (padded[..., whole[:-1]] != padded[..., last_inside]) & (widths > 1e-6)
    np.divide(sums, widths, out=out, where=uneven)
