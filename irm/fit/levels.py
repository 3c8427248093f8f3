"""How large each group's losses are beside the others', by credibility on capped losses."""

import numpy as np

from irm.base.arrays import Flags, Floats, Integers
from irm.fit.credibility import buhlmann_straub
from irm.fit.sample import Sample


def levels(group: Integers, count: int, excess: Floats, cap: float) -> tuple[Floats, Floats]:
    """The credible level of each of `count` groups, and its credibility.

    Losses count only up to the `cap` percentile, so one accident cannot set a bill. The cap moves
    with the group's usual size of loss, or one of much larger losses would have them all cut off.
    """
    usual = _usual_sizes(group, excess, count)[group]
    capped = np.minimum(excess, np.quantile(excess / usual, cap, method="lower") * usual)
    if not capped.any():
        return np.ones(count), np.zeros(count)
    found = buhlmann_straub(group, capped, np.ones(len(capped)), count)
    return np.round(np.maximum(found.estimates / capped.mean(), 1e-6), 12), found.factors


def comparable(amounts: Floats, thresholds: Floats, censored: Flags) -> Floats:
    """Each loss's excess over the threshold, had all been recorded by the same rule.

    A higher threshold leaves larger losses and a limit smaller ones, which says nothing of the
    unit. So each loss is replaced by the one as rare above the lowest threshold as it is above its
    own, by the product-limit estimate. Censored losses are spread over what lies beyond them.
    """
    if not (censored.any() or np.ptp(thresholds)):
        return amounts - thresholds
    sample = Sample.of(amounts, thresholds, censored)
    curve = np.append(1.0, sample.survival())
    reach = curve[np.searchsorted(sample.amounts, thresholds)]
    if not reach.all():  # no loss recorded under one rule is large enough for the other
        return amounts - thresholds
    before, after = (curve[np.searchsorted(sample.amounts, amounts, s)] for s in ("left", "right"))
    spread = (np.cumsum(censored) * 0.6180339887) % 1  # even over any run of them
    rarity = np.where(censored, after * spread, (before + after) / 2) / reach
    places = np.searchsorted(-curve[1:-1], -rarity)
    return np.asarray(sample.amounts[places] - sample.floor)


def _usual_sizes(group: Integers, excess: Floats, count: int) -> Floats:
    """Credible geometric means, in which a group's largest loss counts as its second largest."""
    order = np.lexsort((excess, group))
    group, logs = group[order], np.log(np.maximum(excess[order], 1e-3 * np.median(excess) or 1e-9))
    largest = np.diff(group, append=-1) != 0
    alone = largest & (np.diff(group, prepend=-1) != 0)
    logs = np.where(largest, np.roll(logs, 1), logs)[~alone]
    if not len(logs):
        return np.ones(count)
    return np.exp(
        buhlmann_straub(group[~alone], logs - logs.mean(), np.ones(len(logs)), count).estimates
    )
