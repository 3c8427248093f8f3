"""An insurance policy: its keys in the model, and what it pays.

The engine, ruin paths, the stored results and the issued contract all hold this one type. A new
term is a field here, with a default so that stored policies still open.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irm.base.arrays import Floats, ratio
from irm.base.errors import Problem
from irm.base.kinds import Basis, Names
from irm.base.values import Amount, Fraction, Name, Value
from irm.cover.scope import Scope, scope_of

_NOT_ANNUAL = {
    "name",
    "unit",
    "event_type",
    "deductible",
    "limit",
    "franchise",
    "share",
    "premium",
    "premium_basis",
}


class Policy(Value):
    """A corporate policy or hedge. Layers of a tower are separate policies."""

    name: Name
    """As the reports will show it."""
    unit: Names = ()
    """By default all units, which then share the annual terms."""
    event_type: Names = ()
    """By default every event type."""
    deductible: Amount = 0.0
    """Per event: where the layer starts."""
    limit: Amount | None = None
    """Per event: the width of the layer."""
    franchise: Amount = 0.0
    """Per event: nothing is paid on one of this size or less. It is not taken off a larger one."""
    annual_deductible: Amount = 0.0
    """Taken off the year's claims."""
    annual_limit: Amount | None = None
    """The most that counts of the year's claims, before the share."""
    reinstatements: Annotated[int, Field(strict=True, ge=0, le=1000)] | None = None
    """How often the limit is restored in a year: with 2, at most three limits are paid."""
    reinstatement_rate: Annotated[float, Field(strict=True, ge=0, le=5)] = 1.0
    """What restoring the whole limit costs, as a multiple of the premium; 0 if it is free."""
    share: Fraction = 1.0
    """Of the layer, that this insurer pays."""
    premium: Amount = 0.0
    """A year's cost, which is billed to the units that it covers."""
    premium_basis: Literal["recoveries", Basis] = "recoveries"
    """What they share it by: their expected recoveries, or as billing.overhead_basis."""
    default_probability: Fraction = 0.0
    """The chance that the insurer pays nothing in a year."""

    @property
    def scope(self) -> Scope:
        return scope_of(self.unit, self.event_type)

    @property
    def event_limit(self) -> float:
        """The width of the layer: `limit`, or infinity if there is none."""
        return math.inf if self.limit is None else self.limit

    @property
    def per_event(self) -> bool:
        """Whether it is a layer of each event, and not an aggregate cover of the year's total."""
        return self.deductible > 0 or self.franchise > 0 or self.limit is not None

    @property
    def has_annual_terms(self) -> bool:
        """Whether what it pays on one event can depend on the rest of the year.

        Any term that is not listed in `_NOT_ANNUAL` counts, so a new one cannot be overlooked.
        """
        return bool(self.model_dump(exclude=_NOT_ANNUAL, exclude_defaults=True))

    @property
    def unlimited(self) -> bool:
        """Whether it is sure to take its share of however large a loss."""
        return self.limit is None and self.annual_limit is None and not self.default_probability

    @property
    def jumps(self) -> tuple[float, ...]:
        """The sizes of event at which `claim` is discontinuous."""
        return (self.franchise,) if self.franchise > self.deductible else ()

    def claim(self, event: Floats) -> Floats:
        """The part of each event that lies in the layer, before the share and annual terms."""
        claim = np.clip(event - self.deductible, 0, self.event_limit)
        if self.franchise:
            # Payments that add up to the franchise must not pass it by a rounding error.
            claim = np.where(event > self.franchise * (1 + 1e-12), claim, 0.0)
        return np.asarray(claim)

    @property
    def aggregate_limit(self) -> float:
        """The most that counts of a year's claims, given the reinstatements. It may be infinite."""
        stated = math.inf if self.annual_limit is None else self.annual_limit
        if self.reinstatements is None:
            return stated
        return min(stated, (1 + self.reinstatements) * self.event_limit)

    def _covered(self, claims: Floats) -> Floats:
        return np.asarray(np.clip(claims - self.annual_deductible, 0, self.aggregate_limit))

    def indemnity(self, claims: Floats) -> Floats:
        """What the insurer owes on each year's total of claims."""
        return self.share * self._covered(claims)

    def reinstatement_multiple(self, claims: Floats) -> Floats:
        """Each year's reinstatement premium, as a multiple of `premium`.

        It is pro rata to the amount of the limit that is restored, and not to the time left.
        """
        if not self.reinstatements:
            return np.zeros(np.shape(claims))
        restorable = max(self.aggregate_limit - self.event_limit, 0)
        restored = np.minimum(self._covered(claims), restorable)
        return np.asarray(self.reinstatement_rate * restored / self.event_limit)

    def recovery(self, claims: Floats) -> Floats:
        """What the insurer remits on each year's claims: indemnity less reinstatement premium."""
        if not self.reinstatements:
            return self.indemnity(claims)
        return self.indemnity(claims) - self.premium * self.reinstatement_multiple(claims)

    def recovery_rate(self, claims: Floats) -> Floats:
        """The recovery on each unit of a year's claims. All who claim get the same rate."""
        return ratio(self.recovery(claims), claims)

    def problems(self) -> list[Problem]:
        """Terms that contradict each other, each with its remedy and its key within the policy."""
        if self.reinstatements is None:
            if self.reinstatement_rate == 1:
                return []
            return [
                Problem(
                    "reinstatement_rate has no effect without reinstatements. Add their number.",
                    "reinstatements",
                )
            ]
        if not self.limit:
            return [
                Problem(
                    "reinstatements restore a limit per event, and it has none. Add a limit.",
                    "limit",
                )
            ]
        if self.reinstatements and self.premium * self.reinstatement_rate > self.share * self.limit:
            return [
                Problem(
                    "reinstating its limit would cost more than the limit pays. "
                    "Check its premium, limit and reinstatement_rate.",
                    "reinstatement_rate",
                )
            ]
        return []
