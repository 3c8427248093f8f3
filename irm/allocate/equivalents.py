"""Certainty equivalents of a portfolio, where its tails allow them."""

import math
from collections.abc import Sequence

from irm.aggregate.losses import AggregateLosses
from irm.aggregate.portfolio import Portfolio
from irm.base.errors import InputError
from irm.base.text import listing
from irm.distributions import (
    Exponential,
    Gamma,
    GeneralisedPareto,
    LossSize,
    Pert,
    Spliced,
    Weibull,
)
from irm.distributions.discrete import Logarithmic
from irm.tolerance.preference import Utility

# Two rates of decay beyond any exponential tail's. Only a bounded loss exceeds the second.
_FASTER_THAN_EXPONENTIAL = 1e299
_BOUNDED_ONLY = 1e300


def equivalent(
    losses: AggregateLosses, utility: Utility, units: Sequence[str] | None = None
) -> float:
    """The sure loss as bad as these units' (by default the group's). Raises if there is none.

    A finite sample always gives a number, so existence is judged from the severities themselves.
    """
    units = units or losses.portfolio.units
    if heavy := too_heavy_for(losses.portfolio, decay_needed(utility), units):
        raise InputError(
            f"expected {'exponential' if math.isinf(utility.wealth) else 'power'} utility is "
            f"unbounded for the tail of {listing(heavy, 3)}. Give the severities a maximum to "
            "have one."
        )
    return utility.equivalent(losses.outcomes.sum_of(units), losses.outcomes.probabilities)


def decay_needed(utility: Utility) -> float:
    """How fast a tail must fall, as an exponential rate, to have a certainty equivalent."""
    return 1 / utility.tolerance if math.isinf(utility.wealth) else _BOUNDED_ONLY


def too_heavy_for(portfolio: Portfolio, tilt: float, units: Sequence[str] = ()) -> list[str]:
    """The cells, of these units or of all, for which E[exp(`tilt` x loss)] is infinite."""
    names = (
        " / ".join(hit.key)
        for hit in portfolio.hits()
        if (not units or hit.unit in units)
        and portfolio.cover.tail_left(*hit.key)
        and _decay(hit.size) <= tilt
    )
    return list(dict.fromkeys(names))


def _decay(size: LossSize) -> float:
    """E[exp(t loss)] is finite for every t below this; it is infinite for a bounded loss."""
    severity = size.severity.tail if isinstance(size.severity, Spliced) else size.severity
    rate = math.inf if size.discrete else 0.0
    match severity:
        case Pert():
            rate = math.inf
        case Exponential(mean=scale) | Gamma(scale=scale) | Weibull(shape=1, scale=scale):
            rate = 1 / scale
        case Weibull(shape=shape) if shape > 1:
            rate = _FASTER_THAN_EXPONENTIAL
        case GeneralisedPareto(xi=xi, beta=beta) if xi <= 0:
            rate = math.inf if xi else 1 / beta
        case Logarithmic(p=p):
            rate = -math.log(p)
    if math.isfinite(size.cap):
        return math.inf
    # Scaling down must not make an unbounded loss pass for a bounded one.
    return min(rate / size.scale, max(rate, _FASTER_THAN_EXPONENTIAL))
