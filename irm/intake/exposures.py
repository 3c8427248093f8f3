"""Exposures, in long form or with years across."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import InputError, Problem, Problems
from irm.base.notices import Notice
from irm.base.text import label_key, listing, suggestion
from irm.intake import roles
from irm.intake.labels import Labels
from irm.intake.register import given_columns, labels, named_headers
from irm.model import Model
from irm.model.risk import ALL
from irm.tables.dates import read_years, year_in
from irm.tables.layout import Layout, disagreements, separate
from irm.tables.numbers import numbers
from irm.tables.reader import Reader
from irm.tables.table import InputTable

EVERY_TYPE = ""
_DEFAULT_BASE = ""
_MOST_MODIFIED = 5.0


def indicator(name: str) -> str:
    """The column of `History.exposures` that holds a rating indicator."""
    return f"indicator {name}"


def measure(name: str) -> str:
    """The column of `History.exposures` that holds another measure of size."""
    return f"measure {name}"


def modifier(name: str) -> str:
    """The column of `History.exposures` that holds a formula's modifier."""
    return f"modifier {name}"


class _ExposureColumn(NamedTuple):
    """A column of exposures, with the base or the year that its header stands for, if any."""

    column: int
    base: str = _DEFAULT_BASE
    year: int | None = None


def exposure_tables(reader: Reader, model: Model) -> list[InputTable]:
    """A table for each file and sheet of the model's [exposures]."""
    settings = model.exposures
    assert settings is not None
    return reader.tables(settings, "exposures", roles.EXPOSURES, named_headers(settings.columns))


def read_exposures(
    reader: Reader, model: Model, units: Labels, event_types: Labels, bases: Mapping[str, str]
) -> pd.DataFrame:
    """The exposures with the name of each row's base, not yet converted. Zeros are left out.

    `bases` gives the base of each event type that has its own.
    """
    assert model.exposures is not None
    problems = Problems()
    frames = []
    for table in exposure_tables(reader, model):
        with problems.gather():
            frames.append(exposure_rows(reader, table, model))
    problems.raise_any()

    rows = pd.concat(frames, ignore_index=True)
    rows["unit"] = units.adopt(rows["unit"].to_numpy(dtype=object))
    typed = rows["event_type"] != EVERY_TYPE
    type_labels = rows.loc[typed, "event_type"].to_numpy(dtype=object)
    rows.loc[typed, "event_type"] = event_types.adopt(type_labels)
    rows = _apply_bases(rows[rows["exposure"] > 0], model, event_types, bases)
    if rows.empty:
        raise InputError(
            model.problem(
                "exposures.file",
                "the table holds no exposure above zero.",
                model.place("exposures"),
            )
        )
    rows["base"] = rows["base"].where(rows["base"] != _DEFAULT_BASE, rows["header"])
    reader.note(*_likely_totals(rows))
    scaled = rows["exposure"] * abs(model.exposures.multiplier)
    rows = rows.drop(columns=["header", "row"]).assign(exposure=scaled)
    return rows.sort_values(list(rows.columns), ignore_index=True)


def _likely_totals(rows: pd.DataFrame) -> Iterator[Notice]:
    """An alert about a unit that has half of all the exposure in most years, in all the files."""
    by_unit = rows.pivot_table(
        values="exposure", index=["event_type", "year"], columns="unit", aggfunc="sum", fill_value=0
    )
    if len(by_unit.columns) <= 2:
        return
    is_half = np.isclose(by_unit.T, by_unit.sum(axis=1) / 2, rtol=1e-4)
    for unit in by_unit.columns[np.flatnonzero(is_half.mean(axis=1) > 0.5)]:
        yield Notice(
            code="exposure_looks_like_total",
            text=f"The exposure of {unit!r} is the sum of all the others'. If it is a total and "
            "not a unit, call it 'Total'.",
            severity="alert",
            subject=unit,
        )


