"""The bills taken together."""

from collections.abc import Iterable
from decimal import Decimal

from irm.analysis import Analysis
from irm.billing.bills import Bill, method_title
from irm.billing.bridge import STEPS
from irm.results.bills import Billing
from irm.results.format import Instalment


def billing(run: Analysis) -> Billing:
    bills = run.quote.bills.values()
    last_year = run.quote.programme.billing.last_year
    return Billing(
        method_title=method_title(run.inputs.model.billing),
        decimals=run.inputs.model.money.decimals,
        total=_total(bills),
        previous_total=_total(last_year.bills.values()) if last_year else None,
        all_to_pool=all(bill.to_pool == bill.total for bill in bills),
        instalments=_instalments(bills),
        step_titles=dict(STEPS),
    )


def _total(bills: Iterable[Bill]) -> Decimal:
    return sum((bill.total for bill in bills), Decimal(0))


def _instalments(bills: Iterable[Bill]) -> list[Instalment]:
    """Every bill falls due on the same dates."""
    found = []
    for together in zip(*(bill.instalments for bill in bills)):
        dates, amounts = zip(*together)
        found.append(Instalment(due=dates[0], amount=sum(amounts, Decimal(0))))
    return found
