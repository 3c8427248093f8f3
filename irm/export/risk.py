"""The simulation, the group's aggregate loss, and its tolerance."""

from irm.aggregate.checks import verdict
from irm.allocate.profile import Summary
from irm.analysis import Analysis
from irm.export.uncertainty import intervals
from irm.export.values import by_level, by_unit, exceedance
from irm.fit.correlations import historical_correlations
from irm.results.record import ByLevel
from irm.results.risk import (
    ExceedancePoint,
    MeasureResult,
    PreferenceResult,
    SimulationResult,
    ToleranceResult,
    Total,
)
from irm.tolerance.statements import Statement


def simulation(run: Analysis) -> SimulationResult | None:
    """How the years were simulated, and the checks of that. None for a ready table of outcomes."""
    if run.inputs.outcomes is not None:
        return None
    return SimulationResult(
        years=run.quote.programme.years,
        seed=run.inputs.model.simulation.seed,
        verdict=verdict(run.breakdown.checks),
        checks=list(run.breakdown.checks),
        rank_correlation=run.breakdown.correlations or {},
        historical_rank_correlation=historical_correlations(run.fitted) if run.fitted else {},
    )


def xtvar(losses: Summary) -> ByLevel:
    """TVaR less the mean, at each level."""
    return by_level({level: tvar - losses.mean for level, tvar in losses.tvar.items()})


def total(run: Analysis) -> Total:
    """The group's annual loss after insurance: its summary figures and its exceedance curve."""
    profile = run.profile
    return Total.of(
        profile.total,
        interval=intervals(run.intervals.total) if run.intervals else None,
        var=by_level(profile.total.var),
        tvar=by_level(profile.total.tvar),
        xtvar=xtvar(profile.total),
        certainty_equivalent=profile.equivalent,
        about_mean=profile.about_mean,
        omega=by_level(profile.omega),
        outcomes=len(run.quote.charges.outcomes),
        exceedance=exceedance(run.quote.charges.ranked.total),
    )


def measures(run: Analysis) -> list[MeasureResult]:
    """Each risk measure for the group and for each unit, with what pooling saves."""
    return [
        MeasureResult.of(
            each.measure,
            name=each.measure.title,
            kind=each.measure.measure,
            value=each.whole.group,
            units=by_unit(run.inputs.units, each.whole.units),
            diversification_benefit=each.whole.benefit,
            concentration_index=each.whole.concentration,
            common_tail_benefit=each.common_tail.benefit if each.common_tail else None,
            common_tail_concentration=each.common_tail.concentration if each.common_tail else None,
        )
        for each in run.profile.measured
    ]


def tolerances(run: Analysis) -> list[ToleranceResult]:
    """Each statement of tolerance, beside the modelled figure that it limits."""
    return [
        ToleranceResult.of(
            used,
            name=used.statement.name,
            subject=used.statement.subject,
            statement=used.statement.wording,
            limits_chance=used.statement.chance is not None,
            limit=used.statement.limit,
            usage=used.share,
            point=_point(used.statement, len(run.inputs.units)),
        )
        for used in run.tolerances
    ]


def _point(statement: Statement, unit_count: int) -> ExceedancePoint | None:
    for_group = len(statement.units) == unit_count
    limits_a_quantile = statement.chance or statement.measure.measure == "var"
    if not (for_group and limits_a_quantile):
        return None
    return ExceedancePoint(amount=statement.amount, chance=1 - statement.level)


def preference(run: Analysis) -> PreferenceResult | None:
    """The firm's utility and risk aversion; None if the model states no preference."""
    settings = run.inputs.model.preference
    utility = run.quote.terms.utility
    if settings is None or utility is None:
        return None
    aversion = None
    if settings.utility == "power":
        aversion = utility.wealth / utility.tolerance
    return PreferenceResult(
        utility=settings.utility,
        risk_tolerance=utility.tolerance,
        relative_risk_aversion=aversion,
        fitted_to_gambles=bool(settings.gambles),
    )
