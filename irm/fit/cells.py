"""From history to a frequency and a loss size for every cell of the billed year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.fit.class_plan import ClassPlan
from irm.fit.counts import CountFit, fit_counts
from irm.fit.experience import Experience
from irm.fit.rates import fit_rates, share_reaching_floor
from irm.fit.selection import SeverityFit
from irm.fit.severities import SeverityFitter, UnitSeverity, in_balance, unit_severities
from irm.intake.history import History
from irm.model.fitting import Fit, FitChoices

_MOST_LOSSES_A_YEAR = 1e9


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCell:
    """A cell of the billed year, with the fits and the history that it came from."""

    cell: Cell
    severity: UnitSeverity
    counts: CountFit
    losses: int
    """How many the register holds."""
    exposure: float
    """In the billed year."""
    own_frequency: float | None
    """What the unit's own history alone gives for the billed year; None for a new unit."""
    class_factor: float
    """The part of that which a change of class explains."""
    trend_factor: float
    """For the projected trend in the number of losses."""
    credibility: float
    """The weight on the unit's own frequency, from 0 to 1."""
    historical_loss: float | None
    """The average annual loss in the register, at the billed year's exposure."""
    unrecorded: float
    """The share of modelled losses that would lie below the recording threshold."""


@dataclass(frozen=True, kw_only=True)
class AgainstHistory:
    """Expected annual loss beside the register's average, both at the billed year's exposure."""

    modelled: float
    history: float

    @classmethod
    def of(cls, cells: Iterable[FittedCell]) -> "AgainstHistory":
        """The sums over those of `cells` that have a history."""
        modelled = 0.0
        history = 0.0
        for each in cells:
            if each.historical_loss is not None:
                modelled += each.cell.expected_loss
                history += each.historical_loss
        return cls(modelled=modelled, history=history)

    @property
    def gap(self) -> float:
        """How far apart they are, whichever is larger."""
        return abs(self.modelled - self.history)


@dataclass(frozen=True, eq=False)
class FittedType:
    """One event type's experience, the fits that its units share, and its cells."""

    experience: Experience
    counts: CountFit
    plan: ClassPlan
    cells: tuple[FittedCell, ...]
    rate: float
    """The peers' losses a year per unit of exposure."""
    expected: Floats
    """The counts that the rates give for the register, shape (units, years)."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """Every fit to a history. `types` is by event type."""

    types: Mapping[str, FittedType]
    severities: Mapping[str, SeverityFit]
    """By subject: an event type, a cell, or the whole register."""
    years_recorded: float

    @property
    def cells(self) -> list[FittedCell]:
        """Of all event types."""
        return [cell for kind in self.types.values() for cell in kind.cells]

    def against_history(self) -> dict[str, AgainstHistory]:
        """Each unit's sums over its cells that have a history. A unit with none is left out."""
        by_unit: dict[str, list[FittedCell]] = {}
        for each in self.cells:
            if each.historical_loss is not None:
                by_unit.setdefault(each.cell.unit, []).append(each)
        return {unit: AgainstHistory.of(cells) for unit, cells in by_unit.items()}


def choices_for(settings: Fit, event_type: str, unit: str | None = None) -> FitChoices:
    """The general choices, then the overrides for the event type, then those for the cell."""
    chosen = {name: getattr(settings, name) for name in FitChoices.model_fields}
    for override in sorted(settings.overrides, key=lambda each: bool(each.unit)):
        covers_type = not override.event_type or event_type in override.event_type
        covers_unit = not override.unit or unit in override.unit
        if covers_type and covers_unit:
            for name in override.model_fields_set & chosen.keys():
                chosen[name] = getattr(override, name)
    return FitChoices.model_construct(None, **chosen)


def fit_history(history: History, settings: Fit, like: Fitted | None = None) -> Fitted:
    """Fit every event type. With `like`, the families that it chose are kept, which is quick."""
    fitter = SeverityFitter(
        history.losses, choices_for(settings, ""), like.severities if like else {}
    )
    problems = Problems()
    types = {}
    for name, losses in history.losses.groupby("event_type"):
        event_type = str(name)
        with problems.gather():
            experience = Experience.of(history, event_type, losses, settings.year_weights)
            shared = choices_for(settings, event_type)
            choices = [choices_for(settings, event_type, unit) for unit in experience.units]
            sizes = unit_severities(experience, settings, choices, shared, fitter)
            if like and event_type in like.types:
                family = like.types[event_type].counts.family
                shared = shared.model_copy(update={"frequency": family})
            types[event_type] = _fit_type(experience, settings, shared, choices, sizes)
    problems.raise_any()
    return Fitted(types=types, severities=fitter.fits, years_recorded=history.years_recorded)


