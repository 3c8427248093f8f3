"""Values as the JSON in which the record keeps them."""

from typing import Any, TypeVar

from pydantic import TypeAdapter

Value = TypeVar("Value")

_ADAPTERS: dict[type, TypeAdapter[Any]] = {}


def encoded(kind: type[Value], value: Value) -> bytes:
    """Turn a value into JSON to store, which `decoded` reads back."""
    return _adapter(kind).dump_json(value)


def decoded(kind: type[Value], stored: str | bytes) -> Value:
    """Read stored JSON back as a value of its kind."""
    return _adapter(kind).validate_json(stored)


def _adapter(kind: type[Value]) -> TypeAdapter[Value]:
    """Building one takes far longer than using it, and the books are many small documents."""
    if kind not in _ADAPTERS:
        _ADAPTERS[kind] = TypeAdapter(kind)
    return _ADAPTERS[kind]
