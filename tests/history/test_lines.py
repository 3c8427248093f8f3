"""Each line's own base, trend and development; currencies; and the table of units."""

import json
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from pytest import approx

import irm
from irm.base.money import Money
from tests.helpers import by_unit, cell, csv_text

HEADER = ("unit", "year", "event type", "amount")
YEARS = range(2022, 2026)
SHOWN = {"Slow": [1, 1, 0.5, 0.25], "Fast": [1, 1, 1, 1]}
"""The share of its final 1,000 that each year's one loss shows."""


def line(name, **keys):
    return {"name": name, "event_type": name} | keys


def yearly(history, event_type):
    losses = history.losses[history.losses["event_type"] == event_type]
    return losses.groupby("year")["amount"].sum().tolist()


def codes(prepared):
    return {each.code for each in prepared.notices}


def developing(project, **keys):
    rows = [("A", y, kind, 1000 * x) for kind in SHOWN for y, x in zip(YEARS, SHOWN[kind])]
    return {"year": 2026, "losses": project.losses(rows, HEADER)} | keys


@pytest.mark.parametrize(
    "keys",
    [
        {"coverages": [line("Slow", development={"factors": [2, 2]})]},
        {"coverages": [line("Fast"), {"name": "Rest", "development": {"factors": [2, 2]}}]},
        {
            "development": {"factors": [2, 2]},
            "coverages": [line("Slow"), line("Fast", development={"factors": [1.0]})],
        },
    ],
)
def test_each_line_develops_by_its_own_pattern_or_else_the_programmes(project, keys):
    inputs = project.prepare(**developing(project, **keys)).inputs
    assert yearly(inputs.history, "Slow") == approx([1000] * 4)
    assert yearly(inputs.history, "Fast") == approx([1000] * 4)
    assert inputs.account.ibnr == approx(1250)


def test_late_claims_of_one_line_raise_only_its_own_frequency(project):
    coverages = [line("Slow", development={"count_factors": [2]})]
    results = project.run(**developing(project, coverages=coverages))
    means = {each["event_type"]: each["frequency"]["mean"] for each in results["cells"]}
    assert means == approx({"Fast": 1, "Slow": 4 / 3.5}, rel=0.02)


def valued_yearly(last_year):
    """A loss of each kind in each year, as it stood at each year's end. Nothing of Slow is paid."""
    return [
        (f"{kind}{year}", "A", year, kind, 1000 * shown, 1000 * (kind == "Fast"), date(at, 12, 31))
        for kind in SHOWN
        for year in range(2022, last_year + 1)
        for at in range(year, last_year + 1)
        for shown in [SHOWN[kind][::-1][min(at - year, 3)]]
    ]


@pytest.mark.parametrize(
    "development",
    [
        {},
        {"factors": [2, 2]},
        {"method": "bornhuetter_ferguson"},
        {"factors": [2, 2], "method": "bornhuetter_ferguson", "expected_loss": 1000},
    ],
)
def test_the_books_reserve_each_line_by_its_own_pattern(project, irm_, development):
    header = ("claim id", *HEADER[:3], "incurred", "paid", "valued")

    def model(last_year, **slow):
        losses = project.losses(valued_yearly(last_year), header, columns={"valuation": "valued"})
        coverages = [line("Slow", **slow), line("Fast")]
        return project.model(
            year=2026, losses=losses, coverages=coverages, pricing={"retention": "none"}
        )

    irm_("run", model(2025, development=development), "--no-reports")
    data = json.loads(Path("irm-output/results.json").read_text())["data"]
    assert data["reserve_by_line"] == approx({"Slow": 1250})
    irm_("issue", "latest")

    def ibnr():
        lines = json.loads(irm_("account", "--json"))["years"]["2026"]["lines"]
        return {name: Decimal(each["ibnr"]) for name, each in lines.items()}

    irm_("settle", model(2026, development=development))
    assert ibnr() == {"Fast": 0, "Slow": 750}
    irm_("settle", model(2027, development=development), "--as-of", "2027-12-31")
    assert ibnr() == {"Fast": 0, "Slow": 500}
    lower = model(2027, development={"factors": [1.1]})
    assert "keep theirs" in irm_("settle", lower, "--as-of", "2027-12-31")
    assert ibnr() == {"Fast": 0, "Slow": 500}


