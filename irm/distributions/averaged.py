"""The severities of the default fit: a table of quantiles, and that with a unit's small losses."""

from typing import Any

import numpy as np

from irm.base.arrays import Floats
from irm.distributions.loss_size import LossSize
from irm.distributions.severity import Severity

HAZARDS: Floats = np.concatenate([np.geomspace(1e-10, 0.01, 40)[:-1], np.geomspace(0.01, 48, 160)])
"""The cumulative hazards, -log P(X > x), at which quantiles are tabulated."""


class Tabulated(Severity):
    """A power law from each quantile to the next, and beyond the last."""

    family: str = "average"
    log_quantiles: tuple[float, ...]
    """One for each of `HAZARDS`."""
    summary: tuple[tuple[str, float], ...] = ()
    """What results give as its parameters."""

    @property
    def _logs(self) -> Floats:
        return np.array(self.log_quantiles)

    @property
    def tail_index(self) -> float:
        rise = self.log_quantiles[-1] - self.log_quantiles[-2]
        return float(HAZARDS[-1] - HAZARDS[-2]) / rise

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self.summary)

    def log_sf(self, x: Floats) -> Floats:
        logs = np.log(np.maximum(x, 1e-300))
        beyond = np.maximum(logs - self.log_quantiles[-1], 0) * self.tail_index
        return np.asarray(-np.interp(logs, self._logs, HAZARDS, left=0.0) - beyond)

    def isf(self, p: Floats) -> Floats:
        hazards = -np.log(np.maximum(p, 1e-300))
        beyond = np.maximum(hazards - HAZARDS[-1], 0) / self.tail_index
        return np.asarray(np.exp(np.interp(hazards, HAZARDS, self._logs) + beyond))

    def log_pdf(self, x: Floats) -> Floats:
        slopes = np.diff(HAZARDS) / np.diff(self._logs)
        piece = np.clip(np.searchsorted(self._logs, np.log(x)) - 1, 0, len(slopes) - 1)
        return np.asarray(self.log_sf(x) + np.log(slopes[piece] / x))


class WithSmallLosses(Severity):
    """A `share` of losses is uniform from `low` to `high`, and the larger rest are `large`."""

    large: Any
    """A `LossSize` with no cap."""
    share: float
    low: float
    high: float

    @property
    def _large(self) -> LossSize:
        size: LossSize = self.large
        return size

    @property
    def tail_index(self) -> float:
        return self._large.tail_index

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self._large.floor,)

    @property
    def parameters(self) -> dict[str, float]:
        return self._large.severity.parameters | {
            "small_share": self.share,
            "small_mean": (self.low + self.high) / 2,
            "small_below": self._large.floor,
        }

    def log_sf(self, x: Floats) -> Floats:
        small = np.clip((self.high - x) / (self.high - self.low), 0, 1)
        survival = self.share * small + (1 - self.share) * self._large.sf(x)
        return np.asarray(np.log(np.maximum(survival, 1e-300)))

    def isf(self, p: Floats) -> Floats:
        large_share = 1 - self.share
        large = self._large.isf(np.minimum(p / large_share, 1))
        small = self.high - (self.high - self.low) * (p - large_share) / self.share
        return np.where(p <= large_share, large, small)
