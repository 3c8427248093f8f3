"""Decisions that a person takes: on a closing, a leaver's balance or an insurer's payment."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from irm.base.errors import InputError
from irm.base.text import label_key, listing, suggestion
from irm.intake.register import claim_key
from irm.ledger.books import Books, ClaimPayment
from irm.ledger.contract import Contract
from irm.ledger.insurers import require_policy
from irm.ledger.postings import Account, Posting, transfer
from irm.ledger.valuation import Valuation

Leaving = Literal["final_bill", "reallocate", "write_off"]


def closing_postings(books: Books, year: int) -> list[Posting]:
    """Close a year: what is held for its outstanding claims goes back to equity."""
    if year not in books.valued:
        raise InputError(f"{year} has not been settled, so it cannot be closed. Settle it first.")
    if books.balance(Account.UNEARNED, [year]):
        raise InputError(
            f"{year} was last valued before it was over, so it cannot be closed. Settle it as at "
            f"{books.terms[year].period.last_day} or later."
        )
    reserved = books.by_unit(Account.RESERVED, year)
    return transfer(reserved, debit=Account.OUTSTANDING, credit=Account.RESERVED, year=year)


@dataclass(frozen=True)
class Leaver:
    """A unit that will get no more bills, with its balance of true-ups."""

    unit: str
    due: Decimal
    """Positive if it owes the pool."""


def leaver(books: Books, label: str) -> Leaver:
    """The unit that a label means, with its balance."""
    due = books.carried(Account.TRUE_UP_DUE)
    names = {label_key(name): latest for name, latest in books.known_as.items()}
    unit = names.get(label_key(label))
    if unit is None:
        hint = suggestion(label, sorted(set(names.values())))
        raise InputError(f"the books of {books.programme!r} have no unit {label!r}. {hint}")
    return Leaver(unit, due.get(unit, books.money.zero))


def leaving_postings(books: Books, gone: Leaver, decision: Leaving) -> list[Posting]:
    """Clear a leaver's balance as decided. Only a write-off changes equity.

    The first posting is the leaver's, which is how the books know it.
    """
    year = books.latest.year

    def cleared_to(account: Account) -> list[Posting]:
        balance = {gone.unit: gone.due}
        return transfer(balance, debit=account, credit=Account.TRUE_UP_DUE, year=year)

    if decision == "final_bill":
        return cleared_to(Account.FUNDS)
    if decision == "write_off":
        return cleared_to(Account.WRITE_OFFS)
    paid_in = books.paid_in(year)
    others = books.still_billed(_staying(books.latest), year)
    weights = {unit: float(paid_in[unit]) for unit in others if unit != gone.unit}
    if not weights:
        raise InputError(f"no other unit stays on after {year}, so there is none to reallocate to.")
    shares = books.money.share(gone.due, weights)
    taken_on = transfer(shares, debit=Account.TRUE_UP_DUE, credit=Account.FUNDS, year=year)
    return [*cleared_to(Account.FUNDS), *taken_on]


def _staying(terms: Contract) -> list[str]:
    """The units that will have a next bill to carry a balance."""
    end = terms.period.end
    return [name for name, unit in terms.units.items() if unit.left is None or unit.left >= end]


def claim_payment(
    books: Books,
    valuations: Mapping[int, Valuation],
    event_id: str,
    amount: Decimal,
    *,
    policy: str | None,
    day: date,
) -> tuple[ClaimPayment, str]:
    """An insurer's payment on a settled claim, and that claim's id as the register spells it.

    The policy need not be named if only one covers the claim.
    """
    key = claim_key(event_id)
    lists = {year: x.losses for year, x in valuations.items() if x.losses is not None}
    year = next((year for year, losses in lists.items() if (losses["claim"] == key).any()), None)
    if year is None:
        raise InputError(f"no settled claim has the id {event_id!r}. Check it, or settle it first.")
    own = lists[year][lists[year]["claim"] == key]
    spelt = own["reference"].iloc[0]
    terms = books.terms[year]
    cells = list(zip(own["unit"], own["event_type"]))
    covering = [x.name for x in terms.insurance if any(x.scope.covers(*cell) for cell in cells)]
    if policy:
        require_policy(terms, policy, "--policy")
    if not covering or (policy and policy not in covering):
        which = f"{policy!r} does not cover" if policy else f"no policy of {year} covers"
        raise InputError(f"{which} {spelt}. If the terms were wrong, correct the issue.")
    if not policy and len(covering) > 1:
        raise InputError(f"{listing(map(repr, covering))} cover {spelt}. Name one with --policy.")
    incurred = terms.money.exact(float(own["amount"].sum()))
    if not 0 <= amount <= incurred:
        raise InputError(f"{spelt} has cost {incurred:,}. Give a payment between 0 and that.")
    paid = terms.money.exact(amount)
    return ClaimPayment(claim=key, policy=policy or covering[0], amount=paid, paid_on=day), spelt
