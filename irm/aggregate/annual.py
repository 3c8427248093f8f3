"""A sample of a source's years, for cover under which one total cannot tell who bears what.

1. The year's largest loss is stratified, and the strata crowd towards the rare end.
2. The next few losses follow from it, each smaller than the last.
3. The sum of all the rest is one draw with its exact conditional mean, variance and skewness, so
   the cost does not grow with the number of losses.

The sample is conditional on at least one loss, which keeps a rare source as precise as any.
"""

from dataclasses import dataclass

import numpy as np

from irm.aggregate.bins import Stretches
from irm.aggregate.draws import PANELS
from irm.aggregate.event_draws import EventDraws
from irm.aggregate.events import Event
from irm.aggregate.quantiles import Quantiles
from irm.aggregate.remainder import remainder
from irm.base.arrays import Floats, quick_order, sums_by
from irm.distributions import Frequency

MOST_EXPLICIT = 24
_MOST_EXPLICIT_UNDER_ANNUAL_TERMS = 64
_NEGLIGIBLE = 1e-9
_SELDOM = 1e-4
_BANDS = 6  # to each unit of log-odds
_WIDE = 0.002  # of its rarity


@dataclass(frozen=True, eq=False)
class AnnualSample:
    """Each part's total in some years, worst first. Table t has the chances from t to t + 1."""

    years: Quantiles
    chance_of_loss: float

    def read(self, stretches: Stretches) -> Floats:
        """Each part's total in each stretch, shape (parts, edges - 1).

        Neighbouring years are not alike in every part, so an average of them would hide how some
        vary. A stretch therefore takes the year at its middle. Only the few wide ones, and the one
        in which losses run out, take an average.
        """
        lower, upper = stretches.edges[:-1], stretches.edges[1:]
        tables = stretches.tables[1:]
        totals = self.years.at(tables + (np.minimum(lower, upper) + upper) / 2)
        is_wide = (lower < (1 - _WIDE) * upper) | (upper > self.chance_of_loss)
        is_wide &= lower < self.chance_of_loss
        bounding = np.flatnonzero(np.append(is_wide, False) | np.append(False, is_wide))
        means = self.years.mean_between(stretches.edges[bounding] + stretches.tables[bounding])
        kept = np.flatnonzero(is_wide[bounding[:-1]])
        for total, mean in zip(totals, means):
            total[bounding[kept]] = mean[kept]
        return totals


def annual_sample(frequency: Frequency, event: Event, draws: EventDraws) -> AnnualSample:
    """Draw a source's years."""
    chance_of_loss = frequency.sf(0)
    explicit_count = _explicit_count(frequency, event)
    largest_rarity = frequency.largest(chance_of_loss * draws.middles)
    totals = event.quick_parts(largest_rarity)
    _average_wide_strata(totals, frequency, event, draws)

    gaps = [draws.gap(number) for number in range(explicit_count - 1)]
    arrivals = frequency.following(largest_rarity, gaps, draws.gamma)
    if arrivals.rarities:
        _add_losses(totals, event, arrivals.rarities)
    if len(event.hits) == 1 and frequency.sf(explicit_count) > _NEGLIGIBLE * chance_of_loss:
        is_linear = frequency.scaled(event.beyond_first_term).sf(explicit_count) <= _SELDOM
        totals += remainder(event, arrivals, draws, is_linear=is_linear)
        np.maximum(totals, 0, out=totals)
    return AnnualSample(_worst_first(totals, draws, chance_of_loss), chance_of_loss)


def _add_losses(totals: Floats, event: Event, rarities: list[Floats]) -> None:
    """In place. A year whose rarity is 1 or more has no such loss."""
    years = [np.flatnonzero(rarity < 1) for rarity in rarities]
    losses = event.quick_parts(np.concatenate([x.take(own) for x, own in zip(rarities, years)]))
    year_of_loss = np.concatenate(years)
    for total, part in zip(totals, losses):
        total += sums_by(year_of_loss, part, len(total))


def _average_wide_strata(
    largest: Floats, frequency: Frequency, event: Event, draws: EventDraws
) -> None:
    """In place, give the worst strata of the largest loss their means and not their midpoints."""
    for block, edges in zip(draws.blocks(largest), draws.wide_edges):
        rarities = frequency.largest(frequency.sf(0) * edges)
        block[..., : len(edges) - 1] = event.table_to(rarities[1]).mean_between(rarities)[:, None]


def _worst_first(totals: Floats, draws: EventDraws, chance_of_loss: float) -> Quantiles:
    """Each table's years, and then one that stands for those with no loss."""
    no_loss = draws.size
    chances = np.append(draws.probabilities, 0.0)
    splits = _how_split(totals)
    by_table = []
    for gross, firsts in zip(draws.blocks(totals[0]), draws.blocks(np.arange(no_loss))):
        order = quick_order(-gross) + firsts[:, :1]
        if len(totals) > 1:
            reach = np.minimum(np.cumsum(chances.take(order), axis=1), 1 - 1e-9)
            bands = np.floor(_BANDS * np.log(reach / (1 - reach)))
            order = np.take_along_axis(order, quick_order(bands + splits.take(order)), axis=1)
        by_table.append(np.column_stack([order, np.full(len(order), no_loss)]))
    edges = [np.minimum(np.cumsum(chances.take(x), axis=1), 1) * chance_of_loss for x in by_table]
    for each in edges:
        each[:, -1] = 1
    edges[1] += 1 + np.arange(PANELS)[:, None]
    years = np.column_stack([totals, np.zeros(len(totals))]).take(np.append(*by_table), axis=1)
    return Quantiles(np.concatenate([[0.0], *(each.ravel() for each in edges)]), years, years)


def _how_split(totals: Floats) -> Floats:
    """From 0 to 1, and close for years whose gross loss is split alike among the other parts.

    Within a narrow band of the gross loss, years are put in this order. Every part then changes
    slowly from one year to the next, so it matters little which of them a stretch takes.
    """
    gross = np.maximum(totals[0], 1e-300)
    splits = np.zeros(len(gross))
    for part in totals[:0:-1]:
        splits = (splits + 6 * np.minimum(part / gross, 1)) / 8
    return splits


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
