"""A model's TOML, edited by key. Its comments, order and spacing stay as they were written."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from irm.base.errors import InputError, KeyPath, Problem, undotted
from irm.base.files import decode
from irm.model import toml_file, toml_layout
from irm.model.named_files import names_a_file
from irm.model.toml_edits import Document, file_text

_UNICODE = ("utf-8", "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_IGNORED = ("losses", "ignore_columns")
_RIVALS: dict[KeyPath, KeyPath] = {
    ("losses", "years"): ("losses", "period"),
    ("losses", "period"): ("losses", "years"),
}


@dataclass(frozen=True)
class ModelText:
    """The content of a model's file. Its keys need not be valid."""

    name: str
    content: bytes = b""

    @classmethod
    def from_data(cls, name: str, data: Mapping[str, Any]) -> Self:
        """Nested keys, written as a person would write them."""
        return cls(name, file_text(_plain(data)).encode())

    @cached_property
    def data(self) -> dict[str, Any]:
        """The keys as nested tables. Raises `InputError` if the content is not TOML."""
        return toml_file.parse(self.content, self.name)

    @property
    def comments(self) -> list[str]:
        return toml_layout.comments(self._body)

    def get(self, key: KeyPath) -> Any:
        """The value that the file states for a key; None if it states none."""
        return _at(self.data, key)

    def edited(self, edits: Mapping[KeyPath, Any]) -> Self:
        """The text with these keys set, in order. None removes a key, or an entry of a list.

        Tables are made as they are needed, and the number after a list's last entry adds one. A
        table or a list goes with the last thing in it, unless it is itself an entry of a list.
        Raises `InputError` if the result would not read back as these keys.
        """
        text = self
        for key, value in edits.items():
            text = text._with(key, _plain(value))
        return text

    def answered(self, keys: Mapping[str, Any]) -> Self:
        """The text with the dotted keys of an `Answer` stated.

        A table is merged into the model's, and a list for losses.ignore_columns adds to the
        model's. losses.years and losses.period displace each other.
        """
        text = self
        for name, value in keys.items():
            text = text.edited(dict(text._stating(undotted(name), _plain(value))))
        return text

    def rewritten(self, pattern: str, new: str) -> Self:
        """The text with the first match of a pattern replaced. No key may change by that."""
        return self._saved(
            re.sub(pattern, lambda _: new.replace("\n", self._newline), self._body, count=1),
            self.data,
            (),
        )

    def _stating(self, key: KeyPath, value: Any) -> Iterator[tuple[KeyPath, Any]]:
        if value == []:
            return
        table = self.get(key[:-1])
        if isinstance(table, str) and names_a_file(key[:-1]):
            yield key[:-1], {"file": table}
        if key == _IGNORED or isinstance(value, dict):
            value = _merged(self.get(key), value)
        elif key[:2] == ("losses", "columns") and isinstance(value, list) and len(value) == 1:
            value = value[0]
        yield key, value
        if key in _RIVALS:
            yield _RIVALS[key], None

    def _with(self, key: KeyPath, value: Any) -> Self:
        if value is None and self.get(key) is None:
            return self
        while value is None and _is_emptied(self.data, key):
            key = key[:-1]
        try:
            expected = _changed(self.data, key, value)
        except IndexError:
            raise InputError(Problem.at(key, "there is no such entry. Add it first.")) from None
        if _is_same(self.data, expected):
            return self
        document = Document(self._body, self._newline)
        if value is None:
            document.remove(key)
        else:
            _rewrite(document, (), self.data, expected)
        return self._saved(document.text, expected, key)

    @cached_property
    def _encoding(self) -> str:
        """The one that gives back the file's bytes, with the byte order mark as a character."""
        text, code_page = decode(self.content, self.name)
        for encoding in [code_page] if code_page else _UNICODE:
            if self.content in (x.encode(encoding, "replace") for x in (text, "\ufeff" + text)):
                return encoding
        return ""

    @cached_property
    def _parts(self) -> tuple[str, str, str]:
        """The lines of the file, between any marks at its start and at its end."""
        text = (
            self.content.decode(self._encoding)
            if self._encoding
            else decode(self.content, self.name)[0]
        )
        start, lines, end = text.partition(text.strip("\ufeff\x1a") or "\0")
        return start, lines, end

    @property
    def _newline(self) -> str:
        found = re.search(r"\r+\n?|\n", self._parts[1])
        return found[0] if found else "\n"

    @property
    def _lacks_last_break(self) -> bool:
        return self._parts[1][-1:] not in "\r\n"

    @property
    def _body(self) -> str:
        return self._parts[1] + self._newline * self._lacks_last_break

    def _saved(self, body: str, expected: dict[str, Any], key: KeyPath) -> Self:
        """In the file's own encoding if that holds the text, and else in UTF-8."""
        start, _, end = self._parts
        text = start + (body.removesuffix(self._newline) if self._lacks_last_break else body) + end
        for encoding in (self._encoding or "utf-8", "utf-8"):
            with suppress(UnicodeError, InputError):
                saved = type(self)(self.name, text.encode(encoding))
                is_intact = decode(saved.content, self.name)[0].lstrip("\ufeff") == text.lstrip(
                    "\ufeff"
                )
                if is_intact and _is_same(saved.data, expected, by_value=True):
                    return saved
        reason = f"irm cannot write this into {self.name}. Make the change in a text editor."
        raise InputError(Problem.at(key, reason) if key else reason)


