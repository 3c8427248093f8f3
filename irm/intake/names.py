"""Make every unit and event type that the model names the one that the data know."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from irm.base.errors import Problems
from irm.base.text import label_key, listing, suggestion
from irm.base.values import Value
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.root import KeyPath

_ALREADY_RESOLVED = ("losses", "exposures", "mappings", "cells", "scenarios")


def resolve(
    model: Model, labels: Mapping[str, tuple[Labels, Sequence[str]]], problems: Problems
) -> Model:
    """`labels` gives, for the keys 'unit' and 'event_type', the names that exist."""

    def find(key: str, label: str, path: KeyPath) -> str:
        with problems.gather(model.place(*path)):
            return labels[key][0].find(label, labels[key][1])
        return label

    def walk(value: Any, path: KeyPath) -> Any:
        if path and path[-1] in labels:
            if isinstance(value, str):
                return find(str(path[-1]), value, path)
            return tuple(find(str(path[-1]), label, path) for label in value)
        if path and path[-1] == "volumes" and value:
            return {find("unit", label, path): volume for label, volume in value.items()}
        if isinstance(value, tuple) and value and isinstance(value[0], Value):
            return tuple(walk(item, (*path, number)) for number, item in enumerate(value))
        if isinstance(value, Value):
            keys = sorted(value.model_fields_set - set(() if path else _ALREADY_RESOLVED))
            return value.model_copy(update={k: walk(getattr(value, k), (*path, k)) for k in keys})
        return value

    resolved: Model = walk(model, ())
    return resolved


def check_references(model: Model, divisions: Sequence[str], problems: Problems) -> None:
    """Names that must be unique, and names that must refer to something in the model."""
    lists: dict[str, list[str]] = {
        key: [item.name for item in getattr(model, key)]
        for key in ("units", "shocks", "insurance", "mitigations")
    }
    lists["allocations"] = [each.name or each.principle for each in model.allocations]
    lists["ruin.plans"] = [plan.name for plan in model.ruin.plans] if model.ruin else []
    lists["billing.overrides"] = [each.unit for each in model.billing.overrides]
    for key, names in lists.items():
        counts = Counter(map(label_key, names))
        if twice := sorted({name for name in names if counts[label_key(name)] > 1}):
            problems.add(
                f"{model.place(*key.split('.'))}: {listing(map(repr, twice))} appears more than "
                "once. Give each entry its own name."
            )

    def require(name: str, known: Sequence[str], kind: str, *path: str | int) -> None:
        if name not in known:
            hint = suggestion(name, known) if known else "The model defines none."
            problems.add(f"{model.place(*path)}: there is no {kind} {name!r}. {hint}")

    for number, each in enumerate(model.mitigations):
        for key in ("requires", "excludes"):
            for name in getattr(each, key):
                others = [other for other in lists["mitigations"] if other != each.name]
                require(name, others, "other mitigation", "mitigations", number, key)
        if each.shock:
            require(each.shock, lists["shocks"], "shock", "mitigations", number, "shock")
        for name in each.rating or ():
            known = [rating.column for rating in model.fit.rating]
            require(name, known, "rating indicator", "mitigations", number, "rating")
    for number, tolerance in enumerate(model.tolerances):
        if tolerance.division:
            require(tolerance.division, divisions, "division", "tolerances", number, "division")
    if model.fit.rating and not model.exposures:
        problems.add(
            f"{model.place('fit', 'rating')}: indicators are columns of [exposures]. Add it."
        )
