"""Actual losses for a settlement: screened, classified and converted just as for pricing."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Objects
from irm.base.dates import RecordedDates
from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.history.claims import Claims
from irm.history.lines import Lines
from irm.history.patterns import LinePatterns, expected_rate
from irm.history.volumes import Volumes, exposures_by_line, unit_years
from irm.history.window import in_months, observed_years
from irm.intake import events
from irm.intake.conversion import UNCLASSIFIED, classify, convert
from irm.intake.events import RowScreen
from irm.intake.imported import from_database
from irm.intake.labels import Labels
from irm.model import Model
from irm.tables.reader import Reader

COLUMNS = {
    "event_id": object,
    "claim": object,
    "event": int,
    "unit": object,
    "event_type": object,
    "occurred": int,
    "amount": float,
    "case_reserve": float,
    "recorded": float,
    "threshold": float,
    "open": bool,
    "source": object,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Actuals:
    """The claims to settle as at a day, and what the model expects of each year."""

    rows: pd.DataFrame
    """With `COLUMNS`, neither trended nor developed.

    Unit and event_type are as the file spells them, since each year has its own names. Rows with
    one event number are one loss, and occurred is the key of its first date. Amount is incurred,
    and case_reserve is the part of it not yet paid, or NaN for a row with one amount. Recorded is
    the file's own figure. Threshold is the row's own, or zero. Source is file, import or given;
    the first two are followed by ' payments' for a row of that kind.
    """
    named: "pd.Series[str]" = field(default_factory=lambda: pd.Series([], dtype=object))
    """The claims that have any row, even one that is set aside because it is revised to 0."""
    expected: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """For each line that is developed by Bornhuetter-Ferguson, each whole year's expected loss."""


def read_actuals(
    reader: Reader,
    model: Model,
    rows: pd.DataFrame | None,
    units: Labels,
    lines: Lines,
    *,
    claims: Claims,
    as_of: date,
    development: Sequence[LinePatterns],
    years: Collection[int],
) -> Actuals:
    """Put the `rows` that stand as at a day in the model's money. `years` are to be valued."""
    settings = model.losses
    assert settings is not None
    if rows is None or rows.empty:
        found = pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
        expected = {
            line.name: dict.fromkeys(years, line.development.expected_loss)
            for line in lines.developed_apart
            if line.development and line.development.expected_loss
        }
        return Actuals(rows=found, expected=expected)
    screen = RowScreen(claims.register(rows), reader)
    events.set_aside_non_losses(screen, model)
    spelt = screen.rows[["unit", "event_type"]].replace({"event_type": {"": UNCLASSIFIED}})
    classify(screen, settings, units, lines.event_types)
    convert(screen, model, settings)
    events.join_payments(screen, settings)
    used = screen.rows
    recovered = used["recovery"].fillna(0.0) if "recovery" in used else 0.0
    found = used.assign(
        **spelt.loc[used.index],
        amount=used["value"],
        recorded=used["amount"] - recovered,
        threshold=used["threshold"].fillna(0.0) if "threshold" in used else 0.0,
        open=events.open_events(
            screen, strictly=any(x.patterns.amounts.develops for x in development)
        ),
        source=_sources(used, "import" if settings.database else "file"),
    )
    _note_unpaid(screen, years)
    _note_unrated(screen, years)
    _note_unknown_statuses(screen, years)
    return Actuals(
        rows=found[list(COLUMNS)].astype(COLUMNS),
        expected=_expected(screen, model, units, lines, development, as_of=as_of, years=years),
    )


def _sources(rows: pd.DataFrame, register: str) -> Objects:
    names = np.array([register, f"{register} payments", "given"], dtype=object)
    return names[np.where(rows["given"], 2, rows["is_payment"].astype(int))]


