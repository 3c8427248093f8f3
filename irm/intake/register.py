"""The loss register as one frame of rows, as recorded."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import label_key, listing
from irm.base.values import Value
from irm.intake import roles
from irm.intake.filters import wanted_rows
from irm.intake.questions import (
    check_amount_column,
    check_date_column,
    check_id_column,
    check_valuations,
)
from irm.model import Model
from irm.model.data import Losses
from irm.model.risk import ALL
from irm.tables.dates import DateColumn, read_dates
from irm.tables.headers import columns_headed
from irm.tables.layout import Layout, PrintedTotal, disagreements, separate
from irm.tables.numbers import loose_numbers, numbers
from irm.tables.table import InputTable, Reader, examples

_YES = {"y", "yes", "true", "1", "x", "nearmiss"}
_NO = {"", "n", "no", "false", "0", "loss"}
_NO_ID = {"", "n/a", "na", "none", "null", "-", "?", "unknown", "tbc", "tbd"}
_SCALED = re.compile(r"(?<![\d,.])000s?\b|thousand|million|\b(mn|[$€£] ?[km])\b|\([km]\)", re.I)
_OPTIONAL = ("event_id", "cause", "consequence", "currency", "status")


@dataclass(frozen=True, eq=False, kw_only=True)
class Register:
    """The data rows of every file of losses, and what else those files hold."""

    rows: pd.DataFrame
    """A column for each role that was found, and these: source (a position in `sources`), row
    (as the user numbers it), occurred (a date's key), date_is_certain (false if day and month
    may be swapped), amount, fingerprint (equal, within one process, for rows that are the same in
    every column) and repeat (whether an earlier row is the same). The column valued has the key
    of each row's date of valuation or of payment, if the model names one. With event_id comes
    claim, which is equal for all spellings of an id and empty for a row with none."""
    filtered: pd.DataFrame
    """The rows that were not read, as the model's filter leaves them out: source, row, amount."""
    superseded: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Likewise, the rows that a later valuation replaces, or that are after the valuation date."""
    sources: tuple[str, ...]
    columns: Mapping[str, str]
    """The header that served for each role, in the first file."""
    other_rows: tuple[tuple[str, str], ...]
    """The place and the text of each heading or note that was passed over."""
    totals: tuple[PrintedTotal, ...]
    to_money: float | None
    """The model's money for each 1 recorded; None where that depends on a row's currency."""

    def place(self, rows: pd.DataFrame, most: int = 8) -> str:
        """Name rows for a message, as in 'losses.csv, rows 4 and 9': up to `most` a file."""
        parts = []
        for source, group in rows.groupby("source"):
            noun = "rows" if len(group) > 1 else "row"
            parts.append(f"{self.sources[int(str(source))]}, {noun} {listing(group['row'], most)}")
        if len(parts) > 3:
            parts[3:] = ["..."]
        return "; ".join(parts)

    def subject(self, rows: pd.DataFrame) -> str:
        """The file that holds all of `rows`, or the model key if they come from several."""
        sources = rows["source"].unique()
        return self.sources[sources[0]] if len(sources) == 1 else "losses"

    def in_money(self, recorded: float) -> float | None:
        """The size of a recorded amount in the model's money, if one factor converts them all."""
        return None if self.to_money is None else abs(recorded) * self.to_money


def given_columns(columns: Value) -> dict[str, Sequence[str]]:
    """The headers that the user named, by role."""
    given: dict[str, Sequence[str]] = {}
    for role, headers in columns:
        if isinstance(headers, str):
            given[role] = (headers,)
        elif headers:
            given[role] = headers
    return given


def named_headers(columns: Value) -> list[str]:
    """Every header that the user named, whatever its role."""
    return [header for headers in given_columns(columns).values() for header in headers]


def claim_key(event_id: str) -> str:
    """What all spellings of an id share: it ignores case and spacing. Empty if it is no id."""
    key = " ".join(event_id.split()).casefold()
    return "" if key in _NO_ID else key


