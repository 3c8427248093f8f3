"""What the values of a column look like over all the sheets, whatever its header says."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.cells import UNREADABLE
from irm.tables.dates import is_date, likeliest_dates
from irm.tables.figures import figures
from irm.tables.numbers import is_number_or_blank, loose_number
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, as_text

_SAMPLE = 400
_MOSTLY = 0.75
_FEWEST_FOR_A_SHAPE = 8
_MOST_WORDS_AMONG_NUMBERS = 8  # such as 'pending' and 'denied'
_CLOSE = 1.5  # the ratio of large numbers to small ones
_LARGEST_COUNT = 100


def evenly(count: int, most: int = _SAMPLE) -> Integers:
    """Up to `most` positions, spread evenly over `count` of them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))


def _is_telling(cell: Cell) -> bool:
    text = as_text(cell)
    return bool(text) and loose_number(text) != 0


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """One column of several tables, end to end. It is only consulted, and so never refused."""

    parts: Sequence[tuple[InputTable, int | None]]
    """Each table, and the column's position in it if it has one."""

    @cached_property
    def cells(self) -> Objects:
        """Shape (rows,), as are `numbers` and `dates`."""
        parts = [
            np.full(len(table), "", dtype=object) if column is None else table.columns[column]
            for table, column in self.parts
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @cached_property
    def numbers(self) -> Floats:
        """With 0 for what is blank or no number."""
        parts = [
            np.zeros(len(table)) if column is None else figures(table, column)
            for table, column in self.parts
        ]
        return np.asarray(np.nan_to_num(np.concatenate(parts), copy=False))

    @cached_property
    def dates(self) -> Integers:
        """As keys, which are blank for what is no date."""
        parts = [
            np.zeros(len(table), dtype=int) if column is None else likeliest_dates(table, column)
            for table, column in self.parts
        ]
        return np.concatenate(parts)

    def sums_of(self, values: Floats) -> "pd.Series[float]":
        """Add up a figure of each row, by this column's text."""
        codes, cells = pd.factorize(self.cells)
        return pd.Series(np.bincount(codes, values)).groupby(list(map(as_text, cells))).sum()

    def strays(self, rows: Flags) -> Floats:
        """Any numbers in these `rows`, if the other rows hold none. Shape (rows wanted,)."""
        others = self.cells[~rows]
        usual = np.array([loose_number(cell) for cell in others[evenly(len(others))]])
        if not len(usual) or np.isfinite(usual).mean() > 0.02:
            return np.zeros(rows.sum())
        codes, cells = pd.factorize(self.cells[rows])
        found = np.nan_to_num([loose_number(cell) for cell in cells], posinf=0, neginf=0)
        return np.asarray(found[codes])

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that hold something other than a zero."""
        sampled = self.cells[evenly(len(self.cells))]
        found = [as_text(cell) for cell in sampled if _is_telling(cell)]
        if len(found) < _SAMPLE / 10 and len(self.cells) > _SAMPLE:
            fillers = {cell for cell in set(sampled) if not _is_telling(cell)}
            rest = self.cells[np.fromiter((cell not in fillers for cell in self.cells), bool)]
            found = [as_text(cell) for cell in rest[evenly(len(rest))] if _is_telling(cell)]
        return found

    @cached_property
    def _sizes(self) -> Floats:
        """The numbers in the sample, without their signs."""
        mark = self.parts[0][0].settings.decimal or "."
        sizes = np.abs([loose_number(text, mark) for text in self.sample])
        return np.asarray(sizes[np.isfinite(sizes)])

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether most of it does, or much of it does and the rest is a few words."""
        share = len(self._sizes) / max(len(self.sample), 1)
        words = {text for text in self.sample if np.isnan(loose_number(text))}
        has_few_words = len(words) <= _MOST_WORDS_AMONG_NUMBERS
        return share > _MOSTLY or (share > 0.2 and has_few_words and not any(map(is_date, words)))

    @property
    def holds_words_alone(self) -> bool:
        """Whether it has many cells, and none is a number, a blank or a spreadsheet's error."""
        words = [x for x in self.sample if not (is_number_or_blank(x) or x in UNREADABLE)]
        return len(words) == len(self.sample) >= _FEWEST_FOR_A_SHAPE

    @cached_property
    def holds_dates(self) -> bool:
        """Numbers can be dates only if they lie together, as amounts do not."""
        dated = [text for text in self.sample if is_date(text)]
        if len(dated) <= (_MOSTLY if self.holds_numbers else 0.4) * len(self.sample):
            return False
        if not self.holds_numbers:
            return True
        sizes = np.abs([loose_number(text) for text in dated])
        are_years = np.nanmax(sizes) < 2200
        return bool(are_years or (np.nanmax(sizes) < 1.4 * np.nanmin(sizes) and not self.is_serial))

    @property
    def is_whole(self) -> bool:
        """Whether nearly all its numbers are whole."""
        return bool(np.sum(self._sizes % 1 != 0) <= 0.02 * len(self._sizes))

    @property
    def is_round(self) -> bool:
        """Whether most of its numbers are whole tens, as sums of money often are."""
        return bool(np.sum(self._sizes % 10 == 0) > len(self._sizes) / 2)

    @property
    def is_skewed(self) -> bool:
        """Whether its large numbers are several times the usual, as they are among losses."""
        sizes = self._sizes
        return len(sizes) > 2 and bool(np.quantile(sizes, 0.92) > 2.2 * np.median(sizes))

    @property
    def is_serial(self) -> bool:
        """Whether it numbers its rows, one after another."""
        if len(self._sizes) < _FEWEST_FOR_A_SHAPE or not self.is_whole:
            return False
        distinct = np.unique(self.numbers)
        rows_each = len(self.cells) / len(distinct)
        return bool(np.ptp(distinct) == len(distinct) - 1 and rows_each < 1.2)

    @property
    def is_count(self) -> bool:
        """Whether it holds small whole numbers."""
        return self.is_whole and bool(np.all(self._sizes <= _LARGEST_COUNT))

    @cached_property
    def is_code(self) -> bool:
        """Whether its numbers look like labels or places: close, listed, or of one length."""
        sizes = self._sizes
        if len(sizes) < _FEWEST_FOR_A_SHAPE:
            return False
        low, high = np.quantile(sizes, [0.03, 0.97])
        is_full = len(sizes) >= 0.9 * min(len(self.cells), _SAMPLE)
        if high < _CLOSE * low and (is_full or not self.is_round):
            return True
        if not self.is_whole:
            return False
        if any(re.fullmatch(r"\D*0\d+", text) for text in self.sample):
            return True
        is_one_length = len(str(int(low))) == len(str(int(high)))
        is_listed = self.has_few_values or (is_one_length and len(set(sizes)) < len(sizes) / 2)
        is_flat = np.ptp(np.quantile(sizes, [0.25, 0.75])) > 0.42 * (high - low)
        is_drawn = is_one_length and low >= 10_000 and is_flat
        is_label = (is_listed or is_drawn) and is_full and not self.is_round
        return bool(is_label) or (not self.is_skewed and self._is_numbering)

    @property
    def _is_numbering(self) -> bool:
        """Whether its many numbers fill most of their range, or none comes twice in a short one."""
        distinct = pd.unique(self.numbers[self.numbers != 0])
        rows = np.count_nonzero(self.numbers)
        most_range = (4 if len(distinct) == rows > 30 else 1.3) * len(distinct)
        return bool(len(distinct) > rows / 12 and np.ptp(distinct) < most_range)

    @property
    def has_few_values(self) -> bool:
        """Whether its many cells come from a short list, as deductibles do."""
        return len(set(self.sample)) <= min(len(self.sample) / 5, 20)


def profiles(
    tables: Sequence[InputTable], names: Sequence[Sequence[str]] = ()
) -> dict[str, ColumnProfile]:
    """The columns of some tables matched by their `names` or their own."""
    names = names or [table.names for table in tables]
    found = {}
    for name in dict.fromkeys(name for own in names for name in own):
        positions = [own.index(name) if name in own else None for own in names]
        found[name] = ColumnProfile(list(zip(tables, positions)))
    return found


def stray_figures(columns: Mapping[str, ColumnProfile], rows: Flags) -> tuple[Floats, list[str]]:
    """The size of each of these `rows`' largest stray number, and the columns that hold any.

    The sizes have the shape of `rows`, with 0 for the other rows.
    """
    largest = np.zeros(len(rows))
    names = []
    for name, column in columns.items() if rows.any() else ():
        if (sizes := np.abs(column.strays(rows))).any():
            largest[rows] = np.maximum(largest[rows], sizes)
            names.append(name)
    return largest, names