def _fit_type(
    experience: Experience,
    settings: Fit,
    shared: FitChoices,
    choices: list[FitChoices],
    sizes: list[UnitSeverity],
) -> FittedType:
    """`shared` are the event type's choices; `choices` and `sizes` have one entry a unit."""
    rates = fit_rates(experience, settings, shared, choices, sizes)
    counts = experience.by_unit_year()
    years = experience.years.to_numpy(dtype=float)
    weights = experience.year_weights
    sizes = in_balance(
        sizes,
        observed=(counts * weights).sum(axis=1),
        modelled=(rates.expected * weights).sum(axis=1),
    )
    parameters = max(float(rates.credibility.sum()), 1.0)
    pooled_counts = fit_counts(counts, rates.expected, years, parameters, shared.frequency)

    trend_factor = 1.0
    if settings.project_trend and pooled_counts.trend:
        trend_factor = _projected(pooled_counts.trend, experience, rates.expected)

    past_exposure, billed_exposure = experience.exposure()
    observed_exposure = (past_exposure * experience.shares).sum(axis=1)
    amounts = experience.by_unit_year(experience.amount)
    cells = []
    for unit in np.flatnonzero(rates.billed_exposure).tolist():
        own = choices[unit]
        count_fit = pooled_counts
        if not own.credibility and counts[unit].sum() >= settings.min_losses:
            alone = slice(unit, unit + 1)
            count_fit = fit_counts(counts[alone], rates.expected[alone], years, 1, own.frequency)
        elif own.frequency not in ("auto", pooled_counts.family):
            count_fit = replace(pooled_counts, family=own.frequency)

        severity = sizes[unit]
        recorded = 1.0
        if own.below_threshold == "extrapolate":
            severity, recorded = _extrapolated(severity)
        volume = float(rates.billed_exposure[unit] * rates.above_floor[unit])
        mean = float(rates.credible[unit]) * volume / recorded * trend_factor
        name = experience.units[unit]
        _require_plausible(mean, name, experience.event_type)

        own_frequency = historical_loss = None
        if observed_exposure[unit]:
            own_frequency = float(rates.own[unit]) * volume / recorded
            loss_rate = amounts[unit].sum() / observed_exposure[unit]
            historical_loss = float(loss_rate * billed_exposure[unit])
        cells.append(
            FittedCell(
                cell=Cell(name, experience.event_type, count_fit.frequency(mean), severity.size),
                severity=severity,
                counts=count_fit,
                losses=int(counts[unit].sum()),
                exposure=float(billed_exposure[unit]),
                own_frequency=own_frequency,
                class_factor=float(rates.class_factor[unit]),
                trend_factor=trend_factor,
                credibility=float(rates.credibility[unit]),
                historical_loss=historical_loss,
                unrecorded=1 - recorded,
            )
        )
    return FittedType(
        experience=experience,
        counts=pooled_counts,
        plan=rates.plan,
        cells=tuple(cells),
        rate=rates.collective,
        expected=rates.expected,
    )


def _projected(growth: float, experience: Experience, expected: Floats) -> float:
    """The trend line in the billed year, over its average in the years that the rates rest on."""
    ages = experience.billed_year - experience.years.to_numpy(dtype=float)
    weights = expected.sum(axis=0) * experience.year_weights
    if not weights.any():
        return 1.0
    return 1 / float(np.average((1 + growth) ** -ages, weights=weights))


def _extrapolated(severity: UnitSeverity) -> tuple[UnitSeverity, float]:
    """The severity continued below its threshold, and the share of it that would be recorded."""
    size = severity.size
    floor = max(-size.shift / size.scale, 0)  # the lowest at which no loss is negative
    extended = replace(severity, size=replace(size, floor=floor))
    return extended, share_reaching_floor(size, floor)


def _require_plausible(losses_a_year: float, unit: str, event_type: str) -> None:
    if not losses_a_year <= _MOST_LOSSES_A_YEAR:  # NaN fails too
        raise InputError(
            f"fit: {unit} / {event_type} would have {losses_a_year:.3g} losses a year. Check its "
            "exposure, and leave fit.below_threshold at 'ignore'."
        )


def rating_factor(kind: FittedType, unit: str, changes: Mapping[str, str]) -> float:
    """What the unit's frequency is multiplied by if its indicators move to the levels `changes`."""
    rows: pd.DataFrame = kind.experience.rows
    rows = rows[rows["billed"] & (rows["unit"] == unit)]
    if rows.empty:
        return 1.0
    exposure = rows["exposure"].to_numpy()
    before = kind.plan.factors(rows) @ exposure
    after = kind.plan.factors(rows, changes) @ exposure
    return float(after / before)
