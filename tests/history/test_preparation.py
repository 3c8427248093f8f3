from datetime import date

import pytest
from pytest import approx

from tests.helpers import HEADER, reference, register, warned

PLAIN = {"fit": {"severity": "exponential"}}


def prepared(project, rows, header=HEADER, losses=None, **keys):
    return project.prepare(losses=project.losses(rows, header, **(losses or {})), **PLAIN, **keys)


def amounts(found):
    return found.inputs.history.losses["amount"].tolist()


def test_every_row_is_used_or_set_aside_with_a_reason(project):
    rows = [
        ("a", 2023, "U", 100, ""),
        ("a", 2024, "U", -30, ""),
        ("b", 2024, "U", 500, ""),
        ("", 2024, "U", 40, ""),
        ("", 2024, "U", 40, ""),
        ("c", 2024, "U", -5, ""),
        ("d", 2024, "U", 0, ""),
        ("e", 2024, "U", "", ""),
        ("f", 2024, "U", 900, "yes"),
        ("g", "", "U", 7, ""),
        ("h", 2024, "U", 3, ""),
        ("i", 2019, "U", 60, ""),
    ]
    found = prepared(
        project,
        rows,
        ("event id", "year", "unit", "amount", "near miss"),
        {"threshold": 10, "years": [2023, 2024]},
    )
    account = found.inputs.account
    assert {group.reason: [row[1] for row in group.rows] for group in account.set_aside} == {
        "Negative amount": [7],
        "Zero amount": [8],
        "No amount": [9],
        "Near miss": [10],
        "No date": [11],
        "Below the recording threshold": [12],
        "Outside the observed years": [13],
    }
    assert amounts(found) == [70, 40, 40, 500]
    assert [row[1] for row in account.repeats.rows] == [6]
    assert (
        account.amount_used + sum(group.amount for group in account.set_aside)
        == account.amount_read
    )


def test_sums_recoveries_currencies_and_trend_by_hand(project):
    rows = [(2023, 100, 20, 10, "GBP"), (2024, 300, "", 0, "EUR"), (2024, 50, 0, 0, "gbp")]
    found = prepared(
        project,
        rows,
        ("year", "paid", "fees", "recovery", "ccy"),
        {"columns": {"amount": ["paid", "fees"]}, "recoveries": "deduct", "threshold": 20},
        currency="EUR",
        currencies={
            "table": project.write("fx.csv", "currency,year,rate\nGBP,2023,1.2\nGBP,2024,1.1\n")
        },
        trend={"index": project.write("cpi.csv", "year,index\n2023,100\n2024,110\n"), "rate": 0.05},
    )
    assert amounts(found) == approx([110 * 1.2 * 1.155, 55 * 1.05, 300 * 1.05])
    assert found.inputs.history.losses["threshold"].tolist() == approx([23.1, 21, 21])
    account = found.inputs.account
    assert account.amount_used + sum(x for _, x in account.adjustments) == approx(
        account.amount_fitted
    )


def test_fiscal_years_are_named_for_their_end(project):
    rows = [("2023-06-30", 1), ("2023-07-01", 2), ("2024-06-30", 3)]
    found = prepared(project, rows, ("date", "amount"), {"fiscal_year_start": 7})
    assert found.inputs.history.losses["year"].tolist() == [2023, 2024, 2024]


def test_only_open_losses_develop_and_late_counts_raise_the_rate(project):
    rows = [(2023, 10, "open"), (2024, 20, "Closed"), (2024, 30, "Open")]
    found = prepared(
        project,
        rows,
        ("year", "amount", "status"),
        development={"factors": [2, 1.5], "count_factors": [2]},
    )
    assert amounts(found) == [15, 20, 90]
    assert found.programme.portfolio.cells[0].frequency.expected == approx(3 / 1.5)


def test_chain_ladder_on_the_raa_triangle(project, shared):
    results = project.run(
        losses=project.losses(), development={"triangle": str(shared / "data/raa_triangle.csv")}
    )
    assert results["data"]["development_factors"]["amounts"] == approx(
        reference("chain_ladder", "raa", "factors")
    )
    assert results["data"]["triangle_reserves"]["amounts"] == approx(52_135.23, abs=0.005)


