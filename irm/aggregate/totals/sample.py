"""A table of sampled years, and how outcomes take their totals from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.aggregate.sampling.bins import Stretches
from irm.aggregate.sampling.draws import PANELS
from irm.aggregate.sampling.event_draws import EventDraws
from irm.aggregate.totals.quantiles import Quantiles
from irm.base.arrays import Flags, Floats, Integers, dot, quick_order

_BANDS = 256  # about, in the main table
_WIDEST_BAND = 0.05  # of the years that are worse
_WIDE = (0.004, 0.02)  # of a stretch's rarity, in a long run and in a short one or a panel
_LONG_RUN = 8192  # sampled years
_RARE = 0.01  # of the years with a loss


@dataclass(frozen=True, eq=False, kw_only=True)
class AnnualSample:
    """Each part's total in some years, worst first. Table t has the chances from t to t + 1."""

    years: Quantiles
    chance_of_loss: float
    wide: Floats
    """By table, the share of its rarity from which a stretch is wide."""
    rare: Integers
    """The years with a rare part, such as a claim on a high layer."""

    @classmethod
    def of(
        cls, totals: Floats, draws: EventDraws, name: str, chance: float, *, may_dilute: bool
    ) -> Self:
        """Arrange the `totals` of a named source's years with a loss, which have this `chance`.

        `may_dilute` if a rare claim is worth the same when it is spread over more years.
        """
        shares = np.minimum(totals[1:] / np.maximum(totals[0], 1e-300), 1)
        no_loss = draws.size  # the number of a last year in each table, which has none
        orders = [
            np.column_stack([order, np.full(len(order), no_loss)])
            for order in _worst_first(totals[0], shares, draws, name)
        ]
        chances = np.append(draws.probabilities, 0.0)
        edges = [np.minimum(np.cumsum(chances.take(x), axis=1), 1) * chance for x in orders]
        for each in edges:
            each[:, -1] = 1
        edges[1] += 1 + np.arange(PANELS)[:, None]
        order = np.append(*orders)
        years = np.column_stack([totals, np.zeros(len(totals))]).take(order, axis=1)
        # A rare source's years hold one loss each, so that neighbours are alike in every part.
        is_rare = (_has_rare_part(shares, draws) | (chance < _RARE)) & may_dilute
        return cls(
            years=Quantiles(np.append(0.0, np.append(*edges)), years, years),
            chance_of_loss=chance,
            wide=np.array([_WIDE[draws.rows < _LONG_RUN], *[_WIDE[1]] * PANELS]),
            rare=np.flatnonzero(np.append(is_rare, False).take(order)),
        )

    def read(self, stretches: Stretches) -> Floats:
        """Each part's total in each stretch, shape (parts, edges - 1).

        Neighbouring years are not alike in every part, so an average of them would hide how some
        vary. A stretch therefore takes the year at its middle, unless that would be hit or miss.
        """
        places = stretches.edges + stretches.tables
        totals = self.years.at((places[:-1] + places[1:]) / 2)
        is_averaged = self._is_wide(stretches) | self._holds_rare_year(places)
        bounding = np.flatnonzero(np.append(is_averaged, False) | np.append(False, is_averaged))
        kept = np.flatnonzero(is_averaged[bounding[:-1]])
        for total, means in zip(totals, self.years.mean_between(places[bounding])):
            total[bounding[kept]] = means[kept]
        return totals

    def _is_wide(self, stretches: Stretches) -> Flags:
        """The first few stretches, and the one in which losses run out."""
        lower, upper = stretches.edges[:-1], stretches.edges[1:]
        is_wide = upper - lower > self.wide.take(stretches.tables[1:]) * upper
        is_wide |= upper > self.chance_of_loss
        return np.asarray(is_wide & (lower < self.chance_of_loss))

    def _holds_rare_year(self, places: Floats) -> Flags:
        firsts = np.searchsorted(places[1:], self.years.edges[self.rare])
        ends = np.searchsorted(places[1:], self.years.edges[self.rare + 1]) + 1
        size = len(places) + 1
        changes = np.bincount(firsts, minlength=size) - np.bincount(ends, minlength=size)
        return np.asarray(np.cumsum(changes)[:-2] > 0)


def _worst_first(gross: Floats, shares: Floats, draws: EventDraws, name: str) -> list[Integers]:
    """The order of the years in the main table and in the panels, each of shape (tables, years).

    Within a narrow band of the gross loss, years go by the `shares` of it that the other parts
    have. Every part then changes slowly, so it matters little which year a stretch takes. Each
    source has bands of its own, or a strong copula would link their shares.
    """
    splits = np.zeros(len(gross))
    for share in shares[::-1]:
        splits = (splits + 6 * share) / 8
    rng = draws.generator(f"bands {name}")
    orders = []
    for block, numbers in zip(draws.blocks(gross), draws.blocks(np.arange(draws.size))):
        order = quick_order(-block) + numbers[:, :1]
        if len(shares):
            bands = _bands(len(order), order.shape[1], draws.rows / _BANDS, rng)
            in_band = np.abs(bands % 2 * 0.9 - splits.take(order))  # up one band, and down the next
            order = np.take_along_axis(order, quick_order(bands + in_band), axis=1)
        orders.append(order)
    return orders


def _bands(tables: int, years: int, width: float, rng: np.random.Generator) -> Integers:
    """The band of each year, worst first, shape (tables, years). Their widths vary at random."""
    widths = np.clip(_WIDEST_BAND * np.arange(years), 1, width)
    places = np.cumsum(np.tile(1 / widths, tables))
    ends = np.cumsum(rng.uniform(0.4, 1.6, int(2.5 * places[-1])))
    counts = np.diff(np.searchsorted(places, ends), prepend=0, append=len(places))
    return np.repeat(np.arange(len(counts)), counts).reshape(tables, years)


def _has_rare_part(shares: Floats, draws: EventDraws) -> Flags:
    """The years in which a part that is nearly always nothing, or the whole, is otherwise."""
    main = draws.tables[0]
    found = np.zeros(draws.size, dtype=bool)
    for share in shares:
        for is_unusual in (share > 1e-9, share < 1 - 1e-9):
            if dot(draws.probabilities[main], is_unusual[main]) < _RARE:
                found |= is_unusual
    return found
