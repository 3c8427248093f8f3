"""Each unit's loss size for one event type: a shared shape, at the unit's own level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.arrays import Floats
from irm.distributions import LossSize
from irm.fit.credibility import buhlmann_straub
from irm.fit.experience import Experience
from irm.fit.sample import Sample
from irm.fit.selection import SeverityFit
from irm.model.fitting import Fit, FitChoices

FitSample = Callable[[str, Sample, FitChoices], SeverityFit]


@dataclass(frozen=True, eq=False)
class UnitSeverity:
    fit: SeverityFit
    size: LossSize
    level: float = 1.0
    """The unit's losses above its threshold, relative to the fit's."""
    credibility: float | None = None


def levels(experience: Experience, cap: float) -> tuple[Floats, Floats]:
    """Each unit's credible level of loss size, and its credibility.

    Losses count only up to the `cap` percentile, so one accident cannot set a bill. The cap moves
    with the unit's own level, or a unit of much larger losses would have them all cut off.
    """
    count, unit = len(experience.units), experience.unit
    excess, level, factors = (
        experience.amount - experience.threshold,
        np.ones(count),
        np.zeros(count),
    )
    for _ in range(8):
        capped = np.minimum(
            excess, np.quantile(excess / level[unit], cap, method="lower") * level[unit]
        )
        if not capped.any():
            break
        found = buhlmann_straub(unit, capped, np.ones(len(capped)), count)
        level, factors = np.maximum(found.estimates / capped.mean(), 1e-6), found.factors
    return np.round(level, 12), factors


def _scales_throughout(excess: Floats, level: Floats) -> bool:
    """Whether large losses, too, follow their units' levels.

    If so the shape is fitted with the levels divided out. If not, that would blow up a big loss in
    a unit of small ones and unbalance the total, so the shape is fitted to the losses as they are.
    """
    modelled = float(level.sum() * (excess / level).mean())
    return 0.8 * modelled <= excess.sum() <= 1.25 * modelled


def unit_severities(
    experience: Experience,
    keys: Fit,
    choices: Sequence[FitChoices],
    shared: FitChoices,
    fit: FitSample,
    register: Callable[[FitChoices], SeverityFit] | None,
) -> list[UnitSeverity]:
    """One for each of `experience.units`. `register` fits all event types, for a thin one."""
    count, unit, floors = len(experience.units), experience.unit, experience.floors()
    level, factors = np.ones(count), None
    thin = register is not None and len(unit) < keys.min_losses
    if shared.credibility and not thin and shared.severity != "logarithmic":
        level, factors = levels(experience, keys.credibility_cap)

    divisor = (
        level
        if _scales_throughout(experience.amount - floors[unit], level[unit])
        else np.ones(count)
    )

    def common(values: Floats) -> Floats:
        return np.asarray(floors[unit] + (values - floors[unit]) / divisor[unit])

    pooled: SeverityFit | None = None
    found = []
    for number, (name, own) in enumerate(zip(experience.units, choices)):
        mine, floor = unit == number, float(floors[number])
        apart = (own.severity, own.tail_threshold) != (shared.severity, shared.tail_threshold)
        enough = np.count_nonzero(mine) >= (1 if apart else keys.min_losses)
        if (apart or not own.credibility) and enough:
            sample = Sample.of(
                experience.amount[mine], experience.threshold[mine], experience.censored[mine]
            )
            result = UnitSeverity(
                alone := fit(f"{name} / {experience.event_type}", sample, own), alone.size
            )
        else:
            if pooled is None:
                sample = Sample.of(
                    common(experience.amount), common(experience.threshold), experience.censored
                )
                pooled = (
                    register(shared)
                    if register and thin
                    else fit(experience.event_type, sample, shared)
                )
            scale = float(level[number])
            size = replace(pooled.size, shift=floor * (1 - scale), scale=scale)
            weight = None if factors is None else float(factors[number])
            result = UnitSeverity(pooled, size, scale, weight)
        size = replace(result.size, floor=floor, cap=own.maximum or math.inf)
        found.append(replace(result, size=size))
    return found
