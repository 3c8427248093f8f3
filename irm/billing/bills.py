"""Each unit's bill, line by line."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from irm.base.arrays import Floats
from irm.base.contract_parts import Exposure
from irm.base.money import Money
from irm.base.period import Period
from irm.base.text import listing
from irm.billing.formula import Formula
from irm.billing.lines import BilledLine
from irm.billing.rates import growth_in_size, rate_of
from irm.billing.rules import apply_rules
from irm.billing.total_limit import total_moves
from irm.model.billing import BILLED_METHODS, Billing
from irm.results.bills import Kind, Line

RISK: tuple[Kind, ...] = ("risk", "transfer")
PASSED_ON: tuple[Kind, ...] = ("insurance", "overhead")
ONE_OFF: tuple[Kind, ...] = ("adjustment", "true_up")
TOTAL_LIMIT = "Change in the"
"""How the label of a line from the limit on the total begins."""


@dataclass(frozen=True, eq=False)
class CostLine:
    """A line of every bill, before rounding."""

    kind: Kind
    label: str
    amounts: Floats
    total: Decimal | None = None
    """What they must add up to, where that is stated."""
    coverage: str = ""
    parts: Sequence["CostLine"] = ()
    """What a bill shows in its place. They are rounded to add up to it."""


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
    def recurring(self) -> Decimal:
        """The bill before adjustments and true-ups, as one year is compared with another."""
        return self.total - self.part(*ONE_OFF)

    @property
    def by_coverage(self) -> dict[str, Decimal]:
        """What it asks for risk under each line of coverage."""
        return _by_coverage(self.lines)

    @property
    def to_pool(self) -> Decimal:
        """What is left for the year's losses after premiums, overhead and last year's account."""
        return self.total - self.part(*PASSED_ON, "true_up")

    @property
    def rate(self) -> float | None:
        """The bill for each unit of exposure; None if the exposure is unknown."""
        return rate_of(self.total, self.exposure)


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
    lengths: Mapping[str, float] = field(default_factory=dict)
    """The same, even where exposures allow for it and so the limits do not."""
    equity: Decimal = Decimal(0)
    """The pool's, before these bills."""
    exposures: Mapping[str, float] = field(default_factory=dict)
    formula: Formula | None = None
    lines: Sequence[BilledLine] = ()
    """Empty without [[coverages]]."""
    bases: Mapping[str, Exposure | None] = field(default_factory=dict)
    """The billed year's exposure, by event type."""
    last_exposures: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """What last year's bills were for, by line and then by unit. The general one is under ''."""
    policies: Sequence[str] = ()
    """The names of those that the model states, in its order."""

    @property
    def are_lines_apart(self) -> bool:
        """Whether each line is charged by itself, as it is once any has a total or a formula."""
        return any(line.has_own_bill for line in self.lines)

    @property
    def totals(self) -> dict[str, Any]:
        """Each key `total` that is stated: by line, and the programme's under ''."""
        stated = {"": self.settings.total} | {line.name: line.total for line in self.lines}
        return {name: total for name, total in stated.items() if total is not None}

    @property
    def exposures_by_line(self) -> dict[str, Mapping[str, float]]:
        """The billed year's, for each line that has a base; or without lines, under ''."""
        by_line = {line.name: line.exposure.amounts for line in self.lines if line.exposure}
        return by_line or {"": self.exposures}

    @property
    def limits_rates(self) -> bool:
        return self.settings.limits_on == "rate" and self.settings.has_limits

    def without_rules(self) -> "BillingTerms":
        """These terms with no minimum, limit on a unit or override.

        Those rules move bills, but never the total.
        """
        no_rules = {"minimum": None, "max_increase": None, "max_decrease": None, "overrides": ()}
        return replace(self, settings=self.settings.model_copy(update=no_rules))


def make_bills(
    units: Sequence[str], costs: Sequence[CostLine], terms: BillingTerms
) -> dict[str, Bill]:
    """Round the costs and apply the billing rules."""
    lines = _rounded(units, costs, terms.money)
    previous = limit_bases(lines, terms)
    for unit, line in _total_limit_lines(lines, previous, terms):
        lines[unit].append(line)
    for unit, line in (*_rule_lines(lines, previous, terms), *_one_off_lines(terms)):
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


