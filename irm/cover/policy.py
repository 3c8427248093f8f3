"""The terms of one insurance policy. A new term is a field here, and its model key."""

import math
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, ratio
from irm.cover.scope import Scope


@dataclass(frozen=True, kw_only=True)
class Policy:
    """Pays `share` of a layer of each event, after annual terms that its units have in common.

    The fields are the keys of [[insurance]]. Amounts are for the whole layer, except `premium`,
    which is for this insurer's share.
    """

    name: str
    scope: Scope = Scope()  # noqa: RUF009
    deductible: float = 0.0
    limit: float = math.inf
    franchise: float = 0.0
    annual_deductible: float = 0.0
    annual_limit: float = math.inf
    reinstatements: int | None = None
    reinstatement_rate: float = 1.0
    share: float = 1.0
    premium: float = 0.0
    premium_basis: str = "recoveries"
    default_probability: float = 0.0

    @property
    def per_event(self) -> bool:
        """Whether it is a layer of each event, and not an aggregate cover of the year's total."""
        return self.deductible > 0 or self.franchise > 0 or math.isfinite(self.limit)

    @property
    def has_annual_terms(self) -> bool:
        """Whether what it pays on one event can depend on the rest of the year.

        Any term that is not named here counts, so a new one cannot be overlooked.
        """
        return self != Policy(
            name=self.name,
            scope=self.scope,
            deductible=self.deductible,
            limit=self.limit,
            franchise=self.franchise,
            share=self.share,
            premium=self.premium,
            premium_basis=self.premium_basis,
        )

    @property
    def unlimited(self) -> bool:
        """Whether it is sure to take its share of however large a loss."""
        has_limit = math.isfinite(self.limit) or math.isfinite(self.annual_limit)
        return not has_limit and not self.default_probability

    @property
    def jumps(self) -> tuple[float, ...]:
        """The sizes of event at which `claim` is discontinuous."""
        return (self.franchise,) if self.franchise > self.deductible else ()

    def claim(self, event: Floats) -> Floats:
        """The part of each event that lies in the layer, before the share and annual terms."""
        claim = np.clip(event - self.deductible, 0, self.limit)
        if self.franchise:
            # Payments that add up to the franchise must not pass it by a rounding error.
            claim = np.where(event > self.franchise * (1 + 1e-12), claim, 0.0)
        return np.asarray(claim)

    @property
    def aggregate_limit(self) -> float:
        """The most that counts of a year's claims."""
        if self.reinstatements is None:
            return self.annual_limit
        return min(self.annual_limit, (1 + self.reinstatements) * self.limit)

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
        restorable = max(self.aggregate_limit - self.limit, 0)
        restored = np.minimum(self._covered(claims), restorable)
        return np.asarray(self.reinstatement_rate * restored / self.limit)

    def recovery(self, claims: Floats) -> Floats:
        """What the insurer remits on each year's claims: indemnity less reinstatement premium."""
        if not self.reinstatements:
            return self.indemnity(claims)
        return self.indemnity(claims) - self.premium * self.reinstatement_multiple(claims)

    def recovery_rate(self, claims: Floats) -> Floats:
        """The recovery on each unit of a year's claims. All who claim get the same rate."""
        return ratio(self.recovery(claims), claims)

    def problems(self) -> list[str]:
        """Terms that contradict each other, each with its remedy."""
        if self.reinstatements is None:
            if self.reinstatement_rate == 1:
                return []
            return ["reinstatement_rate has no effect without reinstatements. Add their number."]
        if not 0 < self.limit < math.inf:
            return ["reinstatements restore a limit per event, and it has none. Add a limit."]
        if self.reinstatements and self.premium * self.reinstatement_rate > self.share * self.limit:
            return [
                "reinstating its limit would cost more than the limit pays. "
                "Check its premium, limit and reinstatement_rate."
            ]
        return []
