"""A fit beside its losses, as the points of QQ, survival and mean-excess plots."""

from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.distributions import LossSize
from irm.fit.sample import Sample

_POINTS = 45


@dataclass(frozen=True, eq=False)
class Curves:
    """At some of the losses, ascending. The mean excess stops short of the largest."""

    amounts: Floats
    quantiles: Floats
    survival: Floats
    fitted_survival: Floats
    excess: Floats
    fitted_excess: Floats


def curves(size: LossSize, sample: Sample) -> Curves:
    """The observed side is the product-limit estimate, which allows for thresholds and limits."""
    count, after, amounts = len(sample), sample.survival(), sample.amounts
    ranks = np.append(np.geomspace(1, count, _POINTS), np.linspace(1, count, _POINTS // 2))
    places = np.unique(count - ranks.round().astype(int))
    middle = np.maximum((after + np.append(1.0, after[:-1]))[places] / 2, 0.1 / count)
    fitted = np.maximum(size.sf(amounts[places]), 0.01 / count)

    # The mean excess is the area under the survival curve to the right, over its height.
    area = np.append(np.cumsum((after[:-1] * np.diff(amounts))[::-1])[::-1], 0.0)
    inner = places[: np.count_nonzero(area[places] > 0)]
    steps = np.geomspace(amounts[0], amounts[-1], 2000)
    heights = size.sf(np.sqrt(steps[1:] * steps[:-1]))
    beyond = np.append(np.cumsum((heights * np.diff(steps))[::-1])[::-1], 0.0)
    return Curves(
        amounts[places],
        np.maximum(size.isf(middle), amounts[0] / 100),
        middle,
        fitted,
        area[inner] / after[inner],
        np.maximum(
            np.interp(amounts[inner], steps, beyond) / fitted[: len(inner)], amounts[0] / 100
        ),
    )
