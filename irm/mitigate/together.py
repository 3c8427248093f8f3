"""Several proposals at once: what each unit gains from the set."""

from collections.abc import Sequence

import numpy as np

from irm.base.arrays import Floats
from irm.mitigate.appraisal import owners_of, unit_costs
from irm.mitigate.baseline import Baseline
from irm.model.mitigation import Mitigation
from irm.pricing.quote import Quote


def cost_to_units(found: Quote) -> Floats:
    """Each unit's bill, and the losses that it expects to keep."""
    return found.unrounded_bills + found.charges.kept


def unit_gains(
    baseline: Baseline, proposals: Sequence[Mitigation], after: Quote, benefits: Sequence[float]
) -> Floats:
    """Level and annual, after costs. For one proposal, they are those of its appraisal.

    `after` has all in full effect. Their phasing and chances of failing are averaged by the
    `benefits` that each has alone.
    """
    before = baseline.quote
    units = before.programme.units
    schedules = [baseline.schedule(each) for each in proposals]
    weights = np.abs(benefits) if any(benefits) else None
    strength = np.average([each.strength for each in schedules], weights=weights)
    gains = strength * (cost_to_units(before) - cost_to_units(after))
    for each in schedules:
        owners = owners_of(each.mitigation, units)
        gains -= unit_costs(each, owners, before.outcomes.means)
    return np.asarray(gains)
