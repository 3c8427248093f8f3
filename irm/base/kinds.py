"""Kinds of value that the model file has in common with the terms of cover and the reports."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from irm.base.values import Name


def _several(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Names = Annotated[
    tuple[Name, ...], BeforeValidator(_several, json_schema_input_type=str | list[str])
]
"""One name or a list of them."""


def require_units_or_division(units: tuple[str, ...], division: str | None) -> None:
    """Raise `ValueError` for an entry that names both."""
    if units and division:
        raise ValueError("give a unit or a division, not both")


Basis = Literal["risk_charge", "expected_loss", "exposure", "equal", "formula"]
"""What a cost is shared by."""

DEFAULT_COLOUR = "#1f4e79"
"""Of a report's headings and rules."""
