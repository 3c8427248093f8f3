"""A register's claims and their valuations. Pricing and the books both read them from here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from irm.base.dates import BLANK, RecordedDate, RecordedDates
from irm.base.notices import Notice
from irm.base.period import Period, fiscal_year_of, month_end
from irm.base.text import counted
from irm.intake.extracts import Extract, extracts_of, is_packed, last_loss, unpacked
from irm.intake.imported import from_database, stored_name
from irm.intake.merging import digests, falls_in, large_withdrawals, merged
from irm.intake.read_register import read_register
from irm.intake.register import Register
from irm.model import Model
from irm.model.data import Losses
from irm.tables.reader import Reader

_WHOLE_REGISTER = Extract(kind="snapshot")


@dataclass(frozen=True, eq=False)
class Claims:
    """Every claim, with what was paid and incurred on it at each date, as extracts have told."""

    extracts: Sequence[Extract]
    """In the order in which they arrived."""
    read: Register | None = None
    """The files that they came from, unless they came from the database."""

    @cached_property
    def _dated(self) -> list[tuple[date, Extract]]:
        """In order of date. One with no date follows all before it, and its own last loss."""
        dated: list[tuple[date, Extract]] = []
        for extract in self.extracts:
            earlier = (day for day, _ in dated)
            day = extract.as_of or max([min(last_loss(extract.rows), date.today()), *earlier])
            dated.append((day, extract))
        return sorted(dated, key=lambda pair: pair[0])

    @property
    def as_of(self) -> date | None:
        """The date of the latest valuation, if its extract states one."""
        return self._dated[-1][1].as_of if self.extracts else None

    def known_by(self, day: date) -> list[Extract]:
        """An extract that dates its own rows, or has no date at all, is cut and not left out."""
        return [
            extract
            for _, extract in self._dated
            if not extract.as_of or extract.as_of <= day or _has_several_dates(extract)
        ]

    def rows(self, day: date | None = None) -> pd.DataFrame | None:
        """The rows that stood at the end of a day; by default the latest. None if none did."""
        rows = None
        for extract in self.known_by(day or date.max):
            rows = merged(rows, extract.stamped().until(day or date.max))
        return rows

    def part_year_period(self, settings: Losses) -> tuple[date, date] | None:
        """The days that dated snapshots cover, if they were stated to begin within a year."""
        starts = [each.period.start for each in self.extracts if each.period]
        last_day = settings.as_of or self.as_of
        if not (last_day and starts and self.extracts[0].period):
            return None
        first = min(starts)
        is_years_start = (first.month, first.day) == (settings.fiscal_year_start, 1)
        return None if is_years_start or last_day < first else (first, last_day)

    def valuations(self, days: Sequence[date]) -> Iterator[tuple[date, pd.DataFrame, Extract]]:
        """The rows as they stood on each of some rising days, and the last extract among them."""
        waiting = list(self._dated)
        rows = last = None
        for day in days:
            while waiting and waiting[0][0] <= day and not _has_several_dates(waiting[0][1]):
                last = waiting.pop(0)[1]
                rows = merged(rows, last.until(date.max))
            now = rows
            for position, extract in waiting:
                if position <= day or _has_several_dates(extract):
                    last = extract
                    now = merged(now, extract.until(day))
            if now is not None and last is not None:
                yield day, now, last

    def register(self, rows: pd.DataFrame) -> Register:
        """Some of these rows as a register, with the rest of what its files held."""
        read = self.read
        sources = pd.Index(read.sources if read else [], dtype=object)
        sources = sources.append(pd.Index(rows["file"].unique(), dtype=object)).unique()
        rows = rows.assign(source=sources.get_indexer(pd.Index(rows["file"], dtype=object)))
        rows = rows.drop(columns="file").reset_index(drop=True)
        return Register(
            rows=rows,
            filtered=read.filtered if read else pd.DataFrame(columns=["source", "row", "amount"]),
            sources=tuple(sources),
            columns=read.columns if read else {},
            money=read.money if read else (),
            other_rows=read.other_rows if read else (),
            totals=read.totals if read else (),
            to_money=read.to_money if read else None,
        )

    def for_rating(self, day: date | None) -> Register | None:
        """The register as at a day, with an account of the rows that are not to be rated."""
        rows = self.rows(day)
        if rows is None:
            return None
        register = self.register(rows)
        rows = register.rows
        if self.read:
            place = ["source", "row"]
            read = self.read.rows
            if len(rows) < len(read):
                others = read[~digests(read[place]).isin(digests(rows[place]))]
                rows = rows.assign(repeat=rows["fingerprint"].duplicated())
                register = replace(register, rows=rows, superseded=others[[*place, "amount"]])
            if rows["rated"].all():
                return register
            unrated = rows.loc[~rows["rated"], [*place, "amount"]]
            filtered = pd.concat(
                [register.filtered, unrated] if len(register.filtered) else [unrated]
            )
            return replace(register, rows=rows[rows["rated"]], filtered=filtered)
        content = rows.drop(columns=["source", "row", "date_is_certain", "as_at", "is_payment"])
        rows = rows.assign(repeat=digests(content).duplicated())
        return replace(register, rows=rows[rows["rated"]], filtered=rows[~rows["rated"]])

    def last_recorded(self, first_month: int, *, losses_too: bool) -> date | None:
        """The earliest month's end at which the register can have been drawn up.

        That is told from its dates of payment and, if asked, of loss. A date in a year's last
        quarter is taken for that year's end, and one that has yet to come is passed over.
        """
        today = date.today()
        latest = BLANK
        for extract in self.extracts:
            for column in ["valued"] + ["occurred"] * losses_too:
                keys = extract.rows[column].to_numpy() if column in extract.rows else np.array([0])
                latest = max(latest, keys[~RecordedDates(keys).is_after(today)].max(initial=BLANK))
        if latest == BLANK:
            return None
        day = RecordedDate.from_key(latest).last_possible_day(first_month)
        year = Period.fiscal(fiscal_year_of(day, first_month), first_month)
        return year.last_day if year.age(day) > 9 else month_end(day.year, day.month)


def _has_several_dates(extract: Extract) -> bool:
    rows = extract.rows
    return (
        "valued" in rows and len(rows) > 0 and (not extract.as_of or rows["valued"].nunique() > 1)
    )


def read_claims(reader: Reader, model: Model, *, for_rating: bool = False) -> Claims:
    """Read the model's register: its own files, or the extracts that have been imported."""
    assert model.losses is not None
    if model.losses.database:
        content = reader.files.read(stored_name("losses"))
        if is_packed(content):
            return Claims(unpacked(content))
        model = from_database(model, "losses")  # as runs of earlier releases have kept them
    settings = model.losses
    assert settings is not None
    register = read_register(reader, model, for_rating=for_rating)
    extracts = extracts_of(register, settings, _WHOLE_REGISTER)
    reader.note(*_partial_snapshots(extracts, settings))
    return Claims(extracts, register)


def _partial_snapshots(extracts: Sequence[Extract], settings: Losses) -> Iterator[Notice]:
    """Warn if one of a register's own snapshots withdraws much of the one before it."""
    for earlier, later in pairwise(extracts):
        held = earlier.rows[falls_in(earlier.rows, later)]
        for year, gone, _ in large_withdrawals(held, later.rows, settings.fiscal_year_start):
            yield Notice(
                code="much_withdrawn",
                severity="alert",
                text=f"losses.kind: a later snapshot withdraws {counted(len(gone), 'row')} of "
                f"{year}, worth {gone['amount'].sum():,.2f}, which lowers prices and reserves. If "
                'they have only dropped out of the loss run, set losses.kind = "changes".',
                subject="losses.kind",
            )


def stated_date(model: Model) -> date | None:
    """The register's valuation date, if the model states one."""
    if model.losses and model.losses.as_of:
        return model.losses.as_of
    years = [each.as_of for each in model.developments if each.as_of]
    return model.fiscal_year(max(years)).last_day if years else None
