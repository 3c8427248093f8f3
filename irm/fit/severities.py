"""Each unit's loss size for one event type: a shared shape, at the unit's own level."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.distributions import LossSize
from irm.fit.experience import Experience
from irm.fit.levels import comparable, levels
from irm.fit.sample import Sample
from irm.fit.selection import SeverityFit, fit_severity
from irm.model.fitting import Fit, FitChoices

WHOLE_REGISTER = "all event types"


@dataclass(frozen=True, eq=False)
class UnitSeverity:
    """A unit's loss size, and the fit that it came from."""

    fit: SeverityFit
    size: LossSize
    level: float = 1.0
    """The unit's losses above its threshold, relative to the fit's."""
    credibility: float | None = None
    """The weight on the unit's own losses in its level; None if the level is not weighted."""

    def at(self, level: float) -> "UnitSeverity":
        """The same shape, with each loss's excess over the floor at `level` times the fit's."""
        size = replace(self.size, shift=self.size.floor * (1 - level), scale=level)
        return replace(self, size=size, level=level)


class SeverityFitter:
    """Makes the severity fits of one history, and keeps them in `fits` by subject.

    `general` are the choices before any override. A subject in `earlier` keeps its family.
    """

    def __init__(
        self, losses: pd.DataFrame, general: FitChoices, earlier: Mapping[str, SeverityFit]
    ) -> None:
        self.losses = losses
        self.fits: dict[str, SeverityFit] = {}
        self._general = general
        self._earlier = earlier
        self._whole_register: dict[FitChoices, tuple[SeverityFit, dict[str, float]]] = {}

    def fit(self, subject: str, sample: Sample, choices: FitChoices) -> SeverityFit:
        """Fit the losses of a cell, an event type or the whole register."""
        self.fits[subject] = fit_severity(subject, sample, choices, self._earlier.get(subject))
        return self.fits[subject]

    def borrowed(
        self, event_type: str, choices: FitChoices, credibility_cap: float
    ) -> tuple[SeverityFit, float]:
        """For an event type with few losses: the fit to all of them, and its own level of that."""
        if choices not in self._whole_register:
            columns = [self.losses[name].to_numpy() for name in ("amount", "threshold", "censored")]
            type_of_loss, names = pd.factorize(self.losses["event_type"])
            type_levels, _ = levels(type_of_loss, len(names), comparable(*columns), credibility_cap)
            subject = WHOLE_REGISTER
            if choices != self._general:
                subject += f" ({choices.severity})"
            fit = self.fit(subject, Sample.of(*columns), choices)
            self._whole_register[choices] = (fit, dict(zip(names, type_levels)))
        fit, level_of_type = self._whole_register[choices]
        return fit, float(level_of_type[event_type])


def in_balance(
    sizes: Sequence[UnitSeverity], observed: Floats, modelled: Floats
) -> list[UnitSeverity]:
    """Rescale the levels so that the modelled counts would have cost what the observed ones did.

    Credibility moves losses from units with many small ones to units with few large ones. Each of
    frequency and severity stays in balance, but their product would not.
    """
    level = np.array([each.level for each in sizes])
    pooled = np.array([each.credibility is not None and each.level > 0 for each in sizes])
    if not (modelled[pooled].any() and observed[pooled].any()):
        return list(sizes)
    observed_level = np.average(level[pooled], weights=observed[pooled])
    modelled_level = np.average(level[pooled], weights=modelled[pooled])
    factor = round(float(observed_level / modelled_level), 12)
    return [
        each.at(each.level * factor) if is_pooled else each
        for each, is_pooled in zip(sizes, pooled)
    ]


def _scales_throughout(excess: Floats, level: Floats) -> bool:
    """Whether large losses, too, follow their units' levels.

    If so the shape is fitted with the levels divided out. If not, that would blow up a big loss in
    a unit of small ones and unbalance the total, so the shape is fitted to the losses as they are.
    """
    modelled = float(level.sum() * (excess / level).mean())
    return 0.8 * modelled <= float(excess.sum()) <= 1.25 * modelled


def unit_severities(
    experience: Experience,
    settings: Fit,
    choices: Sequence[FitChoices],
    shared: FitChoices,
    fitter: SeverityFitter,
) -> list[UnitSeverity]:
    """One for each of `experience.units`, as are `choices`. `shared` are the event type's.

    A unit has a fit of its own if its choices ask for one and it has the losses. The others share
    the event type's fit or, if that has few losses, the whole register's.
    """
    unit_count = len(experience.units)
    floors = experience.floors()
    scalable = shared.severity != "logarithmic"  # whose losses must stay whole numbers
    borrows = len(experience.amount) < min(settings.min_losses, len(fitter.losses))
    unit_levels: Floats = np.ones(unit_count)
    credibilities = None
    if shared.credibility and scalable and not borrows:
        excess = comparable(experience.amount, experience.threshold, experience.censored)
        unit_levels, credibilities = levels(
            experience.unit,
            unit_count,
            excess,
            settings.credibility_cap,
            weights=experience.year_weights[experience.year],
        )

    pooled: SeverityFit | None = None  # fitted only if some unit needs it
    found = []
    for unit, (name, own) in enumerate(zip(experience.units, choices)):
        floor = float(floors[unit])
        is_own = experience.unit == unit
        if _has_own_fit(own, shared, int(np.count_nonzero(is_own)), settings.min_losses):
            sample = Sample.of(
                experience.amount[is_own], experience.threshold[is_own], experience.censored[is_own]
            )
            fit = fitter.fit(f"{name} / {experience.event_type}", sample, own)
            severity = UnitSeverity(fit, fit.size)
        else:
            if pooled is None and borrows:
                pooled, level = fitter.borrowed(
                    experience.event_type, shared, settings.credibility_cap
                )
                unit_levels = np.full(unit_count, level if scalable else 1.0)
            elif pooled is None:
                sample = _pooled_sample(experience, floors, unit_levels)
                pooled = fitter.fit(experience.event_type, sample, shared)
            credibility = None if credibilities is None else float(credibilities[unit])
            severity = UnitSeverity(
                pooled, replace(pooled.size, floor=floor), credibility=credibility
            )
            severity = severity.at(float(unit_levels[unit]))
        size = replace(severity.size, floor=floor, cap=own.maximum or math.inf)
        found.append(replace(severity, size=size))
    return found


def _has_own_fit(own: FitChoices, shared: FitChoices, losses: int, min_losses: int) -> bool:
    if own.severity != shared.severity or own.tail_threshold != shared.tail_threshold:
        return losses >= 1
    return not own.credibility and losses >= min_losses


def _pooled_sample(experience: Experience, floors: Floats, unit_levels: Floats) -> Sample:
    """All the event type's losses, with their units' levels divided out where that is sound."""
    floor = floors[experience.unit]
    level = unit_levels[experience.unit]
    if not _scales_throughout(experience.amount - floor, level):
        level = np.ones(len(level))
    return Sample.of(
        amounts=floor + (experience.amount - floor) / level,
        thresholds=floor + (experience.threshold - floor) / level,
        censored=experience.censored,
    )
