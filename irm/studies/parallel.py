"""A parallel run (Mango 5.1): existing bills beside risk-based ones, and a path between them."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from irm.base.money import Money
from irm.billing.bills import ONE_OFF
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


def beside_formula(base: Quote, by_formula: Offer, risk_based: Offer) -> ParallelRun:
    """The parallel run of a model that has a formula of its own."""
    one_offs = {unit: bill.part(*ONE_OFF) for unit, bill in base.bills.items()}
    money = base.programme.billing.money
    found = parallel_run(by_formula.bills, risk_based.bills, one_offs, money)
    if refusal := by_formula.refusal or risk_based.refusal:
        side = "by the formula" if by_formula.refusal else "by risk"
        found.refusal = f"A run billed {side} would stop at {refusal.problems[0]}"
    return found


def parallel_run(
    existing: Mapping[str, OfferedBill],
    risk_based: Mapping[str, OfferedBill],
    one_offs: Mapping[str, Decimal],
    money: Money,
    years: int = YEARS,
) -> ParallelRun:
    """Find who pays for whom under the existing bills.

    `one_offs` are the adjustments and true-ups, which both sides carry alike and which say nothing
    of risk. They are left out.

    Where a limit or a minimum acts on either side, the bills before limits are compared too.
    """
    found = _compared(
        {unit: each.bill for unit, each in existing.items()},
        {unit: each.bill for unit, each in risk_based.items()},
        one_offs,
        money,
        years,
    )
    both_sides = (*existing.values(), *risk_based.values())
    if any(each.bill_before_limits is not None for each in both_sides):
        found.before_limits = _compared(
            {unit: each.unlimited for unit, each in existing.items()},
            {unit: each.unlimited for unit, each in risk_based.items()},
            one_offs,
            money,
            years,
        )
    return found


def _compared(
    existing: Mapping[str, Decimal | None],
    risk_based: Mapping[str, Decimal | None],
    one_offs: Mapping[str, Decimal],
    money: Money,
    years: int,
) -> ParallelRun:
    """The risk-based bills are scaled to the existing total, so that only the shares differ.

    It has no units if either side is refused or adds up to nothing.
    """

    def recurring(bills: Mapping[str, Decimal | None]) -> dict[str, float]:
        whole = {unit: bills.get(unit) for unit in risk_based}
        return {
            unit: 0.0 if bill is None else float(bill - one_offs[unit])
            for unit, bill in whole.items()
        }

    start = recurring(existing)
    billed = recurring(risk_based)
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
                one_off=one_offs[unit],
                risk_based_bill=money.exact(billed[unit]),
                risk_based=path[-1][unit],
                subsidy=path[0][unit] - path[-1][unit],
                path=[bills[unit] for bills in path[1:]],
            )
            for unit in start
        },
    )
