"""Reading the files of a loss register into its rows."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects
from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import label_key, listing
from irm.intake import roles
from irm.intake.filters import wanted_rows
from irm.intake.register import Register, claim_keys, given_columns, labels, named_headers
from irm.intake.survey.columns import Survey
from irm.intake.survey.gaps import accounted_for
from irm.intake.survey.ids import copies, reused_ids
from irm.intake.survey.rows import row_kind
from irm.model import Model
from irm.model.data import Losses
from irm.model.risk import ALL
from irm.tables.dates import DateColumn, read_dates
from irm.tables.figures import figures
from irm.tables.headers import columns_headed
from irm.tables.layout import Layout, PrintedTotal, disagreements, separate
from irm.tables.numbers import loose_numbers, numbers
from irm.tables.profiles import profiles, stray_figures
from irm.tables.reader import Reader
from irm.tables.table import InputTable, as_text, as_texts, examples

_MOST_MISTYPED = 0.05  # of the dates
_YES = {"y", "yes", "true", "1", "x", "nearmiss"}
_NO = {"", "n", "no", "false", "0", "loss"}
_SCALED = re.compile(r"(?<![\d,.])000s?\b|thousand|million|\b[mb]n\b|[$€£] ?[km]\b|\([km]\)", re.I)
_OPTIONAL = ("cause", "consequence", "currency", "status")


def read_register(reader: Reader, model: Model, *, for_rating: bool = False) -> Register:
    """Read every file of the model's [losses]. No row of data is converted.

    `for_rating`, it must hold all of each year's losses, and only what the filter keeps is read.
    Otherwise the rest is read too where it can be, and the column rated tells the two apart. So it
    is where later rows revise earlier ones.
    """
    settings = model.losses
    assert settings is not None
    sheets = _sheets(reader, settings)
    survey, notices = row_kind(_survey(sheets, settings).without_flags(), model)
    reader.note(*notices)
    problems = Problems()
    frames = []
    filtered = []
    totals = []
    columns = {role: " + ".join(names) for role, names in survey.roles.items()}
    to_money = None if model.currencies else abs(settings.multiplier)
    for source, (layout, found, wanted) in enumerate(sheets):
        table = layout.whole
        with problems.gather():
            found = {role: own for role, own in found.items() if role in survey.roles}
            for name in survey.roles.get("valuation", ()):
                found = {"valuation": [table.named(name, "losses.columns.valuation")], **found}
            frame, printed = _read_rows(reader, layout, wanted, found, model, for_rating)
            # A claim that the filter leaves out today must not stand at an earlier valuation.
            is_revised = survey.revised_by and "event_id" in found and wanted.any()
            if not wanted.all() and (is_revised or not for_rating):
                with suppress(InputError):
                    rest, _ = _read_rows(Reader(reader.files), layout, ~wanted, found, model, False)
                    if for_rating and "valuation" in found:  # the filter may choose valuations
                        rest = rest[rest["valued"].isin(frame["valued"])]
                    frame = pd.concat([frame, rest.assign(rated=False)]).sort_values("row")
                    wanted = np.isin(layout.data.rows, frame["row"])
            if "event_id" in found and (doubt := reused_ids(survey, model, frame)):
                reader.note(doubt)
                frame = frame.assign(event_id="", claim="")
                columns.pop("event_id", None)
            filtered.append(_left_out(layout.data, ~wanted, found, survey).assign(source=source))
            frames.append(frame.assign(source=source))
            reader.note(*disagreements(printed, subject=table.place, to_money=to_money))
            totals += printed
    problems.raise_any()

    reader.note(*_header_hints(sheets[0].layout.whole, columns, settings))
    rows = pd.concat(frames, ignore_index=True)
    rows["repeat"] = rows["fingerprint"].duplicated()
    if settings.repeated_amounts in ("once", "last") and "claim" in rows:
        rows["is_copy"] = copies(rows, survey, settings.repeated_amounts, model, reader.files)
    register = Register(
        rows=rows,
        filtered=pd.concat(filtered, ignore_index=True),
        sources=tuple(sheet.layout.whole.place for sheet in sheets),
        columns=columns,
        other_rows=tuple(
            (layout.whole.at([row]), _first_text(layout.whole, row))
            for layout, _, _ in sheets
            for row in layout.notes
        ),
        totals=tuple(totals),
        to_money=to_money,
    )
    return accounted_for(reader, register, survey, model, for_rating=for_rating)


class _Sheet(NamedTuple):
    """One table of a register, its columns by role, and the data rows that the filter keeps."""

    layout: Layout
    found: Mapping[str, Sequence[int]]
    wanted: Flags


def _sheets(reader: Reader, settings: Losses) -> list[_Sheet]:
    problems = Problems()
    sheets: list[_Sheet] = []
    for table in reader.tables(settings, "losses", roles.LOSSES, named_headers(settings.columns)):
        with problems.gather():
            found = _columns(table, settings)
            first = sheets[0].found if sheets else found
            if unshared := (first.keys() ^ found.keys()) & {"unit", "event_type", "currency"}:
                raise InputError(
                    f"{table.place} and {sheets[0].layout.whole.place} do not both have a column "
                    f"for the {listing(sorted(unshared))}. Give the files the same headers."
                )
            labelled = [found[role][0] for role in ("date", "unit", "event_type") if role in found]
            layout = separate(table, labelled, found["amount"])
            reader.note(*layout.possible_totals())
            wanted = wanted_rows(reader, layout.data, settings, partial(_any_labels, layout))
            sheets.append(_Sheet(layout, found, wanted))
    problems.raise_any()
    return sheets


def _survey(sheets: Sequence[_Sheet], settings: Losses) -> Survey:
    """The columns of one role go by the first sheet's names for them."""
    named: dict[str, tuple[str, ...]] = {}
    names = []
    for layout, found, _ in sheets:
        names.append(own := layout.data.names)
        for role, columns in found.items():
            if role in ("amount", "paid") and getattr(settings.columns, role):  # each has its own
                named[role] = tuple(
                    dict.fromkeys([*named.get(role, ()), *(own[x] for x in columns)])
                )
            else:
                [column] = columns
                [own[column]] = named.setdefault(role, (own[column],))
    tables = [sheet.layout.only(sheet.wanted).data for sheet in sheets]
    place = tables[0].place + (f" and {len(tables) - 1} more" if tables[1:] else "")
    return Survey(place=place, settings=settings, columns=profiles(tables, names), roles=named)


