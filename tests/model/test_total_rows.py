"""A total row on a sheet of the model's workbook is not an entry."""

import openpyxl
import pytest

import irm
from irm.history.inputs import read_inputs

COSTS = [("name", "amount", "basis"), ("Claims", 80_000, "equal"), ("Safety", 40_000, "equal")]
PASSED = [("row_taken_as_total", "warning")]
DISAGREES = [("total_disagrees", "alert")]


def write(title, rows):
    book = openpyxl.Workbook()
    book.active.title = "Settings"
    book.active.append(("currency", "EUR"))
    outcomes = [("North", "South"), (1000, 3000), (15_000, 2000), (60_000, 48_000)]
    for name, lines in (("Outcomes", outcomes), (title, rows)):
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save("model.xlsx")


def read(title, rows):
    """The model with this sheet, and the code and severity of each notice."""
    write(title, rows)
    model = irm.load("model.xlsx")
    return model, [(x.code, x.severity) for x in read_inputs(model, model.files()).notices]


@pytest.mark.parametrize(
    ("last", "count", "notices"),
    [
        (("Total", 120_000), 2, PASSED),
        (("Total", 120_000, "equal"), 2, PASSED),
        (("Insgesamt", 120_000), 2, PASSED),
        ((None, 120_000), 2, PASSED),
        (("Total", 125_000), 2, DISAGREES),
        (("Total", 125_000, "equal"), 3, DISAGREES),
        (("Audit", 120_000, "equal"), 3, [("row_may_be_total", "alert")]),
        (("Total cost of risk", 5000), 3, []),
    ],
)
def test_the_last_row_of_the_costs(last, count, notices):
    model, found = read("Billing.costs", [*COSTS, last])
    assert (len(model.billing.costs), found) == (count, notices)


def test_subtotals_and_a_total_at_the_top():
    more = [("Teil 1", 120_000), ("Tax", 700, "equal"), ("Fee", 50, "equal"), ("Teil 2", 750)]
    model, found = read("Billing.costs", [COSTS[0], ("Alles", 120_750), *COSTS[1:], *more])
    assert [cost.name for cost in model.billing.costs] == ["Claims", "Safety", "Tax", "Fee"]
    assert found == 3 * PASSED


@pytest.mark.parametrize("name", ["Total", "Group"])
def test_the_groups_tolerance_may_be_the_sum_of_the_units(name):
    rows = [("name", "amount", "unit"), ("N", 61_234, "North"), ("S", 48_111, "South")]
    model, found = read("Tolerances", [*rows, (name, 109_345)])
    assert (len(model.tolerances), found) == (3, [])


def test_a_deductible_that_is_twice_the_others_is_no_total():
    rows = [("name", "deductible", "division"), ("North", 500, "X"), ("East", 500, "X")]
    write("Units", [*rows, ("South", 1000)])
    assert len(irm.load("model.xlsx").units) == 3


def test_a_total_of_two_columns_of_the_units():
    rows = [("name", "exposure", "profit"), ("North", 1234, 51_700), ("South", 877, -3150)]
    model, found = read("Units", [*rows, ("Konzern", 2111, 48_550)])
    assert (len(model.units), found) == (2, PASSED)


def test_a_package_of_controls_may_cost_the_sum_of_its_parts():
    header = ("name", "frequency_factor", "upfront_cost", "annual_cost")
    rows = [header, ("Alarm", 0.9, 12_537, 1210), ("Fence", 0.8, 7300, 953)]
    for last, count in ((("Both", 0.72), 3), (("Zusammen", None), 2)):
        write("Mitigations", [*rows, (*last, 19_837, 2163)])
        assert len(irm.load("model.xlsx").mitigations) == count
