"""Everything that a model names, read and checked, with all its problems reported together."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from irm.base.arrays import Floats
from irm.base.contract_parts import Exposure
from irm.base.errors import InputError, Problems, dotted
from irm.base.files import Files, decode
from irm.base.notices import Notice
from irm.base.text import label_key, listing, natural_order, suggestion
from irm.base.values import Value
from irm.cover.coverage import OTHER_LOSSES
from irm.distributions import Empirical
from irm.history.account import RegisterAccount
from irm.history.history import History, exposure_in
from irm.history.lines import Lines
from irm.history.names import check_references, resolve, with_units_of_divisions
from irm.history.prepare import prepare
from irm.history.scenarios import by_unit
from irm.intake import lookups, ready
from irm.intake.entries import with_proposals, with_units
from irm.intake.exposures import EVERY_TYPE
from irm.intake.imported import from_database
from irm.intake.labels import BASEL, Labels, look_alikes
from irm.intake.lookups import labels_of
from irm.model import Model
from irm.outcomes import Outcomes
from irm.tables.reader import Reader
from irm.tables.sheets import is_workbook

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
    previous_bills: Mapping[str, Mapping[str, float]] | None
    """By unit, and then by line of coverage or ''."""
    lines: Lines
    exchange_rates: Mapping[str, float]
    """For each unit that has a currency, what one of that is worth in the model's."""
    labels: tuple[Labels, Labels]
    """Of units, and of event types."""
    notices: tuple[Notice, ...]

    @property
    def year(self) -> int | None:
        """The billed year, where the model or its history tells it."""
        return self.history.year if self.history else self.model.year

    @cached_property
    def exposures(self) -> Mapping[str, float]:
        """Each unit's size in the billed year, where it has a single measure."""
        general = self.exposure_of([EVERY_TYPE])
        return general.amounts if general else {}

    @cached_property
    def _billed_rows(self) -> pd.DataFrame | None:
        history = self.history
        if history is None or not history.measured:
            return None
        return history.exposures[history.exposures["billed"]]

    def exposure_of(self, event_types: Collection[str]) -> Exposure | None:
        """The billed year's, by the base that measures all these event types. None if none does."""
        rows = self._billed_rows
        found = _common(rows, event_types)
        if rows is not None and rows["event_type"].isin(set(event_types) - {EVERY_TYPE}).any():
            return found
        stated = {x.name: x.exposure for x in self.model.units if x.exposure is not None}
        if not stated:
            return found
        found = found or Exposure("exposure", {})
        return Exposure(found.base, {**found.amounts, **stated})

    def last_exposure_of(self, event_types: Collection[str]) -> Exposure | None:
        """The same for the year before, as the table of exposures has it."""
        return _common(self.history.last_exposures if self.history else None, event_types)


def _common(rows: pd.DataFrame | None, event_types: Collection[str]) -> Exposure | None:
    listed = set() if rows is None else set(rows["event_type"])
    measured_as = {each if each in listed else EVERY_TYPE for each in event_types}
    first, *others = (exposure_in(rows, event_type) for event_type in sorted(measured_as))
    return first if all(other == first for other in others) else None


def read_inputs(model: Model, files: Files, without: Collection[int] = ()) -> Inputs:
    """Read and check every table that the model names, and make the model use their names.

    `without` are the numbers of claims to leave out of the history.
    """
    reader = Reader(files)
    model = from_database(model, "exposures")
    reader.note(*_guessed_encoding(model), *model.origin.notices)
    has_table_of_units = model.units_file is not None
    model = with_units(reader, model)
    units, event_types, mapped_divisions = labels_of(model, reader)
    lines = Lines.of_model(model, event_types)

    problems = Problems()
    history = account = outcomes = matrix = previous_bills = None
    with problems.gather(key="losses.file"):
        if model.losses:
            history, account = prepare(reader, model, units, lines, without)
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
        previous_bills = _previous_bills(reader, model, units, lines)
    problems.raise_any()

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
        problems.add(model.problem("year", "no unit exists in the billed year. Check the units."))
    problems.raise_any()

    year = history.year if history else model.year
    inputs = Inputs(
        model=with_units_of_divisions(model, divisions),
        files=files,
        units=billed,
        divisions=divisions,
        history=history,
        account=account,
        outcomes=outcomes,
        matrix=matrix,
        previous_bills=previous_bills,
        lines=lines,
        exchange_rates=_exchange_rates(reader, model, year),
        labels=(units, event_types),
        notices=(),
    )
    scenarios = by_unit(inputs.model, billed, history, inputs.exposure_of)
    reader.note(
        *units.unused_mappings(),
        *event_types.unused_mappings(),
        *look_alikes(billed, "unit", fixed={unit.name for unit in model.units}),
        *look_alikes(modelled_types, "event type", fixed=BASEL),
        *look_alikes(sorted(set(divisions.values())), "division"),
        *look_alikes(sorted(line.name for line in lines.named), "coverage"),
        *(_unlisted_units(model, billed) if has_table_of_units else ()),
        *_departed_units(previous_bills or {}, [*billed, *(s.former for s in model.splits)]),
    )
    model = inputs.model.model_copy(update={"scenarios": scenarios})
    return replace(inputs, model=model, notices=reader.notices)


