"""Other firms' losses, brought to this firm's size and to the billed year's money."""

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, Integers, Objects
from irm.base.errors import InputError, keyed
from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.history.history import History
from irm.history.lines import Lines
from irm.intake import roles
from irm.intake.labels import Labels
from irm.intake.register import given_columns, named_headers
from irm.model import Model
from irm.model.data import External
from irm.tables.dates import read_years
from irm.tables.layout import disagreements, separate
from irm.tables.numbers import complete
from irm.tables.reader import Reader
from irm.tables.table import InputTable


@keyed("external.file")
def read_external(reader: Reader, model: Model, history: History, lines: Lines) -> pd.DataFrame:
    """Read other firms' losses for `History.external`, scaling each threshold with its loss."""
    settings = model.external
    assert settings is not None
    tables = reader.tables(settings, "external", roles.EXTERNAL, named_headers(settings.columns))
    frames = [_losses(reader, table, model, history, lines) for table in tables]
    losses = pd.concat(frames, ignore_index=True)
    if losses.empty:
        raise InputError(
            model.problem(
                "external.threshold",
                "no loss reaches the threshold under an event type of the "
                "register. Check external.threshold and mappings.event_types.",
                model.place("external"),
            )
        )
    return losses.sort_values(list(losses.columns), ignore_index=True)


def _losses(
    reader: Reader, table: InputTable, model: Model, history: History, lines: Lines
) -> pd.DataFrame:
    settings = model.external
    assert settings is not None
    by_role = table.find(roles.EXTERNAL, given_columns(settings.columns))
    found = {role: columns[0] for role, columns in by_role.items()}
    if "amount" not in found:
        raise InputError(model.problem("external.columns.amount", "name the column."))
    labels = [found[role] for role in ("event_type", "date") if role in found]
    layout = separate(table, labels, [found["amount"]])
    reader.note(*layout.taken_as_totals(), *layout.possible_totals())
    table = layout.data
    amounts = complete(table, found["amount"])
    totals = layout.reconcile(found["amount"], amounts.values, amounts.mark)
    reader.note(*amounts.notices, *disagreements(totals, subject=table.place, to_money=None))

    factors = _size_factors(table, found.get("size"), settings, model.place("external"))
    types = _event_types(table, found.get("event_type"), history, lines.event_types)
    years: Integers = np.zeros(len(table), dtype=int)
    if "date" in found:
        first_month = model.first_month
        years = read_years(table, found["date"], first_month)
        table.refuse(years == 0, "the date is blank. Fill it in.")
        dated = pd.DataFrame({"event_type": types, "year": years})
        factors = factors * lines.trend_factors(reader, dated, history.year)

    is_known = np.isin(types, history.event_types)
    is_large = amounts.values >= settings.threshold
    unknown = listing(map(repr, sorted(set(types[~is_known]))))
    for unused, why in (
        (~is_known, f"the register has no loss of {unknown}. See mappings.event_types"),
        (is_known & ~is_large, "below external.threshold"),
    ):
        if unused.any():
            rows = counted(int(unused.sum()), "external loss", "external losses")
            text = f"{table.at(np.flatnonzero(unused))}: {rows} not used; {why}."
            reader.note(Notice(code="external_losses_unused", text=text, subject=table.place))
    losses = {
        "event_type": types,
        "year": years,
        "amount": amounts.values * factors,
        "threshold": settings.threshold * factors,
    }
    return pd.DataFrame(losses).loc[is_known & is_large]


def _size_factors(table: InputTable, column: int | None, settings: External, place: str) -> Floats:
    if column is None:
        if settings.own_size:
            raise InputError(
                f"{table.place}: no column holds the firms' sizes, to compare with "
                "external.own_size. Name it with external.columns.size.",
                key="external.columns.size",
            )
        return np.ones(len(table))
    if not settings.own_size:
        raise InputError.at(
            "external.own_size",
            f"give own_size, your firm's {table.headers[column]!r}. To leave the losses unscaled, "
            'set columns.size = "".',
            place,
        )
    sizes = complete(table, column).values
    table.refuse(sizes <= 0, "the size must be above zero.")
    return np.asarray((settings.own_size / sizes) ** settings.size_power)


def _event_types(
    table: InputTable, column: int | None, history: History, labels: Labels
) -> Objects:
    if column is not None:
        return np.array([labels.name(text) if text else "" for text in table.text(column)], object)
    if len(history.event_types) > 1:
        raise InputError(
            f"{table.place}: no column holds the event type, and the register has several. Name "
            "it with external.columns.event_type.",
            key="external.columns.event_type",
        )
    return np.full(len(table), history.event_types[0], dtype=object)
