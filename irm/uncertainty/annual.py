"""A unit's annual loss in every draw, under the annual terms.

The sum of its streams is found by the fast Fourier transform. That leaves out the annual terms and
the dependence, which the run has. So each sum stands for the run's loss that is as rare as that sum
is under the estimate. This is exact for a term on the unit's whole year, such as a stop loss.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats, dot, ratio, spread
from irm.uncertainty.scores import ROWS
from irm.uncertainty.streams import Stream, relative, total_mean

_POINTS = 128
_TILT = np.exp(-9.0 * np.arange(_POINTS) / _POINTS)  # damps what wraps round the grid
_RAREST_MATCHED = 1e-3


@dataclass(frozen=True, eq=False)
class AnnualLoss:
    """Amounts and their chances, shape (rows, points). The last point is the mean of the rest."""

    amounts: Floats
    chances: Floats

    @cached_property
    def mean(self) -> Floats:
        """The expected annual loss in each draw, shape (rows,)."""
        return np.asarray(np.einsum("rk,rk->r", self.chances, self.amounts))

    @property
    def variance(self) -> Floats:
        """The variance of the annual loss in each draw, shape (rows,)."""
        apart = self.amounts - self.mean[:, None]
        return np.asarray(np.einsum("rk,rk->r", self.chances, apart**2))

    def moving_as(self, means: Floats) -> "AnnualLoss":
        """Each draw rescaled, so that its mean is to the estimate's as these are."""
        factors = ratio(relative(means), relative(self.mean))
        return replace(self, amounts=self.amounts * factors[:, None])


def summed(streams: list[Stream], span: float) -> AnnualLoss:
    """The year's total of independent streams, resolved up to `span`."""
    step = span / _POINTS
    transform = np.ones((ROWS, _POINTS // 2 + 1), dtype=complex)
    shift = np.zeros(ROWS)
    for each in streams:
        places = np.minimum(each.amounts / step, _POINTS)
        # Sharing a loss between 0 and one step would overstate its variance. So only a part of it
        # is shared, and the rest is taken as certain.
        is_small = places < 1
        small_steps = each.frequency.expected * (each.chances * places * is_small).sum(axis=1)
        kept = np.minimum(places + each.year_cv_squared * small_steps[:, None], 1)
        shift += step * each.frequency.expected * (each.chances * places * (1 - kept)).sum(axis=1)
        chances = each.chances * kept
        rows = np.repeat(np.arange(ROWS), places.shape[1])
        mass = spread(places.ravel(), chances.ravel(), _POINTS + 2, rows, ROWS)
        one_loss = np.fft.rfft(mass[:, :_POINTS] * _TILT) + (1 - chances.sum(axis=1))[:, None]
        transform *= each.frequency.pgf(one_loss)
    within = np.maximum(np.fft.irfft(transform, _POINTS) / _TILT, 0)
    within /= np.maximum(within.sum(axis=1, keepdims=True), 1)
    amounts = shift[:, None] + step * np.arange(_POINTS + 1)
    beyond = np.maximum(1 - within.sum(axis=1), 1e-9)
    rest = (total_mean(streams) - np.einsum("rk,rk->r", within, amounts[:, :-1])) / beyond
    amounts[:, -1] = np.maximum(rest, amounts[:, -1])
    return AnnualLoss(amounts, np.column_stack([within, beyond]))


def as_in_run(sums: AnnualLoss, losses: Floats, probabilities: Floats) -> AnnualLoss:
    """Each sum replaced by the loss that is as rare among the run's `losses`."""
    order = np.argsort(losses)
    losses = losses[order]
    probabilities = probabilities[order]
    below = np.cumsum(sums.chances[0, :-1]) - sums.chances[0, :-1] / 2
    below_in_run = np.cumsum(probabilities) - probabilities / 2
    points = sums.amounts[0, :-1]
    matched = np.interp(below, below_in_run, losses)
    # Where the estimate hardly goes, a sum differs from its loss as the nearest one matched does.
    is_sure = (below > _RAREST_MATCHED) & (below < 1 - _RAREST_MATCHED)
    is_sure[np.abs(below - 0.5).argmin()] = True
    amounts = sums.amounts + np.interp(sums.amounts, points[is_sure], (matched - points)[is_sure])

    last = float(amounts[0, -2])
    beyond = sums.amounts[:, -1] - sums.amounts[:, -2]
    in_run = dot(probabilities, np.maximum(losses - last, 0))
    steadying = _RAREST_MATCHED * points[-1]
    slope = (in_run + steadying) / (sums.chances[0, -1] * beyond[0] + steadying)
    amounts[:, -1] = amounts[:, -2] + slope * beyond
    return replace(sums, amounts=np.clip(amounts, 0, ceiling(losses)))


def ceiling(losses: Floats) -> float:
    """The most that a year can cost if the cover sets that, which shows as years that tie at it."""
    most = float(losses.max())
    return most if np.count_nonzero(losses >= most * (1 - 1e-9)) > 1 else np.inf
