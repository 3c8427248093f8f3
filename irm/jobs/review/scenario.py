"""What a review may change without touching the data, and the model as it would then be."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from irm.allocate.charges import METHODS
from irm.base.errors import InputError, Problems
from irm.base.text import suggestion
from irm.base.values import Value
from irm.history.inputs import Inputs
from irm.model import Model
from irm.model.billing import FORMULA
from irm.model.flat import annotations_at, convert
from irm.model.messages import validate
from irm.model.mitigation import EFFECTS, Mitigation
from irm.model.pricing import Unit
from irm.model.toml_file import inline

_OF_PROPOSALS = ("frequency_factor", "severity_factor", "upfront_cost", "annual_cost")
_OF_POLICIES = ("deductible", "limit", "annual_limit", "premium")
_CAPS = ("event_cap", "annual_cap")

Table = TypeVar("Table", bound=Value)


@dataclass(frozen=True)
class ReviewScenario:
    proposals: tuple[str, ...] = ()
    """The names of those that are switched on."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """By a lever's key. Text is read as a cell of a workbook is, and a blank is the default."""


@dataclass(frozen=True, kw_only=True)
class Lever:
    """One setting: `name` in the model's `section`, or in the `entry` of that name there."""

    section: str
    entry: str = ""
    name: str
    value: Any
    choices: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return ".".join(filter(None, (self.section, self.entry, self.name)))

    @property
    def text(self) -> str:
        """The value as it would be typed."""
        if self.value is None or isinstance(self.value, str):
            return self.value or ""
        return f"{self.value:.15g}" if isinstance(self.value, float) else inline(self.value)


def proposals_of(model: Model) -> list[Mitigation]:
    """The model's mitigations that are not in place."""
    return [each for each in model.mitigations if each.in_place is None]


def levers(inputs: Inputs) -> Iterator[Lever]:
    """Every setting that a what-if may change, with its present value."""
    model = inputs.model

    def of(section: str, table: Value, name: str, entry: str = "") -> Lever:
        return Lever(section=section, entry=entry, name=name, value=table.model_dump()[name])

    for proposal in proposals_of(model):
        caps = [name for name in _CAPS if getattr(proposal, name) is not None]
        for name in (*caps, *_OF_PROPOSALS):
            yield of("mitigations", proposal, name, proposal.name)
    for policy in model.insurance:
        yield from (of("insurance", policy, name, policy.name) for name in _OF_POLICIES)
    yield of("pricing", model.pricing, "retention")
    stated = {unit.name: unit for unit in model.units}
    for unit in inputs.units:
        yield of("units", stated.get(unit) or Unit(name=unit), "retention", unit)
    methods = [*METHODS, "formula"] if model.factors else [*METHODS]
    method = "" if model.billing.blend else model.billing.method
    choices = tuple(dict.fromkeys([*methods, method]))
    yield Lever(section="billing", name="method", value=method, choices=choices)
    yield of("billing", model.billing, "total")
    if not model.outcomes:
        yield of("dependence", model.dependence, "correlation")


def changed(model: Model, known: Mapping[str, Lever], changes: Mapping[str, Any]) -> Model:
    """The model with the levers set as typed. Each problem begins with its lever's key."""
    problems = Problems()
    tables: dict[tuple[str, str], dict[str, Any]] = {}
    for key, value in changes.items():
        if lever := known.get(key):
            tables.setdefault((lever.section, lever.entry), {})[lever.name] = value
        else:
            problems.add(f"{key}: a what-if cannot change this. {suggestion(key, list(known))}")
    for (section, entry), values in tables.items():
        with problems.gather():
            model = _with_values(model, section, entry, values)
    if FORMULA in model.billing.weights and not model.factors:
        problems.add("billing.method: a formula needs [[billing.factors]] in the model.")
    problems.raise_any()
    return model


