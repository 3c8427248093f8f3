"""The fund's account, and how each year's estimate has moved."""

from datetime import date
from decimal import Decimal

from irm.ledger.account import Valuing, fund_account
from irm.ledger.postings import Account, transfer
from irm.results.accounts import Estimate, FundAccount, UnitAccount, YearAccount
from tests.ledger.unit.builders import books, cost, credits, debits, exact, terms, unit

END_2024, END_2025 = date(2024, 12, 31), date(2025, 12, 31)
FIRST = [*debits(Account.REIMBURSED, 2024, A=30), *debits(Account.RESERVED, 2024, A=20)]
LINES = {"Fire": cost(25, 12, 3), "Theft": cost(5, 0, 5)}
SETTLED = Valuing(number="T-1", year=2024, postings=FIRST, as_of=END_2024, lines={2024: LINES})


def test_the_funds_account():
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
        postings=[*FIRST, *second, *others],
        valued=[2024, 2025],
    )
    lines = {2024: {"Fire": cost(25, 9, 1), "Theft": cost(5, 0, 5)}, 2025: {"Fire": cost(8)}}
    later = Valuing(number="T-2", year=2025, postings=second, as_of=END_2025, lines=lines)
    of_2024 = [
        Estimate(transaction="T-1", as_of=END_2024, ultimate=50, lines=LINES),
        Estimate(transaction="T-2", as_of=END_2025, ultimate=45, lines=lines[2024]),
    ]
    of_2025 = [Estimate(transaction="T-2", as_of=END_2025, ultimate=8, lines=lines[2025])]
    half = Decimal("0.5")
    assert fund_account(three, ["a line"], [SETTLED, later]) == FundAccount(
        programme="Pool",
        currency="EUR",
        equity=1000 + 400 + 50 + 6 - half - 38 - 15 - 2,
        outstanding=15,
        case_reserves=9,
        ibnr=6,
        funds=1000 + 400 + 50 - 38,
        true_up_due=6 - half - 2,
        unearned=100,
        unearned_liability=0,
        opening_balance=1000,
        paid_in=400,
        interest=50,
        assessments=6,
        refunds=half,
        reimbursed=38,
        write_offs=2,
        years={
            "2024": year("open", 200, 30, (15, 9, 6), of_2024),
            "2025": year("open", 100, 8, (0, 0, 0), of_2025),
            "2026": year("issued", 100, 0, (0, 0, 0), [], unearned=100),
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


def year(status, paid_in, reimbursed, reserves, estimates, unearned=0):
    outstanding, case_reserves, ibnr = reserves
    return YearAccount(
        status=status,
        paid_in=paid_in,
        reimbursed=reimbursed,
        outstanding=outstanding,
        case_reserves=case_reserves,
        ibnr=ibnr,
        unearned=unearned,
        as_of=estimates[-1].as_of if estimates else None,
        lines=estimates[-1].lines if estimates else {},
        development={each.transaction: each.ultimate for each in estimates},
        estimates=estimates,
    )


def test_books_without_bills_have_an_empty_account():
    account = fund_account(books(), [], [])
    assert (account.currency, account.years, account.units) == ("", {}, {})
    assert str(account.assessments) == str(account.refunds) == "0.00"


def test_a_closing_releases_the_reserves_of_every_line():
    released = debits(Account.RESERVED, 2024, A=-20)
    closed = books(terms(), postings=[*FIRST, *released], valued=[2024], closed=[2024])
    closing = Valuing(number="T-2", year=2024, postings=released, is_closing=True)
    own = fund_account(closed, [], [SETTLED, closing]).years["2024"]
    assert own.lines == {"Fire": cost(25), "Theft": cost(5)}
    assert (own.development, own.as_of) == ({"T-1": 50, "T-2": 30}, END_2024)
    assert (own.status, own.case_reserves, own.ibnr) == ("closed", 0, 0)


def test_a_settlement_that_kept_no_lines_shows_all_its_reserve_as_ibnr():
    undivided = Valuing(number="T-1", year=2024, postings=FIRST)
    account = fund_account(books(terms(), postings=FIRST, valued=[2024]), [], [undivided])
    own = account.years["2024"]
    assert (own.lines, own.as_of) == ({"All lines": cost(30, 0, 20)}, None)
    assert (account.case_reserves, account.ibnr) == (0, 20)


def test_what_is_unearned_of_a_valued_year_is_a_liability_and_not_equity():
    held = transfer(exact(A=75, B=75), debit=Account.DEFERRED, credit=Account.UNEARNED, year=2024)
    account = fund_account(books(terms(), terms(2025), postings=held, valued=[2024]), [], [])
    assert (account.equity, account.unearned, account.unearned_liability) == (250, 200, 150)
    assert [each.unearned for each in account.years.values()] == [150, 200]
