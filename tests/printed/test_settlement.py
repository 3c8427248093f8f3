"""The year's account: first with a surplus, and after a revision with a deficit."""

from tests.printed.by_hand import less, total, with_total
from tests.printed.variants import UNDECIDED

FIRST = UNDECIDED.settle("losses-2026.csv")
REVISED = UNDECIDED.settle("losses-2026.csv", "revised-2026.csv")


def account(year):
    return {
        "Billed": with_total(UNDECIDED.bills),
        "Retention": UNDECIDED.retention,
        "Actual losses": with_total(year.gross),
        "Paid by insurers": with_total(year.insured),
        "Kept": with_total(year.kept),
        "Reimbursed": with_total(year.pool),
        "True-up": with_total(year.true_ups),
    }


def test_a_surplus(settled, form):
    report = settled.read(f"surplus/settlement-2026.{form}")
    assert report.figures("a surplus of {}. {} is refunded") == [FIRST.balance] * 2
    assert report.table("Each unit's account") == account(FIRST)
    assert report.table("The pool's equity")["Amount"] == {
        "Brought forward": 176_000,
        "Contributions": UNDECIDED.income,
        "Reimbursed": -total(FIRST.pool),
        "Interest": FIRST.interest,
        "Refunded": -FIRST.balance,
        "Carried forward": 0,
    }


def test_a_deficit_after_a_revision(settled, form):
    report = settled.read(f"deficit/settlement-2026.{form}")
    deficit = FIRST.balance - REVISED.balance
    assert report.figures("a deficit of {}, counting {} that") == [deficit, FIRST.balance]
    assert report.figures("{} is assessed") == [deficit]
    paid_now = with_total(less(REVISED.pool, FIRST.pool))
    assert report.table("Each unit's account") == account(REVISED) | {"Paid now": paid_now}
    changed = report.table("Losses that have changed", labels=2)
    assert list(changed["Was"].values()) == [139_250.40, 76_900]
    assert list(changed["Is"].values()) == [688_700, 58_450]
    assert list(changed["Change"].values()) == [549_449.60, -18_450]
