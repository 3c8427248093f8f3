"""The keys of a model that name files, as their types mark them."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, get_args

from irm.base.errors import KeyPath
from irm.base.values import FILE
from irm.model.key_types import annotations_of


def named_files(data: Any, key: KeyPath = ()) -> Iterator[tuple[KeyPath, str]]:
    """Each file name or pattern in a model's keys, which need not be valid, with its own key.

    The key of a name in a list ends with its number: ('losses', 'file', 1).
    """
    if isinstance(data, dict | list | tuple):
        for step, inner in data.items() if isinstance(data, dict) else enumerate(data):
            yield from named_files(inner, (*key, step))
    elif isinstance(data, str | int | float) and names_a_file(key):
        yield key, str(data).strip()


@lru_cache(maxsize=4096)
def names_a_file(key: KeyPath) -> bool:
    """Whether a key holds the name of a file or folder, or several such names."""
    return any(map(_is_marked, annotations_of(key)))  # an entry of a list is marked as the list is


def _is_marked(kind: Any) -> bool:
    return kind is FILE or any(map(_is_marked, get_args(kind)))