def test_labels_basel_codes_mappings_and_divisions(project):
    rows = [
        (2024, unit, kind, 10)
        for unit, kind in (
            ("Fire", "EDPM"),
            ("FIRE ", "ET7"),
            ("Fire", "el1"),
            ("Old", "Internal Fraud"),
            ("Fire Dept", "Own kind"),
        )
    ]
    found = prepared(
        project,
        rows,
        mappings={"units_file": project.write("map.csv", "from,to,division\nold,New,West\n")},
    )
    assert found.inputs.units == ("Fire", "Fire Dept", "New")
    assert found.inputs.history.event_types == [
        "Execution, delivery and process management",
        "Internal Fraud",
        "Own kind",
    ]
    assert found.inputs.divisions == {"New": "West"}
    assert warned(found, "'Fire' / 'Fire Dept'")


def rates(found):
    return {cell.key: cell.frequency.expected for cell in found.programme.portfolio.cells}


def test_a_quiet_year_counts_and_a_year_before_the_unit_existed_does_not(project):
    rows = [
        (2022, "Old", "X", 5),
        (2024, "Old", "X", 6),
        (2024, "Young", "X", 7),
        (2022, "Gone", "X", 8),
    ]
    exposures = [("Old", year, 1) for year in range(2021, 2026)] + [
        ("Young", 2024, 1),
        ("Young", 2025, 3),
        ("Gone", 2022, 1),
    ]
    found = project.prepare(
        losses=project.losses(rows, years=[2021, 2024]),
        exposures=project.exposures(exposures),
        fit={"credibility": False},
    )
    assert rates(found) == approx({("Old", "X"): 0.5, ("Young", "X"): 3})


def test_each_event_type_has_its_own_base(project):
    exposures = project.exposures(
        [(2024, 10, 100), (2025, 20, 500)],
        ("year", "payroll", "revenue"),
        bases={"Injury": "payroll", "Fraud": "revenue"},
    )
    found = prepared(
        project,
        [(2024, "Injury", 5), (2024, "Fraud", 6)],
        ("year", "event type", "amount"),
        exposures=exposures,
    )
    assert rates(found) == approx({("All", "Injury"): 2, ("All", "Fraud"): 5})


def test_a_part_year_and_a_stray_date_never_count_silently(project):
    rows = [row for row in register(rates={"A": 60}) if row[0] < date(2024, 7, 1)]
    found = prepared(project, [*rows, (date(2002, 3, 1), "A", "Fire", 100)])
    assert found.inputs.history.observed == approx(
        {2020: 1, 2021: 1, 2022: 1, 2023: 1, 2024: 0.5}, abs=0.03
    )
    assert warned(found, "part year")
    assert warned(found, "stray date")


@pytest.mark.parametrize(
    "content, keys, expected",
    [
        ("year,amount\n2024,abc\n2024,1\n2024,12x\n", {}, ["row 2", "'abc'", "row 4", "'12x'"]),
        ("year,size\n2024,1\n", {}, ["no column holds the amount", "losses.columns.amount"]),
        (
            "year,amount\n2024,1\n",
            {"columns": {"unit": "Yaer"}},
            ["no column 'Yaer'", "Did you mean 'year'"],
        ),
        ("year,amount\n", {}, ["no losses to fit"]),
        ("", {}, ["empty"]),
        ("year;amount\n2024;1,250\n2024;3,125\n", {}, ["losses.decimal"]),
        ("date,amount\n03/08/2024,5\n", {"fiscal_year_start": 7}, ["losses.date_order"]),
        ("date,amount\n2024-02-30,5\n", {}, ["row 2", "not a date"]),
        ("year,amount\n2024,1,250.00\n2024,3\n", {}, ["row 2", "more fields"]),
        ('year,note,amount\n2024,"open,5\n2024,b,6\n2024,c,7\n', {}, ["line 2", "not closed"]),
        ("year,amount\n2024,$5\n2024,€6\n", {}, ["mixes the currencies"]),
        ("year,amount,currency\n2024,5,USD\n2024,6,JPY\n", {}, ["no exchange rate"]),
        (b"PK\x03\x04 cut short", {}, ["cannot be opened as a workbook"]),
    ],
)
def test_bad_registers_are_explained(project, content, keys, expected):
    message = project.problems(losses={"file": project.write("losses.csv", content), **keys})
    assert all(part in message for part in ("losses.csv", *expected)), message


