"""Rows that are not data: headings, notes, repeated headers, and totals, which are reconciled."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.cells import UNREADABLE
from irm.base.notices import Notice
from irm.base.text import label_key
from irm.base.values import LARGEST_AMOUNT
from irm.tables.numbers import loose_number, loose_numbers
from irm.tables.table import InputTable, as_text

_WORD = r"(?:grand ?|sub[- ]?|group )?(?:totals?|totaal|totale)"
_WORD += r"|sum|(?:zwischen|gesamt)?summe|gesamt|合計"
_ONLY_TOTAL = re.compile(rf"(?:{_WORD}):?", re.IGNORECASE)
_NAMED_TOTAL = re.compile(
    rf"(?:{_WORD})\b[: -]*(?:for )?(.*)|(.*?)[: -]*\b(?:{_WORD}):?", re.IGNORECASE
)
_MENTIONS_TOTAL = re.compile(rf"\b(?:{_WORD})\b", re.IGNORECASE)

_FOOT_ROWS = 5


def is_total(text: str) -> bool:
    """Whether the text is a word for a total and nothing else, such as 'Grand total:'."""
    return bool(_ONLY_TOTAL.fullmatch(text))


@dataclass(frozen=True)
class PrintedTotal:
    """A total that a file prints, checked against its rows. Amounts are as recorded."""

    place: str
    printed: float
    found: float
    """The sum of rows that it matches; if none does, the nearest."""
    agrees: bool


@dataclass(frozen=True, eq=False)
class Layout:
    """A table with its `data` rows told from the rest. Positions refer to `whole`."""

    whole: InputTable
    data: InputTable
    is_data: Flags
    totals: Integers
    label_columns: Sequence[int]
    """Those that a data row fills, such as its unit."""

    @property
    def notes(self) -> Integers:
        """The positions of the rows that are neither data nor totals."""
        return np.setdiff1d(np.flatnonzero(~self.is_data), self.totals)

    def only(self, wanted: Flags) -> "Layout":
        """The same layout with just the data rows `wanted`."""
        if wanted.all():
            return self
        is_data = self.is_data.copy()
        is_data[is_data] = wanted
        return replace(self, data=self.data.only(wanted), is_data=is_data)

    def reconcile(self, column: int, amounts: Floats, mark: str) -> list[PrintedTotal]:
        """Match each total printed in `column` with a run of rows, or with the rows of a label.

        `amounts` are those of the data rows in that column, and `mark` is their decimal mark.
        """
        if not len(self.totals):
            return []
        values = np.zeros(len(self.whole))
        values[self.is_data] = np.nan_to_num(amounts)
        running = np.append(0.0, np.cumsum(values))
        grand_total = float(running[-1])
        breaks = np.concatenate([[0], np.flatnonzero(~self.is_data), [len(values)]])
        label_sums = [
            pd.Series(values).groupby(self.whole.each(labels, as_text)).sum()
            for labels in self.label_columns
        ]
        other_sums: list[float] | None = None
        found = []
        for position in self.totals:
            printed = loose_number(self.whole.columns[column][position], mark)
            if math.isnan(printed):
                continue
            run_sums = np.abs(running[breaks[breaks != position]] - running[position])
            sums = np.concatenate([[grand_total], run_sums, *label_sums])
            slack = (0.5 if printed.is_integer() else 0.011) + 1e-12 * abs(printed)
            nearest = float(sums[np.abs(sums - printed).argmin()])
            if abs(nearest - printed) > slack:  # it may add in another column, such as fees
                if other_sums is None:
                    other_sums = self._other_sums(column, mark)
                for other in other_sums:
                    if abs(grand_total + other - printed) <= slack:
                        nearest = grand_total + other
                        break
            agrees = abs(nearest - printed) <= slack
            found.append(PrintedTotal(self.whole.at([position]), printed, nearest, agrees))
        return found

    def _other_sums(self, column: int, mark: str) -> list[float]:
        others = (other for other in range(len(self.data.columns)) if other != column)
        return [float(np.nansum(loose_numbers(self.data, other, mark))) for other in others]


def separate(
    table: InputTable, label_columns: Sequence[int], amount_columns: Sequence[int]
) -> Layout:
    """Tell data from the rest. A data row fills the `label_columns`, such as its unit."""
    named_total = np.zeros(len(table), dtype=bool)
    lacks_label = np.zeros(len(table), dtype=bool)
    for column in label_columns:
        labels = table.each(column, as_text)
        named_total |= _names_a_total(labels)
        lacks_label |= labels == ""

    # Only these few rows are looked at cell by cell.
    suspect = named_total | lacks_label
    if amount_columns:
        suspect |= table.each(amount_columns[0], _no_plain_amount).astype(bool)
    at_foot = np.arange(len(table)) >= len(table) - _FOOT_ROWS
    suspect |= at_foot
    sums = _Sums(table, amount_columns[0]) if amount_columns else None

    is_data = np.ones(len(table), dtype=bool)
    totals: list[int] = []
    for position in np.flatnonzero(suspect).tolist():
        cells = [as_text(column[position]) for column in table.columns]
        may_be_total = _is_unlabelled(cells, label_columns) or (
            at_foot[position] and _stands_alone(cells)
        )
        if (
            named_total[position]
            or _says_total(cells, label_columns)
            or (sums and may_be_total and sums.adds_up(position, totals))
        ):
            totals.append(position)
            is_data[position] = False
        elif _is_note(cells, table.headers, amount_columns):
            is_data[position] = False
    return Layout(
        whole=table,
        data=table if is_data.all() else table.only(is_data),
        is_data=is_data,
        totals=np.array(totals, dtype=int),
        label_columns=label_columns,
    )


def _says_total(cells: Sequence[str], label_columns: Sequence[int]) -> bool:
    """Whether a row that lacks the labels of data has a word for a total in some cell."""
    labels = [cells[column] for column in label_columns]
    if (not labels or "" in labels) and any(map(is_total, cells)):
        return True
    has_own_label = any(label and not _NAMED_TOTAL.fullmatch(label) for label in labels)
    return not has_own_label and any(map(_NAMED_TOTAL.fullmatch, cells))


def _is_unlabelled(cells: Sequence[str], label_columns: Sequence[int]) -> bool:
    """Whether its labels are all blank, or speak of a total, as '40 total claims' does."""
    labels = [cells[column] for column in label_columns]
    return bool(labels) and all(not label or _MENTIONS_TOTAL.search(label) for label in labels)


def _stands_alone(cells: Sequence[str]) -> bool:
    """Whether just one cell is filled. In a table of one column, it must hold a sentence."""
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and (len(cells) > 1 or len(filled[0].split()) > 2)


def _is_note(cells: Sequence[str], headers: tuple[str, ...], amount_columns: Sequence[int]) -> bool:
    """Whether the row is empty, repeats the header, or is one cell that is not an amount."""
    if not any(cells) or tuple(cells) == headers:
        return True
    if any(cells[column] in UNREADABLE for column in amount_columns):
        return False
    amounts = (loose_number(cells[column]) for column in amount_columns)
    return _stands_alone(cells) and all(map(math.isnan, amounts))


def _no_plain_amount(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()[-1:].isdigit()


def _names_a_total(labels: Objects) -> Flags:
    """'Total', or 'Retail total' where Retail is a label too; not a unit called 'Total Rewards'."""
    distinct = pd.unique(labels)
    matches = list(filter(None, map(_NAMED_TOTAL.fullmatch, distinct)))
    known = {"", "all", *map(label_key, distinct)} if matches else set()
    totals = [match[0] for match in matches if label_key(match[1] or match[2] or "") in known]
    return np.asarray(pd.Series(labels).isin(totals))


class _Sums:
    """Tells a total that has no label by its figure: the sum of the rows above it."""

    def __init__(self, table: InputTable, column: int) -> None:
        self._table = table
        self._column = column

    @cached_property
    def _running(self) -> Floats:
        """Shape (rows + 1, marks): the sum before each row, under each decimal mark."""
        values = [loose_numbers(self._table, self._column, mark) for mark in ".,"]
        return np.cumsum(np.nan_to_num(np.pad(np.transpose(values), ((1, 0), (0, 0)))), axis=0)

    def adds_up(self, position: int, totals: Sequence[int]) -> bool:
        """To all the rows above, or to those since the last of the `totals`."""
        running = self._running
        own = running[position + 1] - running[position]
        start = totals[-1] + 1 if totals else 0
        in_totals = (running[np.array(totals, dtype=int) + 1] - running[list(totals)]).sum(axis=0)
        sums = []
        if position - len(totals) > 1:
            sums.append(running[position] - in_totals)
        if position - start > 1:
            sums.append(running[position] - running[start])
        return any(((np.abs(each - own) < 0.011) & (own != 0)).any() for each in sums)


def disagreements(
    totals: Sequence[PrintedTotal], *, subject: str, to_money: float | None
) -> Iterator[Notice]:
    """An alert for each printed total that the rows of the file `subject` do not add up to.

    `to_money` turns the column's figures into the model's money; None if no one factor does.
    """
    for total in totals:
        if total.agrees:
            continue
        amount = None
        if to_money is not None and abs(total.printed) <= LARGEST_AMOUNT:
            amount = abs(total.printed - total.found) * to_money
        yield (
            Notice(
                code="total_disagrees",
                text=f"{total.place}: the file prints a total of {total.printed:,.2f}, but the "
                f"rows add up to {total.found:,.2f}. Check for missing or hidden rows.",
                severity="alert",
                subject=subject,
                amount=amount,
            )
        )