def _with_values(model: Model, section: str, entry: str, values: dict[str, Any]) -> Model:
    current = getattr(model, section)
    if not entry:
        if section == "dependence" and current.copula == "independent":
            values = values | {"copula": "gaussian"}
        if "method" in values:
            values = values | {"blend": None}
        return model.model_copy(update={section: _revised(current, values, section)})
    entries = {each.name: each for each in current}
    table = entries.get(entry) or Unit(name=entry)
    entries[entry] = _revised(table, values, f"{section}.{entry}")
    return model.model_copy(update={section: tuple(entries.values())})


def _revised(table: Table, values: Mapping[str, Any], prefix: str) -> Table:
    kind = type(table)
    data = {name: getattr(table, name) for name in table.model_fields_set}
    for name, value in values.items():
        if value is None or (isinstance(value, str) and not value.strip()):
            data.pop(name, None)
        else:
            data[name] = convert(value, annotations_at(kind, [name]))

    def place(*path: str | int) -> str:
        return f"{prefix}.{path[0] if path and path[0] in values else next(iter(values))}"

    return validate(kind, data, place)


def chosen(model: Model, names: tuple[str, ...]) -> list[Mitigation]:
    """The proposals with these names. Raises `InputError` for a name that is not one."""
    known = {each.name: each for each in proposals_of(model)}
    for name in names:
        if name not in known:
            raise InputError(f"There is no proposal {name!r}. {suggestion(name, list(known))}")
    return [each for name, each in known.items() if name in names]


def as_proposal(
    model: Model, known: Mapping[str, Lever], scenario: ReviewScenario, name: str
) -> str:
    """The scenario as one more [[mitigations]] table, in TOML."""
    if name.casefold() in {each.name.casefold() for each in model.mitigations}:
        raise InputError(f"name: there is a mitigation {name!r} already. Choose another name.")
    after = changed(model, known, scenario.changes)
    controls = chosen(after, scenario.proposals)
    moved = [known[key] for key in scenario.changes]
    if len(controls) > 1 or any(each.section in ("billing", "dependence") for each in moved):
        raise InputError(
            "name: a proposal is one control, with any policies and retention. A set of controls, "
            "the method, the total and the correlation are choices to make in the model."
        )
    keys: dict[str, Any] = {}
    if controls:
        keys = controls[0].model_dump(exclude_unset=True, exclude_none=True)
        keys["excludes"] = [*controls[0].excludes, controls[0].name]
    for lever in moved:
        if lever.section != "mitigations":
            _add_change(keys, lever, after)
    if not keys.keys() & set(EFFECTS):
        raise InputError("name: this scenario changes nothing. Switch a proposal on first.")
    keys = {"name": name} | {key: value for key, value in keys.items() if key != "name"}
    validate(Mitigation, keys, lambda *_: "name")
    return "[[mitigations]]\n" + "".join(f"{key} = {inline(x)}\n" for key, x in keys.items())


def _add_change(keys: dict[str, Any], lever: Lever, after: Model) -> None:
    table = getattr(after, lever.section)
    if lever.entry:
        table = next(each for each in table if each.name == lever.entry)
    value = getattr(table, lever.name)
    if value is None:
        raise InputError(f"name: a proposal cannot leave {lever.key} blank. Give it a value.")
    if lever.section == "insurance":
        policies = {each["name"]: each for each in keys.get("insurance", ())}
        policies.setdefault(lever.entry, {"name": lever.entry})[lever.name] = value
        keys["insurance"] = list(policies.values())
        return
    units = [lever.entry] if lever.entry else []
    has_own_units = keys.keys() - {"insurance"}
    has_exceptions = not units and any(unit.retention is not None for unit in after.units)
    if (has_own_units and list(keys.get("unit", ())) != units) or has_exceptions:
        raise InputError(
            "name: a proposal acts on one set of units. Save this retention as one of its own."
        )
    keys |= {"retention": value} | ({"unit": units} if units else {})
