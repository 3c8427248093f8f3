"""From history to a frequency and a loss size for every cell of the billed year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.distributions import LossSize
from irm.fit.class_plan import ClassPlan, fit_class_plan
from irm.fit.counts import CountFit, fit_counts
from irm.fit.credibility import buhlmann_straub
from irm.fit.experience import Experience
from irm.fit.levels import comparable, levels
from irm.fit.sample import Sample
from irm.fit.selection import SeverityFit, fit_severity
from irm.fit.severities import UnitSeverity, in_balance, unit_severities
from irm.intake.history import History
from irm.model.fitting import Fit, FitChoices

WHOLE_REGISTER = "all event types"


@dataclass(frozen=True, eq=False)
class FittedCell:
    cell: Cell
    severity: UnitSeverity
    counts: CountFit
    losses: int
    exposure: float
    """In the billed year."""
    own_frequency: float | None
    """What the unit's own history alone gives for the billed year; None for a new unit."""
    credibility: float
    historical_loss: float | None
    """The average annual loss in the register, at the billed year's exposure."""
    unrecorded: float
    """The share of modelled losses that would lie below the recording threshold."""


@dataclass(frozen=True, eq=False)
class FittedType:
    experience: Experience
    counts: CountFit
    plan: ClassPlan
    cells: tuple[FittedCell, ...]
    rate: float
    """The peers' losses a year per unit of exposure."""


@dataclass(frozen=True, eq=False)
class Fitted:
    types: Mapping[str, FittedType]
    severities: Mapping[str, SeverityFit]
    """By subject: an event type, a cell, or the whole register."""

    @property
    def cells(self) -> list[FittedCell]:
        return [cell for kind in self.types.values() for cell in kind.cells]


def choices_for(keys: Fit, event_type: str, unit: str | None = None) -> FitChoices:
    """The general choices, then the overrides for the event type, then those for the cell."""
    chosen = {name: getattr(keys, name) for name in FitChoices.model_fields}
    for override in sorted(keys.overrides, key=lambda each: bool(each.unit)):
        if event_type in (override.event_type or [event_type]) and unit in (
            override.unit or [unit]
        ):
            chosen |= {
                name: getattr(override, name) for name in override.model_fields_set & chosen.keys()
            }
    return FitChoices.model_construct(None, **chosen)


def fit_history(history: History, keys: Fit, like: Fitted | None = None) -> Fitted:
    """Fit every event type. With `like`, the families that it chose are kept, which is quick."""
    severities: dict[str, SeverityFit] = {}

    def fit(subject: str, sample: Sample, choices: FitChoices) -> SeverityFit:
        earlier = like.severities.get(subject) if like else None
        severities[subject] = fit_severity(subject, sample, choices, earlier)
        return severities[subject]

    columns = [history.losses[name].to_numpy() for name in ("amount", "threshold", "censored")]

    @cache
    def register(choices: FitChoices) -> tuple[SeverityFit, dict[str, float]]:
        own = "" if choices == choices_for(keys, "") else f" ({choices.severity})"
        kinds, names = pd.factorize(history.losses["event_type"])
        found, _ = levels(kinds, len(names), comparable(*columns), keys.credibility_cap)
        return fit(WHOLE_REGISTER + own, Sample.of(*columns), choices), dict(zip(names, found))

    def borrowed(event_type: str, choices: FitChoices) -> tuple[SeverityFit, float]:
        return register(choices)[0], float(register(choices)[1][event_type])

    problems, types = Problems(), {}
    for event_type, losses in history.losses.groupby("event_type"):
        with problems.gather():
            experience = Experience.of(history, str(event_type), losses)
            shared = choices_for(keys, experience.event_type)
            choices = [choices_for(keys, experience.event_type, unit) for unit in experience.units]
            peers = (
                partial(borrowed, experience.event_type)
                if len(losses) < len(history.losses)
                else None
            )
            sizes = unit_severities(experience, keys, choices, shared, fit, peers)
            if like and experience.event_type in like.types:
                family = like.types[experience.event_type].counts.family
                shared = shared.model_copy(update={"frequency": family})
            types[experience.event_type] = _fit_type(experience, keys, shared, choices, sizes)
    problems.raise_any()
    return Fitted(types, severities)


def _recorded_shares(experience: Experience, sizes: list[UnitSeverity]) -> Floats:
    """Of the losses above a unit's floor, the share recorded each year: shape (units, years)."""
    shares = np.ones_like(experience.thresholds)
    if not experience.threshold.any():
        return shares
    inverse = np.ones(len(experience.unit))
    for number, severity in enumerate(sizes):
        size, mine = replace(severity.size, cap=math.inf), experience.unit == number
        shares[number] = size.sf(experience.thresholds[number] * (1 - 1e-9))
        inverse[mine] = 1 / np.maximum(size.sf(experience.threshold[mine] * (1 - 1e-9)), 1e-9)
    counts = experience.by_unit_year()
    return np.divide(counts, experience.by_unit_year(inverse), out=shares, where=counts > 0)


