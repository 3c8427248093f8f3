"""Bills as balanced entries that finance can post."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from irm.base.money import Money
from irm.base.text import label_key
from irm.billing.bills import Bill
from irm.model.billing import Accounts


class Entry(NamedTuple):
    reference: str
    due: date | None
    account: str
    cost_centre: str
    unit: str
    description: str
    debit: Decimal
    credit: Decimal


def journal(
    bills: Iterable[tuple[str, Bill]],
    accounts: Accounts,
    cost_centres: Mapping[str, str],
    money: Money,
) -> list[Entry]:
    """For each instalment of each (reference, bill): a debit to the unit, and credits to match."""
    entries, zero = [], money.exact(0)
    centres = {label_key(unit): centre for unit, centre in cost_centres.items()}
    for reference, bill in bills:
        equal = dict.fromkeys(range(len(bill.instalments)), 1.0)
        insurance, overhead = (money.share(bill.part(k), equal) for k in ("insurance", "overhead"))
        for number, (due, amount) in enumerate(bill.instalments):
            text = f"Operational risk bill, instalment {number + 1} of {len(equal)}"
            postings = (
                (accounts.expense, centres.get(label_key(bill.unit), bill.unit), amount),
                (
                    accounts.pool,
                    accounts.cost_centre,
                    insurance[number] + overhead[number] - amount,
                ),
                (accounts.insurance, accounts.cost_centre, -insurance[number]),
                (accounts.overhead, accounts.cost_centre, -overhead[number]),
            )
            entries += [
                Entry(reference, due, account, centre, bill.unit, text, max(x, zero), max(-x, zero))
                for account, centre, x in postings
                if x
            ]
    return entries
