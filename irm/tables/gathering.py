"""Rows turned into columns a block at a time, while their cells are in the processor's cache."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, repeat

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Integers, Objects
from irm.base.values import LARGEST_AMOUNT
from irm.tables.sheets import Cell

_BLOCK_ROWS = 12_000
_MOST_CODED = 20_000  # distinct cells in a column; with more, few of them repeat

Coded = tuple[Integers, Objects]
"""Each row's place among a column's distinct cells, and those cells."""


class GatheredColumn:
    """Codes its cells while few are distinct, to keep memory small, and reads plain numbers."""

    def __init__(self) -> None:
        self._places: dict[Cell, int] | None = {}
        self._codes: list[Integers] = []
        self._cells: list[Objects] = []
        self._numbers: list[Floats] | None = []

    def add(self, cells: Objects) -> None:
        if self._numbers is not None and (values := _if_plain(cells)) is not None:
            self._numbers.append(values)
        else:
            self._numbers = None
        if (places := self._places) is None:
            self._cells.append(cells)
            return
        codes, own = pd.factorize(cells)
        known = np.fromiter(map(places.get, own, repeat(-1)), np.int32, len(own))
        is_new = known < 0
        known[is_new] = len(places) + np.arange(is_new.sum())
        places.update(zip(own[is_new], known[is_new].tolist()))
        self._codes.append(known[codes])
        if len(places) > _MOST_CODED:
            self._cells = [self.cells()]
            self._places = None

    def cells(self) -> Objects:
        """All that it has been given."""
        coded = self.coded()
        return np.concatenate(self._cells) if coded is None else coded[1][coded[0]]

    def coded(self) -> Coded | None:
        """None if many of its cells are distinct."""
        if self._places is None:
            return None
        return np.concatenate(self._codes), np.fromiter(self._places, object, len(self._places))

    def numbers(self) -> Floats | None:
        """None unless every cell is blank or plain."""
        return None if self._numbers is None else np.concatenate(self._numbers)


def gather(chunks: Iterable[Iterable[Sequence[Cell]]], width: int) -> list[GatheredColumn]:
    """The columns of some rows, which come a few at a time and are all of this width."""
    columns = [GatheredColumn() for _ in range(width)]
    waiting: list[Cell] = []

    def take_block() -> None:
        block = np.fromiter(waiting, object, len(waiting)).reshape(-1, width)
        waiting.clear()
        for position, column in enumerate(columns):
            column.add(block[:, position].copy())

    for rows in chunks:
        waiting.extend(chain.from_iterable(rows))
        if len(waiting) >= _BLOCK_ROWS * width:
            take_block()
    take_block()
    return columns


def _if_plain(cells: Objects) -> Floats | None:
    """The cells as numbers, if each is blank or has only digits and at most two decimals."""
    with suppress(TypeError, ValueError):  # a cell that is not text, or is no number
        text = ";".join(cells).encode()
        if not text.translate(None, b"0123456789.-;") and not re.search(rb"\.\d{3}", text):
            has_blanks = b";;" in b";" + text + b";"
            values = (np.where(cells == "", np.nan, cells) if has_blanks else cells).astype(float)
            return None if (np.abs(values) > LARGEST_AMOUNT).any() else values
    return None
