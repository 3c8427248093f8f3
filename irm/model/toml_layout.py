"""Where each table, key and value stands in the text of a valid TOML file."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass

from irm.base.errors import KeyPath

_STRING = r""" "(?:[^"\\]|\\.)*" | '[^']*' """
_LONG_STRING = r""" "{3} (?:[^"\\]|\\.|"(?!""))* "{3,5} | '{3} .*? '{3,5} """
_NAME = re.compile(rf"\s* ( [\w-]+ | {_STRING} ) \s* (\.?)", re.VERBOSE)
_SCALAR = re.compile(
    rf"{_LONG_STRING} | {_STRING} | [^\s,\]}}\#]+ (?:[ ]\d\d:[^\s,\]}}\#]+)?",
    re.VERBOSE | re.DOTALL,
)
_GAP = re.compile(r"(?:[\s,=\ufeff\x1a]+|#[^\r\n]*)*")


@dataclass(frozen=True)
class Item:
    """A header, a key with its value, or an entry of an array. Positions count characters."""

    key: KeyPath
    start: int
    end: int
    value_start: int | None = None
    """None for a header."""
    parts: tuple["Item", ...] = ()
    """The items of an array or an inline table."""

    @property
    def is_header(self) -> bool:
        return self.value_start is None

    def is_under(self, key: KeyPath) -> bool:
        """Whether it is that key, or inside it."""
        return self.key[: len(key)] == key


def statements(text: str) -> list[Item]:
    """The headers, and the keys that begin a line, in order."""
    found = []
    table: KeyPath = ()
    latest: dict[KeyPath, int] = {}  # the last entry so far of each list of tables
    at = _after_gap(text, 0)
    while at < len(text):
        if text[at] == "[":
            item = _header(text, at, latest)
            table = item.key
        else:
            item = _pair(text, at, table)
        found.append(item)
        at = _after_gap(text, item.end)
    return found


def comments(text: str) -> list[str]:
    """Each comment, from its # to the end of its line."""
    found = re.findall(rf"{_LONG_STRING} | {_STRING} | (\#[^\r\n]*)", text, re.VERBOSE | re.DOTALL)
    return [comment for comment in found if comment]


def along(items: list[Item] | tuple[Item, ...], key: KeyPath) -> Iterator[Item]:
    """The values that hold a key, from the outermost to the key's own if it has one."""
    for item in items:
        if not item.is_header and key[: len(item.key)] == item.key:
            yield item
            yield from along(item.parts, key)


def _header(text: str, start: int, latest: dict[KeyPath, int]) -> Item:
    brackets = 2 if text.startswith("[[", start) else 1
    names, end = _names(text, start + brackets)
    key: KeyPath = ()
    for name in names:
        key = (*key, latest[key], name) if key in latest else (*key, name)
    if brackets == 2:
        latest[key] = latest.get(key, -1) + 1
        key = (*key, latest[key])
    return Item(key, start, end + brackets)


def _pair(text: str, start: int, table: KeyPath) -> Item:
    names, end = _names(text, start)
    return _value(text, start, _after_gap(text, end), (*table, *names))


def _value(text: str, start: int, value_start: int, key: KeyPath) -> Item:
    opening = text[value_start]
    if opening not in "[{":
        return Item(key, start, _match(_SCALAR, text, value_start).end(), value_start)
    parts: list[Item] = []
    at = _after_gap(text, value_start + 1)
    while text[at] not in "]}":
        is_entry = opening == "["
        parts.append(_value(text, at, at, (*key, len(parts))) if is_entry else _pair(text, at, key))
        at = _after_gap(text, parts[-1].end)
    return Item(key, start, at + 1, value_start, tuple(parts))


def _names(text: str, at: int) -> tuple[list[str], int]:
    """The names of a dotted key, and where it ends."""
    names = []
    while True:
        found = _match(_NAME, text, at)
        name, at = found[1], found.end()
        names.append(tomllib.loads(f"x = {name}")["x"] if name[0] in "\"'" else name)
        if not found[2]:
            return names, at


def _after_gap(text: str, at: int) -> int:
    return _match(_GAP, text, at).end()


def _match(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str]:
    found = pattern.match(text, at)
    assert found is not None
    return found
