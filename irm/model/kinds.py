"""Kinds of value that several parts of the model file use."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from irm.base.values import Name


def _several(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Names = Annotated[
    tuple[Name, ...], BeforeValidator(_several, json_schema_input_type=str | list[str])
]
"""One name or a list of them."""
