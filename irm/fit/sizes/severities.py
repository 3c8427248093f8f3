"""Each unit's loss size for one event type: a shared shape, at the unit's own level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Floats
from irm.distributions import LossSize
from irm.fit.experience import Experience
from irm.fit.sizes.fitter import SeverityFitter
from irm.fit.sizes.levels import Levels, comparable, levels
from irm.fit.sizes.sample import Sample
from irm.fit.sizes.selection import SeverityFit
from irm.fit.slopes import SizePrior
from irm.model.fitting import Fit, FitChoices

_DECIDE_THE_FAMILY = ("severity", "tail_threshold", "is_layered")


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitSeverity:
    """A unit's loss size, and the fit that it came from."""

    fit: SeverityFit
    size: LossSize
    level: float = 1.0
    """The unit's losses above its threshold, relative to the fit's."""
    credibility: float | None = None
    """The weight on the unit's own losses in its level; None if the level is not weighted."""
    peers_level: float = 1.0
    """That of a unit of its size with no record."""
    cv_squared: float = 0.0
    """The variance of the true level, over this one's square."""
    prior_losses: float = math.inf
    """How many losses would give it a credibility of one half."""
    slope: float = 0.0
    """The power of exposure with which its peers' levels grow."""
    is_own: bool = False
    """Whether it was fitted to the unit's losses alone."""
    is_layered: bool = False
    """Whether it is the unit's share of a curve, band by band, and not a level on a fit."""

    def at(self, level: float) -> "UnitSeverity":
        """The same shape, with each loss's excess over the floor at `level` times the fit's."""
        size = replace(self.size, shift=self.size.floor * (1 - level), scale=level)
        return replace(self, size=size, level=level)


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


def unit_severities(
    experience: Experience,
    choices: Sequence[FitChoices],
    fitter: SeverityFitter,
    layered: Sequence[UnitSeverity] = (),
) -> list[UnitSeverity]:
    """A loss size for each of `experience.units`, in the order of `choices` and `layered`.

    A unit has a fit of its own if its choices ask for one and it has the losses. The others keep
    their layered severity, or share a family that is fitted to the event type or the register.
    """
    settings = fitter.settings
    shared = settings.choices_for(experience.event_type)
    event_type = experience.event_type
    losses = np.bincount(experience.unit, minlength=len(choices))
    has_own_fit = [
        _has_own_fit(own, shared, count, settings.min_losses) for own, count in zip(choices, losses)
    ]
    pooled = layered if layered or all(has_own_fit) else _pooled(experience, shared, fitter)
    found = []
    for unit, (name, own) in enumerate(zip(experience.units, choices)):
        if has_own_fit[unit]:
            sample = experience.sample(experience.unit == unit)
            fit = fitter.fit(f"{name} / {event_type}", sample, own, event_type)
            severity = UnitSeverity(fit=fit, size=fit.size, is_own=True)
        else:
            severity = pooled[unit]
        floor = float(experience.floors[unit])
        size = replace(severity.size, floor=floor, cap=own.maximum or math.inf)
        found.append(replace(severity, size=size))
    return found


def _has_own_fit(own: FitChoices, shared: FitChoices, losses: int, min_losses: int) -> bool:
    if any(getattr(own, key) != getattr(shared, key) for key in _DECIDE_THE_FAMILY):
        return losses >= 1
    return not own.credibility and losses >= min_losses


def _pooled(
    experience: Experience, shared: FitChoices, fitter: SeverityFitter
) -> list[UnitSeverity]:
    """The shared fit at every unit's level."""
    count = len(experience.units)
    scalable = shared.severity != "logarithmic"  # whose losses must stay whole numbers
    borrows = experience.event_type in fitter.borrowers
    is_weighted = shared.credibility and scalable and not borrows
    found = Levels.alike(count)
    if is_weighted:
        found = unit_levels(experience, fitter.settings)
        found = found.damped(weight_on_levels(experience, found))
    if borrows:
        fit, level, cv_squared = fitter.borrowed(experience.event_type, shared)
        if scalable:
            found = Levels.alike(count, level, cv_squared)
    else:
        sample = _without_levels(experience, found.levels)
        fit = fitter.for_event_type(experience.event_type, sample, shared, found.usual_loss)
        # A fit that is held from another history was made for that one's usual loss.
        found = replace(found, levels=found.levels * (found.usual_loss / fit.usual_loss))
    return [
        UnitSeverity(
            fit=fit,
            size=replace(fit.size, floor=float(experience.floors[unit])),
            credibility=float(found.credibilities[unit]) if is_weighted else None,
            peers_level=float(found.peers[unit]),
            cv_squared=float(found.cvs_squared[unit]),
            prior_losses=found.prior_losses,
            slope=found.slope,
        ).at(float(found.levels[unit]))
        for unit in range(count)
    ]


def unit_levels(experience: Experience, settings: Fit) -> Levels:
    """How large each unit's losses are beside the others'."""
    has_sizes = settings.exposure_slopes and experience.measured
    return levels(
        experience.unit,
        len(experience.units),
        comparable(experience.amount, experience.threshold, experience.censored),
        settings.credibility_cap,
        weights=experience.loss_weights,
        sizes=SizePrior.of(experience) if has_sizes else None,
    )


def weight_on_levels(experience: Experience, found: Levels) -> float:
    """1 if large losses, too, follow their units' levels, falling to 0 as they do not.

    Levels would then blow up a big loss in a unit of small ones, and unbalance the total.
    """
    excess = experience.amount - experience.floors[experience.unit]
    if not excess.any():
        return 1.0
    level = found.levels[experience.unit]
    imbalance = abs(math.log(level.mean() * (excess / level).mean() / excess.mean()))
    return float(np.interp(imbalance, [0.1, 0.35], [1, 0]))


def _without_levels(experience: Experience, unit_levels: Floats) -> Sample:
    """All the event type's losses, with their units' levels divided out."""
    floor = experience.floors[experience.unit]
    level = unit_levels[experience.unit]
    return Sample.of(
        amounts=floor + (experience.amount - floor) / level,
        thresholds=floor + (experience.threshold - floor) / level,
        censored=experience.censored,
    )
