"""The entries that finance posts."""

from datetime import date
from decimal import Decimal

import pytest

from irm.base.contract_parts import Accounts
from irm.ledger.journal import Journal, bill_entries, credit_note_entries, reversed_entries
from irm.ledger.postings import Account
from tests.ledger.unit.builders import bill, books, credits, debits, split, terms

DAY = date(2025, 2, 1)
JULY = date(2025, 7, 1)
NAMED = Accounts()
OWN = NAMED.cost_centre
BILL = bill("A", [(DAY, Decimal(63)), (JULY, Decimal(63))], risk=100, insurance=20, overhead=6)


def pair(debit, credit, amount, unit, description, centres=(OWN, OWN)):
    return {
        ("T-1", DAY, debit, centres[0], unit, description, amount, 0),
        ("T-1", DAY, credit, centres[1], unit, description, 0, amount),
    }


def posted(postings, leaving=None, of=None):
    journal = Journal(of or books(terms()), NAMED, DAY)
    journal.post(postings, leaving)
    entries = journal.entries("T-1")
    assert len(set(entries)) == len(entries)
    return set(entries), journal.accrued


def test_each_instalment_is_a_debit_to_the_unit_and_credits_to_match():
    expected = []
    for number, due in ((1, DAY), (2, JULY)):
        text = f"Operational risk bill, instalment {number} of 2"
        expected += [
            ("B-1", due, NAMED.expense, "cc-A", "A", text, 63, 0),
            ("B-1", due, NAMED.pool, OWN, "A", text, 0, 50),
            ("B-1", due, NAMED.insurance, OWN, "A", text, 0, 10),
            ("B-1", due, NAMED.overhead, OWN, "A", text, 0, 3),
        ]
    assert list(bill_entries("B-1", BILL, terms())) == expected
    mirrored = [(*entry[:6], entry[7], entry[6]) for entry in expected]
    assert credit_note_entries("B-1", BILL, terms()) == mirrored


def test_a_reversal_posts_to_the_accounts_of_the_original():
    original = bill_entries("B-1", bill("A", [(DAY, Decimal(5))], risk=5), terms())
    text = "Reversal of B-1: Operational risk bill, instalment 1 of 1"
    assert set(reversed_entries(original, "T-1")) == pair(
        NAMED.pool, NAMED.expense, 5, "A", text, (OWN, "cc-A")
    )


@pytest.mark.parametrize(
    ("account", "amount", "debit", "credit", "text"),
    [
        (Account.OPENING, -7, NAMED.funds, NAMED.opening, "Opening balance"),
        (Account.INTEREST, -7, NAMED.funds, NAMED.interest, "Interest for 2024"),
        (Account.RESERVED, 7, NAMED.claims, NAMED.outstanding, "Outstanding claims of 2024"),
    ],
)
def test_the_pools_own_entries(account, amount, debit, credit, text):
    assert posted(debits(account, 2024, A=amount)) == (pair(debit, credit, 7, "A", text), 0)


def test_a_reimbursement_goes_to_the_cost_centres_of_the_heirs():
    of = books(terms(2024, "A"), terms(2025, "EW", splits=[split("A", 2025, E=0.75, W=0.25)]))
    entries, _ = posted(debits(Account.REIMBURSED, 2024, A=40), of=of)
    text = "Reimbursement of losses of 2024"
    east = pair(NAMED.claims, NAMED.reimbursed, 30, "E", text, (OWN, "cc-E"))
    west = pair(NAMED.claims, NAMED.reimbursed, 10, "W", text, (OWN, "cc-W"))
    assert entries == east | west


def test_true_ups_are_accrued_until_they_are_billed():
    assessment = pair(NAMED.true_ups, NAMED.pool, 1, "A", "Assessment after 2024")
    refund = pair(NAMED.pool, NAMED.true_ups, 4, "B", "Refund after 2024")
    assert posted(credits(Account.TRUE_UPS, 2024, A=1, B=-4)) == (assessment | refund, -3)


@pytest.mark.parametrize(
    ("leaving", "due", "debit", "credit", "text", "centres"),
    [
        ("final_bill", 9, NAMED.expense, NAMED.true_ups, "Final bill", ("cc-A", OWN)),
        ("final_bill", -0.5, NAMED.true_ups, NAMED.expense, "Final refund", (OWN, "cc-A")),
        ("write_off", 9, NAMED.write_offs, NAMED.true_ups, "Balance written off", (OWN, OWN)),
        ("reallocate", 9, NAMED.pool, NAMED.true_ups, "Balance reallocated", (OWN, OWN)),
    ],
)
def test_a_leavers_balance(leaving, due, debit, credit, text, centres):
    cleared = credits(Account.TRUE_UP_DUE, 2024, A=due)
    assert posted(cleared, leaving) == (pair(debit, credit, abs(due), "A", text, centres), -due)


@pytest.mark.parametrize("release_first", [True, False])
def test_only_the_accrual_for_billed_true_ups_is_released(release_first):
    """Of the 10 accrued, 4 are still due. The 3 decided now are not billed yet either."""
    of = books(terms(), postings=credits(Account.TRUE_UPS, 2024, A=4), accrued=Decimal(10))
    journal = Journal(of, NAMED, DAY)
    steps = [
        journal.release_billed_true_ups,
        lambda: journal.post(credits(Account.TRUE_UPS, 2024, B=3)),
    ]
    for step in steps if release_first else reversed(steps):
        step()
    released = pair(NAMED.pool, NAMED.true_ups, 6, "", "True-ups since billed")
    assert {entry for entry in journal.entries("T-1") if entry.unit != "B"} == released
    assert journal.accrued == 3 - 6
