"""The whole model, and where it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from irm.aggregate.limits import MOST_SHOCKS
from irm.allocate.xray import XRayRule
from irm.base.contract_parts import Split
from irm.base.errors import Key, KeyPath, Problem, dotted, undotted
from irm.base.files import Files
from irm.base.money import Money
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import listing
from irm.base.values import Name, Value, Year
from irm.cover.policy import Policy
from irm.model.billing import FORMULA, Billing, Mail, ReportKeys
from irm.model.data import (
    Currencies,
    Development,
    Exposures,
    External,
    Losses,
    Mappings,
    OutcomeTable,
    TableName,
    Trend,
)
from irm.model.fitting import Fit, Scenario
from irm.model.formula import Factor
from irm.model.lines import CoverageKeys
from irm.model.messages import validate
from irm.model.mitigation import Mitigation, Review
from irm.model.pricing import Allocation, Basel, Capital, Pricing, Tolerance, Unit
from irm.model.risk import Dependence, ShockKeys, SimulationKeys, StatedCell
from irm.model.ruin import Ruin
from irm.tolerance.measures import Measure
from irm.tolerance.preference import Preference

_NEEDS_EVENTS = ("losses", "cells", "scenarios", "shocks", "ruin")
_NEEDS_REGISTER = ("exposures", "external", "trend", "development")


@dataclass(frozen=True)
class Origin:
    """The model file: its name and bytes, its folder, and for a workbook the cell of each key."""

    name: str = "the model"
    folder: Path | None = field(default_factory=Path.cwd)
    known: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    cells: Mapping[KeyPath, str] = field(default_factory=dict, repr=False)
    patterns: Mapping[str, Sequence[str]] = field(default_factory=dict, repr=False)
    """For a stored run, the files that each pattern stood for."""
    notices: tuple[Notice, ...] = field(default=(), repr=False)
    """What the user should know about how a workbook was read."""
    added: Mapping[KeyPath, KeyPath] = field(default_factory=dict, repr=False)
    """For each entry of a list that the file does not hold, the key of the table that does."""

    def place(self, *path: str | int) -> str:
        """Where a key is, as a message should name it. Lists count from 1."""
        key = dotted(path)
        for length in range(len(path), 0, -1):
            if path[:length] in self.cells:
                return f"{self.cells[path[:length]]} ({key})"
        return f"{self.name}: {key}" if key else self.name


class Model(Value):
    """An irm model. Paths are relative to the model file."""

    name: Name = "Operational risk programme"
    """The title of the reports."""
    currency: Annotated[str, Field(max_length=20)] = ""
    """Such as EUR. It sets the minor unit of the bills."""
    year: Year | None = None
    """The year being billed; by default the one after the last observed."""
    units: tuple[Unit, ...] = ()
    units_file: TableName | None = None
    """The units as a table, with the keys of [[units]] as headers. [[units]] overrides it."""
    splits: tuple[Split, ...] = ()
    losses: Losses | None = None
    exposures: Exposures | None = None
    external: External | None = None
    mappings: Mappings = Mappings()
    currencies: Currencies | None = None
    trend: Trend | None = None
    development: Development | None = None
    fit: Fit = Fit()
    scenarios: tuple[Scenario, ...] = ()
    cells: tuple[StatedCell, ...] = ()
    outcomes: OutcomeTable | None = None
    insurance: tuple[Policy, ...] = ()
    coverages: tuple[CoverageKeys, ...] = ()
    dependence: Dependence = Dependence()
    shocks: Annotated[tuple[ShockKeys, ...], Field(max_length=MOST_SHOCKS)] = ()
    simulation: SimulationKeys = SimulationKeys()
    measures: tuple[Measure, ...] = ()
    """Risk measures to show beside the usual ones."""
    tolerances: tuple[Tolerance, ...] = ()
    preference: Preference | None = None
    capital: Capital = Capital()
    basel: Basel | None = None
    pricing: Pricing = Pricing()
    xray: XRayRule = XRayRule()
    allocations: tuple[Allocation, ...] = ()
    mitigations: tuple[Mitigation, ...] = ()
    review: Review = Review()
    billing: Billing = Billing()
    ruin: Ruin | None = None
    mail: Mail = Mail()
    report: ReportKeys = ReportKeys()

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="before")
    @classmethod
    def _formulas_of_lines_are_billed(cls, keys: Any) -> Any:
        lines = keys.get("coverages") if isinstance(keys, dict) else None
        if not isinstance(lines, list | tuple):
            return keys
        billing = keys.get("billing", {})
        has_formula = any(isinstance(line, dict) and line.get("factors") for line in lines)
        if has_formula and isinstance(billing, dict) and "blend" not in billing:
            return keys | {"billing": {"method": FORMULA} | billing}
        return keys

    @model_validator(mode="after")
    def _has_losses(self) -> Self:
        if self.outcomes:
            if clash := [key for key in _NEEDS_EVENTS if getattr(self, key)]:
                raise ValueError(
                    f"[outcomes] is a finished table of years, so {listing(clash)} cannot stand "
                    "beside it. Remove one or the other"
                )
        elif not (self.losses or self.cells or self.scenarios or self.shocks):
            raise ValueError("there is no source of losses. Add [losses], [[cells]] or [outcomes]")
        idle = [key for key in _NEEDS_REGISTER if getattr(self, key) and not self.losses]
        if self.currencies and not (self.losses or self.has_other_uses_for_rates):
            idle.append("currencies")
        if idle:
            raise ValueError(f"[{idle[0]}] applies to a loss register. Add [losses] or remove it")
        if self.xray.charge == "utility" and not self.preference:
            raise ValueError("xray.charge = 'utility' needs a [preference]")
        if FORMULA in self.billing.weights and not self.factors:
            raise ValueError("a formula needs [[billing.factors]], such as basis = 'exposure'")
        return self

    @property
    def origin(self) -> Origin:
        return self._origin

    @property
    def stated(self) -> set[tuple[str, str]]:
        """The unit and event type of each cell that is stated outright or by a scenario."""
        cells = {(cell.unit, cell.event_type) for cell in self.cells}
        return cells | {(unit, each.event_type) for each in self.scenarios for unit in each.unit}

    @property
    def replacing(self) -> set[tuple[str, str]]:
        """Those of `stated` that take the place of any fit."""
        cells = {(cell.unit, cell.event_type) for cell in self.cells}
        alone = (each for each in self.scenarios if each.combine == "replace")
        return cells | {(unit, each.event_type) for each in alone for unit in each.unit}

    @property
    def measures_of_size(self) -> dict[str, str]:
        """The further columns to read from the exposures, each with the key that names it."""
        compared = self.exposures.compare if self.exposures else ()
        columns = {factor.column: key for key, factor in self.factors if factor.column}
        return dict.fromkeys(compared, "exposures.compare") | columns

    @property
    def modifiers(self) -> dict[str, str]:
        """The columns of the exposures that modify a factor, each with the key that names it."""
        return {factor.modifier: key for key, factor in self.factors if factor.modifier}

    @property
    def exposure_bases(self) -> dict[str, str]:
        """The bases that measure some event type or line, each with the key that names it."""
        by_type = self.exposures.bases.values() if self.exposures else ()
        return dict.fromkeys(by_type, "exposures.bases") | {
            line.exposure: f"coverages[{number}].exposure"
            for number, line in enumerate(self.coverages, 1)
            if line.exposure
        }

    @property
    def factors(self) -> list[tuple[str, Factor]]:
        """Those of the programme's formula and of every line's, each with the key that holds it."""
        found = [("billing.factors", factor) for factor in self.billing.factors]
        for number, line in enumerate(self.coverages, 1):
            found += [(f"coverages[{number}].factors", factor) for factor in line.factors]
        return found

    @property
    def default_method(self) -> str:
        """What is billed if [billing] states neither a method nor a blend."""
        return FORMULA if any(line.factors for line in self.coverages) else Billing().method

    @property
    def developments(self) -> list[Development]:
        """The programme's, and those of its lines."""
        return list(self.developments_by_key.values())

    @property
    def developments_by_key(self) -> dict[str, Development]:
        stated = {"development": self.development}
        for number, line in enumerate(self.coverages, 1):
            stated[f"coverages[{number}].development"] = line.development
        return {key: each for key, each in stated.items() if each}

    @property
    def rows_are_dated_payments(self) -> bool:
        return any(each.from_payments for each in self.developments)

    @property
    def has_other_uses_for_rates(self) -> bool:
        """Whether [currencies] may serve the exposures or the units' bills."""
        in_exposures = self.exposures and self.exposures.columns.currency
        return bool(in_exposures or self.units_file or any(unit.currency for unit in self.units))

    @property
    def programme(self) -> str:
        return " ".join((self.billing.programme or self.name).split())

    @property
    def money(self) -> Money:
        return Money.of(self.currency, self.billing.decimals)

    @property
    def first_month(self) -> int:
        """The month in which the fiscal year begins."""
        return self.losses.fiscal_year_start if self.losses else 1

    @property
    def uses_bornhuetter_ferguson(self) -> bool:
        return any(each.method == "bornhuetter_ferguson" for each in self.developments)

    def fiscal_year(self, year: int) -> Period:
        """The days of this year, by the model's start of the fiscal year."""
        return Period.fiscal(year, self.first_month)

    def place(self, *path: str | int) -> str:
        """Where a key was written, as a message should name it."""
        return self._origin.place(*path)

    def problem(self, key: Key, reason: str, place: str = "") -> Problem:
        """What is wrong with a key, in a message that begins with `place` or where it was written.

        The problem of an entry that was added from a table has the key of that table.
        """
        path = undotted(key) if isinstance(key, str) else key
        problem = Problem.at(path, reason, place or self.place(*path))
        table = self._origin.added.get(path[:2])
        return problem if table is None else Problem(problem, table)

    def files(self, suppliers: Mapping[str, Callable[[], bytes]] | None = None) -> Files:
        """The reader of the tables that the model names, relative to its own folder."""
        return Files(self._origin.folder, self._origin.known, suppliers, self._origin.patterns)

    def simulating(self, seed: int | None, years: int | None) -> Self:
        """The model with another seed or number of years, as options on the command line give."""
        given = {
            key: value for key, value in (("seed", seed), ("years", years)) if value is not None
        }
        settings = self.simulation.model_dump(exclude_unset=True) | given
        simulation = validate(SimulationKeys, settings, lambda *path: f"--{path[0]}")
        return self.model_copy(update={"simulation": simulation})

    def located(self, origin: Origin) -> Self:
        """A copy of the model that knows the file from which it came."""
        copy = self.model_copy()
        copy._origin = origin
        return copy

    def with_places(self, cells: Mapping[KeyPath, str], table: KeyPath = ()) -> Self:
        """A copy that knows the place of further entries: options, or the rows of a `table`."""
        origin = self._origin
        added = {**origin.added, **dict.fromkeys(cells, table)}
        return self.located(replace(origin, cells={**origin.cells, **cells}, added=added))
