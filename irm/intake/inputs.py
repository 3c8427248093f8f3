"""Everything that a model names, read and checked, with all its problems reported together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from irm.base.arrays import Floats
from irm.base.errors import Problems
from irm.base.files import Files, decode
from irm.base.text import listing, natural_order, suggestion
from irm.base.values import Value
from irm.distributions import Empirical
from irm.intake import lookups, ready
from irm.intake.account import Account
from irm.intake.extracts import from_database
from irm.intake.history import EVERY_TYPE, History
from irm.intake.labels import Labels, look_alikes
from irm.intake.names import check_references, resolve
from irm.intake.prepare import prepare
from irm.intake.proposals import with_proposals
from irm.intake.sheets import is_workbook
from irm.intake.table import Reader
from irm.model import Model
from irm.outcomes import Outcomes

Stated = TypeVar("Stated", bound=Value)


@dataclass(frozen=True, eq=False)
class Inputs:
    model: Model
    """With every name as the data spell it, and every file of losses or proposals read in."""
    files: Files
    units: tuple[str, ...]
    divisions: Mapping[str, str]
    history: History | None
    account: Account | None
    outcomes: Outcomes | None
    matrix: tuple[str, list[str], Floats] | None
    previous_bills: Mapping[str, float] | None
    labels: tuple[Labels, Labels]

    @property
    def year(self) -> int | None:
        return self.history.year if self.history else self.model.year

    @property
    def exposures(self) -> dict[str, float]:
        """Each unit's size in the billed year, where it has a single measure."""
        found = {}
        if self.history and self.history.measured:
            rows = self.history.exposures[self.history.exposures["billed"]]
            rows = rows[rows["event_type"] == EVERY_TYPE]
            found = {str(u): float(x) for u, x in rows.groupby("unit")["exposure"].sum().items()}
        return found | {u.name: u.exposure for u in self.model.units if u.exposure is not None}


def read_inputs(model: Model, files: Files, warnings: list[str]) -> Inputs:
    problems, reader, model = Problems(), Reader(files, warnings), from_database(model)
    warnings += _guessed_encoding(model)
    history = account = outcomes = matrix = previous = None
    units, kinds, divisions = labels_of(model, reader)
    with problems.gather():
        if model.losses:
            history, account = prepare(reader, model, units, kinds)
        elif model.outcomes:
            outcomes = ready.read_outcomes(reader, model.outcomes, units)
    with problems.gather():
        model = _with_stated(model, reader, units, kinds)
    with problems.gather():
        model = with_proposals(reader, model)
    with problems.gather():
        if model.dependence.matrix:
            matrix = ready.read_matrix(reader, model.dependence.matrix)
    with problems.gather():
        if model.billing.previous:
            previous = dict[str, float]()
            for label, bill in lookups.read_bills(reader, model.billing.previous):
                previous[units.name(label)] = previous.get(units.name(label), 0.0) + bill
    problems.raise_any()

    stated = model.stated
    struck = [loss for shock in model.shocks for loss in shock.losses]
    names = {unit for unit, _ in stated} | set(history.units if history else ())
    declared = {unit.name for unit in model.units}
    # A shock may bring in a unit that [[units]] declares; any other new name is taken as a slip.
    names |= {
        units.name(s.unit)
        for s in struck
        if units.name(s.unit) in declared or not (stated or history)
    }
    billed = outcomes.units if outcomes else tuple(sorted(names, key=natural_order))
    types = {kind for _, kind in stated} | {kinds.name(each.event_type) for each in struck}
    types |= set(history.event_types if history else ())
    former = set(history.exposures["unit"] if history else ())
    for number, unit in enumerate(model.units):
        if unit.name not in former and unit.name not in billed:
            problems.add(
                f"{model.place('units', number, 'name')}: {unit.name!r} has no losses, exposure or "
                f"cells. {suggestion(unit.name, billed)} For a new unit, give it exposures."
            )
    model = resolve(
        model, {"unit": (units, billed), "event_type": (kinds, sorted(types))}, problems
    )
    divisions = {units.name(name): division for name, division in divisions.items()}
    divisions |= {unit.name: unit.division for unit in model.units if unit.division}
    divisions = {unit: divisions[unit] for unit in billed if unit in divisions}
    check_references(model, sorted(set(divisions.values())), problems)
    if not billed:
        problems.add(f"{model.place('year')}: no unit exists in the billed year. Check the units.")
    problems.raise_any()
    warnings += units.idle() + kinds.idle()
    warnings += look_alikes(billed, "unit", "mappings.units")
    warnings += look_alikes(sorted(types), "event type", "mappings.event_types")
    if previous and (gone := sorted(previous.keys() - set(billed))):
        warnings.append(f"Billed last year but not this: {listing(gone)}. If renamed, map them.")
    return Inputs(
        model,
        files,
        billed,
        divisions,
        history,
        account,
        outcomes,
        matrix,
        previous,
        (units, kinds),
    )


def _guessed_encoding(model: Model) -> list[str]:
    name, content = model.origin.name, model.origin.known.get(model.origin.name, b"")
    page = None if is_workbook(content) else decode(content, name)[1]
    return [f"{name} was read as {page}. If names look wrong, save it as UTF-8."] * bool(page)


def labels_of(model: Model, reader: Reader) -> tuple[Labels, Labels, dict[str, str]]:
    keys, problems = model.mappings, Problems()
    with problems.gather():
        units, divisions = lookups.read_mapping(reader, keys.units_file, "mappings.units_file")
    with problems.gather():
        kinds, _ = lookups.read_mapping(reader, keys.event_types_file, "mappings.event_types_file")
    problems.raise_any()
    return (
        Labels("unit", units | keys.units, (unit.name for unit in model.units)),
        Labels("event type", kinds | keys.event_types),
        divisions,
    )


def _with_stated(model: Model, reader: Reader, units: Labels, kinds: Labels) -> Model:
    """Name the stated cells and scenarios as the data do, and read the files of their losses."""
    problems, seen = Problems(), set()

    def loaded(item: Stated) -> Stated:
        severity = getattr(item, "severity", None)
        with problems.gather():
            if isinstance(severity, Empirical) and severity.file:
                return item.model_copy(update={"severity": ready.read_empirical(reader, severity)})
        return item

    update: dict[str, Any] = {"cells": (), "scenarios": ()}
    for key in update:
        for number, item in enumerate(getattr(model, key)):
            pair = units.name(item.unit), kinds.name(item.event_type)
            if pair in seen:
                problems.add(
                    f"{model.place(key, number)}: {pair[0]} / {pair[1]} is stated twice. Give each "
                    "its own event_type."
                )
            seen.add(pair)
            update[key] += (
                loaded(item).model_copy(update={"unit": pair[0], "event_type": pair[1]}),
            )
    update["shocks"] = tuple(
        shock.model_copy(update={"losses": tuple(map(loaded, shock.losses))})
        for shock in model.shocks
    )
    problems.raise_any()
    return model.model_copy(update=update)
