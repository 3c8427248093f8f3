"""Triangles built from the claims themselves: from their valuations, or their dated payments."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import BLANK, RecordedDate, RecordedDates, date_key
from irm.base.errors import InputError, keyed
from irm.base.period import Period, fiscal_year_of, month_end
from irm.history.claims import Claims, read_claims
from irm.history.triangles import Triangle
from irm.intake import events
from irm.intake.conversion import convert
from irm.intake.extracts import Extract
from irm.intake.merging import digests
from irm.intake.register import claim_key
from irm.model import Model
from irm.model.data import Development
from irm.tables.reader import Reader

_MOST_DATES = 130  # more than ten years of month ends; with more, quarters are used
_MONEY = ["amount", "paid", "recovery", "currency", "status", "near_miss", "is_copy", "occurred"]


@dataclass(frozen=True, eq=False, kw_only=True)
class ValuedLosses:
    """The losses as they stood on one day."""

    day: date
    losses: pd.DataFrame
    """A row for each: claim, unit and event_type as the register spells them, year and amount."""
    first_year: int
    """Of earlier years, nothing is known on this day."""


@dataclass(frozen=True, eq=False)
class OwnHistory:
    """The successive valuations of a register, from which any triangle can be drawn."""

    place: str
    valuations: Sequence[ValuedLosses]
    first_month: int

    def only(self, is_wanted: Callable[[str], bool]) -> "OwnHistory":
        """The history of some event types, which `is_wanted` tells by the register's labels."""
        valuations = []
        for each in self.valuations:
            wanted = filter(is_wanted, each.losses["event_type"].unique())
            own = each.losses[each.losses["event_type"].isin(list(wanted))]
            valuations.append(replace(each, losses=own))
        return replace(self, valuations=valuations)

    @property
    def is_empty(self) -> bool:
        return all(each.losses.empty for each in self.valuations)

    def triangle(self, measure: Callable[[pd.DataFrame], Floats]) -> Triangle:
        """Add up some measure of each loss, by its year and that year's age."""
        years = sorted({int(y) for each in self.valuations for y in each.losses["year"].unique()})
        cells = {}
        for each in self.valuations:
            sums = pd.Series(measure(each.losses)).groupby(each.losses["year"].to_numpy()).sum()
            for year in years:
                age = round(Period.fiscal(year, self.first_month).age(each.day), 6)
                if age > 0 and year >= each.first_year:
                    cells[year, age] = sums.get(year, 0.0)
        return Triangle(self.place, pd.Series(cells, dtype=float).unstack())


def own_history(
    reader: Reader,
    model: Model,
    settings: Development,
    claims: Claims,
    as_of: date,
    *,
    key: str,
    all_claims: bool,
) -> OwnHistory | None:
    """The register at each of its valuations up to a day; None if it has had no more than one.

    `key` is where the `settings` are stated.
    """
    assert model.losses is not None
    place = "development"
    if settings.loss_runs:
        place = "development.loss_runs"
        with keyed(f"{key}.loss_runs"):
            claims = Claims(list(_loss_runs(reader, model, settings.loss_runs, as_of)))
        as_of = date.max
    elif settings.from_payments:
        place = "development.from_payments"
        claims = Claims(list(map(_with_payment_dates, claims.extracts)))
    first_month = model.losses.fiscal_year_start
    days = _valuation_dates(claims, as_of, first_month)
    if len(days) < 2 and not settings.from_payments:
        return None
    quiet = Reader(reader.files)  # the register's own notices are said once
    extracts = claims.extracts
    if all_claims:
        extracts = [replace(each, rows=each.rows.assign(rated=True)) for each in extracts]
    valued = Claims([_with_values(quiet, model, each) for each in extracts])
    caps = {claim_key(each.event_id): each.counts_as for each in model.losses.exceptions}
    years = _last_years(valued)
    valuations = [
        _losses(model, day, rows, last, caps={} if all_claims else caps, years=years)
        for day, rows, last in valued.valuations(days)
    ]
    if settings.from_payments:
        _require_later_payments(model, valued, key)
    history = OwnHistory(place, valuations, first_month)
    return None if history.is_empty else history


def _loss_runs(
    reader: Reader, model: Model, runs: Mapping[int, str], as_of: date
) -> Iterator[Extract]:
    """Each is a snapshot at its year's end. The latest may be of the valuation date instead."""
    assert model.losses is not None
    for year, file in sorted(runs.items()):
        period = model.fiscal_year(year)
        losses = model.losses.model_copy(update={"file": (file,), "database": False, "kind": None})
        run = read_claims(Reader(reader.files), model.model_copy(update={"losses": losses}))
        is_current = year == max(runs) and period.start <= as_of
        day = min(period.last_day, as_of) if is_current else period.last_day
        [extract] = run.extracts
        rows = extract.until(day).rows.drop(columns=["valued", "replaced"], errors="ignore")
        yield replace(extract, rows=rows, as_of=day)


def _with_payment_dates(extract: Extract) -> Extract:
    """A payment with no date of its own, in an extract with none, is dated as its row is."""
    rows = extract.rows
    if extract.as_of and "valued" not in rows:
        return extract
    valued = rows.get("valued", BLANK)
    return replace(extract, rows=rows.assign(valued=np.where(valued, valued, rows["occurred"])))


