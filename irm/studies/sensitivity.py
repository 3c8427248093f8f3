"""How far the charges rest on the luck of the history, and on tail and correlation assumptions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from irm import assemble
from irm.aggregate.engine import Engine
from irm.aggregate.executor import Executor, Threads
from irm.aggregate.portfolio import Cell, Portfolio
from irm.allocate.charges import METHODS, Charges, Terms, price
from irm.allocate.precision import Priced, blended
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.distributions.tails import heavier
from irm.fit.cells import Fitted, fit_history
from irm.intake.history import History
from irm.model import Model
from irm.stages import Prepared
from irm.tolerance.position import Position

RESAMPLE_YEARS = 8192
INTERVAL = (0.05, 0.95)
_TAIL_STEP, _CORRELATION_STEP = 1 / 15, 0.1  # Mango's Figure 6 moves sigma from 0.30 by 0.02


@dataclass(frozen=True, eq=False)
class Variation:
    name: str
    mean: float
    var: float
    tvar: float
    far_tvar: float
    capital: float
    r2r: float | None
    """Of the group's loss against the base's expected loss plus its cost of capital."""
    leverage: float | None
    """D/U about the mean: what Mango's Figure 6 prints as R2R."""
    charges: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    variations: list[Variation]
    """The base first."""
    resamples: int
    intervals: dict[str, Floats]
    """By method and for 'billed', shape (2, units). Empty without a register."""
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _Job:
    """What a worker needs to refit and re-price."""

    model: Model
    history: History
    fitted: Fitted
    portfolio: Portfolio
    terms: Terms


def sensitivity(
    prepared: Prepared,
    priced: Priced,
    resamples: int,
    executor: Executor,
    progress: Callable[[str, int, int], None],
) -> Sensitivity:
    if prepared.inputs.outcomes is not None:
        raise InputError(
            "a ready table has no history to resample and no parameters to vary. "
            "Use [losses] or [[cells]]."
        )
    model, base, notes = prepared.inputs.model, priced.charges, list[str]()
    budget = base.pool.total.mean + base.hurdle_rate * base.capital_amount
    variations = [_variation("As modelled", base, budget, model)]
    changes = list(_changes(prepared, notes))
    for done, (name, portfolio) in enumerate(changes):
        progress("Varying assumptions", done, len(changes))
        engine = Engine(portfolio, model.simulation.seed, model.simulation.years, executor)
        variations.append(
            _variation(
                name, price(engine.simulate(portfolio).outcomes, priced.terms), budget, model
            )
        )
    if not (prepared.fitted and prepared.inputs.history and resamples):
        return Sensitivity(variations, 0, {}, notes)

    job = _Job(model, prepared.inputs.history, prepared.fitted, prepared.portfolio, priced.terms)
    draws = []
    for done, charges in enumerate(executor.map(_resampled, job, range(resamples + 1))):
        progress("Refitting on resampled history", done, resamples + 1)
        draws.append(charges)
    reference, *usable = (each for each in draws if each is not None)
    if len(usable) < resamples:
        notes.append(
            f"{resamples - len(usable)} of {resamples} resamples could not be fitted "
            "and are left out."
        )
    intervals = {}
    for method, charged in variations[0].charges.items() if usable else ():
        # Every resample shares its random numbers with the reference, so only the refit shows.
        moves = np.array([each[method] - reference[method] for each in usable])
        intervals[method] = charged + np.quantile(moves, INTERVAL, axis=0)
    return Sensitivity(variations, len(usable), intervals, notes)


def _by_method(charges: Charges, model: Model) -> dict[str, Floats]:
    return {m: charges.by(m) for m in METHODS} | {"billed": blended(charges, model.billing.weights)}


