"""A formula's workings, and its bills beside the risk-based ones."""

from contextlib import suppress

import numpy as np

from irm.analysis import Analysis
from irm.base.errors import InputError
from irm.billing.formula import MeasuredFactor
from irm.billing.parallel import parallel_run
from irm.export.values import by_unit
from irm.model.billing import FORMULA
from irm.results.bills import ParallelRun
from irm.results.units import FactorPart, Modifier

_TITLES = {
    "losses": "Losses",
    "claims": "Number of losses",
    "exposure": "Exposure",
    "experience": "Exposure after the experience modifier",
    "equal": "Equal share",
}


def factor_parts(run: Analysis) -> dict[str, list[FactorPart]]:
    """By unit. A part is the unit's own amount times a rate, so no total is disclosed."""
    units = run.inputs.units
    parts: dict[str, list[FactorPart]] = {unit: [] for unit in units}
    formula = run.quote.programme.billing.formula
    for each in formula.factors if formula else ():
        total = float(run.quote.risk_charges.methods[FORMULA].sum())
        rate = total * each.factor.weight / (float(each.of(units).sum()) or 1)
        for unit in units:
            modifier = each.modifiers.get(unit)
            parts[unit].append(
                FactorPart(
                    title=_title(each),
                    weight=each.factor.weight,
                    amount=each.values[unit],
                    rate=rate,
                    modifier=Modifier.model_validate(modifier) if modifier else None,
                )
            )
    return parts


def _title(measured: MeasuredFactor) -> str:
    factor = measured.factor
    title = _TITLES[factor.basis]
    if factor.column:
        title += f" ({factor.column})"
    if factor.cap and factor.basis == "losses":
        title += f", each capped at {factor.cap:,.12g}"
    years = min(filter(None, (factor.years, len(factor.year_weights))), default=0)
    if years and factor.basis != "experience":
        title += f", last {years} years" if years > 1 else ", last year"
    return title + (", weighted" if factor.year_weights else "")


def parallel(run: Analysis) -> ParallelRun | None:
    """Where the model has a formula: beside the other billed methods, or the standalone premium."""
    methods = run.quote.risk_charges.methods
    if FORMULA not in methods:
        return None
    weights = {name: x for name, x in run.inputs.model.billing.weights.items() if name != FORMULA}
    weights = weights or {"standalone": 1.0}
    blend = np.average([methods[name] for name in weights], axis=0, weights=list(weights.values()))
    units = run.inputs.units
    with suppress(InputError):
        existing = by_unit(units, methods[FORMULA])
        return parallel_run(existing, by_unit(units, blend), run.inputs.model.money)
    return None
