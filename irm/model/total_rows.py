"""Total rows in a table of entries, which has the model's keys across and an entry a row."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from irm.base.arrays import Flags, Integers
from irm.base.notices import Notice, Severity
from irm.base.totals import Look, adds_up, find_totals, is_total
from irm.model.flat import annotations_at, is_money
from irm.model.pricing import Tolerance

Row = Sequence[tuple[Sequence[str], Any]]
"""The key and the value of each filled cell."""

# Unlike deductibles or limits, these are worth adding up.
_ADDITIVE = {"amount", "exposure", "profit", "premium", "upfront_cost", "annual_cost"}


def total_rows(
    kind: type[BaseModel], rows: Mapping[str, Row], *, trust_names: bool = False
) -> tuple[set[str], list[Notice]]:
    """The places of the `rows` that are totals and not entries, and what to say of them.

    A row called 'Total' that has settings of its own and is no sum is an entry, unless
    `trust_names`.
    """
    sheet = _Entries(kind, [{tuple(key): value for key, value in row} for row in rows.values()])
    named = np.array([sheet.is_named(row) for row in range(len(rows))], dtype=bool)
    passed = named & np.array([trust_names or sheet.is_bare(row) for row in range(len(rows))], bool)
    if kind is Tolerance or (named.all() and not trust_names):
        passed[:] = False
    found = find_totals(sheet.figures, len(sheet.keys), passed, sheet.look)
    passed[[row for row in found.certain if not sheet.may_combine(row, ~passed)]] = True

    notices = []
    for row, place in enumerate(rows):
        if passed[row] and named[row] and (wrong := sheet.disagreement(row, ~passed)):
            text = f"{place}: passed over as a total, but {wrong}. Check for missing rows, or "
            notices.append(_notice("total_disagrees", text + "rename it if it is an entry.", place))
        elif passed[row]:
            text = f"{place}: passed over as a total of other rows, and not read as an entry."
            if not named[row]:
                text += " If it is one, fill it in like the others and move it between them."
            notices.append(_notice("row_taken_as_total", text, place, "warning"))
        elif kind is not Tolerance and sheet.is_additive(row):
            if row in found.suspected and not sheet.may_combine(row, ~passed):
                text = f"{place}: read as an entry, but it is the sum of other rows. If it is a "
                notices.append(_notice("row_may_be_total", text + "total, call it 'Total'.", place))
            elif named[row] and not named.all() and (wrong := sheet.disagreement(row, ~named)):
                text = f"{place}: read as an entry, though it is called a total: {wrong}. Remove "
                notices.append(_notice("total_disagrees", text + "the row, or rename it.", place))
    return {place for place, is_passed in zip(rows, passed) if is_passed}, notices


def _notice(code: str, text: str, place: str, severity: Severity = "alert") -> Notice:
    return Notice(code=code, text=text, severity=severity, subject=place)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30


class _Entries:
    """The rows of one table, which are given by position."""

    def __init__(
        self, kind: type[BaseModel], rows: Sequence[Mapping[tuple[str, ...], Any]]
    ) -> None:
        self._kind = kind
        self._rows = rows
        numeric = list({key: 0 for row in rows for key in row if _is_number(row[key])})
        money = [key for key in numeric if any(map(is_money, annotations_at(kind, list(key))))]
        self.keys = money or numeric
        """Those of the columns of `figures`."""
        self.figures = np.array(
            [[row[x] if _is_number(row.get(x)) else np.nan for x in self.keys] for row in rows],
            dtype=float,
        ).reshape(len(rows), len(self.keys))

    def _words(self, row: int) -> list[Any]:
        """The values that are not numbers, with any name first."""
        cells = sorted(self._rows[row].items(), key=lambda cell: cell[0] != ("name",))
        return [value for key, value in cells if key == ("name",) or not _is_number(value)]

    def is_named(self, row: int) -> bool:
        label = next(iter(self._words(row)), "")
        return is_total(" ".join(map(str, label)) if isinstance(label, list) else str(label))

    def is_bare(self, row: int) -> bool:
        """Whether it holds no more than one label and figures that could be sums."""
        return len(self._rows[row].keys() - set(self.keys)) <= 1 and len(self._words(row)) <= 1

    def is_additive(self, row: int) -> bool:
        return any(".".join(key) in _ADDITIVE for key in self._rows[row])

    def may_combine(self, row: int, is_entry: Flags) -> bool:
        """Whether it may be a sum by design: a package of controls, or the group's tolerance."""
        cells = self._rows[row]
        if self._kind is Tolerance:
            others = np.setdiff1d(np.flatnonzero(is_entry), [row])
            return self.look(row, others) is Look.LIKE_DATA
        has_own_numbers = any(_is_number(cells[key]) for key in cells.keys() - set(self.keys))
        return has_own_numbers and not self.is_named(row)

    def look(self, row: int, parts: Integers) -> Look:
        """Compare a row with the `parts` that it adds up."""
        usual = set.intersection(*(set(self._rows[part]) for part in parts))
        lacking = usual - self._rows[row].keys()
        if self._kind is Tolerance:  # one for no unit is the group's, and may well be 'Total'
            lacking -= {("unit",), ("division",)}
        elif self.is_named(row):
            return Look.LIKE_TOTAL
        is_incomplete = lacking and self.is_bare(row) and self.is_additive(row)
        return Look.INCOMPLETE if is_incomplete else Look.LIKE_DATA

    def disagreement(self, row: int, is_entry: Flags) -> str:
        """How a total differs from all the entries and from every run just above it, if it does."""
        values = np.nan_to_num(self.figures) * is_entry[:, None]
        sums = np.vstack([values.sum(axis=0), np.cumsum(values[:row][::-1], axis=0)])
        printed = self.figures[row]
        is_right = (adds_up(printed, sums) | (printed == sums)).any(axis=0) | np.isnan(printed)
        for column in np.flatnonzero(~is_right):
            return (
                f"its {'.'.join(self.keys[column])} is {printed[column]:,.2f} and the other rows "
                f"add up to {sums[0, column]:,.2f}"
            )
        return ""
