"""Which losses are too small to be shared. They are rated on each unit's own record."""

import math

import numpy as np

from irm.base.arrays import Floats, ratio

_USUAL_LOG_RATIO = 1.4
_ALLOWANCE_FOR_FEW = 2.9
_FADE = 0.8
"""How much stricter the strictest rule is than the laxest, as a mean log ratio."""
_RAMP = 0.7
"""The range of log sizes over which a loss goes from small to shared."""
_ACCIDENTS = 3
_NEAR_THE_EDGE = 0.4
_FAR_BELOW = 7.0


def accident_size(amounts: Floats) -> float:
    """The fourth largest loss. Larger ones count as this in the search for what is small."""
    place = max(len(amounts) - 1 - _ACCIDENTS, 0)
    return float(np.partition(amounts, place)[place])


def small_below(amounts: Floats, weights: Floats | float = 1.0, cap: float | None = None) -> float:
    """The size at which the larger losses are typically several times as large.

    The search goes down from the largest loss, so smaller ones have no say, however many they are.
    "Several" is a geometric mean of 4 for very many losses, 7 for 24 and 17 for four. The answer
    is an average over slightly stricter and laxer rules, so that it moves smoothly with the losses.
    No loss counts as more than `cap`, which by default keeps a few accidents from deciding it.
    """
    logs = np.log(np.minimum(amounts, cap or accident_size(amounts)))
    weights = np.broadcast_to(weights, logs.shape)
    probes = np.arange(logs.max(), logs.min() - _FAR_BELOW, -0.05)
    logs = np.append(logs, probes)
    order = np.argsort(-logs, kind="stable")
    logs = logs[order]
    larger = np.cumsum(np.append(weights, np.zeros(len(probes)))[order])[:-1]
    gaps = -np.diff(logs)
    mean_log_ratio = ratio(np.cumsum(larger * gaps), larger)
    allowed = _USUAL_LOG_RATIO + _ALLOWANCE_FOR_FEW / np.sqrt(np.maximum(larger, 1e-12))
    rules_going_on = np.minimum.accumulate(np.clip(0.5 + (allowed - mean_log_ratio) / _FADE, 0, 1))
    between = (rules_going_on + np.append(1.0, rules_going_on[:-1])) / 2
    return math.exp(logs[0] - float((between * gaps).sum()))


def shared_part(log_sizes: Floats, edge: float) -> Floats:
    """How much of a loss is shared: none well below `edge`, half at it and all well above."""
    return np.asarray(np.clip(0.5 + (log_sizes - math.log(edge)) / _RAMP, 0, 1))


def smallest_shared(edge: float) -> float:
    """The size below which no part of a loss is shared."""
    return edge * math.exp(-_RAMP / 2)


def for_largest_loss(largest: Floats, edge: float) -> Floats:
    """The logs of factors on the shared losses of those whose `largest` is far below `edge`.

    They serve where nothing else shows how small a unit or an event type is. More small losses can
    only raise a factor.
    """
    return np.asarray(np.log(np.clip(largest / (_NEAR_THE_EDGE * edge), 1e-9, 1)))
