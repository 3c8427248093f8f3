"""Small tables that adjust or rename: mappings, exchange rates, indices, last year's bills."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import label_key, listing
from irm.intake import roles
from irm.intake.dates import dates
from irm.intake.layout import disagreements, separate
from irm.intake.numbers import complete, numbers
from irm.intake.table import Reader, Role, Table
from irm.model import Model
from irm.model.data import TableFile


def _data(
    reader: Reader, keys: TableFile, section: str, wanted: Mapping[str, Role], key: str, value: str
) -> tuple[Table, dict[str, int], Floats]:
    """A table's data rows, its columns by role, and the positive numbers under `value`."""
    table = reader.table(keys, section, wanted)
    found = {role: columns[0] for role, columns in table.find(wanted).items()}
    layout = separate(table, [found[key]], [found[value]])
    values = complete(layout.data, found[value], reader.warnings)
    mark = numbers(layout.data, found[value], []).mark
    reader.warnings += disagreements(layout.reconcile(found[value], values, mark))
    if value != "bill" and (bad := np.flatnonzero(values <= 0)).size:
        raise InputError(f"{layout.data.at(bad)}: the {value} must be above zero.")
    return layout.data, found, values


def _years(table: Table, column: int) -> list[int]:
    years = dates(table, column).stamps // 10_000
    if (blank := np.flatnonzero(years == 0)).size:
        raise InputError(f"{table.at(blank)}: the year is blank. Fill it in.")
    return [int(year) for year in years]


def _refuse_conflicts(table: Table, keys: Sequence[object], values: Sequence[object]) -> None:
    first: dict[object, int] = {}
    for position, key in enumerate(keys):
        if values[first.setdefault(key, position)] != values[position]:
            raise InputError(
                f"{table.at([first[key], position])}: these say different things about the same "
                "item. Keep one."
            )


def read_mapping(
    reader: Reader, keys: TableFile | None, section: str
) -> tuple[dict[str, str], dict[str, str]]:
    """New names by old name, and divisions by new name. Unless headed, the first two columns."""
    if keys is None:
        return {}, {}
    table = reader.table(keys, section, roles.MAPPING)
    found = {role: columns[0] for role, columns in table.find(roles.MAPPING).items()}
    if found.keys() == {"to", "division"} and sum(map(bool, table.headers)) == 2:
        found["from"] = found["to"]
    elif not found.keys() >= {"from", "to"}:
        free = [n for n, h in enumerate(table.headers) if h and n != found.get("division")]
        if len(free) != 2:
            raise InputError(f"{table.place}: needs two columns, headed 'from' and 'to'.")
        found |= {"from": free[0], "to": free[1]}
    table = table.only((table.text(found["from"]) != "") & (table.text(found["to"]) != ""))
    old, new = table.text(found["from"]), table.text(found["to"])
    _refuse_conflicts(table, [label_key(name) for name in old], [label_key(name) for name in new])
    divisions = table.text(found["division"]) if "division" in found else ()
    return dict(zip(old, new)), {name: part for name, part in zip(new, divisions) if part}


def exchange_rates(reader: Reader, model: Model, rows: pd.DataFrame, source: str) -> Floats:
    """The rate for each row, by its currency and year."""
    own, rates = model.currency.upper(), {}
    if keys := model.currencies:
        rates = {(code.upper(), 0): rate for code, rate in keys.rates.items()}
        if keys.table:
            table, at, values = _data(
                reader, keys.table, "currencies.table", roles.RATES, "currency", "rate"
            )
            years = _years(table, at["year"]) if "year" in at else [0] * len(table)
            pairs = [(code.upper(), year) for code, year in zip(table.text(at["currency"]), years)]
            _refuse_conflicts(table, pairs, values.tolist())
            rates |= dict(zip(pairs, values))
    codes = rows["currency"].map(str.upper)
    if not (own or rates) and len(set(codes) - {""}) <= 1:
        return np.ones(len(rows))
    if (codes == "").any() and len(set(codes) - {own, ""}):
        reader.warnings.append(f"{source}: rows with no currency are taken to be in the model's.")
    place, needed = pd.factorize(pd.Series(list(zip(codes, rows["year"])), dtype=object))
    found = [
        1.0 if code in (own, "") else rates.get((code, year), rates.get((code, 0), np.nan))
        for code, year in needed
    ]
    known = {code for code, _ in rates}
    if lacking := sorted(
        {f"{c} in {y}" if c in known else c for (c, y), r in zip(needed, found) if np.isnan(r)}
    ):
        raise InputError(
            f"{source}: there is no exchange rate for {listing(lacking)}. Add it under "
            "[currencies], or set currency if it is the model's own."
        )
    return np.asarray(np.array(found)[place])


def trend_factors(reader: Reader, model: Model, years: Sequence[int], to: int) -> dict[int, float]:
    """What an amount of each year is multiplied by, to be in the money of the year `to`."""
    if model.trend is None:
        return dict.fromkeys(years, 1.0)
    rate, index = model.trend.rate, {to: 1.0}
    if model.trend.index:
        table, at, values = _data(
            reader, model.trend.index, "trend.index", roles.INDEX, "year", "index"
        )
        listed = _years(table, at["year"])
        _refuse_conflicts(table, listed, values.tolist())
        index = dict(zip(listed, values))
        lacking = sorted({*years, to} - index.keys())
        if lacking and (rate is None or not index):
            raise InputError(
                f"{table.place}: the index has no value for {listing(lacking)}. Add it, or set "
                "trend.rate to carry the index on."
            )

    def level(year: int) -> float:
        nearest = min(index, key=lambda known: (abs(known - year), known))
        return index[nearest] * (1 + (rate or 0)) ** (year - nearest)

    return {year: level(to) / level(year) for year in years}


def read_bills(reader: Reader, keys: TableFile) -> list[tuple[str, float]]:
    table, at, values = _data(reader, keys, "billing.previous", roles.BILLS, "unit", "bill")
    units = table.text(at["unit"])
    if (blank := np.flatnonzero(units == "")).size:
        raise InputError(f"{table.at(blank)}: the unit is blank. Fill it in.")
    return list(zip(units, values.tolist()))
