"""Fit on the years before each held-out year, and see where its losses fell."""

from dataclasses import replace

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.fit.cells import fit_history
from irm.intake.history import History
from irm.intake.inputs import Inputs
from irm.outcomes import Outcomes
from irm.pricing.build import programme_of
from irm.pricing.changes import with_years, without_insurance, without_shocks
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.results.studies import INTERVAL, Backtest, Forecast, HeldOut
from irm.tolerance.distribution import Distribution

_YEARS = 16_384


def gini(scores: Floats, losses: Floats) -> float:
    """Twice the area between the diagonal and the Lorenz curve of losses ordered by score.

    Units with equal scores are taken together.
    """
    _, group = np.unique(scores, return_inverse=True)
    sums = np.bincount(group, losses)
    share_below = (np.cumsum(sums) - sums / 2) / sums.sum()
    return 1 - 2 * float(np.average(share_below, weights=np.bincount(group)))


def backtest(inputs: Inputs, most: int, context: Context) -> Backtest:
    """Hold out up to `most` of the latest full years, each with two before it if possible."""
    history = inputs.history
    if history is None:
        raise InputError("a backtest needs a loss register. Add [losses] to the model.")
    observed = list(history.observed)
    first = 2 if len(observed) > 2 else 1
    years = [year for year in observed[first:] if history.observed[year] == 1][-most:]
    found = []
    notices = []
    for done, year in enumerate(years):
        context.progress("Backtesting", done, len(years))
        try:
            outcomes = _forecast(inputs, history, year, context)
        except InputError as error:
            text = f"{year} is left out: {error.problems[0]}"
            notices.append(Notice(code="year_not_backtested", text=text, subject=str(year)))
        else:
            found.append(_held_out(history, year, outcomes))
    if not found:
        raise InputError(
            *(notice.text for notice in notices),
            "a backtest needs a full year of losses with history before it. Add earlier years.",
        )
    return Backtest(years=found, notices=notices)


def _forecast(inputs: Inputs, history: History, year: int, context: Context) -> Outcomes:
    """The year's gross losses as the earlier years foresaw them, so far as they are reported."""
    earlier = history.before(year)
    fitted = fit_history(earlier, inputs.model.fit)
    if not fitted.cells:
        raise InputError("there are no losses before it.")
    cells = [
        replace(each.cell, frequency=each.cell.frequency.scaled(history.reported[year]))
        for each in fitted.cells
    ]
    programme = programme_of(replace(inputs, units=tuple(earlier.units)), cells)
    gross = programme.changed(without_insurance, without_shocks, with_years(_YEARS))
    return quote(gross, context=context.quiet()).outcomes


def _held_out(history: History, year: int, outcomes: Outcomes) -> HeldOut:
    losses = history.losses[history.losses["year"] == year]
    actual = losses.groupby("unit")["amount"].sum().reindex(outcomes.units, fill_value=0.0)
    scores = {}
    if len(actual) > 2 and actual.sum():
        scores["model"] = outcomes.means
        exposures = history.before(year).exposures.query("billed")
        if history.measured and exposures["event_type"].nunique() == 1:
            by_unit = exposures.groupby("unit")["exposure"].sum()
            scores["exposure"] = by_unit[list(outcomes.units)].to_numpy()
    return HeldOut(
        year=year,
        group=_placed(actual.sum(), outcomes.total, outcomes.probabilities),
        units={
            unit: _placed(actual[unit], column, outcomes.probabilities)
            for unit, column in outcomes.losses.items()
        },
        gini={name: gini(values, actual.to_numpy()) for name, values in scores.items()},
    )


def _placed(actual: float, values: Floats, probabilities: Floats) -> Forecast:
    losses = Distribution.of(values, probabilities)
    below = probabilities[values < actual].sum() + probabilities[values == actual].sum() / 2
    return Forecast(
        actual=float(actual),
        expected=losses.mean,
        low=losses.var(INTERVAL[0]),
        high=losses.var(INTERVAL[1]),
        percentile=min(float(below), 1.0),
    )
