"""The loss register as one frame of rows, as recorded."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.arrays import Integers, Objects
from irm.base.errors import InputError, Problems
from irm.base.text import label_key, listing
from irm.base.values import Value
from irm.intake import roles
from irm.intake.dates import dates, fiscal_years, stamp
from irm.intake.layout import Layout, PrintedTotal, disagreements, separate
from irm.intake.numbers import numbers
from irm.intake.table import Reader, Table, examples
from irm.model.data import Losses
from irm.model.risk import ALL

_YES, _NO = {"y", "yes", "true", "1", "x", "nearmiss"}, {"", "n", "no", "false", "0", "loss"}
_NO_ID = {"", "n/a", "na", "#n/a", "none", "null", "-", "?", "unknown", "tbc", "tbd"}
_SCALED = re.compile(r"(?<![\d,.])000s?\b|thousand|million|\b(mn|[$€£] ?[km])\b|\([km]\)", re.I)
_OPTIONAL = ("event_id", "cause", "consequence", "currency", "status")


@dataclass(frozen=True, eq=False)
class Register:
    rows: pd.DataFrame
    """source, row, stamp, settled, amount, repeat, and a column for each role that was found."""
    sources: tuple[str, ...]
    columns: Mapping[str, str]
    """The header that served for each role, in the first file."""
    other_rows: tuple[tuple[str, str], ...]
    """The place and the text of each heading or note that was passed over."""
    totals: tuple[PrintedTotal, ...]

    def place(self, rows: pd.DataFrame, most: int = 8) -> str:
        parts = [
            f"{self.sources[int(str(source))]}, row{'s' * (len(some) > 1)} "
            + listing(some["row"], most)
            for source, some in rows.groupby("source")
        ]
        return "; ".join(parts[:3]) + "; ..." * (len(parts) > 3)


def given_columns(columns: Value) -> dict[str, Sequence[str]]:
    """The headers that the user named, by role."""
    return {
        role: (names,) if isinstance(names, str) else names
        for role, names in columns
        if names is not None and names != ()
    }


def read_register(reader: Reader, keys: Losses) -> Register:
    given = given_columns(keys.columns)
    named = [header for headers in given.values() for header in headers]
    tables = reader.tables(keys, "losses", roles.LOSSES, named)
    problems, frames = Problems(), []
    totals: list[PrintedTotal] = []
    others: list[tuple[str, str]] = []
    used: dict[str, str] = {}
    for source, table in enumerate(tables):
        with problems.gather():
            found = table.find(roles.LOSSES, given)
            headers = {role: " + ".join(table.headers[n] for n in ns) for role, ns in found.items()}
            used = used or headers
            if differ := sorted(
                (used.keys() ^ headers.keys()) & {"unit", "event_type", "currency"}
            ):
                raise InputError(
                    f"{table.place} and {tables[0].place} do not both have a column for the "
                    f"{listing(differ)}. Give the files the same headers."
                )
            layout = layout_of(table, found)
            frames.append(_rows(layout, found, keys, totals, reader.warnings).assign(source=source))
            others += [(table.at([n]), _first_text(table, n)) for n in layout.notes]
    problems.raise_any()
    reader.warnings += disagreements(totals)
    _advise(tables[0], used, keys, reader.warnings)
    rows = pd.concat(frames, ignore_index=True)
    rows["repeat"] = rows.pop("fingerprint").duplicated()
    return Register(rows, tuple(t.place for t in tables), used, tuple(others), tuple(totals))


def layout_of(table: Table, found: Mapping[str, Sequence[int]]) -> Layout:
    filled = [found[role][0] for role in ("date", "unit", "event_type") if role in found]
    return separate(table, filled, found["amount"])


def _first_text(table: Table, position: int) -> str:
    return next((str(c[position]).strip()[:80] for c in table.columns if c[position] != ""), "")


def labels(layout: Layout, column: int) -> Objects:
    """A column of labels, filled down from the row or the heading above if the model says so."""
    if not layout.data.keys.fill_down:
        return layout.data.text(column)
    texts = pd.Series(layout.whole.text(column), dtype=object)
    texts.iloc[layout.totals] = ""
    return np.asarray(texts.where(texts != "").ffill().fillna(""), dtype=object)[layout.is_data]


def _rows(
    layout: Layout,
    found: Mapping[str, Sequence[int]],
    keys: Losses,
    totals: list[PrintedTotal],
    warnings: list[str],
) -> pd.DataFrame:
    table, problems = layout.data, Problems()
    frame = pd.DataFrame({"row": table.rows})

    def meaning(stamps: Integers) -> Integers:
        first, last = map(stamp, keys.period) if keys.period else (0, 0)
        return fiscal_years(stamps, keys.fiscal_year_start) * (
            (first <= stamps) & (stamps <= last) | (not last)
        )

    with problems.gather():
        frame["stamp"], frame["settled"] = dates(table, found["date"][0], meaning)
    parts = []
    for column in found["amount"]:
        with problems.gather():
            values, mark, signs = numbers(table, column, warnings)
            if len(signs) > 1 and "currency" not in found:
                raise InputError(
                    f"{table.place}: {table.headers[column]!r} mixes the currencies "
                    f"{listing(sorted(signs))}. Add a currency column and [currencies] rates."
                )
            totals += layout.reconcile(column, values, mark)
            parts.append(values)
    for role in ("recovery", "threshold", "limit"):
        with problems.gather():
            if role in found:
                frame[role] = np.abs(numbers(table, found[role][0], warnings).values)
    with problems.gather():
        if "near_miss" in found:
            frame["near_miss"] = _flags(table, found["near_miss"][0])
    problems.raise_any()
    frame["amount"] = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
    for role in ("unit", "event_type"):
        frame[role] = pd.Series(
            labels(layout, found[role][0]) if role in found else ALL, frame.index, object
        )
    for role in (role for role in _OPTIONAL if role in found):
        frame[role] = pd.Series(table.text(found[role][0]), dtype=object)
    if "event_id" in found:
        ids = (text.casefold() for text in frame["event_id"])
        frame["event_id"] = pd.Series(["" if i in _NO_ID else i for i in ids], dtype=object)
    frame["fingerprint"] = np.fromiter(map(hash, zip(*table.columns)), np.int64, len(table))
    return frame


def _flags(table: Table, column: int) -> pd.Series:
    texts = pd.Series(table.text(column), dtype=object)
    words = texts.map(label_key)
    if (odd := np.flatnonzero(~words.isin(_YES | _NO))).size:
        raise InputError(
            f"{table.at(odd)}: {table.headers[column]!r} holds {examples(texts[odd].unique())}. "
            "Write yes or no."
        )
    return words.isin(_YES)


def _advise(table: Table, used: Mapping[str, str], keys: Losses, warnings: list[str]) -> None:
    """Point out what a header hints at, where the model has not said."""
    if _SCALED.search(used["amount"]) and "multiplier" not in keys.model_fields_set:
        warnings.append(
            f"{table.place}: the header {used['amount']!r} suggests thousands or millions, and "
            "bills will be in the same. To bill in whole currency, set losses.multiplier."
        )
    for role, words in (
        ("unit", "unit|dep(artmen)?t|division|entity"),
        ("event_type", "type|categ"),
    ):
        likely = [h for h in table.headers if re.search(words, h, re.I) and h not in used.values()]
        if (
            likely
            and "unit" not in used
            and role not in used
            and getattr(keys.columns, role) is None
        ):
            warnings.append(
                f"{table.place}: no column was taken as the {role.replace('_', ' ')}, so there is "
                f"one, named {ALL!r}. If {likely[0]!r} holds it, set losses.columns.{role}."
            )
