"""Small tables that adjust or rename: mappings, exchange rates, indices, last year's bills."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError, Problem, Problems, keyed
from irm.base.notices import Answer, Notice, Question
from irm.base.text import label_key, listing
from irm.intake import roles
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.data import TableFile, Trend
from irm.tables.dates import read_years
from irm.tables.headers import Role
from irm.tables.layout import disagreements, separate
from irm.tables.numbers import complete
from irm.tables.reader import Reader
from irm.tables.table import InputTable

_EVERY_YEAR = 0
_MOST_CURRENCIES = 40  # with more, the column is unlikely to hold currencies


def _read_lookup(
    reader: Reader, settings: TableFile, section: str, wanted: Mapping[str, Role]
) -> tuple[InputTable, dict[str, int], Floats]:
    """A table's data rows, its columns by role, and its values. Only a bill may be 0 or less.

    Of the `wanted` roles, the first is the key and the second is the value.
    """
    key_role, value_role, *_ = wanted
    table = reader.table(settings, section, wanted)
    found = {role: columns[0] for role, columns in table.find(wanted).items()}
    layout = separate(table, [found[key_role]], [found[value_role]])
    parsed = complete(layout.data, found[value_role])
    totals = layout.reconcile(found[value_role], parsed.values, parsed.mark)
    is_money = value_role == "bill"
    doubts = layout.possible_totals() if is_money else ()
    reader.note(*parsed.notices, *layout.taken_as_totals(), *doubts)
    reader.note(*disagreements(totals, subject=table.place, to_money=1.0 if is_money else None))
    if not is_money:
        layout.data.refuse(parsed.values <= 0, f"the {value_role} must be above zero.")
    return layout.data, found, parsed.values


def _years(table: InputTable, column: int) -> list[int]:
    years = read_years(table, column)
    table.refuse(years == 0, "the year is blank. Fill it in.")
    return list(map(int, years))


def _refuse_conflicts(table: InputTable, items: Sequence[object], values: Sequence[object]) -> None:
    first: dict[object, int] = {}
    for position, item in enumerate(items):
        if values[first.setdefault(item, position)] != values[position]:
            raise InputError(
                f"{table.at([first[item], position])}: these say different things about the same "
                "item. Keep one."
            )


def read_mapping(
    reader: Reader, settings: TableFile | None, section: str
) -> tuple[dict[str, str], dict[str, str]]:
    """New names by old name, and divisions by new name. Unless headed, the first two columns."""
    if settings is None:
        return {}, {}
    table = reader.table(settings, section, roles.MAPPING)
    found = {role: columns[0] for role, columns in table.find(roles.MAPPING).items()}
    headed = [column for column, header in enumerate(table.headers) if header]
    if found.keys() == {"to", "division"} and len(headed) == 2:  # divisions, and no renaming
        found["from"] = found["to"]
    elif "from" not in found or "to" not in found:
        free = [column for column in headed if column != found.get("division")]
        if len(free) != 2:
            raise InputError(f"{table.place}: needs two columns, headed 'from' and 'to'.")
        found["from"], found["to"] = free
    table = table.only((table.text(found["from"]) != "") & (table.text(found["to"]) != ""))
    old = table.text(found["from"])
    new = table.text(found["to"])
    _refuse_conflicts(table, [label_key(name) for name in old], [label_key(name) for name in new])
    divisions = table.text(found["division"]) if "division" in found else ()
    return dict(zip(old, new)), {
        name: division for name, division in zip(new, divisions) if division
    }


def exchange_rates(reader: Reader, model: Model, rows: pd.DataFrame, source: str) -> Floats:
    """What one unit of each row's currency is worth in the model's, shape (rows,).

    `rows` are those of the table `source`, with their currency, year and any value.
    """
    own_currency = model.currency.upper()
    rates = _stated_rates(reader, model)
    codes = rows["currency"].map(str.upper)
    if not (own_currency or rates) and len(set(codes) - {""}) <= 1:
        return np.ones(len(rows))
    blank = codes == ""
    if blank.any() and set(codes) - {own_currency, ""}:
        text = f"{source}: rows with no currency are taken to be in the model's."
        amount = abs(float(rows.loc[blank, "value"].sum())) if "value" in rows else None
        reader.note(Notice(code="currency_blank", text=text, subject=source, amount=amount))

    pair_of_row, pairs = pd.factorize(pd.Series(list(zip(codes, rows["year"])), dtype=object))
    found = []
    lacking: dict[str, list[int]] = {}
    for code, year in pairs:
        rate = rates.get((code, year), rates.get((code, _EVERY_YEAR)))
        found.append(1.0 if code in (own_currency, "") else rate)
        if found[-1] is None:
            lacking.setdefault(code, []).append(year)
    if lacking:
        raise _without_rates(model, source, lacking, rated={code for code, _ in rates})
    return np.asarray(np.array(found)[pair_of_row])


def _without_rates(
    model: Model, source: str, lacking: Mapping[str, list[int]], rated: set[str]
) -> InputError:
    """`lacking` has the years without a rate, by currency. Those `rated` have one in others."""

    def text(*codes: str) -> str:
        gaps = [f"{x} in {listing(sorted(lacking[x]))}" if x in rated else x for x in codes]
        return (
            f"{source}: there is no exchange rate for {listing(gaps)}. Add it under [currencies], "
            f"as rates = {{ {codes[0][:3]} = 1.25 }}, or set currency if it is the model's own."
        )

    codes = sorted(lacking)
    if len(codes) > _MOST_CURRENCIES:
        return InputError(text(*codes), key="currencies.rates")
    unrated = [code for code in codes if code not in rated]
    if model.currency or not unrated:
        return InputError(*(Problem(text(x), ("currencies", "rates", x)) for x in codes))
    answers = tuple(Answer(f"Bill in {code}", {"currency": code}) for code in unrated)
    question = Question(
        code="currency_unstated", text=text(*codes), subject="currency", answers=answers
    )
    return InputError.asking(question, "currency")


@keyed("currencies.table")
def _stated_rates(reader: Reader, model: Model) -> dict[tuple[str, int], float]:
    """By currency code and year. The table's rates override those in the model file."""
    settings = model.currencies
    if not settings:
        return {}
    rates = {(code.upper(), _EVERY_YEAR): rate for code, rate in settings.rates.items()}
    if settings.table:
        table, found, values = _read_lookup(reader, settings.table, "currencies.table", roles.RATES)
        years = _years(table, found["year"]) if "year" in found else [_EVERY_YEAR] * len(table)
        pairs = [(code.upper(), year) for code, year in zip(table.text(found["currency"]), years)]
        _refuse_conflicts(table, pairs, values.tolist())
        rates |= dict(zip(pairs, values))
    return rates