def read_register(reader: Reader, model: Model, *, for_rating: bool = False) -> Register:
    """Read every file of the model's [losses]. No row of data is converted.

    `for_rating`, it must hold all of each year's losses, and only what the filter keeps is read.
    Otherwise the rest is read too where it can be, and the column rated tells the two apart.
    """
    settings = model.losses
    assert settings is not None
    tables = reader.tables(settings, "losses", roles.LOSSES, named_headers(settings.columns))
    problems = Problems()
    frames = []
    filtered = []
    totals_by_source: list[list[PrintedTotal]] = []
    other_rows: list[tuple[str, str]] = []
    first_headers: dict[str, str] = {}
    for source, table in enumerate(tables):
        with problems.gather():
            found = _columns(table, settings)
            headers = {
                role: " + ".join(table.headers[column] for column in columns)
                for role, columns in found.items()
            }
            first_headers = first_headers or headers
            unshared = (first_headers.keys() ^ headers.keys()) & {"unit", "event_type", "currency"}
            if unshared:
                raise InputError(
                    f"{table.place} and {tables[0].place} do not both have a column for the "
                    f"{listing(sorted(unshared))}. Give the files the same headers."
                )
            layout = layout_of(table, found)
            wanted = wanted_rows(reader, layout.data, settings, partial(labels, layout))
            frame, totals = _read_rows(reader, layout, wanted, found, model)
            if for_rating and len(tables) == 1 and "valuation" not in found:
                reader.note(*check_date_column(layout.only(wanted).data, found, settings, frame))
            if not (for_rating or wanted.all()):
                with suppress(InputError):
                    rest, _ = _read_rows(Reader(reader.files), layout, ~wanted, found, model)
                    frame = pd.concat([frame, rest.assign(rated=False)]).sort_values("row")
                    wanted = np.ones_like(wanted)
            if doubt := check_id_column(table, found, model, frame):
                reader.note(doubt)
                frame = frame.assign(event_id="", claim="")
                del headers["event_id"]
            filtered.append(_left_out(layout.data.only(~wanted), found).assign(source=source))
            frames.append(frame.assign(source=source))
            totals_by_source.append(totals)
            other_rows += [(table.at([row]), _first_text(table, row)) for row in layout.notes]
    problems.raise_any()

    to_money = None if model.currencies else abs(settings.multiplier)
    for table, totals in zip(tables, totals_by_source):
        reader.note(*disagreements(totals, subject=table.place, to_money=to_money))
    reader.note(*_header_hints(tables[0], first_headers, settings))
    rows = pd.concat(frames, ignore_index=True)
    reader.note(*check_valuations(rows, settings))
    rows["repeat"] = rows["fingerprint"].duplicated()
    return Register(
        rows=rows,
        filtered=pd.concat(filtered, ignore_index=True),
        sources=tuple(table.place for table in tables),
        columns=first_headers,
        other_rows=tuple(other_rows),
        totals=tuple(total for totals in totals_by_source for total in totals),
        to_money=to_money,
    )


def _columns(table: InputTable, settings: Losses) -> dict[str, list[int]]:
    """The columns of each role. Usual headers for both incurred and paid need no naming."""
    given = given_columns(settings.columns)
    if "paid" not in given:
        incurred = roles.INCURRED.matches(table.headers)
        paid = roles.PAID.matches(table.headers)
        if len(incurred) == len(paid) == 1:
            both = {"amount": [table.headers[incurred[0]]], "paid": [table.headers[paid[0]]]}
            usual = roles.LOSSES["amount"].matches(table.headers)
            named = [columns_headed(each, table.headers) for each in given.get("amount", ())]
            if named == [incurred] or (not named and set(usual) <= {*incurred, *paid}):
                given |= both
    return table.find(roles.LOSSES, given)


def layout_of(table: InputTable, found: Mapping[str, Sequence[int]]) -> Layout:
    """A register's data apart from its totals and notes. `found` has its columns by role."""
    label_columns = [found[role][0] for role in ("date", "unit", "event_type") if role in found]
    return separate(table, label_columns, found["amount"])


