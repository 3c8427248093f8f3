"""A sample of a source's years, for cover under which one total cannot tell who bears what.

1. The year's largest loss is stratified, and the strata crowd towards the rare end.
2. The next few losses follow from it, each smaller than the last.
3. The sum of all the rest is one draw with its exact conditional mean, variance and skewness, so
   the cost does not grow with the number of losses.

The sample is conditional on at least one loss, which keeps a rare source as precise as any.
"""

import numpy as np

from irm.aggregate.sampling.event_draws import EventDraws
from irm.aggregate.totals.events import Event
from irm.aggregate.totals.remainder import remainder
from irm.aggregate.totals.sample import AnnualSample
from irm.base.arrays import Floats
from irm.distributions import Frequency

MOST_EXPLICIT = 24
_MOST_EXPLICIT_UNDER_ANNUAL_TERMS = 64
_NEGLIGIBLE = 1e-9
_SELDOM = 1e-4


def annual_sample(frequency: Frequency, event: Event, draws: EventDraws) -> AnnualSample:
    """Draw a source's years."""
    chance_of_loss = frequency.sf(0)
    explicit_count = _explicit_count(frequency, event)
    largest_rarity = frequency.largest(chance_of_loss * draws.middles)
    totals = event.quick_parts(largest_rarity)
    _average_wide_strata(totals, frequency, event, draws)

    gaps = [draws.gap(number) for number in range(explicit_count - 1)]
    arrivals = frequency.following(largest_rarity, gaps, draws.gamma)
    for rarity in arrivals.rarities:
        _add_losses(totals, event, rarity)
    if len(event.hits) == 1 and frequency.sf(explicit_count) > _NEGLIGIBLE * chance_of_loss:
        is_linear = frequency.scaled(event.beyond_first_term).sf(explicit_count) <= _SELDOM
        totals += remainder(event, arrivals, draws, is_linear=is_linear)
        np.maximum(totals, 0, out=totals)
    name = repr([hit.key for hit in event.hits])
    may_dilute = not any(policy.annual_deductible for policy in event.cover.layers)
    return AnnualSample.of(totals, draws, name, chance_of_loss, may_dilute=may_dilute)


def _add_losses(totals: Floats, event: Event, rarity: Floats) -> None:
    """In place. A year whose rarity is 1 or more has no such loss."""
    years = np.flatnonzero(rarity < 1)
    for total, part in zip(totals, event.quick_parts(rarity.take(years))):
        total[years] += part


def _average_wide_strata(
    largest: Floats, frequency: Frequency, event: Event, draws: EventDraws
) -> None:
    """In place, give the worst strata of the largest loss their means and not their midpoints."""
    for block, edges in zip(draws.blocks(largest), draws.wide_edges):
        rarities = frequency.largest(frequency.sf(0) * edges)
        block[..., : len(edges) - 1] = event.table_to(rarities[1]).mean_between(rarities)[:, None]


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
