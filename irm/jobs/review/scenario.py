"""What a review may change without touching the data, and the model as it would then be."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from irm.allocate.charges import METHODS
from irm.base.errors import InputError, Problem, Problems
from irm.base.text import suggestion
from irm.base.values import Value
from irm.history.inputs import Inputs
from irm.model import Model
from irm.model.billing import FORMULA
from irm.model.flat import annotations_at, as_typed, convert
from irm.model.messages import validate
from irm.model.mitigation import Mitigation
from irm.model.pricing import Unit
from irm.model.risk import Dependence

_OF_PROPOSALS = ("frequency_factor", "severity_factor", "upfront_cost", "annual_cost")
_OF_POLICIES = ("deductible", "limit", "annual_limit", "premium")
_CAPS = ("event_cap", "annual_cap")
_ENTRIES = {"units": "unit", "insurance": "policy", "mitigations": "proposal"}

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
    default: Any
    """What a blank stands for."""
    choices: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return ".".join(filter(None, (self.section, self.entry, self.name)))

    @property
    def annotations(self) -> list[Any]:
        return annotations_at(Model, [self.section, self.name])

    @property
    def text(self) -> str:
        """The value as it would be typed."""
        return as_typed(self.value, self.annotations)


@dataclass(frozen=True)
class Move:
    """A lever that a scenario sets to something other than its present value."""

    lever: Lever
    stated: Any
    """As the model's file would state it; None for the default."""

    @property
    def value(self) -> Any:
        return self.lever.default if self.stated is None else self.stated


def saved(model: Model) -> dict[str, ReviewScenario]:
    """The scenarios of [[review.scenarios]], by name. They may name things that have gone."""
    return {x.name: ReviewScenario(x.proposals, dict(x.changes)) for x in model.review.scenarios}


def proposals_of(model: Model) -> list[Mitigation]:
    """The model's mitigations that are not in place."""
    return [each for each in model.mitigations if each.in_place is None]


def levers(inputs: Inputs) -> Iterator[Lever]:
    """Every setting that a what-if may change, with its present value."""
    model = inputs.model

    def of(section: str, table: Value, name: str, entry: str = "") -> Lever:
        value = getattr(table, name)
        default = type(table).model_fields[name].default
        return Lever(section=section, entry=entry, name=name, value=value, default=default)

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
    yield _method(model)
    yield of("billing", model.billing, "total")
    if not model.outcomes:
        is_idle = model.dependence.copula == "independent"
        yield of("dependence", Dependence() if is_idle else model.dependence, "correlation")


def _method(model: Model) -> Lever:
    """Under a blend there is no one method, and a blank leaves the blend as it is."""
    method = model.billing.method
    default = model.default_method
    if model.billing.blend:
        method = default = ""
    methods = [*METHODS, FORMULA] if model.factors else [*METHODS]
    choices = tuple(dict.fromkeys([*methods, method]))
    return Lever(section="billing", name="method", value=method, default=default, choices=choices)


def moves_of(known: Mapping[str, Lever], changes: Mapping[str, Any]) -> list[Move]:
    """The changes that move a known lever, in the levers' order. They are not validated yet."""
    found = []
    for key, lever in known.items():
        if key in changes:
            typed = changes[key]
            is_blank = typed is None or (isinstance(typed, str) and not typed.strip())
            found.append(Move(lever, None if is_blank else convert(typed, lever.annotations)))
    return [move for move in found if move.value != move.lever.value]


def keys_to_set(model: Model, moves: Iterable[Move]) -> dict[tuple[str, str], dict[str, Any]]:
    """By section and entry, the levers' keys and those that must go with them. None removes one."""
    tables: dict[tuple[str, str], dict[str, Any]] = {}
    for move in moves:
        lever = move.lever
        keys = tables.setdefault((lever.section, lever.entry), {})
        keys[lever.name] = move.stated
        if lever.name == "method":
            keys |= {"method": move.value, "blend": None}
        if lever.name == "correlation":
            keys["theta"] = None
            if model.dependence.copula == "independent":
                keys["copula"] = "gaussian"
    return tables


def changed(model: Model, known: Mapping[str, Lever], changes: Mapping[str, Any]) -> Model:
    """The model with the levers set as typed. The key of each problem is its lever's."""
    problems = Problems()
    for key in changes:
        if key not in known:
            problems.add(Problem.at((key,), _why_unknown(key, known)))
    for (section, entry), values in keys_to_set(model, moves_of(known, changes)).items():
        with problems.gather():
            model = _with_values(model, section, entry, values)
    if FORMULA in model.billing.weights and not model.factors:
        reason = "a formula needs [[billing.factors]] in the model."
        problems.add(Problem.at(("billing.method",), reason))
    problems.raise_any()
    return model


def _why_unknown(key: str, known: Mapping[str, Lever]) -> str:
    section, _, rest = key.partition(".")
    entry = rest.rpartition(".")[0]
    entries = list(dict.fromkeys(x.entry for x in known.values() if x.section == section))
    if entry and section in _ENTRIES and entry not in entries:
        return f"there is no {_ENTRIES[section]} {entry!r}. {suggestion(entry, entries)}"
    return f"a what-if cannot change this. {suggestion(key, list(known))}"


def _with_values(model: Model, section: str, entry: str, values: dict[str, Any]) -> Model:
    current = getattr(model, section)
    if not entry:
        return model.model_copy(update={section: _revised(current, values, section)})
    entries = {each.name: each for each in current}
    table = entries.get(entry) or Unit(name=entry)
    entries[entry] = _revised(table, values, f"{section}.{entry}")
    return model.model_copy(update={section: tuple(entries.values())})


def _revised(table: Table, values: Mapping[str, Any], prefix: str) -> Table:
    """A problem with the table as a whole is put at the first of its levers."""
    data = {name: getattr(table, name) for name in table.model_fields_set} | dict(values)
    stated = {name: value for name, value in data.items() if value is not None}

    def at_lever(problem: Problem) -> Problem:
        name = next(key for key in (*problem.key[:1], *values) if key in values)
        return Problem.at((f"{prefix}.{name}",), problem.reason)

    try:
        return validate(type(table), stated, lambda *_: prefix)
    except InputError as error:
        raise InputError(*map(at_lever, error.problems)) from None


def chosen(model: Model, names: tuple[str, ...]) -> list[Mitigation]:
    """The proposals with these names. Raises `InputError` for a name that is not one."""
    known = {each.name: each for each in proposals_of(model)}
    adopted = {each.name: each.in_place for each in model.mitigations}
    for name in names:
        if year := adopted.get(name):
            raise InputError(f"{name} is in place from {year}, so it is no longer a proposal.")
        if name not in known:
            raise InputError(f"There is no proposal {name!r}. {suggestion(name, list(known))}")
    return [each for name, each in known.items() if name in names]
