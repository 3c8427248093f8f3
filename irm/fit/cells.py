"""From history to a frequency and a loss size for every cell of the billed year."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.base.errors import InputError, KeyPath, Problems
from irm.fit import attritional
from irm.fit.counts import CountFit, fit_counts
from irm.fit.experience import Experience
from irm.fit.fitted import Fitted, FittedCell, FittedType
from irm.fit.layers import cells as layered
from irm.fit.layers.grid import SizeGrid
from irm.fit.layers.pooling import fit_curves
from irm.fit.layers.rating import RatedType
from irm.fit.layers.register import rate_types
from irm.fit.layers.severity import fits_of_types
from irm.fit.layers.type_record import TypeRecord
from irm.fit.rates import Rates, fit_rates, share_reaching_floor
from irm.fit.sizes.fitter import SeverityFitter
from irm.fit.sizes.sample import SeenLosses
from irm.fit.sizes.selection import SeverityFit
from irm.fit.sizes.severities import UnitSeverity, in_balance, unit_severities
from irm.history.history import History
from irm.model.fitting import Fit, FitChoices

_MOST_LOSSES_A_YEAR = 1e9


def fit_history(
    history: History, settings: Fit, like: Fitted | None = None, *, keep_tails: bool = False
) -> Fitted:
    """Fit every event type. With `like`, the families that it chose are kept, which is quick.

    With `keep_tails`, its fitted tails are kept, and the counts, the record and the shares follow
    this history.
    """
    whole = {
        str(name): Experience.of(history, str(name), losses, settings.year_weights)
        for name, losses in history.losses.groupby("event_type")
    }
    external = _external(history)
    fitter = SeverityFitter(
        settings=settings,
        experiences=whole,
        borrowers=_borrowers(whole, settings.min_losses) - set(external),
        external=external,
        earlier=like.severities if like else {},
        keeps_tails=keep_tails,
    )
    in_layers = [name for name in whole if settings.choices_for(name).is_layered]
    curves = None
    rated = {}
    if in_layers:
        grid = SizeGrid.around(np.concatenate([whole[name].amount for name in in_layers]))
        records = {name: TypeRecord(whole[name], grid) for name in in_layers}
        curves = fit_curves(
            records, settings, external, like.curves if like and keep_tails else None
        )
        rated = rate_types(records, curves, settings)
    fits = fits_of_types(rated, settings, external)

    problems = Problems()
    types = {}
    for name, experience in whole.items():
        shared = settings.choices_for(name)
        if like and name in like.types and not keep_tails:
            shared = shared.model_copy(update={"frequency": like.types[name].counts.family})
        with problems.gather(key=_key_of_family(settings, name)):
            if name in rated:
                types[name] = _in_layers(rated[name], fits[name], shared, fitter)
            else:
                types[name] = _by_family(experience, shared, fitter)
    problems.raise_any()
    return Fitted(
        types=types, severities=fitter.fits, years_recorded=history.years_recorded, curves=curves
    )


def _external(history: History) -> dict[str, SeenLosses]:
    """Other firms' losses, by event type."""
    if history.external is None:
        return {}
    return {
        str(name): SeenLosses(
            amounts=rows["amount"].to_numpy(float),
            thresholds=rows["threshold"].to_numpy(float),
            censored=np.zeros(len(rows), dtype=bool),
        )
        for name, rows in history.external.groupby("event_type")
    }


def _borrowers(whole: Mapping[str, Experience], min_losses: int) -> set[str]:
    """The event types with too few losses for a family of their own."""
    if len(whole) == 1:
        return set()
    return {name for name, each in whole.items() if len(each.amount) < min_losses}


def _choices(experience: Experience, settings: Fit) -> list[FitChoices]:
    return [settings.choices_for(experience.event_type, unit) for unit in experience.units]


def _in_layers(
    rated: RatedType, fit: SeverityFit, shared: FitChoices, fitter: SeverityFitter
) -> FittedType:
    whole = rated.losses.record.experience
    choices = _choices(whole, fitter.settings)
    sizes = unit_severities(whole, choices, fitter, layered.severities(rated, fit))
    if any(each.is_layered for each in sizes):
        fitter.fits[fit.subject] = fit
    experience = rated.losses.shared_experience
    found = _fit_type(
        experience, whole, fitter.settings, shared, rates=layered.rates(rated), sizes=sizes
    )
    return replace(found, layers=rated)


def _by_family(whole: Experience, shared: FitChoices, fitter: SeverityFitter) -> FittedType:
    settings = fitter.settings
    choices = _choices(whole, settings)
    is_attritional = attritional.small_losses(whole, settings, choices)
    experience = whole.in_part(1.0 - is_attritional)
    sizes = unit_severities(experience, choices, fitter)
    rates = fit_rates(experience, settings, shared, choices, sizes)
    sizes = in_balance(
        sizes,
        observed=(experience.by_unit_year() * experience.year_weights).sum(axis=1),
        modelled=(rates.expected * experience.year_weights).sum(axis=1),
    )
    found = _fit_type(experience, whole, settings, shared, rates=rates, sizes=sizes)
    return attritional.added_back(found, is_attritional, rates.exposure)


