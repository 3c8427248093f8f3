"""What is rated, and as at which day. None of that changes what the pool covers."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

from tests import papers
from tests.helpers import csv_text, warned

HEADER = ("claim number", "date", "unit", "line", "amount")
HISTORY = [
    (f"H-{year}-{month}", f"{year}-{month:02}-15", unit, "Auto", 1_000 * month + year)
    for year in (2021, 2022)
    for month, unit in enumerate(["North", "South"] * 4, start=2)
]
"""Eight claims a year, in February to September."""
LARGE = ("WC-1", "2022-03-10", "North", "Injury", 151_000)
REASON = "Caused by a contractor of the landlord"


def exception(counts_as, event_id="WC-1"):
    return {"event_id": event_id, "counts_as": counts_as, "reason": REASON}


@pytest.fixture
def model(project):
    """Write a register, and a model in which each unit keeps the first 1,000 of a claim."""

    def write(rows, header=HEADER, year=2023, development=None, **losses):
        return project.model(
            name="Pool",
            year=year,
            losses=project.losses(rows, header, **losses),
            fit={"severity": "lognormal", "frequency": "poisson"},
            simulation={"years": 1024},
            pricing={"retention": "none", "event_retention": 1_000},
            **({} if development is None else {"development": development}),
        )

    return write


@pytest.fixture
def run(model, irm_):
    def results(*arguments, **keys):
        irm_("run", model(*arguments, **keys), "--no-reports")
        return papers.results()

    return results


@pytest.fixture
def issued(run, irm_):
    """The bills of 2023 are out. Returns a function that gives what is reimbursed to date."""
    run(HISTORY)
    irm_("issue", "latest")
    return lambda: Decimal(json.loads(irm_("account", "--json"))["reimbursed"])


def bills(results):
    return {name: unit["bill"] for name, unit in results["units"].items()}


def used(results):
    return results["data"]["events"], results["data"]["amount_fitted"]


def cost(rows):
    return sum(row[-1] for row in rows)


# Exceptions


@pytest.mark.parametrize("development", [None, {"factors": [1.5]}])
@pytest.mark.parametrize(
    "counts_as, edited",
    [(50_000, [(*LARGE[:-1], 50_000)]), (0, []), (200_000, [LARGE])],
    ids=["capped", "left out", "never raised"],
)
def test_an_exception_gives_the_bills_of_an_edited_register(run, counts_as, edited, development):
    excepted = run([*HISTORY, LARGE], development=development, exceptions=[exception(counts_as)])
    by_hand = run([*HISTORY, *edited], development=development)
    assert bills(excepted) == bills(by_hand)
    assert used(excepted) == pytest.approx(used(by_hand))


def test_an_exception_caps_a_claims_payments_together_whatever_the_case_of_its_id(run):
    parts = [(*LARGE[:-1], 100_000), (*LARGE[:-1], 51_000)]
    excepted = run([*HISTORY, *parts], exceptions=[exception(50_000, "wc-1")])
    assert used(excepted) == pytest.approx((17, cost(HISTORY) + 50_000))


@pytest.mark.parametrize(
    "ids", [["WC-9"], ["WC-1", "WC-1"], ["WC-1", "wc-1"]], ids=["unknown", "twice", "respelt"]
)
def test_an_exception_for_an_unknown_or_a_repeated_id_is_refused(model, irm_, ids):
    path = model([*HISTORY, LARGE], exceptions=[exception(5_000, each) for each in ids])
    refusal = irm_("run", path, "--no-reports", status=2)
    assert "exceptions" in refusal
    assert ids[0] in refusal.upper()


def test_the_results_and_the_report_show_an_exception_with_its_reason(model, irm_):
    irm_("run", model([*HISTORY, LARGE], exceptions=[exception(50_000)]))
    shown = exception(50_000) | {"unit": "North", "amount": 151_000}
    assert papers.results()["data"]["exceptions"] == [shown]
    page = Path("irm-output/report.html").read_text("utf-8")
    (row,) = (row for row in page.split("<tr") if REASON in row and "151,000" in row)
    assert "WC-1" in row
    assert "50,000" in row


# Cover


CLAIMS = [
    ("A-1", "2023-03-01", "North", "Injury", 101_000),
    ("A-2", "2023-09-01", "South", "Auto", 11_000),
]
NARROWER = {
    "capped": {"exceptions": [exception(5_000, "A-1")]},
    "forgiven": {"exceptions": [exception(0, "A-1")]},
    "include": {"include": {"line": ["Auto"]}},
    "exclude": {"exclude": {"line": ["Injury"]}},
    "years": {"years": [2021, 2022]},
}


@pytest.mark.parametrize("keys", NARROWER.values(), ids=NARROWER)
def test_a_claim_that_is_not_rated_is_reimbursed_in_full(issued, model, irm_, keys):
    irm_("settle", model(HISTORY + CLAIMS, **keys))
    assert issued() == 110_000


def test_no_exception_filter_or_window_takes_back_what_was_reimbursed(issued, model, irm_):
    irm_("settle", model(HISTORY + CLAIMS))
    for keys in [*NARROWER.values(), {"period": ["2023-06-01", "2023-12-31"]}]:
        irm_("settle", model(HISTORY + CLAIMS, **keys), "--accept")
        assert issued() == 110_000, keys


def test_a_period_that_ends_before_a_settled_claim_takes_nothing_back(issued, model, irm_):
    irm_("settle", model(HISTORY + CLAIMS))
    irm_("settle", model(HISTORY + CLAIMS, period=["2021-01-01", "2023-06-30"]), "--accept")
    assert issued() == 110_000


def test_next_years_run_has_an_alert_until_it_prices_the_settled_losses(
    issued, model, run, project, irm_
):
    given = project.write("given.csv", csv_text(HEADER, CLAIMS[:1]))
    irm_("settle", model([*HISTORY, CLAIMS[1]]), "--losses", given)
    assert issued() == 110_000
    lacking = run([*HISTORY, CLAIMS[1]], year=2024)
    (alert,) = (text for text in lacking["warnings"] if "not priced" in text)
    assert "101,000" in alert
    assert not warned(run(HISTORY + CLAIMS, year=2024), "not priced")


# The valuation date


@pytest.mark.parametrize(
    "as_of, factor", [(None, 1.6), ("2022-12-31", 1.6), ("2023-06-30", 16 / 13), ("2023-12-31", 1)]
)
def test_a_years_age_is_the_months_to_the_valuation_date(run, as_of, factor):
    """At 12 months 62.5% shows, at 24 all, and so at 18 months 81.25%."""
    dated = {"as_of": as_of} if as_of else {}
    data = run(HISTORY, years=[2021, 2022], development={"factors": [1.6]}, **dated)["data"]
    assert data["as_of"] == (as_of or "2022-12-31")
    assert data["reserve"] == pytest.approx(cost(HISTORY[8:]) * (factor - 1), abs=0.01)


def test_losses_after_the_valuation_date_are_set_aside_and_its_year_counts_in_part(run):
    data = run(HISTORY, as_of="2022-06-30")["data"]
    assert [(x["rows"], x["amount"]) for x in data["set_aside"]] == [(3, cost(HISTORY[-3:]))]
    assert data["observed_years"] == pytest.approx({"2021": 1, "2022": 0.5}, abs=0.005)


def test_a_settlement_takes_the_registers_date_and_later_losses_wait(issued, model, irm_):
    irm_("settle", model(HISTORY + CLAIMS, as_of="2023-06-30"))
    assert json.loads(irm_("account", "--json"))["years"]["2023"]["as_of"] == "2023-06-30"
    assert issued() == 100_000
    irm_("settle", model(HISTORY + CLAIMS, as_of="2023-12-31"))
    assert issued() == 110_000


# Several valuations in one file


VALUED = {"header": ("valued", *HEADER), "columns": {"valuation": "valued"}}
VALUATIONS = [
    *(("2022-12-31", *row) for row in HISTORY),
    *(("2021-12-31", *row[:-1], row[-1] / 2) for row in HISTORY[:8]),
]
"""The claims of 2021 doubled in their second year. The later valuation comes first."""


def test_each_claim_stands_at_its_latest_valuation(run):
    found = run(VALUATIONS, **VALUED)
    assert found["data"]["as_of"] == "2022-12-31"
    assert bills(found) == bills(run(HISTORY))


def test_the_valuations_in_one_file_make_the_triangle(run):
    data = run(VALUATIONS, **VALUED, development={})["data"]
    assert data["reserve"] == pytest.approx(cost(HISTORY[8:]))


def test_an_earlier_date_reads_only_the_valuations_up_to_it(run):
    assert used(run(VALUATIONS, **VALUED, as_of="2021-12-31")) == (8, cost(HISTORY[:8]) / 2)


@pytest.mark.parametrize(
    "kind, more",
    [("snapshot", 0), ("changes", 7_000), ("payments", 7_000 + cost(HISTORY[:8]) / 2)],
)
def test_the_kind_says_what_a_later_valuation_does_to_an_earlier_one(run, kind, more):
    dropped = ("2021-12-31", "WC-2", "2021-05-01", "North", "Auto", 7_000)
    _, amount = used(run([*VALUATIONS, dropped], **VALUED, kind=kind))
    assert amount == pytest.approx(cost(HISTORY) + more)


# Claim numbers that are used again


REUSED = [(number % 8 + 1, *row[1:]) for number, row in enumerate(HISTORY)]
"""The numbers start again each year."""


def test_a_claim_number_that_is_used_again_is_not_taken_for_an_id(run):
    found = run(REUSED)
    assert warned(found, "claim number")
    assert used(found) == (16, cost(HISTORY))
    assert bills(found) == bills(run(HISTORY))


def test_a_claim_number_that_is_used_again_is_an_id_if_it_is_named(run):
    assert used(run(REUSED, columns={"event_id": "claim number"})) == (8, cost(HISTORY))


def test_two_units_claims_with_one_number_are_both_reimbursed(issued, model, irm_):
    irm_("settle", model([*REUSED, *((1, *row[1:]) for row in CLAIMS)]))
    assert issued() == 110_000
