"""Whether what the pool collects pays for what it bears."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from irm.allocate.charges import METHODS, Charges
from irm.base.money import Money
from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.billing.bills import Bill, pool_income
from irm.cover.retention import pool_losses
from irm.tolerance.distribution import Distribution
from irm.tolerance.position import Position


@dataclass(frozen=True)
class Funding:
    """A year's income against the pool's losses."""

    income: float
    expected_loss: float
    position: Position

    @property
    def margin(self) -> float:
        return self.income - self.expected_loss


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolFunding:
    billed: Funding
    methods: Mapping[str, Funding]
    """Had each method been billed alone."""
    losses: Distribution
    funded: bool
    notices: tuple[Notice, ...]


def pool_funding(charges: Charges, bills: Mapping[str, Bill], money: Money) -> PoolFunding:
    """The pool is funded if the bills fall short of its expected loss by no more than rounding."""
    outcomes = charges.outcomes
    borne = pool_losses(outcomes, charges.retention)

    def funding(income: float) -> Funding:
        position = Position.of(income - borne, outcomes.probabilities)
        return Funding(income, outcomes.expect(borne), position)

    billed = funding(float(pool_income(bills)))
    funded = billed.margin >= -float(money.minor_unit)
    return PoolFunding(
        billed=billed,
        methods={method: funding(float(charges.by(method).sum())) for method in METHODS},
        losses=Distribution.of(borne, outcomes.probabilities),
        funded=funded,
        notices=tuple(_notices(billed, funded, bills)),
    )


def _notices(billed: Funding, funded: bool, bills: Mapping[str, Bill]) -> Iterator[Notice]:
    if not funded:
        yield Notice(
            code="pool_underfunded",
            severity="alert",
            text=f"The bills do not fund the pool: it collects {rounded(billed.income)} and "
            f"expects to pay {rounded(billed.expected_loss)}, a shortfall of "
            f"{rounded(-billed.margin)}.",
            amount=-billed.margin,
        )
    if credits := {unit: bill.total for unit, bill in bills.items() if bill.total < 0}:
        yield Notice(
            code="negative_bill",
            severity="alert",
            text=f"The bill is negative for {listing(credits)}. To prevent that, "
            "set billing.minimum = 0.",
            subject=listing(credits),
            amount=-float(sum(credits.values())),
        )
