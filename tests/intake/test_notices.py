"""Each notice has a code, a subject and, where it can be told, the money at stake."""

from datetime import date

import pytest
from pytest import approx

import irm
from irm.history.actuals import read_actuals
from irm.history.claims import read_claims
from irm.history.development import Patterns
from irm.history.inputs import labels_of, read_inputs
from irm.history.lines import Lines
from irm.history.patterns import LinePatterns
from irm.tables.reader import Reader


def read(project, **settings):
    model = irm.load(project.model(**settings))
    return read_inputs(model, model.files())


def facts(notices, code):
    return [(each.severity, each.subject, each.amount) for each in notices if each.code == code]


def monthly(years, amount=10):
    """Four losses in every month."""
    return [
        (date(year, month, day + month % 3), amount)
        for year in years
        for month in range(1, 13)
        for day in (1, 9, 17, 25)
    ]


def test_amounts_are_in_the_models_units(project):
    rows = [
        (2023, "Fire", -700, 11),
        (2024, "Fire", -300, ""),
        (2024, "Fire", -300, ""),
        (2024, "", -23, 2),
        ("", "Fire", -7, ""),
        (2024, "Fire", "", ""),
        (2024, "Fire", 41, ""),
        ("Total", "", -1300, ""),
    ]
    header = ("year", "event type", "amount", "recovery")
    notices = read(project, losses=project.losses(rows, header, multiplier=-1000)).notices
    assert facts(notices, "rows_set_aside") == [
        ("warning", "losses.csv", None),
        ("warning", "losses.csv", 7_000),
        ("alert", "losses.csv", 41_000),
    ]
    assert facts(notices, "repeated_rows") == [("warning", "losses.csv", 300_000)]
    assert facts(notices, "event_type_blank") == [("warning", "losses.csv", 23_000)]
    assert facts(notices, "recoveries_ignored") == [("warning", "losses.recoveries", 13_000)]


def test_a_printed_total_puts_the_difference_at_stake(project):
    rows = [(2023, 700), (2024, 300), ("Total", 1130)]
    notices = read(project, losses=project.losses(rows, ("year", "amount"), multiplier=3)).notices
    assert facts(notices, "total_disagrees") == [("alert", "losses.csv", 390)]


def test_amounts_in_several_currencies_are_converted_or_not_given(project):
    rows = [(2023, 700, "EUR"), (2024, 130, ""), (2024, 30, "GBP"), ("", 9, "GBP")]
    notices = read(
        project,
        losses=project.losses(rows, ("year", "amount", "currency"), threshold=50),
        currency="EUR",
        currencies={"rates": {"GBP": 1.2}},
        trend={"rate": 0.1},
    ).notices
    assert [amount for _, _, amount in facts(notices, "rows_set_aside")] == [None, approx(36)]
    assert facts(notices, "currency_blank") == [("warning", "losses.csv", 130)]


def test_a_stray_year_and_a_part_year(project):
    rows = [(date(1999, 5, 20), 77), *monthly([2022, 2023]), *monthly([2024], amount=13)[:20]]
    notices = read(project, losses=project.losses(rows, ("date", "amount"))).notices
    assert [each.code for each in notices] == ["stray_year", "part_year", "rows_set_aside"]
    assert facts(notices, "stray_year") == [("warning", "losses.years", 77)]
    assert facts(notices, "part_year") == [("alert", "losses.period", 20 * 13)]


def test_exposures_are_not_money(project):
    exposures = [("A", 2024, 5), ("B", 2024, 7), ("Group", 2024, 12), ("Total", "", 99)]
    notices = read(
        project,
        losses=project.losses([(2024, "A", 10)], ("year", "unit", "amount")),
        exposures=project.exposures(exposures),
    ).notices
    assert facts(notices, "total_disagrees") == [("alert", "exposures.csv", None)]
    assert facts(notices, "exposure_looks_like_total") == [("alert", "Group", None)]
    assert facts(notices, "latest_exposures_used") == [("warning", "exposures", None)]


def test_a_ready_table_and_last_years_bills(project):
    notices = read(
        project,
        outcomes=project.outcomes({"A": [10, -6, 3], "B": [5, 9, 2], "Total": [15, 3, 12]}),
        billing={"previous": project.write("bills.csv", "unit,bill\nA,4\nSold,17\n")},
    ).notices
    assert facts(notices, "outcome_total_disagrees") == [("warning", "outcomes.csv", 7)]
    assert facts(notices, "negative_outcomes") == [("warning", "outcomes.csv", approx(2))]
    assert facts(notices, "previous_bill_unmatched") == [("warning", "Sold", 17)]


def test_a_reader_keeps_the_notices_of_a_settlement(project):
    rows = [("a", 2023, 100), ("a", 2024, 35), *((name, 2024, 50) for name in "bcde")]
    model = irm.load(project.model(losses=project.losses(rows, ("event id", "year", "amount"))))
    reader = Reader(model.files())
    units, event_types, _ = labels_of(model, reader)
    claims = read_claims(reader, model)
    lines = Lines.of_model(model, event_types)
    undeveloped = [LinePatterns(line=lines.programme, patterns=Patterns(), history=None)]
    valued = {
        "claims": claims,
        "as_of": date(2024, 12, 31),
        "development": undeveloped,
        "years": [],
    }
    read_actuals(reader, model, claims.rows().assign(given=False), units, lines, **valued)
    assert facts(reader.notices, "later_payments_joined") == [("warning", "losses.csv", 35)]
    with pytest.raises(AttributeError):
        reader.notices = ()
