"""Where a settlement may not be what its user meant, or needs a decision."""

from datetime import date

import pytest

from irm.base.errors import InputError
from irm.cover.coverage import Coverage
from irm.cover.policy import Policy
from irm.intake.conversion import UNCLASSIFIED
from irm.ledger import questions
from irm.model.billing import InsurerPayment
from irm.model.pricing import Unit
from irm.model.risk import ALL
from tests.ledger.unit.builders import books, gist, loss, losses, settled, terms, unit

ON_FIRE = [
    terms(insurance=[Policy(name="Property", event_type=("Fire",))]),
    terms(coverages=[Coverage(name="Property", event_type=("Fire",))]),
]


def decided(*event_types, year=None, before=None, decision=None):
    rows = [loss(f"C{n}", "A", 70, event_type=kind) for n, kind in enumerate(event_types)]
    return questions.decided_types(losses(*rows), year or terms(), before or {}, decision)


@pytest.mark.parametrize("year", [terms(), *ON_FIRE])
def test_an_event_type_that_was_never_priced_stops_a_settlement(year):
    assert decided("Fire", "theft", year=year) == {}
    with pytest.raises(InputError, match=r"'Fier' .* 2 losses worth 140\.00 \(C1 and C2\).*Fire"):
        decided("Theft", "Fier", "Fier", year=year)


def test_a_decision_is_on_the_new_event_types_and_leaves_earlier_ones():
    before = {"Hail": False}
    assert decided("Hail", before=before) == before
    assert decided("Hail", "Flood", before=before, decision="pay") == before | {"Flood": True}
    assert decided("Flood", decision="decline") == {"Flood": False}


@pytest.mark.parametrize("priced", [[], [ALL]])
def test_a_year_priced_without_event_types_covers_any(priced):
    assert decided("Flood", year=terms(event_types=priced)) == {}


@pytest.mark.parametrize("year", ON_FIRE)
@pytest.mark.parametrize("blank", [ALL, UNCLASSIFIED])
def test_a_loss_of_no_event_type_matters_only_to_terms_on_named_types(blank, year):
    assert decided(blank, year=terms(insurance=[Policy(name="Everything")])) == {}
    with pytest.raises(InputError, match="was never priced"):
        decided(blank, year=year)


def test_only_losses_before_the_year_being_settled_are_between_years():
    gaps = books(terms(2022), terms(2024), terms(2026))
    rows = losses(*(loss("", "A", 7, day) for day in (20211231, 20230000, 20250101)))
    assert gist(questions.between_years(rows, gaps, 2024)) == [
        ("losses_between_years", "alert", "", 7)
    ]
    assert list(questions.between_years(rows, gaps, 2022)) == []


def test_an_insurers_payment_for_a_year_without_bills_is_pointed_out():
    stated = [InsurerPayment(policy="P", year=year, amount=1) for year in (2024, 2042)]
    [notice] = questions.payments_without_year(stated, books(terms()))
    assert (notice.code, notice.severity) == ("insurer_payment_without_year", "alert")
    assert "issued for 2042, so" in notice.text
    assert list(questions.payments_without_year(stated[:1], books(terms()))) == []


def test_a_year_is_emptied_only_if_it_had_losses_and_now_has_none_of_any_kind():
    last = settled(books(terms()), loss("1", "A", 40), loss("2", "B", 2))

    def about(*rows, last=last):
        now = settled(last.books, *rows, last=last, accepts=True)
        return gist(questions.about_year(now.years[0]))

    assert about() == [("year_emptied", "alert", "2024", 42)]
    assert about(loss("2", "B", 2)) == about(loss("1", "Z", 40)) == []
    assert about(last=settled(books(terms()), complete_to=date.max)) == []


def test_a_last_day_that_only_the_model_states_is_pointed_out():
    day = date(2024, 6, 30)
    year = books(terms(units={"A": unit("A"), "B": unit("B", left=day), "C": unit("C")}))
    units = [*(Unit(name=name, left=day) for name in "aBZ"), Unit(name="C")]
    notices = list(questions.unrecorded_last_days(units, year))
    assert gist(notices) == [("last_day_not_recorded", "alert", "A", None)]
    assert 'irm leave "A" --on 2024-06-30' in notices[0].text
