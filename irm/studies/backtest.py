"""Fit on the years before each held-out year, and see where its losses fell."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irm import assemble
from irm.aggregate.engine import Engine
from irm.aggregate.executor import Executor
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.fit.cells import fit_history
from irm.stages import Prepared
from irm.tolerance.distribution import Distribution

_YEARS = 16_384
BAND = (0.05, 0.95)


@dataclass(frozen=True)
class Placed:
    """Actual losses before insurance, in the billed year's money, within their forecast."""

    actual: float
    expected: float
    low: float
    high: float
    percentile: float
    """Half of any probability at the actual amount counts as below it."""

    @property
    def inside(self) -> bool:
        return self.low <= self.actual <= self.high


@dataclass(frozen=True, eq=False)
class HeldOut:
    year: int
    group: Placed
    units: dict[str, Placed]
    gini: dict[str, float]
    """How well expected loss, and exposure alone, rank the units' losses."""


def gini(scores: Floats, losses: Floats) -> float:
    """Twice the area between the diagonal and the share of losses met with, taking units from the
    lowest score up. Units with equal scores are taken together."""
    group = np.unique(scores, return_inverse=True)[1]
    sums = np.bincount(group, losses)
    below = (np.cumsum(sums) - sums / 2) / sums.sum()
    return 1 - 2 * float(np.average(below, weights=np.bincount(group)))


def backtest(
    prepared: Prepared,
    most: int,
    executor: Executor,
    progress: Callable[[str, int, int], None],
    notes: list[str],
) -> list[HeldOut]:
    inputs, history = prepared.inputs, prepared.inputs.history
    if history is None:
        raise InputError("a backtest needs a loss register. Add [losses] to the model.")
    observed = list(history.observed)
    years = [
        year for year in observed[min(2, len(observed) - 1) or 1 :] if history.observed[year] == 1
    ][-most:]
    found = []
    for done, year in enumerate(years):
        progress("Backtesting", done, len(years))
        earlier = history.before(year)
        try:
            fitted = fit_history(earlier, inputs.model.fit)
            if not fitted.cells:
                raise InputError("there are no losses before it.")
            cells = [
                replace(c.cell, frequency=c.cell.frequency.scaled(history.reported[year]))
                for c in fitted.cells
            ]
            plain = inputs.model.model_copy(update={"shocks": (), "insurance": ()})
            portfolio = assemble.portfolio_of(
                replace(inputs, model=plain, units=tuple(earlier.units)), cells, []
            )
        except InputError as error:
            notes.append(f"{year} is left out: {error.problems[0]}")
            continue
        outcomes = (
            Engine(portfolio, plain.simulation.seed, _YEARS, executor).simulate(portfolio).outcomes
        )
        losses = history.losses[history.losses["year"] == year]
        actual = losses.groupby("unit")["amount"].sum().reindex(outcomes.units, fill_value=0.0)
        units = {
            u: _placed(outcomes.losses[u], outcomes.probabilities, actual[u])
            for u in outcomes.units
        }
        ranks = {}
        if len(units) > 2 and actual.sum():
            billed: pd.DataFrame = earlier.exposures[earlier.exposures["billed"]]
            scores = {"model": outcomes.means}
            if history.measured and billed["event_type"].nunique() == 1:
                scores["exposure"] = (
                    billed.groupby("unit")["exposure"].sum()[list(units)].to_numpy()
                )
            ranks = {name: gini(values, actual.to_numpy()) for name, values in scores.items()}
        found.append(
            HeldOut(
                year, _placed(outcomes.total, outcomes.probabilities, actual.sum()), units, ranks
            )
        )
    if not found:
        raise InputError(
            *notes,
            "a backtest needs a full year of losses with history before it. Add earlier years.",
        )
    return found


def _placed(values: Floats, probabilities: Floats, actual: float) -> Placed:
    losses = Distribution.of(values, probabilities)
    percentile = float(
        probabilities[values < actual].sum() + probabilities[values == actual].sum() / 2
    )
    return Placed(
        float(actual), losses.mean, losses.var(BAND[0]), losses.var(BAND[1]), min(percentile, 1.0)
    )
