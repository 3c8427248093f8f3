"""Each unit's loss size for one event type: a shared shape, at the unit's own level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.arrays import Floats, Integers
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

    def at(self, level: float) -> "UnitSeverity":
        size = replace(self.size, shift=self.size.floor * (1 - level), scale=level)
        return replace(self, size=size, level=level)


def levels(experience: Experience, cap: float) -> tuple[Floats, Floats]:
    """Each unit's credible level of loss size, and its credibility.

    Losses count only up to the `cap` percentile, so one accident cannot set a bill. The cap moves
    with the unit's usual size of loss, or a unit of much larger losses would have them all cut off.
    """
    count, unit = len(experience.units), experience.unit
    excess = experience.amount - experience.threshold
    usual = _usual_sizes(unit, excess, count)[unit]
    capped = np.minimum(excess, np.quantile(excess / usual, cap, method="lower") * usual)
    if not capped.any():
        return np.ones(count), np.zeros(count)
    found = buhlmann_straub(unit, capped, np.ones(len(capped)), count)
    return np.round(np.maximum(found.estimates / capped.mean(), 1e-6), 12), found.factors


def _usual_sizes(unit: Integers, excess: Floats, count: int) -> Floats:
    """Credible geometric means, in which a unit's largest loss counts as its second largest."""
    order = np.lexsort((excess, unit))
    unit, logs = unit[order], np.log(np.maximum(excess[order], 1e-3 * np.median(excess) or 1e-9))
    largest = np.diff(unit, append=-1) != 0
    alone = largest & (np.diff(unit, prepend=-1) != 0)
    logs = np.where(largest, np.roll(logs, 1), logs)[~alone]
    if not len(logs):
        return np.ones(count)
    return np.exp(
        buhlmann_straub(unit[~alone], logs - logs.mean(), np.ones(len(logs)), count).estimates
    )


def in_balance(
    sizes: Sequence[UnitSeverity], observed: Floats, modelled: Floats
) -> list[UnitSeverity]:
    """Rescale the levels so that the modelled counts would have cost what the observed ones did.

    Credibility moves losses from units with many small ones to units with few large ones. Each of
    frequency and severity stays in balance, but their product would not.
    """
    level = np.array([each.level * (each.credibility is not None) for each in sizes])
    shared = level > 0
    if not (modelled[shared].any() and observed[shared].any()):
        return list(sizes)
    means = [np.average(level[shared], weights=counts[shared]) for counts in (observed, modelled)]
    factor = round(float(means[0] / means[1]), 12)
    return [each.at(each.level * factor) if pooled else each for each, pooled in zip(sizes, shared)]


def _scales_throughout(excess: Floats, level: Floats) -> bool:
    """Whether large losses, too, follow their units' levels.

    If so the shape is fitted with the levels divided out. If not, that would blow up a big loss in
    a unit of small ones and unbalance the total, so the shape is fitted to the losses as they are.
    """
    modelled = float(level.sum() * (excess / level).mean())
    return 0.8 * modelled <= float(excess.sum()) <= 1.25 * modelled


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
    level: Floats = np.ones(count)
    factors = None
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
            weight = None if factors is None else float(factors[number])
            size = replace(pooled.size, floor=floor)
            result = UnitSeverity(pooled, size, credibility=weight).at(float(level[number]))
        size = replace(result.size, floor=floor, cap=own.maximum or math.inf)
        found.append(replace(result, size=size))
    return found
