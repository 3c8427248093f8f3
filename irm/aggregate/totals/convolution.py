"""The distribution of a year's total of independent losses, by the fast Fourier transform.

One grid cannot resolve both the usual years and the rare ones. So the total is found on ever
coarser grids, each taking over where the last one ends. Further out a bad year is one large loss
on top of an ordinary year, and the table goes on as that loss does.
"""

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from irm.aggregate.fft import TILT, share_out
from irm.aggregate.totals.quantiles import Quantiles
from irm.base.arrays import Floats, dot
from irm.distributions import Frequency
from irm.distributions.frequency import Complex
from irm.distributions.loss_size import common_step
from irm.outcomes import Amounts

MOST_LOSSES = 500_000
"""A year. With more, the transform of a total so far from zero would underflow."""
_POINTS = 2048
_COARSER = 16
_TRUSTED = 0.7  # of a grid; what wraps round it spoils the rest
_DEVIATIONS_BELOW = 9  # no year is further below the mean
_MARGIN = 32  # points below zero
_RAREST = 1e-8  # of the years with a loss; beyond this, rounding shows
_FEWEST_LOSSES = 1e-4  # a year; with fewer, rounding would show at once
_NEGLIGIBLE_VARIANCE = 1e-4
_SMALL_STEPS = 8
_ATOM = 3  # times its neighbours' chance
_MOST_LISTED = 60_000  # pairs of amounts in one sum
_MOST_LISTED_LOSSES = 20  # a year
_UNLISTED = 1e-14  # of the years with a loss
_NOTHING = Amounts(np.zeros(1), np.ones(1))

