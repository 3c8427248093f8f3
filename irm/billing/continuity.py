"""How a year continues from the books: its period, last year's bills, true-ups and equity."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from irm.base.contract_parts import Exposure
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import listing
from irm.billing.bills import Bill, BillingTerms, LastYear
from irm.billing.rates import last_exposures_of, renamed_lines
from irm.billing.succession import Succession
from irm.history.inputs import Inputs
from irm.model.billing import FORMULA
from irm.results.bills import Line


@dataclass(frozen=True, kw_only=True)
class BroughtForward:
    """What the books hold for a year's run, beside last year's bills. It is stored with the run."""

    year: int | None = None
    """The latest earlier year with bills. Units are named as they were then."""
    end: date | None = None
    """The day on which this year's cover must begin, if the year before has bills."""
    equity: Decimal | None = None
    """Apart from the bills of years not yet valued. None without books."""
    opening_balance: Decimal = Decimal(0)
    """As it stands in that equity."""
    covered: Mapping[str, float] = field(default_factory=dict)
    """For each unit that was covered for more or less than a year, how many years."""
    known_as: Mapping[str, str] = field(default_factory=dict)
    """Every name that the books have had for a unit, and what that unit was last called."""
    exposures: Mapping[str, Exposure] = field(default_factory=dict)
    """As the contract of the year before has them."""
    lines: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The event types that each of its coverages names, by which a renamed line is known."""
    length: float = 1.0
    """Of that year's period, in years."""


def continued(
    terms: BillingTerms, inputs: Inputs, stored: LastYear | None, books: BroughtForward
) -> tuple[BillingTerms, list[Notice]]:
    """Add to the billing terms what the year inherits: last year's bills, true-ups and equity.

    Last year's bills come from the store if it has them, and else from the model's table.
    """
    year = inputs.year or 0
    since = books.year or year - 1
    succession = succession_of(inputs)
    stored = stored or LastYear({})
    renamed = renamed_lines(inputs, books.lines)
    bills = _carried_bills(stored.bills, succession, since, terms, renamed)
    if not bills:
        bills = _carried_bills(_tabled_bills(inputs, terms), succession, since, terms, {})
    true_ups = succession.carry(stored.true_ups, since, terms.money)

    period = _period(terms.period, books.end)
    covered = years_covered(inputs, period)
    last_covered = _last_covered(stored.bills, books.covered, succession, since)
    lengths = limit_factors = {
        unit: covered.get(unit, 1.0) / last_covered.get(unit, 1.0)
        for unit in covered.keys() | last_covered.keys()
    }
    if terms.limits_rates and inputs.model.exposures and period:
        # A table has the exposure of the days for which a unit is covered, in a year of 12 months.
        length = period.days / inputs.model.fiscal_year(year).days
        limit_factors = dict.fromkeys(bills, length / books.length)
    issued = {renamed.get(line, line): each for line, each in books.exposures.items()}
    terms = replace(
        terms,
        period=period,
        last_year=LastYear(bills, true_ups) if bills or true_ups else None,
        limit_factors=limit_factors,
        lengths=lengths,
        last_exposures=last_exposures_of(inputs, terms.lines, issued, succession, since),
        equity=_equity(terms, books),
    )
    return terms, list(_notices(inputs, terms, bills, true_ups))


def succession_of(inputs: Inputs) -> Succession:
    """The model's renames, mergers and splits, by which earlier units map to this year's."""
    unit_labels, _ = inputs.labels
    return Succession(
        year=inputs.year or 0,
        units=inputs.units,
        aliases=unit_labels.mapping,
        splits=inputs.model.splits,
    )


def other_names(inputs: Inputs, books: BroughtForward) -> dict[str, str]:
    """Earlier names of units, those that have gone included, and what each is called now.

    They come from the books, last year's bills, the history and the model, so none slips through.
    """
    model = inputs.model
    names = [*model.mappings.units, *(split.former for split in model.splits)]
    names += inputs.previous_bills or {}
    if inputs.history:
        names += inputs.history.exposures["unit"].unique().tolist()
    last_called = {name: name for name in names} | dict(books.known_as)
    succession = succession_of(inputs)
    billed = set(inputs.units)
    return {
        name: succession.billed_as(latest) or latest
        for name, latest in sorted(last_called.items())
        if name not in billed
    }


def years_covered(inputs: Inputs, period: Period | None) -> dict[str, float]:
    """For each unit that is covered for more or less than a year, how many years."""
    if period is None or inputs.year is None:
        return {}
    full_year = inputs.model.fiscal_year(inputs.year).days
    days = dict.fromkeys(inputs.units, period.days)
    for unit in inputs.model.units:
        if unit.name in days:
            days[unit.name] = period.between(unit.joined, unit.left).days
    return {unit: covered / full_year for unit, covered in days.items() if covered != full_year}


def _period(fiscal_year: Period | None, last_end: date | None) -> Period | None:
    """After a change of fiscal year, a short or a long one, so that each day is covered once."""
    if fiscal_year is None or last_end is None:
        return fiscal_year
    if last_end >= fiscal_year.end:
        raise InputError.at(
            "losses.fiscal_year_start",
            f"last year's bills already cover all of {fiscal_year}. "
            "Check it, or bill the year after.",
        )
    return Period(last_end, fiscal_year.end)


