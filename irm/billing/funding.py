"""Whether what the pool collects pays for what it bears."""

from collections.abc import Mapping
from dataclasses import dataclass

from irm.allocate.charges import METHODS, Charges, pool_losses
from irm.billing.bills import Bill
from irm.tolerance.distribution import Distribution
from irm.tolerance.position import Position


@dataclass(frozen=True)
class Funding:
    income: float
    expected_loss: float
    position: Position

    @property
    def margin(self) -> float:
        return self.income - self.expected_loss


@dataclass(frozen=True, eq=False)
class PoolFunding:
    billed: Funding
    methods: Mapping[str, Funding]
    """Had each method been billed alone."""
    losses: Distribution
    funded: bool


def pool_funding(charges: Charges, bills: Mapping[str, Bill], rounding: float) -> PoolFunding:
    outcomes = charges.outcomes
    borne = pool_losses(outcomes, charges.retention)

    def funding(income: float) -> Funding:
        position = Position.of(income - borne, outcomes.probabilities)
        return Funding(income, outcomes.expect(borne), position)

    billed = funding(float(sum(bill.to_pool for bill in bills.values())))
    methods = {method: funding(float(charges.by(method).sum())) for method in METHODS}
    losses = Distribution.of(borne, outcomes.probabilities)
    return PoolFunding(billed, methods, losses, billed.margin >= -rounding)
