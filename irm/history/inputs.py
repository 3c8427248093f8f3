"""Everything that a model names, read and checked, with all its problems reported together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeVar

from irm.base.arrays import Floats
from irm.base.errors import Problems
from irm.base.files import Files, decode
from irm.base.notices import Notice
from irm.base.text import listing, natural_order, suggestion
from irm.base.values import Value
from irm.distributions import Empirical
from irm.history.account import RegisterAccount
from irm.history.history import History
from irm.history.names import check_references, resolve
from irm.history.prepare import prepare
from irm.intake import lookups, ready
from irm.intake.exposures import EVERY_TYPE
from irm.intake.imported import from_database
from irm.intake.labels import Labels, look_alikes
from irm.intake.proposals import with_proposals
from irm.model import Model
from irm.outcomes import Outcomes
from irm.tables.sheets import is_workbook
from irm.tables.table import Reader

Stated = TypeVar("Stated", bound=Value)


@dataclass(frozen=True, eq=False, kw_only=True)
class Inputs:
    """A model with its tables. Each table is None if the model names none."""

    model: Model
    """With every name as the data spell it, and every file of losses or proposals read in."""
    files: Files
    units: tuple[str, ...]
    """Those that are billed."""
    divisions: Mapping[str, str]
    """By unit."""
    history: History | None
    account: RegisterAccount | None
    outcomes: Outcomes | None
    matrix: tuple[str, list[str], Floats] | None
    """The place, labels and values of the correlation matrix."""
    previous_bills: Mapping[str, float] | None
    labels: tuple[Labels, Labels]
    """Of units, and of event types."""
    notices: tuple[Notice, ...]

    @property
    def year(self) -> int | None:
        """The billed year, where the model or its history tells it."""
        return self.history.year if self.history else self.model.year

    @property
    def exposures(self) -> dict[str, float]:
        """Each unit's size in the billed year, where it has a single measure."""
        found = {}
        if self.history and self.history.measured:
            rows = self.history.exposures[self.history.exposures["billed"]]
            rows = rows[rows["event_type"] == EVERY_TYPE]
            by_unit = rows.groupby("unit")["exposure"].sum()
            found = {str(unit): float(exposure) for unit, exposure in by_unit.items()}
        for unit in self.model.units:
            if unit.exposure is not None:
                found[unit.name] = unit.exposure
        return found


def read_inputs(model: Model, files: Files) -> Inputs:
    """Read and check every table that the model names, and make the model use their names."""
    reader = Reader(files)
    model = from_database(model, "exposures")
    reader.note(*_guessed_encoding(model))
    units, event_types, mapped_divisions = labels_of(model, reader)

    problems = Problems()
    history = account = outcomes = matrix = previous_bills = None
    with problems.gather():
        if model.losses:
            history, account = prepare(reader, model, units, event_types)
        elif model.outcomes:
            outcomes = ready.read_outcomes(reader, model.outcomes, units)
    with problems.gather():
        model = _with_stated(model, reader, units, event_types)
    with problems.gather():
        model = with_proposals(reader, model)
    with problems.gather():
        if model.dependence.matrix:
            matrix = ready.read_matrix(reader, model.dependence.matrix)
    with problems.gather():
        previous_bills = _previous_bills(reader, model, units)
    problems.raise_any()

    model = _with_lone_scenarios(model, history)
    modelled_units = _modelled_units(model, history, units)
    billed = outcomes.units if outcomes else modelled_units
    modelled_types = _modelled_event_types(model, history, event_types)
    problems.add(*_units_without_data(model, history, billed))
    problems.add(*_heirs_without_bills(model, history, units, billed))
    existing = {"unit": (units, billed), "event_type": (event_types, modelled_types)}
    model = resolve(model, existing, problems)
    divisions = _divisions(model, mapped_divisions, units, billed)
    check_references(model, sorted(set(divisions.values())), problems)
    if not billed:
        problems.add(f"{model.place('year')}: no unit exists in the billed year. Check the units.")
    problems.raise_any()

    reader.note(
        *units.unused_mappings(),
        *event_types.unused_mappings(),
        *look_alikes(billed, "unit", "mappings.units"),
        *look_alikes(modelled_types, "event type", "mappings.event_types"),
        *_departed_units(previous_bills or {}, [*billed, *(s.former for s in model.splits)]),
    )
    return Inputs(
        model=model,
        files=files,
        units=billed,
        divisions=divisions,
        history=history,
        account=account,
        outcomes=outcomes,
        matrix=matrix,
        previous_bills=previous_bills,
        labels=(units, event_types),
        notices=reader.notices,
    )


def _with_lone_scenarios(model: Model, history: History | None) -> Model:
    """A scenario with nothing to add to, or to blend with, is the cell itself."""
    taken = model.replacing
    if history:
        taken |= set(product(history.units, history.event_types))
    scenarios = list(model.scenarios)
    blends_first = sorted(range(len(scenarios)), key=lambda n: scenarios[n].combine != "blend")
    for number in blends_first:
        scenario = scenarios[number]
        if (scenario.unit, scenario.event_type) not in taken:
            taken.add((scenario.unit, scenario.event_type))
            alone = {"combine": "replace", "worth_years": None}
            scenarios[number] = scenario.model_copy(update=alone)
    return model.model_copy(update={"scenarios": tuple(scenarios)})


def _previous_bills(reader: Reader, model: Model, units: Labels) -> dict[str, float] | None:
    """By unit. The bills of units that have been merged are added together."""
    if not model.billing.previous:
        return None
    bills: dict[str, float] = {}
    for label, bill in lookups.read_bills(reader, model.billing.previous):
        unit = units.name(label)
        bills[unit] = bills.get(unit, 0.0) + bill
    return bills


