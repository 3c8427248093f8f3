"""How a year's run continues from the books."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest
from pytest import approx

from irm.base.errors import InputError
from irm.base.money import Money
from irm.base.period import Period
from irm.billing.bills import Bill, BillingTerms, LastYear
from irm.billing.continuity import BroughtForward, continued, years_covered
from irm.history.inputs import Inputs
from irm.history.lines import Lines
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.billing import Billing
from irm.model.pricing import Unit
from irm.results.bills import Line
from tests.ledger.unit.builders import bill, exact, gist, split

YEAR = Period.fiscal(2025, 1)
SPLIT = [split("A", 2025, A=0.75, B=0.25)]


def inputs(year=2025, aliases=None, previous=None, **keys):
    model = Model.model_construct(year=year, **keys)
    event_types = Labels("event type", {})
    return Inputs(
        model=model,
        files=model.files(),
        units=("A", "B"),
        divisions={},
        history=None,
        account=None,
        outcomes=None,
        matrix=None,
        previous_bills=previous and {unit: {"": amount} for unit, amount in previous.items()},
        lines=Lines.of_model(model, event_types),
        exchange_rates={},
        labels=(Labels("unit", aliases or {}), event_types),
        notices=(),
    )


def run(given=None, stored=None, books=None, period=YEAR, **settings):
    terms = BillingTerms(settings=Billing(**settings), money=Money(), period=period)
    return continued(terms, given or inputs(), stored, books or BroughtForward())


def totals(terms):
    return {name: each.total for name, each in terms.last_year.bills.items()}


def test_a_first_year_has_nothing_to_continue_from():
    terms, notices = run()
    assert (terms.period, terms.last_year, terms.limit_factors, terms.equity) == (YEAR, None, {}, 0)
    assert notices == []


def test_a_model_without_a_year_has_no_period():
    terms, notices = run(inputs(year=None, previous={"A": 5}), period=None)
    assert (terms.period, terms.limit_factors, notices) == (None, {}, [])
    assert totals(terms) == {"A": 5}
    assert years_covered(inputs(year=None), YEAR) == years_covered(inputs(), None) == {}


def test_stored_bills_are_split_line_by_line_and_override_the_table():
    stored = LastYear({"A": bill("A", risk=80, overhead=20)}, exact(A=-8))
    terms, notices = run(inputs(splits=SPLIT, previous={"A": 1}), stored)
    assert terms.last_year == LastYear(
        {"A": bill("A", risk=60, overhead=15), "B": bill("B", risk=20, overhead=5)},
        exact(A=-6, B=-2),
    )
    assert notices == []


def test_the_table_of_previous_bills_is_used_where_none_are_stored():
    terms, _ = run(inputs(aliases={"Old": "B"}, previous={"Old": 10.004, "B": 5}))
    merged = tuple(Line("risk", "Bill", Decimal(amount)) for amount in (10, 5))
    assert terms.last_year.bills == {"B": Bill("B", merged, ())}
    assert totals(run(inputs(splits=SPLIT, previous={"A": 8}))[0]) == {"A": 6, "B": 2}


def test_true_ups_follow_a_split_in_a_year_that_was_skipped():
    given = inputs(splits=[split("A", 2024, A=0.75, B=0.25)])
    stored = LastYear({}, exact(A=8))
    assert run(given, stored, BroughtForward(year=2023))[0].last_year.true_ups == {"A": 6, "B": 2}
    assert run(given, stored)[0].last_year.true_ups == {"A": 8}


def test_limits_scale_with_the_time_covered():
    """A has 73 days, a fifth of the year. B had half of last year."""
    units = [
        Unit(name="A", joined=date(2025, 1, 2), left=date(2025, 3, 15)),
        Unit(name="Z", left=date(2025, 1, 1)),
    ]
    stored = LastYear({"A": bill("A", risk=100), "B": bill("B", risk=50)})
    terms, _ = run(inputs(units=units), stored, BroughtForward(covered={"B": 0.5}))
    assert terms.limit_factors == approx({"A": 0.2, "B": 2})
    assert run(inputs(units=units), stored)[0].limit_factors == approx({"A": 0.2})


def test_a_merged_units_limit_is_on_what_its_parts_would_have_paid_in_a_full_year():
    """Half of C, 30 for half a year, joins A's 90: a full year is 150 against the 120 billed."""
    stored = LastYear({"A": bill("A", risk=90, true_up=40), "C": bill("C", risk=60)})
    given = inputs(splits=[split("C", 2025, A=0.5, B=0.5)])
    terms, _ = run(given, stored, BroughtForward(covered={"C": 0.5}))
    assert terms.limit_factors == approx({"A": 1.25, "B": 2})


def test_a_bill_of_nothing_gives_no_limit_factor():
    stored = LastYear({"A": bill("A", risk=0), "B": bill("B", risk=0.5)})
    terms, _ = run(stored=stored, books=BroughtForward(covered={"A": 0.0, "B": 0.5}))
    assert terms.limit_factors == {"B": 2}


def test_a_changed_fiscal_year_runs_on_from_last_years_cover():
    books = BroughtForward(end=date(2025, 10, 20))
    terms, notices = run(books=books)
    assert terms.period == Period(date(2025, 10, 20), date(2026, 1, 1))
    assert terms.limit_factors == approx({"A": 0.2, "B": 0.2})
    assert gist(notices) == [("fiscal_year_changed", "alert", "losses.fiscal_year_start", None)]
    assert "73 days. The losses billed for are scaled" in notices[0].text
    _, notices = run(replace(inputs(), outcomes=object()), books=books)
    assert "ready table" in notices[0].text


def test_a_year_that_is_covered_already_is_refused():
    with pytest.raises(InputError, match="already cover all of 2025-01-01"):
        run(books=BroughtForward(end=YEAR.end))


def test_a_stated_opening_balance_replaces_that_on_the_books():
    books = BroughtForward(equity=Decimal(130), opening_balance=Decimal(100))
    assert run(books=books)[0].equity == 130
    assert run(books=books, opening_balance=40)[0].equity == 70


def test_a_deficit_is_pointed_out():
    _, notices = run(books=BroughtForward(equity=Decimal(-1200)))
    assert gist(notices) == [("deficit_carried", "alert", "billing.deficit", 1200)]
    assert "deficit of 1,200.00" in notices[0].text


@pytest.mark.parametrize("limit", ["max_increase", "max_decrease"])
def test_limits_need_last_years_bills(limit):
    _, notices = run(**{limit: 0.1})
    assert gist(notices) == [("limits_without_last_year", "warning", "billing.previous", None)]
    assert "billing.previous" in notices[0].text
    assert run(inputs(previous={"A": 5}), **{limit: 0.1})[1] == []


def test_a_true_up_with_no_bill_to_go_on_is_pointed_out():
    _, notices = run(stored=LastYear({}, exact(A=1, X=-3, Y=4, Z=0)))
    assert gist(notices) == [("true_up_without_bill", "alert", "X and Y", 7)]
    assert "X (-3) and Y (4)" in notices[0].text
