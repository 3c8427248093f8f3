"""A total row is known by its sum, and a real row that happens to add up stays data."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import irm
from irm.history.inputs import read_inputs
from irm.model.data import TableFile
from irm.tables.layout import separate
from irm.tables.table import InputTable
from tests.helpers import csv_text

INPUTS = Path(__file__).parent / "inputs"
DAY = "2024-03-01"


def layout(rows, labels=(0,), amounts=(-1,), **settings):
    """`rows` are lines of cells between bars, or else lists of cells."""
    cells = [row.split("|") if isinstance(row, str) else row for row in rows]
    width = len(cells[0])
    table = InputTable(
        place="table",
        section="losses",
        settings=TableFile(file="table.csv", **settings),
        headers=tuple(f"h{column}" for column in range(width)),
        columns=tuple(np.array(column, dtype=object) for column in zip(*cells)),
        rows=np.arange(len(cells)),
    )
    return separate(table, labels, [column % width for column in amounts])


def read(project, **settings):
    model = irm.load(project.model(**settings))
    return read_inputs(model, model.files())


def codes(inputs):
    return {notice.code for notice in inputs.notices}


SITES = ["N|61234.56", "S|33111.10", "E|900.25"]
GROUPS = [f"{DAY}|N|100", f"{DAY}|N|200", "|Nord|300", f"{DAY}|S|50", "|Süd|50"]


@pytest.mark.parametrize(
    ("rows", "columns", "totals"),
    [
        ([*SITES, "Insgesamt|95245.91"], {}, [3]),
        ([*SITES, "All sites|95246"], {}, [3]),
        (["All sites|95245.91", *SITES], {}, [0]),
        (["All|95245.91", *SITES, "All|95245.91"], {}, [0, 4]),
        (["N|61.234,56 €", "S|33.111,10 €", "Alle|94.345,66 €"], {}, [2]),
        (["N|USD 61,234.56", "S|(111.10)", "E|USD 2.00", "All|USD 61,125.46"], {}, [3]),
        ([f"{DAY}|100", f"{DAY}|200", "Jan-Dec|300"], {}, [2]),
        ([f"{DAY}|N|100", f"{DAY}|S|200", "2024||300"], {"labels": (0, 1)}, [2]),
        ([*GROUPS, "|Alle|350"], {"labels": (0, 1)}, [2, 4, 5]),
        (["|Alle|350", *GROUPS], {"labels": (0, 1)}, [0, 3, 5]),
        (["N|1", "N|2", "Total|3", "S|4", "S|5", "Total|9", "Alle|12"], {}, [2, 5, 6]),
        ([f"{DAY}|10|5", f"{DAY}|20|7", "2 claims|30|"], {}, [2]),
        (["N|120|131|164", "S|75|77|90", "All|195|208|254"], {"amounts": (1, 2, 3)}, [2]),
        (["1234.56", "789.01", "55.20", "2078.77"], {"labels": ()}, [3]),
    ],
)
def test_a_total_is_known_by_its_sum(rows, columns, totals):
    assert layout(rows, **columns).totals.tolist() == totals


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (["A|100", "B|200", "C|300"], {}),
        (["A|300", "B|200", "C|100"], {}),
        (["A|12345.67", "B|12345.67", "C|24691.34"], {}),
        (["A|33333.33", "B|33333.33", "C|33333.34", "D|100000"], {}),
        (["A|91234.56", "B|517.23", "B|-517.23", "A|91234.56"], {}),
        ([*["A|700", "A|-700"] * 2000, "A|100", "A|200", "A|300"], {}),
        ([f"{DAY}|12500.75", f"{DAY}|4999.99", f"{DAY}|17500.74"], {}),
        (["A|37037.03", "B|24691.36", "C|61728.39"], {}),
        (["A|100|105|110.25", "B|200|210|220.5", "C|300|315|330.75"], {"amounts": (1, 2, 3)}),
        (["Calm|0|0", "Fire|1234|567", "Flood|4321|89", "Both|5555|656"], {"amounts": (1, 2)}),
        (["2021|100|150", "2022|200|260", "2023|300|"], {"amounts": (1,)}),
        (["A|1||", "B|0.5|1|", "C|0.5|0.3|1"], {"amounts": (1, 2, 3)}),
        ([f"{DAY}|{DAY}|100", f"{DAY}|{DAY}|200", f"{DAY}||300"], {}),
        ([f"{DAY}|N|100", f"{DAY}|N|200", f"{DAY}||300", f"{DAY}|N|70"], {"labels": (0, 1)}),
        (["2024|N|100", "2024|S|200", "2024||300"], {"labels": (0, 1), "fill_down": True}),
    ],
)
def test_a_real_row_that_adds_up_stays_data(rows, columns):
    assert layout(rows, **columns).is_data.all()


@pytest.mark.parametrize("seed", range(40))
def test_totals_of_any_label_are_found_and_no_loss_is_taken_for_one(seed):
    rng = np.random.default_rng(seed)
    style = rng.choice(["{:.2f}", "${:,.2f}", "{:,.2f} EUR"])
    is_round = seed % 2

    def row(day, unit, amount):
        return [str(day), unit, style.format(amount) if seed % 5 else float(amount)]

    def total(amount):
        label = "".join(rng.choice(list("abcéж合 19-"), 6)) + "x"
        labels = [(label, ""), ("", label), ("2024", label), (label, label)]
        return row(*labels[rng.integers(4)], amount)

    losses, printed, whole = [], [], 0
    for unit in "ABCD"[: rng.integers(2, 5)]:
        size = rng.integers(5, 30)
        amounts = 100 * rng.integers(1, 4, size) if is_round else rng.lognormal(7, 2, size).round(2)
        own = [row(date(2024, 1, 1) + timedelta(n), unit, x) for n, x in enumerate(amounts)]
        losses += own
        printed += own + [total(amounts.sum())] * (seed % 3 == 0)
        whole += amounts.sum()
    printed.insert(0 if seed % 7 == 0 else len(printed), total(whole))

    assert layout(losses, (0, 1)).is_data.all()
    assert list(map(list, zip(*layout(printed, (0, 1)).data.columns))) == losses


def test_a_total_labelled_with_a_count_is_reconciled(project):
    name = project.write("losses.csv", (INPUTS / "count-labelled-total.csv").read_bytes())
    columns = {"date": "Date Settled", "event_type": "Type of Claim"}
    account = read(project, losses={"file": name, "columns": columns}).account
    assert (account.rows_read, account.amount_read) == (120, approx(445_119.22))
    assert [total.agrees for total in account.totals] == [True]


@pytest.mark.parametrize("order", [0, 1])
def test_all_sites_is_no_unit_however_the_exposures_are_sorted(project, order):
    sizes = {"North": (120, 131, 164), "South": (75, 77, 90), "All sites": (195, 208, 254)}
    rows = [(unit, 2022 + n, x) for unit in sizes for n, x in enumerate(sizes[unit])]
    inputs = read(
        project,
        losses=project.losses([(2024, "North", 10)], ("year", "unit", "amount")),
        exposures=project.exposures(sorted(rows, key=lambda row: row[order])),
    )
    assert set(inputs.units) == {"North", "South"}
    assert "row_taken_as_total" in codes(inputs)
    assert "total_disagrees" not in codes(inputs)


def test_a_bill_that_may_be_a_total_is_kept_with_an_alert(project):
    bills = project.write("bills.csv", "unit,bill\nBU1,100\nBU2,200\nBU3,300\n")
    inputs = read(project, outcomes=project.outcomes(), billing={"previous": bills})
    assert [(x.code, x.severity) for x in inputs.notices] == [("row_may_be_total", "alert")]


def test_a_total_among_the_units_is_passed_over(project):
    rows = [("BU1", "East", 100), ("BU2", "East", 250), ("BU3", "West", 50), ("3 sites", "", 400)]
    name = project.write("units.csv", csv_text(("name", "division", "exposure"), rows))
    inputs = read(project, outcomes=project.outcomes(), units_file=name)
    assert [unit.name for unit in inputs.model.units] == ["BU1", "BU2", "BU3"]
    assert "row_taken_as_total" in codes(inputs)


def test_probabilities_are_known_by_their_values(project):
    name = project.write("outcomes.csv", (INPUTS / "probability-header.csv").read_bytes())
    inputs = read(project, outcomes={"file": name})
    assert inputs.outcomes.probabilities.tolist() == approx([0.4, 0.25, 0.2, 0.1, 0.05])
    assert len(inputs.units) == 3
    assert codes(inputs) == {"column_taken_as_probability"}


@pytest.mark.parametrize(
    ("header", "shares"),
    [("Kans", ["50%", "30%", "20%", "100%"]), ("Kans (%)", [50, 30, 20, 100])],
)
def test_percentages_above_a_total_row_are_probabilities(project, header, shares):
    columns = {"scenario": [*"abc", "Alle"], header: shares, "A": [1201, 3517, 9000, 13718]}
    outcomes = read(project, outcomes=project.outcomes(columns)).outcomes
    assert outcomes.probabilities.tolist() == approx([0.5, 0.3, 0.2])


@pytest.mark.parametrize(
    "columns",
    [
        {"A": [0.6, 0.3, 0.1], "B": [1.5, 4, 2]},
        {"A": [60, 30, 10], "B": [1500, 400, 20]},
        {"A": [0.6, 0.3, 0.1], "B": [1500, 400, 20], "probability": [0.2, 0.2, 0.6]},
    ],
)
def test_shares_that_may_be_money_are_billed(project, columns):
    inputs = read(project, outcomes=project.outcomes(columns))
    assert set(inputs.units) == {"A", "B"}
    assert ("column_may_not_be_unit" in codes(inputs)) == ("probability" not in columns)
