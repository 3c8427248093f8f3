"""A number that is too large for its format of date or duration is still a number."""

from datetime import date

import pytest
import xlwt

from tests.tables.reading import INPUTS, read, rows_of, saved, workbook

HEADER = ["date", "amount", "downtime"]
DAY = date(2024, 3, 31)


def xlsx(number, style):
    book = workbook([[], HEADER, [DAY, 5, number], [DAY, "007", "#N/A"]])
    book.active["C3"].number_format = style
    return saved(book)


def xls(number, style):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([HEADER, [DAY, 5, number], [DAY, "007"]], 1):
        for column, (cell, shown) in enumerate(zip(cells, ["yyyy-mm-dd", "General", style])):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=shown))
    sheet.row(3).set_cell_error(2, "#N/A!")
    return saved(book)


@pytest.mark.parametrize("form", [xlsx, xls])
@pytest.mark.parametrize("style", ["[h]:mm", "yyyy-mm-dd", "h:mm"])
@pytest.mark.parametrize("number", [1e9, 4111111111111, -4111111111111, 1e300])
def test_it_is_read_as_its_number(form, style, number):
    table, _ = read(form(number, style))
    assert rows_of(table) == [[DAY, 5, number], [DAY, "007", "#N/A"]]
    assert list(table.rows) == [3, 4]


def test_it_does_no_harm_in_a_column_that_is_not_used(project):
    name = project.write("x.xlsx", (INPUTS / "huge-duration.xlsx").read_bytes())
    losses = project.prepare(losses={"file": name}).inputs.history.losses
    assert (len(losses), losses["amount"].sum()) == (20, 20_130)
