"""Which exposures are money, and those in the model's currency."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import label_key, listing, suggestion
from irm.intake import lookups
from irm.intake.exposures import measure
from irm.model import Model
from irm.tables.headers import PHYSICAL_UNITS
from irm.tables.reader import Reader

_MONEY = r"payroll|wage|salar|revenue|turnover|sales|income|value|\btiv\b|asset|premium|budget"
_COUNTS = rf"vehicle|fleet|head ?count|\bftes?\b|staff|employee|number|\bcount|{PHYSICAL_UNITS}"
_KEY = "exposures.columns.currency"


def looks_like_a_count(header: str) -> bool:
    """Whether a header names things or people, and no money."""
    words = header.casefold().replace("_", " ")
    return bool(re.search(_COUNTS, words)) and not re.search(f"{_MONEY}|cost", words)


def _looks_like_local_money(header: str, model: Model) -> bool:
    words = re.findall(r"[a-z]+", header.casefold())
    return bool(re.search(_MONEY, " ".join(words))) and model.currency.casefold() not in words


def in_models_currency(reader: Reader, model: Model, rows: pd.DataFrame) -> pd.DataFrame:
    """Convert the exposures that are money, and mark them in a column is_money.

    `rows` have a base, and perhaps a currency. Unless the model names the column of currencies,
    only what is plainly money is converted, and the rest is a question.
    """
    assert model.exposures is not None
    bases = sorted(set(rows["base"]))
    headers = list(dict.fromkeys([*bases, *model.measures_of_size]))
    counts = set(map(label_key, model.exposures.counts))
    money = [header for header in headers if label_key(header) not in counts]
    event_types = sorted(filter(None, set(rows["event_type"])))
    counted_types = [name for name in event_types if label_key(name) in counts]
    reader.note(*_unused_counts(model, [*headers, *event_types]))
    rows = rows.assign(is_money=rows["base"].isin(money) & ~rows["event_type"].isin(counted_types))
    if "currency" not in rows:
        return rows
    if model.year and (rows["year"] <= model.year).any():
        rows = rows[rows["year"] <= model.year].copy()  # later years need no rates yet
    rows["currency"] = rows["currency"].fillna("")
    codes = {code.upper() for code in rows["currency"]} - {"", model.currency.upper()}
    if not (codes and money):
        return rows.drop(columns="currency")

    is_named = bool(model.exposures.columns.currency)
    converted = money if is_named else [x for x in money if _looks_like_local_money(x, model)]
    rates = _rates(reader, model, rows, is_named=is_named) if converted else None
    if rates is None:
        converted = []
    else:
        rows["exposure"] *= np.where(rows["is_money"] & rows["base"].isin(converted), rates, 1.0)
        for header in model.measures_of_size:
            rows[measure(header)] *= rates if header in converted else 1.0
    is_mixed = bool(model.currency) or len(codes) > 1
    if is_mixed:
        reader.note(*_questions(money, converted, sorted(codes), is_named=is_named))
    return rows.drop(columns="currency")


def _rates(reader: Reader, model: Model, rows: pd.DataFrame, *, is_named: bool) -> Floats | None:
    """None if a rate is lacking for a column that the model does not name."""
    try:
        return lookups.exchange_rates(reader, model, rows, model.place("exposures"))
    except InputError:
        if is_named:
            raise
        return None


def _unused_counts(model: Model, headers: list[str]) -> Iterator[Notice]:
    assert model.exposures is not None
    for name in model.exposures.counts:
        if label_key(name) not in map(label_key, headers):
            text = f"exposures.counts: no base {name!r} is in use. {suggestion(name, headers)}"
            yield Notice(code="count_unused", text=text, subject="exposures.counts")


def _questions(
    money: list[str], converted: list[str], codes: list[str], *, is_named: bool
) -> Iterator[Notice]:
    if unconverted := [header for header in money if header not in converted]:
        yield Notice(
            code="exposure_currency_unused",
            severity="alert",
            text=f"The exposures have a column of currencies ({listing(codes)}), which is not "
            f"applied to {listing(map(repr, unconverted))}. If that is money, name the column "
            f"with {_KEY} and give the rates under [currencies]. If it counts things, add it to "
            f'exposures.counts. If it is converted already, set {_KEY} = "".',
            subject=_KEY,
        )
    if converted and not is_named:
        yield Notice(
            code="exposures_converted",
            text=f"The exposures' {listing(map(repr, converted))} in {listing(codes)} is converted "
            f'by their column of currencies. If it is converted already, set {_KEY} = "".',
            subject=_KEY,
        )
    for header in filter(looks_like_a_count, converted):
        yield Notice(
            code="count_converted",
            severity="alert",
            text=f"The exposure {header!r} is converted as money is. If it counts things, add it "
            "to exposures.counts.",
            subject="exposures.counts",
        )
