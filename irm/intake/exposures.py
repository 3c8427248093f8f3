"""Exposures, in long form or with years across."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.errors import Alert, InputError, Problems
from irm.base.text import label_key, listing, suggestion
from irm.intake import roles
from irm.intake.dates import dates, fiscal_years, year_in
from irm.intake.history import EVERY_TYPE, indicator
from irm.intake.labels import Labels
from irm.intake.layout import Layout, disagreements, separate
from irm.intake.numbers import numbers
from irm.intake.register import given_columns, labels
from irm.intake.table import Reader, Table
from irm.model import Model
from irm.model.data import Exposures
from irm.model.risk import ALL

_DEFAULT_BASE = ""


def read_exposures(reader: Reader, model: Model, units: Labels, kinds: Labels) -> pd.DataFrame:
    """Columns event_type, unit, year, exposure, and the rating indicators. Zeros are left out."""
    keys = model.exposures
    assert keys is not None
    given = given_columns(keys.columns)
    named = [header for headers in given.values() for header in headers]
    problems, frames = Problems(), []
    for table in reader.tables(keys, "exposures", roles.EXPOSURES, named):
        with problems.gather():
            frames.append(exposure_rows(table, model, reader.warnings))
    problems.raise_any()
    rows = pd.concat(frames, ignore_index=True)
    rows["unit"] = units.adopt(rows["unit"].to_numpy(dtype=object))
    typed = rows["event_type"] != EVERY_TYPE
    rows.loc[typed, "event_type"] = kinds.adopt(
        rows.loc[typed, "event_type"].to_numpy(dtype=object)
    )
    rows = _apply_bases(rows[rows["exposure"] > 0], model, kinds)
    if rows.empty:
        raise InputError(f"{model.place('exposures')}: the table holds no exposure above zero.")
    reader.warnings += _likely_totals(rows)
    rows = rows.drop(columns=["base", "row"]).assign(
        exposure=rows["exposure"] * abs(keys.multiplier)
    )
    return rows.sort_values(list(rows.columns), ignore_index=True)


def _likely_totals(rows: pd.DataFrame) -> list[str]:
    table = rows.pivot_table("exposure", ["event_type", "year"], "unit", "sum", fill_value=0)
    halves = table.sum(axis=1) / 2
    return [
        Alert(
            f"The exposure of {unit!r} is the sum of all the others'. "
            "If it is a total and not a unit, call it 'Total'."
        )
        for unit in table.columns[
            np.flatnonzero(np.isclose(table.T, halves, rtol=1e-4).all(axis=1))
        ]
        if table.shape[1] > 2
    ]


def exposure_rows(table: Table, model: Model, warnings: list[str]) -> pd.DataFrame:
    keys = model.exposures
    assert keys is not None
    given = given_columns(keys.columns)
    across = {n: year for n, header in enumerate(table.headers) if (year := year_in(header))}
    by_column = {
        header: table.named(header, "exposures.bases")
        for header in keys.bases.values()
        if label_key(header) in map(label_key, table.headers)
    }
    if by_column and "amount" not in given:
        plain = [h for h in table.headers if label_key(h) in ("exposure", "amount")]
        given["amount"] = plain[:1]
    found = table.find(roles.EXPOSURES, given)
    if across and "year" not in found:
        measures = [(column, _DEFAULT_BASE, year) for column, year in across.items()]
        first = table.headers[0]
        if (
            "unit" not in found
            and "unit" not in given
            and not year_in(first)
            and [0] not in found.values()
        ):
            found["unit"] = [0]
    else:
        measures = [(column, base, 0) for base, column in by_column.items()]
        measures += [(column, _DEFAULT_BASE, 0) for column in found.get("amount", ())]
        if lacking := ["year"] * ("year" not in found) + ["amount"] * (not measures):
            headers = listing((repr(h) for h in table.headers if h), 20)
            raise InputError(
                *(
                    f"{table.place}: no column holds {roles.EXPOSURES[role].description}; the "
                    f"headers are {headers}. Name it with exposures.columns.{role}."
                    for role in lacking
                )
            )
    filled = [found[role][0] for role in ("unit", "year") if role in found]
    layout = separate(table, filled, [column for column, _, _ in measures])
    common, problems, frames = _descriptions(layout, found, model), Problems(), []
    for column, base, year in measures:
        with problems.gather():
            frame = common.assign(exposure=_amounts(layout, column, bool(year), warnings))
            frames.append(
                frame.assign(**({"year": year} if year else {}), **({"base": base} if base else {}))
            )
    problems.raise_any()
    return pd.concat(frames, ignore_index=True)


def _descriptions(layout: Layout, found: Mapping[str, Sequence[int]], model: Model) -> pd.DataFrame:
    table, problems = layout.data, Problems()
    frame = pd.DataFrame({"row": table.rows, "year": 0})
    for role, otherwise in (("unit", ALL), ("event_type", EVERY_TYPE), ("base", _DEFAULT_BASE)):
        texts = labels(layout, found[role][0]) if role in found else otherwise
        frame[role] = pd.Series(texts, frame.index, object)
    with problems.gather():
        if "year" in found:
            month = model.losses.fiscal_year_start if model.losses else 1
            frame["year"] = fiscal_years(dates(table, found["year"][0]).stamps, month)
    for number, rating in enumerate(model.fit.rating):
        with problems.gather():
            column = table.named(rating.column, f"fit.rating[{number + 1}].column")
            values = table.text(column)
            if (blank := np.flatnonzero(values == "")).size:
                raise InputError(f"{table.at(blank)}: {rating.column!r} is blank. Fill it in.")
            levels = numbers(table, column, []).values if rating.numeric else values
            frame[indicator(rating.column)] = levels
    problems.raise_any()
    for role, empty in (("unit", ""), ("year", 0)):
        if role in found and (blank := np.flatnonzero(frame[role] == empty)).size:
            problems.add(f"{table.at(blank)}: the {role} is blank. Fill it in or remove the row.")
    problems.raise_any()
    return frame


def _amounts(layout: Layout, column: int, may_be_blank: bool, warnings: list[str]) -> pd.Series:
    table = layout.data
    values, mark, _ = numbers(table, column, warnings)
    header = table.headers[column]
    if (negative := np.flatnonzero(values < 0)).size:
        raise InputError(f"{table.at(negative)}: the exposure {header!r} is negative. Correct it.")
    if not may_be_blank and (blank := np.flatnonzero(np.isnan(values))).size:
        warnings.append(f"{table.at(blank)}: {header!r} is blank, and counts as no exposure.")
    warnings += disagreements(layout.reconcile(column, values, mark))
    return pd.Series(np.nan_to_num(values))


def _apply_bases(rows: pd.DataFrame, model: Model, kinds: Labels) -> pd.DataFrame:
    """Give each event type the rows of its base. Different bases are never added together."""
    keys: Exposures | None = model.exposures
    assert keys is not None
    bases, parts = rows["base"].map(label_key), []
    names = sorted(set(rows["base"]) - {_DEFAULT_BASE})
    for event_type, base in keys.bases.items():
        if not (wanted := bases == label_key(base)).any():
            hint = suggestion(base, names) if names else "Name a column of the table."
            place = model.place("exposures", "bases", event_type)
            raise InputError(f"{place}: the table has no exposure base {base!r}. {hint}")
        parts.append(rows[wanted].assign(event_type=kinds.name(event_type)))
    rest = rows[~bases.isin([label_key(base) for base in keys.bases.values()])]
    mixed = rest["base"].map(label_key).groupby(rest["event_type"]).nunique() > 1
    if mixed.any() and not keys.bases:
        raise InputError(
            f"{model.place('exposures')}: the table mixes the bases {listing(names)}. Say which "
            f'measures each event type, as in bases = {{ "Internal fraud" = "{names[0]}" }}.'
        )
    return pd.concat([*parts, rest[~rest["event_type"].map(mixed).astype(bool)]], ignore_index=True)