def exposure_rows(reader: Reader, table: InputTable, model: Model) -> pd.DataFrame:
    """One table in long form, with labels and amounts as recorded.

    The columns are row, year, unit, event_type, base, any currency, the rating indicators, any
    modifiers and other measures of size, exposure, and the header of its column.
    """
    assert model.exposures is not None
    found, exposure_columns = _find_columns(table, model)
    label_columns = [found[role][0] for role in ("unit", "year") if role in found]
    layout = separate(table, label_columns, [each.column for each in exposure_columns])
    reader.note(*layout.taken_as_totals())
    descriptions = _descriptions(layout, found, model)
    problems = Problems()
    frames = []
    for header, key in model.measures_of_size.items():
        with problems.gather():
            descriptions[measure(header)] = _amounts(reader, layout, table.named(header, key))
    for header, key in model.modifiers.items():
        with problems.gather():
            descriptions[modifier(header)] = _modifiers(reader, layout.data, header, key)
    for column, base, year in exposure_columns:
        with problems.gather():
            amounts = _amounts(reader, layout, column, may_be_blank=year is not None)
            header = "exposure" if year else table.headers[column]
            frame = descriptions.assign(exposure=amounts, header=header)
            if year:
                frame = frame.assign(year=year)
            if base:
                frame = frame.assign(base=base)
            frames.append(frame)
    problems.raise_any()
    return pd.concat(frames, ignore_index=True)


def _find_columns(
    table: InputTable, model: Model
) -> tuple[dict[str, list[int]], list[_ExposureColumn]]:
    """The columns by role, and those that hold exposures: one, one a base, or one a year."""
    assert model.exposures is not None
    given = given_columns(model.exposures.columns)
    has_bases_down = "base" in given or roles.EXPOSURES["base"].matches(table.headers)
    column_of_base = {
        base: table.named(base, key)
        for base, key in model.exposure_bases.items()
        if label_key(base) in map(label_key, table.headers) or not has_bases_down
    }
    if column_of_base and "amount" not in given:
        plain = [header for header in table.headers if label_key(header) in ("exposure", "amount")]
        free = [
            x for column, x in enumerate(table.headers) if column not in column_of_base.values()
        ]
        usual = [free[column] for column in roles.EXPOSURES["amount"].matches(free)]
        serves_other_lines = len(usual) == 1 and not model.exposures.bases
        given["amount"] = plain[:1] or (usual if serves_other_lines else [])
    if "currency" not in given:  # two such headers are no reason to stop
        codes = roles.EXPOSURES["currency"].matches(table.headers)
        given["currency"] = [table.headers[column] for column in codes[:1]]
    found = table.find(roles.EXPOSURES, given)

    header_years = [year_in(header) for header in table.headers]
    if any(header_years) and "year" not in found:
        first_is_free = not header_years[0] and [0] not in found.values()
        if "unit" not in found and "unit" not in given and first_is_free:
            found["unit"] = [0]
        return found, [
            _ExposureColumn(column, year=year) for column, year in enumerate(header_years) if year
        ]

    columns = [_ExposureColumn(column, base=base) for base, column in column_of_base.items()]
    columns += [_ExposureColumn(column) for column in found.get("amount", ())]
    problems = Problems()
    for role, is_found in (("year", "year" in found), ("amount", bool(columns))):
        if not is_found:
            key = f"exposures.columns.{role}"
            problems.add(Problem(f"{table.lacks(roles.EXPOSURES[role])} Name it with {key}.", key))
    problems.raise_any()
    return found, columns