def _variation(name: str, charges: Charges, budget: float, model: Model) -> Variation:
    total, outcomes, level = charges.pool.total, charges.outcomes, model.capital.level
    return Variation(
        name,
        total.mean,
        total.var(level),
        total.tvar(level),
        total.tvar(0.999),
        charges.capital_amount,
        Position.of(budget - outcomes.total, outcomes.probabilities).r2r,
        Position.of(total.mean - outcomes.total, outcomes.probabilities).leverage,
        _by_method(charges, model),
    )


def _changes(prepared: Prepared, notes: list[str]) -> Iterator[tuple[str, Portfolio]]:
    portfolio, inputs = prepared.portfolio, prepared.inputs
    for name, factor in (("Lighter tails", 1 - _TAIL_STEP), ("Heavier tails", 1 + _TAIL_STEP)):
        cells = tuple(replace(cell, size=heavier(cell.size, factor)) for cell in portfolio.cells)
        if cells != portfolio.cells:
            yield name, replace(portfolio, cells=cells)
    keys = inputs.model.dependence
    if len(portfolio.cells) < 2 or keys.copula == "comonotonic":
        return
    for step in (-_CORRELATION_STEP, _CORRELATION_STEP):
        if keys.copula == "independent" and step < 0:
            continue
        update: dict[str, object] = {
            "copula": "gaussian",
            "correlation": step,
            "same_unit": None,
            "same_event_type": None,
        }
        name, matrix = f"Correlation {step:+g}", None
        if keys.theta:
            name, update = (
                f"Copula theta {step:+.0%}",
                {"theta": max(keys.theta * (1 + step), keys.copula == "gumbel")},
            )
        elif keys.copula != "independent":
            given = {
                "correlation": keys.correlation or 0,
                "same_unit": keys.same_unit,
                "same_event_type": keys.same_event_type,
            }
            update = {
                key: float(np.clip(x + step, min(x, 0), 0.99))
                for key, x in given.items()
                if x is not None
            }
            if inputs.matrix:  # a step toward, or away from, perfect correlation
                matrix = (*inputs.matrix[:2], inputs.matrix[2] + step * (1 - inputs.matrix[2]))
        model = inputs.model.model_copy(update={"dependence": keys.model_copy(update=update)})
        try:
            yield (
                name,
                assemble.portfolio_of(
                    replace(inputs, model=model, matrix=matrix), portfolio.cells, []
                ),
            )
        except InputError:
            notes.append(f"{name} is left out: those correlations could not all hold.")


def _resampled(job: _Job, number: int) -> dict[str, Floats] | None:
    """The charges on a history drawn afresh from the fit's own losses; number 0 is the real one.

    Each loss is repeated a Poisson number of times, so counts vary as well as sizes. Where counts
    are overdispersed, each unit's year also gets its own gamma factor.
    """
    history, seed = job.history, job.model.simulation.seed
    if number:
        rng, losses = np.random.default_rng([seed, number]), history.losses
        groups = losses.groupby(["event_type", "unit", "year"]).ngroup().to_numpy()
        counts = {name: kind.counts for name, kind in job.fitted.types.items()}
        shapes = losses["event_type"].map(
            {n: c.size if c.family == "negative_binomial" else 1e9 for n, c in counts.items()}
        )
        sizes = shapes.groupby(groups).first().to_numpy()
        copies = rng.poisson(rng.gamma(sizes, 1 / sizes)[groups])
        history = replace(history, losses=losses.iloc[np.repeat(np.arange(len(losses)), copies)])
    try:
        refitted = fit_history(history, job.model.fit, job.fitted)
        cells: tuple[Cell, ...] = assemble.cells_of(
            job.model, (each.cell for each in refitted.cells), []
        )
        portfolio = replace(job.portfolio, cells=cells)
        assemble.require_workable(portfolio, ready=False)
        engine = Engine(job.portfolio, seed, RESAMPLE_YEARS, Threads(1))
        return _by_method(price(engine.simulate(portfolio).outcomes, job.terms), job.model)
    except InputError:
        if not number:
            raise
        return None
