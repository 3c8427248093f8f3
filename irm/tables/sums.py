"""The rows of a table that their sums show to be totals, whatever they are labelled."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.dates import RecordedDates
from irm.base.totals import TOTAL_WORD, Look, Totals, adds_up, find_totals, is_beyond_chance
from irm.tables.dates import likeliest_dates
from irm.tables.figures import figures, sample
from irm.tables.numbers import loose_number
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

_MENTIONS_TOTAL = re.compile(rf"\b(?:{TOTAL_WORD})\b", re.IGNORECASE)
_YEAR = re.compile(r"(?:[A-Z]Y ?)?(?:19|20)\d\d")
_DATE = re.compile(r"\b\d{1,4}[-/. ]+(?:\d\d?|[^\W\d]{3,9})[-/., ]+\d{2,4}|\w{3} \d\d?, \d{4}")
_MOST_YEARS = 100
_FEWEST_OF_A_YEAR = 2  # rows, besides their total
_MOST_CELLS = 200_000  # in a longer table one column is evidence enough


def totals_by_sum(
    table: InputTable,
    label_columns: Sequence[int],
    amount_columns: Sequence[int],
    *,
    first_amounts: Floats,
    named: Flags,
) -> Totals:
    """The totals besides those `named`. `first_amounts` has NaN on the rows that are notes."""
    kinds = [_usual_kind(cells, share=0.5) for cells in table.columns]
    others = [
        column
        for column, cells in enumerate(table.columns)
        if column not in (*label_columns, *amount_columns)
        and _usual_kind(cells, share=0) in ("number", "year")
    ]
    further = [*amount_columns[1:], *others]
    if len(table) * len(further) > _MOST_CELLS:
        lacks_amount = not np.nan_to_num(first_amounts[-1])
        at_foot = [each for each in further if _kind(table.columns[each][-1]) == "number"]
        further = at_foot[:3] if lacks_amount else further[: _MOST_CELLS // len(table)]
    values = np.column_stack([first_amounts, *(figures(table, column) for column in further)])
    amounts = 1 + len(set(further) & set(amount_columns))

    unnamed = np.where(named, np.nan, first_amounts)
    of_label = _label_of_totals(table, label_columns, unnamed)
    sizes = np.abs(np.nan_to_num(unnamed))
    has_large = sizes.max() > sizes.sum() / _MOST_YEARS / 2  # as a year's total would be
    if has_large and label_columns and kinds[label_columns[0]] in ("date", "year"):
        of_label |= _totals_of_years(years_of(table, label_columns[0]), unnamed)
    look = partial(_look, table, label_columns, kinds)
    found = find_totals(values, amounts, named | of_label, look)
    return Totals([*np.flatnonzero(of_label).tolist(), *found.certain], found.suspected)


def years_of(table: InputTable, column: int) -> Integers:
    """The calendar year of each row, or 0."""
    return RecordedDates(likeliest_dates(table, column)).year


def _totals_of_years(years: Integers, amounts: Floats) -> Flags:
    """The rows that are the sum of all the others of their year, wherever they stand."""
    values = np.nan_to_num(amounts)
    others = np.bincount(years, values)[years] - values
    has_parts = np.bincount(years, values != 0)[years] > _FEWEST_OF_A_YEAR
    found = adds_up(values, others) & has_parts & (years > 0)
    if found.sum() == 1:
        parts = values[(years == years[found]) & ~found]
        found &= is_beyond_chance(values[found], parts[:, None])
    return np.asarray(found & (found.sum() == 1 or 2 * found.sum() >= len(np.unique(years))))


def _label_of_totals(table: InputTable, label_columns: Sequence[int], amounts: Floats) -> Flags:
    """The rows of a label, such as 'All sites', that in every year is the sum of the others."""
    found = np.zeros(len(table), dtype=bool)
    if len(label_columns) != 2 or len(table) > _MOST_CELLS:
        return found
    rows = np.flatnonzero(~np.isnan(amounts))
    codes = [pd.factorize(table.columns[column][rows])[0] for column in label_columns]
    for labels, groups in (codes, codes[::-1]):
        sums = np.bincount(labels, amounts[rows])
        for label in np.flatnonzero(np.isclose(2 * sums, sums.sum(), rtol=1e-3))[:2]:
            is_own = labels == label
            if len(sums) < 3 or sorted(groups[is_own]) != list(range(groups.max() + 1)):
                continue
            grid = pd.Series(amounts[rows]).groupby([labels, groups]).sum().unstack(fill_value=0)
            printed, parts = grid.loc[label].to_numpy(), grid.drop(index=label).to_numpy()
            if adds_up(printed, parts.sum(axis=0)).all() and is_beyond_chance(printed, parts):
                found[rows[is_own]] = True
    return found


def _look(
    table: InputTable, label_columns: Sequence[int], kinds: Sequence[str], row: int, parts: Integers
) -> Look:
    """Compare a row with the `parts` that it adds up. `kinds` are those of whole columns."""
    cells = [as_text(column[row]) for column in table.columns]
    labels = [cells[column] for column in label_columns]
    if labels and all(not label or _MENTIONS_TOTAL.search(label) for label in labels):
        return Look.LIKE_TOTAL
    if len(cells) > 1 and sum(map(bool, cells)) == 1 and row == len(table) - 1:
        return Look.LIKE_TOTAL

    def lacks(column: int, wanted: Sequence[str]) -> bool:
        usual, own = kinds[column], _kind(cells[column])
        if usual not in wanted or own == usual or (own and usual in ("text", "number")):
            return False
        if own == "date" or (not own and usual == "text" and table.settings.fill_down):
            return False
        return _usual_kind(table.columns[column][parts], share=0.9) == usual

    if any(lacks(column, ("date", "year", "text", "number")) for column in label_columns):
        return Look.INCOMPLETE
    if "date" in map(_kind, labels):  # a dated row may well have no description, or be unsettled
        return Look.DATED
    # A blank among numbers says nothing: a triangle is half blank.
    is_incomplete = any(lacks(column, ("date", "text")) for column in range(len(cells)))
    return Look.INCOMPLETE if is_incomplete else Look.LIKE_DATA


def _kind(cell: Cell) -> str:
    """'date', 'year', 'number' or 'text'; '' for a blank."""
    text = as_text(cell)
    if not text:
        return ""
    if _YEAR.fullmatch(text):
        return "year"
    if not np.isnan(loose_number(text.rstrip("%"))):
        return "number"
    return "date" if _DATE.search(text) else "text"


def _usual_kind(cells: Objects, share: float) -> str:
    """The commonest kind of filled cell, if it has this share of all the cells; or else ''."""
    kinds = list(map(_kind, sample(cells)))
    commonest = Counter(filter(None, kinds)).most_common(1)
    return next((kind for kind, count in commonest if count >= share * len(kinds)), "")
