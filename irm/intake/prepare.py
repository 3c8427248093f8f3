"""The register and the exposures, prepared as a `History` with an `Account` of every row."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import Alert, InputError, Problems
from irm.base.text import counted, listing
from irm.intake import events, lookups
from irm.intake.account import Account
from irm.intake.dates import fiscal_years, stamp
from irm.intake.development import Pattern, pattern
from irm.intake.exposures import read_exposures
from irm.intake.history import EVERY_TYPE, History
from irm.intake.labels import Labels
from irm.intake.register import read_register
from irm.intake.table import Reader
from irm.intake.window import observed_years
from irm.model import Model
from irm.model.data import Losses

UNCLASSIFIED = "Unclassified"


def prepare(reader: Reader, model: Model, units: Labels, kinds: Labels) -> tuple[History, Account]:
    keys = model.losses
    assert keys is not None
    problems, exposures = Problems(), None
    with problems.gather():
        sieve = events.Sieve(read_register(reader, keys), reader.warnings)
        events.screen(sieve, keys)
        sieve.require_rows()
        _classify(sieve, keys, units, kinds)
    with problems.gather():
        exposures = read_exposures(reader, model, units, kinds) if model.exposures else None
    problems.raise_any()

    _value(sieve, reader, model, keys)
    events.join_payments(sieve, keys)
    sieve.require_rows()
    observed = _observe(sieve, model, keys, exposures)
    year = model.year or max(observed) + 1
    measured = exposures is not None
    if exposures is None:
        exposures = _unit_years(sieve, model, units, [*observed, year])
    _require_exposure(sieve, model, exposures, observed, measured)
    trend = lookups.trend_factors(reader, model, list(observed), year)
    thresholds = _thresholds(model, keys, units, sorted(set(exposures["unit"])), list(observed))
    _apply_thresholds(sieve, keys, thresholds)
    patterns, age = _develop(sieve, reader, model, max(observed))
    sieve.adjust("Trend", sieve.rows["value"] * sieve.rows["year"].map(trend))

    past = exposures[exposures["year"].isin(observed.keys())].assign(billed=False)
    if model.trend and model.trend.exposures:
        past["exposure"] *= past["year"].map(trend)
    billed = _billed_exposures(exposures, year, reader, model).assign(billed=True)
    history = History(
        _losses(sieve.rows),
        pd.concat([past, billed], ignore_index=True),
        thresholds * pd.Series(trend),
        observed,
        {each: 1 / patterns["counts"].to_ultimate(age - each) for each in observed},
        trend,
        year,
        measured,
    )
    if left := sorted(set(past["unit"]) - set(history.units)):
        reader.warnings.append(
            f"Not billed, having no exposure in the year used for {year}: {listing(left)}. Their "
            "history still informs the rates."
        )
    return history, _account(sieve, history, patterns)


def actual_losses(
    reader: Reader, model: Model, units: Labels, kinds: Labels, year: int
) -> pd.DataFrame:
    """One year's losses as they stand, not trended or developed: unit, event_type, amount, event.

    Losses of several units or event types under one event id have the same `event`.
    """
    keys = model.losses
    assert keys is not None
    sieve = events.Sieve(read_register(reader, keys), reader.warnings)
    events.screen(sieve, keys)
    _classify(sieve, keys, units, kinds)
    _value(sieve, reader, model, keys)
    dated = sieve.rows.index[sieve.rows["year"] == year]
    events.join_payments(sieve, keys)
    if len(late := sieve.rows[sieve.rows.index.isin(dated) & (sieve.rows["year"] != year)]):
        reader.warnings.append(
            Alert(
                f"{sieve.register.place(late)}: dated in {year}, "
                "but not reimbursed, being payments "
                f"of {late['value'].sum():,.2f} on earlier years' losses. To allow for them, use "
                "billing.adjustments."
            )
        )
    rows = sieve.rows[sieve.rows["year"] == year].drop_duplicates("event")
    event = "row " + rows["event"].astype(str)
    if "event_id" in rows:
        event = event.where(rows["event_id"].fillna("") == "", "id " + rows["event_id"].astype(str))
    return rows[["unit", "event_type"]].assign(amount=rows["total"], event=event)


def _classify(sieve: events.Sieve, keys: Losses, units: Labels, kinds: Labels) -> None:
    rows = sieve.rows
    if (blank := rows["event_type"] == "").any():
        sieve.warnings.append(
            f"{sieve.register.place(rows[blank])}: no event type, so counted as {UNCLASSIFIED!r}."
        )
    types = np.where(blank, UNCLASSIFIED, rows["event_type"].to_numpy(dtype=object))
    sieve.rows = rows.assign(
        unit=pd.Series(units.adopt(rows["unit"].to_numpy(dtype=object)), rows.index, object),
        event_type=pd.Series(kinds.adopt(types), rows.index, object),
        year=fiscal_years(rows["stamp"].to_numpy(), keys.fiscal_year_start),
        value=rows["amount"],
    )


def _value(sieve: events.Sieve, reader: Reader, model: Model, keys: Losses) -> None:
    """Put every row in the model's currency and units."""
    if keys.recoveries == "deduct":
        if "recovery" not in sieve.rows:
            raise InputError(
                f"{model.place('losses', 'recoveries')}: there is no column of recoveries to "
                "deduct. Name it with losses.columns.recovery."
            )
        recovered = sieve.rows["recovery"].fillna(0.0) * math.copysign(1, keys.multiplier)
        sieve.adjust("Recoveries", sieve.rows["value"] - recovered)
    elif "recoveries" not in keys.model_fields_set and (
        ignored := float(np.nansum(sieve.rows.get("recovery", 0.0)))
    ):
        sieve.warnings.append(
            f"Losses are taken gross: recoveries of {ignored:,.2f} were not deducted. "
            "Set losses.recoveries to 'deduct' or 'ignore'."
        )
    sieve.adjust("Multiplier", sieve.rows["value"] * keys.multiplier)
    rates: Floats = np.ones(len(sieve.rows))
    if "currency" in sieve.rows:
        rates = lookups.exchange_rates(reader, model, sieve.rows, sieve.register.sources[0])
    elif model.currencies:
        raise InputError(
            f"{model.place('currencies')}: the register has no currency column for these rates to "
            "act on. Name it with losses.columns.currency."
        )
    sieve.adjust("Currency conversion", sieve.rows["value"] * rates)
    terms = [column for column in ("threshold", "limit") if column in sieve.rows]
    sieve.rows = sieve.rows.assign(**sieve.rows[terms].mul(rates * abs(keys.multiplier), axis=0))


