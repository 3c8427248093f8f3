"""Whether what the pool collects pays for what it bears."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from irm.allocate.charges import Charges
from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.billing.bills import Bill, BillingTerms, pool_income
from irm.billing.risk_charges import RiskCharges
from irm.tolerance.distribution import Distribution
from irm.tolerance.position import Position

_MATERIAL = 0.01


@dataclass(frozen=True, kw_only=True)
class PoolYear:
    """The pool's equity and a year's income, against its losses at their present value."""

    income: float
    expected_loss: float
    position: Position
    confidence: float
    """The chance that the income alone is enough."""
    equity: float = 0.0

    @property
    def margin(self) -> float:
        """The equity expected at the end of the year."""
        return self.equity + self.income - self.expected_loss


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolFunding:
    billed: PoolYear
    indicated: PoolYear
    decided: PoolYear | None
    """Before any limit on the change of the total."""
    methods: Mapping[str, PoolYear]
    """Had each method been billed alone."""
    losses: Distribution
    funded: bool
    notices: tuple[Notice, ...]


def pool_funding(
    charges: Charges, asked: RiskCharges, bills: Mapping[str, Bill], terms: BillingTerms
) -> PoolFunding:
    """Set the pool's income against its claims: as billed, as indicated, and by each method.

    The pool is funded unless it expects to end the year in deficit, beyond rounding.
    """
    outcomes = charges.outcomes
    borne = charges.pooled.total * terms.settings.discount
    losses = Distribution.among(outcomes, borne)
    equity = float(terms.equity)
    minor_unit = float(terms.money.minor_unit)

    def funding(income: float) -> PoolYear:
        return PoolYear(
            income=income,
            expected_loss=outcomes.expect(borne),
            position=Position.of(equity + income - borne, outcomes.probabilities),
            confidence=max(1 - losses.exceedance(income + minor_unit / 2), 0.0),
            equity=equity,
        )

    billed = funding(float(pool_income(bills)))
    funded = billed.margin >= -minor_unit
    draws = dict(zip(bills, (charges.transfer * terms.settings.discount).tolist()))
    return PoolFunding(
        billed=billed,
        indicated=funding(float(asked.indicated.sum())),
        decided=None if asked.total is None else funding(asked.total),
        methods={method: funding(income) for method, income in asked.incomes.items()},
        losses=Distribution.among(outcomes, charges.pooled.total),
        funded=funded,
        notices=(
            *_notices(billed, funded, bills),
            *_underpaying(bills, draws, minor_unit),
            *_free_lines(charges, asked),
        ),
    )


def _free_lines(charges: Charges, asked: RiskCharges) -> Iterator[Notice]:
    for name, line in asked.lines.items():
        claims = float(charges.transfer_under(name).sum())
        if claims and not line.billed.any():
            yield Notice(
                code="line_charged_nothing",
                severity="alert",
                text=f"Nothing is charged for {name}, under which the pool expects to pay "
                f"{rounded(claims)}. Check its total: a rare loss needs a high confidence level.",
                subject=name,
                amount=claims,
            )


def _underpaying(
    bills: Mapping[str, Bill], draws: Mapping[str, float], minor_unit: float
) -> Iterator[Notice]:
    gaps = {unit: draw - float(bills[unit].to_pool) for unit, draw in draws.items()}
    short = [unit for unit, gap in gaps.items() if gap > _MATERIAL * draws[unit] + minor_unit]
    if not short:
        return
    shown = [
        f"{unit} ({rounded(float(bills[unit].to_pool))} against {rounded(draws[unit])})"
        for unit in sorted(short, key=lambda unit: -gaps[unit])
    ]
    yield Notice(
        code="unit_pays_less_than_it_draws",
        text=f"The bill pays the pool less than it is expected to draw for {listing(shown)}. The "
        "other units, or the pool's equity, make up the difference.",
        subject=short[0] if len(short) == 1 else "",
        amount=sum(gaps[unit] for unit in short),
    )


def _notices(billed: PoolYear, funded: bool, bills: Mapping[str, Bill]) -> Iterator[Notice]:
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
