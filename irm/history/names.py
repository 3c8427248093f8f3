"""Make every unit and event type that the model names the one that the data know."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from irm.base.errors import InputError, KeyPath, Problems
from irm.base.text import label_key, listing, suggestion
from irm.base.values import Value
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.lines import CoverageKeys

_ALREADY_RESOLVED = ("losses", "exposures", "mappings", "cells", "scenarios")
_BY_DIVISION = ("coverages", "mitigations", "scenarios")


def resolve(
    model: Model, labels: Mapping[str, tuple[Labels, Sequence[str]]], problems: Problems
) -> Model:
    """The model with the data's name for each unit and event type. An unknown one is a problem.

    `labels` gives, for the keys 'unit' and 'event_type', their labels and the names that exist.
    """

    def find(key: str, label: str, path: KeyPath) -> str:
        spellings, existing = labels[key]
        try:
            return spellings.find(label, existing)
        except InputError as error:
            problems.add(model.problem(path, str(error)))
        return label

    def walk(value: Any, path: KeyPath) -> Any:
        key = str(path[-1]) if path else ""
        if key in labels:
            if isinstance(value, str):
                return find(key, value, path)
            return tuple(find(key, label, path) for label in value)
        if key == "volumes" and value:
            return {find("unit", label, path): volume for label, volume in value.items()}
        if isinstance(value, tuple) and value and isinstance(value[0], Value):
            return tuple(walk(item, (*path, number)) for number, item in enumerate(value))
        if isinstance(value, Value):
            update = {}
            for field in sorted(value.model_fields_set):
                if path or field not in _ALREADY_RESOLVED:
                    update[field] = walk(getattr(value, field), (*path, field))
            return value.model_copy(update=update)
        return value

    resolved: Model = walk(model, ())
    return resolved


def check_references(model: Model, divisions: Sequence[str], problems: Problems) -> None:
    """Names that must be unique, and names that must refer to something in the model."""
    problems.add(*_repeated_names(model))

    def require(name: str, known: Sequence[str], kind: str, path: KeyPath) -> None:
        if name not in known:
            hint = suggestion(name, known) if known else "The model defines none."
            problems.add(model.problem(path, f"there is no {kind} {name!r}. {hint}"))

    shocks = [shock.name for shock in model.shocks]
    indicators = [rating.column for rating in model.fit.rating]
    for number, mitigation in enumerate(model.mitigations):
        for key in ("requires", "excludes"):
            for name in getattr(mitigation, key):
                others = [each.name for each in model.mitigations if each.name != mitigation.name]
                require(name, others, "other mitigation", ("mitigations", number, key))
        if mitigation.shock:
            require(mitigation.shock, shocks, "shock", ("mitigations", number, "shock"))
        for name in mitigation.rating or ():
            require(name, indicators, "rating indicator", ("mitigations", number, "rating"))
    for key in ("tolerances", *_BY_DIVISION):
        for number, entry in enumerate(getattr(model, key)):
            if entry.division:
                require(entry.division, divisions, "division", (key, number, "division"))
    if model.fit.rating and not model.exposures:
        problems.add(model.problem("fit.rating", "indicators are columns of [exposures]. Add it."))


def with_units_of_divisions(model: Model, divisions: Mapping[str, str]) -> Model:
    """The model with a division's units in place of its name. `divisions` are by unit."""

    def units_of(entry: Any) -> tuple[str, ...]:
        units = [unit for unit, division in divisions.items() if division == entry.division]
        if isinstance(entry, CoverageKeys):  # a unit's own entry overrides its division's
            for other in model.coverages:
                is_alike = not other.event_type or other.event_type == entry.event_type
                if is_alike and label_key(other.name) == label_key(entry.name):
                    units = [unit for unit in units if unit not in other.unit]
        return tuple(units)

    def by_units(entries: Sequence[Any]) -> Iterator[Any]:
        for entry in entries:
            if not entry.division:
                yield entry
            elif units := units_of(entry):
                yield entry.model_copy(update={"unit": units, "division": None})

    listed = [key for key in _BY_DIVISION if getattr(model, key)]
    return model.model_copy(update={key: tuple(by_units(getattr(model, key))) for key in listed})


def _repeated_names(model: Model) -> Iterator[str]:
    """A problem for each list in the model that has two entries of one name."""
    names_by_key: dict[str, list[str]] = {}
    for key in ("units", "shocks", "insurance", "mitigations"):
        names_by_key[key] = [item.name for item in getattr(model, key)]
    names_by_key["allocations"] = [each.name or each.principle for each in model.allocations]
    names_by_key["ruin.plans"] = [plan.name for plan in model.ruin.plans] if model.ruin else []
    names_by_key["billing.costs"] = [each.name for each in model.billing.costs]
    names_by_key["billing.overrides"] = [each.unit for each in model.billing.overrides]
    for key, names in names_by_key.items():
        counts = Counter(map(label_key, names))
        repeated = sorted({name for name in names if counts[label_key(name)] > 1})
        if repeated:
            yield (
                model.problem(
                    key,
                    f"{listing(map(repr, repeated))} appears more than once. "
                    "Give each entry its own name.",
                )
            )
