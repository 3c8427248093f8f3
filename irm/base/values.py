"""The frozen base class and the checked kinds of number that settings are built from."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints
from pydantic_core import core_schema

from irm.base.field_help import add_help
from irm.base.text import suggestion

LARGEST_AMOUNT = 1e18
MONEY = object()
"""Marks a key that is an amount of money or exposure, and so is never a percentage."""
FILE = object()
"""Marks a key that names files or a folder, from the model's own folder."""


class Value(BaseModel):
    """A frozen, hashable record that refuses unknown keys."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        json_schema_extra=add_help,
        defer_build=True,
    )


def _fraction(value: float) -> float:
    if 10 <= value <= 100:  # a smaller one may as well be a count or a factor
        raise ValueError(f"must be a fraction, not a percentage: write {value / 100:.10g}")
    if not 0 <= value <= 1:
        raise ValueError(f"must lie between 0 and 1, not {value:g}")
    return value


def _level(value: float) -> float:
    if value == 100 or _fraction(value) in (0, 1):
        raise ValueError("must lie strictly between 0 and 1, such as 0.99")
    return value


@dataclass(frozen=True)
class _OneOf:
    names: tuple[str, ...]

    def _check(self, name: str) -> str:
        if name not in self.names:
            raise ValueError(f"{name!r} is not known. {suggestion(name, self.names)}")
        return name

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return core_schema.no_info_after_validator_function(self._check, handler(source))

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return {**handler(schema), "enum": list(self.names)}


def one_of(names: Collection[str]) -> object:
    """Annotates a string that must be a key of a registry, for validation and for the schema."""
    return _OneOf(tuple(names))


Number = Annotated[float, Field(strict=True, ge=-LARGEST_AMOUNT, le=LARGEST_AMOUNT)]
Positive = Annotated[float, Field(strict=True, gt=0, le=LARGEST_AMOUNT)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=LARGEST_AMOUNT)]
Amount = Annotated[NonNegative, MONEY]
PositiveAmount = Annotated[Positive, MONEY]
SignedAmount = Annotated[Number, MONEY]
Fraction = Annotated[float, Field(strict=True), AfterValidator(_fraction)]
Level = Annotated[float, Field(strict=True), AfterValidator(_level)]
Count = Annotated[int, Field(strict=True, ge=0, le=10**9)]
Year = Annotated[int, Field(strict=True, ge=1900, le=2200)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
FileName = Annotated[Name, FILE]