def _columns(table: InputTable, settings: Losses) -> dict[str, list[int]]:
    """The columns of each role. Usual headers for both incurred and paid need no naming."""
    given = {role: _own(table, role, x) for role, x in given_columns(settings.columns).items()}
    given = {role: headers for role, headers in given.items() if headers}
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


def _own(table: InputTable, role: str, named: Sequence[str]) -> Sequence[str]:
    """The headers `named` for a role, less any that only the other sheets have.

    A sheet with none of them may have a usual header for its date, unit or event type instead.
    """
    in_peers = {x for x in named if any(columns_headed(x, peer.headers) for peer in table.peers)}
    own = [x for x in named if x not in in_peers or columns_headed(x, table.headers)]
    if own or (
        role in ("date", "unit", "event_type") and roles.LOSSES[role].matches(table.headers)
    ):
        return own
    remedy = "Give the sheets the same headers"
    if role in ("amount", "paid"):
        remedy += ", or list each sheet's header there"
    raise InputError(
        f"{table.place}: there is no column {named[0]!r}, named by losses.columns.{role}, though "
        f"another sheet or file has one. {remedy}. This one's are "
        f"{listing(map(repr, table.names), 20)}.",
        key=f"losses.columns.{role}",
    )


def _first_text(table: InputTable, position: int) -> str:
    filled = (column[position] for column in table.columns if column[position] != "")
    return str(next(filled, "")).strip()[:80]


def _any_labels(layout: Layout, column: int) -> Objects:
    """As `labels`, but a filter may also name a spreadsheet's error."""
    if layout.data.settings.fill_down:
        return labels(layout, column)
    return layout.data.each(column, as_text)


