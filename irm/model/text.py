"""A model's TOML, edited by key. Its comments, order and spacing stay as they were written."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import tomlkit

from irm.base.errors import KeyPath
from irm.model import toml_file


@dataclass(frozen=True)
class ModelText:
    """The content of a model's file. Its keys need not be valid."""

    name: str
    content: bytes = b""

    @cached_property
    def data(self) -> dict[str, Any]:
        """The keys as nested tables. Raises `InputError` if the content is not TOML."""
        return toml_file.parse(self.content, self.name)

    def get(self, key: KeyPath) -> Any:
        """The value that the file states for a key; None if it states none."""
        value: Any = self.data
        for step in key:
            if isinstance(value, list):
                value = dict(enumerate(value))
            value = value.get(step) if isinstance(value, dict) else None
        return value

    def edited(self, edits: Mapping[KeyPath, Any]) -> Self:
        """The text with these keys set, in order. None removes a key, or an entry of a list.

        Tables are made as they are needed, and the number after a list's last entry adds one.
        """
        document = tomlkit.parse(self.content.decode())
        for key, value in edits.items():
            _set(document, key, value)
        return type(self)(self.name, tomlkit.dumps(document).encode())


def _set(table: Any, key: KeyPath, value: Any) -> None:
    step, *rest = key
    is_there = step < len(table) if isinstance(step, int) else step in table
    if is_there and rest:
        _set(table[step], tuple(rest), value)
    elif value is None:
        if is_there:
            del table[step]
    else:
        for inner in reversed(rest):
            value = [value] if isinstance(inner, int) else {inner: value}
        if isinstance(step, int) and not is_there:
            table.append(value)
        else:
            table[step] = value
