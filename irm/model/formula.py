"""Model keys for bills that are decided: a total, a formula that shares it, and named costs."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from irm.base.kinds import Basis, Names
from irm.base.values import (
    MONEY,
    Amount,
    Fraction,
    Name,
    NonNegative,
    PositiveAmount,
    Value,
)

_KEYS_OF_BASIS = {
    "losses": {"cap", "years", "year_weights"},
    "claims": {"years", "year_weights"},
    "exposure": {"column", "years", "year_weights"},
    "experience": {"cap", "years", "year_weights", "column", "credibility_constant"},
    "equal": set(),
}


class Factor(Value):
    """One part of a formula. A unit pays the part's weight times its share of the basis."""

    basis: Literal["losses", "claims", "exposure", "experience", "equal"]
    """'experience' is exposure times a modifier for the unit's own capped losses."""
    weight: Fraction = 1.0
    """The factors' weights add up to 1."""
    cap: PositiveAmount | None = None
    """The most that counts of one loss."""
    years: Annotated[int, Field(strict=True, ge=1, le=200)] | None = None
    """How many of the latest years count. By default all; for exposure, the billed year."""
    year_weights: tuple[NonNegative, ...] = ()
    """Latest first. Years beyond the list do not count."""
    column: Name | None = None
    """Another column of the exposures."""
    credibility_constant: Amount | None = None
    """The exposure over those years that earns half credibility; by default the median unit's."""

    @model_validator(mode="after")
    def _suits_basis(self) -> Self:
        idle = self.model_fields_set - _KEYS_OF_BASIS[self.basis] - {"basis", "weight"}
        if idle:
            raise ValueError(f"{min(idle)} does not apply to the basis {self.basis!r}; remove it")
        if self.year_weights and not any(self.year_weights[: self.years]):
            raise ValueError("year_weights are all 0; give some year a weight")
        return self


class Cost(Value):
    """A cost of running the programme, with a line of its own on the bills."""

    name: Name
    """As the bills will show it."""
    amount: Amount
    """A year's."""
    basis: Basis = "risk_charge"
    """What it is shared by."""
    unit: Names = ()
    """Who shares it; by default every unit."""


def _checked_total(value: Any) -> Any:
    is_level = isinstance(value, dict) and value.keys() == {"confidence"}
    number = value["confidence"] if is_level else value
    if isinstance(number, bool) or not isinstance(number, int | float) or not 0 <= number < 1e18:
        raise ValueError("write an amount, or { confidence = 0.8 }")
    if is_level and not 0 < number < 1:
        raise ValueError(f"a confidence is a fraction: write {min(number, 99.9) / 100 or 0.8:g}")
    return value


TotalKey = Annotated[
    Any, PlainValidator(_checked_total, json_schema_input_type=float | dict[str, float]), MONEY
]
