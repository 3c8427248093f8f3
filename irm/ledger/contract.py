"""The contract that is issued with a year's bills. Its losses are valued on this ever after."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

from irm.base.contract_parts import Accounts, Exposure, Split
from irm.base.money import Money
from irm.base.period import Period
from irm.billing.succession import Succession
from irm.cover.coverage import Coverage
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.intake.labels import Labels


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
