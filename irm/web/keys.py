"""A model's keys as a form knows them: by name, with their types, and with values as typed."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args, get_origin

from irm.base.errors import InputError, KeyPath
from irm.model.data import TableFile
from irm.model.flat import as_typed, convert, is_money
from irm.model.key_types import annotations_of
from irm.model.messages import models_in
from irm.model.text import ModelText

AMBIGUOUS = "The point could mark decimals or thousands. Write it as 12,000 or as 12.00."

Address = tuple[str, ...]
"""A key in which each entry of a list goes by its name, as ('coverages', 'Motor', 'total')."""

NO_COLUMN = '""'
"""What a form sends for a role that no column is to have, not even one with a usual header."""

_NAMING = (
    *("event_id", "text", "former", "policy", "unit", "division", "event_type", "year"),
    *("basis", "column", "principle", "measure", "once_in"),
)
"""The keys that tell an entry with no name from the others."""


def entry_names(entries: Sequence[Any]) -> list[str]:
    """A different name for each entry of a list: its own, or else what it is about."""
    names: dict[str, None] = {}
    for entry in entries:
        keys = entry if isinstance(entry, dict) else {}
        about = (as_text(keys[each]) for each in _NAMING if each in keys)
        wanted = name = as_text(keys.get("name", "")) or ", ".join(about) or "Entry"
        number = 1
        while name in names:
            number += 1
            name = f"{wanted} ({number})"
        names[name] = None
    return list(names)


def as_text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list) else str(value)


def key_at(text: ModelText, sent: str) -> KeyPath:
    """The key of an address, which a form sends as JSON."""
    key: KeyPath = ()
    for step in map(str, json.loads(sent)):
        if isinstance(entries := text.get(key), list):
            names = entry_names(entries)
            if step not in names:
                raise InputError(f"The model has no entry {step!r} now. Reload the page.")
            key += (names.index(step),)
        else:
            key += (step,)
    return key


def row_types(annotation: Any) -> Iterator[Any]:
    """The type of the values, if this is a table of names such as currencies.rates."""
    if get_origin(annotation) is dict:
        yield get_args(annotation)[1]
    else:
        for inner in get_args(annotation):
            yield from row_types(inner)


def is_table_name(key: KeyPath) -> bool:
    """Whether a key holds either the name of a file, or that with the keys for reading it."""
    return any(TableFile in models_in(each) for each in annotations_of(key))


def typed_form(key: KeyPath, value: Any) -> str:
    """A key's value as its field shows it."""
    if value is None:
        return ""
    return NO_COLUMN if value == "" else as_typed(value, annotations_of(key))


def value_of(key: KeyPath, typed: str | list[str]) -> Any:
    """What a field says of its key; None if it is blank. A list is of the boxes that are ticked."""
    value: Any = typed
    if isinstance(typed, str):
        if not typed.strip():
            return None
        if typed == NO_COLUMN:
            return ""
        annotations = annotations_of(key)
        if key[0] == "losses" and key[-1] == "years" and typed.strip().isdigit():
            typed = f"{typed.strip()}-{typed.strip()}"  # the first year and the last
        is_left = is_table_name(key) or is_ambiguous(typed, annotations)
        value = typed.strip() if is_left else convert(typed, annotations)
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        names = [each for each in value if each]
        return names[0] if len(names) == 1 else names or None
    return value


def is_ambiguous(typed: str, annotations: list[Any]) -> bool:
    """Whether this is money such as 12.000, which is twelve thousand to half of the world."""
    is_like_thousands = re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", typed.strip())
    return bool(is_like_thousands) and any(map(is_money, annotations))


def with_value(text: ModelText, key: KeyPath, value: Any) -> ModelText:
    """The text with one key set. A bare file name becomes a table to take a key such as `sheet`."""
    around = key[:-1]
    if around and is_table_name(around) and not isinstance(name := text.get(around), dict):
        if key[-1] == "file":
            return text.edited({around: value})
        return text.edited({around: {"file": name, key[-1]: value}} if name and value else {})
    return text.edited({key: value})


def differences(before: ModelText, after: ModelText) -> list[str]:
    """Each key that has changed, in words."""
    return list(_differences(before.data, after.data, (), ()))


def _differences(old: Any, new: Any, key: KeyPath, address: Address) -> Iterator[str]:
    if old == new:
        return
    named = " › ".join(address)
    if new is None:
        yield f"{named}: removed"
    elif isinstance(new, dict) and isinstance(old, dict | None) and (new or old):
        for name in new | (old or {}):
            was = old.get(name) if old else None
            yield from _differences(was, new.get(name), (*key, name), (*address, name))
    elif _are_entries(new) and _are_entries(old or []):
        for name, was, now in _paired(old or [], new):
            yield from _differences(was, now, (*key, 0), (*address, name))
    else:
        was = "" if old is None else f"{typed_form(key, old)} → "
        yield f"{named}: {was}{typed_form(key, new)}"


def _are_entries(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, dict) for each in value)


def _paired(old: list[Any], new: list[Any]) -> Iterator[tuple[str, Any, Any]]:
    """Each entry's name, with what it was and is. One in the place of a lost name is renamed."""
    names = entry_names(new)
    earlier = dict(zip(entry_names(old), old))
    lost = {number: name for number, name in enumerate(earlier) if name not in names}
    for number, (name, entry) in enumerate(zip(names, new)):
        yield name, earlier.pop(name if name in earlier else lost.get(number, ""), None), entry
    for name, entry in earlier.items():
        yield name, entry, None
