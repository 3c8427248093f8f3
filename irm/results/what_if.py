"""A scenario beside the programme as it stands."""

from dataclasses import dataclass
from decimal import Decimal

from irm.results.record import Curve


@dataclass(frozen=True, kw_only=True)
class UnitChange:
    bill_before: Decimal
    bill_after: Decimal
    """With the proposals in full effect."""
    kept_before: float
    kept_after: float
    gain: float
    """Level and annual: a lower bill and less loss kept, less the unit's costs."""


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
    survival: float | None
    """Through time and with its capital. None unless it was asked for."""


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
    currency: str
    units: dict[str, UnitChange]
    group_gain: float
    """Level and annual, after costs: the EVA."""
    outlay: float
    """On the proposals, in the first year."""
    tolerances: list[LimitUsed]
    pool_before: PoolState
    pool_after: PoolState
    frontier: Frontier | None
    warnings: list[str]
