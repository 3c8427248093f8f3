"""The books and a settlement as they are printed."""

from dataclasses import replace
from decimal import Decimal

from irm.base.notices import Notice
from irm.ledger.postings import Account
from irm.ledger.statements import fund_account, settlement_results
from irm.model.billing import Billing
from irm.results.accounts import FundAccount, Movement, Settlement, UnitAccount, YearAccount
from tests.ledger.unit.builders import books, credits, debits, loss, patterns, settled, terms, unit


def test_a_settlement_shows_what_it_changes():
    """2024 paid A 30, and refunded 85 each. Now 50 is paid and 60 held, and A is called X."""
    units = {"X": unit("X"), "B": unit("B", retention=None)}
    two = books(terms(2024), terms(2025, units, unit_aliases={"A": "X"}))
    rows = [loss("1", "A", 40), loss("2", "B", 4)]
    last = settled(two, *rows, year=2024, settings=Billing(surplus="refund"))
    now = settled(
        last.books,
        loss("1", "A", 60, open=True),
        loss("3", "B", 7.004, 20250300),
        loss("4", "Z", 9, 20250401),
        last=last,
        development=patterns(amounts=[3, 2]),
        settings=Billing(surplus="refund", opening_balance=100, interest_rate=0.1),
    )
    notices = [Notice(code="note", text="A note.")]
    assert settlement_results("Group", last.books, now, notices) == Settlement(
        name="Group",
        currency="EUR",
        year=2025,
        accounts=[
            (2024, "A", 100, 10, 60, 0, 50, 20, 60, -85, ("X",), 60),
            (2024, "B", 100, 10, 0, 0, 0, 0, 0, -85, ("B",), 0),
            (2025, "X", 100, 10, 0, 0, 0, 0, 0, -115, ("X",), 0),
            (2025, "B", 100, None, 7, 0, 0, 0, 0, -115, ("B",), 0),
        ],
        changes=[
            (2024, "A", "Fire", "1", "2024-06-01", 40, 60, True),
            (2024, "B", "Fire", "2", "2024-06-01", 4, None, True),
            (2025, "B", "Fire", "3", "2025-03", None, 7, True),
        ],
        unpriced=[(2025, "Z", "Fire", "4", "2025-04-01", 9, "Not billed")],
        movement=Movement(
            brought_forward=0,
            opening_balance=100,
            contributions=200,
            interest=10,
            reimbursed=20,
            reserved=60,
            true_ups=-230,
        ),
        reimbursed_now={"X": 20},
        due={"X": -200, "B": -200},
        true_ups_now={"X": -115, "B": -115},
        notices=notices,
    )


def test_a_unit_dropped_by_a_correction_is_shown_paying_back():
    last = settled(books(terms()), loss("1", "A", 40))
    corrected = replace(last.books, terms={2024: terms(units="B")})
    now = settled(corrected, loss("2", "B", 15), last=last)
    shown = settlement_results("Group", corrected, now, [])
    assert shown.accounts[1] == (2024, "A", 0, None, 0, 0, 0, -30, 0, 0, ("A",), 0)
    assert shown.reimbursed_now == {"A": -30, "B": 5}


def test_the_funds_account():
    first = [*debits(Account.REIMBURSED, 2024, A=30), *debits(Account.RESERVED, 2024, A=20)]
    second = [*debits(Account.RESERVED, 2024, A=-5), *debits(Account.REIMBURSED, 2025, B=8)]
    others = [
        *credits(Account.OPENING, 2024, **{"": 1000}),
        *credits(Account.INTEREST, 2025, **{"": 50}),
        *credits(Account.TRUE_UPS, 2024, A=6),
        *credits(Account.TRUE_UPS, 2025, B=-0.5),
        *debits(Account.WRITE_OFFS, 2025, A=2),
    ]
    three = books(
        terms(2024, "AB"),
        terms(2025, "B"),
        terms(2026, {"B": unit("B"), "C": unit("C", billed=0)}),
        postings=[*first, *second, *others],
        valued=[2024, 2025],
    )
    valuing = {"T-1": (2024, first), "T-2": (2025, second)}
    half = Decimal("0.5")
    assert fund_account(three, ["a line"], valuing) == FundAccount(
        programme="Pool",
        currency="EUR",
        equity=1000 + 400 + 50 + 6 - half - 38 - 15 - 2,
        outstanding=15,
        funds=1000 + 400 + 50 - 38,
        true_up_due=6 - half - 2,
        unearned=100,
        opening_balance=1000,
        paid_in=400,
        interest=50,
        assessments=6,
        refunds=half,
        reimbursed=38,
        write_offs=2,
        years={
            "2024": year("open", 200, 30, 15, {"T-1": 50, "T-2": 45}),
            "2025": year("open", 100, 8, 0, {"T-2": 8}),
            "2026": year("issued", 100, 0, 0, {}),
        },
        units={
            "A": UnitAccount(
                paid_in=100, reimbursed=30, outstanding=15, true_up_due=4, billed=False
            ),
            "B": UnitAccount(
                paid_in=300, reimbursed=8, outstanding=0, true_up_due=-half, billed=True
            ),
            "C": UnitAccount(paid_in=0, reimbursed=0, outstanding=0, true_up_due=0, billed=True),
        },
        transactions=["a line"],
    )


def year(status, paid_in, reimbursed, outstanding, development):
    return YearAccount(
        status=status,
        paid_in=paid_in,
        reimbursed=reimbursed,
        outstanding=outstanding,
        development=development,
    )


def test_books_without_bills_have_an_empty_account():
    account = fund_account(books(), [], {})
    assert (account.currency, account.years, account.units) == ("", {}, {})
    assert str(account.assessments) == str(account.refunds) == "0.00"