def method_title(weights: Mapping[str, float]) -> str:
    """Name the billed method, or the blend with its weights, as a bill's line does."""
    if len(weights) == 1:
        return BILLED_METHODS[next(iter(weights))]
    shares = (f"{100 * weight:g}% {BILLED_METHODS[method]}" for method, weight in weights.items())
    return f"Blend of {listing(shares)}"


def _total(lines: Iterable[Line]) -> Decimal:
    return sum((line.amount for line in lines), Decimal(0))


def _by_coverage(lines: Iterable[Line]) -> dict[str, Decimal]:
    found: dict[str, Decimal] = {}
    for line in lines:
        if line.coverage:
            found[line.coverage] = found.get(line.coverage, 0) + line.amount
    return found


def _rounded(
    units: Sequence[str], costs: Sequence[CostLine], money: Money
) -> dict[str, list[Line]]:
    """The first cost is a risk charge. A bill that has none shows that, as a line of zero."""
    lines: dict[str, list[Line]] = {unit: [] for unit in units}
    for cost in costs:
        if not cost.amounts.any():
            continue
        amounts = money.apportion(dict(zip(units, cost.amounts.tolist())), cost.total)
        parts = _rounded_parts(units, cost, amounts, money)
        for unit, amount in amounts.items():
            shown = parts.get(unit) or [(cost, amount)]
            lines[unit] += [Line(cost.kind, x.label, size, x.coverage) for x, size in shown if size]
    for own in lines.values():
        if not any(line.kind == "risk" for line in own):
            own.insert(0, Line("risk", costs[0].label.partition(": ")[0], money.zero))
    return lines


def _rounded_parts(
    units: Sequence[str], cost: CostLine, amounts: Mapping[str, Decimal], money: Money
) -> dict[str, list[tuple[CostLine, Decimal]]]:
    rows = {}
    for place, unit in enumerate(units if cost.parts else ()):
        sizes = enumerate(float(part.amounts[place]) for part in cost.parts)
        rows[unit] = {number: size for number, size in sizes if size}
    return {
        unit: [(cost.parts[number], amount) for number, amount in row.items()]
        for unit, row in money.apportion_rows(rows, amounts).items()
    }


def limit_bases(lines: Mapping[str, Sequence[Line]], terms: BillingTerms) -> dict[str, Decimal]:
    """What limits are measured from: last year's bills before their one-off lines.

    They are for as long a cover as this year's and, under limits on the rate, for its exposures.
    """
    earlier = terms.last_year.bills if terms.last_year else {}
    factors = {unit: terms.limit_factors.get(unit, 1.0) for unit in earlier}
    if terms.limits_rates:
        growth = growth_in_size(
            exposures=terms.exposures_by_line,
            last_exposures=terms.last_exposures,
            charges={unit: _by_coverage(own) for unit, own in lines.items()},
            last_charges={unit: bill.by_coverage for unit, bill in earlier.items()},
        )
        factors = {unit: factor * growth.get(unit, 1.0) for unit, factor in factors.items()}
    return {unit: bill.recurring * Decimal(str(factors[unit])) for unit, bill in earlier.items()}


def _total_limit_lines(
    lines: Mapping[str, list[Line]], previous: Mapping[str, Decimal], terms: BillingTerms
) -> list[tuple[str, Line]]:
    most_change = terms.settings.total_max_change
    if most_change is None:
        return []
    moves = total_moves(
        {unit: _total(own) for unit, own in lines.items()},
        {unit: _total(line for line in own if line.kind in RISK) for unit, own in lines.items()},
        previous,
        most_change=most_change,
        money=terms.money,
    )
    limited = "rate" if terms.limits_rates else "total"
    label = f"{TOTAL_LIMIT} {limited} of all bills limited to {100 * most_change:g}%"
    return [(unit, Line("rule", label, amount)) for unit, amount in moves.items() if amount]


def _rule_lines(
    lines: Mapping[str, list[Line]], previous: Mapping[str, Decimal], terms: BillingTerms
) -> Iterator[tuple[str, Line]]:
    charged = {unit: _total(own) for unit, own in lines.items()}
    for unit, ruled in apply_rules(charged, terms.settings, previous, terms.money).items():
        if change := ruled.amount - charged[unit]:
            yield unit, Line("rule", ruled.reason, change)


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
