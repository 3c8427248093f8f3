"""The cells, and the fits behind them."""

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.analysis import Analysis
from irm.export.values import curve, finite
from irm.fit.fitted import FittedCell, FittedType
from irm.fit.sizes import selection
from irm.fit.sizes.curves import curves
from irm.results.fits import (
    Candidate,
    CellFrequency,
    CellResult,
    CellSeverity,
    EventTypeFit,
    FitCurves,
    Relativity,
    SeverityFitResult,
)

_MOST_PLOTTED = 12


def cells(run: Analysis) -> list[CellResult]:
    stated = run.inputs.model.replacing
    fitted_cells = run.fitted.cells if run.fitted else []
    fits = {each.cell.key: each for each in fitted_cells if each.cell.key not in stated}
    xray_charges = {
        (part.unit, part.event_type): part.xray for part in run.breakdown.parts if not part.shock
    }
    return [
        _cell(cell, fits.get(cell.key), xray_charges[cell.key])
        for cell in run.quote.programme.portfolio.cells
    ]


def _cell(cell: Cell, fit: FittedCell | None, xray_charge: float) -> CellResult:
    frequency = CellFrequency(
        family=cell.frequency.family,
        mean=cell.frequency.expected,
        parameters=cell.frequency.parameters,
        credibility=fit.credibility if fit else None,
    )
    return CellResult(
        unit=cell.unit,
        event_type=cell.event_type,
        expected_loss=cell.expected_loss,
        frequency=frequency,
        severity=_severity(cell, fit),
        xray_charge=xray_charge,
        losses=fit.losses if fit else None,
        historical_loss=fit.historical_loss if fit else None,
        own_frequency=finite(fit.own_frequency) if fit else None,
        class_factor=fit.class_factor if fit else 1.0,
        trend_factor=fit.trend_factor if fit else 1.0,
        average_loss=fit.average_loss if fit else None,
        severity_level=fit.severity.level if fit else None,
        stated_severity={} if fit else cell.size.severity.parameters,
    )


def _severity(cell: Cell, fit: FittedCell | None) -> CellSeverity:
    size = cell.size
    parameters = dict(size.severity.parameters)
    parameters.pop("maximum", None)
    estimate = fit.severity.fit.chosen.estimate if fit else None
    return CellSeverity(
        family=size.severity.family,
        parameters=parameters,
        mean=finite(size.mean),
        threshold=size.floor,
        level=fit.severity.size.scale if fit else size.scale,
        maximum=finite(size.cap),
        log_likelihood=estimate.log_likelihood if estimate else None,
        standard_errors=dict(estimate.standard_errors) if estimate else {},
        fitted_to=fit.severity.fit.subject if fit else None,
        credibility=fit.severity.credibility if fit else None,
    )


def event_types(run: Analysis) -> dict[str, EventTypeFit]:
    if run.fitted is None:
        return {}
    return {name: _event_type(fitted) for name, fitted in run.fitted.types.items()}


def _event_type(fitted: FittedType) -> EventTypeFit:
    families = dict.fromkeys(each.severity.fit.chosen.family for each in fitted.cells)
    return EventTypeFit(
        losses=len(fitted.whole.amount),
        frequency_family=fitted.counts.family,
        severity_families=list(families),
        expected_count=sum(each.cell.frequency.expected for each in fitted.cells),
        expected_loss=sum(each.cell.expected_loss for each in fitted.cells),
        historical_loss=sum(each.historical_loss or 0 for each in fitted.cells),
        dispersion=finite(fitted.counts.dispersion),
        overdispersion_p_value=finite(fitted.counts.overdispersion_chance),
        trend=finite(fitted.counts.trend),
        trend_p_value=finite(fitted.counts.trend_chance),
        count_slope=fitted.slope,
        size_slope=fitted.size_slope,
        small_below=fitted.small_below,
    )


def class_plan(run: Analysis) -> dict[str, list[Relativity]]:
    """By event type, for those that are rated."""
    if run.fitted is None:
        return {}
    plans = {name: fitted.plan for name, fitted in run.fitted.types.items()}
    return {name: list(plan.relativities) for name, plan in plans.items() if plan.ratings}


def severity_fits(run: Analysis) -> list[SeverityFitResult]:
    """Those with most money behind them first; only the first few have curves."""
    if run.fitted is None:
        return []
    ranked = sorted(run.fitted.severities.values(), key=lambda fit: -fit.sample.amounts.sum())
    return [_severity_fit(fit, plotted=rank < _MOST_PLOTTED) for rank, fit in enumerate(ranked)]


def _severity_fit(fit: selection.SeverityFit, plotted: bool) -> SeverityFitResult:
    chosen = fit.chosen.estimate
    return SeverityFitResult(
        subject=fit.subject,
        losses=len(fit.sample),
        candidates=[_candidate(each) for each in fit.candidates],
        reason=fit.reason,
        parameters=chosen.severity.parameters,
        standard_errors=dict(chosen.standard_errors),
        curves=_curves(fit) if plotted else None,
    )


def _candidate(candidate: selection.FittedFamily) -> Candidate:
    evidence = candidate.evidence
    return Candidate(
        family=candidate.family,
        log_likelihood=finite(candidate.estimate.log_likelihood),
        bic=finite(candidate.bic),
        kolmogorov_smirnov=finite(evidence.kolmogorov_smirnov),
        anderson_darling=finite(evidence.anderson_darling),
        mean=finite(evidence.mean),
        observed_mean=evidence.observed_mean,
        objections=list(candidate.objections),
    )


def _curves(fit: selection.SeverityFit) -> FitCurves | None:
    distinct_amounts = 1 + np.count_nonzero(np.diff(fit.sample.amounts))  # they are sorted
    if distinct_amounts <= 2:
        return None
    found = curves(fit.size, fit.sample)
    with_excess = found.amounts[: len(found.excess)]
    return FitCurves(
        quantiles=curve(found.quantiles, found.amounts),
        observed_survival=curve(found.amounts, found.survival),
        fitted_survival=curve(found.amounts, found.fitted_survival),
        observed_mean_excess=curve(with_excess, found.excess),
        fitted_mean_excess=curve(with_excess, found.fitted_excess),
    )