def _modelled_units(model: Model, history: History | None, units: Labels) -> tuple[str, ...]:
    """Those with stated cells, exposure in the billed year or a shock, in natural order."""
    names = {unit for unit, _ in model.stated}
    if history:
        names.update(history.units)
    declared = {unit.name for unit in model.units}
    only_shocks = not (model.stated or history)
    # A shock may bring in a unit that [[units]] declares; any other new name is taken as a slip.
    for shock in model.shocks:
        for loss in shock.losses:
            name = units.name(loss.unit)
            if name in declared or only_shocks:
                names.add(name)
    return tuple(sorted(names, key=natural_order))


def _modelled_event_types(model: Model, history: History | None, event_types: Labels) -> list[str]:
    names = {event_type for _, event_type in model.stated}
    for shock in model.shocks:
        names.update(event_types.name(loss.event_type) for loss in shock.losses)
    if history:
        names.update(history.event_types)
    return sorted(names)


def _units_without_data(model: Model, history: History | None, billed: Sequence[str]) -> list[str]:
    """A problem for each of [[units]] that is neither billed nor in the history."""
    known = set(billed)
    if history:
        known.update(history.exposures["unit"])
    return [
        f"{model.place('units', number, 'name')}: {unit.name!r} has no losses, exposure or "
        f"cells. {suggestion(unit.name, billed)} For a new unit, give it exposures."
        for number, unit in enumerate(model.units)
        if unit.name not in known
    ]


def _heirs_without_bills(
    model: Model, history: History | None, units: Labels, billed: Sequence[str]
) -> list[str]:
    """In the year of a split, each new unit must be there to take its share."""
    year = history.year if history else model.year
    return [
        f"{model.place('splits', number, 'into')}: {heir!r} is not billed in {year}. "
        f"{suggestion(heir, billed)} For a new unit, give it exposures or cells."
        for number, split in enumerate(model.splits)
        for heir in split.into
        if split.year == year and units.name(heir) not in billed
    ]


def _divisions(
    model: Model, mapped: Mapping[str, str], units: Labels, billed: Sequence[str]
) -> dict[str, str]:
    """The division of each billed unit that has one. [[units]] overrides the file of mappings."""
    divisions = {units.name(label): division for label, division in mapped.items()}
    divisions |= {unit.name: unit.division for unit in model.units if unit.division}
    return {unit: divisions[unit] for unit in billed if unit in divisions}


def _departed_units(previous_bills: Mapping[str, float], billed: Sequence[str]) -> Iterator[Notice]:
    if gone := sorted(previous_bills.keys() - set(billed)):
        yield Notice(
            code="previous_bill_unmatched",
            text=f"Billed last year but not this: {listing(gone)}. If renamed, map them.",
            subject=gone[0] if len(gone) == 1 else "billing.previous",
            amount=sum(abs(previous_bills[unit]) for unit in gone),
        )


def _guessed_encoding(model: Model) -> Iterator[Notice]:
    """A notice if the model file itself is not Unicode."""
    name = model.origin.name
    content = model.origin.known.get(name, b"")
    if not is_workbook(content) and (code_page := decode(content, name)[1]):
        text = f"{name} was read as {code_page}. If names look wrong, save it as UTF-8."
        yield Notice(code="model_encoding_guessed", text=text, subject=name)


def labels_of(model: Model, reader: Reader) -> tuple[Labels, Labels, dict[str, str]]:
    """The labels of units and of event types, and the divisions in the units' file of mappings."""
    mappings = model.mappings
    problems = Problems()
    with problems.gather():
        units, divisions = lookups.read_mapping(reader, mappings.units_file, "mappings.units_file")
    with problems.gather():
        event_types, _ = lookups.read_mapping(
            reader, mappings.event_types_file, "mappings.event_types_file"
        )
    problems.raise_any()
    return (
        Labels("unit", units | mappings.units, names=(unit.name for unit in model.units)),
        Labels("event type", event_types | mappings.event_types),
        divisions,
    )


def _with_stated(model: Model, reader: Reader, units: Labels, event_types: Labels) -> Model:
    """Name the stated cells and scenarios as the data do, and read the files of their losses."""
    problems = Problems()

    def with_losses_read(item: Stated) -> Stated:
        severity = getattr(item, "severity", None)
        if isinstance(severity, Empirical) and severity.file:
            with problems.gather():
                return item.model_copy(update={"severity": ready.read_empirical(reader, severity)})
        return item

    update: dict[str, Any] = {}
    seen = set()
    for key in ("cells", "scenarios"):
        renamed = []
        for number, item in enumerate(getattr(model, key)):
            unit = units.name(item.unit)
            event_type = event_types.name(item.event_type)
            stands_alone = key == "cells" or item.combine != "add"
            if stands_alone and (unit, event_type) in seen:
                problems.add(
                    f"{model.place(key, number)}: {unit} / {event_type} is stated twice. Give each "
                    "its own event_type, or let a scenario add."
                )
            if stands_alone:
                seen.add((unit, event_type))
            names = {"unit": unit, "event_type": event_type}
            renamed.append(with_losses_read(item).model_copy(update=names))
        update[key] = tuple(renamed)
    update["shocks"] = tuple(
        shock.model_copy(update={"losses": tuple(map(with_losses_read, shock.losses))})
        for shock in model.shocks
    )
    problems.raise_any()
    return model.model_copy(update=update)