def test_a_new_line_and_a_renamed_event_type_are_no_change_of_basis(project, irm_):
    """The programme's factor of 4 is for neither of them."""

    def model(year, rows, coverages, **keys):
        header = (*HEADER, "claim id")
        return project.model(
            year=year,
            losses=project.losses([("A", y, kind, 100, f"{kind}{y}") for y, kind in rows], header),
            development={"factors": [4]},
            coverages=coverages,
            pricing={"retention": "none"},
            **keys,
        )

    slow = line("Slow", development={"factors": [2]})
    rows = [(2024, "Slow"), (2025, "Slow")]
    irm_("run", model(2026, rows, [slow]), "--no-reports")
    irm_("issue", "latest")
    rows += [(2026, "Slow")]
    irm_("settle", model(2026, rows, [slow]))
    rows += [(2026, "New")]
    lines = [slow | {"event_type": "Late"}, line("New", development={"factors": [1.0]})]
    renamed = {"mappings": {"event_types": {"Slow": "Late"}}}
    irm_("run", model(2027, rows, lines, **renamed), "--no-reports")
    irm_("issue", "latest")
    rows = [*rows[:-1], (2025, "New"), (2027, "Slow"), (2027, "New")]
    irm_("settle", model(2027, rows, lines, **renamed), "--as-of", "2027-12-31")
    by_line = json.loads(irm_("account", "--json"))["years"]["2027"]["lines"]
    assert {name: Decimal(x["ibnr"]) for name, x in by_line.items()} == {"New": 0, "Slow": 100}


def test_a_line_is_reserved_from_its_payments_when_the_register_has_a_date(project, irm_):
    """Each claim of Slow is paid 100 in its year and 50 in the next."""

    def model(last):
        rows = [
            ("A", date(year + age, 6, 1), "Slow", amount, f"C{year}")
            for year in range(2022, last + 1)
            for age, amount in enumerate((100, 50))
            if year + age <= last
        ]
        header = ("unit", "date", "event type", "amount", "event id")
        return project.model(
            year=2025,
            losses=project.losses(
                rows, header, as_of=f"{last}-12-31", columns={"event_id": "event id"}
            ),
            coverages=[line("Slow", development={"from_payments": True})],
            pricing={"retention": "none"},
        )

    irm_("run", model(2024), "--no-reports")
    irm_("issue", "latest")
    irm_("settle", model(2025))
    assert Decimal(json.loads(irm_("account", "--json"))["years"]["2025"]["ibnr"]) == 50


def fleet(project, **keys):
    """Ten losses a year of each kind. Payroll has inflated by 10% a year, and vehicles have not."""
    losses = [
        ("A", y, kind, 100 * n) for y in YEARS for kind in ("WC", "Motor") for n in range(1, 11)
    ]
    sizes = [("A", year, 1000 * 1.1 ** (year - 2026), 50) for year in [*YEARS, 2026]]
    exposures = project.exposures(sizes, ("unit", "year", "payroll", "vehicles"))
    return {
        "year": 2026,
        "losses": project.losses(losses, HEADER),
        "exposures": exposures | keys.pop("exposures", {"counts": "vehicles"}),
        "trend": {"rate": 0.1, "exposures": True},
        "coverages": [line("WC", trend={"rate": 0.2}), line("Motor", exposure="vehicles")],
    } | keys


def test_a_line_has_its_own_trend_and_counts_are_not_trended(project):
    prepared = project.prepare(**fleet(project))
    history = prepared.inputs.history
    assert yearly(history, "WC") == approx([5500 * 1.2**age for age in (4, 3, 2, 1)])
    assert yearly(history, "Motor") == approx([5500 * 1.1**age for age in (4, 3, 2, 1)])
    assert [x.frequency.expected for x in prepared.programme.portfolio.cells] == approx(
        [10, 10], rel=1e-3
    )
    assert "count_trended" not in codes(prepared)
    assert "count_trended" in codes(project.prepare(**fleet(project, exposures={})))


@pytest.mark.parametrize(("exposures", "growth"), [(True, 1.2 / 1.1), (False, 1 / 1.1)])
def test_a_line_may_trend_the_general_base_its_own_way(project, exposures, growth):
    keys = fleet(project)
    keys["coverages"][0]["trend"]["exposures"] = exposures
    rows = project.prepare(**keys).inputs.history.exposures_for("WC")
    assert rows["exposure"].tolist() == approx([1000 * growth**age for age in (4, 3, 2, 1, 0)])