def _plain(value: Any) -> Any:
    """A value as TOML would give it back."""
    if isinstance(value, Mapping):
        return {str(name): _plain(inner) for name, inner in value.items() if inner is not None}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value if inner is not None]
    return float(value) if isinstance(value, Decimal | float) else value


def _at(value: Any, key: KeyPath) -> Any:
    for step in key:
        if isinstance(value, list):
            value = dict(enumerate(value))
        value = value.get(step) if isinstance(value, dict) else None
    return value


def _is_emptied(data: dict[str, Any], key: KeyPath) -> bool:
    """Whether the table or list around a key goes when the key does."""
    return len(key) > 1 and isinstance(key[-2], str) and len(_at(data, key[:-1])) == 1


def _changed(old: Any, key: KeyPath, value: Any) -> Any:
    """A copy with one key set, or removed if the value is None."""
    if not key:
        return value
    step = key[0]
    inner = _changed(_at(old, key[:1]), key[1:], value)
    if isinstance(step, str):
        table = (old if isinstance(old, dict) else {}) | {step: inner}
        return {name: each for name, each in table.items() if each is not None}
    entries = old if isinstance(old, list) else []
    if not 0 <= step <= len(entries):
        raise IndexError(step)
    return [each for each in (*entries[:step], inner, *entries[step + 1 :]) if each is not None]


def _is_same(old: Any, new: Any, by_value: bool = False) -> bool:
    """Whether the old value can stand for the new. 5 can for 5.0, but a count cannot be 5.0."""
    if old is new:
        return True
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_is_same(old[x], new[x], by_value) for x in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(_is_same(*pair, by_value) for pair in zip(old, new))
    if isinstance(old, bool) != isinstance(new, bool):
        return False
    if isinstance(old, float) and isinstance(new, int) and not by_value:
        return False
    return bool(old == new or (old != old and new != new))  # nan differs from itself


def _rewrite(document: Document, key: KeyPath, old: Any, new: Any) -> None:
    """Turn one value into another by the smallest edits, so that the comments in it stay."""
    if _is_same(old, new):
        return
    if old is None:
        document.add(key, new)
    elif isinstance(new, dict) and document.is_outgrown(key, new):
        document.remove(key)
        document.add(key, new)
    elif isinstance(old, dict) and isinstance(new, dict):
        for name in new:
            _rewrite(document, (*key, name), old.get(name), new[name])
        for name in old:
            if name not in new:
                document.remove((*key, name))
        if not document.has(key):
            document.add(key, new)
    elif isinstance(old, list) and isinstance(new, list) and _suits(document, key, new):
        _rewrite_list(document, key, list(old), new)
    elif document.has_value(key):
        document.replace(key, new)
    else:
        document.remove(key)
        document.add(key, new)


def _suits(document: Document, key: KeyPath, entries: list[Any]) -> bool:
    """Whether a list can hold these entries in the form in which it is written."""
    are_tables = all(isinstance(entry, dict) for entry in entries)
    return bool(entries) and (are_tables or document.has_value(key))


def _rewrite_list(document: Document, key: KeyPath, old: list[Any], new: list[Any]) -> None:
    while len(old) > len(new):
        gone = next((n for n, pair in enumerate(zip(old, new)) if not _is_same(*pair)), len(new))
        document.remove((*key, gone))
        del old[gone]
    for number, entry in enumerate(new):
        _rewrite(document, (*key, number), _at(old, (number,)), entry)


def _merged(old: Any, new: Any) -> Any:
    """A table with the keys of both, or a list with the names of both."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {name: _merged(old.get(name), each) for name, each in new.items()}
    if old is None or not isinstance(new, list):
        return new
    names = old if isinstance(old, list) else [old]
    added = [name for name in dict.fromkeys(new) if name not in names]
    return names + added if added else old
