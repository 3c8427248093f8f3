"""A scenario beside the programme as it stands."""

from dataclasses import dataclass
from decimal import Decimal

from irm.results.record import Curve
from irm.results.ruin import PoolSurvival


@dataclass(frozen=True, kw_only=True)
class UnitChange:
    bill_before: Decimal
    bill_after: Decimal
    """With the proposals in full effect."""
    kept_before: float
    kept_after: float
    gain: float
    """Level and annual: a lower bill and less loss kept, less the unit's costs."""
    bill_before_limits: Decimal
    """What `bill_after` would be with no limit, minimum or override."""
    limits: str
    """Those that move it, as the bill's lines name them."""


@dataclass(frozen=True, kw_only=True)
class LimitUsed:
    subject: str
    statement: str
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class PoolState:
    deficit_chance: float
    """At the end of the year, without capital."""
    survival: PoolSurvival | None
    """Through time. None unless it was asked for."""


@dataclass(frozen=True, kw_only=True)
class Frontier:
    """Points are a yearly cost and a measure of the group's loss."""

    measure: str
    efficient: Curve
    limit: float | None
    today: tuple[float, float]
    scenario: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class WhatIf:
    year: int | None
    """The billed one, where the model or its history tells it."""
    currency: str
    changes: list[str]
    """The scenario, a sentence for each change. They may name any unit."""
    units: dict[str, UnitChange]
    group_gain: float
    """Level and annual, after costs: the EVA."""
    outlay: float
    """On the proposals and on any rise in premiums, in the first year."""
    tolerances: list[LimitUsed]
    pool_before: PoolState
    pool_after: PoolState
    frontier: Frontier | None
    warnings: list[str]
    retention_overridden: list[str]
    """The units whose retention the scenario changes in vain, because a control sets it."""
