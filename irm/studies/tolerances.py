"""The model's [[tolerances]] as statements, and the breaches of them."""

from collections.abc import Iterable

from irm.base.notices import Notice
from irm.base.text import listing
from irm.intake.inputs import Inputs
from irm.tolerance.statements import Statement, Usage


def statements_of(inputs: Inputs) -> list[Statement]:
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
