"""The cells, and the fits behind them."""

from typing import Any

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.analysis import Analysis
from irm.export.values import curve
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
    """Each cell as it was priced, with the evidence of its fit if it has one."""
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
    credibility = fit.credibility if fit else None
    frequency = CellFrequency.of(
        cell.frequency, mean=cell.frequency.expected, credibility=credibility
    )
    priced: dict[str, Any] = {
        "unit": cell.unit,
        "event_type": cell.event_type,
        "expected_loss": cell.expected_loss,
        "frequency": frequency,
        "severity": _severity(cell, fit),
        "xray_charge": xray_charge,
    }
    if fit is None:
        return CellResult(**priced, stated_severity=cell.size.severity.parameters)
    return CellResult.of(fit, **priced, severity_level=fit.severity.level, stated_severity={})


def _severity(cell: Cell, fit: FittedCell | None) -> CellSeverity:
    size = cell.size
    parameters = dict(size.severity.parameters)
    parameters.pop("maximum", None)
    estimate = fit.severity.fit.chosen.estimate if fit else None
    return CellSeverity(
        family=size.severity.family,
        parameters=parameters,
        mean=size.mean,
        threshold=size.floor,
        level=fit.severity.size.scale if fit else size.scale,
        maximum=size.cap,
        log_likelihood=estimate.log_likelihood if estimate else None,
        standard_errors=dict(estimate.standard_errors) if estimate else {},
        fitted_to=fit.severity.fit.subject if fit else None,
        credibility=fit.severity.credibility if fit else None,
    )


def event_types(run: Analysis) -> dict[str, EventTypeFit]:
    """The fit of each event type of the register, summed over its units."""
    if run.fitted is None:
        return {}
    return {name: _event_type(fitted) for name, fitted in run.fitted.types.items()}


def _event_type(fitted: FittedType) -> EventTypeFit:
    families = dict.fromkeys(each.severity.fit.chosen.family for each in fitted.cells)
    return EventTypeFit.of(
        fitted,
        losses=len(fitted.whole.amount),
        frequency_family=fitted.counts.family,
        severity_families=list(families),
        expected_count=sum(each.cell.frequency.expected for each in fitted.cells),
        expected_loss=sum(each.cell.expected_loss for each in fitted.cells),
        historical_loss=sum(each.historical_loss or 0 for each in fitted.cells),
        dispersion=fitted.counts.dispersion,
        overdispersion_p_value=fitted.counts.overdispersion_chance,
        trend=fitted.counts.trend,
        trend_p_value=fitted.counts.trend_chance,
        count_slope=fitted.slope,
    )


def class_plan(run: Analysis) -> dict[str, list[Relativity]]:
    """The relativities of each event type that has rating indicators."""
    if run.fitted is None:
        return {}
    plans = {name: fitted.plan for name, fitted in run.fitted.types.items()}
    return {name: list(plan.relativities) for name, plan in plans.items() if plan.ratings}


def severity_fits(run: Analysis) -> list[SeverityFitResult]:
    """The severity fits, those with most money behind them first. A few have curves to plot."""
    if run.fitted is None:
        return []
    ranked = sorted(run.fitted.severities.values(), key=lambda fit: -fit.sample.amounts.sum())
    return [_severity_fit(fit, plotted=rank < _MOST_PLOTTED) for rank, fit in enumerate(ranked)]


def _severity_fit(fit: selection.SeverityFit, plotted: bool) -> SeverityFitResult:
    chosen = fit.chosen.estimate
    return SeverityFitResult.of(
        fit,
        losses=len(fit.sample),
        candidates=[_candidate(each) for each in fit.candidates],
        parameters=chosen.severity.parameters,
        standard_errors=dict(chosen.standard_errors),
        curves=_curves(fit) if plotted else None,
    )


def _candidate(candidate: selection.FittedFamily) -> Candidate:
    return Candidate.of(
        candidate.evidence,
        family=candidate.family,
        log_likelihood=candidate.estimate.log_likelihood,
        bic=candidate.bic,
        objections=candidate.objections,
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