def _fit_type(
    experience: Experience,
    whole: Experience,
    settings: Fit,
    shared: FitChoices,
    *,
    rates: Rates,
    sizes: list[UnitSeverity],
) -> FittedType:
    """`experience` has the losses that are shared, and `shared` are the event type's choices."""
    counts = experience.by_unit_year()
    years = experience.years.to_numpy(dtype=float)
    parameters = max(float(rates.credibility.sum()), 1.0)
    fit_of = partial(fit_counts, years=years, along_trend=settings.project_trend)
    pooled_counts = fit_of(counts, rates.expected, parameters=parameters, family=shared.frequency)

    common_cv_squared = np.maximum(
        rates.common_cv_squared, _overdispersion_cv_squared(pooled_counts, rates.expected)
    )
    trend_factor = 1.0
    if settings.project_trend and pooled_counts.trend:
        trend_factor, years_ahead = _projected(pooled_counts.trend, experience, rates.expected)
        common_cv_squared += math.expm1(min((years_ahead * pooled_counts.trend_error) ** 2, 2))

    past_exposure, _ = whole.exposure()
    observed_exposure = (past_exposure * whole.shares).sum(axis=1)
    losses = np.bincount(whole.unit, minlength=len(whole.units))
    history = whole.annual_loss()
    averages = whole.average_losses()
    choices = _choices(whole, settings)
    cells = []
    for unit in np.flatnonzero(rates.exposure.billed).tolist():
        own = choices[unit]
        count_fit = pooled_counts
        if not own.credibility and losses[unit] >= settings.min_losses:
            alone = slice(unit, unit + 1)
            count_fit = fit_of(
                counts[alone], rates.expected[alone], parameters=1, family=own.frequency
            )
        elif own.frequency not in ("auto", pooled_counts.family):
            count_fit = replace(pooled_counts, family=own.frequency)

        severity = sizes[unit]
        recorded = 1.0
        if own.below_threshold == "extrapolate":
            severity, recorded = _extrapolated(severity)
        mean = float(rates.rated[unit]) / recorded * trend_factor
        if settings.parameter_risk:
            # An error in the level spreads a year's total much as one in the rate does.
            in_rate = float(rates.cv_squared[unit] + common_cv_squared[unit])
            count_fit = count_fit.predictive(in_rate + severity.cv_squared)
        name = experience.units[unit]
        _require_plausible(mean, name, experience.event_type)

        has_record = bool(observed_exposure[unit])
        cells.append(
            FittedCell(
                cell=Cell(name, experience.event_type, count_fit.frequency(mean), severity.size),
                severity=severity,
                counts=count_fit,
                losses=int(losses[unit]),
                own_frequency=float(rates.own[unit]) / recorded if has_record else None,
                peers_frequency=float(rates.peers[unit]) / recorded,
                frequency_cv_squared=float(rates.cv_squared[unit]),
                common_cv_squared=float(common_cv_squared[unit]),
                class_factor=float(rates.exposure.class_factor[unit]),
                trend_factor=trend_factor,
                credibility=float(rates.credibility[unit]),
                historical_loss=float(history[unit]) if has_record else None,
                average_loss=float(averages[unit]) or None,
                unrecorded=1 - recorded,
            )
        )
    return FittedType(
        experience=experience,
        whole=whole,
        counts=pooled_counts,
        plan=rates.exposure.plan,
        cells=tuple(cells),
        expected=rates.expected,
        recorded=rates.exposure.recorded,
        slope=rates.count_slope,
        size_slope=rates.size_slope,
    )


def _overdispersion_cv_squared(counts: CountFit, expected: Floats) -> float:
    """The CV squared of the group's count on record, if its years are overdispersed."""
    if counts.family != "negative_binomial" or not expected.any():
        return 0.0
    return float((expected + expected**2 / counts.size).sum() / expected.sum() ** 2)


def _projected(growth: float, experience: Experience, expected: Floats) -> tuple[float, float]:
    """The trend line in the billed year, over its average in the years that the rates rest on.

    Also how many years ahead of those that is.
    """
    ages = experience.billed_year - experience.years.to_numpy(dtype=float)
    weights = expected.sum(axis=0) * experience.year_weights
    if not weights.any():
        return 1.0, 0.0
    line = (1 + growth) ** -ages
    factor = 1 / float(np.average(line, weights=weights))
    years_ahead = float(np.average(ages, weights=weights * line))
    return factor, years_ahead


def _extrapolated(severity: UnitSeverity) -> tuple[UnitSeverity, float]:
    """The severity continued below its threshold, and the share of it that would be recorded."""
    size = severity.size
    floor = max(-size.shift / size.scale, 0)  # the lowest at which no loss is negative
    extended = replace(severity, size=replace(size, floor=floor))
    return extended, share_reaching_floor(size, floor)


def _key_of_family(settings: Fit, event_type: str) -> KeyPath:
    """The key that chooses the severity of an event type: the last override that does, if any."""
    key: KeyPath = ("fit", "severity")
    for number, each in enumerate(settings.overrides):
        if each.severity and (not each.event_type or event_type in each.event_type):
            key = ("fit", "overrides", number, "severity")
    return key


def _require_plausible(losses_a_year: float, unit: str, event_type: str) -> None:
    if not losses_a_year <= _MOST_LOSSES_A_YEAR:  # NaN fails too
        raise InputError.at(
            "fit.below_threshold",
            f"{unit} / {event_type} would have {losses_a_year:.3g} losses a year. Check its "
            "exposure, and leave fit.below_threshold at 'ignore'.",
            place="fit",
        )