def _tabled_bills(inputs: Inputs, terms: BillingTerms) -> dict[str, Bill]:
    """Those of billing.previous."""
    bills = {}
    for unit, amounts in (inputs.previous_bills or {}).items():
        exact = terms.money.apportion(amounts)
        lines = tuple(Line("risk", "Bill", amount, line) for line, amount in exact.items())
        bills[unit] = Bill(unit, lines, instalments=())
    return bills


def _carried_bills(
    bills: Mapping[str, Bill],
    succession: Succession,
    since: int,
    terms: BillingTerms,
    renamed: Mapping[str, str],
) -> dict[str, Bill]:
    lines: dict[str, list[Line]] = {}
    for unit, bill in bills.items():
        for line in bill.lines:
            coverage = renamed.get(line.coverage, line.coverage)
            for heir, amount in succession.carry({unit: line.amount}, since, terms.money).items():
                lines.setdefault(heir, []).append(replace(line, amount=amount, coverage=coverage))
    return {unit: Bill(unit, tuple(own), instalments=()) for unit, own in lines.items()}


def _last_covered(
    bills: Mapping[str, Bill], covered: Mapping[str, float], succession: Succession, since: int
) -> dict[str, float]:
    """How many years each heir's last bill was for: that bill over what a full year's would be."""
    if not covered:
        return {}
    billed: dict[str, float] = {}
    yearly: dict[str, float] = {}
    for unit, bill in bills.items():
        recurring = float(bill.recurring)
        for heir, share in succession.heirs(unit, since).items():
            billed[heir] = billed.get(heir, 0.0) + share * recurring
            yearly[heir] = yearly.get(heir, 0.0) + share * recurring / (covered.get(unit) or 1.0)
    return {heir: billed[heir] / yearly[heir] for heir in billed if billed[heir] * yearly[heir] > 0}


def _equity(terms: BillingTerms, books: BroughtForward) -> Decimal:
    """With the model's opening balance, which the books take up when the bills are issued."""
    equity = terms.money.exact(books.equity or 0)
    stated = terms.settings.opening_balance
    if stated is None:
        return equity
    return equity - books.opening_balance + terms.money.exact(stated)


def _notices(
    inputs: Inputs, terms: BillingTerms, bills: Mapping[str, Bill], true_ups: Mapping[str, Decimal]
) -> Iterator[Notice]:
    yield from _stranded(true_ups, inputs.units)
    measured = {unit for amounts in terms.last_exposures.values() for unit in amounts}
    unmeasured = [unit for unit in inputs.units if unit in bills and unit not in measured]
    if terms.limits_rates and unmeasured:
        yield Notice(
            code="limits_without_last_rate",
            severity="alert",
            text=f"Last year's exposure is not known for {listing(unmeasured)}, so the limits act "
            "on the bill there, and not on the rate. Add that year to the exposures.",
            subject="billing.limits_on",
        )
    if terms.settings.has_limits and not bills:
        yield Notice(
            code="limits_without_last_year",
            text="The limits on change had nothing to act on: no bills are issued for last year. "
            "Give them in billing.previous.",
            subject="billing.previous",
        )
    part_year = [
        unit.name
        for unit in inputs.model.units
        if terms.period and unit.name in inputs.units and unit.share_of(terms.period) < 1
    ]
    if part_year and FORMULA in terms.settings.weights:
        yield Notice(
            code="formula_for_part_year",
            text=f"Cover is for part of the year for {listing(part_year)}, but the formula counts "
            "past losses and past exposure in full. To bill less, add billing.overrides.",
            subject=listing(part_year),
        )
    if terms.equity < 0:
        yield Notice(
            code="deficit_carried",
            severity="alert",
            text=f"The pool carries a deficit of {-terms.equity:,}, which these bills do not "
            "recover. Whether it is funded is judged from there.",
            subject="billing.deficit",
            amount=float(-terms.equity),
        )
    if inputs.year and terms.period and terms.period != inputs.model.fiscal_year(inputs.year):
        priced = "scaled to that" if inputs.outcomes is None else "still those of the ready table"
        yield Notice(
            code="fiscal_year_changed",
            severity="alert",
            text=f"The fiscal year has changed, so {inputs.year} runs on from last year's cover: "
            f"{terms.period}, or {terms.period.days} days. The losses billed for are {priced}. "
            "Premiums, overhead and decided totals are billed as stated, so give them for that "
            "time.",
            subject="losses.fiscal_year_start",
        )


def _stranded(true_ups: Mapping[str, Decimal], billed: Sequence[str]) -> Iterator[Notice]:
    stranded = {unit: due for unit, due in true_ups.items() if due and unit not in billed}
    if stranded:
        names = listing(f"{unit} ({due:,})" for unit, due in stranded.items())
        yield Notice(
            code="true_up_without_bill",
            severity="alert",
            text=f"Last year's true-up has no bill to go on for {names}. It stays on the books. "
            "If the unit was renamed, map it; if it has left, see `irm leave`.",
            subject=listing(stranded),
            amount=float(sum(map(abs, stranded.values()))),
        )
