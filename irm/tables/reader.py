"""The one reader of tables: chooses the sheet, finds the header, and gathers the rows below."""

import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from irm.base.arrays import Integers, Objects
from irm.base.cells import UNREADABLE, column_letters, complaint
from irm.base.errors import InputError, Problems
from irm.base.files import Files
from irm.base.notices import Answer, Notice, Question
from irm.base.text import listing
from irm.model.data import TableFile
from irm.tables.blanks import Merge
from irm.tables.gathering import gather
from irm.tables.headers import Role, find_header
from irm.tables.sheets import MOST_ROWS, Cell, NoSuchSheet, Sheet, open_sheets, too_many_rows
from irm.tables.table import InputTable, as_text

_FEWEST_ROWS = 4
_DAY = re.compile(r"\d{1,4}[-/. ]\w{1,3}[-/. ]\d{2,4}\b")
_HAS_YEAR = re.compile(rf"(?<![\d.,])(19|20)\d\d(?!\d)|^{_DAY.pattern}")
_HEADER_DEPTH = 60  # filled rows in which to look for the header
_CHUNK_ROWS = 250
_OF_SEVERAL_TABLES = ("losses", "exposures", "external", "units_file", "review.proposals")

_NumberedRow = tuple[int, Sequence[Cell]]


class Reader:
    """Reads a model's tables, and collects what the user should know about how they were read."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self._notices: list[Notice] = []

    @property
    def notices(self) -> tuple[Notice, ...]:
        """All that has been noted so far, in order."""
        return tuple(self._notices)

    def note(self, *notices: Notice) -> None:
        """Keep notices about what has been read."""
        self._notices.extend(notices)

    def tables(
        self,
        settings: TableFile,
        section: str,
        roles: Mapping[str, Role] | None = None,
        headers: Sequence[str] = (),
    ) -> list[InputTable]:
        """A table for each file and sheet. `roles` and `headers` help to recognise the header.

        `section` is the dotted key of `settings`.
        """
        problems = Problems()
        tables = []
        names: dict[str, None] = {}
        for pattern in settings.file:
            with problems.gather():
                names |= dict.fromkeys(self.files.names(pattern))
        for name in names:
            with problems.gather():
                tables += self._tables_in(name, settings, section, roles or {}, headers)
        if sum(map(len, tables)) > MOST_ROWS:
            raise too_many_rows(listing(names))
        problems.raise_any()
        return [replace(each, peers=[x for x in tables if x is not each]) for each in tables]

    def table(
        self, settings: TableFile, section: str, roles: Mapping[str, Role] | None = None
    ) -> InputTable:
        """Read a section that must be just one table."""
        first, *others = self.tables(settings, section, roles)
        if others:
            raise InputError.at(
                section, f"this must be one table, but {others[0].place} is another."
            )
        return first

    def _tables_in(
        self,
        name: str,
        settings: TableFile,
        section: str,
        roles: Mapping[str, Role],
        headers: Sequence[str],
    ) -> list[InputTable]:
        sheets, notices = open_sheets(name, self.files.read(name), settings)
        self.note(*notices)
        headed = (_headed(sheet, settings.header_row, roles, headers) for sheet in sheets)
        try:
            found = list(filter(None, headed))
        except NoSuchSheet as error:
            raise InputError(*error.problems, key=f"{section}.sheet") from None
        if not found:
            raise InputError(f"{name}: the file is empty. It needs a header row and data below it.")
        if not settings.sheet:
            found = [self._best_sheet(name, section, found)]
        tables = [_collect(each, section, settings) for each in found]
        self.note(*(notice for each in found for notice in each.sheet.notices))
        return tables

    def _best_sheet(self, name: str, section: str, found: Sequence["_Headed"]) -> "_Headed":
        """The one whose header has the most wanted columns, and a visible one if any will do."""
        enough = min(2, max(each.score for each in found))
        visible = [each for each in found if not each.sheet.hidden and each.score >= enough]
        top_score = max(each.score for each in visible or found)
        best = [each for each in visible or found if each.score == top_score]
        best = [each for each in best if each.has_dated_figures] or best
        rivals = [x for x in found if x.score >= 2 or (section == "losses" and x.has_dated_figures)]
        if len(best) > 1:
            titles = [each.sheet.name for each in found if each in best or each in rivals]
            question = Question(
                code="sheet_unclear",
                text=f"{name}: sheets {listing(map(repr, titles))} could each be the table. Set "
                f"{section}.sheet to one of them, or to a list of them.",
                subject=name,
                answers=_sheet_answers(section, titles),
            )
            raise InputError.asking(question, f"{section}.sheet")
        read = best[0].sheet
        if others := [each.sheet.name for each in rivals if each is not best[0]]:
            names = listing(map(repr, others))
            text = f"{read.place} was read, and not {names}. "
            text += f"Name one sheet, or a list, in {section}.sheet."
            self.note(
                Question(
                    code="sheets_not_read",
                    severity="alert" if section == "losses" else "warning",
                    text=text,
                    subject=read.place,
                    answers=_sheet_answers(section, [read.name, *others]),
                )
            )
        if read.hidden:
            text = f"{read.place} is hidden, and was read. Confirm it in {section}.sheet."
            self.note(Notice(code="hidden_sheet_read", severity="alert", text=text, subject=name))
        return best[0]


def _sheet_answers(section: str, titles: list[str]) -> tuple[Answer, ...]:
    """Each sheet alone; and all of them, unless the section must be one table."""
    answers = [Answer(title, {f"{section}.sheet": title}) for title in titles]
    if section in _OF_SEVERAL_TABLES:
        answers.append(Answer(listing(titles), {f"{section}.sheet": titles}))
    return tuple(answers)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Headed:
    """A sheet whose header has been found."""

    sheet: Sheet
    header: Sequence[Cell]
    header_row: int
    score: int
    """How many wanted columns the header has."""
    has_dated_figures: bool
    """Whether several of its first rows have a date or a year, and another number."""
    rows: Iterator[_NumberedRow]
    """Those below the header, still to be read."""


def _headed(
    sheet: Sheet, header_row: int | None, roles: Mapping[str, Role], named: Sequence[str]
) -> _Headed | None:
    """None for an empty sheet."""
    rows = islice(enumerate(sheet.rows, 1), (header_row or 1) - 1, None)
    filled_rows = ((number, row) for number, row in rows if any(map(as_text, row)))
    head = list(islice(filled_rows, _HEADER_DEPTH))
    if not head:
        return None
    position = score = 0
    if not header_row:
        texts = [[as_text(cell) for cell in row] for _, row in head]
        position, score = find_header(texts, roles, named)
    number, header = head[position]
    first_rows = head[position + 1 :]
    if "date" in roles and not (header_row or score) and _is_like_data(header, first_rows):
        header, first_rows = [""] * len(header), head[position:]
    figures = ([x for x in map(as_text, row) if re.search(r"\d", x)] for _, row in first_rows)
    dated = sum(len(row) > 1 and any(map(_HAS_YEAR.search, row)) for row in figures)
    return _Headed(
        sheet=sheet,
        header=header,
        header_row=number,
        score=score,
        has_dated_figures=dated >= _FEWEST_ROWS,
        rows=chain(first_rows, rows),
    )


def _is_like_data(header: Sequence[Cell], below: Sequence[_NumberedRow]) -> bool:
    """Whether a date stands above a column of dates, so that the table has no header."""
    rows = [header, *(row for _, row in below[:_FEWEST_ROWS])]
    return any(all(_DAY.match(as_text(cell)) for cell in column) for column in zip(*rows))


def _collect(headed: _Headed, section: str, settings: TableFile) -> InputTable:
    """The rows below a header, as columns. Empty ones are left out."""
    sheet = headed.sheet
    width = len(headed.header)
    for column, cell in enumerate(headed.header):
        if cell in UNREADABLE:
            raise InputError(
                f"{sheet.place}, cell {column_letters(column)}{headed.header_row}: the header is "
                f"{complaint(str(cell))}"
            )
    row_numbers = array("q")
    row_lengths = array("q")
    overflowing: set[int] = set()

    def chunks() -> Iterator[Sequence[Sequence[Cell]]]:
        while chunk := list(islice(headed.rows, _CHUNK_ROWS)):
            # A zero is not blank.
            chunk = [pair for pair in chunk if any(pair[1]) or 0.0 in pair[1]]
            if not chunk:
                continue
            numbers, lines = zip(*chunk)
            lengths = list(map(len, lines))
            row_numbers.extend(numbers)
            row_lengths.extend(lengths)
            if set(lengths) != {width}:
                overflowing.update(
                    number for number, row in chunk if any(map(as_text, row[width:]))
                )
                padding = [""] * width
                lines = tuple([*row, *padding][:width] for row in lines)
            yield lines

    gathered = gather(chunks(), width)
    # An unquoted separator can also push just a blank field past the end of its row.
    rows = np.array(row_numbers)
    usual_length = np.median(row_lengths) if row_lengths else 0
    overflowing.update(rows[np.array(row_lengths) > max(width, usual_length)].tolist())
    if overflowing:
        raise InputError(
            f"{sheet.place}, row {listing(sorted(overflowing))}: more fields than the header's "
            f"{width}. Put quotes around any amount or text that contains {sheet.separator!r}."
        )
    columns = tuple(each.cells() for each in gathered)
    covered = _spread_merged(columns, rows, sheet.merges)
    as_gathered = {x: each for x, each in enumerate(gathered) if x not in covered}
    plain = {x: each.numbers() for x, each in as_gathered.items() if settings.decimal != ","}
    return InputTable(
        place=sheet.place,
        section=section,
        settings=settings,
        headers=tuple(map(as_text, headed.header)),
        columns=columns,
        rows=rows,
        name=sheet.name,
        covered=covered,
        plain={x: values for x, values in plain.items() if values is not None},
        coded={x: coded for x, each in as_gathered.items() if (coded := each.coded())},
        epoch=sheet.epoch,
    )


def _spread_merged(
    columns: Sequence[Objects], rows: Integers, merges: Sequence[Merge]
) -> dict[int, Integers]:
    """In place, copy each merged cell to the rows under it. Returns those rows by column."""
    covered: dict[int, list[int]] = {}
    for column, first_row, last_row in merges:
        start, stop = np.searchsorted(rows, [first_row + 1, last_row + 2])
        if column < len(columns) and stop > start + 1 and rows[start] == first_row + 1:
            columns[column][start:stop] = columns[column][start]
            covered.setdefault(column, []).extend(rows[start + 1 : stop])
    return {column: np.array(numbers) for column, numbers in covered.items()}
