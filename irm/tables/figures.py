"""A first, quick reading of a table's numbers, to see which rows and columns add up.

It refuses nothing, and no amount that is billed comes from it.
"""

import re
from collections.abc import Sequence
from itertools import repeat

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Objects
from irm.base.values import LARGEST_AMOUNT
from irm.tables.numbers import loose_number
from irm.tables.table import InputTable, as_text

_SAMPLE_ROWS = 200
_DECIMAL_COMMA = re.compile(r",(\d\d?|\d{4,})\D*$|^\D*0,\d")
_GROUPED_BY_POINTS = re.compile(r"\D*[1-9]\d{0,2}(\.\d{3})+\D*")
_LEAST_MONEY = 100  # beside smaller figures, fractions may be money too, such as millions


def sample(cells: Objects) -> Objects:
    """Some hundreds of the cells, evenly spread."""
    return cells[:: len(cells) // _SAMPLE_ROWS + 1]


def figures(table: InputTable, column: int) -> Floats:
    """A column read in bulk, with NaN for what is no number. 5% is read as 5."""
    if column in table.plain:
        return table.plain[column].copy()
    cells = table.columns[column]
    texts = [as_text(cell) for cell in sample(cells) if isinstance(cell, str)]
    texts = [text for text in texts if not np.isnan(loose_number(text.rstrip("%")))]
    mark = table.settings.decimal or _likely_mark(texts)
    values = np.full(len(cells), np.nan)
    is_text = np.fromiter(map(isinstance, cells, repeat(str)), bool, len(cells))
    values[~is_text] = pd.to_numeric(cells[~is_text], errors="coerce")
    if is_text.any():
        signs = {sign for text in texts for sign in re.findall(r"[A-Za-z]{2,}\.?|^R", text)}
        values[is_text] = _from_texts(cells[is_text], mark, sorted(signs, key=len, reverse=True))
    values[np.abs(values) > LARGEST_AMOUNT] = np.nan
    if column in table.covered:
        values[np.isin(table.rows, table.covered[column])] = np.nan
    return values


def _likely_mark(texts: Sequence[str]) -> str:
    if any(map(_DECIMAL_COMMA.search, texts)):
        return ","
    with_point = [text for text in texts if "." in text]
    return "," if with_point and all(map(_GROUPED_BY_POINTS.fullmatch, with_point)) else "."


def _from_texts(cells: Objects, mark: str, currency_signs: Sequence[str]) -> Floats:
    """The texts are tidied as one string, which is many times faster than one by one."""
    joined = "\0".join(cells.tolist())
    if joined.count("\0") >= len(cells):
        joined = "\0".join(map(as_text, cells))
    tidy = joined
    for sign in currency_signs:
        tidy = tidy.replace(sign, "")
    swaps = str.maketrans(f"({mark}", "-.", "$ '%)" + ".,".replace(mark, ""))
    tidy = tidy.replace("−", "-").replace("–", "-").encode("ascii", "ignore").decode()
    tidy = tidy.translate(swaps)
    texts = cells if tidy == joined else np.array(tidy.split("\0"), dtype=object)
    values = np.empty(len(cells))
    for start in range(0, len(cells), 1000):
        part = slice(start, start + 1000)
        try:
            values[part] = texts[part].astype(float)
        except ValueError:
            values[part] = pd.to_numeric(texts[part], errors="coerce")
    unread = np.flatnonzero(np.isnan(values))
    codes, distinct = pd.factorize(cells[unread])
    values[unread] = np.array([loose_number(cell, mark) for cell in distinct], float)[codes]
    return values


def column_of_shares(table: InputTable, columns: Sequence[int]) -> int | None:
    """The one of these columns that holds shares of a whole, if its values leave no doubt.

    They are percentages that add up to 100, or fractions that add up to 1 beside money.
    """
    values = {column: np.nan_to_num(figures(table, column)) for column in columns}
    beside_money = any(np.abs(each).max(initial=0) >= _LEAST_MONEY for each in values.values())
    found = []
    for column, each in values.items():
        in_percent = "%" in table.headers[column] + "".join(map(str, sample(table.columns[column])))
        whole = 100 if in_percent and each.sum() > 2 else 1
        are_shares = abs(each.sum() / whole - 1) < 0.011 and 0 <= each.min() <= each.max() < whole
        if are_shares and (in_percent or beside_money):
            found.append(column)
    return found[0] if len(found) == 1 < len(columns) else None
