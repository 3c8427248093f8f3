"""The model's [[tolerances]] as statements, and the breaches of them."""

from collections.abc import Iterable, Iterator, Sequence

from irm.allocate.tail_figures import var_on_a_jump
from irm.base.notices import Notice
from irm.base.text import listing
from irm.history.inputs import Inputs
from irm.pricing.quote import Quote
from irm.tolerance.distribution import Distribution
from irm.tolerance.statements import Statement, Usage

_QUANTILES = ("var", "economic_capital")


def statements_of(inputs: Inputs) -> list[Statement]:
    """The model's [[tolerances]], each with the units that it covers."""
    statements = []
    for tolerance in inputs.model.tolerances:
        units = tolerance.unit or inputs.units
        if tolerance.division:
            divisions = inputs.divisions.items()
            units = tuple(unit for unit, division in divisions if division == tolerance.division)
        measure = tolerance
        if tolerance.once_in:
            measure = tolerance.model_copy(update={"level": 1 - 1 / tolerance.once_in})
        statements.append(
            Statement(
                name=tolerance.name or "",
                subject=tolerance.division or listing(tolerance.unit) or "Group",
                units=units,
                measure=measure,
                amount=tolerance.amount,
                chance=tolerance.probability,
            )
        )
    return statements


def breaches(tolerances: Iterable[Usage]) -> list[Notice]:
    """An alert for each tolerance that the modelled losses exceed."""
    return [
        Notice(
            code="tolerance_breached",
            severity="alert",
            text=f"Tolerance breached for {used.statement.subject}: {used.statement.wording} "
            f"(modelled: {used.modelled}).",
            subject=used.statement.subject,
            amount=-used.headroom if used.statement.chance is None else None,
        )
        for used in tolerances
        if used.breached
    ]


def jumps(base: Quote, tolerances: Sequence[Usage]) -> Iterator[Notice]:
    """Warn where a VaR that sets the capital, a tolerance or the total to bill sits on a jump."""
    outcomes = base.outcomes
    capital = base.terms.capital
    if capital.measure in _QUANTILES and base.terms.capital_amount is None:
        yield from var_on_a_jump("the group", base.ranked.total, capital.level)
    for statement in (each.statement for each in tolerances):
        if statement.chance is None and statement.measure.measure in _QUANTILES:
            losses = Distribution.among(outcomes, outcomes.sum_of(statement.units))
            is_group = len(statement.units) == len(outcomes.units)
            subject = "the group" if is_group else statement.subject
            yield from var_on_a_jump(subject, losses, statement.level)
    if confidence := base.programme.billing.settings.confidence:
        pool = Distribution.among(outcomes, base.charges.pooled.total)
        yield from var_on_a_jump("the pool", pool, confidence)
