"""Rows that are not data: headings, notes, repeated headers, and totals, which are reconciled."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.errors import Alert
from irm.base.text import label_key
from irm.intake.numbers import loose_number
from irm.intake.table import Table, as_text

_WORD = r"(?:grand ?|sub[- ]?|group )?(?:totals?|totaal|totale)"
_WORD += r"|sum|(?:zwischen|gesamt)?summe|gesamt|合計"
_ONLY_TOTAL = re.compile(rf"(?:{_WORD}):?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(
    rf"(?:{_WORD})\b[: -]*(?:for )?(.*)|(.*?)[: -]*\b(?:{_WORD}):?", re.IGNORECASE
)


def is_total(text: str) -> bool:
    return bool(_ONLY_TOTAL.fullmatch(text))


@dataclass(frozen=True)
class PrintedTotal:
    place: str
    printed: float
    found: float
    """The sum of rows that it matches; if none does, the nearest."""
    agrees: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """`data` is the table without its other rows; positions refer to `whole`."""

    whole: Table
    data: Table
    is_data: Flags
    totals: Integers
    keys: Sequence[int]

    @property
    def notes(self) -> Integers:
        return np.setdiff1d(np.flatnonzero(~self.is_data), self.totals)

    def reconcile(self, column: int, amounts: Floats, mark: str) -> list[PrintedTotal]:
        """Match each total printed in `column` with a run of rows, or with the rows of a label."""
        if not len(self.totals):
            return []
        values = np.zeros(len(self.whole))
        values[self.is_data] = np.nan_to_num(amounts)
        running = np.append(0.0, np.cumsum(values))
        breaks = np.concatenate([[0], np.flatnonzero(~self.is_data), [len(values)]])
        groups = [pd.Series(values).groupby(self.whole.text(key)).sum() for key in self.keys]
        others: list[float] | None = None
        found = []
        for position in self.totals:
            printed = loose_number(self.whole.columns[column][position], mark)
            if math.isnan(printed):
                continue
            sums = np.abs(running[breaks[breaks != position]] - running[position])
            sums = np.concatenate([[running[-1]], sums, *groups])
            slack = (0.5 if printed.is_integer() else 0.011) + 1e-12 * abs(printed)
            nearest = float(sums[np.abs(sums - printed).argmin()])
            if abs(nearest - printed) > slack:  # it may add in another column, such as fees
                others = self._other_sums(column, mark) if others is None else others
                whole = [float(running[-1]) + other for other in others]
                nearest = next((s for s in whole if abs(s - printed) <= slack), nearest)
            agrees = abs(nearest - printed) <= slack
            found.append(PrintedTotal(self.whole.at([position]), printed, nearest, agrees))
        return found

    def _other_sums(self, column: int, mark: str) -> list[float]:
        return [
            float(np.nansum(self.data.each(other, lambda c: loose_number(c, mark)).astype(float)))
            for other in range(len(self.data.columns))
            if other != column
        ]


def separate(table: Table, keys: Sequence[int], amounts: Sequence[int]) -> Layout:
    """Tell data from the rest. `keys` are the columns that a data row fills, such as its unit."""
    labels = [table.text(key) for key in keys]
    named = [_names_a_total(column) for column in labels]
    blank = [column == "" for column in labels]
    suspect = np.zeros(len(table), dtype=bool) | np.any([*named, *blank], axis=0)
    for column in amounts[:1]:
        suspect |= table.each(column, _no_plain_amount).astype(bool)
    if not keys:
        suspect |= np.arange(len(table)) >= len(table) - 5
    is_data, totals = np.ones(len(table), dtype=bool), []
    for position in np.flatnonzero(suspect):
        cells = [as_text(column[position]) for column in table.columns]
        filled = [cell for cell in cells if cell]
        gaps = [flags[position] for flags in blank]
        described = all(not cells[k] or _NAMED_TOTAL.fullmatch(cells[k]) for k in keys)
        lone = len(filled) == 1 and (len(cells) > 1 or len(filled[0].split()) > 2)
        if (
            any(flags[position] for flags in named)
            or ((any(gaps) or not keys) and any(map(is_total, filled)))
            or (described and any(map(_NAMED_TOTAL.fullmatch, filled)))
            or (lone and _adds_up(table, amounts, int(position), is_data))
        ):
            totals.append(position)
        elif not (
            not filled
            or tuple(cells) == table.headers
            or (lone and all(math.isnan(loose_number(cells[column])) for column in amounts))
        ):
            continue
        is_data[position] = False
    data = table if is_data.all() else table.only(is_data)
    return Layout(table, data, is_data, np.array(totals, dtype=int), keys)


def _no_plain_amount(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()[-1:].isdigit()


def _names_a_total(labels: Objects) -> Flags:
    """'Total', or 'Retail total' where Retail is a label too; not a unit called 'Total Rewards'."""
    distinct = pd.unique(labels)
    matches = [match for label in distinct if (match := _NAMED_TOTAL.fullmatch(label))]
    known = {"", "all", *map(label_key, distinct)} if matches else set()
    totals = [match[0] for match in matches if label_key(match[1] or match[2] or "") in known]
    return np.asarray(pd.Series(labels).isin(totals))


def _adds_up(table: Table, amounts: Sequence[int], position: int, is_data: Flags) -> bool:
    """Whether a number on its own at the foot of the table is the sum of those above it."""
    if position < max(len(table) - 5, 2) or not amounts:
        return False
    column = table.columns[amounts[0]]
    above = column[:position][is_data[:position]]
    return any(
        abs(
            np.nansum([loose_number(c, mark) for c in above]) - loose_number(column[position], mark)
        )
        < 0.011
        for mark in ".,"
    )


def disagreements(totals: Sequence[PrintedTotal]) -> list[str]:
    return [
        Alert(
            f"{total.place}: the file prints a total of {total.printed:,.2f}, but the rows add up "
            f"to {total.found:,.2f}. Check for missing or hidden rows."
        )
        for total in totals
        if not total.agrees
    ]
