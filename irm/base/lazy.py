"""A mapping whose values are worked out as they are read."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TypeVar

Value = TypeVar("Value")


class LazyMapping(Mapping[str, Value]):
    """No value is kept, so a large table takes no second table's memory."""

    def __init__(self, keys: Collection[str], value_of: Callable[[str], Value]) -> None:
        self._keys = keys
        self._value_of = value_of

    def __getitem__(self, key: str) -> Value:
        return self._value_of(key)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)
