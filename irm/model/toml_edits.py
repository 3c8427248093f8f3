"""Add, replace or remove one key in the text of a TOML file, and touch no other line.

tomlkit's own editing takes the comments above a table for part of the table before, and puts new
keys in the wrong table after dotted ones. So the text is cut and joined here, by position.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from irm.base.errors import KeyPath
from irm.model.toml_file import inline, key_text
from irm.model.toml_layout import Item, along, statements

_WIDTH = 100
_BREAK = r"(?:\r+\n?+|\n)"
_SPACE = r"[ \t\xa0]*"
_COMMENT_LINE = rf"{_SPACE}#[^\r\n]*{_BREAK}"
_BLANK_LINE = rf"{_SPACE}{_BREAK}"
_GUESS_REMARK = rf"{_SPACE}# (?:guessed from [^\r\n]*|choose one(?=[\r\n]))"
"""What `irm init` writes beside a guess. It is untrue of any other value."""


class Document:
    """Valid TOML that is empty or ends with a line break. Each edit leaves it so."""

    def __init__(self, text: str, newline: str) -> None:
        self.text = text
        self._newline = newline
        self._items = statements(text)

    def has(self, key: KeyPath) -> bool:
        """Whether the text states this key, or anything inside it."""
        return not key or any(item.is_under(key) for item in self._beside(key))

    def has_value(self, key: KeyPath) -> bool:
        """Whether the key is written as one value, and not by headers or dotted keys."""
        return any(item.key == key for item in along(self._items, key))

    def is_outgrown(self, key: KeyPath, table: dict[str, Any]) -> bool:
        """Whether an inline table, with no comment beside it, would be too long for its line."""
        own = [item for item in self._items if item.key == key and not item.is_header]
        if not own or self.text[own[0].end : self._line_end(own[0].end)].strip():
            return False
        is_too_long = own[0].end - own[0].start <= _WIDTH < len(_line(key[-1:], table))
        return is_too_long and not _is_in_list(key)

    def replace(self, key: KeyPath, value: Any) -> None:
        """Write another value for a key that has one."""
        *outer, item = along(self._items, key)
        assert item.value_start is not None
        new = inline(value) if outer else _value_text(value, item.value_start - item.start)
        self._splice(item.value_start, self._past(_GUESS_REMARK, item.end), new)

    def add(self, key: KeyPath, value: Any) -> None:
        """Write a key that is not there, and the tables around it that are not."""
        while not self.has(key[:-1]):
            key, value = key[:-1], [value] if isinstance(key[-1], int) else {key[-1]: value}
        if holders := list(along(self._items, key)):
            self._add_inline(holders[-1], key, value)
        elif isinstance(key[-1], int) or _needs_header(key, value):
            self._add_sections(key[:-1], list(_sections(key, value)))
        else:
            self._add_line(key, value)

    def remove(self, key: KeyPath) -> None:
        """Take out a key and all that it holds, with the comments on those lines.

        A comment on a line of its own goes only if it is inside an entry of a list that goes.
        """
        if any(item.key != key for item in along(self._items, key)):
            for _ in [item for item in self._beside(key) if item.is_under(key)]:
                self._remove_inline(key)
            return
        spans: list[tuple[int, int]] = []
        is_in_entry = False
        for item in self._items:
            if item.is_header:
                is_in_entry = item.is_under(key) and _is_in_list(item.key[len(key) - 1 :])
            if item.is_under(key):
                start = spans.pop()[0] if is_in_entry and not item.is_header else item.start
                spans.append((self._line_start(start), self._line_end(item.end)))
        for start, end in reversed(spans):
            self._remove_lines(start, end)
        self._items = statements(self.text)

    def _beside(self, key: KeyPath) -> Sequence[Item]:
        """The items among which this key would be written."""
        holders = [item for item in along(self._items, key) if item.key != key]
        return holders[-1].parts if holders else self._items

    def _add_inline(self, holder: Item, key: KeyPath, value: Any) -> None:
        new = inline(value)
        is_entry = isinstance(key[-1], int)
        if not is_entry:
            new = f"{key_text(key[len(holder.key) :])} = {new}"
        if not holder.parts:
            self._splice(holder.end - 1, holder.end - 1, new if is_entry else f" {new} ")
            return
        last = holder.parts[-1]
        indent = self.text[self._line_start(last.start) : last.start]
        comma = self._comma_after(last)
        at = self._line_end(comma or last.end)
        if indent.strip() or at > holder.end:  # it has no line of its own
            self._splice(last.end, last.end, f", {new}")
            return
        self._splice(at, at, f"{indent}{new},\n")
        if not comma:
            self._splice(last.end, last.end, ",")

    def _remove_inline(self, key: KeyPath) -> None:
        parts = self._beside(key)
        number, item = next((n, x) for n, x in enumerate(parts) if x.is_under(key))
        start, end = item.start, item.end
        comma = self._comma_after(item)
        if comma:
            self.text = self.text[: comma - 1] + self.text[comma:]
        before = self.text[self._line_start(start) : start]
        after = self.text[end : self._line_end(end)]
        if not before.strip() and after.strip()[:1] in ("", "#"):
            start, end = start - len(before), end + len(after)
        elif comma:
            end = self._past(_SPACE, end)
        elif number and self.text[parts[number - 1].end : start].strip() == ",":
            start = parts[number - 1].end
        self._splice(start, end, "")

    def _comma_after(self, item: Item) -> int | None:
        """The position just past it."""
        end = self._past(r"(?:\s|#[^\r\n]*+)*,", item.end)
        return end if end > item.end else None

    def _add_line(self, key: KeyPath, value: Any) -> None:
        """Add a key after the others of its table, or under a comment that suggests it."""
        table = key[:-1]
        header, last = None, None
        for item in self._items:
            if item.is_header:
                header = item
            if item.is_under(table) and len(header.key if header else ()) <= len(table):
                last, own = item, header
        if last is None and table:  # so far, only the headers of its inner tables name it
            self._add_sections(table, list(_sections(table, {key[-1]: value})))
            return
        if last is None:
            at = self._past(rf"(?:(?:{_COMMENT_LINE})*{_BLANK_LINE})*", 0)
            if not self._items:
                at = len(self.text)
            self._splice(at, at, _line(key, value) + "\n" * bool(self._items))
            return
        names = key[len(own.key) if own else 0 :]
        at = self._after_suggestion(own, names) or self._line_end(last.end)
        indent = self.text[self._line_start(last.start) : last.start]
        self._splice(at, at, indent + _line(names, value))

    def _after_suggestion(self, header: Item | None, names: KeyPath) -> int | None:
        """The end of a line such as `# year = 2026`, if this table has one for the key."""
        start = header.end if header else 0
        end = next((x.start for x in self._items if x.is_header and x.start >= start), None)
        own_lines, *_ = re.split(r"[\r\n]#\s*\[", self.text[start:end])
        found = re.search(rf"[\r\n]#\s*{re.escape(key_text(names))} *=", own_lines)
        if not found or any(x.start < start + found.end() < x.end for x in self._items):
            return None
        return self._line_end(start + found.end())

    def _add_sections(self, table: KeyPath, sections: Sequence[str]) -> None:
        """Add headers with their keys after the last of this table's, or else at the end."""
        at = len(self.text)
        is_fellow = False
        for item in self._items if table else ():
            if item.is_header:
                is_fellow = item.is_under(table)
            if is_fellow:
                at = self._line_end(item.end)
        # Comments that follow without a gap are this table's, unless they lead into the next.
        at = self._past(rf"(?:{_COMMENT_LINE})++(?={_BLANK_LINE}|\Z)", at)
        before = "" if self._follows_blank(at) else "\n"
        after = "" if at == len(self.text) or self._past(_BLANK_LINE, at) > at else "\n"
        self._splice(at, at, before + "\n".join(sections) + after)

    def _remove_lines(self, start: int, end: int) -> None:
        """Leave one blank line where there would be two, and none at either end of the file."""
        if self._follows_blank(start):
            end = self._past(_BLANK_LINE, end)
            if end == len(self.text) and start:
                start = self._previous_line(start)
        self.text = self.text[:start] + self.text[end:]

    def _follows_blank(self, at: int) -> bool:
        return not at or not self.text[self._previous_line(at) : at].strip()

    def _previous_line(self, at: int) -> int:
        return self._line_start(len(self.text[:at].removesuffix("\n").rstrip("\r")))

    def _line_start(self, at: int) -> int:
        return max(self.text.rfind("\n", 0, at), self.text.rfind("\r", 0, at)) + 1

    def _line_end(self, at: int) -> int:
        return self._past(rf"[^\r\n]*{_BREAK}", at)

    def _past(self, pattern: str, at: int) -> int:
        found = re.compile(pattern).match(self.text, at)
        return found.end() if found else at

    def _splice(self, start: int, end: int, new: str) -> None:
        self.text = self.text[:start] + new.replace("\n", self._newline) + self.text[end:]
        self._items = statements(self.text)


