"""A first look at a draft's register and exposures, which needs none of its other keys."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from irm.base.dates import BLANK, RecordedDate
from irm.base.errors import InputError, KeyPath
from irm.base.files import Files
from irm.base.notices import Answer, Question
from irm.base.text import label_key
from irm.intake import roles
from irm.intake.guess import Guess, guesses_for
from irm.model.data import TableFile
from irm.model.messages import validate
from irm.model.text import ModelText
from irm.tables.profiles import profiles
from irm.tables.reader import Reader
from irm.tables.table import InputTable, as_text

SECTIONS = {"losses": roles.LOSSES, "exposures": roles.EXPOSURES}

_FIRST_ROWS = 4
_MOST_CODES = 20
_LIKE_AN_ID = re.compile(r"(ref(erence)?|id|\bno|\bnr|num(ber)?|#)\W*$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Preview:
    """The top of a table, and what its columns seem to be."""

    place: str
    rows: int
    """In all the chosen files and sheets."""
    first_rows: Mapping[str, Sequence[str]]
    """By header."""
    codes: Mapping[str, Sequence[str]]
    """By header, all the values of each column that has few."""
    usual: Mapping[str, str]
    """By role, the header that is taken if the model names none."""
    guesses: Mapping[str, Guess]
    """By role; for a register only."""
    span: tuple[date, date] | None
    """The first and the last day of its dates, or of the years across its top."""
    likely_ids: Sequence[str]
    """The columns that are headed as an id might be, and differ on nearly every row."""

    @property
    def question_of_ids(self) -> Question | None:
        """For a register that has no id by a usual header, and a column that could be one."""
        if "event_id" in self.usual or not self.likely_ids:
            return None
        key = "losses.columns.event_id"
        answers = [Answer(f"{name!r} is the claim's id", {key: name}) for name in self.likely_ids]
        return Question(
            code="claim_id_unnamed",
            text="No column is taken as the claim's id. Without one, a claim cannot be disputed, "
            "and a later loss run cannot revise it. An id must stay with its claim in every file.",
            answers=(*answers, Answer("There is none", {key: ""})),
        )


def table_keys(text: ModelText, section: str) -> dict[str, Any]:
    """Those keys of [losses] or [exposures] that say how to read the file."""
    stated = ((name, text.get((section, name))) for name in TableFile.model_fields)
    return {name: value for name, value in stated if value is not None}


def preview(folder: Path, section: str, keys: Mapping[str, Any]) -> Preview | None:
    """None if there is no file, or it cannot be read. A check of the model then says why."""
    try:
        tables = _tables(folder, section, keys)
        guesses = guesses_for(tables) if section == "losses" else {}
    except InputError:
        return None
    first = tables[0]
    matches = {name: role.matches(first.headers) for name, role in SECTIONS[section].items()}
    return Preview(
        place=first.place,
        rows=sum(map(len, tables)),
        first_rows={
            header: [as_text(cell) for cell in cells[:_FIRST_ROWS]]
            for header, cells in zip(first.names, first.columns)
        },
        codes=_codes(tables),
        usual={name: first.names[found[0]] for name, found in matches.items() if len(found) == 1},
        guesses=guesses,
        span=_span(tables, guesses.get("date")),
        likely_ids=_likely_ids(first),
    )


def is_year(header: str) -> bool:
    return re.fullmatch(r"(19|20)\d\d", header) is not None


def _span(tables: Sequence[InputTable], dates: Guess | None) -> tuple[date, date] | None:
    if years := [int(each) for table in tables for each in table.headers if is_year(each)]:
        return date(min(years), 1, 1), date(max(years), 12, 31)
    if dates is None:
        return None
    keys = profiles(tables)[dates.header].dates
    first, last = (RecordedDate.from_key(key) for key in (keys[keys != BLANK].min(), keys.max()))
    return first.first_possible_day(), last.last_possible_day()


def _likely_ids(table: InputTable) -> list[str]:
    return [
        name
        for column, name in enumerate(table.names)
        if _LIKE_AN_ID.search(name) and len(table.codes(column)[1]) >= 0.95 * len(table)
    ]


def _codes(tables: Sequence[InputTable]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for table in tables:
        for column, header in enumerate(table.names):
            _, values = table.codes(column)
            found.setdefault(header, set()).update(map(as_text, values[: _MOST_CODES + 1]))
    return {header: sorted(own) for header, own in found.items() if len(own) <= _MOST_CODES}


def _tables(folder: Path, section: str, keys: Mapping[str, Any]) -> list[InputTable]:
    settings = validate(TableFile, keys, lambda *_: section)
    return Reader(Files(folder, {})).tables(settings, section, SECTIONS[section])


def guessed_columns(text: ModelText, register: Preview) -> dict[KeyPath, Any]:
    """The edits that state the guesses, unless the model names some column of this register."""
    stated = text.get(("losses", "columns")) or {}
    named = [x for each in stated.values() for x in (each if isinstance(each, list) else [each])]
    if set(map(label_key, register.first_rows)) & {label_key(str(each)) for each in named}:
        return {}
    edits: dict[KeyPath, Any] = {("losses", "columns", role): None for role in stated}
    sure = {role: guess.header for role, guess in register.guesses.items() if not guess.undecided}
    return edits | {("losses", "columns", role): header for role, header in sure.items()}
