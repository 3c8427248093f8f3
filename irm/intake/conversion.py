"""A register's rows in the model's terms: its names, years, currency and units."""

import math

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import RecordedDates
from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.notices import Notice
from irm.intake import events, lookups
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.data import Losses

UNCLASSIFIED = "Unclassified"


def classify(sieve: events.RowScreen, settings: Losses, units: Labels, event_types: Labels) -> None:
    """Give every row the name of its unit and event type, its year, and a working value."""
    rows = sieve.rows
    blank = rows["event_type"] == ""
    if blank.any():
        untyped = rows[blank]
        sieve.reader.note(
            Notice(
                code="event_type_blank",
                text=f"{sieve.register.place(untyped)}: no event type, so counted as "
                f"{UNCLASSIFIED!r}.",
                subject=sieve.register.subject(untyped),
                amount=sieve.at_stake(untyped),
            )
        )
    types = np.where(blank, UNCLASSIFIED, rows["event_type"].to_numpy(dtype=object))
    sieve.rows = rows.assign(
        unit=pd.Series(units.adopt(rows["unit"].to_numpy(dtype=object)), rows.index, object),
        event_type=pd.Series(event_types.adopt(types), rows.index, object),
        year=RecordedDates(rows["occurred"]).fiscal_year(settings.fiscal_year_start),
        value=rows["amount"],
    )


def convert(sieve: events.RowScreen, model: Model, settings: Losses) -> None:
    """Put every row's value, threshold and limit in the model's currency and units.

    Adds two columns that development and trend leave alone: booked, which is the value at this
    point, and booked_net, which is net of recoveries even where the value is gross.
    """
    net = sieve.rows["value"]
    if "recovery" in sieve.rows:
        # Recoveries are read without a sign, and so take the one that losses are booked with.
        net = net - sieve.rows["recovery"].fillna(0.0) * math.copysign(1, settings.multiplier)
    if settings.recoveries == "deduct":
        if "recovery" not in sieve.rows:
            raise InputError(
                f"{model.place('losses', 'recoveries')}: there is no column of recoveries to "
                "deduct. Name it with losses.columns.recovery."
            )
        sieve.adjust("Recoveries", net)
    elif "recoveries" not in settings.model_fields_set:
        sieve.reader.note(*_ignored_recoveries(sieve))
    sieve.adjust("Multiplier", sieve.rows["value"] * settings.multiplier)
    rates = _exchange_rates(sieve, model)
    sieve.adjust("Currency conversion", sieve.rows["value"] * rates)
    sieve.rows = sieve.rows.assign(value=_without_dust(sieve.rows["value"], model.money))

    terms = [column for column in ("threshold", "limit") if column in sieve.rows]
    sieve.rows = sieve.rows.assign(
        **sieve.rows[terms].mul(rates * abs(settings.multiplier), axis=0),
        booked=sieve.rows["value"],
        booked_net=net * settings.multiplier * rates,
    )


def _without_dust(values: "pd.Series[float]", money: Money) -> "pd.Series[float]":
    """Less than the minor unit is zero, unless the register is kept in such small figures."""
    sizes = values.abs()
    return values.mask(sizes < min(float(money.minor_unit), 1e-3 * sizes.mean()), 0.0)


def _ignored_recoveries(sieve: events.RowScreen) -> list[Notice]:
    ignored = float(np.nansum(sieve.rows.get("recovery", 0.0)))
    if not ignored:
        return []
    notice = Notice(
        code="recoveries_ignored",
        text=f"Losses are taken gross: recoveries of {ignored:,.2f} were not deducted. Set "
        "losses.recoveries to 'deduct' or 'ignore'.",
        subject="losses.recoveries",
        amount=sieve.register.in_money(ignored),
    )
    return [notice]


def _exchange_rates(sieve: events.RowScreen, model: Model) -> Floats:
    if "currency" in sieve.rows:
        return lookups.exchange_rates(sieve.reader, model, sieve.rows, sieve.register.sources[0])
    if model.currencies:
        raise InputError(
            f"{model.place('currencies')}: the register has no currency column for these rates to "
            "act on. Name it with losses.columns.currency."
        )
    return np.ones(len(sieve.rows))