def _observe(
    sieve: events.Sieve, model: Model, keys: Losses, exposures: pd.DataFrame | None
) -> dict[int, float]:
    listed = set() if exposures is None else {int(year) for year in exposures["year"].unique()}
    exposed = [year for year in listed if year < (model.year or max(listed))]
    observed = observed_years(sieve.rows, keys, exposed, sieve.warnings)
    outside = ~sieve.rows["year"].isin(observed.keys())
    if keys.period:
        stamps = sieve.rows["stamp"]  # a bare year or month counts if any of it is inside
        latest = stamps + 99 * (stamps % 100 == 0) + 9900 * (stamps % 10_000 == 0)
        outside |= (latest < stamp(keys.period[0])) | (stamps > stamp(keys.period[1]))
    sieve.set_aside(outside, "Outside the observed years")
    sieve.require_rows()
    return observed


def _unit_years(sieve: events.Sieve, model: Model, units: Labels, years: list[int]) -> pd.DataFrame:
    """With no table of exposures, a unit counts as 1 in each year of its life."""
    stated = {units.name(unit) for unit, _ in model.stated}
    lives = dict.fromkeys(sieve.rows["unit"].unique(), (0, 9999))
    for unit in model.units:
        if (name := units.name(unit.name)) in lives or (unit.first_year and name not in stated):
            lives[name] = unit.first_year or 0, unit.last_year or 9999
    pairs = [(u, y) for u, (a, b) in sorted(lives.items()) for y in set(years) if a <= y <= b]
    return pd.DataFrame(pairs, columns=["unit", "year"]).assign(event_type=EVERY_TYPE, exposure=1.0)


def _require_exposure(
    sieve: events.Sieve,
    model: Model,
    exposures: pd.DataFrame,
    observed: Mapping[int, float],
    measured: bool,
) -> None:
    rows, problems, place = sieve.rows, Problems(), model.place("exposures")
    typed = set(exposures["event_type"])
    base = rows["event_type"].where(rows["event_type"].isin(typed), EVERY_TYPE)
    if EVERY_TYPE not in typed and (unmeasured := sorted(set(rows["event_type"]) - typed)):
        raise InputError(
            f"{place}: nothing measures {listing(map(repr, unmeasured))}. Add exposures for them, "
            "or name their base in exposures.bases."
        )
    if measured:
        pairs = set(zip(exposures["event_type"], exposures["unit"]))
        lacking = {unit: kind for kind, unit in set(zip(base, rows["unit"])) - pairs}
        for unit in sorted(lacking)[:20]:
            of = f" for {lacking[unit]!r}" if unit in set(exposures["unit"]) else ""
            problems.add(
                f"{place}: {unit!r} has losses "
                f"({sieve.register.place(rows[rows['unit'] == unit], 3)}) "
                f"but no exposure{of}. Add its exposures, or map it to a unit that has them."
            )
        if len(lacking) > 20:
            problems.add(f"{place}: {len(lacking) - 20:,} more units have losses but no exposure.")
        if years := sorted(observed.keys() - set(exposures["year"])):
            problems.add(
                f"{place}: there are no exposures for {listing(years)}. Add them, or narrow "
                "losses.years."
            )
        problems.raise_any()
    present = pd.MultiIndex.from_frame(exposures[["event_type", "unit", "year"]])
    found = pd.MultiIndex.from_arrays([base, rows["unit"], rows["year"]]).isin(present)
    remedy = "Add the exposure if the unit existed then."
    sieve.set_aside(pd.Series(~found, rows.index), "No exposure in that year", remedy)
    sieve.require_rows()