def _descriptions(layout: Layout, found: Mapping[str, Sequence[int]], model: Model) -> pd.DataFrame:
    """What each data row is about: every column of `exposure_rows` but the exposure."""
    table = layout.data
    frame = pd.DataFrame({"row": table.rows, "year": 0})
    defaults = {"unit": ALL, "event_type": EVERY_TYPE, "base": _DEFAULT_BASE}
    for role, default in defaults.items():
        texts = labels(layout, found[role][0]) if role in found else default
        frame[role] = pd.Series(texts, frame.index, object)

    if "currency" in found:
        frame["currency"] = pd.Series(labels(layout, found["currency"][0]), frame.index, object)

    problems = Problems()
    if "year" in found:
        first_month = model.first_month
        with problems.gather():
            frame["year"] = read_years(table, found["year"][0], first_month)
    for number, rating in enumerate(model.fit.rating, 1):
        with problems.gather():
            column = table.named(rating.column, f"fit.rating[{number}].column")
            texts = table.text(column)
            table.refuse(texts == "", f"{rating.column!r} is blank. Fill it in.")
            levels = numbers(table, column).values if rating.numeric else texts
            frame[indicator(rating.column)] = levels
    problems.raise_any()

    for role, empty in (("unit", ""), ("year", 0)):
        blank = np.flatnonzero(frame[role] == empty)
        if role in found and blank.size:
            problems.add(f"{table.at(blank)}: the {role} is blank. Fill it in or remove the row.")
    problems.raise_any()
    return frame


def _amounts(reader: Reader, layout: Layout, column: int, *, may_be_blank: bool = False) -> Floats:
    """A column of exposures, with a blank as zero."""
    table = layout.data
    header = table.headers[column]
    parsed = numbers(table, column)
    table.refuse(parsed.values < 0, f"the exposure {header!r} is negative. Correct it.")
    reader.note(*parsed.notices)
    blank = np.flatnonzero(np.isnan(parsed.values))
    if blank.size and not may_be_blank:
        text = f"{table.at(blank)}: {header!r} is blank, and counts as no exposure."
        reader.note(Notice(code="exposure_blank", text=text, subject=table.place))
    totals = layout.reconcile(column, parsed.values, parsed.mark)
    reader.note(*disagreements(totals, subject=table.place, to_money=None))
    return np.nan_to_num(parsed.values)


def _modifiers(reader: Reader, table: InputTable, header: str, key: str) -> Floats:
    """A column of modifiers, with a blank as 1."""
    values = numbers(table, table.named(header, key), percent=True).noted_in(reader)
    table.refuse(values < 0, f"the modifier {header!r} is negative. Correct it.")
    if (odd := np.flatnonzero((values < 1 / _MOST_MODIFIED) | (values > _MOST_MODIFIED))).size:
        text = (
            f"{table.at(odd)}: the modifier {header!r} is far from 1. It multiplies the unit's "
            "amount, so write 1.05 for 5% more, and leave it blank for no change."
        )
        reader.note(
            Notice(code="modifier_far_from_one", severity="alert", text=text, subject=header)
        )
    return np.nan_to_num(values, nan=1.0)


def _apply_bases(
    rows: pd.DataFrame, model: Model, event_types: Labels, base_of_type: Mapping[str, str]
) -> pd.DataFrame:
    """Give each event type the rows of its base. Different bases are never added together."""
    row_bases = rows["base"].map(label_key)
    names = sorted(set(rows["base"]) - {_DEFAULT_BASE})
    for base, key in model.exposure_bases.items():
        if not (row_bases == label_key(base)).any():
            hint = suggestion(base, names) if names else "Name a column of the table."
            reason = f"the table has no exposure base {base!r}. {hint}"
            raise InputError.at(key, reason, f"{model.place()}: {key}")
    parts = [
        rows[row_bases == label_key(base)].assign(event_type=event_types.name(event_type))
        for event_type, base in base_of_type.items()
    ]

    rest = rows[~row_bases.isin([label_key(base) for base in model.exposure_bases])]
    type_is_mixed = rest["base"].map(label_key).groupby(rest["event_type"]).nunique() > 1
    if type_is_mixed.any() and not base_of_type:
        raise InputError(
            model.problem(
                "exposures.bases",
                f"the table mixes the bases {listing(names)}. Say which "
                f'measures each event type, as in bases = {{ "Internal fraud" = "{names[0]}" }}.',
                model.place("exposures"),
            )
        )
    row_is_mixed = rest["event_type"].map(type_is_mixed).astype(bool)
    return pd.concat([*parts, rest[~row_is_mixed]], ignore_index=True)
