"""What is on the books, as balanced entries in finance's own accounts and cost centres."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from irm.base.contract_parts import Accounts
from irm.billing.bills import Bill
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.decisions import Leaving
from irm.ledger.postings import Account, Posting
from irm.results.accounts import JournalEntry


def bill_entries(reference: str, bill: Bill, terms: Contract) -> Iterator[JournalEntry]:
    """The journal entries of a bill: for each instalment, a debit to the unit and its credits."""
    accounts = terms.accounts
    count = len(bill.instalments)
    premiums = terms.money.split(bill.part("insurance"), count)
    overheads = terms.money.split(bill.part("overhead"), count)
    coverages = {name: terms.money.split(x, count) for name, x in bill.by_coverage.items()}
    for place, (due, amount) in enumerate(bill.instalments):
        description = f"Operational risk bill, instalment {place + 1} of {count}"
        by_coverage = {name: parts[place] for name, parts in coverages.items()}
        rest = amount - premiums[place] - overheads[place] - sum(by_coverage.values())
        debits = (
            (accounts.expense, terms.units[bill.unit].cost_centre, amount),
            (accounts.pool, accounts.cost_centre, -rest),
            (accounts.insurance, accounts.cost_centre, -premiums[place]),
            (accounts.overhead, accounts.cost_centre, -overheads[place]),
        )
        yield from _entries(debits, reference, due, bill.unit, description)
        for name, part in by_coverage.items():
            credit = accounts.pool, accounts.cost_centre, -part
            yield from _entries([credit], reference, due, bill.unit, f"{description}: {name}")


def credit_note_entries(reference: str, bill: Bill, terms: Contract) -> list[JournalEntry]:
    """The mirror of the entries of `bill`, which was issued on `terms`."""
    return [_mirrored(entry) for entry in bill_entries(reference, bill, terms)]


def _mirrored(entry: JournalEntry) -> JournalEntry:
    return entry._replace(debit=entry.credit, credit=entry.debit)


def _entries(
    debits: Iterable[tuple[str, str, Decimal]],
    reference: str,
    due: date | None,
    unit: str,
    description: str,
) -> Iterator[JournalEntry]:
    """From (account, cost centre, debit), a negative debit being a credit."""
    for account, cost_centre, debit in debits:
        if debit:
            zero = debit - debit
            yield JournalEntry(
                reference=reference,
                due=due,
                account=account,
                cost_centre=cost_centre,
                unit=unit,
                description=description,
                debit=max(debit, zero),
                credit=max(-debit, zero),
            )


def reversed_entries(entries: Iterable[JournalEntry], reference: str) -> list[JournalEntry]:
    """The entries that undo these, under the original accounts and cost centres."""
    return [
        _mirrored(entry)._replace(
            reference=reference, description=f"Reversal of {entry.reference}: {entry.description}"
        )
        for entry in entries
    ]


class Journal:
    """Collects the entries of one transaction other than bills."""

    def __init__(self, books: Books, accounts: Accounts, day: date) -> None:
        """`books` are as they stand before it."""
        self._books = books
        self._accounts = accounts
        self._day = day
        self._entries: list[JournalEntry] = []
        self.accrued = books.money.zero
        """What the entries add to finance's account of true-ups."""

    def entries(self, reference: str) -> list[JournalEntry]:
        """The entries so far, each with the transaction's number as its reference."""
        return [entry._replace(reference=reference) for entry in self._entries]

    def post(self, postings: Sequence[Posting], leaving: Leaving | None = None) -> None:
        """Add the entries for some postings. `leaving` is any decision that they carry out."""
        accounts = self._accounts
        rules: dict[Account, Callable[[Posting], None]] = {
            Account.OPENING: self._rule(accounts.opening, accounts.funds, "Opening balance"),
            Account.INTEREST: self._rule(accounts.interest, accounts.funds, "Interest for {}"),
            Account.RESERVED: self._rule(
                accounts.claims, accounts.outstanding, "Outstanding claims of {}"
            ),
            Account.DEFERRED: self._rule(accounts.pool, accounts.unearned, "Unearned part of {}"),
            Account.REIMBURSED: self._reimbursement,
            Account.TRUE_UP_DUE: lambda posting: self._true_up(posting, leaving),
        }
        for posting in postings:
            if posting.account in rules:
                rules[posting.account](posting)

    def release_billed_true_ups(self) -> None:
        """Release the accrual for true-ups that have since been billed, and so are income."""
        billed = self._books.accrued - self._books.balance(Account.TRUE_UP_DUE)
        self._pair(
            self._accounts.pool, self._accounts.true_ups, billed, "", "True-ups since billed"
        )
        self.accrued -= billed

    def _rule(self, own: str, other: str, description: str) -> Callable[[Posting], None]:
        def post(posting: Posting) -> None:
            self._pair(own, other, posting.amount, posting.unit, description.format(posting.year))

        return post

    def _reimbursement(self, posting: Posting) -> None:
        accounts = self._accounts
        heirs = self._books.heirs(posting.unit, posting.year)
        description = f"Reimbursement of losses of {posting.year}"
        for heir, amount in self._books.money.share(posting.amount, heirs).items():
            debits = (
                (accounts.claims, accounts.cost_centre, amount),
                (accounts.reimbursed, self._books.unit_terms(heir).cost_centre, -amount),
            )
            self._entries += _entries(debits, "", self._day, heir, description)

    def _true_up(self, posting: Posting, leaving: Leaving | None) -> None:
        accounts = self._accounts
        centre = accounts.cost_centre
        other = accounts.pool
        description = f"{'Assessment' if posting.amount > 0 else 'Refund'} after {posting.year}"
        if leaving == "final_bill":
            other = accounts.expense
            centre = self._books.unit_terms(posting.unit).cost_centre
            description = "Final bill" if posting.amount < 0 else "Final refund"
        elif leaving == "write_off":
            other = accounts.write_offs
            description = "Balance written off"
        elif leaving == "reallocate":
            description = "Balance reallocated"
        debits = (
            (accounts.true_ups, accounts.cost_centre, posting.amount),
            (other, centre, -posting.amount),
        )
        self._entries += _entries(debits, "", self._day, posting.unit, description)
        self.accrued += posting.amount

    def _pair(self, debit: str, credit: str, amount: Decimal, unit: str, description: str) -> None:
        centre = self._accounts.cost_centre
        debits = ((debit, centre, amount), (credit, centre, -amount))
        self._entries += _entries(debits, "", self._day, unit, description)
