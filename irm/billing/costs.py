"""What each unit owes before rounding and before any billing rule. Arrays have shape (units,)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from irm.allocate.charges import Charges
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.billing.bills import BillingTerms, CostLine, method_title
from irm.billing.formula import exposures_of
from irm.billing.risk_charges import RiskCharges
from irm.cover.policy import Policy
from irm.cover.scope import Scope


def cost_lines(
    charges: Charges, billed: RiskCharges, recoveries: Mapping[Policy, Floats], terms: BillingTerms
) -> list[CostLine]:
    """The lines that every bill has: risk, expected transfer, premiums and overhead.

    `recoveries` are the units' expected ones, from each policy. Premiums are shared by them.
    """
    settings = terms.settings
    sharing = _Sharing(charges, billed, terms)
    problems = Problems()
    premiums = np.zeros(len(billed.risk))
    for policy, expected in recoveries.items():
        with problems.gather(f"premium_basis of the policy {policy.name!r}"):
            premiums += policy.premium * sharing.by(policy.premium_basis, policy.scope, expected)
    lines = [
        CostLine("risk", method_title(settings), billed.risk),
        CostLine("transfer", "Expected loss passed to the pool", billed.transfer),
        CostLine("insurance", "Share of insurance premiums", premiums),
    ]
    with problems.gather("billing.overhead_basis"):
        shares = sharing.by(settings.overhead_basis, Scope())
        lines.append(
            CostLine("overhead", "Share of overhead", settings.overhead * shares, settings.overhead)
        )
    for number, cost in enumerate(settings.costs, 1):
        with problems.gather(f"billing.costs[{number}].basis"):
            amounts = cost.amount * sharing.by(cost.basis, Scope(frozenset(cost.unit)))
            lines.append(
                CostLine("overhead", f"Share of a cost: {cost.name}", amounts, cost.amount)
            )
    problems.raise_any()
    return lines


@dataclass(frozen=True, eq=False)
class _Sharing:
    charges: Charges
    billed: RiskCharges
    terms: BillingTerms

    def by(self, basis: str, scope: Scope, recoveries: Floats | None = None) -> Floats:
        """The shares of the units in `scope`. They are equal if none has any of the basis."""
        units = self.charges.outcomes.units
        inside = np.array([scope.reaches(unit) for unit in units])
        weights = np.zeros(len(units))
        if basis == "exposure":
            weights[inside] = exposures_of(list(filter(scope.reaches, units)), self.terms.exposures)
        elif basis == "formula":
            if self.terms.formula is None:
                raise InputError("there is no formula. Add [[billing.factors]], or choose another.")
            weights += self.terms.formula.shares(units)
        elif basis == "risk_charge":
            weights += self.billed.risk
        elif basis == "expected_loss":
            weights += self.charges.outcomes.means
        elif basis == "recoveries" and recoveries is not None:
            weights += recoveries
        weights = weights.clip(0) * inside
        return np.asarray(weights / weights.sum() if weights.any() else inside / inside.sum())