def _read_rows(
    reader: Reader,
    whole: Layout,
    wanted: Flags,
    found: Mapping[str, Sequence[int]],
    model: Model,
    for_rating: bool,
) -> tuple[pd.DataFrame, list[PrintedTotal]]:
    """One table's `wanted` data rows, and the totals that it prints.

    `for_rating`, a few mistyped dates count as blank. The books must have every claim.
    """
    settings = model.losses
    assert settings is not None
    layout = whole.only(wanted)
    table = layout.data
    problems = Problems()
    frame = pd.DataFrame({"row": table.rows, "rated": True})
    with problems.gather():
        dates = _read_dates(table, found["date"][0], settings, _MOST_MISTYPED * for_rating)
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
    for role, texts in _text_columns(layout, found).items():
        frame[role] = pd.Series(texts, frame.index, dtype=object)
    frame["fingerprint"] = _fingerprints(
        table, frame, is_alone=bool(for_rating and not table.peers and wanted.all())
    )
    return frame, totals


def _fingerprints(table: InputTable, frame: pd.DataFrame, *, is_alone: bool) -> Integers:
    """In a table that is compared with no other, a row with its own date and amount needs none."""
    found = np.arange(len(table))
    rows = (
        frame.duplicated(["occurred", "amount"], keep=False).to_numpy() if is_alone else slice(None)
    )
    found[rows] = list(map(hash, zip(*(column[rows] for column in table.columns))))
    return found


def _valued(table: InputTable, found: Mapping[str, Sequence[int]], model: Model) -> Integers | None:
    """The key of each row's date of valuation, or else of payment, if the model names either."""
    assert model.losses is not None
    if "valuation" in found:
        [column] = found["valuation"]
        keys = read_dates(table, column, lambda dates: dates.month, allow_placeholders=True).keys
        if (is_blank := keys == BLANK).any():
            has_amount = np.any([~np.isnan(figures(table, x)) for x in found["amount"]], axis=0)
            table.refuse(
                is_blank & (has_amount | is_blank.all()),
                f"{table.headers[column]!r} is blank. Give the date as at which the row is valued, "
                "or leave the row out with losses.exclude.",
            )
        return np.where(is_blank, keys.max(initial=BLANK), keys)
    for key, development in model.developments_by_key.items():
        if not development.payment_date:
            continue
        column = table.named(development.payment_date, f"{key}.payment_date")
        dates = _read_dates(table, column, model.losses)
        if dates.is_certain:
            return dates.keys
        years = RecordedDates(dates.keys).fiscal_year(model.losses.fiscal_year_start)
        return np.array([date_key(RecordedDate(year)) for year in years.tolist()])
    return None


def _left_out(
    data: InputTable, rows: Flags, found: Mapping[str, Sequence[int]], survey: Survey
) -> pd.DataFrame:
    """They need not be readable. One with no number for its amount may have it elsewhere."""
    table = data.only(rows)
    mark = table.settings.decimal or "."
    parts = [loose_numbers(table, column, mark) for column in found["amount"]]
    is_unread = rows.copy()
    is_unread[rows] = np.isnan(parts).all(axis=0)
    elsewhere, _ = stray_figures(survey.heeded(profiles([data])), is_unread)
    amounts = np.nansum(parts, axis=0)
    return pd.DataFrame({"row": table.rows, "amount": amounts, "elsewhere": elsewhere[rows]})


def _read_dates(
    table: InputTable, column: int, settings: Losses, mistyped: float = 0.0
) -> DateColumn:
    """The order of day and month matters only if it moves a loss to another year or period."""

    def year_counted(dates: RecordedDates) -> Integers:
        years = dates.fiscal_year(settings.fiscal_year_start)
        if not settings.period:
            return years
        return np.where(dates.overlaps(Period.inclusive(*settings.period)), years, 0)

    return read_dates(table, column, year_counted, allow_placeholders=True, most_mistyped=mistyped)


def _text_columns(layout: Layout, found: Mapping[str, Sequence[int]]) -> dict[str, Objects | str]:
    """By role. A register with no column for the unit or the event type has just one of them."""
    texts: dict[str, Objects | str] = {}
    for role in ("unit", "event_type"):
        texts[role] = labels(layout, found[role][0]) if role in found else ALL
    for role in _OPTIONAL:
        if role in found:
            texts[role] = layout.data.text(found[role][0])
    if "event_id" in found:
        codes, cells = layout.data.distinct(found["event_id"][0])
        ids = as_texts(cells)
        keys = claim_keys(ids)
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
