"""Triangles built from the register itself: from its dated payments, or from successive runs."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from irm.base.dates import BLANK, RecordedDates
from irm.base.errors import InputError
from irm.history.triangles import Triangle
from irm.intake import events
from irm.intake.conversion import convert
from irm.intake.extracts import from_database
from irm.intake.register import read_register
from irm.model import Model
from irm.model.data import Development
from irm.tables.table import Reader


def own_triangles(reader: Reader, model: Model, settings: Development) -> tuple[Triangle, Triangle]:
    """Build the triangles of amounts and of counts from the register's own history."""
    if settings.loss_runs:
        key = "development.loss_runs"
        runs = {year: _run(reader, model, file) for year, file in settings.loss_runs.items()}
    else:
        key = "development.from_payments"
        payments = _payments(reader, from_database(model))
        if (payments["paid"] <= payments["year"]).all():
            raise InputError(
                f"{model.place('development', 'from_payments')}: no payment is later than the year "
                "of its loss. Name development.payment_date, or losses.columns.event_id."
            )
        latest = settings.as_of or int(payments["paid"].max())
        years = range(int(payments["year"].min()), latest + 1)
        runs = {year: payments[payments["paid"] <= year] for year in years}
    amounts = {year: rows.groupby("year")["value"].sum() for year, rows in runs.items()}
    counts = {year: rows.groupby("year")["event"].nunique() for year, rows in runs.items()}
    return _triangle(key, amounts), _triangle(key, counts)


def _run(reader: Reader, model: Model, file: str) -> pd.DataFrame:
    assert model.losses is not None
    losses = model.losses.model_copy(update={"file": (file,), "database": False})
    return _payments(reader, model.model_copy(update={"losses": losses}))


def _payments(reader: Reader, model: Model) -> pd.DataFrame:
    """With the year of the loss, and the year `paid`. The register's own notices are said once."""
    settings = model.losses
    assert settings is not None
    quiet = Reader(reader.files)
    register = read_register(quiet, model)
    rows = register.rows
    occurred = rows["occurred"]
    paid = rows["paid"].where(rows["paid"] != BLANK, occurred) if "paid" in rows else occurred
    rows = rows.assign(
        year=RecordedDates(occurred).fiscal_year(settings.fiscal_year_start),
        paid=RecordedDates(paid).fiscal_year(settings.fiscal_year_start),
        value=rows["amount"],
    )
    screen = events.RowScreen(replace(register, rows=rows), quiet)
    events.set_aside_non_losses(screen, settings)
    screen.require_rows()
    convert(screen, model, settings)
    events.join_payments(screen, settings)
    rows = screen.rows[screen.rows["total"] >= settings.threshold]
    return rows[rows["year"] >= settings.years[0]] if settings.years else rows


def _triangle(
    key: str, by_valuation: Mapping[int, "pd.Series[float] | pd.Series[int]"]
) -> Triangle:
    """A year of origin that has left a run is unknown there; one yet to appear is zero."""
    first_seen = pd.DataFrame(dict(by_valuation)).sort_index(axis=1)
    filled = first_seen.where(first_seen.ffill(axis=1).notna(), 0.0)
    cells = {
        (origin, valued - origin): value
        for valued in by_valuation
        for origin, value in zip(filled.index, filled[valued])
        if valued >= origin
    }
    return Triangle(key, pd.Series(cells, dtype=float).unstack())
