"""Rows that are not data: headings, notes, repeated headers, and totals, which are reconciled."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.cells import UNREADABLE
from irm.base.notices import Notice
from irm.base.text import label_key
from irm.base.totals import TOTAL_WORD, Totals, adds_up, is_total
from irm.base.values import LARGEST_AMOUNT
from irm.tables.figures import figures
from irm.tables.numbers import loose_number, loose_numbers
from irm.tables.sums import totals_by_sum, years_of
from irm.tables.table import InputTable, as_text

_NAMED_TOTAL = re.compile(
    rf"(?:{TOTAL_WORD})\b[: -]*(?:for )?(.*)|(.*?)[: -]*\b(?:{TOTAL_WORD}):?", re.IGNORECASE
)

_SUMMARIES = {"mean", "average", "expvalue", "expectedvalue", "exploss", "stddev", "cv"}
_FOOT_ROWS = 5
_FEWEST_FOR_NEARLY = 20  # rows, for the last to be suspected when it is only nearly their sum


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
    by_sum: Totals
    """The totals that no word marks, and the data rows that may be totals."""

    @property
    def notes(self) -> Integers:
        """The positions of the rows that are neither data nor totals."""
        return np.setdiff1d(np.flatnonzero(~self.is_data), self.totals)

    def taken_as_totals(self) -> Iterator[Notice]:
        """A notice of the rows that were passed over for their sums alone."""
        if rows := sorted(self.by_sum.certain):
            yield Notice(
                code="row_taken_as_total",
                text=f"{self.whole.at(rows)}: passed over as a total, being the sum of other rows.",
                subject=self.whole.place,
            )

    def possible_totals(self) -> Iterator[Notice]:
        """An alert about the data rows that may be totals."""
        if rows := self.by_sum.suspected:
            yield Notice(
                code="row_may_be_total",
                text=f"{self.whole.at(rows)}: read as data, but about equal to the sum of other "
                "rows. If that is a total, call it 'Total' or remove it. If not, set "
                f'{self.whole.section}.totals = "named".',
                severity="alert",
                subject=self.whole.place,
            )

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
        for labels in self.label_columns[:1] if self.by_sum.certain else ():
            label_sums.append(pd.Series(values).groupby(years_of(self.whole, labels)).sum())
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
    # Only these few rows are looked at cell by cell.
    suspect = np.arange(len(table)) >= len(table) - _FOOT_ROWS
    for column in label_columns:
        codes, cells = table.codes(column)
        labels = np.array([as_text(cell) for cell in cells], dtype=object)
        named_total |= _names_a_total(labels)[codes]
        suspect |= (labels == "")[codes]
    if amount_columns:
        amounts = figures(table, amount_columns[0])
        suspect |= np.isnan(amounts)

    is_note = np.zeros(len(table), dtype=bool)
    for position in np.flatnonzero(suspect & ~named_total).tolist():
        row = [as_text(column[position]) for column in table.columns]
        named_total[position] = _says_total(row, label_columns)
        is_note[position] = _is_note(row, table.headers, amount_columns)

    by_sum = Totals([], [])
    if amount_columns and len(table) and table.settings.totals == "any":
        amounts[is_note] = np.nan
        by_sum = totals_by_sum(
            table, label_columns, amount_columns, first_amounts=amounts, named=named_total
        )
        if not any(by_sum):
            by_sum.suspected.extend(_nearly_a_total(np.where(named_total, np.nan, amounts)))
    totals = np.union1d(np.flatnonzero(named_total), by_sum.certain).astype(int)
    is_data = ~is_note
    is_data[totals] = False
    return Layout(
        whole=table,
        data=table if is_data.all() else table.only(is_data),
        is_data=is_data,
        totals=totals,
        label_columns=label_columns,
        by_sum=by_sum,
    )


def _nearly_a_total(amounts: Floats) -> list[int]:
    """The last row, if it is close to the sum of many above it, or is that of all but a few."""
    rows = np.flatnonzero(~np.isnan(amounts))
    if len(rows) <= _FEWEST_FOR_NEARLY or not amounts[rows[-1]]:
        return []
    last, sums = amounts[rows[-1:]], np.cumsum(amounts[rows[:-1]])[-_FOOT_ROWS:]
    is_near = math.isclose(last[0], sums[-1], rel_tol=0.005) or adds_up(last, sums).any()
    return rows[-1:].tolist() if is_near else []


def without_summaries(
    table: InputTable, label_column: int, amount_columns: Sequence[int]
) -> InputTable:
    """The table without rows of statistics, such as a mean, or with neither label nor figure."""
    labels = table.text(label_column)
    no_digits = [table.each(column, _has_no_digit) for column in amount_columns]
    is_note = (labels == "") & np.all(no_digits, axis=0).astype(bool)
    is_summary = np.array([label_key(label) in _SUMMARIES for label in labels], bool)
    return table.only(~is_note & ~is_summary)


def _has_no_digit(cell: object) -> bool:
    return not any(map(str.isdigit, str(cell)))


def _says_total(cells: Sequence[str], label_columns: Sequence[int]) -> bool:
    """Whether a row that lacks the labels of data has a word for a total in some cell."""
    labels = [cells[column] for column in label_columns]
    if (not labels or "" in labels) and any(map(is_total, cells)):
        return True
    has_own_label = any(label and not _NAMED_TOTAL.fullmatch(label) for label in labels)
    return not has_own_label and any(map(_NAMED_TOTAL.fullmatch, cells))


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


def _names_a_total(labels: Objects) -> Flags:
    """'Total', or 'Retail total' where Retail is a label too; not a unit called 'Total Rewards'."""
    distinct = pd.unique(labels)
    matches = list(filter(None, map(_NAMED_TOTAL.fullmatch, distinct)))
    known = {"", "all", *map(label_key, distinct)} if matches else set()
    totals = [match[0] for match in matches if label_key(match[1] or match[2] or "") in known]
    return np.asarray(pd.Series(labels).isin(totals))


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
