"""A fit beside its losses, as the points of QQ, survival and mean-excess plots."""

from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, at_or_above
from irm.distributions import LossSize
from irm.fit.sizes.sample import Sample

_POINTS = 45


@dataclass(frozen=True, eq=False)
class FitPlots:
    """Observed and fitted figures at some losses, ascending. The mean excess stops short."""

    amounts: Floats
    quantiles: Floats
    survival: Floats
    fitted_survival: Floats
    excess: Floats
    fitted_excess: Floats


def curves(size: LossSize, sample: Sample) -> FitPlots:
    """Set a fitted size beside its losses, whose side is the product-limit estimate."""
    count = len(sample)
    amounts = sample.amounts
    survival_after = sample.survival()
    survival_before = np.append(1.0, survival_after[:-1])
    ranks = np.append(np.geomspace(1, count, _POINTS), np.linspace(1, count, _POINTS // 2))
    plotted = np.unique(count - ranks.round().astype(int))
    survival = np.maximum((survival_after + survival_before)[plotted] / 2, 0.1 / count)
    fitted_survival = np.maximum(size.sf(amounts[plotted]), 0.01 / count)

    # The mean excess is the area under the survival curve to the right, over its height.
    area = _areas_to_the_right(amounts, heights=survival_after[:-1])
    with_excess = plotted[: np.count_nonzero(area[plotted] > 0)]
    steps = np.geomspace(amounts[0], amounts[-1], 2000)
    areas_at_steps = _areas_to_the_right(steps, heights=size.sf(np.sqrt(steps[1:] * steps[:-1])))
    fitted_area = np.interp(amounts[with_excess], steps, areas_at_steps)
    least = amounts[0] / 100  # a log axis has no zero
    return FitPlots(
        amounts=amounts[plotted],
        quantiles=np.maximum(size.isf(survival), least),
        survival=survival,
        fitted_survival=fitted_survival,
        excess=area[with_excess] / survival_after[with_excess],
        fitted_excess=np.maximum(fitted_area / fitted_survival[: len(with_excess)], least),
    )


def _areas_to_the_right(edges: Floats, heights: Floats) -> Floats:
    """From each edge to the last, under a step function with one height between two edges."""
    areas = heights * np.diff(edges)
    return np.append(at_or_above(areas), 0.0)