def test_a_threshold_moves_with_its_lines_trend(project):
    keys = fleet(project)
    keys["losses"]["threshold"] = 100
    types = project.prepare(**keys).fitted.types
    assert types["WC"].whole.thresholds[0].tolist() == approx([100 * 1.2**n for n in (4, 3, 2, 1)])


def abroad(project, header="payroll", rates=True, **keys):
    sites = [("Malmo", "SEK", 1000, 30), ("Ohio", "USD", 100, 10)]
    sizes = [(unit, year, *rest) for year in (2025, 2026) for unit, *rest in sites]
    losses = [(unit, 2025, "USD", 50) for unit, *_ in sites]
    factors = [{"basis": "exposure", "weight": 0.5}]
    factors += [{"basis": "exposure", "weight": 0.5, "column": "staff"}]
    return {
        "currency": "USD",
        "year": 2026,
        "losses": project.losses(losses, ("unit", "year", "currency", "amount")),
        "exposures": project.exposures(
            sizes, ("unit", "year", "currency", header, "staff"), **keys
        ),
        "billing": {"method": "formula", "total": 1000, "factors": factors},
    } | ({"currencies": {"rates": {"SEK": 0.1}}} if rates else {})


CONVERTED = ["625.00", "375.00"]  # half of the payroll, and three quarters of the staff
AS_GIVEN = ["829.55", "170.45"]


@pytest.mark.parametrize(
    ("keys", "bills", "question"),
    [
        ({"columns": {"currency": "currency"}, "counts": "staff"}, CONVERTED, None),
        ({"counts": "staff"}, CONVERTED, None),
        ({}, CONVERTED, "exposure_currency_unused"),
        ({"columns": {"currency": ""}}, AS_GIVEN, None),
        ({"header": "exposure", "counts": "staff"}, AS_GIVEN, "exposure_currency_unused"),
        ({"header": "payroll USD", "counts": "staff"}, AS_GIVEN, "exposure_currency_unused"),
        ({"rates": False, "counts": "staff"}, AS_GIVEN, "exposure_currency_unused"),
        ({"columns": {"currency": "currency"}}, ["365.38", "634.62"], "count_converted"),
    ],
)
def test_exposures_are_converted_or_asked_about(project, keys, bills, question):
    results = project.run(**abroad(project, **keys))
    assert by_unit(results, "bill") == bills
    asked = {x["code"] for x in results["notices"] if x["subject"].startswith("exposures.")}
    assert asked - {"exposures_converted"} == {question} - {None}


def test_counts_may_name_event_types_in_a_table_without_bases(project):
    sizes = [("A", y, kind, 50) for y in (2025, 2026) for kind in ("Motor", "WC")]
    history = project.prepare(
        year=2026,
        losses=project.losses([("A", 2025, "Motor", 5), ("A", 2025, "WC", 5)], HEADER),
        exposures=project.exposures(sizes, HEADER, counts="motor"),
        trend={"rate": 0.1, "exposures": True},
    ).inputs.history
    assert history.exposures_for("Motor")["exposure"].tolist() == [50, 50]
    assert history.exposures_for("WC")["exposure"].tolist() == approx([55, 50])


def test_imported_exposures_keep_their_currencies(project, irm_):
    keys = abroad(project, columns={"currency": "currency"}, counts="staff")
    keys["exposures"]["database"] = bool(keys["exposures"].pop("file"))
    model = project.model(**keys)
    irm_("import", model, "exposures.csv", "--exposures")
    assert by_unit(irm.run(irm.load(model)).to_dict(), "bill") == CONVERTED


def test_a_named_column_of_currencies_needs_its_rates(project):
    keys = abroad(project, rates=False, columns={"currency": "currency"})
    assert "no exchange rate for SEK" in project.problems(**keys)


@pytest.mark.parametrize(("code", "one"), [("CLF", "1.0000"), ("UYW", "1.0000"), ("UYI", "1")])
def test_decimals_of_units_of_account(code, one):
    assert str(Money.of(code).exact(1)) == one


SITES = """Site,Division,Deductible,X deductible,Cost center,E-mail,Currency,Joined,Manager
A,East,"1,000.00",,CC1,a@example.com; b@example.com,JPY,,x
B,east,,250,0072,,USD,2026-07-02,y
C,West,,,,,,,z
"""


