"""The study of the pool's solvency."""

import numpy as np

from irm.export.values import by_level, curve
from irm.results.record import Curve
from irm.results.ruin import PoolSurvival, RuinResult
from irm.ruin.paths import Paths
from irm.ruin.study import Study

_NORMAL_95 = 1.96
_CURVE_POINTS = 100
_MOST_STEPS = 60


def ruin(study: Study, solvency: PoolSurvival) -> RuinResult:
    """The study as a record, beside the survival on the funds held and needed."""
    settings = study.settings
    survival = study.answer.survival
    capitals: dict[float, float | None] = dict.fromkeys(settings.survival)
    ranges = {}
    for level, needed in study.answer.capitals.items():
        capitals[level] = needed.value
        ranges[level] = (needed.low, needed.high)
    standard_error = None
    if study.simulated:
        standard_error = (survival.high - survival.low) / (2 * _NORMAL_95)
    best_time, best_survival = study.best_top_up or (None, None)
    times, incomes = zip(*study.funding.points)
    return RuinResult(
        survival_probability=survival.value,
        solvency=solvency,
        capital=by_level(capitals),
        method=study.method,
        initial_capital=study.capital,
        survival_range=(survival.low, survival.high),
        standard_error=standard_error,
        capital_ranges=by_level(ranges),
        funding_rate_needed=study.rate_needed,
        best_top_up_time=best_time,
        survival_by_top_up_time=list(study.top_up_curve),
        plans=list(study.plans),
        excess_of_loss=study.joint,
        horizon=settings.horizon,
        target=settings.target,
        income=study.funding.total,
        top_up_changes_rate=any(each.rate_after is not None for each in settings.top_ups),
        best_top_up_survival=best_survival,
        dependence=study.dependence,
        survival_by_capital=_survival_by_capital(study),
        funds=curve(times, [study.capital + income for income in incomes]),
        sample_paths=_sample_paths(study.examples, times[-1]) if study.examples else [],
    )


def _survival_by_capital(study: Study) -> Curve:
    """To a little beyond the most capital needed, or the initial capital if that is not far off."""
    capitals, chances = study.answer.curve
    most_needed = max((each.value for each in study.answer.capitals.values()), default=0)
    most_needed = most_needed or capitals[-1]
    initial = min(study.capital, 3 * most_needed)
    end = min(1.1 * max(most_needed, initial), capitals[-1])
    points = np.linspace(0, end, _CURVE_POINTS)
    return curve(points, np.interp(points, capitals, chances))


def _sample_paths(paths: Paths, horizon: float) -> list[Curve]:
    """Each path as steps, thinned evenly where it has many payments."""
    found = []
    for number in range(paths.count):
        payments = np.flatnonzero(paths.path == number)
        spaced = np.linspace(0, len(payments) - 1, min(len(payments), _MOST_STEPS))
        shown = payments[spaced.round().astype(int)]
        times = [0.0, *paths.time[shown].repeat(2).tolist(), horizon]
        paid = np.append(0, paths.paid[shown]).repeat(2)
        found.append(curve(times, paid))
    return found
