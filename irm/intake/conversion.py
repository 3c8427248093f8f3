"""A register's rows in the model's terms: its names, years, currency and units."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import RecordedDates
from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.notices import Notice
from irm.intake import lookups
from irm.intake.events import RowScreen
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.data import Losses

UNCLASSIFIED = "Unclassified"


def classify(screen: RowScreen, settings: Losses, units: Labels, event_types: Labels) -> None:
    """Give every row the name of its unit and event type, its year, and a working value."""
    rows = screen.rows
    blank = rows["event_type"] == ""
    if blank.any():
        place = screen.register.place(rows[blank])
        text = f"{place}: no event type, so counted as {UNCLASSIFIED!r}."
        screen.note(rows[blank], "event_type_blank", text)
    types = np.where(blank, UNCLASSIFIED, rows["event_type"].to_numpy(dtype=object))
    screen.rows = rows.assign(
        unit=pd.Series(units.adopt(rows["unit"].to_numpy(dtype=object)), rows.index, object),
        event_type=pd.Series(event_types.adopt(types), rows.index, object),
        year=RecordedDates(rows["occurred"]).fiscal_year(settings.fiscal_year_start),
        value=rows["amount"],
    )


def convert(screen: RowScreen, model: Model, settings: Losses) -> None:
    """Put every row's value, threshold and limit in the model's currency and units.

    Adds three columns that development and trend leave alone: booked, which is the value at this
    point; booked_net, which is net of recoveries even where the value is gross; and case_reserve,
    the part of the value that is not yet paid, or NaN for a row with one amount.
    """
    net = screen.rows["value"]
    if "recovery" in screen.rows:
        # Recoveries are read without a sign, and so take the one that losses are booked with.
        net = net - screen.rows["recovery"].fillna(0.0) * math.copysign(1, settings.multiplier)
    if settings.recoveries == "deduct":
        if "recovery" not in screen.rows:
            raise InputError(
                model.problem(
                    "losses.recoveries",
                    "there is no column of recoveries to "
                    "deduct. Name it with losses.columns.recovery.",
                )
            )
        screen.adjust("Recoveries", net)
    elif "recoveries" not in settings.model_fields_set:
        screen.reader.note(*_ignored_recoveries(screen))
    screen.adjust("Multiplier", screen.rows["value"] * settings.multiplier)
    rates = _exchange_rates(screen, model)
    screen.adjust("Currency conversion", screen.rows["value"] * rates)
    screen.rows = screen.rows.assign(value=_without_residue(screen.rows["value"], model.money))

    unpaid = screen.rows["amount"] - screen.rows.get("paid", np.nan)
    terms = [column for column in ("threshold", "limit") if column in screen.rows]
    screen.rows = screen.rows.assign(
        **screen.rows[terms].mul(rates * abs(settings.multiplier), axis=0),
        booked=screen.rows["value"],
        booked_net=net * settings.multiplier * rates,
        case_reserve=unpaid * settings.multiplier * rates,
    )


def _without_residue(values: "pd.Series[float]", money: Money) -> "pd.Series[float]":
    """Less than the minor unit is zero, unless the register is kept in such small figures."""
    sizes = values.abs()
    return values.mask(sizes < min(float(money.minor_unit), 1e-3 * sizes.mean()), 0.0)


def _ignored_recoveries(screen: RowScreen) -> Iterator[Notice]:
    if ignored := float(np.nansum(screen.rows.get("recovery", 0.0))):
        yield Notice(
            code="recoveries_ignored",
            text=f"Losses are taken gross: recoveries of {ignored:,.2f} were not deducted. Set "
            "losses.recoveries to 'deduct' or 'ignore'.",
            subject="losses.recoveries",
            amount=screen.register.in_money(ignored),
        )


def _exchange_rates(screen: RowScreen, model: Model) -> Floats:
    if "currency" in screen.rows:
        return lookups.exchange_rates(screen.reader, model, screen.rows, screen.register.sources[0])
    if model.currencies and not model.has_other_uses_for_rates:
        raise InputError(
            model.problem(
                "currencies",
                "the register has no currency column for these rates to "
                "act on. Name it with losses.columns.currency; or, if they are for the exposures, "
                "name exposures.columns.currency.",
            )
        )
    return np.ones(len(screen.rows))
