"""How large each group's losses are beside the others', by credibility on capped losses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Flags, Floats, Integers
from irm.fit.credibility import Credibility, buhlmann_straub
from irm.fit.sizes.sample import Sample
from irm.fit.slopes import FEWEST_UNITS, SizePrior, Slope

_GOLDEN_RATIO = 0.6180339887  # the fractional parts of its multiples are even over any run
_SLOPE_ROUNDS = 3
_USUAL_SPREAD = 0.15


@dataclass(frozen=True, eq=False, kw_only=True)
class Levels:
    """How large each group's losses are beside the usual. Arrays have one entry a group."""

    levels: Floats
    peers: Floats
    """The level of a group of its size that has no record."""
    credibilities: Floats
    cvs_squared: Floats
    """The variance of the true level about the credible one, over that one's square."""
    prior_losses: float = math.inf
    """How many losses of its own give a group a credibility of one half."""
    slope: float = 0.0
    """The power of exposure with which the size of loss grows."""
    usual_loss: float = 1.0
    """The average capped loss, which a level of 1 stands for."""

    @classmethod
    def alike(cls, count: int, level: float = 1.0, cv_squared: float = 0.0) -> "Levels":
        """The same level for each of `count` groups, with no credibility."""
        return cls(
            levels=np.full(count, level),
            peers=np.full(count, level),
            credibilities=np.zeros(count),
            cvs_squared=np.full(count, cv_squared),
        )

    def damped(self, power: float) -> "Levels":
        """The levels with their differences kept in full (1), in part, or not at all (0)."""
        return replace(
            self,
            levels=self.levels**power,
            peers=self.peers**power,
            credibilities=self.credibilities * power,
        )


def levels(
    group: Integers,
    count: int,
    excess: Floats,
    cap: float,
    weights: Floats | None = None,
    *,
    sizes: SizePrior | None = None,
) -> Levels:
    """The credible level of each of `count` groups. With `sizes`, its peers are of like size.

    Losses count only up to the `cap` percentile, so one accident cannot set a bill. The cap moves
    with the group's usual size of loss, or one of much larger losses would have them all cut off.
    """
    weights = np.ones(len(excess)) if weights is None else weights
    counts = weights > 0
    group = group[counts]
    excess = excess[counts]
    weights = weights[counts]
    if not excess.any():
        return Levels.alike(count)
    slope = Slope.none(count)
    found = _credible(group, excess, weights, count, cap)
    if sizes and count >= FEWEST_UNITS and found.within:
        for _ in range(_SLOPE_ROUNDS):  # the cap and the slope each depend on the other
            precisions = found.weights * found.collective**2 / found.within
            slope = sizes.fitted(found.own / found.collective * slope.factors, precisions)
            found = _credible(group, excess / slope.factors[group], weights, count, cap)
    found_levels = found.estimates * slope.factors
    usual_loss = float(np.average(found.own * slope.factors, weights=found.weights))

    cvs_squared: Floats = np.zeros(count)
    if count > 1 and found.within:
        spread = found.between / found.collective**2 or _USUAL_SPREAD**2
        cvs_squared = 1 / (found.weights * found.collective**2 / found.within + 1 / spread)
    return Levels(
        levels=np.round(np.maximum(found_levels / usual_loss, 1e-6), 12),
        peers=found.collective * slope.factors / usual_loss,
        credibilities=found.factors,
        cvs_squared=cvs_squared,
        prior_losses=found.within / found.between if found.factors.any() else math.inf,
        slope=slope.power,
        usual_loss=usual_loss,
    )


def _credible(
    group: Integers, excess: Floats, weights: Floats, count: int, cap: float
) -> Credibility:
    """Of the capped losses."""
    usual = _usual_sizes(group, excess, weights, count)[group]
    capped = np.minimum(excess, _percentile(excess / usual, weights, cap) * usual)
    if not capped.any():
        capped = np.ones(len(capped))
    return buhlmann_straub(group, capped, weights, count, usual_spread=_USUAL_SPREAD)


def _percentile(values: Floats, weights: Floats, level: float) -> float:
    """Interpolated, and never drawn toward the largest value, however large that is."""
    order = np.argsort(values)
    below = np.cumsum(weights[order])
    place = min(level * below[-1], below[-1] - weights[order[-1]])
    return float(np.interp(place, below, values[order]))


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


def _usual_sizes(group: Integers, excess: Floats, weights: Floats, count: int) -> Floats:
    """Credible geometric means, in which a group's largest loss counts as its second largest."""
    order = np.lexsort((excess, group))
    group = group[order]
    # A loss at its threshold has no logarithm.
    least = 0.03 * _percentile(excess, weights, 0.5) or 1e-9
    logs = np.log(np.maximum(excess[order], least))
    is_largest = np.diff(group, append=-1) != 0
    is_smallest = np.diff(group, prepend=-1) != 0
    has_company = ~(is_largest & is_smallest)
    logs = np.where(is_largest, np.roll(logs, 1), logs)[has_company]
    if not len(logs):
        return np.ones(count)
    credible = buhlmann_straub(
        group[has_company], logs - logs.mean(), weights[order][has_company], count
    )
    return np.exp(credible.estimates)
