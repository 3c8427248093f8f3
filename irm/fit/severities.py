"""Each unit's loss size for one event type: a shared shape, at the unit's own level."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Floats
from irm.distributions import LossSize
from irm.fit.experience import Experience
from irm.fit.levels import comparable, levels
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
    register: Callable[[FitChoices], tuple[SeverityFit, float]] | None,
) -> list[UnitSeverity]:
    """One for each of `experience.units`.

    `register` gives, for a thin event type, the fit to all of them and this one's level of it.
    """
    count, unit, floors = len(experience.units), experience.unit, experience.floors()
    level: Floats = np.ones(count)
    factors, scalable = None, shared.severity != "logarithmic"
    thin = register is not None and len(unit) < keys.min_losses
    if shared.credibility and not thin and scalable:
        excess = comparable(experience.amount, experience.threshold, experience.censored)
        level, factors = levels(unit, count, excess, keys.credibility_cap)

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
            if pooled is None and register and thin:
                pooled, own_level = register(shared)
                level = np.full(count, own_level if scalable else 1.0)
            elif pooled is None:
                sample = Sample.of(
                    common(experience.amount), common(experience.threshold), experience.censored
                )
                pooled = fit(experience.event_type, sample, shared)
            weight = None if factors is None else float(factors[number])
            size = replace(pooled.size, floor=floor)
            result = UnitSeverity(pooled, size, credibility=weight).at(float(level[number]))
        size = replace(result.size, floor=floor, cap=own.maximum or math.inf)
        found.append(replace(result, size=size))
    return found