def _class_plan(experience: Experience, keys: Fit, coverage: Floats) -> ClassPlan:
    ratings = [
        r for r in keys.rating if experience.event_type in (r.event_type or [experience.event_type])
    ]
    if not ratings:
        return ClassPlan()
    unit, year = experience.row_unit, np.maximum(experience.row_year, 0)
    shares = coverage[unit, year] * (experience.row_year >= 0)
    groups, counts = unit * len(experience.years) + year, experience.by_unit_year().ravel()
    return fit_class_plan(ratings, experience.rows, groups, shares, counts)


def _fit_type(
    experience: Experience,
    keys: Fit,
    shared: FitChoices,
    choices: list[FitChoices],
    sizes: list[UnitSeverity],
) -> FittedType:
    counts, units = experience.by_unit_year(), len(experience.units)
    # Units' floors may differ, so rates are compared as rates of losses above the lowest one.
    lowest = min(severity.size.floor for severity in sizes)
    reach = np.array([_reach(severity.size, lowest) for severity in sizes])
    coverage = _recorded_shares(experience, sizes) * experience.shares * reach[:, None]
    plan = _class_plan(experience, keys, coverage)
    past, billed = experience.exposure(plan.factors(experience.rows))
    volume, live = past * coverage, past * coverage > 0
    peers = buhlmann_straub(
        np.nonzero(live)[0], counts[live] / volume[live], volume[live], units, True
    )
    alone = np.array([not each.credibility for each in choices]) | (
        np.count_nonzero(peers.weights) == 1
    )
    weights = np.where(alone & (peers.weights > 0), 1.0, peers.factors)
    collective = peers.collective if shared.credibility else float(counts.sum() / volume.sum())
    rates = weights * peers.own + (1 - weights) * collective
    means, years = rates[:, None] * volume, experience.years.to_numpy(dtype=float)
    sizes = in_balance(sizes, counts.sum(axis=1), means.sum(axis=1))
    common = fit_counts(counts, means, years, max(float(weights.sum()), 1.0), shared.frequency)

    raw_past, raw_billed = experience.exposure()
    amounts, span = (
        experience.by_unit_year(experience.amount),
        (raw_past * experience.shares).sum(axis=1),
    )
    cells = []
    for n in np.flatnonzero(billed).tolist():
        own, severity, count_fit = choices[n], sizes[n], common
        if not own.credibility and counts[n].sum() >= keys.min_losses:
            count_fit = fit_counts(counts[n : n + 1], means[n : n + 1], years, 1, own.frequency)
        elif own.frequency not in ("auto", common.family):
            count_fit = replace(common, family=own.frequency)
        recorded, scale = 1.0, float(billed[n] * reach[n])
        if own.below_threshold == "extrapolate":
            size = replace(severity.size, floor=max(-severity.size.shift / severity.size.scale, 0))
            recorded = _reach(severity.size, size.floor)
            severity = replace(severity, size=size)
        mean = float(rates[n]) * scale / recorded
        if not mean <= 1e9:
            raise InputError(
                f"fit: {experience.units[n]} / {experience.event_type} would have "
                f"{mean:.3g} losses "
                "a year. Check its exposure, and leave fit.below_threshold at 'ignore'."
            )
        cells.append(
            FittedCell(
                Cell(
                    experience.units[n],
                    experience.event_type,
                    count_fit.frequency(mean),
                    severity.size,
                ),
                severity,
                count_fit,
                int(counts[n].sum()),
                float(raw_billed[n]),
                float(peers.own[n]) * scale / recorded if span[n] else None,
                float(weights[n]),
                float(amounts[n].sum() / span[n] * raw_billed[n]) if span[n] else None,
                1 - recorded,
            )
        )
    return FittedType(experience, common, plan, tuple(cells), collective)


def _reach(size: LossSize, lower: float) -> float:
    """The chance that a loss of at least `lower` also reaches the size's floor."""
    if size.floor <= lower:
        return 1.0
    share = LossSize(size.severity, lower).sf(np.array([size.floor * (1 - 1e-9)]))
    return max(float(share[0]), 1e-100)


def rating_factor(kind: FittedType, unit: str, changes: Mapping[str, str]) -> float:
    """What moving the unit to other levels of its indicators does to its frequency."""
    rows: pd.DataFrame = kind.experience.rows
    rows = rows[rows["billed"] & (rows["unit"] == unit)]
    if rows.empty:
        return 1.0
    before, after = (
        kind.plan.factors(rows, each) @ rows["exposure"].to_numpy() for each in (None, changes)
    )
    return float(after / before)
