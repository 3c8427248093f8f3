"""How the cells' losses moved together in the register."""

from irm.dependence.achieved import rank_correlations
from irm.fit.fitted import Fitted

_MOST_CELLS = 200
_FEWEST_YEARS = 4


def historical_correlations(fitted: Fitted) -> dict[str, float]:
    """Average rank correlation of annual losses per unit of exposure, by kind of pair.

    It is taken among the largest cells that were exposed in every year observed for over half.
    """
    sizes = {}
    series = {}
    for event_type, kind in fitted.types.items():
        experience = kind.whole
        observed = experience.shares > 0.5
        if observed.sum() < _FEWEST_YEARS:
            continue
        totals = experience.by_unit_year(experience.amount)
        exposures, _ = experience.exposure()
        for unit, losses, exposure in zip(experience.units, totals, exposures):
            if (exposure[observed] > 0).all():
                sizes[unit, event_type] = losses.sum()
                series[unit, event_type] = losses[observed] / exposure[observed]
    largest = sorted(sizes, key=lambda key: -sizes[key])[:_MOST_CELLS]
    return rank_correlations({key: series[key] for key in largest})
