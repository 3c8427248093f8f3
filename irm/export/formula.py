"""A formula's workings."""

from irm.analysis import Analysis
from irm.billing.formula import MeasuredFactor
from irm.model.billing import FORMULA
from irm.results.units import FactorPart

_TITLES = {
    "losses": "Losses",
    "claims": "Number of losses",
    "exposure": "Exposure",
    "experience": "Exposure after the experience modifier",
    "equal": "Equal share",
}


def factor_parts(run: Analysis) -> dict[str, list[FactorPart]]:
    """What each factor of the formula adds to each unit's charge.

    A part is the unit's own amount times a rate, so no total is disclosed.
    """
    units = run.inputs.units
    parts: dict[str, list[FactorPart]] = {unit: [] for unit in units}
    formula = run.quote.programme.billing.formula
    for each in formula.factors if formula else ():
        total = float(run.quote.risk_charges.methods[FORMULA].sum())
        rate = total * each.factor.weight / (float(each.of(units).sum()) or 1)
        for unit in units:
            parts[unit].append(
                FactorPart(
                    title=_title(each),
                    weight=each.factor.weight,
                    amount=each.values[unit],
                    rate=rate,
                    modifier=each.modifiers.get(unit),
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