def _valuation_dates(claims: Claims, as_of: date, first_month: int) -> list[date]:
    """Those of the extracts and their rows. Payments are added up at the end of each quarter."""
    days = set()
    paid_on = []
    for extract in claims.extracts:
        rows = extract.rows
        if "replaced" in rows:
            keys = np.unique(rows["valued"]).tolist()
            days |= {RecordedDate.from_key(key).first_possible_day() for key in keys}
        elif "valued" in rows and (extract.kind == "payments" or not extract.as_of):
            paid_on.append(rows["valued"].to_numpy())
        elif extract.as_of:
            days.add(extract.as_of)
    days = {day for day in days if day <= as_of}
    if not paid_on and len(days) <= _MOST_DATES:
        return sorted(days)
    keys = np.concatenate([*paid_on, list(map(date_key, days))]).astype(int)
    dates = RecordedDates(keys[keys != BLANK])
    months = 3 if dates.has_month().all() else 12
    first = int(dates.fiscal_year(first_month).min(initial=as_of.year))
    steps = int(Period.fiscal(first, first_month).age(as_of) - 1e-6) // months
    earlier = (month_end(as_of.year, as_of.month - months * step) for step in range(steps, 0, -1))
    return [*earlier, as_of]


def _with_values(reader: Reader, model: Model, extract: Extract) -> Extract:
    """With each row's value in the model's money, and a number for the loss that it is part of."""
    settings = model.losses
    assert settings is not None
    rows = extract.rows.reset_index(drop=True)
    if rows.empty:
        return replace(extract, rows=rows.assign(value=0.0, year=0, loss=np.uint64(0)))
    years = RecordedDates(rows["occurred"]).fiscal_year(settings.fiscal_year_start)
    money = rows[[column for column in (*_MONEY, "file", "row") if column in rows]]
    screen = events.RowScreen(Claims([]).register(money), reader, is_quiet=True)
    screen.rows = screen.rows.assign(year=years, value=rows["amount"])[rows["rated"]]
    events.set_aside_incomplete(screen, model)
    convert(screen, model, settings)
    value = screen.rows["value"].reindex(rows.index, fill_value=0.0)
    loss = digests(rows[["claim", "unit", "event_type"]])
    loss = loss.where(rows["claim"] != "", digests(rows[["file", "row", "occurred", "amount"]]))
    return replace(extract, rows=rows.assign(value=value, year=years, loss=loss))


def _last_years(claims: Claims) -> "pd.Series[int]":
    """For each claim whose date has been corrected into another year, the year that it ends in."""
    parts = [each.rows[["claim", "year"]].drop_duplicates() for each in claims.extracts]
    seen = pd.concat(parts).drop_duplicates()
    several = seen.loc[seen["claim"].duplicated() & (seen["claim"] != ""), "claim"]
    rows = claims.rows() if len(several) else None
    rows = seen[:0] if rows is None else rows[rows["claim"].isin(several)]
    return rows.groupby("claim")["year"].min()


def _losses(
    model: Model,
    day: date,
    rows: pd.DataFrame,
    last: Extract,
    *,
    caps: Mapping[str, float],
    years: "pd.Series[int]",
) -> ValuedLosses:
    """`caps` and `years` are by claim. A claim that has moved counts as always in its last year."""
    settings = model.losses
    assert settings is not None
    rows = rows.loc[rows["value"] != 0, ["loss", "claim", "unit", "event_type", "year", "value"]]
    if not rows["loss"].is_unique:
        by_loss = rows.groupby("loss")
        joined = {
            "value": by_loss["value"].transform("sum"),
            "year": by_loss["year"].transform("min"),
        }
        rows = rows.assign(**joined).drop_duplicates("loss")
    if len(years):
        rows = rows.assign(year=rows["claim"].map(years).fillna(rows["year"]).astype(int))
    if caps:
        whole = rows.groupby("claim")["value"].transform("sum")
        rows = rows.assign(value=rows["value"] * np.fmin(rows["claim"].map(caps) / whole, 1.0))
    first_year = settings.years[0] if settings.years else 0
    if last.period and last.as_of and "replaced" not in last.rows:
        # A year that has left the loss run may still be growing.
        first_year = max(first_year, fiscal_year_of(last.period.start, settings.fiscal_year_start))
    counts = (rows["value"] >= max(settings.threshold, 1e-9)) & (rows["year"] >= first_year)
    losses = rows[counts].drop(columns="loss").rename(columns={"value": "amount"})
    return ValuedLosses(day=day, losses=losses, first_year=first_year)


def _require_later_payments(model: Model, claims: Claims, key: str) -> None:
    assert model.losses is not None
    rows = claims.rows()
    if rows is None or "valued" not in rows or claims.as_of:
        return
    paid_in = RecordedDates(rows["valued"]).fiscal_year(model.losses.fiscal_year_start)
    if (paid_in <= rows.groupby("loss")["year"].transform("min")).all():
        raise InputError(
            model.problem(
                f"{key}.from_payments",
                "no payment is later than the year of its loss. "
                "Name development.payment_date, or losses.columns.event_id.",
            )
        )
