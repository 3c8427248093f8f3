"""A settlement as it is printed."""

from dataclasses import replace
from datetime import date

from irm.base.notices import Notice
from irm.ledger.statements import settlement_results
from irm.model.billing import Billing
from irm.results.accounts import Movement, Settlement
from tests.ledger.unit.builders import basis, books, loss, settled, split, terms, unit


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
        basis=basis(amounts=[3, 2]),
        settings=Billing(surplus="refund", opening_balance=100, interest_rate=0.1),
    )
    notices = [Notice(code="note", text="A note.")]
    assert settlement_results("Group", last.books, now, notices) == Settlement(
        name="Group",
        currency="EUR",
        year=2025,
        accounts=[
            (2024, "A", 100, 10, 60, 0, 50, 20, 60, -85, ("X",), 60, 0),
            (2024, "B", 100, 10, 0, 0, 0, 0, 0, -85, ("B",), 0, 0),
            (2025, "X", 100, 10, 0, 0, 0, 0, 0, -115, ("X",), 0, 0),
            (2025, "B", 100, None, 7, 0, 0, 0, 0, -115, ("B",), 0, 0),
        ],
        changes=[
            (2024, "A", "Fire", "1", "2024-06-01", 40, 60, True, None, None),
            (2024, "B", "Fire", "2", "2024-06-01", 4, None, True, None, None),
            (2025, "B", "Fire", "3", "2025-03", None, 7, True, None, None),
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
        as_of=date(2025, 12, 31),
    )


def test_a_unit_dropped_by_a_correction_is_shown_paying_back():
    last = settled(books(terms()), loss("1", "A", 40))
    corrected = replace(last.books, terms={2024: terms(units="B")})
    now = settled(corrected, loss("2", "B", 15), last=last, accepts=True)
    shown = settlement_results("Group", corrected, now, [])
    assert shown.accounts[1] == (2024, "A", 0, None, 0, 0, 0, -30, 0, 0, ("A",), 0, 0)
    assert shown.reimbursed_now == {"A": -30, "B": 5}


def test_a_settlement_within_a_year_shows_what_is_earned_paid_and_reserved():
    """By 14 March, a fifth of 2025 has passed. A's 40 will be 60, and 25 of it is paid."""
    before = books(terms(2025))
    row = loss("1", "A", 40, 20250201, paid=25, open=True)
    early = settled(before, row, as_of=date(2025, 3, 14), basis=basis([1.5]))
    shown = settlement_results("Group", before, early, [])
    own = shown.accounts[0]
    assert (own.gross, own.kept, own.reimbursed, own.case_reserves, own.ibnr) == (
        25,
        10,
        15,
        15,
        20,
    )
    assert (shown.changes[0].after, shown.changes[0].paid) == (40, (None, 25))
    assert (shown.movement.contributions, shown.unearned) == (40, 160)
    assert shown.movement.balance == early.books.equity == 40 - 15 - 35

    late = settled(early.books, row, last=early, basis=basis([1.5]))
    shown = settlement_results("Group", early.books, late, [])
    assert (shown.movement.brought_forward, shown.movement.contributions) == (-10, 160)
    assert (shown.changes, shown.unearned) == ([], 0)


def test_a_late_claim_of_a_split_unit_goes_to_the_part_that_bore_it():
    two = books(terms(2024), terms(2025, "EWB", splits=[split("A", 2025, E=0.75, W=0.25)]))
    rows = [loss("1", "A", 50), loss("2", "W", 8)]
    last = settled(two, rows[0], year=2024)
    now = settled(last.books, *rows, last=last, year=2024)
    shown = settlement_results("Group", last.books, now, [])
    assert shown.reimbursed_now == {"W": 8}
    again = settled(now.books, *rows, last=now, year=2024)
    accounts = settlement_results("Group", now.books, again, []).accounts
    assert [(x.unit, x.reimbursed, x.paid_now) for x in accounts] == [("A", 48, 0), ("B", 0, 0)]
