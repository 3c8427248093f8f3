"""Amounts as people write them. The decimal mark is decided for a whole column, never guessed."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Objects
from irm.base.errors import InputError
from irm.base.notices import Answer, Notice, Question
from irm.base.values import LARGEST_AMOUNT
from irm.tables.reader import Reader
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

_PLAIN = re.compile(r"-?\d+(?:\.\d\d?)?", re.ASCII)
_WITH_CENTS = {
    mark: re.compile(rf"-?[$€£]?(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)[{mark}]\d\d", re.ASCII)
    for mark, other in ((".", ","), (",", "."))
}
_BARE = {mark: str.maketrans(mark, ".", f"{other}$€£") for mark, other in ((".", ","), (",", "."))}
_SIGN = r"(?:[A-Z]{0,3}[$€£¥₹₩₽₪₺฿]|[A-Z]{3}|[Kk]r\.?|Fr\.?|zł|Kč|Ft|R)"
_AMOUNT = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<lead>{_SIGN})? ?(?P<inner>[-(]?) ?"
    r"(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<power>[eE][-+]?\d+)?(?P<percent> ?%)?(?:[.,]--?)?"
    rf" ?(?P<close>[-)]?) ?(?P<trail>{_SIGN})? ?(?P<after>[-)]?)",
    re.ASCII,
)
_NIL = re.compile(rf"{_SIGN}? ?-+ ?{_SIGN}?")
_MISSING = {"", "n/a", "na", "null", "none"}
_SHAPES = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ]\d{{3}})+|[1-9]\d?({other}\d\d)+{other}\d{{3}})"
        rf"([{mark}]\d*)?"
    )
    for mark, other in ((".", ","), (",", r"\."))
}
_LOOK_ALIKES = str.maketrans("−–—’０１２３４５６７８９．，－", "---'0123456789.,-")


class _Reading(NamedTuple):
    """The value under each decimal mark, or None where that mark makes no number of it."""

    point: float | None
    comma: float | None
    sign: str = ""
    """The currency sign, if any."""


def _read(cell: Cell, percent: bool) -> _Reading:
    if isinstance(cell, float):
        return _Reading(cell, cell)
    text = as_text(cell).translate(_LOOK_ALIKES).removeprefix("'")
    text = re.sub(r'^="(.*)"$', r"\1", text)
    if text.lower() in _MISSING:
        return _Reading(math.nan, math.nan)
    if _NIL.fullmatch(text):
        return _Reading(0.0, 0.0)
    match = _AMOUNT.fullmatch(text)
    if not match or (match["percent"] and not percent):
        return _Reading(None, None)
    plus_or_minus = "".join(match.group("before", "inner", "close", "after"))
    if plus_or_minus not in ("", "+", "-", "()"):
        return _Reading(None, None)

    def under(mark: str) -> float | None:
        if not _SHAPES[mark].fullmatch(match["digits"]):
            return None
        if match["power"] and set(match["digits"]) - set(f"0123456789{mark}"):
            return None  # thousands are never marked before an exponent
        digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
        value = float(digits + (match["power"] or "")) / (100 if match["percent"] else 1)
        return -value if plus_or_minus in ("-", "()") else value

    return _Reading(under("."), under(","), match["lead"] or match["trail"] or "")


def loose_number(cell: Cell, mark: str = ".") -> float:
    """One cell out of context, such as a printed total; NaN if it is no number.

    `mark` is the decimal mark to try first.
    """
    point, comma, _ = _read(cell, percent=False)
    for value in (point, comma) if mark == "." else (comma, point):
        if value is not None:
            return value
    return math.nan


def loose_numbers(table: InputTable, column: int, mark: str = ".") -> Floats:
    """Read each cell of a column on its own, with NaN for what is no number."""
    return table.each(column, lambda cell: loose_number(cell, mark)).astype(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Numbers:
    """A column read as numbers."""

    values: Floats
    """Shape (rows,); NaN where blank."""
    mark: str
    """The decimal mark."""
    signs: frozenset[str]
    """The currency signs that appear."""
    notices: tuple[Notice, ...]

    def noted_in(self, reader: Reader) -> Floats:
        """The values, once the reader has the notices about how they were read."""
        reader.note(*self.notices)
        return self.values


def numbers(table: InputTable, column: int, *, percent: bool = False) -> Numbers:
    """Read a column with one decimal mark throughout. With `percent`, 5% is read as 0.05."""
    if column in table.plain:
        return Numbers(values=table.plain[column].copy(), mark=".", signs=frozenset(), notices=())
    codes, cells = table.distinct(column)
    with_point, with_comma, signs = _read_both_ways(cells, percent)
    fails_with_point = np.abs(with_point) > LARGEST_AMOUNT
    fails_with_comma = np.abs(with_comma) > LARGEST_AMOUNT
    unreadable = fails_with_point & fails_with_comma
    table.refuse_wrong_column(column, unreadable, "numbers", is_number_or_blank)
    table.refuse_values(column, unreadable, "not a number. Correct it.")

    stated_mark = table.settings.decimal
    mark: str = stated_mark or ("," if fails_with_point.sum() > fails_with_comma.sum() else ".")
    misfits = np.flatnonzero(fails_with_point if mark == "." else fails_with_comma)
    if misfits.size:
        raise InputError(
            f"{table.holding(column, misfits)}, though the decimal mark elsewhere is {mark!r}. "
            "Write the whole column one way."
        )

    notices = []
    ambiguous = np.flatnonzero((with_point != with_comma) & ~np.isnan(with_point))
    mark_is_certain = stated_mark or fails_with_point.any() or fails_with_comma.any()
    if ambiguous.size and not mark_is_certain:
        where = table.holding(column, ambiguous)
        key = f"{table.section}.decimal"
        texts = [as_text(cell) for cell in cells]
        implied = _implied_mark(texts, [texts[number] for number in ambiguous], signs)
        implied = implied or _only_mark(pd.unique(table.in_peers(column)))
        if implied is None:
            question = Question(
                code="decimal_mark_unclear",
                text=f"{where}, where the mark could be a decimal mark or separate thousands. Set "
                f'{key} = "." or ",".',
                answers=tuple(Answer(f"{each!r} marks decimals", {key: each}) for each in ".,"),
            )
            raise InputError.asking(question, key)
        mark = implied
        text = f"{where}, read with {mark!r} as the decimal mark. If that is wrong, set {key}."
        notices.append(Notice(code="decimal_mark_inferred", text=text, subject=table.place))
    values = (with_point if mark == "." else with_comma)[codes]
    if column in table.covered:
        values[np.isin(table.rows, table.covered[column])] = math.nan
    return Numbers(values=values, mark=mark, signs=frozenset(signs - {""}), notices=tuple(notices))


def _read_both_ways(cells: Objects, percent: bool) -> tuple[Floats, Floats, set[str]]:
    """The values with a decimal point and with a decimal comma, and the currency signs seen.

    A value is infinite where that mark makes no number of the cell.
    """
    with_point = np.empty(len(cells))
    with_comma = np.empty(len(cells))
    # Most cells are as plain as 12.50 or $1,200.00, and are read in bulk.
    plain = np.array([type(c) is str and _PLAIN.fullmatch(c) is not None for c in cells], bool)
    with_point[plain] = cells[plain].astype(float)
    has_point = ["." in cell for cell in cells[plain]]
    with_comma[plain] = np.where(has_point, math.inf, with_point[plain])
    signs = set()
    for mark, own, other in ((".", with_point, with_comma), (",", with_comma, with_point)):
        rest = np.flatnonzero(~plain)
        fits = [type(c) is str and _WITH_CENTS[mark].fullmatch(c) is not None for c in cells[rest]]
        found = rest[np.array(fits, dtype=bool)]
        text = " ".join(cells[found])
        signs |= {sign for sign in "$€£" if sign in text}
        own[found] = np.array(text.translate(_BARE[mark]).split(), dtype=object).astype(float)
        other[found] = math.inf
        plain[found] = True
    for number in np.flatnonzero(~plain):
        reading = _read(cells[number], percent)
        with_point[number] = math.inf if reading.point is None else reading.point
        with_comma[number] = math.inf if reading.comma is None else reading.comma
        signs.add(reading.sign)
    return with_point, with_comma, signs


def is_number_or_blank(cell: Cell) -> bool:
    """Under either decimal mark. Words such as 'n/a' are blanks."""
    return _read(cell, percent=True)[:2] != (None, None)


def _only_mark(cells: Objects) -> str | None:
    """The decimal mark that some of the cells need, unless others need the other."""
    fails_with_point, fails_with_comma = map(np.isinf, _read_both_ways(cells, percent=True)[:2])
    needs_point = (fails_with_comma & ~fails_with_point).any()
    needs_comma = (fails_with_point & ~fails_with_comma).any()
    if needs_point == needs_comma:
        return None
    return "." if needs_point else ","


def _implied_mark(texts: list[str], ambiguous: list[str], signs: set[str]) -> str | None:
    """Where every mark has three digits after it, the rest of the column may still tell."""
    used = {mark for mark in ".," for text in ambiguous if mark in text}
    if used == {","} and signs & {"$", "£", "¥"}:
        return "."
    # 950 beside 1,200: no format writes one number with three decimals and another with none.
    some_unmarked = any(re.fullmatch(r"\D*[1-9]\d{0,2}\D*", text) for text in texts)
    some_ungrouped = any(re.search(r"\d{4}", text) for text in texts)
    some_end_in_zero = any(re.search(r"0\D*$", text) for text in ambiguous)
    if len(used) == 1 and some_unmarked and some_end_in_zero and not some_ungrouped:
        return "," if used == {"."} else "."
    return None


def complete(table: InputTable, column: int, *, percent: bool = False) -> Numbers:
    """Read a column of numbers as `numbers` does, and refuse any blank."""
    found = numbers(table, column, percent=percent)
    table.refuse(np.isnan(found.values), f"{table.headers[column]!r} is blank. Fill it in.")
    return found