_DAMPING = np.exp(-TILT * np.arange(_POINTS) / _POINTS)
_LOG_Z = -(TILT + 2j * np.pi * np.arange(_POINTS // 2 + 1)) / _POINTS
_Z = np.exp(_LOG_Z)
_SECOND_DIFFERENCE = np.cosh(_LOG_Z) - 1


@dataclass(frozen=True, eq=False)
class Compound:
    """A number of losses, and a table of one part that gives the amount of each."""

    frequency: Frequency
    loss: Quantiles

    @cached_property
    def amounts(self) -> Floats:
        """The mean of each piece of the table."""
        return np.asarray(self.loss.middles[0])

    def moments(self, cap: float) -> tuple[float, float]:
        """The mean and variance of the year's total, were no loss above `cap`."""
        amounts = np.minimum(self.amounts, cap)
        first = dot(self.loss.chances, amounts)
        second = dot(self.loss.chances, amounts * amounts)
        count = self.frequency
        variance = count.expected * (second - first**2) + count.variance * first**2
        return count.expected * first, max(variance, 0.0)

    def on_grid(self, step: float) -> tuple[Floats, Floats]:
        """The amounts of one loss that are on a grid of this step, and their chances.

        A piece of the table is cut as finely as the grid.
        """
        high, low = self.loss.high[0], self.loss.low[0]
        inside = np.flatnonzero(np.minimum(low, high) < step * _POINTS)
        widths = (high - low)[inside]
        cuts = np.minimum(np.abs(widths) / step, _POINTS).astype(np.intp) + 1
        within = np.arange(cuts.sum()) - np.repeat(np.cumsum(cuts) - cuts - 0.5, cuts)
        amounts = np.repeat(low[inside], cuts) + within * np.repeat(widths / cuts, cuts)
        chances = np.repeat(self.loss.chances[inside] / cuts, cuts)
        return amounts, chances


class _Pieces(NamedTuple):
    """Part of a table, from the least amount up."""

    low: Floats
    high: Floats
    beyond: Floats
    """The chance of a total beyond each piece."""


def annual_total(compounds: Sequence[Compound]) -> Quantiles:
    """The table of the sum of independent compounds, with one part. Its mean is exact."""
    compounds = [each for each in compounds if each.frequency.expected and each.loss.means[0] > 0]
    count = sum(each.frequency.expected for each in compounds)
    if not count:
        return Quantiles(np.arange(2.0), np.zeros((1, 1)), np.zeros((1, 1)))
    if len(compounds) == 1 and not compounds[0].frequency.sf(1):
        return compounds[0].loss.largest_first().with_chance(count)
    if listed := _listed(compounds):
        return listed
    if count < _FEWEST_LOSSES / 2:
        more = _FEWEST_LOSSES / count
        commoner = [Compound(each.frequency.scaled(more), each.loss) for each in compounds]
        return annual_total(commoner).with_chance(1 / more)
    mean = sum(each.frequency.expected * float(each.loss.means[0]) for each in compounds)
    return _Total(compounds).table().with_mean(mean)


def _listed(compounds: Sequence[Compound]) -> Quantiles | None:
    """Every possible total, if losses take listed amounts and the totals are few."""
    if any(x.frequency.expected > _MOST_LISTED_LOSSES or not x.loss.is_discrete for x in compounds):
        return None
    year = _NOTHING
    for each in compounds:
        one_loss = Amounts.merged(each.amounts, each.loss.chances)
        sums = [_NOTHING]
        while each.frequency.sf(len(sums) - 1) > _UNLISTED * each.frequency.sf(0):
            if len(sums[-1].values) * len(one_loss.values) > _MOST_LISTED:
                return None
            sums.append(_plus(sums[-1], one_loss))
        by_count = -np.diff([1, *map(each.frequency.sf, range(len(sums)))])
        chances = [chance * x.probabilities for chance, x in zip(by_count, sums)]
        own = Amounts.merged(np.concatenate([x.values for x in sums]), np.concatenate(chances))
        if len(year.values) * len(own.values) > _MOST_LISTED:
            return None
        year = _plus(year, own)
    totals = year.values[None]
    return Quantiles(np.append(0.0, np.cumsum(year.probabilities)), totals, totals)


def _plus(first: Amounts, second: Amounts) -> Amounts:
    chances = np.outer(first.probabilities, second.probabilities)
    return Amounts.merged(np.add.outer(first.values, second.values).ravel(), chances.ravel())


class _Total:
    """The sum of some compounds, none of which is always zero."""

    def __init__(self, compounds: Sequence[Compound]) -> None:
        self._compounds = compounds
        self._chance_of_loss = 1 - math.prod(1 - each.frequency.sf(0) for each in compounds)
        # All the losses together, largest first, with how many of each a year has on average.
        amounts = np.concatenate([each.amounts for each in compounds])
        order = np.argsort(-amounts, kind="stable")
        order = order[amounts[order] > 0]
        rates = np.concatenate([x.frequency.expected * x.loss.chances for x in compounds])
        self._rates = rates[order]
        self._reach = np.cumsum(self._rates)
        self._high = np.concatenate([each.loss.high[0] for each in compounds])[order]
        self._low = np.concatenate([each.loss.low[0] for each in compounds])[order]
        usual_largest = float(amounts[order[np.searchsorted(self._reach, self._usual_rate)]])
        self._usual_mean, self._usual_variance = self._moments(usual_largest)
        deviation = math.sqrt(self._usual_variance)
        self._least = max(self._usual_mean - _DEVIATIONS_BELOW * deviation, 0)
        most = self._usual_mean + _DEVIATIONS_BELOW * deviation + 6 * usual_largest
        self._first_step = (most - self._least) / (_TRUSTED * _POINTS)

    @property
    def _usual_rate(self) -> float:
        return min(float(self._reach[-1]) / 2, 1.0)

    def _moments(self, cap: float) -> tuple[float, float]:
        means, variances = zip(*(each.moments(cap) for each in self._compounds))
        return sum(means), sum(variances)

    @cached_property
    def _atom(self) -> float:
        """An amount that the grid should hold exactly, such as a limit; zero if there is none."""
        is_atom = np.abs(self._high - self._low) <= 1e-9 * self._high
        is_atom &= self._reach > _RAREST * self._chance_of_loss
        if not is_atom.any():
            return 0.0
        amounts = self._high[is_atom]
        return common_step(amounts) or float(amounts[self._rates[is_atom].argmax()])

    def table(self) -> Quantiles:
        found: list[_Pieces] = []
        step = self._first_step
        end = -math.inf
        while not found or not self._is_one_loss_beyond(end, float(found[-1].beyond[-1])):
            if self._atom > step:
                step = self._atom / math.ceil(self._atom / step)
            found.append(self._on_grid(step, end))
            end = float(found[-1].high[-1])
            step *= _COARSER
        found.append(self._largest_losses(end, float(found[-1].beyond[-1])))
        low, high, beyond = (np.concatenate(each)[::-1] for each in zip(*found))
        edges = np.append(np.maximum.accumulate(np.clip(beyond, 0, 1)), 1.0)
        kept = np.flatnonzero(np.diff(edges) > 0)
        return Quantiles(np.append(edges[kept], 1.0), high[None, kept], low[None, kept])

    def _is_one_loss_beyond(self, total: float, chance: float) -> bool:
        """Whether years past this `total`, which have this `chance`, are made by one loss."""
        if chance <= _RAREST * self._chance_of_loss:
            return True
        mean, variance = self._moments(total)
        return total > mean and variance < _NEGLIGIBLE_VARIANCE * (total - mean) ** 2

    def _rest_of_year(self, cap: float) -> float:
        """At most what a year's other losses cost on average, given one that is large."""
        means = [each.moments(cap)[0] for each in self._compounds]
        counts = [each.frequency for each in self._compounds]
        clustering = ((x.variance - x.expected) / x.expected**2 for x in counts)
        return sum(means) + max(0, *map(operator.mul, means, clustering))

    def _on_grid(self, step: float, end: float) -> _Pieces:
        """The pieces beyond `end` that a grid of this step resolves."""
        first = math.floor(self._least / step) - _MARGIN
        chances = self._chances(step, first, max(end - self._usual_mean, 0))
        beyond = 1 - np.cumsum(chances)
        totals = step * (first + np.arange(len(chances)))
        is_atom = (totals <= 0) | (chances > _ATOM * np.convolve(chances, [1, 0, 1], "same"))
        half = np.where(is_atom, 0, step / 2)
        start = int(np.searchsorted(totals + half, end, side="right"))
        is_rare = beyond[start:] <= _RAREST * self._chance_of_loss
        stop = start + int(is_rare.argmax()) + 1 if is_rare.any() else len(totals)
        low = np.maximum(totals - half, max(end, 0))
        pieces = low, np.maximum(totals + half, 0), np.maximum(beyond, 0)
        return _Pieces(*(each[start:stop] for each in pieces))

    def _chances(self, step: float, first: int, distance: float) -> Floats:
        """The chance of each multiple of `step` from the `first`, as far as the grid is trusted.

        Sharing small losses between grid points adds variance. That is taken out again where it
        matters, beside the usual variance or the `distance` from the mean at which reading starts.
        """
        tolerated = _NEGLIGIBLE_VARIANCE * max(self._usual_variance, distance**2) / step**2
        transform = np.exp(-first * _LOG_Z)
        for each in self._compounds:
            amounts, chances = each.on_grid(step)
            one_loss = np.fft.rfft(share_out(amounts, chances, step, _POINTS) * _DAMPING)
            added_variance, blur = _blur(amounts / step, chances)
            if each.frequency.expected * added_variance > tolerated / len(self._compounds):
                one_loss -= added_variance * blur
            transform *= each.frequency.pgf(one_loss)
        return (np.fft.irfft(transform, _POINTS) / _DAMPING)[: int(_TRUSTED * _POINTS)]

    def _largest_losses(self, end: float, chance: float) -> _Pieces:
        """The losses that are rarer than `chance`, each raised to continue from `end`."""
        last = min(int(np.searchsorted(self._reach, chance)), len(self._reach) - 1)
        beyond = np.append(0.0, self._reach[:last])
        low = self._low[: last + 1].copy()
        share = min((chance - beyond[-1]) / self._rates[last], 1)
        low[-1] = self._high[last] - share * (self._high[last] - low[-1])
        rest = max(end - low[-1], 0)
        if chance > _RAREST * self._chance_of_loss:  # `end` may lie in a gap between two sizes
            rest = min(rest, self._rest_of_year(end))
        return _Pieces((low + rest)[::-1], (self._high[: last + 1] + rest)[::-1], beyond[::-1])


def _blur(places: Floats, chances: Floats) -> tuple[float, Complex]:
    """The variance added by sharing out small losses, and the transform of one unit of it.

    The transform leans forward, so that it has the third moment that the sharing adds too.
    """
    places = np.minimum(places, _SMALL_STEPS)
    upward = places - np.floor(places)
    variances = chances * upward * (1 - upward)
    variance = float(variances.sum())
    lean = (1 + dot(variances, np.minimum(places, 1)) / (variance or 1)) / 3
    return variance, _SECOND_DIFFERENCE * (1 - lean + lean * _Z)
