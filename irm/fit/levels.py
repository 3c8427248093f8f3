"""How large each group's losses are beside the others', by credibility on capped losses."""

import numpy as np

from irm.base.arrays import Flags, Floats, Integers
from irm.fit.credibility import buhlmann_straub
from irm.fit.sample import Sample

_GOLDEN_RATIO = 0.6180339887  # the fractional parts of its multiples are even over any run


def levels(
    group: Integers, count: int, excess: Floats, cap: float, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """The credible level of each of `count` groups, and its credibility.

    Losses count only up to the `cap` percentile, so one accident cannot set a bill. The cap moves
    with the group's usual size of loss, or one of much larger losses would have them all cut off.
    """
    usual = _usual_sizes(group, excess, count)[group]
    capped = np.minimum(excess, np.quantile(excess / usual, cap, method="lower") * usual)
    weights = np.ones(len(capped)) if weights is None else weights
    counts = weights > 0
    if not capped[counts].any():
        return np.ones(count), np.zeros(count)
    found = buhlmann_straub(group[counts], capped[counts], weights[counts], count)
    usual_loss = np.average(capped, weights=weights)
    return np.round(np.maximum(found.estimates / usual_loss, 1e-6), 12), found.factors


def comparable(amounts: Floats, thresholds: Floats, censored: Flags) -> Floats:
    """Each loss's excess over the threshold, had all been recorded by the same rule.

    A higher threshold leaves larger losses and a limit smaller ones, which says nothing of the
    unit. So each loss is replaced by the one as rare above the lowest threshold as it is above its
    own, by the product-limit estimate. Censored losses are spread over what lies beyond them.
    """
    if not (censored.any() or np.ptp(thresholds)):
        return amounts - thresholds
    sample = Sample.of(amounts, thresholds, censored)
    survival = np.append(1.0, sample.survival())
    at_threshold = survival[np.searchsorted(sample.amounts, thresholds)]
    if not at_threshold.all():  # no loss recorded under one rule is large enough for the other
        return amounts - thresholds
    before = survival[np.searchsorted(sample.amounts, amounts, side="left")]
    after = survival[np.searchsorted(sample.amounts, amounts, side="right")]
    spread = (np.cumsum(censored) * _GOLDEN_RATIO) % 1
    rarity = np.where(censored, after * spread, (before + after) / 2) / at_threshold
    places = np.searchsorted(-survival[1:-1], -rarity)
    return np.asarray(sample.amounts[places] - sample.floor)


def _usual_sizes(group: Integers, excess: Floats, count: int) -> Floats:
    """Credible geometric means, in which a group's largest loss counts as its second largest."""
    order = np.lexsort((excess, group))
    group = group[order]
    least = 1e-3 * np.median(excess) or 1e-9  # a loss at its threshold has no logarithm
    logs = np.log(np.maximum(excess[order], least))
    is_largest = np.diff(group, append=-1) != 0
    is_smallest = np.diff(group, prepend=-1) != 0
    has_company = ~(is_largest & is_smallest)
    logs = np.where(is_largest, np.roll(logs, 1), logs)[has_company]
    if not len(logs):
        return np.ones(count)
    credible = buhlmann_straub(group[has_company], logs - logs.mean(), np.ones(len(logs)), count)
    return np.exp(credible.estimates)
