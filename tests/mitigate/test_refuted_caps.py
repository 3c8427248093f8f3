"""A cap in place earns no credit in a unit whose record has exceeded it."""

import pytest
from pytest import approx

from tests.helpers import by_unit, cell

YEARS = range(2021, 2026)
ORDINARY = [
    (year, unit, kind, 1000 * n + year % 100)
    for year in YEARS
    for unit in "AB"
    for kind in "XY"
    for n in range(1, 5)
]
"""No loss reaches 5,000, and no unit's year 21,000."""
EVENT_CAP = {"name": "Paper", "event_cap": 5000, "in_place": 2021}
ANNUAL_CAP = {"name": "Paper", "annual_cap": 25_000, "in_place": 2021}
LARGE = [(2022, "A", "X", 9000), (2023, "A", "X", 43_518.5)]
each_cap = pytest.mark.parametrize("cap", [EVENT_CAP, ANNUAL_CAP], ids=["event", "annual"])


def run(project, *controls, rows=LARGE, **keys):
    return project.run(losses=project.losses(ORDINARY + rows), mitigations=list(controls), **keys)


def alerts(project, *controls, rows=LARGE, **keys):
    losses = project.losses(ORDINARY + rows)
    notices = project.prepare(losses=losses, mitigations=list(controls), **keys).notices
    return [each for each in notices if each.code == "cap_exceeded"]


@each_cap
def test_the_bill_is_the_one_without_the_cap(project, cap):
    results = run(project, cap | {"unit": "A"})
    assert by_unit(results, "bill") == by_unit(run(project), "bill")
    assert results["controls"]["Paper"]["credits"] == {"A": 0, "B": 0}
    assert not results["mitigations"]


def test_the_alert_gives_the_count_the_largest_and_the_remedy(project):
    (alert,) = alerts(project, EVENT_CAP)
    assert (alert.severity, alert.subject, alert.amount) == ("alert", "Paper", 4000 + 38_518.5)
    assert alert.text == (
        "Paper caps each loss at 5,000.00, but since it took full effect in 2021 the record has 2 "
        "losses above that, the largest 43,518.50. So the cap earns no credit in A. Correct "
        "event_cap, narrow its unit or event_type, or set in_place to the year from which it held."
    )


def test_the_alert_of_an_annual_cap_counts_years(project):
    (alert,) = alerts(project, ANNUAL_CAP)
    assert "2 yearly totals above that, the largest 63,702.50" in alert.text
    assert "Correct annual_cap" in alert.text


def test_check_shows_the_alert(project, irm_):
    model = project.model(losses=project.losses(ORDINARY + LARGE), mitigations=[EVENT_CAP])
    assert "earns no credit" in " ".join(irm_("check", model).split())


@each_cap
def test_the_other_units_keep_their_credit(project, cap):
    results = run(project, cap)
    assert by_unit(results, "bill") == by_unit(run(project, cap | {"unit": "B"}), "bill")
    assert results["controls"]["Paper"]["credits"]["B"] > 1


@each_cap
def test_a_factor_beside_the_cap_keeps_its_credit_once(project, cap):
    factor = {"name": "Paper", "frequency_factor": 0.5, "in_place": 2023}
    apart = run(project, factor, cap | {"name": "Cap", "unit": "B", "in_place": 2023})
    together = run(project, cap | factor)
    assert by_unit(together, "bill") == by_unit(apart, "bill")
    assert together["controls"]["Paper"]["credits"]["A"] > 1


@each_cap
@pytest.mark.parametrize(
    "keys",
    [
        {"in_place": 2024},
        {"in_place": 2026},
        {"phase_in": [0.2, 0.5, 0.9]},
        {"in_place": 2022, "phase_in": [1, 1, 1, 1, 0.5]},
        {"unit": "B"},
        {"event_type": "Y"},
    ],
    ids=["later", "billed year", "phasing in", "idle now", "other unit", "other type"],
)
def test_losses_outside_its_time_and_scope_do_not_count(project, cap, keys):
    assert not alerts(project, cap | keys)


def test_the_first_year_of_full_effect_counts(project):
    (alert,) = alerts(project, EVENT_CAP | {"phase_in": [0.2, 0.5]})
    assert "full effect in 2023 the record has 1 loss above" in alert.text


def test_a_loss_or_a_year_exactly_at_the_cap_does_not_refute_it(project):
    assert not alerts(project, EVENT_CAP | {"event_cap": 43_518.5})
    assert not alerts(project, ANNUAL_CAP | {"annual_cap": 63_702.5})
    assert alerts(project, EVENT_CAP | {"event_cap": 43_518.49})


@each_cap
def test_trend_and_development_do_not_refute_it(project, cap):
    keys = {"trend": {"rate": 0.2}, "development": {"factors": [2.0, 1.5]}}
    assert not alerts(project, cap, rows=[], **keys)


def test_the_payments_of_one_event_are_added(project):
    rows = [(*row, f"E{n}") for n, row in enumerate(ORDINARY)] + [(2025, "B", "Y", 999, "E79")]
    losses = project.losses(rows, ("date", "unit", "event type", "amount", "event id"))
    notices = project.prepare(losses=losses, mitigations=[EVENT_CAP]).notices
    assert any("the largest 5,024.00" in each.text for each in notices)


def test_stating_the_cell_does_not_hide_its_record(project):
    results = run(project, EVENT_CAP | {"unit": "A"}, cells=[cell("A", "X")])
    assert results["controls"]["Paper"]["credits"]["A"] == 0


def test_a_cap_on_a_shock_alone_stands_and_a_refuted_one_spares_no_shock(project):
    hit = {"unit": "A", "event_type": "X", "severity": {"family": "constant", "value": 90_000}}
    shocks = [{"name": "Flood", "probability": 0.1, "losses": [hit]}]
    on_shock = run(project, EVENT_CAP | {"shock": "Flood"}, shocks=shocks)
    assert on_shock["controls"]["Paper"]["credits"]["A"] > 1
    on_all = run(project, EVENT_CAP | {"unit": "A"}, shocks=shocks)
    assert on_all["controls"]["Paper"]["credits"]["A"] == 0


def test_other_controls_and_proposals_are_valued_without_it(project):
    other = {"name": "Other", "unit": "A", "severity_factor": 0.8, "in_place": 2026}
    proposal = {"name": "New", "unit": "A", "event_cap": 8000}
    beside = run(project, EVENT_CAP | {"unit": "A"}, other, proposal)
    alone = run(project, other, proposal)
    assert beside["controls"]["Other"]["credits"] == approx(alone["controls"]["Other"]["credits"])
    assert beside["mitigations"]["New"]["eva"] == approx(alone["mitigations"]["New"]["eva"])
