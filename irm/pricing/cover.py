"""From the model's keys to the `Cover` that is priced and issued."""

from collections.abc import Collection, Iterator, Sequence

from irm.base.errors import Problems
from irm.base.text import suggestion
from irm.cover.coverage import Coverage
from irm.cover.scope import CellKey
from irm.cover.terms import Cover
from irm.history.inputs import Inputs
from irm.model import Model
from irm.model.lines import CoverageKeys
from irm.model.pricing import Unit

_NEVER_PRICED = ""
"""Stands for an event type that first appears at a settlement."""


def cover_of(inputs: Inputs, units: Sequence[str], cells: Collection[CellKey]) -> Cover:
    """The model's insurance, lines of coverage and retentions per event, for these units."""
    model = inputs.model
    stated = Cover(coverages=tuple(_terms(entry, inputs) for entry in model.coverages))
    return Cover(
        policies=model.insurance,
        event_retentions=event_retentions_of(model, units),
        coverages=tuple(_with_own_deductibles(stated, inputs, cells)),
    )


def event_retentions_of(model: Model, units: Sequence[str]) -> dict[str, float]:
    """The most that each unit keeps of one event, where no line of coverage says otherwise."""
    found = {}
    for unit in settings_of(model, units):
        stated = unit.event_retention, unit.deductible, model.pricing.event_retention
        amount = next((each for each in stated if each is not None), None)
        if amount is not None:
            found[unit.name] = amount
    return found


def settings_of(model: Model, units: Sequence[str]) -> list[Unit]:
    """Each unit's entry in [[units]], or an empty one."""
    declared = {unit.name: unit for unit in model.units}
    unstated = Unit.model_construct(name="")
    return [declared.get(name) or unstated.model_copy(update={"name": name}) for name in units]


def _terms(entry: CoverageKeys, inputs: Inputs) -> Coverage:
    """An entry for some units takes what it leaves out from its line's entry for all of them."""
    line = inputs.lines.called(entry.name)
    event_types = entry.event_type or tuple(map(inputs.lines.event_types.name, line.event_types))
    terms = {"deductible": entry.deductible, "limit": entry.limit}
    for general in inputs.model.coverages if entry.unit and entry.covered else ():
        is_wider = not general.event_type or set(event_types) <= set(general.event_type)
        if is_wider and not general.unit and inputs.lines.called(general.name) is line:
            terms = {key: getattr(general, key) if x is None else x for key, x in terms.items()}
    return Coverage(
        name=line.name, event_type=event_types, unit=entry.unit, covered=entry.covered, **terms
    )


def _with_own_deductibles(
    stated: Cover, inputs: Inputs, cells: Collection[CellKey]
) -> Iterator[Coverage]:
    """The coverages, and one more for each deductible that some units have of their own."""
    deductibles = _own_deductibles(inputs)
    event_types = sorted({event_type for _, event_type in cells} | {_NEVER_PRICED})
    moved: dict[Coverage, set[str]] = {}
    groups: dict[Coverage, list[str]] = {}
    for unit, by_line in deductibles.items():
        applying = [stated.coverage_of(unit, event_type) for event_type in event_types]
        for entry in filter(None, dict.fromkeys(applying)):
            amount = by_line.get(entry.name, entry.deductible)
            if not entry.covered or amount == entry.deductible:
                continue
            own_types = tuple(name for name, x in zip(event_types, applying) if x is entry)
            terms: dict[str, object] = {"deductible": amount, "unit": ()}
            if entry.event_type and not entry.unit:
                terms["event_type"] = own_types
            if entry.unit:
                moved.setdefault(entry, set()).add(unit)
            groups.setdefault(entry.model_copy(update=terms), []).append(unit)
    for entry in stated.coverages:
        rest = tuple(unit for unit in entry.unit if unit not in moved.get(entry, ()))
        if rest or not entry.unit:
            yield entry.model_copy(update={"unit": rest})
    for entry, units in groups.items():
        yield entry.model_copy(update={"unit": tuple(units)})


def _own_deductibles(inputs: Inputs) -> dict[str, dict[str, float]]:
    """By unit and then by line, those that [[units]] states."""
    model = inputs.model
    names = [line.name for line in inputs.lines.named]
    problems = Problems()
    unknown = set()
    found = {}
    for number, unit in enumerate(model.units):
        own = {} if unit.deductible is None else dict.fromkeys(names, unit.deductible)
        for label, amount in unit.deductibles.items():
            line = inputs.lines.called(label).name
            own[line] = amount
            if not line and label not in unknown:
                unknown.add(label)
                problems.add(
                    model.problem(
                        ("units", number, "deductibles"),
                        f"there is no line of coverage {label!r}. {suggestion(label, names)}",
                    )
                )
        if own and unit.name in inputs.units:
            found[unit.name] = own
    problems.raise_any()
    return found