def _first_text(table: InputTable, position: int) -> str:
    filled = (column[position] for column in table.columns if column[position] != "")
    return str(next(filled, "")).strip()[:80]


def labels(layout: Layout, column: int) -> Objects:
    """A column of labels, filled down from the row or the heading above if the model says so."""
    if not layout.data.settings.fill_down:
        return layout.data.text(column)
    texts = pd.Series(layout.whole.text(column), dtype=object)
    texts.iloc[layout.totals] = ""
    return np.asarray(texts.where(texts != "").ffill().fillna(""), dtype=object)[layout.is_data]


def _read_rows(
    reader: Reader,
    whole: Layout,
    wanted: Flags,
    found: Mapping[str, Sequence[int]],
    model: Model,
) -> tuple[pd.DataFrame, list[PrintedTotal]]:
    """One table's `wanted` data rows, and the totals that it prints."""
    settings = model.losses
    assert settings is not None
    layout = whole.only(wanted)
    table = layout.data
    reader.note(*check_amount_column(table, found, settings))
    problems = Problems()
    frame = pd.DataFrame({"row": table.rows, "rated": True})
    with problems.gather():
        dates = _read_dates(table, found["date"][0], settings)
        frame = frame.assign(occurred=dates.keys, date_is_certain=dates.is_certain)
    parts: list[Floats] = []
    totals = []
    for column in found["amount"]:
        with problems.gather():
            parsed = numbers(table, column)
            reader.note(*parsed.notices)
            if len(parsed.signs) > 1 and "currency" not in found:
                raise InputError(
                    f"{table.place}: {table.headers[column]!r} mixes the currencies "
                    f"{listing(sorted(parsed.signs))}. Add a currency column and [currencies] "
                    "rates."
                )
            every_row = np.zeros(len(wanted))
            every_row[wanted] = parsed.values
            every_row[~wanted] = loose_numbers(whole.data.only(~wanted), column, parsed.mark)
            totals += whole.reconcile(column, every_row, parsed.mark)
            parts.append(parsed.values)
    for role in ("recovery", "threshold", "limit"):
        if role in found:
            with problems.gather():
                frame[role] = np.abs(numbers(table, found[role][0]).noted_in(reader))
    if "paid" in found:
        with problems.gather():
            paid = [numbers(table, column).noted_in(reader) for column in found["paid"]]
            frame["paid"] = np.nansum(paid, axis=0)
    with problems.gather():
        if (valued := _valued(table, found, model)) is not None:
            frame["valued"] = valued
    if "near_miss" in found:
        with problems.gather():
            frame["near_miss"] = _flags(table, found["near_miss"][0])
    problems.raise_any()

    all_blank = np.isnan(parts).all(axis=0)
    frame["amount"] = np.where(all_blank, np.nan, np.nansum(parts, axis=0))
    _limit_undated(table, found["date"][0], frame["amount"].abs(), dates.placeholders, settings)
    for role, texts in _text_columns(layout, found).items():
        frame[role] = pd.Series(texts, frame.index, dtype=object)
    frame["fingerprint"] = np.fromiter(map(hash, zip(*table.columns)), np.int64, len(table))
    return frame, totals


def _valued(table: InputTable, found: Mapping[str, Sequence[int]], model: Model) -> Integers | None:
    """The key of each row's date of valuation, or else of payment, if the model names either."""
    assert model.losses is not None
    if "valuation" in found:
        [column] = found["valuation"]
        keys = read_dates(table, column, lambda dates: dates.month).keys
        if (blank := np.flatnonzero(keys == BLANK)).size:
            raise InputError(
                f"{table.at(blank)}: {table.headers[column]!r} is blank. Give the date as at which "
                "the row is valued."
            )
        return keys
    if header := next((x.payment_date for x in model.developments if x.payment_date), None):
        column = table.named(header, "development.payment_date")
        dates = _read_dates(table, column, model.losses)
        if dates.is_certain:
            return dates.keys
        years = RecordedDates(dates.keys).fiscal_year(model.losses.fiscal_year_start)
        return np.array([date_key(RecordedDate(year)) for year in years.tolist()])
    return None


