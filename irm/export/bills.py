"""The bills taken together."""

from collections.abc import Iterable
from decimal import Decimal

from irm.analysis import Analysis
from irm.billing.bills import Bill, method_title
from irm.billing.bridge import STEPS
from irm.billing.continuity import succession_of, years_covered
from irm.intake.exposures import EVERY_TYPE
from irm.results.bills import BillingResult, Instalment


def billing(run: Analysis) -> BillingResult:
    """The totals, dates and titles that all the bills share."""
    bills = run.quote.bills.values()
    last_year = run.quote.programme.billing.last_year
    period = run.quote.programme.billing.period
    general = run.inputs.exposure_of([EVERY_TYPE])
    return BillingResult(
        method_title=method_title(run.inputs.model.billing.weights),
        decimals=run.inputs.model.money.decimals,
        total=_total(bills),
        previous_total=_total(last_year.bills.values()) if last_year else None,
        all_to_pool=all(bill.to_pool == bill.total for bill in bills),
        instalments=_instalments(bills),
        period=period,
        years_covered=years_covered(run.inputs, period),
        other_names=_other_names(run),
        step_titles=dict(STEPS),
        scale=run.quote.risk_charges.scale,
        discount=run.inputs.model.billing.discount,
        is_decided=run.quote.risk_charges.total is not None,
        parallel_run=run.parallel_run,
        exposure_base=general.base if general else "",
    )


def _other_names(run: Analysis) -> dict[str, str]:
    """From the books, last year's bills, the history and the model, so none can slip through."""
    inputs = run.inputs
    model = inputs.model
    names = [*model.mappings.units, *(split.former for split in model.splits)]
    names += inputs.previous_bills or {}
    if inputs.history:
        names += inputs.history.exposures["unit"].unique().tolist()
    last_called = {name: name for name in names} | dict(run.prior.books.known_as)
    succession = succession_of(inputs)
    billed = set(inputs.units)
    return {
        name: succession.billed_as(latest) or latest
        for name, latest in sorted(last_called.items())
        if name not in billed
    }


def _total(bills: Iterable[Bill]) -> Decimal:
    return sum((bill.total for bill in bills), Decimal(0))


def _instalments(bills: Iterable[Bill]) -> list[Instalment]:
    """Every bill falls due on the same dates."""
    found = []
    for together in zip(*(bill.instalments for bill in bills)):
        dates, amounts = zip(*together)
        found.append(Instalment(due=dates[0], amount=sum(amounts, Decimal(0))))
    return found
