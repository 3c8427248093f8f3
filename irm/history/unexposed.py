"""Losses that no exposure measures, and the questions that would match the two tables."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import pandas as pd

from irm.base.errors import InputError, Problem, Problems
from irm.base.notices import Answer, Question
from irm.base.text import listing
from irm.intake.events import RowScreen
from irm.intake.exposures import EVERY_TYPE, exposure_tables
from irm.intake.labels import MAPPINGS, Labels, likely_spellings, merging
from irm.model import Model
from irm.model.risk import ALL
from irm.tables.reader import Reader
from irm.tables.table import as_text

_FILE = "exposures.file"
_UNIT_COLUMN = "exposures.columns.unit"
_MOST_UNITS_LISTED = 20
_MOST_PARTNERS = 3
_NEARLY_ALL = 0.9


def require_exposure(
    screen: RowScreen, model: Model, units: Labels, exposures: pd.DataFrame, years: Collection[int]
) -> None:
    """Refuse a unit, event type or year with no exposure, and set aside the odd row with none."""
    rows = screen.rows
    exposed_types = set(exposures["event_type"])
    unmeasured = sorted(set(rows["event_type"]) - exposed_types)
    if unmeasured and EVERY_TYPE not in exposed_types:
        idle = sorted(exposed_types - set(rows["event_type"]))
        slip = f" No loss is of {listing(map(repr, idle))}, which has a base." if idle else ""
        raise InputError.at(
            "exposures.bases",
            f"nothing measures {listing(map(repr, unmeasured))}.{slip} Add exposures for them, or "
            "name their base: in their line's exposure, in exposures.bases, or for all the rest "
            "in exposures.columns.amount.",
            model.place("exposures"),
        )
    exposure_type = rows["event_type"].where(rows["event_type"].isin(exposed_types), EVERY_TYPE)
    if model.exposures:
        problems = Problems()
        with problems.gather():
            _require_units(screen, model, units, set(exposures["unit"]))
        with problems.gather(model.place("exposures"), _FILE):
            _require_bases(screen, exposures, exposure_type)
        if lacking := sorted(set(years) - set(exposures["year"])):
            remedy = "Add them, or narrow losses.years."
            reason = f"there are no exposures for {listing(lacking)}. {remedy}"
            problems.add(Problem.at(_FILE, reason, model.place("exposures")))
        problems.raise_any()
    present = pd.MultiIndex.from_frame(exposures[["event_type", "unit", "year"]])
    found = pd.MultiIndex.from_arrays([exposure_type, rows["unit"], rows["year"]]).isin(present)
    remedy = "Add the exposure if the unit existed then."
    screen.set_aside(pd.Series(~found, rows.index), "No exposure in that year", remedy)
    screen.require_rows()


def _require_bases(
    screen: RowScreen, exposures: pd.DataFrame, exposure_type: "pd.Series[str]"
) -> None:
    """Refuse a unit that has exposures, and none under the `exposure_type` of one of its losses."""
    rows = screen.rows
    exposed = set(exposures["unit"])
    needed = set(zip(exposure_type, rows["unit"]))
    present = set(zip(exposures["event_type"], exposures["unit"]))
    lacking = {unit: name for name, unit in sorted(needed - present) if unit in exposed}
    problems = Problems()
    for unit in sorted(lacking)[:_MOST_UNITS_LISTED]:
        unmeasured = (rows["unit"] == unit) & (exposure_type == lacking[unit])
        problems.add(
            f"{unit!r} has losses ({screen.register.place(rows[unmeasured], 3)}) but no exposure "
            f"for {lacking[unit]!r}. Add its exposures, or map it to a unit that has them."
        )
    if (more := len(lacking) - _MOST_UNITS_LISTED) > 0:
        problems.add(f"{more:,} more units have losses but no exposure.")
    problems.raise_any()


def _require_units(screen: RowScreen, model: Model, units: Labels, exposed: set[str]) -> None:
    """Give one problem for all the units that the exposures lack, keyed to its likeliest cause."""
    rows = screen.rows
    with_losses = set(rows["unit"])
    absent = sorted(with_losses - exposed)
    if not absent:
        return
    share = len(absent) / len(with_losses)
    partners = _partners(absent, exposed & with_losses, exposed - with_losses)
    columns = _columns_holding(screen.reader, model, units, with_losses) if share > 0.5 else []
    are_respelt = 2 * len(partners) >= min(len(absent), _MOST_UNITS_LISTED)

    where = screen.register.place(rows[rows["unit"].isin(absent)], 3)
    reason = (
        f"{absent[0]!r} has losses ({where}) but no exposure. Add its exposures, or map it to a "
        "unit that has them."
    )
    if len(absent) > 1:
        reason = (
            f"{listing(map(repr, absent), _MOST_UNITS_LISTED)} have losses ({where}) but no "
            "exposure. Add their exposures, or map each to a unit that has them."
        )
    key = MAPPINGS["unit"] if partners else _FILE
    answers = _mappings(partners, fixed={unit.name for unit in model.units})
    if with_losses == {ALL}:
        key, answers = "losses.columns.unit", []
        reason += f" If the register has a column of units, name it with {key}."
    elif columns or (share >= _NEARLY_ALL and not are_respelt):
        key = _UNIT_COLUMN
        answers = [Answer(f"The units are in {name!r}", {key: name}) for name in columns]
        found = f"its units are {listing(map(repr, sorted(exposed)), 3)}"
        if exposed == {ALL}:
            found = "no column was taken as its unit"
        reason = (
            f"the table lacks {len(absent):,} of the register's {len(with_losses):,} units, such "
            f"as {absent[0]!r}, and {found}. Name the column of units with {key}."
        )
    problem = Problem.at(key, reason, model.place("exposures"))
    question = Question(
        code="units_without_exposure", text=str(problem), subject=key, answers=tuple(answers)
    )
    raise InputError(problem, questions=[question] if answers else [])


def _partners(absent: Sequence[str], used: set[str], unused: set[str]) -> dict[str, list[str]]:
    """For the register's names that have any, the exposures' names that may be the same unit.

    If only a few names of each table are left over, they may be partners however unlike they are.
    """
    spare = sorted(unused - {ALL})
    otherwise = spare if len(absent) <= len(spare) <= _MOST_PARTNERS else []
    found = {
        name: likely_spellings(name, sorted(used), spare)[:_MOST_PARTNERS] or otherwise
        for name in absent[:_MOST_UNITS_LISTED]
    }
    return {name: others for name, others in found.items() if others}


def _mappings(partners: Mapping[str, Sequence[str]], fixed: Collection[str]) -> list[Answer]:
    """An answer for each pair; and first, one for all the names that have just one partner."""

    def answer(name: str, partner: str) -> Answer:
        keeps_own_name = name in fixed and partner not in fixed
        old, new = (partner, name) if keeps_own_name else (name, partner)
        return merging("unit", [old], new)

    answers = [answer(name, other) for name, others in partners.items() for other in others]
    sole = {others[0]: name for name, others in partners.items() if len(others) == 1}
    if len(sole) > 1:
        pairs = [answer(name, partner) for partner, name in sole.items()]
        key = MAPPINGS["unit"]
        mapping = {old: new for each in pairs for old, new in each.keys[key].items()}
        text = listing((f"{old!r} into {new!r}" for old, new in mapping.items()), len(mapping))
        answers.insert(0, Answer(f"Merge {text}", {key: mapping}))
    return answers


def _columns_holding(
    reader: Reader, model: Model, units: Labels, names: Iterable[str]
) -> list[str]:
    """The columns of the exposures that hold most of these units."""
    wanted = set(map(units.key, names))
    held: dict[str, set[str]] = {}
    for table in exposure_tables(Reader(reader.files), model):
        for column, header in enumerate(table.names):
            _, cells = table.codes(column)
            held.setdefault(header, set()).update(units.key(as_text(cell)) for cell in cells)
    return [header for header, keys in held.items() if 2 * len(keys & wanted) > len(wanted)]
