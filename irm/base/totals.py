"""Which rows of a table are totals: the words for one, and whether a row is the sum of others.

Figures have shape (rows, columns), with NaN for a cell that holds no number. The weight of a
coincidence is in digits: 6 means that a real row would add up so about once in a million.
"""

import math
import re
from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Flags, Floats, Integers

TOTAL_WORD = r"(?:grand ?|sub[- ]?|group )?(?:totals?|totaal|totale)"
TOTAL_WORD += r"|sum|(?:zwischen|gesamt)?summe|gesamt|合計"
_ONLY_TOTAL = re.compile(rf"(?:{TOTAL_WORD}):?", re.IGNORECASE)

_CERTAIN_DIGITS = 6.0
_SUSPECT_DIGITS = 4.0
_MOST_COMBINED = 4  # tariffs or payments that one real row may put together
_FIRST_WINDOW = 64  # rows; it doubles until a sum is found


def is_total(text: str) -> bool:
    """Whether the text is a word for a total and nothing else, such as 'Grand total:'."""
    return bool(_ONLY_TOTAL.fullmatch(text))


class Look(IntEnum):
    """How far a row looks like a total, apart from its figures."""

    DATED = -1
    """It is filled like data, down to a day of its own."""
    LIKE_DATA = 0
    INCOMPLETE = 1
    """It lacks something that the rows it adds up have, such as a date."""
    LIKE_TOTAL = 2
    """It has no label at all, or one that speaks of a total."""


class Totals(NamedTuple):
    """The positions of the rows that their sums show to be totals, and of those that may be."""

    certain: list[int]
    suspected: list[int]


def adds_up(printed: Floats, sums: Floats) -> Flags:
    """Whether each figure is its sum, to the cent or rounded to whole units. Zero never is."""
    size = np.abs(printed)
    slack = np.minimum(np.where(printed == np.rint(printed), 1.0, 0.011), 1e-3 * size)
    return np.asarray(np.abs(printed - sums) < slack + 1e-11 * size)


def is_beyond_chance(printed: Floats, parts: Floats) -> bool:
    """Whether one row, which is the sum of all the others, is too unlikely to be real."""
    return _digits(printed, parts, is_of_all=True) >= _CERTAIN_DIGITS


def _digits(printed: Floats, parts: Floats, *, is_of_all: bool) -> float:
    """The weight of the coincidence that the figures `printed` are the sums of `parts`."""
    by_shares: dict[bytes, float] = {}  # columns in proportion are one coincidence
    for total, column in zip(printed.tolist(), parts.T):
        shares = np.round(column[:_FIRST_WINDOW] / total, 2).tobytes()
        by_shares.setdefault(shares, math.log10(_odds(total, column[column != 0])))
    count = int(parts.any(axis=1).sum())
    digits = sum(by_shares.values())
    if not digits:
        return 0.0
    # A real row is seldom as large as many others together, and totals stand at an end.
    uncancelled = float(np.abs(printed).sum() / np.abs(parts).sum())
    digits += 2 * math.log10(max(count * uncancelled / 2, 1)) + is_of_all
    may_be_both = count == 2 and len(parts) > 2  # as in: neither, fire, flood, both
    return min(digits, _SUSPECT_DIGITS) if may_be_both else digits


def _odds(total: float, parts: Floats) -> float:
    """How many figures a real row might as well have held: 3 for 100 + 200 = 300."""
    if len(parts) < 2 or (parts == total).any():  # a repeat, or a refund that was paid again
        return 1.0
    cents = np.rint(np.minimum(np.abs(parts), 1e15) * 100).astype(np.int64)
    step = max(int(np.gcd.reduce(cents)), 1) / 100
    rounding = 0.51 if step >= 1 else 0.0101
    if abs(total - parts.sum()) > 0.011:
        step = max(step, 1.0)
    odds = max(abs(total) / step, 1.0)
    for pieces in (len(parts), 100):  # one amount, split equally or in whole percentages
        piece = total / pieces
        if (np.abs(parts - np.rint(parts / piece) * piece) <= rounding).all():
            return min(odds, pieces)
    return odds


def find_totals(
    figures: Floats, amounts: int, named: Flags, look: Callable[[int, Integers], Look]
) -> Totals:
    """The rows that are the sum of those above or, for the first row, of all those below.

    The first `amounts` columns are those that the table is read for; the others can only add to
    the evidence. Rows that are `named` are totals already. `look` is given the position of a row
    that adds up, and the positions of its parts.
    """
    filled = np.flatnonzero(~named & ~np.isnan(figures).all(axis=1))
    if len(filled) < 2:
        return Totals([], [])
    search = _Search(figures, amounts, named, look, filled)
    top = int(filled[0])
    below = search.running[-1] - search.running[top + 1]
    # Each level of totals further down counts the rows once more.
    if any(adds_up(figures[top], below / levels).any() for levels in (1, 2, 3)):
        found = search.downwards(top + 1)
        parts = np.setdiff1d(filled[1:], found.certain, assume_unique=True)
        verdict = search.judge(top, parts, is_of_all=True)
        if verdict:
            return Totals([top, *found.certain], found.suspected)
        if verdict is None:
            found = search.downwards(top)
            return Totals(found.certain, sorted({top, *found.suspected}))
    return search.downwards(top)


