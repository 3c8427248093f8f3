"""How much of a unit's losses of each size come from some causes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, ratio, sums_by
from irm.fit.experience import Experience

_IN_TOP_BAND = 6  # losses, which speak for all that is larger
_ENOUGH_TO_STAND_ALONE = 8  # losses of the causes


@dataclass(frozen=True, eq=False)
class CauseShares:
    """Shares of one event type's losses, by band of size. Each band is twice the one below."""

    lower_ends: Floats
    """Ascending from zero, shape (bands,)."""
    shares: Floats
    """Shape (groups of causes, units, bands). Over the groups they add up to 1 at most."""


def cause_shares(losses: Experience, groups: Sequence[Collection[str]]) -> CauseShares:
    """The share of each group of causes. No cause may be in two groups."""
    largest_first = np.sort(losses.amount)[::-1]
    top = largest_first[:_IN_TOP_BAND][-1] * (1 - 1e-9)
    halvings = np.arange(
        int(np.log2(top / largest_first[-1]) + 1) if top > largest_first[-1] else 0
    )
    lower_ends = np.append(0.0, top / 2.0 ** halvings[::-1])
    band = np.searchsorted(lower_ends, losses.amount, side="right") - 1
    # A band with no loss joins the one below it.
    used, band = np.unique(band, return_inverse=True)
    lower_ends = np.append(0.0, lower_ends[used[1:]])
    shares = np.array([_shares(losses, band, losses.caused_by(each)) for each in groups])
    return CauseShares(lower_ends, shares / np.maximum(shares.sum(axis=0), 1.0))


def _shares(losses: Experience, band: Integers, is_caused: Flags) -> Floats:
    """Shape (units, bands): the unit's own share of the money, weighed against all the units'.

    Causes with few losses are drawn toward the same share of every size, as an average claim has.
    """
    shape = len(losses.units), int(band.max()) + 1

    def table(values: Floats) -> Floats:
        return sums_by(losses.unit * shape[1] + band, values, shape[0] * shape[1]).reshape(shape)

    counts = table(np.ones(len(band)))
    money = table(losses.amount)
    caused_counts = table(is_caused.astype(float))
    caused_money = table(losses.amount * is_caused)
    in_line = caused_money.sum(axis=0) / money.sum(axis=0)
    by_number = caused_counts.sum(axis=0) / counts.sum(axis=0)
    correlation = _within_unit_correlation(counts, caused_counts, by_number)

    def credibility(count: Floats) -> Floats:
        return ratio(count * correlation, count * correlation + 1 - correlation)

    is_mixed = (by_number > 0) & (by_number < 1)
    seen = (counts * is_mixed).sum(axis=1)
    excess = ratio((caused_counts - counts * by_number).sum(axis=1), seen) * credibility(seen)
    expected = np.clip(in_line + excess[:, None] * is_mixed, 0, 1)
    own = credibility(counts)
    shares = own * ratio(caused_money, money) + (1 - own) * expected
    weight = min(is_caused.sum() / _ENOUGH_TO_STAND_ALONE, 1.0)
    average = np.clip(is_caused.mean() + excess, 0, 1)
    return np.asarray(weight * shares + (1 - weight) * average[:, None])


def _within_unit_correlation(counts: Floats, caused: Floats, shares: Floats) -> float:
    """How alike in cause one unit's losses in a band are, beyond chance: from 0 to 1.

    It is the moment estimate from Pearson's statistic, as for a beta-binomial.
    """
    is_mixed = (shares > 0) & (shares < 1)
    counts, caused, shares = counts[:, is_mixed], caused[:, is_mixed], shares[is_mixed]
    pearson = ratio((caused - counts * shares) ** 2, counts * shares * (1 - shares)).sum()
    freedom = (np.count_nonzero(counts, axis=0) - 1).sum()
    if_alike = (counts.sum(axis=0) - (counts**2).sum(axis=0) / counts.sum(axis=0)).sum() - freedom
    return float(np.clip((pearson - freedom) / if_alike, 0, 1)) if if_alike > 1e-9 else 0.0
