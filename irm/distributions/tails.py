"""The same loss size with a heavier or lighter tail, for sensitivity tests."""

from dataclasses import replace

import numpy as np

from irm.base.arrays import Floats
from irm.distributions.loss_size import LossSize
from irm.distributions.severity import Severity


class _Powered(Severity):
    """`pivot` (X / `pivot`)^`power`. For a lognormal this multiplies sigma by the power; for a
    Pareto tail it divides the index by it."""

    base: Severity
    pivot: float
    power: float

    @property
    def tail_index(self) -> float:
        return self.base.tail_index / self.power

    def log_sf(self, x: Floats) -> Floats:
        return self.base.log_sf(self.pivot * (np.maximum(x, 0) / self.pivot) ** (1 / self.power))

    def isf(self, p: Floats) -> Floats:
        return self.pivot * (np.maximum(self.base.isf(p), 0) / self.pivot) ** self.power


def heavier(size: LossSize, power: float) -> LossSize:
    """Stretch the losses on a log scale, and rescale them to keep their mean, as Mango does.

    A discrete size is left alone, and no tail goes more than halfway to an infinite mean.
    """
    if size.discrete or not 0 < size.mean < np.inf:
        return size
    power = min(power, (1 + size.tail_index) / 2)
    pivot = size.floor or float(size.severity.isf(np.array([0.5]))[0].clip(1e-300))
    powered = _Powered(family=size.severity.family, base=size.severity, pivot=pivot, power=power)
    changed = replace(size, severity=powered)
    # A maximum stays where it is, so with one the scale that keeps the mean is found by iteration.
    for _ in range(1 if np.isinf(size.cap) else 12):
        changed = replace(changed.scaled(size.mean / changed.mean), cap=size.cap)
    return changed