def sites(project, table=SITES, **keys):
    return {
        "currency": "USD",
        "year": 2026,
        "cells": [cell(unit) for unit in "ABC"],
        "coverages": [line("X", deductible=5, total=900, factors=[{"basis": "equal"}])],
        "currencies": {"rates": {"JPY": 0.007}},
        "units_file": project.write("sites.csv", table),
    } | keys


def test_units_are_read_from_a_table_that_the_model_overrides(project):
    prepared = project.prepare(**sites(project, units=[{"name": "C", "deductible": 7}]))
    units = {unit.name: unit for unit in prepared.inputs.model.units}
    assert units["A"].email == ("a@example.com", "b@example.com")
    assert (units["B"].cost_centre, units["B"].joined) == ("0072", date(2026, 7, 2))
    assert prepared.inputs.divisions == {"A": "East", "B": "East", "C": "West"}
    cover = prepared.programme.portfolio.cover
    assert [cover.layer_of(unit, "X")[0] for unit in "ABC"] == [1000, 250, 7]
    assert "units_column_unread" in codes(prepared)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Division", "Divison", "Did you mean 'division'"),
        (",250,", ",5%,", "'5%', which is not a number"),
        ("JPY", "NOK", "no exchange rate for NOK"),
        ("C,West", "A,West", "more than once"),
        ("C,West", "D,West", "sites.csv, row 4"),
        ("b@example.com", "b at example", "sites.csv, row 2"),
    ],
)
def test_a_bad_row_of_units_is_named(project, old, new, message):
    assert message in project.problems(**sites(project, SITES.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [("C,West,,,,,,,z\n", "", "units_not_listed"), ("West", "Easts", "names_look_alike")],
)
def test_a_doubtful_table_of_units_is_a_question(project, old, new, code):
    assert code in codes(project.prepare(**sites(project, SITES.replace(old, new))))
    assert code not in codes(project.prepare(**sites(project)))


def test_the_table_reaches_statements_divisions_and_the_journal(project, irm_):
    irm_("run", project.model(**sites(project)), "--out", "out")
    units = json.loads(Path("out/results.json").read_text())["units"]
    assert units["A"]["local"] == {"currency": "JPY", "exchange_rate": 0.007, "bill": "42857"}
    assert units["B"]["local"] is None
    assert "42,857" in Path("out/statements/A.html").read_text("utf-8")
    east = Path("out/divisions/East.html").read_text("utf-8")
    assert "600.00" in east
    assert "900" not in east.partition("<body")[2]
    irm_("issue", "latest")
    irm_("journal", "latest", "--out", "out")
    assert "CC1" in next(Path("out").glob("journal*.csv")).read_text("utf-8-sig")

    irm_("run", project.model(**sites(project, SITES.replace("West", "East"))), "--out", "out")
    assert sorted(path.name for path in Path("out/divisions").iterdir()) == [
        "East.html",
        "East.xlsx",
    ]


BLAST = {"event_type": "Blast", "once_in": 100, "typical": 10, "severe": 20}


def frequencies(project, scenario, base="payroll"):
    sizes = [(unit, year, x) for unit, x in zip("ABC", (100, 300, 50)) for year in (2025, 2026)]
    portfolio = project.prepare(
        year=2026,
        losses=project.losses([(unit, 2025, "X", 5) for unit in "ABC"], HEADER),
        exposures=project.exposures(sizes, ("unit", "year", base)),
        units_file=project.write("u.csv", csv_text(("unit", "division"), zip("AB", "EE"))),
        scenarios=[BLAST | scenario],
    ).programme.portfolio
    found = {x.unit: x.frequency.expected for x in portfolio.cells if x.event_type == "Blast"}
    return found | {x.hits[0].unit: x.frequency.expected for x in portfolio.shocks}


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ({"unit": ["A", "c"]}, {"A": 0.01, "C": 0.01}),
        ({"division": "E", "per_exposure": 200}, {"A": 0.005, "B": 0.015}),
        ({"per_exposure": 100, "event_type": "X"}, {"A": 0.01, "B": 0.03, "C": 0.005}),
    ],
)
def test_a_scenario_strikes_several_units_by_their_size(project, scenario, expected):
    assert frequencies(project, scenario) == approx(expected)


def test_a_scenario_by_exposure_needs_one(project):
    problems = project.problems(cells=[cell()], scenarios=[BLAST | {"per_exposure": 5}])
    assert "scenarios[1]: per_exposure needs an exposure" in problems
