"""Bills as balanced entries that finance can post."""

from collections.abc import Iterable, Iterator, Mapping

from irm.base.money import Money
from irm.base.text import label_key
from irm.billing.bills import Bill
from irm.model.billing import Accounts
from irm.results.accounts import JournalEntry


def journal(
    bills: Iterable[tuple[str, Bill]],
    accounts: Accounts,
    cost_centres: Mapping[str, str],
    money: Money,
) -> list[JournalEntry]:
    """For each instalment of each (reference, bill): a debit to the unit, and credits to match."""
    centres = {label_key(unit): centre for unit, centre in cost_centres.items()}
    entries: list[JournalEntry] = []
    for reference, bill in bills:
        centre = centres.get(label_key(bill.unit), bill.unit)
        entries += _entries(reference, bill, centre, accounts, money)
    return entries


def _entries(
    reference: str, bill: Bill, cost_centre: str, accounts: Accounts, money: Money
) -> Iterator[JournalEntry]:
    count = len(bill.instalments)
    premiums = money.split(bill.part("insurance"), count)
    overheads = money.split(bill.part("overhead"), count)
    instalments = zip(bill.instalments, premiums, overheads)
    for number, ((due, amount), premium, overhead) in enumerate(instalments, 1):
        to_pool = amount - premium - overhead
        debits = (
            (accounts.expense, cost_centre, amount),
            (accounts.pool, accounts.cost_centre, -to_pool),
            (accounts.insurance, accounts.cost_centre, -premium),
            (accounts.overhead, accounts.cost_centre, -overhead),
        )
        for account, centre, debit in debits:
            if debit:
                yield JournalEntry(
                    reference=reference,
                    due=due,
                    account=account,
                    cost_centre=centre,
                    unit=bill.unit,
                    description=f"Operational risk bill, instalment {number} of {count}",
                    debit=max(debit, money.zero),
                    credit=max(-debit, money.zero),
                )
