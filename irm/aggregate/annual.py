"""A sample of annual totals, drawn largest loss first.

1. The year's largest loss is stratified: year i of n takes the i-th n-th of its distribution, and
   the worst strata take their exact conditional means.
2. The next few losses follow from it, each smaller than the last.
3. The sum of all the rest is one draw with its exact conditional mean, variance and skewness, so
   the cost does not grow with the number of losses.

The sample is conditional on at least one loss, which keeps a rare source as precise as any.
"""

import numpy as np

from irm.aggregate.draws import Draws
from irm.aggregate.events import Event
from irm.aggregate.remainder import remainder
from irm.base.arrays import Floats
from irm.distributions import Frequency

EXACT_STRATA = 200
MOST_EXPLICIT = 24
_NEGLIGIBLE = 1e-9


def annual_totals(frequency: Frequency, event: Event, draws: Draws) -> Floats:
    """Each part's total in years with a loss, shape (parts, draws), worst first in each panel."""
    chance, depth = frequency.sf(0), _depth(frequency, event)
    first = frequency.largest(chance * draws.strata)
    totals = np.array(event.parts(first))
    for block in draws.blocks(totals):
        size = block.shape[-1]
        count = min(EXACT_STRATA, size // 8)
        rarities = frequency.largest(chance * np.arange(count + 1) / size)
        block[..., :count] = event.mean_between(rarities)[:, None]
    arrivals = frequency.following(first, [draws.gap(k) for k in range(depth - 1)], draws.gamma)
    for rarity in arrivals.rarities:
        happens = rarity < 1
        for total, part in zip(totals, event.parts(rarity)):
            part *= happens
            total += part
    if len(event.hits) == 1 and frequency.sf(depth) > _NEGLIGIBLE * chance:
        totals += remainder(event, arrivals, draws)
        np.maximum(totals, 0, out=totals)
    for block in draws.blocks(totals):
        if len(totals) == 1:
            block[:] = np.sort(block)[..., ::-1]
        else:
            block[:] = np.take_along_axis(block, np.argsort(-block[:1], kind="stable"), axis=-1)
    return totals


def _depth(frequency: Frequency, event: Event) -> int:
    """How many losses to draw one by one. Steps in a severity take more to smooth out."""
    most = 16 if event.hits[0].size.discrete else 4
    if len(event.hits) > 1:
        most = MOST_EXPLICIT
    rare = _NEGLIGIBLE * frequency.sf(0)
    return next((count for count in range(1, most) if frequency.sf(count) <= rare), most)


def spread(sample: Floats, edges: Floats, chance: float) -> Floats:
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
        ends = np.minimum(places[first : last + 1], size)
        whole, widths = ends.astype(np.intp), np.diff(places[first : last + 1])
        running = np.cumsum(padded[..., whole[0] : whole[-1] + 1], axis=-1)[..., whole - whole[0]]
        sums = np.diff(running - (whole + 1 - ends) * padded[..., whole])
        inner = np.minimum(np.ceil(places[first + 1 : last + 1] - 1e-6) - 1, size).astype(np.intp)
        # Where all that it spans is equal, an outcome keeps that exact value, so ties stay ties.
        uneven = (padded[..., whole[:-1]] != padded[..., inner]) & (widths > 1e-6)
        np.divide(sums, widths, out=dealt[..., first:last], where=uneven)
    return dealt
