"""The contract that is issued with a year's bills. Its losses are valued on this ever after."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from irm.base.errors import Problems
from irm.base.money import Money
from irm.base.period import Period
from irm.billing.succession import Succession
from irm.cover.coverage import Coverage
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.history.history import Exposure
from irm.history.inputs import labels_of
from irm.history.names import resolve
from irm.intake.entries import with_units
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.billing import Accounts
from irm.model.pricing import Split, Unit
from irm.pricing.cover import event_retentions_of
from irm.results.run import ResultsFile, RunResults
from irm.tables.table import Reader


@dataclass(frozen=True, kw_only=True)
class UnitTerms:
    """One unit's part of a contract: its bill, its retentions and its dates of cover."""

    billed: Decimal
    retention: float | None = None
    """Annual; None if it has none."""
    event_retention: float | None = None
    threshold: float = 0.0
    """Smaller losses were not priced, and are not covered."""
    unrecorded_types: tuple[str, ...] = ()
    """Event types that were priced below the threshold too."""
    joined: date | None = None
    left: date | None = None
    cost_centre: str
    email: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Contract:
    """The cover that was issued with one year's bills, and how the books account for it.

    It is stored as JSON when the bills are issued, so a new field needs a default.
    """

    year: int
    period: Period
    years_covered: Mapping[str, float]
    """For each unit that is covered for more or less than a year."""
    currency: str
    decimals: int
    units: Mapping[str, UnitTerms]
    unit_aliases: Mapping[str, str]
    splits: Sequence[Split]
    event_types: Sequence[str]
    event_type_aliases: Mapping[str, str]
    insurance: Sequence[Policy]
    accounts: Accounts
    opening_balance: Decimal | None
    second_approval: bool
    coverages: Sequence[Coverage] = ()
    exposures: Mapping[str, Exposure] = field(default_factory=dict)
    """What the bills were for, by line of coverage. The general one is under ''."""

    @property
    def money(self) -> Money:
        return Money(self.decimals)

    @cached_property
    def succession(self) -> Succession:
        return Succession(
            year=self.year, units=list(self.units), aliases=self.unit_aliases, splits=self.splits
        )

    @cached_property
    def event_type_labels(self) -> Labels:
        return Labels("event type", self.event_type_aliases, self.event_types)

    @cached_property
    def cover(self) -> Cover:
        """The terms that the waterfall applies to the year's losses."""
        return Cover(
            policies=tuple(self.insurance),
            coverages=tuple(self.coverages),
            event_retentions={
                name: unit.event_retention
                for name, unit in self.units.items()
                if unit.event_retention is not None
            },
        )

    @property
    def retentions(self) -> dict[str, float]:
        """Each unit's annual retention; infinite for one that has none."""
        return {
            name: math.inf if unit.retention is None else unit.retention
            for name, unit in self.units.items()
        }


def contract_of(model: Model, results: ResultsFile) -> Contract:
    """Draw up the contract for a stored run. Nothing is fitted or simulated, so it cannot drift."""
    year = results.year
    assert year is not None
    reader = Reader(model.files())
    model = with_units(reader, model)
    units, event_types, _ = labels_of(model, reader)
    billed = list(results.units)
    kinds = [cell.event_type for cell in results.cells]
    kinds += [loss.event_type for shock in model.shocks for loss in shock.losses]
    units = Labels("unit", units.mapping, billed)
    kinds = sorted(set(map(event_types.name, kinds)))
    # Names of units that are not billed, as in a history of earlier years, are left as they are.
    model = resolve(
        model, {"unit": (units, billed), "event_type": (event_types, kinds)}, Problems()
    )
    declared = {units.name(unit.name): unit for unit in model.units}
    event_retentions: Mapping[str, float | None] = event_retentions_of(model, billed)
    insurance = model.insurance
    # Only controls in place can make the cover that was priced differ from the model's.
    if isinstance(results, RunResults) and results.controls:
        event_retentions = {name: unit.event_retention for name, unit in results.units.items()}
        insurance = results.policies
    extrapolates = any(
        choices.below_threshold == "extrapolate" for choices in (model.fit, *model.fit.overrides)
    )

    def unit_terms(name: str) -> UnitTerms:
        settings = declared.get(name) or Unit.model_construct(name=name)
        return UnitTerms(
            billed=results.units[name].bill,
            retention=results.units[name].retention,
            event_retention=event_retentions.get(name),
            threshold=model.losses.threshold_for(name, year, units.name) if model.losses else 0.0,
            unrecorded_types=tuple(
                kind
                for kind in kinds
                if extrapolates
                and model.fit.choices_for(kind, name).below_threshold == "extrapolate"
            ),
            joined=settings.joined,
            left=settings.left,
            cost_centre=settings.cost_centre or name,
            email=settings.email,
        )

    billing = results.billing if isinstance(results, RunResults) else None
    opening = model.billing.opening_balance
    return Contract(
        year=year,
        period=(billing and billing.period) or model.fiscal_year(year),
        years_covered=billing.years_covered if billing else {},
        currency=model.currency.strip(),
        decimals=model.money.decimals,
        units={name: unit_terms(name) for name in billed},
        unit_aliases=units.mapping,
        splits=model.splits,
        event_types=kinds,
        event_type_aliases=event_types.mapping,
        insurance=insurance,
        coverages=results.coverages if isinstance(results, RunResults) else (),
        exposures=_exposures(results) if isinstance(results, RunResults) else {},
        accounts=model.billing.accounts,
        opening_balance=None if opening is None else model.money.exact(opening),
        second_approval=model.billing.second_approval,
    )


def _exposures(results: RunResults) -> dict[str, Exposure]:
    found = {}
    if base := results.billing.exposure_base:
        sizes = {name: unit.exposure for name, unit in results.units.items()}
        found[""] = Exposure(base, {name: x for name, x in sizes.items() if x is not None})
    for line, whole in results.lines.items():
        if whole.base:
            sizes = {name: unit.by_line[line].exposure for name, unit in results.units.items()}
            found[line] = Exposure(whole.base, {name: x for name, x in sizes.items() if x})
    return found