def _note_unpaid(screen: RowScreen, years: Collection[int]) -> None:
    """Warn of an open claim's one amount, if its header or other rows suggest a reserve in it."""
    rows = screen.rows
    header = screen.register.columns.get("amount", "")
    if "status" not in rows or not ("paid" in rows or "incurred" in header.lower()):
        return
    has_one_amount = rows["case_reserve"].isna() & ~rows["is_payment"]
    doubtful = rows[has_one_amount & events.is_open(rows["status"]) & rows["year"].isin(years)]
    if len(doubtful):
        text = (
            f"{screen.register.place(doubtful, 5)}: open claims worth "
            f"{doubtful['value'].sum():,.2f} have only one amount, so all of it is reimbursed as "
            "paid. If it includes a reserve, give the amount paid too, in losses.columns.paid."
        )
        screen.note(doubtful, "incurred_taken_as_paid", text, is_alert=True)


def _note_unknown_statuses(screen: RowScreen, years: Collection[int]) -> None:
    """Such a code may mean that a claim is void."""
    rows = screen.rows
    if "status" not in rows:
        return
    unknown = [each for each in rows["status"].unique() if not events.is_understood(each)]
    doubtful = rows[rows["status"].isin(unknown) & rows["year"].isin(years)]
    if len(doubtful):
        text = (
            f"{screen.register.place(doubtful, 5)}: irm does not know the status "
            f"{listing(map(repr, doubtful['status'].unique()))}, and covers these claims, worth "
            f"{doubtful['value'].sum():,.2f}. Say open, closed or void in mappings.statuses."
        )
        screen.note(doubtful, "status_not_mapped", text, is_alert=True)


def _note_unrated(screen: RowScreen, years: Collection[int]) -> None:
    rows = screen.rows
    unrated = rows[~rows["rated"] & rows["year"].isin(years)]
    if len(unrated):
        text = (
            f"The model's filter leaves {counted(len(unrated), 'row')} worth "
            f"{unrated['value'].sum():,.2f} out of rating, but not out of cover, so they are "
            f"settled ({screen.register.place(unrated, 5)}). For claims that the pool must not "
            'pay, map their status to "void" in mappings.statuses.'
        )
        screen.note(unrated, "unrated_losses_covered", text, is_alert=True)
    if unread := len(screen.register.filtered):
        text = (
            f"The model's filter leaves out {counted(unread, 'row')}, and not all can be read, so "
            "they stand as they were last settled. Remove the filter to see what is wrong."
        )
        screen.reader.note(Notice(code="unrated_losses_unread", severity="alert", text=text))


def _expected(
    screen: RowScreen,
    model: Model,
    units: Labels,
    lines: Lines,
    development: Sequence[LinePatterns],
    *,
    as_of: date,
    years: Collection[int],
) -> dict[str, dict[int, float]]:
    """Each line's expected loss in each year, as pricing would work it out from the same claims."""
    settings = model.losses
    assert settings is not None
    if not model.uses_bornhuetter_ferguson:
        return {}
    rows = screen.rows
    is_later = RecordedDates(rows["occurred"]).is_after(as_of)
    rows = rows[(rows["total"] >= settings.threshold) & ~is_later]
    shares = {year: model.fiscal_year(year).share_passed(as_of) for year in years}
    if len(rows) and any(each.is_cape_cod for each in model.developments):
        shares = observed_years(rows, settings, (), as_of)[0] | shares
    shares = in_months(shares, model, as_of)
    billed_year = model.year or max(shares) + 1
    files = screen.reader.files
    if model.exposures:
        event_types = screen.rows["event_type"].unique().tolist()
        stored = from_database(model, "exposures")
        exposures = exposures_by_line(Reader(files), stored, units, lines, event_types)
    else:
        exposures = unit_years(screen.rows["unit"].unique(), model, units, [*shares, billed_year])
    volumes = Volumes(exposures, billed_year, lines, files)
    expected = {}
    for each in development:
        own = rows[lines.are_developed_as(each.line, rows)]
        sizes, _ = volumes.of(own, shares, each.line)
        rate = expected_rate(
            model,
            each,
            as_of,
            reported={int(str(y)): x for y, x in own.groupby("year")["value"].sum().items()},
            volume={year: share * sizes[year] for year, share in shares.items()},
        )
        if rate is not None:
            expected[each.line.name] = {year: rate * sizes[year] for year in years}
    return expected
