"""The same charges if the cells were independent, and if they were comonotonic."""

import math
from contextlib import suppress

import numpy as np

from irm.allocate.charges import Charges
from irm.base.errors import InputError
from irm.dependence.copulas import Comonotonic, Copula, Independent
from irm.outcomes import Outcomes
from irm.pricing.changes import with_at_most_years, with_dependence, with_table, without_insurance
from irm.pricing.programme import Change
from irm.pricing.quote import Quote, quote

_YEARS = 2**15  # enough to show what dependence does, at a third of the cost
_MOST_COMBINATIONS = 6 * _YEARS


def under_other_dependence(base: Quote) -> dict[str, Charges]:
    """The charges under each dependence, by title, from least to most. Shocks stay as they are."""
    cases = {"Independent": Independent(), "As modelled": None, "Comonotonic": Comonotonic()}
    found = {}
    for title, copula in cases.items():
        changes = _changes(base, copula) if copula else []
        # The capital's principle may have no answer there, as for market weights.
        with suppress(InputError):
            priced = quote(base.programme.changed(*changes), base) if changes else base
            found[title] = priced.charges
    return found


def _changes(base: Quote, copula: Copula) -> list[Change]:
    if base.programme.table is not None:
        # Its columns are paired afresh as they stand after insurance.
        pair = _by_rank if isinstance(copula, Comonotonic) else _at_random
        return [without_insurance, with_table(pair(base.outcomes))]
    if type(base.programme.portfolio.copula) is type(copula):
        return []
    return [with_dependence(copula, loadings={}), with_at_most_years(_YEARS)]


def _by_rank(outcomes: Outcomes) -> Outcomes:
    """Equally likely outcomes, in each of which all units are at the same quantile."""
    size = len(outcomes) * math.ceil(_YEARS / len(outcomes))
    levels = (np.arange(size) + 0.5) / size
    losses = {}
    for unit, column in outcomes.losses.items():
        order = np.argsort(column)
        places = np.searchsorted(np.cumsum(outcomes.probabilities[order])[:-1], levels)
        losses[unit] = column[order[places]]
    return Outcomes(losses, np.full(size, 1 / size))


def _at_random(outcomes: Outcomes) -> Outcomes:
    """Every combination of the units' losses if there are few, and otherwise a shuffle."""
    units = sorted(outcomes.units)
    if len(outcomes) ** len(units) <= _MOST_COMBINATIONS:
        picks = np.indices([len(outcomes)] * len(units)).reshape(len(units), -1)
        losses = {unit: outcomes.losses[unit][rows] for unit, rows in zip(units, picks)}
        probabilities = outcomes.probabilities[picks].prod(axis=0)
    else:
        ranked = _by_rank(outcomes)
        rng = np.random.default_rng(0)
        losses = {unit: rng.permutation(ranked.losses[unit]) for unit in units}
        probabilities = ranked.probabilities
    return Outcomes({unit: losses[unit] for unit in outcomes.units}, probabilities)
