"""Amounts as people write them. The decimal mark is decided for a whole column, never guessed."""

import math
import re
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Floats, Integers
from irm.base.errors import InputError
from irm.base.values import LARGEST_AMOUNT
from irm.intake.sheets import Cell
from irm.intake.table import MOST_LISTED, Table, as_text, examples

_PLAIN = re.compile(r"-?\d+(?:\.\d\d?)?", re.ASCII)
_SIGN = r"(?:[A-Z]{0,3}[$€£¥₹₩₽₪₺฿]|[A-Z]{3}|[Kk]r\.?|Fr\.?|zł|Kč|Ft|R)"
_AMOUNT = re.compile(
    rf"(?P<before>[-+(]?) ?(?P<lead>{_SIGN})? ?(?P<inner>[-(]?) ?"
    r"(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<power>[eE][-+]?\d+)?(?P<percent> ?%)?(?:[.,]--?)?"
    rf" ?(?P<close>[-)]?) ?(?P<trail>{_SIGN})? ?(?P<after>[-)]?)",
    re.ASCII,
)
_NIL = re.compile(rf"{_SIGN}? ?-+ ?{_SIGN}?")
_MISSING = {"", "n/a", "na", "#n/a", "null", "none"}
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
    marks = "".join(match.group("before", "inner", "close", "after")) if match else ""
    if not match or marks not in ("", "+", "-", "()") or (match["percent"] and not percent):
        return _Reading(None, None)

    def under(mark: str) -> float | None:
        if not _SHAPES[mark].fullmatch(match["digits"]):
            return None
        digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
        value = float(digits + (match["power"] or "")) / (100 if match["percent"] else 1)
        return -value if marks in ("-", "()") else value

    return _Reading(under("."), under(","), match["lead"] or match["trail"] or "")


def loose_number(cell: Cell, mark: str = ".") -> float:
    """One cell out of context, such as a printed total; NaN if it is no number."""
    point, comma, _ = _read(cell, percent=False)
    values = (point, comma) if mark == "." else (comma, point)
    return next((value for value in values if value is not None), math.nan)


class Numbers(NamedTuple):
    values: Floats
    """NaN where blank."""
    mark: str
    signs: frozenset[str]
    """The currency signs that appear."""


def numbers(table: Table, column: int, warnings: list[str], percent: bool = False) -> Numbers:
    (codes, cells), signs = table.distinct(column), set()
    point, comma = np.empty(len(cells)), np.empty(len(cells))
    # Most cells are as plain as 12.50, and are read in bulk.
    plain = np.array([type(c) is str and _PLAIN.fullmatch(c) is not None for c in cells], bool)
    point[plain] = cells[plain].astype(float)
    comma[plain] = np.where(["." in cell for cell in cells[plain]], math.inf, point[plain])
    for number in np.flatnonzero(~plain):
        as_point, as_comma, sign = _read(cells[number], percent)
        point[number] = math.inf if as_point is None else as_point
        comma[number] = math.inf if as_comma is None else as_comma
        signs.add(sign)
    header = table.headers[column]

    def rows(wanted: Integers) -> str:
        where = table.at(np.flatnonzero(np.isin(codes, wanted)))
        return f"{where}: {header!r} holds {examples(cells[wanted[:4]])}"

    no_point, no_comma = np.abs(point) > LARGEST_AMOUNT, np.abs(comma) > LARGEST_AMOUNT
    if (bad := np.flatnonzero(no_point & no_comma)).size:
        groups = [each for each in np.split(bad, range(1, MOST_LISTED)) if each.size]
        raise InputError(*(f"{rows(each)}, which is not a number. Correct it." for each in groups))
    mark: str = table.keys.decimal or ("," if no_point.sum() > no_comma.sum() else ".")
    if (odd := np.flatnonzero(no_point if mark == "." else no_comma)).size:
        raise InputError(
            f"{rows(odd)}, though the decimal mark elsewhere is {mark!r}. Write the whole column "
            "one way."
        )
    twofold = np.flatnonzero((point != comma) & ~np.isnan(point))
    if twofold.size and not (table.keys.decimal or no_point.any() or no_comma.any()):
        key = f"{table.section}.decimal"
        guess = _implied_mark(
            [as_text(c) for c in cells], [as_text(cells[n]) for n in twofold], signs
        )
        if guess is None:
            raise InputError(
                f"{rows(twofold)}, where the mark could be a decimal mark or separate thousands. "
                f'Set {key} = "." or ",".'
            )
        mark = guess
        warnings.append(
            f"{rows(twofold)}, read with {mark!r} as the decimal mark. If that is wrong, set {key}."
        )
    return Numbers((point if mark == "." else comma)[codes], mark, frozenset(signs - {""}))


def _implied_mark(texts: list[str], twofold: list[str], signs: set[str]) -> str | None:
    """Where every mark has three digits after it, the rest of the column may still tell."""
    used = {mark for mark in ".," for text in twofold if mark in text}
    if used == {","} and signs & {"$", "£", "¥"}:
        return "."
    # 950 beside 1,200: no format writes one number with three decimals and another with none.
    bare = any(re.fullmatch(r"\D*[1-9]\d{0,2}\D*", text) for text in texts)
    long = any(re.search(r"\d{4}", text) for text in texts)
    if len(used) == 1 and bare and not long and any(re.search(r"0\D*$", t) for t in twofold):
        return "," if used == {"."} else "."
    return None


def complete(table: Table, column: int, warnings: list[str], percent: bool = False) -> Floats:
    """A column in which no number may be missing."""
    values = numbers(table, column, warnings, percent).values
    if (blank := np.flatnonzero(np.isnan(values))).size:
        raise InputError(f"{table.at(blank)}: {table.headers[column]!r} is blank. Fill it in.")
    return values