def file_text(data: Mapping[str, Any]) -> str:
    """Nested keys as a whole file."""
    return "\n".join(_sections((), data))


def _sections(key: KeyPath, value: Any) -> Iterator[str]:
    """A table or a list of them, as the lines under each header."""
    if isinstance(value, list):
        for number, entry in enumerate(value):
            yield from _sections((*key, number), entry)
        return
    headed = {name: x for name, x in value.items() if _needs_header((*key, name), x)}
    lines = "".join(_line((name,), x) for name, x in value.items() if name not in headed)
    header = key_text(step for step in key if isinstance(step, str))
    if key and isinstance(key[-1], int):
        yield f"[[{header}]]\n{lines}"
    elif key and (lines or not headed):
        yield f"[{header}]\n{lines}"
    elif lines:
        yield lines
    for name, inner in headed.items():
        yield from _sections((*key, name), inner)


def _needs_header(key: KeyPath, value: Any) -> bool:
    """Small tables within a table are written inline, and so is all that an entry holds."""
    if _is_in_list(key):
        return False
    if isinstance(value, dict):
        is_long = len(_line(key[-1:], value)) > _WIDTH
        return len(key) == 1 or is_long or any(map(_is_list_of_tables, value.values()))
    return _is_list_of_tables(value)


def _is_in_list(key: KeyPath) -> bool:
    return any(isinstance(step, int) for step in key)


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _line(names: KeyPath, value: Any) -> str:
    start = f"{key_text(names)} = "
    return f"{start}{_value_text(value, len(start))}\n"


def _value_text(value: Any, column: int) -> str:
    """A list has a line for each entry if it is long, or holds several tables."""
    text = inline(value)
    is_crowded = _is_list_of_tables(value) or column + len(text) > _WIDTH
    if is_crowded and isinstance(value, list) and len(value) > 1:
        return "[\n" + "".join(f"  {inline(entry)},\n" for entry in value) + "]"
    return text