def _thresholds(
    model: Model, keys: Losses, labels: Labels, units: list[str], years: list[int]
) -> pd.DataFrame:
    table, problems = pd.DataFrame(keys.threshold, index=units, columns=years), Problems()
    for number, rule in enumerate(keys.thresholds):
        with problems.gather(model.place("losses", "thresholds", number, "unit")):
            first, last = rule.years or (0, 9999)
            named = [labels.find(unit, units) for unit in rule.unit] or units
            table.loc[named, [year for year in years if first <= year <= last]] = rule.amount
    problems.raise_any()
    return table


def _apply_thresholds(sieve: events.Sieve, keys: Losses, thresholds: pd.DataFrame) -> None:
    rows = sieve.rows
    places = thresholds.index.get_indexer(pd.Index(rows["unit"]))
    general = thresholds.to_numpy()[places, thresholds.columns.get_indexer(pd.Index(rows["year"]))]
    own = rows["threshold"].groupby(rows["event"]).transform("max") if "threshold" in rows else 0.0
    limit = rows["limit"].groupby(rows["event"]).transform("max") if "limit" in rows else np.nan
    reached = np.fmin(np.where(limit == 0, np.nan, limit), keys.limit or np.inf)
    sieve.rows = rows.assign(threshold=np.fmax(general, own), censored=rows["total"] >= reached)
    below = sieve.rows["total"] < sieve.rows["threshold"] * (1 - 1e-12)
    sieve.set_aside(below, "Below the recording threshold")
    sieve.require_rows()


def _develop(
    sieve: events.Sieve, reader: Reader, model: Model, latest: int
) -> tuple[dict[str, Pattern], int]:
    keys = model.development
    if keys is None:
        return {"counts": Pattern()}, latest
    amounts = pattern(reader, keys.factors, keys.triangle, "development.triangle")
    counts = pattern(reader, keys.count_factors, keys.count_triangle, "development.count_triangle")
    latest = keys.as_of or latest
    if amounts.factors:
        ages = latest - sieve.rows["year"]
        factors = ages.map({age: amounts.to_ultimate(age) for age in ages.unique()})
        sieve.adjust(
            "Development", sieve.rows["value"] * factors.where(events.open_events(sieve), 1)
        )
    return {"amounts": amounts, "counts": counts}, latest


def _billed_exposures(
    exposures: pd.DataFrame, year: int, reader: Reader, model: Model
) -> pd.DataFrame:
    """The billed year's rows of each base, or else its latest."""
    parts, used = list[pd.DataFrame](), set()
    for _, rows in exposures.groupby("event_type"):
        years = set(rows["year"])
        chosen = max((each for each in years if each <= year), default=min(years))
        part = rows[rows["year"] == chosen]
        if model.trend and model.trend.exposures:
            factor = lookups.trend_factors(reader, model, [chosen], year)[chosen]
            part = part.assign(exposure=part["exposure"] * factor)
        parts.append(part)
        used.add(int(chosen))
    if used != {year}:
        reader.warnings.append(
            f"There are no exposures for {year}, so the latest are used: those of "
            f"{listing(sorted(used - {year}))}."
        )
    return pd.concat(parts)


def _losses(rows: pd.DataFrame) -> pd.DataFrame:
    """One row an event, in an order that does not depend on the file's."""
    described = [column for column in ("cause", "consequence") if column in rows]
    columns = ["event_type", "unit", "year", "value", "threshold", "censored", "total", *described]
    losses = rows[columns]
    if not rows["event"].is_unique:
        rows = rows.sort_values("value", ascending=False)
        rules = dict.fromkeys(columns, "first") | {"value": "sum"}
        losses = rows.groupby("event", sort=False).agg(rules)
    # A threshold moves with its loss, through development and trend alike.
    moved = losses["threshold"] * (losses["value"] / losses["total"]).round(12)
    losses = losses.assign(threshold=np.minimum(moved, losses["value"])).drop(columns="total")
    order = ["event_type", "unit", "year", "amount", "threshold"]
    return losses.rename(columns={"value": "amount"}).sort_values(order, ignore_index=True)


def _account(sieve: events.Sieve, history: History, patterns: Mapping[str, Pattern]) -> Account:
    register, rows = sieve.register, sieve.rows
    repeats = sieve.group("Repeats an earlier row", rows[rows["repeat"]])
    if repeats.rows:
        sieve.warnings.append(
            f"Repeats of an earlier row: {counted(len(repeats.rows), 'row')} kept, worth "
            f"{repeats.amount:,.2f} ({register.place(rows[rows['repeat']], 5)}). "
            "Remove any that are double entries."
        )
    return Account(
        len(register.rows),
        math.fsum(register.rows["amount"].dropna()),
        tuple(sieve.groups),
        len(rows),
        math.fsum(rows["amount"]),
        tuple((title, math.fsum(rows[column])) for title, column in sieve.adjustments),
        len(history.losses),
        math.fsum(history.losses["amount"]),
        repeats,
        register.other_rows,
        register.totals,
        register.columns,
        {name: each for name, each in patterns.items() if each.factors},
    )