class _Search:
    """Goes down a table, from one row that adds up to the next."""

    def __init__(
        self,
        figures: Floats,
        amounts: int,
        named: Flags,
        look: Callable[[int, Integers], Look],
        filled: Integers,
    ) -> None:
        self._figures = figures
        self._amounts = amounts
        self._named = named
        self._look = look
        self._filled = filled
        self._values = np.where(named[:, None] | np.isnan(figures), 0.0, figures)
        self.running = np.zeros((len(figures) + 1, figures.shape[1]))
        """The sum of the rows before each."""
        np.cumsum(self._values, axis=0, out=self.running[1:])

    def downwards(self, first: int) -> Totals:
        """The totals of rows above them, going from the row `first`."""
        found = Totals([], [])
        is_part = np.zeros(len(self._figures), dtype=bool)
        is_part[self._filled] = True
        # Sums run from the last total, from the last total of totals, and from the top.
        starts = [first] * 3
        before = self.running[starts]
        position = first
        while (row := next(self._adding_up(position, before), None)) is not None:
            position = row + 1
            follows_total = starts[0] > first and not is_part[starts[0] : row].any()
            verdict: bool | None = bool(self._named[row])
            for start, sums in zip(starts, self.running[row] - before):
                if verdict is False and adds_up(self._figures[row], sums).any():
                    verdict = self.judge(
                        row,
                        start + np.flatnonzero(is_part[start:row]),
                        is_of_all=start == first and row == self._filled[-1],
                        among_totals=starts[0] > first,
                        follows_total=follows_total,
                    )
            if verdict is None:
                found.suspected.append(row)
            elif verdict:
                found.certain.extend([] if self._named[row] else [row])
                is_part[row] = False
                before += self._values[row]
                for level in range(1 + follows_total):
                    starts[level], before[level] = position, self.running[position]
        return found

    def _adding_up(self, start: int, before: Floats) -> Iterator[int]:
        """The rows from `start` that are named, or hold the running sum less a row of `before`."""
        size = _FIRST_WINDOW
        while start < len(self._figures):
            window = slice(start, min(start + size, len(self._figures)))
            sums = self.running[window] - before[:, None]
            matches = adds_up(self._figures[window], sums).any(axis=(0, 2))
            yield from (start + np.flatnonzero(matches | self._named[window])).tolist()
            start, size = start + size, min(2 * size, 2**14)

    def judge(
        self,
        row: int,
        parts: Integers,
        *,
        is_of_all: bool,
        among_totals: bool = False,
        follows_total: bool = False,
    ) -> bool | None:
        """Whether the row is the total of `parts`; None if it is only suspected."""
        printed, values = self._figures[row], self._values[parts]
        sums = values.sum(axis=0)
        agrees = adds_up(printed, sums)
        stated = (~np.isnan(printed) & ((printed != 0) | (sums != 0)))[: self._amounts]
        if not (agrees[: self._amounts] if stated.any() else agrees).any():
            return False
        look = self._look(row, parts)
        if look is Look.LIKE_TOTAL and len(parts) > 1:
            return True
        digits = _digits(printed[agrees], values[:, agrees], is_of_all=is_of_all)
        if not agrees[: self._amounts][stated].all():
            return None if digits >= _CERTAIN_DIGITS else False
        may_combine = look is Look.DATED and len(parts) <= _MOST_COMBINED
        if not may_combine and (digits >= _CERTAIN_DIGITS or (follows_total and digits)):
            return True
        is_odd = look >= Look.INCOMPLETE
        is_in_place = among_totals or (is_of_all and len(parts) > 1)
        if is_odd and (is_in_place or digits >= _SUSPECT_DIGITS or self._recurs(row)):
            return True
        is_suspect = digits >= _SUSPECT_DIGITS or (digits and (is_odd or is_of_all))
        return None if is_suspect else False

    def _recurs(self, row: int) -> bool:
        """Whether the rows after this one end in a subtotal too, as one never comes alone."""
        for later in self._adding_up(row + 1, self.running[[row + 1]]):
            parts = self._filled[slice(*np.searchsorted(self._filled, [row + 1, later]))]
            sums = self._values[parts].sum(axis=0)
            is_sum = adds_up(self._figures[later], sums).any()
            if is_sum and self._look(later, parts) >= Look.INCOMPLETE:
                return True
            if self._named[later]:
                break
        return False
