"""One event type's exposure under its class plan."""

from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.fit.class_plan import ClassPlan, fit_class_plan
from irm.fit.experience import Experience
from irm.model.fitting import Fit


@dataclass(frozen=True, eq=False, kw_only=True)
class RatedExposure:
    """Exposure times the class plan's relativities."""

    plan: ClassPlan
    past: Floats
    """Shape (units, years)."""
    billed: Floats
    """Shape (units,)."""
    recorded: Floats
    """The share of losses that the register holds, shape (units, years)."""
    class_factor: Floats
    """Each unit's relativity in the billed year, over its average in the years on record."""


def rated_exposure(experience: Experience, settings: Fit, recorded: Floats) -> RatedExposure:
    """Fit the class plan. `recorded` is the share of losses that the register holds."""
    plan = _class_plan(experience, settings, recorded)
    past, billed = experience.exposure(plan.factors(experience.rows))
    if not (past * recorded * experience.year_weights).any():
        raise InputError.at(
            "fit.year_weights",
            f"{experience.event_type} has no exposure in the years that count. "
            "Give more years a weight.",
        )
    weights = recorded * experience.year_weights
    plain_past, plain_billed = experience.exposure()
    above = billed * (plain_past * weights).sum(axis=1)
    below = plain_billed * (past * weights).sum(axis=1)
    factors = np.divide(above, below, out=np.ones(len(billed)), where=above * below > 0)
    return RatedExposure(
        plan=plan, past=past, billed=billed, recorded=recorded, class_factor=factors.round(12)
    )


def _class_plan(experience: Experience, settings: Fit, recorded: Floats) -> ClassPlan:
    """`recorded` is the share of losses that the register holds, shape (units, years)."""
    ratings = [
        rating
        for rating in settings.rating
        if not rating.event_type or experience.event_type in rating.event_type
    ]
    if not ratings:
        return ClassPlan()
    unit = experience.row_unit
    year = np.maximum(experience.row_year, 0)
    is_past = experience.row_year >= 0
    return fit_class_plan(
        ratings,
        experience.rows,
        groups=unit * len(experience.years) + year,
        shares=np.where(is_past, recorded[unit, year], 0.0),
        counts=experience.by_unit_year().ravel(),
    )