def _left_out(table: InputTable, found: Mapping[str, Sequence[int]]) -> pd.DataFrame:
    """They need not be readable."""
    mark = table.settings.decimal or "."
    parts = [loose_numbers(table, column, mark) for column in found["amount"]]
    return pd.DataFrame({"row": table.rows, "amount": np.nansum(parts, axis=0)})


def _limit_undated(
    table: InputTable, column: int, sizes: "pd.Series[float]", undated: Flags, settings: Losses
) -> None:
    if not undated.any():
        return
    money = sizes[undated].sum() / (sizes.sum() or 1)
    if max(undated.mean(), money) > settings.most_undated:
        raise InputError(
            f"{table.at(np.flatnonzero(undated))}: {table.headers[column]!r} holds "
            f"{examples(pd.unique(table.columns[column][undated]))}, which is not a date or a "
            f"year. That is {undated.mean():.0%} of the rows and {money:.0%} of the money. Give "
            "dates, or raise losses.most_undated to set them aside."
        )


def _read_dates(table: InputTable, column: int, settings: Losses) -> DateColumn:
    """The order of day and month matters only if it moves a loss to another year or period."""

    def year_counted(dates: RecordedDates) -> Integers:
        years = dates.fiscal_year(settings.fiscal_year_start)
        if not settings.period:
            return years
        return np.where(dates.overlaps(Period.inclusive(*settings.period)), years, 0)

    return read_dates(table, column, year_counted, allow_placeholders=True)


def _text_columns(layout: Layout, found: Mapping[str, Sequence[int]]) -> dict[str, Objects | str]:
    """By role. A register with no column for the unit or the event type has just one of them."""
    texts: dict[str, Objects | str] = {}
    for role in ("unit", "event_type"):
        texts[role] = labels(layout, found[role][0]) if role in found else ALL
    for role in _OPTIONAL:
        if role in found:
            texts[role] = layout.data.text(found[role][0])
    if "event_id" in found:
        codes, ids = pd.factorize(np.asarray(texts["event_id"], dtype=object))
        keys = np.array(list(map(claim_key, ids)), dtype=object)
        texts["claim"] = keys[codes]
        texts["event_id"] = np.where(keys == "", "", ids)[codes]
    return texts


def _flags(table: InputTable, column: int) -> pd.Series:
    texts = pd.Series(table.text(column), dtype=object)
    words = texts.map(label_key)
    odd = np.flatnonzero(~words.isin(_YES | _NO))
    if odd.size:
        raise InputError(
            f"{table.at(odd)}: {table.headers[column]!r} holds {examples(texts[odd].unique())}. "
            "Write yes or no."
        )
    return words.isin(_YES)


def _header_hints(table: InputTable, used: Mapping[str, str], settings: Losses) -> Iterator[Notice]:
    """Point out what a header hints at, where the model has not said. `used` is by role."""
    if _SCALED.search(used["amount"]) and "multiplier" not in settings.model_fields_set:
        text = (
            f"{table.place}: the header {used['amount']!r} suggests thousands or millions, and "
            "bills will be in the same. To bill in whole currency, set losses.multiplier."
        )
        yield (Notice(code="header_suggests_multiplier", text=text, subject=table.place))
    if "unit" in used:
        return
    unused = [header for header in table.headers if header not in used.values()]
    telling_words = {"unit": "unit|dep(artmen)?t|division|entity", "event_type": "type|categ"}
    for role, words in telling_words.items():
        likely = [header for header in unused if re.search(words, header, re.IGNORECASE)]
        if likely and role not in used and getattr(settings.columns, role) is None:
            text = (
                f"{table.place}: no column was taken as the {role.replace('_', ' ')}, so there is "
                f"one, named {ALL!r}. If {likely[0]!r} holds it, set losses.columns.{role}."
            )
            yield (Notice(code="column_not_taken", text=text, subject=table.place))
