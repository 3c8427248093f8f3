"""A parallel run (Mango 5.1): existing bills beside risk-based ones, and a path between them."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from irm.base.money import Money
from irm.model.billing import FORMULA
from irm.pricing.changes import billed_on
from irm.pricing.offer import Offer, offer
from irm.pricing.quote import Quote
from irm.results.bills import OfferedBill, ParallelRun, ParallelUnit

YEARS = 3


def formula_and_risk_based(base: Quote) -> tuple[Offer, Offer] | None:
    """The model billed by its formula alone, and by its other methods alone.

    A model that bills by formula alone is set beside the standalone premium. The result is None
    if it has no formula.
    """
    billing = base.programme.billing
    if billing.formula is None:
        return None

    def billed_by(blend: Mapping[str, float]) -> Offer:
        adds_transfer = billing.settings.add_expected_transfer and "xray" in blend
        update = {"blend": blend, "add_expected_transfer": adds_transfer}
        terms = replace(billing, settings=billing.settings.model_copy(update=update))
        programme = base.programme.with_terms(xray_adds_transfer=adds_transfer)
        return offer(programme.changed(billed_on(terms)), base)

    others = {name: x for name, x in billing.settings.weights.items() if name != FORMULA}
    risk_based = {name: weight / sum(others.values()) for name, weight in others.items()}
    return billed_by({FORMULA: 1.0}), billed_by(risk_based or {"standalone": 1.0})


def beside_formula(by_formula: Offer, risk_based: Offer) -> ParallelRun:
    """The parallel run of a model that has a formula of its own."""
    money = by_formula.quote.programme.billing.money
    found = parallel_run(by_formula.bills, risk_based.bills, money)
    if refusal := by_formula.refusal or risk_based.refusal:
        side = "by the formula" if by_formula.refusal else "by risk"
        found.refusal = f"A run billed {side} would stop at {refusal.problems[0]}"
    return found


def parallel_run(
    existing: Mapping[str, OfferedBill],
    risk_based: Mapping[str, OfferedBill],
    money: Money,
    years: int = YEARS,
) -> ParallelRun:
    """Find who pays for whom under the existing bills.

    Where a limit or a minimum acts on either side, the bills before limits are compared too.
    """
    found = _compared(
        {unit: each.bill for unit, each in existing.items()},
        {unit: each.bill for unit, each in risk_based.items()},
        money,
        years,
    )
    both_sides = (*existing.values(), *risk_based.values())
    if any(each.bill_before_limits is not None for each in both_sides):
        found.before_limits = _compared(
            {unit: each.unlimited for unit, each in existing.items()},
            {unit: each.unlimited for unit, each in risk_based.items()},
            money,
            years,
        )
    return found


def _compared(
    existing: Mapping[str, Decimal | None],
    risk_based: Mapping[str, Decimal | None],
    money: Money,
    years: int,
) -> ParallelRun:
    """The risk-based bills are scaled to the existing total, so that only the shares differ.

    It has no units if either side is refused or adds up to nothing.
    """
    start = {unit: float(existing.get(unit) or 0) for unit in risk_based}
    billed = {unit: float(bill or 0) for unit, bill in risk_based.items()}
    total = sum(start.values())
    billed_total = sum(billed.values())
    if total <= 0 or billed_total <= 0:
        return ParallelRun(risk_based_total=billed_total, units={})
    end = {unit: bill * total / billed_total for unit, bill in billed.items()}
    path = []
    for year in range(years + 1):
        blend = {unit: start[unit] + (end[unit] - start[unit]) * year / years for unit in start}
        path.append(money.apportion(blend, money.exact(total)))
    return ParallelRun(
        risk_based_total=billed_total,
        units={
            unit: ParallelUnit(
                existing=path[0][unit],
                risk_based_bill=risk_based[unit],
                risk_based=path[-1][unit],
                subsidy=path[0][unit] - path[-1][unit],
                path=[bills[unit] for bills in path[1:]],
            )
            for unit in start
        },
    )
