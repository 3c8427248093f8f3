"""What each unit owes before rounding and before any billing rule. Arrays have shape (units,)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import Charges
from irm.base.arrays import Floats
from irm.base.errors import InputError, Problems
from irm.base.text import listing
from irm.billing.bills import BillingTerms, CostLine, method_title
from irm.billing.formula import exposures_of
from irm.billing.risk_charges import RiskCharges, methods_of_line
from irm.cover.policy import Policy
from irm.cover.scope import Scope, scope_of
from irm.cover.terms import policy_key
from irm.distributions import LossSize
from irm.model.billing import FORMULA
from irm.model.formula import Cost


@dataclass(frozen=True, eq=False)
class Costs:
    """The risk charges, and the premiums and costs that the bills pass on."""

    charges: Charges
    billed: RiskCharges
    terms: BillingTerms
    portfolio: Portfolio
    recoveries: Mapping[str, Floats]
    """The units' expected ones, by the name of each policy."""

    def lines(self, *, in_parts: bool) -> list[CostLine]:
        """The lines that every bill has: risk, expected transfer, premiums and overhead.

        `in_parts` also divides a charge that is one for all lines of coverage, and the premiums.
        """
        settings = self.terms.settings
        problems = Problems()
        premiums = []
        for policy in self.portfolio.cover.policies:
            key = policy_key(self.terms.policies, policy.name, "premium_basis")
            with problems.gather(f"premium_basis of the policy {policy.name!r}", key):
                premiums.append(self._premium(policy))
        insured = sum((each.amounts for each in premiums), np.zeros(len(self._units)))
        if self.billed.lines:
            apart = (self._risk(own, name) for name, own in self.billed.lines.items())
            risks, transfers = zip(*apart)
            lines = [*risks, *transfers, *premiums]
        else:
            risk, transfer = self._risk(self.billed)
            lines = [
                replace(risk, parts=list(self._parts_of(risk)) if in_parts else ()),
                replace(transfer, parts=list(self._parts_of(transfer)) if in_parts else ()),
                CostLine("insurance", "Insurance premiums", insured, parts=premiums * in_parts),
            ]
        with problems.at("billing.overhead_basis"):
            if settings.overhead:
                shares = self._shares(settings.overhead_basis, Scope())
                lines.append(self._overhead("Share of overhead", settings.overhead, shares))
        for number, cost in enumerate(settings.costs, 1):
            with problems.at(f"billing.costs[{number}].basis"):
                lines.append(self._cost(cost, insured))
        problems.raise_any()
        return lines

    @property
    def _units(self) -> tuple[str, ...]:
        return self.charges.outcomes.units

    def _risk(self, own: RiskCharges, line: str = "") -> tuple[CostLine, CostLine]:
        """The risk charge and the expected transfer, which together make any decided total."""
        money = self.terms.money
        total = None
        if own.total is not None:
            total = money.exact(own.total) - money.exact(math.fsum(own.transfer))
        risk = CostLine("risk", method_title(own.weights), own.risk, total)
        transfer = CostLine("transfer", "Expected loss passed to the pool", own.transfer)
        return (_under(risk, line), _under(transfer, line)) if line else (risk, transfer)

    def _parts_of(self, whole: CostLine) -> Iterator[CostLine]:
        """Each line's contribution. A formula has none, and goes by the pool's expected claims."""
        if not whole.amounts.any():
            return
        parts = {}
        for line in self.terms.lines:
            by_transfer = self.charges.lines.of(line.name, "transfer")
            methods = methods_of_line(self.charges, line.name)
            methods[FORMULA] = self.billed.methods.get(FORMULA, 0.0) * by_transfer
            blend = sum(weight * methods[name] for name, weight in self.billed.weights.items())
            parts[line.name] = blend if whole.kind == "risk" else by_transfer
        in_all = sum(parts.values(), np.zeros(len(self._units)))
        scale = whole.amounts / np.where(in_all == 0, np.inf, in_all)
        for name, part in parts.items():
            yield _under(replace(whole, amounts=part * scale, total=None), name)

    def _premium(self, policy: Policy) -> CostLine:
        if policy.premium_basis == "recoveries":
            shares = self._among(self.recoveries[policy.name], policy.scope)
        elif policy.premium_basis == "exposure":
            shares = self._by_own_bases(policy)
        else:
            shares = self._shares(policy.premium_basis, policy.scope)
        label = f"Insurance premium: {policy.name}"
        total = self.terms.money.exact(policy.premium)
        return CostLine("insurance", label, policy.premium * shares, total)

    def _overhead(self, label: str, amount: float, shares: Floats) -> CostLine:
        return CostLine("overhead", label, amount * shares, self.terms.money.exact(amount))

    def _cost(self, cost: Cost, insured: Floats) -> CostLine:
        scope = scope_of(cost.unit, ())
        if cost.rate is None:
            shares = self._shares(cost.basis, scope)
            return self._overhead(f"Share of a cost: {cost.name}", cost.amount or 0.0, shares)
        premiums = {"risk_charge": self.billed.billed, "insurance": insured}
        premium = premiums.get(cost.on, self.billed.billed + insured).clip(0) * self._inside(scope)
        label = f"Cost at {100 * cost.rate:g}%: {cost.name}"
        if "basis" in cost.model_fields_set:
            shares = self._shares(cost.basis, scope)
            return self._overhead(label, cost.rate * math.fsum(premium), shares)
        return CostLine("overhead", label, cost.rate * premium)

    def _inside(self, scope: Scope) -> Floats:
        return np.array([scope.reaches(unit) for unit in self._units], dtype=float)

    def _among(self, weights: Floats, scope: Scope) -> Floats:
        """The shares of the units in `scope`. They are equal if none has any weight."""
        inside = self._inside(scope)
        weights = weights.clip(0) * inside
        return np.asarray(weights / weights.sum() if weights.any() else inside / inside.sum())

    def _shares(self, basis: str, scope: Scope) -> Floats:
        """Where lines are charged apart, only those of the scope's event types count."""
        own = [
            self.billed.lines[line.name]
            for line in self.terms.lines
            if self.billed.lines and any(scope.covers(*cell) for cell in line.covered)
        ] or [self.billed]
        weights = np.zeros(len(self._units))
        if basis == "exposure":
            if not self.terms.exposures and any(self.terms.bases.values()):
                raise InputError(
                    "there is no single exposure, since each event type has its own base. Name a "
                    "general one in exposures.columns.amount, or choose another basis."
                )
            inside = self._inside(scope) > 0
            units = list(filter(scope.reaches, self._units))
            weights[inside] = exposures_of(units, self.terms.exposures)
        elif basis == "formula":
            if self.terms.formula is None:
                raise InputError("there is no formula. Add [[billing.factors]], or choose another.")
            weights += self.terms.formula.shares(self._units)
            weights += sum(x.methods.get(FORMULA, x.billed) for x in own if self.billed.lines)
        elif basis == "risk_charge":
            weights += sum(each.risk for each in own)
        elif basis == "expected_loss":
            weights += self.charges.outcomes.means
        return self._among(weights, scope)

    def _by_own_bases(self, policy: Policy) -> Floats:
        """Each event type's part of the premium goes by that type's own base.

        If the policy covers several bases, the parts are in proportion to its expected claims.
        """
        bases = self.terms.bases
        event_types = [name for name in bases if not policy.event_type or name in policy.event_type]
        if lacking := [repr(name) for name in event_types if bases[name] is None]:
            raise InputError(
                f"there is no single exposure for {listing(lacking)}. Name its base in its line's "
                "exposure or in exposures.bases, or choose another basis."
            )
        sizes = {name: base.amounts for name in event_types if (base := bases[name])}
        if all(amounts == self.terms.exposures for amounts in sizes.values()):
            return self._shares("exposure", policy.scope)
        shares = [
            self._among(np.array([amounts.get(unit, 0.0) for unit in self._units]), policy.scope)
            for amounts in sizes.values()
        ]
        if all(np.array_equal(each, shares[0]) for each in shares):
            return shares[0]
        weights = _expected_claims(policy, self.portfolio, list(sizes))
        return np.asarray(np.average(shares, axis=0, weights=weights if weights.any() else None))


def _under(cost: CostLine, line: str) -> CostLine:
    return replace(cost, label=f"{cost.label}: {line}", coverage=line)


def _expected_claims(policy: Policy, portfolio: Portfolio, event_types: Sequence[str]) -> Floats:
    """A year's losses in the policy's layer, by event type. Nothing is simulated."""
    claims = dict.fromkeys(event_types, 0.0)
    for count, hit in portfolio.expected_hits():
        if hit.event_type in claims and policy.scope.covers(*hit.key):
            top = _limited_mean(hit.size, policy.deductible + policy.event_limit)
            claim = top - _limited_mean(hit.size, policy.deductible)
            claims[hit.event_type] += count * max(claim, 0.0)
    return np.array(list(claims.values()))


@lru_cache(maxsize=4096)
def _limited_mean(size: LossSize, limit: float) -> float:
    return size.capped(limit).mean if limit else 0.0
