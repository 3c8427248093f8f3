"""Several proposals at once: what each unit gains from the set."""

from collections.abc import Sequence

import numpy as np

from irm.base.arrays import Floats
from irm.mitigate.appraisal import owners_of, unit_costs
from irm.mitigate.costs import Schedule
from irm.pricing.offer import Offer


def unit_gains(
    today: Offer,
    without: Offer,
    after: Offer,
    schedules: Sequence[Schedule],
    benefits: Sequence[float],
) -> Floats:
    """What each unit gains in a year from a scenario, after its costs; shape (units,).

    `after` has the scenario's proposals in full effect, and `without` has its other changes alone.
    The two are weighted by how far the proposals count after phasing in and the chance of failure,
    averaged by the `benefits` that each has alone. One proposal gives its appraisal's gains.
    """

    def saving(found: Offer) -> Floats:
        return found.fall_from(today) + today.quote.charges.kept - found.quote.charges.kept

    if not schedules:
        return saving(after)
    weights = np.abs(benefits) if any(benefits) else None
    strength = np.average([each.strength for each in schedules], weights=weights)
    gains = strength * saving(after) + (1 - strength) * saving(without)
    for each in schedules:
        owners = owners_of(each.mitigation, without.quote.programme.units)
        gains -= unit_costs(each, owners, without.quote.outcomes.means)
    return np.asarray(gains)
