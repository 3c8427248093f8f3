"""What insurers really paid, in place of what they owed. The policy pays what is beyond 50."""

from decimal import Decimal
from math import nan

from pytest import approx

from irm.cover.policy import Policy
from irm.ledger import insurers
from irm.ledger.books import ClaimPayment
from irm.ledger.insurers import StatedPayments
from irm.model.billing import InsurerPayment
from tests.ledger.unit.builders import YEAR_END, gist, loss, losses, terms

YEAR = terms(insurance=[Policy(name="P", deductible=50)])
ROWS = [loss("C1", "A", 80), loss("C2", "B", 60), loss("C3", "B", 20)]
NOTHING = StatedPayments()


def stating(amount, *rows, before=NOTHING, year=2024):
    payment = InsurerPayment(policy="P", year=year, amount=amount)
    return insurers.restated(before, [payment], losses(*rows), YEAR)


def test_what_is_owed_is_by_claim_over_all_its_units_as_incurred_or_as_paid():
    table = losses(loss("C1", "A", 60, paid=45), loss("C1", "B", 20, paid=15), ROWS[2])
    assert insurers.owed(table, YEAR) == {"P": approx({"c1": 30})}
    assert insurers.owed(table, YEAR, "paid") == {"P": approx({"c1": 10})}
    assert insurers.owed(losses(), YEAR) == {}


def test_a_stated_total_is_shared_by_what_each_claim_is_owed():
    stated = stating(20, *ROWS)
    assert (stated.totals, stated.by_claim) == ({"P": 20}, {"P": approx({"c1": 15, "c2": 5})})
    assert stating(20, *ROWS, year=2023) == NOTHING


def test_a_total_stays_with_its_claims_until_another_is_stated():
    before = stating(20, *ROWS)
    rows = [*ROWS, loss("C4", "A", 110)]
    assert stating(20, *rows, before=before) == before
    assert insurers.restated(before, [], losses(*rows), YEAR) == before
    assert stating(50, *rows, before=before).by_claim["P"] == approx({"c1": 15, "c2": 5, "c4": 30})


def test_a_total_that_no_claim_can_take_waits_for_one():
    waiting = stating(20, ROWS[2])
    assert (waiting.totals, waiting.by_claim) == ({"P": 20}, {})
    assert stating(20, ROWS[0], before=waiting).by_claim == {"P": approx({"c1": 20})}


def test_the_last_payment_recorded_on_a_claim_comes_before_its_share_of_a_total():
    stated = stating(20, *ROWS)
    recorded = [
        ClaimPayment(claim="c1", policy="P", amount=Decimal(amount), paid_on=YEAR_END)
        for amount in (25, 0)
    ]
    assert insurers.in_force(stated, recorded) == {"P": approx({"c1": 0, "c2": 5})}
    assert stated.by_claim["P"]["c1"] == approx(15)


def test_a_claims_payment_is_shared_among_its_units_by_their_losses():
    table = losses(loss("C1", "A", 60), ROWS[1], loss("C1", "B", 20))
    shares = insurers.on_losses({"P": {"c1": 12}}, table)
    assert shares["P"].tolist() == approx([9, nan, 3], nan_ok=True)


def to_date(amount, paid):
    table = losses(loss("C1", "A", amount, paid=paid))
    return insurers.to_date({"P": {"c1": 12}}, table, YEAR)["P"]["c1"]


def test_a_payment_counts_only_as_what_is_paid_goes_through_the_layer():
    assert [to_date(80, paid) for paid in (40, 80)] == approx([0, 12])
    assert 0 < to_date(80, 60) <= 10


def test_a_payment_that_was_never_owed_counts_once_the_claim_is_paid():
    assert (to_date(40, 10), to_date(40, 40)) == (0, 12)


def questions(stated, payments, *rows):
    return list(insurers.questions(stated, payments, losses(*rows), YEAR))


def test_a_payment_short_of_what_is_owed_is_pointed_out():
    notices = questions(NOTHING, {"P": {"c1": 12, "c2": 10}}, *ROWS)
    assert gist(notices) == [("insurer_payment_taken_as_final", "warning", "P", approx(18))]
    assert "paid on C1 of 2024" in notices[0].text
    assert questions(NOTHING, {"P": {"c1": 30}}, *ROWS) == questions(NOTHING, {}, *ROWS) == []


def test_a_total_beyond_the_losses_that_claim_is_pointed_out():
    stated = stating(100, ROWS[0], ROWS[2])
    assert gist(questions(stated, stated.by_claim, ROWS[0], ROWS[2])) == [
        ("insurer_payment_not_booked", "alert", "billing.insurer_payments", approx(20))
    ]
