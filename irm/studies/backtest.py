"""Fit on the years before each held-out year, and see where its losses fell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, ratio
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.fit.cells import fit_history
from irm.fit.year_effects import year_effects
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.model.billing import Billing
from irm.outcomes import Outcomes
from irm.pricing.build import programme_of
from irm.pricing.changes import with_years, without_insurance, without_shocks
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.results.studies import INTERVAL, Backtest, Forecast, HeldOut
from irm.studies.scores import PINBALL_LEVELS, gini, pinball
from irm.tolerance.distribution import Distribution

_YEARS = 16_384
_CAP = 0.95
_WEIGHT_ON_LOSSES = 0.7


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
    """The year's gross losses as the earlier years foresaw them, so far as they are reported.

    They carry the uncertainty in the fits, and the random level of each year.
    """
    earlier = history.before(year)
    fitted = fit_history(earlier, inputs.model.fit.model_copy(update={"parameter_risk": True}))
    if not fitted.cells:
        raise InputError("there are no losses before it.")
    cells = [
        each.cell.with_more_losses(history.levelling_of(each.cell.event_type).reported[year])
        for each in fitted.cells
    ]
    unbilled = inputs.model.model_copy(update={"billing": Billing(), "coverages": ()})
    programme = programme_of(replace(inputs, model=unbilled, units=tuple(earlier.units)), cells)
    gross = programme.changed(without_insurance, without_shocks, with_years(_YEARS))
    outcomes = quote(gross, context=context.quiet()).outcomes
    found = year_effects(fitted)
    rng = np.random.default_rng(gross.seed)

    def factors(year_variance: float) -> Floats | float:
        # The level that the years on record gave is itself an average of such random levels.
        variance = year_variance * (1 + 1 / max(fitted.years_recorded, 1))
        return rng.gamma(1 / variance, variance, len(outcomes)) if variance else 1.0

    common = factors(found.common)
    scaled = {}
    for unit, mean in zip(outcomes.units, outcomes.means):
        losses = outcomes.losses[unit] * common * factors(found.own)
        scaled[unit] = losses * (mean / (outcomes.expect(losses) or 1))  # the levels average 1
    return replace(outcomes, losses=scaled)


def _held_out(history: History, year: int, outcomes: Outcomes) -> HeldOut:
    actual = _by_unit(history.losses[history.losses["year"] == year], "amount", outcomes.units)
    units = {}
    quantiles = []
    for unit, loss in zip(outcomes.units, actual):
        losses = Distribution.of(outcomes.column(unit), outcomes.probabilities)
        units[unit] = _placed(loss, losses)
        quantiles.append([losses.var(level) for level in PINBALL_LEVELS])

    rivals = _rivals(history.before(year), outcomes)
    ranked = rivals if len(actual) > 2 and actual.sum() else {}
    exposures = ranked.get("exposure")
    return HeldOut(
        year=year,
        group=_placed(actual.sum(), Distribution.of(outcomes.total, outcomes.probabilities)),
        units=units,
        gini={name: gini(means, actual) for name, means in ranked.items()},
        gini_on_loss_ratios={
            name: gini(means, actual, exposures)
            for name, means in ranked.items()
            if exposures is not None and name != "exposure"
        },
        pinball={
            name: pinball(np.array(quantiles) * ratio(means, outcomes.means)[:, None], actual)
            for name, means in rivals.items()
        },
    )


def _by_unit(rows: pd.DataFrame, column: str, units: Sequence[str]) -> Floats:
    sums = rows.groupby("unit")[column].sum()
    return sums.reindex(list(units), fill_value=0.0).to_numpy(dtype=float)


def _rivals(earlier: History, outcomes: Outcomes) -> dict[str, Floats]:
    """The model's expected losses, and their total as two simple formulas would share it."""
    total = outcomes.means.sum()
    found = {"model": outcomes.means}
    exposures = earlier.exposures.query("billed")
    sizes = _by_unit(exposures, "exposure", outcomes.units)
    by_size = sizes / sizes.sum()
    if earlier.measured and exposures["event_type"].nunique() == 1:
        found["exposure"] = total * by_size
    amounts = earlier.losses["amount"]
    capped = earlier.losses.assign(amount=amounts.clip(upper=float(amounts.quantile(_CAP))))
    losses = _by_unit(capped, "amount", outcomes.units)
    if losses.any():
        weight = _WEIGHT_ON_LOSSES if "exposure" in found else 1.0
        found["capped losses"] = total * (weight * losses / losses.sum() + (1 - weight) * by_size)
    return found


def _placed(actual: float, losses: Distribution) -> Forecast:
    chances = losses.probabilities
    below = chances[losses.values < actual].sum() + chances[losses.values == actual].sum() / 2
    return Forecast(
        actual=float(actual),
        expected=losses.mean,
        low=losses.var(INTERVAL[0]),
        high=losses.var(INTERVAL[1]),
        percentile=min(float(below), 1.0),
    )