def test_problems_of_several_files_come_together(project):
    message = project.problems(
        losses={"file": "absent.csv"}, exposures=project.exposures([("A", 2024, "many")])
    )
    assert "absent.csv: there is no such file" in message
    assert "exposures.csv, row 2" in message


def test_a_unit_with_losses_and_no_exposure(project):
    exposures = project.exposures([("North", year, 1) for year in range(2020, 2026)])
    assert "'South' has losses" in project.problems(losses=project.losses(), exposures=exposures)


def test_probabilities_must_add_up(project):
    assert "add up to 0.9" in project.problems(
        outcomes=project.outcomes({"probability": [0.5, 0.4], "A": [1, 2]})
    )


def test_limits_are_enforced_before_reading(project, monkeypatch):
    from tests.tables.test_forms import xlsx

    monkeypatch.setattr("irm.tables.sheets.MOST_ROWS", 20)
    assert "which is the limit" in project.problems(losses=project.losses())
    monkeypatch.setattr("irm.tables.sheets.MOST_UNPACKED_BYTES", 1000)
    assert "unpacks to" in project.problems(
        losses={"file": project.write("big.xlsx", xlsx([HEADER]))}
    )


def test_event_ids_that_start_again_each_year_are_questioned(project):
    rows, header = (
        [(n, year, 10 * n) for year in (2022, 2023, 2024) for n in (1, 2)],
        ("event id", "year", "amount"),
    )
    assert 'event_id = ""' in project.problems(losses=project.losses(rows, header))
    assert len(amounts(prepared(project, rows, header, {"columns": {"event_id": ""}}))) == 6
    assert warned(
        prepared(project, rows, header, {"columns": {"event_id": "event id"}}), "as later payments"
    )


def test_totals_and_helper_columns_that_pass_for_units_are_pointed_out(project):
    columns = {"n": [1, 2, 3, 4], "p": [0.1, 0.2, 0.3, 0.4], "A": [5, 1, 9, 2]}
    assert all(
        warned(project.run(outcomes=project.outcomes(columns)), f"like the {x}")
        for x in ("scenario", "probability")
    )
    assert warned(
        project.run(outcomes=project.outcomes({"A": [1, 5], "B": [2, 0], "Group": [3, 5]})),
        "like the total",
    )
    sizes = [
        (unit, year, x)
        for unit, x in (("North", 1), ("South", 2), ("All units", 3))
        for year in range(2020, 2026)
    ]
    assert warned(
        prepared(project, register(), exposures=project.exposures(sizes)), "'All units' is the sum"
    )


def test_a_mapping_that_matches_nothing_is_pointed_out(project):
    found = prepared(project, register(), mappings={"units": {"north": "N", "Suoth": "S"}})
    assert warned(found, "no unit is called 'Suoth'.")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("recoveries", [{}, {"recoveries": "ignore"}, {"recoveries": "deduct"}])
def test_booked_net_is_converted_and_netted_once_but_not_trended_or_developed(
    project, sign, recoveries
):
    rows = [
        ("a", 2023, sign * 100, 10, "GBP"),
        ("a", 2024, sign * 40, -7, "GBP"),
        ("b", 2024, sign * 300, "", "EUR"),
        ("c", 2024, sign * 50, 20, "GBP"),
    ]
    found = prepared(
        project,
        rows,
        ("event id", "year", "amount", "recovery", "currency"),
        {"multiplier": sign * 1000, **recoveries},
        currency="EUR",
        currencies={
            "table": project.write("fx.csv", "currency,year,rate\nGBP,2023,1.2\nGBP,2024,1.1\n")
        },
        trend={"rate": 0.05},
        development={"factors": [1.3, 1.1]},
    )
    booked_net = found.inputs.history.losses["booked_net"].tolist()
    assert booked_net == approx([90_000 * 1.2 + 33_000 * 1.1, 30_000 * 1.1, 300_000])
    assert amounts(found)[-1] == approx(300_000 * 1.3 * 1.1 * 1.05)


def test_booked_net_is_the_booked_amount_without_a_column_of_recoveries(project):
    found = prepared(project, [(2023, 70), (2024, 90)], ("year", "amount"), trend={"rate": 0.05})
    assert found.inputs.history.losses["booked_net"].tolist() == [70, 90]
