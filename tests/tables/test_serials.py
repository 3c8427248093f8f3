"""A serial number counts days from its own workbook's day 0."""

import io
from datetime import date

import pytest
import xlwt
from odf.opendocument import load
from odf.table import CalculationSettings, NullDate
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pandas import DataFrame

from irm.tables.dates import likeliest_dates, read_dates, read_years
from tests.tables.reading import INPUTS, edited, read, saved, workbook

SERIAL = (date(2024, 3, 31) - date(1904, 1, 1)).days
CELLS = [SERIAL, SERIAL + 0.5, str(SERIAL), date(2024, 3, 31), 20240331, 2024]


def xlsx():
    book = workbook([["date"], *([cell] for cell in CELLS)])
    book.epoch = CALENDAR_MAC_1904
    return saved(book)


def libreoffice_xlsx():
    return edited(xlsx(), b'date1904="1"', b'date1904="true"')


def xls():
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    book.dates_1904 = True
    sheet = book.add_sheet("Data")
    for row, cell in enumerate(["date", *CELLS]):
        sheet.write(row, 0, cell, *[style] * isinstance(cell, date))
    return saved(book)


def ods():
    DataFrame({"date": CELLS}).to_excel(content := io.BytesIO(), engine="odf", index=False)
    book, settings = load(content), CalculationSettings()
    settings.addElement(NullDate(datevalue="1904-01-01"))
    book.spreadsheet.insertBefore(settings, book.spreadsheet.firstChild)
    return saved(book)


@pytest.mark.parametrize("form", [xlsx, libreoffice_xlsx, xls, ods])
def test_serials_of_the_1904_system(form):
    table, _ = read(form())
    expected = [20240331] * 5 + [20240000]
    assert list(read_dates(table, 0).keys) == list(likeliest_dates(table, 0)) == expected


def test_a_register_of_1904_serials():
    table, _ = read((INPUTS / "serials-1904.xlsx").read_bytes())
    assert set(read_years(table, 0)) == set(range(2021, 2026))


def test_a_workbook_may_say_that_it_is_not_of_1904():
    table, _ = read(edited(xlsx(), b'date1904="1"', b'date1904="false"'))
    assert read_dates(table, 0).keys[0] == 20200330
