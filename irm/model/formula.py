"""Model keys for bills that are decided: a total, a formula that shares it, and named costs."""

from collections.abc import Sequence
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
_KEYS_OF_ANY_BASIS = {"basis", "weight", "as_recorded", "modifier"}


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
    as_recorded: bool = False
    """Take losses and exposures before any trend and development, as a contract does."""
    modifier: Name | None = None
    """A column of the exposures. Its value in the billed year multiplies the unit's amount."""

    @model_validator(mode="after")
    def _suits_basis(self) -> Self:
        idle = self.model_fields_set - _KEYS_OF_BASIS[self.basis] - _KEYS_OF_ANY_BASIS
        if idle:
            raise ValueError(f"{min(idle)} does not apply to the basis {self.basis!r}; remove it")
        if self.year_weights and not any(self.year_weights[: self.years]):
            raise ValueError("year_weights are all 0; give some year a weight")
        return self


def require_whole_weights(factors: Sequence[Factor]) -> None:
    """Raise `ValueError` unless the weights of a formula's factors add up to 1."""
    weights = sum(factor.weight for factor in factors)
    if factors and abs(weights - 1) > 1e-9:
        raise ValueError(f"the factors' weights add up to {weights:g}; make that 1")


class Cost(Value):
    """A cost of running the programme, with a line of its own on the bills."""

    name: Name
    """As the bills will show it."""
    amount: Amount | None = None
    """A year's."""
    rate: Fraction | None = None
    """Instead of an amount, a share of the premium, such as 0.03 for a premium tax."""
    on: Literal["risk_charge", "insurance", "both"] = "risk_charge"
    """The premium that a rate is of: the pool's, the policies', or both."""
    basis: Basis = "risk_charge"
    """What it is shared by. With a rate and no basis, each unit pays it on its own premium."""
    unit: Names = ()
    """Who shares it; by default every unit."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.amount is None) == (self.rate is None):
            raise ValueError("give either amount or rate")
        if self.rate is None and "on" in self.model_fields_set:
            raise ValueError("on has no use without a rate; remove it")
        return self


def confidence_of(total: Any) -> float | None:
    """The level of the pool's loss that a key `total` is set at, if it is."""
    return float(total["confidence"]) if isinstance(total, dict) else None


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
