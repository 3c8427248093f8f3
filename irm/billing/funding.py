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
    """The pool's equity and a year's income, against its losses."""

    income: float
    expected_loss: float
    position: Position
    equity: float = 0.0

    @property
    def margin(self) -> float:
        """The equity expected at the end of the year."""
        return self.equity + self.income - self.expected_loss


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolFunding:
    billed: Funding
    methods: Mapping[str, Funding]
    """Had each method been billed alone."""
    losses: Distribution
    funded: bool
    notices: tuple[Notice, ...]


def pool_funding(
    charges: Charges, bills: Mapping[str, Bill], money: Money, equity: float = 0.0
) -> PoolFunding:
    """The pool is funded unless it expects to end the year in deficit, beyond rounding."""
    outcomes = charges.outcomes
    borne = pool_losses(outcomes, charges.retention)

    def funding(income: float) -> Funding:
        position = Position.of(equity + income - borne, outcomes.probabilities)
        return Funding(income, outcomes.expect(borne), position, equity)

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
        start = ""
        if billed.equity:
            kind = "equity" if billed.equity > 0 else "a deficit"
            start = f"starts with {kind} of {rounded(abs(billed.equity))}, "
        yield Notice(
            code="pool_underfunded",
            severity="alert",
            text=f"The bills do not fund the pool: it {start}collects {rounded(billed.income)} "
            f"and expects to pay {rounded(billed.expected_loss)}, a shortfall of "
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
