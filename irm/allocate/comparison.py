"""The same capital under several principles, and the same charges under other dependence."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from irm.aggregate.engine import Engine
from irm.aggregate.simulation import Simulation
from irm.allocate.charges import Charges, Terms, price
from irm.allocate.precision import Priced
from irm.allocate.principles import Rule, allocate
from irm.allocate.rule import Task
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import listing
from irm.dependence.copulas import Comonotonic, Independent
from irm.outcomes import Outcomes

DEFAULT_PRINCIPLES = ("mean", "haircut", "standalone_tvar", "covariance", "co_tvar", "co_xtvar")
_RESAMPLED = 2**15  # years: enough to show what dependence does, at a third of the cost


@dataclass(frozen=True, eq=False)
class Allocated:
    name: str
    rule: Rule
    capital: Floats | None
    """None where the principle has no answer; a warning then says why."""
    errors: Mapping[str, float]
    flags: tuple[str, ...]


def compare(
    charges: Charges, terms: Terms, rules: Mapping[str, Rule], warnings: list[str]
) -> tuple[list[Allocated], Floats | None]:
    """The allocations, and the capital that each unit would need alone (unless it is given)."""
    alone = None
    if terms.capital_amount is None:
        alone = terms.capital_factor * charges.pool.each(terms.capital.of)
    found = []
    for name, rule in rules.items():
        task = Task(charges.pool, charges.capital_amount, rule, terms.exposures)
        try:
            capital = allocate(rule.principle, task)
        except InputError as error:
            task.warnings.append(f"it has no result, because {error}")
            capital = None
        warnings += [f"Allocation {name!r}: {text}" for text in task.warnings]
        notes = () if capital is None else flags(charges, capital, alone)
        found.append(Allocated(name, rule, capital, task.errors, notes))
    return found, alone


def flags(
    charges: Charges, capital: Floats, alone: Floats | None, noise: Floats | float = 0.0
) -> tuple[str, ...]:
    """Sentences on units given a negative amount, or more than they would need alone.

    An excess within two standard errors (`noise`) is let pass.
    """
    units, slack = np.array(charges.outcomes.units), 2 * noise + 1e-9 * abs(charges.capital_amount)
    notes = []
    if (negative := capital < -1e-9 * abs(charges.capital_amount)).any():
        doubt = " For a small unit that can be simulation noise." * charges.outcomes.simulated
        notes.append(f"Negative for {listing(units[negative])}.{doubt}")
    if alone is not None and (over := capital > alone * 1.001 + slack).any():
        notes.append(f"More than would be needed alone for {listing(units[over])}.")
    return tuple(notes)


def under_other_dependence(priced: Priced) -> dict[str, Charges]:
    """Charges if cells were independent, as modelled, and comonotonic. Shocks stay as they are."""
    played, found = priced.played, {}
    for title, copula in (("Independent", Independent()), ("Comonotonic", Comonotonic())):
        if not isinstance(played, Simulation):
            outcomes = _repaired(played.outcomes, together=isinstance(copula, Comonotonic))
        elif type(played.portfolio.copula) is type(copula):
            outcomes = played.outcomes
        else:
            portfolio, stage = (
                replace(played.portfolio, copula=copula, loadings={}),
                played.engine.stage,
            )
            years = min(stage.years, _RESAMPLED)
            outcomes = (
                Engine(portfolio, stage.seed, years, played.engine.executor)
                .simulate(portfolio)
                .outcomes
            )
        try:
            found[title] = price(outcomes, priced.terms)
        except InputError:
            continue  # the principle has no answer there, such as for market weights
    ordered = {"Independent": found.get("Independent"), "As modelled": priced.charges, **found}
    return {title: charges for title, charges in ordered.items() if charges}


def _repaired(outcomes: Outcomes, together: bool) -> Outcomes:
    """A ready table's columns, paired by rank or at random; exactly, where the table is small."""
    count, units = len(outcomes), sorted(outcomes.units)
    if not together and count ** len(units) <= 6 * _RESAMPLED:
        picks = np.indices([count] * len(units)).reshape(len(units), -1)
        losses = {unit: outcomes.losses[unit][picks[units.index(unit)]] for unit in outcomes.units}
        return Outcomes(losses, outcomes.probabilities[picks].prod(axis=0))
    size = count * math.ceil(_RESAMPLED / count)
    chances, rng, losses = (np.arange(size) + 0.5) / size, np.random.default_rng(0), {}
    for unit in units:
        order = np.argsort(outcomes.losses[unit])
        places = np.searchsorted(np.cumsum(outcomes.probabilities[order])[:-1], chances)
        losses[unit] = outcomes.losses[unit][order[places if together else rng.permutation(places)]]
    return Outcomes({unit: losses[unit] for unit in outcomes.units}, np.full(size, 1 / size))
