"""A programme that is priced from the predictive distribution, beside its best estimate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from irm.fit.cells import fit_history
from irm.fit.fitted import Fitted
from irm.history.inputs import Inputs
from irm.mitigate.in_place import InPlace
from irm.model.pricing import retention_rule
from irm.pricing.build import cells_of
from irm.pricing.changes import billed_on, with_cells, with_years
from irm.pricing.programme import Programme
from irm.pricing.quote import Quote, quote
from irm.studies.tolerances import statements_of
from irm.tolerance.statements import Usage, usage


@dataclass(frozen=True, eq=False, kw_only=True)
class BestEstimate:
    """What the run would have found, were the fitted parameters known to be true."""

    fitted: Fitted
    quote: Quote
    as_issued: Quote
    """With the run's own retentions, which are the contract's."""
    tolerances: Sequence[Usage]
    survival: float | None
    """With the run's own capital and bills."""


def best_estimate(
    inputs: Inputs, stated: Programme, loaded: Quote, *, with_solvency: bool
) -> BestEstimate | None:
    """Price without the loading for parameter risk, to show beside the run that has it.

    `loaded` is the run's quote of `stated`. The result is None unless the model asks for a loading.
    """
    model = inputs.model
    if not (inputs.history and model.fit.parameter_risk):
        return None
    fitted = fit_history(inputs.history, model.fit.model_copy(update={"parameter_risk": False}))
    cells = cells_of(model, fitted, inputs.year)
    as_billed = billed_on(loaded.programme.billing), with_years(loaded.programme.years)
    controls = InPlace.of(inputs, fitted).changes()
    plain = quote(stated.changed(with_cells(cells), *as_billed, *controls), loaded)
    retentions = {
        unit: retention_rule(amount if math.isfinite(amount) else "none")
        for unit, amount in zip(loaded.programme.units, loaded.charges.retention.tolist())
    }
    survival = None
    if with_solvency:
        survival = plain.solvency.survival(loaded.initial_capital, loaded.income)
    return BestEstimate(
        fitted=fitted,
        quote=plain,
        as_issued=quote(plain.programme.with_terms(retentions=retentions), plain),
        tolerances=usage(plain.outcomes, statements_of(inputs)),
        survival=survival,
    )
