"""A unit's part in the group's bad years, with the unit's own losses integrated out.

The plain estimate of E[X w(S)] counts the few years in which a small unit happens to be large, and
is mostly noise. Where X is independent of the rest, R = S - X, it equals E[X W(X)] with
W(x) = E[w(R + x)]. That pairs every year of the unit's with every year of the rest's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, dot, sums_by
from irm.outcomes import Outcomes

_STEPS_IN_NARROWEST_PIECE = 8
_MOST_STEPS = 2**14


@dataclass(frozen=True)
class Weight:
    """A function of the group's loss: straight between these points, and flat outside them."""

    totals: Sequence[float]
    values: Sequence[float]

    def at(self, totals: Floats) -> Floats:
        """The weight of years in which the group loses these totals."""
        return np.interp(totals, self.totals, self.values)


def co_excess(outcomes: Outcomes, weight: Weight) -> Floats:
    """E[(X - E[X]) w(S)] for each unit."""
    calm = outcomes.probabilities
    by_outcome: Floats = outcomes.probabilities * weight.at(outcomes.total)
    when_struck: Floats | float = 0.0
    if outcomes.struck is not None:
        calm = calm * ~outcomes.struck
        when_struck = by_outcome * outcomes.struck
    given_calm = calm / (calm.sum() or 1)
    found = []
    for unit, mean in zip(outcomes.units, outcomes.means):
        own = outcomes.column(unit)
        weights = by_outcome
        if unit in outcomes.independent:
            weights = _averaged_over_rest(weight, own, outcomes.total - own, given_calm)
            weights *= calm
            weights += when_struck
        found.append(dot(weights, own) - mean * weights.sum())
    return np.array(found)


def _averaged_over_rest(weight: Weight, own: Floats, rest: Floats, chances: Floats) -> Floats:
    """W at each of `own`, from the distribution of `rest` on a grid. It overwrites `rest`."""
    start = float(rest.min())
    span = max(weight.totals[-1] - start, 0.0)
    step = max(min(np.diff(weight.totals)) / _STEPS_IN_NARROWEST_PIECE, span / _MOST_STEPS)
    steps = int(span / step) + 2
    rest -= start - step / 2
    rest /= step
    mass = sums_by(np.minimum(rest, steps, out=rest).astype(np.intp), chances, steps + 1)
    # w is constant beyond the grid, so only its difference from that is correlated with the mass.
    beyond = weight.values[-1]
    below = weight.at(start + step * np.arange(steps + 1)) - beyond
    size = 2 ** (2 * steps + 1).bit_length()
    shifted = np.fft.irfft(np.fft.rfft(below, size) * np.fft.rfft(mass, size).conj(), size)
    table = shifted[: steps + 1] + beyond
    places = np.minimum(own / step, steps)
    node = places.astype(np.intp)
    places -= node
    places *= np.diff(table, append=table[-1]).take(node)
    places += table.take(node)
    return places