def trend_factors(
    reader: Reader, trend: Trend | None, years: Sequence[int], to: int, key: str
) -> dict[int, float]:
    """What an amount of each year is multiplied by, to be in the money of the year `to`.

    `key` is where the trend is stated.
    """
    if trend is None:
        return dict.fromkeys(years, 1.0)
    rate = trend.rate
    index = {to: 1.0}
    if trend.index:
        section = f"{key}.index"
        with keyed(section):
            table, columns, values = _read_lookup(reader, trend.index, section, roles.INDEX)
            listed = _years(table, columns["year"])
            _refuse_conflicts(table, listed, values.tolist())
        index = dict(zip(listed, values))
        lacking = sorted({*years, to} - index.keys())
        if lacking and (rate is None or not index):
            raise InputError(
                f"{table.place}: the index has no value for {listing(lacking)}. Add it, or set "
                "trend.rate to carry the index on.",
                key=section,
            )

    def level(year: int) -> float:
        nearest = min(index, key=lambda known: (abs(known - year), known))
        return index[nearest] * (1 + (rate or 0)) ** (year - nearest)

    return {year: level(to) / level(year) for year in years}


@keyed("billing.previous")
def read_bills(reader: Reader, settings: TableFile) -> list[tuple[str, str, float]]:
    """Last year's bills, as the unit, any line of coverage and the amount on each row."""
    table, columns, bills = _read_lookup(reader, settings, "billing.previous", roles.BILLS)
    units = table.text(columns["unit"])
    table.refuse(units == "", "the unit is blank. Fill it in.")
    lines = table.text(columns["coverage"]) if "coverage" in columns else [""] * len(units)
    return list(zip(units, lines, bills.tolist()))


def labels_of(model: Model, reader: Reader) -> tuple[Labels, Labels, dict[str, str]]:
    """The labels of units and of event types, and the divisions in the units' file of mappings."""
    mappings = model.mappings
    problems = Problems()
    with problems.gather(key="mappings.units_file"):
        units, divisions = read_mapping(reader, mappings.units_file, "mappings.units_file")
    with problems.gather(key="mappings.event_types_file"):
        event_types, _ = read_mapping(
            reader, mappings.event_types_file, "mappings.event_types_file"
        )
    problems.raise_any()
    return (
        Labels("unit", units | mappings.units, names=(unit.name for unit in model.units)),
        Labels("event type", event_types | mappings.event_types),
        divisions,
    )
