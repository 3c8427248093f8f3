"""The register and the exposures, prepared as a `History`, with an account of every row."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import RecordedDates
from irm.base.errors import InputError, Problem, Problems
from irm.base.notices import Notice, Question
from irm.base.period import Period
from irm.base.text import counted, listing
from irm.history import splits
from irm.history.account import RegisterAccount, list_claims
from irm.history.awaited import still_awaited
from irm.history.claims import Claims, read_claims
from irm.history.dating import drawn_up_by
from irm.history.exceptions import apply_exceptions
from irm.history.external import read_external
from irm.history.history import History, Levelling
from irm.history.lines import Lines
from irm.history.patterns import DevelopedLine, develop, patterns_of
from irm.history.thin_years import thin_years
from irm.history.unexposed import require_exposure
from irm.history.volumes import Volumes, billed_exposures, exposures_by_line, trended, unit_years
from irm.history.window import in_months, observed_years, valuation_date, young_empty_year
from irm.intake import events, lookups
from irm.intake.conversion import classify, convert
from irm.intake.events import RowScreen
from irm.intake.exposures import EVERY_TYPE
from irm.intake.labels import Labels
from irm.intake.register import Register
from irm.intake.repeats import possible_double_entries
from irm.intake.survey.columns import AMOUNT, DATE
from irm.model import Model
from irm.model.data import Losses
from irm.tables.reader import Reader


def prepare(
    reader: Reader, model: Model, units: Labels, lines: Lines, without: Collection[int] = ()
) -> tuple[History, RegisterAccount]:
    """Screen, convert, develop and trend the losses, and match them with the exposures.

    `without` are the numbers of events to leave out, as an exception would.
    """
    settings = model.losses
    assert settings is not None
    problems = Problems()
    exposures = None
    event_types = []
    with problems.gather():
        claims = read_claims(reader, model, for_rating=True)
        reader.note(*still_awaited(claims, model))
        screen = RowScreen(_register(claims, model, settings), reader)
        events.set_aside_non_losses(screen, model)
        screen.require_rows()
        classify(screen, settings, units, lines.event_types)
        event_types = list(screen.rows["event_type"].unique())
    with problems.gather(key="exposures.file"):
        if model.exposures:
            exposures = exposures_by_line(reader, model, units, lines, event_types)
    problems.raise_any()

    if (period := claims.part_year_period(settings)) and not (settings.years or settings.period):
        settings = settings.model_copy(update={"period": period})
        model = model.model_copy(update={"losses": settings})
    with _after_questions(reader, "losses.columns.currency", AMOUNT):
        convert(screen, model, settings)
    with _after_questions(reader, DATE):
        events.join_payments(screen, settings)
    screen.require_rows()
    facts = ["claim", "event_id", "unit", "year", "occurred", "booked"]
    recorded = screen.rows.reindex(columns=facts, fill_value="")
    screen.rows = splits.share_losses(screen.rows, model.splits, units)
    if exposures is not None:
        exposures = splits.share_exposures(exposures, model.splits, units)
    stated_date = settings.as_of or claims.as_of
    with _after_questions(reader, DATE):
        observed, young = _observe(screen, model, settings, exposures, stated_date)
    as_recorded = dict(observed)
    observed |= young
    billed_year = model.year or max(observed) + 1
    measured = exposures is not None
    if exposures is None:
        exposures = unit_years(screen.rows["unit"].unique(), model, units, [*observed, billed_year])
    # Only now, so that a claim which is left out takes no unit or year with it.
    in_window = screen.rows
    exceptions = apply_exceptions(screen, model, without)
    require_exposure(screen, model, units, exposures, observed)

    exposed_units = sorted(set(exposures["unit"]))
    thresholds = _thresholds(model, settings, units, exposed_units, list(observed))
    _apply_thresholds(screen, settings, thresholds)

    past = exposures[exposures["year"].isin(observed.keys())].assign(billed=False)
    billed = billed_exposures(exposures, billed_year, reader).assign(billed=True)
    sizes = trended(pd.concat([past, billed], ignore_index=True), billed_year, lines, reader)
    as_of = valuation_date(claims, model, observed, screen.rows)
    if model.developments:
        observed = in_months(observed, model, as_of)
    volumes = Volumes(exposures, billed_year, lines, reader.files)
    patterns = patterns_of(reader, model, lines, claims, as_of)
    developed = develop(screen, model, patterns, as_of, observed=observed, volumes=volumes)
    trend = lines.trend_factors(reader, screen.rows, billed_year)
    screen.adjust("Trend", screen.rows["value"] * trend)

    def levelling(event_type: str) -> Levelling:
        line = lines.of(event_type)
        return Levelling(
            reported=developed[lines.developing(event_type).name].reported,
            trend=lookups.trend_factors(
                reader, line.trend, list(observed), billed_year, line.key("trend")
            ),
        )

    with_own = [name for name in event_types if lines.of(name) is not lines.programme]
    history = History(
        losses=_losses(screen.rows),
        exposures=sizes,
        thresholds=thresholds,
        observed=observed,
        observed_as_recorded=as_recorded,
        levelling={name: levelling(name) for name in (EVERY_TYPE, *sorted(with_own))},
        year=billed_year,
        measured=measured,
        last_exposures=_last_exposures(exposures, billed_year, reader) if measured else None,
    )
    if model.external:
        history = replace(history, external=read_external(reader, model, history, lines))
    reader.note(*_unbilled_units(history))
    account = _account(screen, history, developed, as_of)
    listed = list_claims(in_window, screen.register.sources, history.losses, exceptions)
    return history, replace(account, exceptions=exceptions, recorded=recorded, claims=listed)


@contextmanager
def _after_questions(reader: Reader, *keys: str) -> Iterator[None]:
    """A wrong column may be the cause of a stop, so any question about these `keys` comes first."""
    try:
        yield
    except InputError as error:
        asked = (each for each in reader.notices if isinstance(each, Question))
        first = {
            each: key
            for each in asked
            for key in keys
            if any(key in answer.keys for answer in each.answers)
        }
        problems = [*(Problem(each.text, key) for each, key in first.items()), *error.problems]
        raise InputError(*problems, questions=[*first, *error.questions]) from None


def _last_exposures(
    exposures: pd.DataFrame, billed_year: int, reader: Reader
) -> pd.DataFrame | None:
    earlier = exposures[exposures["year"] < billed_year]
    quiet = Reader(reader.files)
    return billed_exposures(earlier, billed_year - 1, quiet) if len(earlier) else None


def _register(claims: Claims, model: Model, settings: Losses) -> Register:
    register = claims.for_rating(settings.as_of)
    if register is None or (register.rows.empty and len(register.superseded)):
        raise InputError(
            model.problem(
                "losses.as_of",
                f"every valuation of the losses is later than "
                f"{settings.as_of}. Give a later date, or none.",
            )
        )
    return register


def _unbilled_units(history: History) -> Iterator[Notice]:
    if unbilled := sorted(set(history.exposures["unit"]) - set(history.units)):
        yield Notice(
            code="units_not_billed",
            text=f"Not billed, having no exposure in the year used for {history.year}: "
            f"{listing(unbilled)}. Their history still informs the rates.",
            subject=unbilled[0] if len(unbilled) == 1 else "exposures",
        )


def _observe(
    screen: RowScreen,
    model: Model,
    settings: Losses,
    exposures: pd.DataFrame | None,
    as_of: date | None,
) -> tuple[dict[int, float], dict[int, float]]:
    """Set aside the rows outside the observed years, and give the share covered of each year.

    Apart from those is any year that has just begun, and that only development counts.
    """
    listed = set() if exposures is None else {int(year) for year in exposures["year"].unique()}
    exposed = [year for year in listed if year < (model.year or max(listed))]
    if as_of:
        is_later = RecordedDates(screen.rows["occurred"]).is_after(as_of)
        remedy = f"Check their dates, or the register's, which is {as_of}."
        screen.set_aside(pd.Series(is_later, screen.rows.index), "After the valuation date", remedy)
        screen.require_rows()
    screen.reader.note(*drawn_up_by(screen.rows, screen.register, settings))
    observed, notices = observed_years(screen.rows, settings, exposed, as_of)
    young = {}
    if as_of and not (settings.years or settings.period):
        young = young_empty_year(observed, model, exposed, as_of)
    years = observed | young
    notices += thin_years(screen.rows[screen.rows["year"].isin(years.keys())], years, model)
    screen.reader.note(*notices)
    outside = ~screen.rows["year"].isin(years.keys())
    if settings.period:
        occurred = RecordedDates(screen.rows["occurred"])
        outside |= ~occurred.overlaps(Period.inclusive(*settings.period))
    screen.set_aside(outside, "Outside the observed years")
    screen.require_rows()
    return observed, young


def _thresholds(
    model: Model, settings: Losses, labels: Labels, units: list[str], years: list[int]
) -> pd.DataFrame:
    """The recording threshold by unit (rows) and year (columns), before trend."""
    problems = Problems()
    for number, rule in enumerate(settings.thresholds):
        key = "losses", "thresholds", number, "unit"
        with problems.gather(model.place(*key), key):
            for unit in rule.unit:
                labels.find(unit, units)
    problems.raise_any()
    table = [[settings.threshold_for(unit, year, labels.name) for year in years] for unit in units]
    return pd.DataFrame(table, index=units, columns=years, dtype=float)


def _apply_thresholds(screen: RowScreen, settings: Losses, thresholds: pd.DataFrame) -> None:
    """Give each row its threshold, mark it censored at a limit, and set it aside if too small."""
    rows = screen.rows
    unit_positions = thresholds.index.get_indexer(pd.Index(rows["unit"]))
    year_positions = thresholds.columns.get_indexer(pd.Index(rows["year"]))
    threshold = thresholds.to_numpy()[unit_positions, year_positions]
    if "threshold" in rows:
        threshold = np.fmax(threshold, rows["threshold"].groupby(rows["event"]).transform("max"))
    limit: Floats | float = settings.limit or np.inf
    if "limit" in rows:
        own_limit = rows["limit"].groupby(rows["event"]).transform("max")
        limit = np.fmin(np.where(own_limit == 0, np.nan, own_limit), limit)
    screen.rows = rows.assign(threshold=threshold, censored=rows["total"] >= limit)
    below = screen.rows["total"] < screen.rows["threshold"] * (1 - 1e-12)
    screen.set_aside(below, "Below the recording threshold")
    screen.require_rows()


def _losses(rows: pd.DataFrame) -> pd.DataFrame:
    """One row an event, in an order that does not depend on the file's."""
    described = [column for column in ("cause", "consequence") if column in rows]
    columns = ["event_type", "unit", "year", "value", "threshold", "censored", "total"]
    columns += ["booked_net", "event", *described]
    losses = rows[columns]
    if not rows["event"].is_unique:
        # An event takes its cause and consequence from its largest payment.
        rows = rows.sort_values("value", ascending=False)
        rules = dict.fromkeys(columns, "first") | {"value": "sum", "booked_net": "sum"}
        losses = rows.groupby(rows["event"].to_numpy(), sort=False).agg(rules)
    # A threshold moves with its loss, through development and trend alike.
    moved = losses["threshold"] * (losses["value"] / losses["total"]).round(12)
    losses = losses.assign(threshold=np.minimum(moved, losses["value"]))
    order = ["event_type", "unit", "year", "amount", "threshold"]
    losses = losses.rename(columns={"value": "amount", "total": "booked"})
    return losses.sort_values(order, ignore_index=True)


