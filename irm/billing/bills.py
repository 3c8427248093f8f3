"""Each unit's bill, line by line."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from irm.base.arrays import Floats
from irm.base.money import Money
from irm.base.period import Period
from irm.base.text import listing
from irm.billing.formula import Formula
from irm.billing.rules import apply_rules
from irm.billing.total_limit import total_moves
from irm.model.billing import BILLED_METHODS, Billing
from irm.results.bills import Kind, Line

RISK: tuple[Kind, ...] = ("risk", "transfer")
PASSED_ON: tuple[Kind, ...] = ("insurance", "overhead")
ONE_OFF: tuple[Kind, ...] = ("adjustment", "true_up")


@dataclass(frozen=True, eq=False)
class CostLine:
    """A line of every bill, before rounding."""

    kind: Kind
    label: str
    amounts: Floats
    total: float | None = None
    """What they must add up to, where that is stated."""


@dataclass(frozen=True)
class Bill:
    unit: str
    lines: tuple[Line, ...]
    instalments: tuple[tuple[date | None, Decimal], ...]
    """Due dates are unknown without a billed year."""
    exposure: float | None = None

    @property
    def total(self) -> Decimal:
        return _total(self.lines)

    def part(self, *kinds: Kind) -> Decimal:
        """The sum of the lines of these kinds, with the bill's own number of decimals."""
        zero = self.total - self.total
        return zero + _total(line for line in self.lines if line.kind in kinds)

    @property
    def to_pool(self) -> Decimal:
        """What is left for the year's losses after premiums, overhead and last year's account."""
        return self.total - self.part(*PASSED_ON, "true_up")

    @property
    def rate(self) -> float | None:
        """The bill for each unit of exposure; None if the exposure is unknown."""
        return float(self.total) / self.exposure if self.exposure else None


@dataclass(frozen=True)
class LastYear:
    """What this year's bills build on. Mappings are by unit."""

    bills: Mapping[str, Bill]
    true_ups: Mapping[str, Decimal] = field(default_factory=dict)
    """From its settlement: positive is owed to the pool."""


@dataclass(frozen=True, kw_only=True)
class BillingTerms:
    """Everything that turns cost lines into bills."""

    settings: Billing
    money: Money
    period: Period | None = None
    """The days that the bills cover; unknown without a billed year."""
    last_year: LastYear | None = None
    limit_factors: Mapping[str, float] = field(default_factory=dict)
    """Where a unit's cover is longer or shorter than last year's: this year's over that."""
    equity: Decimal = Decimal(0)
    """The pool's, before these bills."""
    exposures: Mapping[str, float] = field(default_factory=dict)
    formula: Formula | None = None

    def without_rules(self) -> "BillingTerms":
        """These terms with no minimum, limit on a unit or override.

        Those rules move bills, but never the total.
        """
        no_rules = {"minimum": None, "max_increase": None, "max_decrease": None, "overrides": ()}
        return replace(self, settings=self.settings.model_copy(update=no_rules))


def make_bills(
    units: Sequence[str], costs: Sequence[CostLine], terms: BillingTerms, total: float | None = None
) -> dict[str, Bill]:
    """Round the costs and apply the billing rules. `total` is the risk charges' decided one."""
    lines = _rounded(units, costs, terms.money, total)
    for unit, line in _total_limit_lines(lines, terms):
        lines[unit].append(line)
    for unit, line in (*_rule_lines(lines, terms), *_one_off_lines(terms)):
        if unit in lines:
            lines[unit].append(line)
    return {
        unit: Bill(
            unit=unit,
            lines=tuple(own),
            instalments=_instalments(_total(own), terms),
            exposure=terms.exposures.get(unit),
        )
        for unit, own in lines.items()
    }


def pool_income(bills: Mapping[str, Bill]) -> Decimal:
    """What the bills bring the pool for the year's losses."""
    return sum((bill.to_pool for bill in bills.values()), Decimal(0))


def method_title(settings: Billing) -> str:
    """Name the billed method, or the blend with its weights, as a bill's line does."""
    weights = settings.weights
    if len(weights) == 1:
        return BILLED_METHODS[next(iter(weights))]
    shares = (f"{100 * weight:g}% {BILLED_METHODS[method]}" for method, weight in weights.items())
    return f"Blend of {listing(shares)}"