def _unlisted_units(model: Model, billed: Sequence[str]) -> Iterator[Notice]:
    listed = {unit.name for unit in model.units}
    if unlisted := [unit for unit in billed if unit not in listed]:
        yield Notice(
            code="units_not_listed",
            severity="alert",
            text=f"units_file has no row for {listing(unlisted)}, so the default terms apply, with "
            "no division or address. Add a row, even if it holds only the name.",
            subject="units_file",
        )


def _exchange_rates(reader: Reader, model: Model, year: int | None) -> dict[str, float]:
    abroad = {unit.name: unit.currency for unit in model.units if unit.currency}
    if not abroad:
        return {}
    if not model.currency:
        raise InputError(
            model.problem(
                "currency",
                'some units have a currency, so give the model its own, such as currency = "USD".',
            )
        )
    rows = pd.DataFrame({"currency": list(abroad.values()), "year": year or 0})
    rates = lookups.exchange_rates(reader, model, rows, model.place("units"))
    return dict(zip(abroad, rates.tolist()))


def _previous_bills(
    reader: Reader, model: Model, units: Labels, lines: Lines
) -> dict[str, dict[str, float]] | None:
    """The bills of units that have been merged are added together."""
    if not model.billing.previous:
        return None
    rows = lookups.read_bills(reader, model.billing.previous)
    names = {label_key(line.name): line.name for line in lines.named}
    labels = {label_key(coverage): coverage for _, coverage, _ in rows}
    covered = (label_key(line.name) for line in model.coverages if line.covered)
    absent = sorted({names[key] for key in covered if key not in labels})
    if names:
        names[label_key(OTHER_LOSSES)] = OTHER_LOSSES
    strange = [repr(label) for key, label in labels.items() if key not in names]
    if absent and strange and labels.keys() & names.keys():
        names = {}
        text = (
            f"billing.previous has no row for {listing(absent)}, and has rows for "
            f"{listing(strange)}, so only its whole bills are used. If that is the same line, "
            "give it one name. If the line is new, add a row of 0 for it."
        )
        reader.note(Notice(code="previous_line_unmatched", severity="alert", text=text))
    bills: dict[str, dict[str, float]] = {}
    for label, coverage, amount in rows:
        own = bills.setdefault(units.name(label), {})
        line = names.get(label_key(coverage), "")
        own[line] = own.get(line, 0.0) + amount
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
    names = {each.event_type for each in model.cells}
    names.update(each.event_type for each in model.scenarios)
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
        model.problem(
            ("units", number, "name"),
            f"{unit.name!r} has no losses, exposure or cells. "
            f"{suggestion(unit.name, billed)} For a new unit, give it exposures.",
        )
        for number, unit in enumerate(model.units)
        if unit.name not in known
    ]


def _heirs_without_bills(
    model: Model, history: History | None, units: Labels, billed: Sequence[str]
) -> list[str]:
    """In the year of a split, each new unit must be there to take its share."""
    year = history.year if history else model.year
    return [
        model.problem(
            ("splits", number, "into"),
            f"{heir!r} is not billed in {year}. "
            f"{suggestion(heir, billed)} For a new unit, give it exposures or cells.",
        )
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
    spelling = Labels("division", {})
    return {unit: spelling.name(divisions[unit]) for unit in billed if unit in divisions}


def _departed_units(
    previous_bills: Mapping[str, Mapping[str, float]], billed: Sequence[str]
) -> Iterator[Notice]:
    if gone := sorted(previous_bills.keys() - set(billed)):
        yield Notice(
            code="previous_bill_unmatched",
            text=f"Billed last year but not this: {listing(gone)}. If renamed, map them.",
            subject=gone[0] if len(gone) == 1 else "billing.previous",
            amount=sum(abs(sum(previous_bills[unit].values())) for unit in gone),
        )


def _guessed_encoding(model: Model) -> Iterator[Notice]:
    """A notice if the model file itself is not Unicode."""
    name = model.origin.name
    content = model.origin.known.get(name, b"")
    if not is_workbook(content) and (code_page := decode(content, name)[1]):
        text = f"{name} was read as {code_page}. If names look wrong, save it as UTF-8."
        yield Notice(code="model_encoding_guessed", text=text, subject=name)


def _with_stated(model: Model, reader: Reader, units: Labels, event_types: Labels) -> Model:
    """Name the stated cells and scenarios as the data do, and read the files of their losses."""
    problems = Problems()

    def with_losses_read(item: Stated, *path: str | int) -> Stated:
        severity = getattr(item, "severity", None)
        if isinstance(severity, Empirical) and severity.file:
            with problems.gather(key=(*path, "severity", "file")):
                read = ready.read_empirical(reader, severity, dotted((*path, "severity")))
                return item.model_copy(update={"severity": read})
        return item

    def renamed(item: Stated, unit: object, event_type: str) -> Stated:
        return item.model_copy(update={"unit": unit, "event_type": event_types.name(event_type)})

    update: dict[str, Any] = {}
    update["cells"] = tuple(
        renamed(with_losses_read(cell, "cells", number), units.name(cell.unit), cell.event_type)
        for number, cell in enumerate(model.cells)
    )
    update["scenarios"] = tuple(
        renamed(each, tuple(dict.fromkeys(map(units.name, each.unit))), each.event_type)
        for each in model.scenarios
    )
    update["shocks"] = ()
    for number, shock in enumerate(model.shocks):
        path = "shocks", number, "losses"
        losses = tuple(with_losses_read(loss, *path, n) for n, loss in enumerate(shock.losses))
        update["shocks"] += (shock.model_copy(update={"losses": losses}),)
    problems.raise_any()
    return model.model_copy(update=update)