def _account(
    screen: RowScreen, history: History, developed: Mapping[str, DevelopedLine], as_of: date
) -> RegisterAccount:
    register = screen.register
    rows = screen.rows
    repeated = rows[possible_double_entries(rows)]
    repeats = screen.group("Repeats an earlier row", repeated)
    if repeats.rows:
        text = (
            f"Repeats of an earlier row: {counted(len(repeated), 'row')} kept, worth "
            f"{repeats.amount:,.2f} ({register.place(repeated, 5)}). Remove any that are "
            "double entries."
        )
        screen.note(repeated, "repeated_rows", text)
    named = {
        f"{line} {kind}".strip(): getattr(each.patterns, kind)
        for line, each in developed.items()
        for kind in ("amounts", "counts")
    }
    parts = (register.rows, register.filtered, register.superseded)
    read = pd.concat([part["amount"] for part in parts if len(part)])
    return RegisterAccount(
        rows_read=len(read),
        amount_read=math.fsum(read.dropna().tolist()),
        set_aside=tuple(screen.groups),
        rows_used=len(rows),
        amount_used=math.fsum(rows["amount"].tolist()),
        adjustments=tuple((title, math.fsum(rows[column])) for title, column in screen.adjustments),
        events=len(history.losses),
        amount_fitted=math.fsum(history.losses["amount"].tolist()),
        repeats=repeats,
        other_rows=register.other_rows,
        totals=register.totals,
        columns=register.columns,
        money=register.money,
        as_of=as_of,
        case_reserves=float(rows["case_reserve"].sum()),
        development={name: each.by_year() for name, each in named.items() if each.develops},
        ibnr_by_line={line: each.ibnr for line, each in developed.items()},
    )