def _total(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), Decimal(0))


def by_coverage(bill: Bill, weights: Mapping[str, float], money: Money) -> Bill:
    """Split a bill's risk charge into a line for each coverage, in proportion to `weights`."""
    weights = {name: weight for name, weight in weights.items() if weight > 0}
    if not weights:
        return bill
    risk, *others = bill.lines
    parts = [
        Line("risk", f"{risk.label}: {name}", amount, coverage=name)
        for name, amount in money.share(risk.amount, weights).items()
    ]
    return replace(bill, lines=(*parts, *others))


def _rounded(
    units: Sequence[str], costs: Sequence[CostLine], money: Money, decided: float | None
) -> dict[str, list[Line]]:
    """The first cost is the risk charge. With the expected transfer it makes a decided total."""
    transfer = sum(math.fsum(cost.amounts) for cost in costs if cost.kind == "transfer")
    lines: dict[str, list[Line]] = {unit: [] for unit in units}
    for cost in costs:
        if cost.kind != "risk" and not cost.amounts.any():
            continue
        total = None if cost.total is None else money.exact(cost.total)
        if cost.kind == "risk" and decided is not None:
            total = money.exact(decided) - money.exact(transfer)
        for unit, amount in money.apportion(dict(zip(units, cost.amounts.tolist())), total).items():
            if amount or cost.kind == "risk":
                lines[unit].append(Line(cost.kind, cost.label, amount))
    return lines


def _previous(terms: BillingTerms) -> dict[str, Decimal]:
    """Last year's bills before their one-off lines, for as long a cover as this year's."""
    earlier = terms.last_year.bills if terms.last_year else {}
    return {
        unit: (bill.total - bill.part(*ONE_OFF)) * Decimal(str(terms.limit_factors.get(unit, 1)))
        for unit, bill in earlier.items()
    }


def _total_limit_lines(
    lines: Mapping[str, list[Line]], terms: BillingTerms
) -> list[tuple[str, Line]]:
    most_change = terms.settings.total_max_change
    if most_change is None:
        return []
    moves = total_moves(
        {unit: _total(own) for unit, own in lines.items()},
        {unit: _total(line for line in own if line.kind in RISK) for unit, own in lines.items()},
        _previous(terms),
        most_change=most_change,
        money=terms.money,
    )
    label = f"Change in the total of all bills limited to {100 * most_change:g}%"
    return [(unit, Line("rule", label, amount)) for unit, amount in moves.items() if amount]


def _rule_lines(lines: Mapping[str, list[Line]], terms: BillingTerms) -> Iterator[tuple[str, Line]]:
    charged = {unit: _total(own) for unit, own in lines.items()}
    previous = _previous(terms)
    for unit, ruled in apply_rules(charged, terms.settings, previous, terms.money).items():
        if change := ruled.amount - charged[unit]:
            yield unit, Line("rule", ruled.reason or "Share of other units' limits", change)


def _one_off_lines(terms: BillingTerms) -> Iterator[tuple[str, Line]]:
    for adjustment in terms.settings.adjustments:
        label = f"Adjustment: {adjustment.reason}"
        yield adjustment.unit, Line("adjustment", label, terms.money.exact(adjustment.amount))
    true_ups = terms.last_year.true_ups if terms.last_year else {}
    for unit, amount in true_ups.items():
        label = "Share of last year's deficit" if amount > 0 else "Refund of last year's surplus"
        if amount:
            yield unit, Line("true_up", label, terms.money.exact(amount))


def _instalments(total: Decimal, terms: BillingTerms) -> tuple[tuple[date | None, Decimal], ...]:
    count = terms.settings.instalments
    return tuple(
        (_due(terms.period, number, count), amount)
        for number, amount in enumerate(terms.money.split(total, count))
    )


def _due(period: Period | None, number: int, count: int) -> date | None:
    """Instalments are spread evenly over the months of the period, from its first day."""
    if period is None:
        return None
    start = period.start
    months = 12 * (period.end.year - start.year) + period.end.month - start.month
    years, month = divmod(start.month - 1 + months * number // count, 12)
    return date(start.year + years, month + 1, 1)
