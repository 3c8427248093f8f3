"""The types of a model's key, found by its path."""

from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from irm.base.errors import KeyPath
from irm.model.root import Model


def annotations_of(key: KeyPath) -> list[Any]:
    """The types that a key may have, even a row in a table of names. An unknown key has none."""
    kinds: list[Any] = [Model]
    for step in key:
        if isinstance(step, str):
            kinds = [inner for kind in kinds for inner in _types_within(kind, step)]
    return kinds


def _types_within(kind: Any, name: str) -> Iterator[Any]:
    """The types that a name may have in a table of this type."""
    if get_origin(kind) is dict:
        yield get_args(kind)[1]
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        if name in kind.model_fields:
            yield kind.model_fields[name].rebuild_annotation()
    else:
        for inner in get_args(kind):
            yield from _types_within(inner, name)
