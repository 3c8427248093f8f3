"""Rows turned into columns a block at a time, while their cells are in the processor's cache."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Objects
from irm.base.values import LARGEST_AMOUNT
from irm.tables.sheets import Cell

_BLOCK_ROWS = 8000
_MOST_SHARED = 20_000  # distinct cells in a column; with more, few of them repeat


class GatheredColumns:
    """Shares the texts that a column repeats, to keep memory small, and reads plain numbers."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._waiting: list[Cell] = []
        self._cells: list[list[Objects]] = [[] for _ in range(width)]
        self._seen: dict[int, dict[Cell, Cell]] = {column: {} for column in range(width)}
        """For each column that still has few distinct cells, those."""
        self._numbers: dict[int, list[Floats]] = {column: [] for column in range(width)}
        """For each column that has been plain so far, its numbers."""

    def add(self, rows: Iterable[Sequence[Cell]]) -> None:
        """Take in some rows, each of the full width."""
        self._waiting.extend(chain.from_iterable(rows))
        if len(self._waiting) >= _BLOCK_ROWS * self._width:
            self._take_block()

    def finish(self) -> tuple[tuple[Objects, ...], dict[int, Floats]]:
        """Each column's cells; and, by position, the plain columns as numbers."""
        self._take_block()
        numbers = {column: np.concatenate(parts) for column, parts in self._numbers.items()}
        return tuple(map(np.concatenate, self._cells)), numbers

    def _take_block(self) -> None:
        block = np.fromiter(self._waiting, object, len(self._waiting)).reshape(-1, self._width)
        self._waiting.clear()
        for column, parts in enumerate(self._cells):
            cells = block[:, column].copy()
            if column in self._numbers:
                if (values := _if_plain(cells)) is None:
                    del self._numbers[column]
                else:
                    self._numbers[column].append(values)
            if (seen := self._seen.get(column)) is not None:
                codes, own = pd.factorize(cells)
                cells = np.fromiter(map(seen.setdefault, own, own), object, len(own))[codes]
                if len(seen) > _MOST_SHARED:
                    del self._seen[column]
            parts.append(cells)


def _if_plain(cells: Objects) -> Floats | None:
    """The cells as numbers, if each is blank or has only digits and at most two decimals."""
    with suppress(TypeError, ValueError):  # a cell that is not text, or is no number
        text = ";".join(cells).encode()
        if not text.translate(None, b"0123456789.-;") and not re.search(rb"\.\d{3}", text):
            has_blanks = b";;" in b";" + text + b";"
            values = (np.where(cells == "", np.nan, cells) if has_blanks else cells).astype(float)
            return None if (np.abs(values) > LARGEST_AMOUNT).any() else values
    return None
