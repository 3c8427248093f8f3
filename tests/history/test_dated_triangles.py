"""A triangle by valuation date is the same as one by age in months."""

from datetime import date, timedelta
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

from irm.base.errors import InputError
from irm.base.files import Files
from irm.history.triangles import read_triangle
from irm.model.data import Development, TableFile
from irm.tables.reader import Reader
from tests.helpers import csv_text
from tests.tables.reading import saved, workbook

YEARS = range(2019, 2023)
SPELLINGS = {
    "iso": str,
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "short day first": lambda day: f"{day:%d.%m.%y}",
    "month first": lambda day: f"{day:%m/%d/%y}",
    "month name": lambda day: f"{day:%b-%y}",
    "as at": lambda day: f"As at {day:%d %B %Y}",
    "quarter": lambda day: f"{day.year} Q{day.month // 3}",
    "next morning": lambda day: f"{day + timedelta(1):%d/%m/%Y}",
    "cell": lambda day: day,
    "month cell": lambda day: day.replace(day=1),
    "serial": lambda day: (day - date(1899, 12, 30)).days,
}


def first_day(year, months):
    return date(year + months // 12, months % 12 + 1, 1)


def cells(first_age, step, start=0):
    """Year, age, valuation date and value. A year starts `start` months after its 1 January."""
    return [
        (year, age, first_day(year, start + age) - timedelta(1), (year - 2000) * (age + 20))
        for year in YEARS
        for age in range(first_age, 12 * (2023 - year) + 1, step)
    ]


def long(records, header="valuation date"):
    return [("origin", header, "value"), *records]


def wide(records, spell=str):
    labels = sorted({label for _, label, _ in records})
    values = {(origin, label): value for origin, label, value in records}
    origins = dict.fromkeys(origin for origin, _, _ in records)
    rows = [(origin, *(values.get((origin, label), "") for label in labels)) for origin in origins]
    return [("origin", *map(spell, labels)), *rows]


def triangle(rows, first_month=1, **settings):
    Path("triangle.xlsx").write_bytes(saved(workbook(rows)))
    reader, file = Reader(Files(Path.cwd(), {})), TableFile(file="triangle.xlsx")
    settings = Development(triangle=file, **settings)
    found = read_triangle(reader, file, "development.triangle", settings, first_month)
    assert not reader.notices
    return found.values


def by_age(records, **settings):
    return triangle(wide([(year, age, x) for year, age, _, x in records]), **settings)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("first_age", "step"), [(12, 12), (6, 12), (3, 3)])
def test_valuation_dates(spelling, first_age, step):
    records, spell = cells(first_age, step), SPELLINGS[spelling]
    across = wide([(year, day, x) for year, _, day, x in records], spell)
    down = long([(year, spell(day), x) for year, _, day, x in records])
    for rows in (across, down):
        assert_frame_equal(triangle(rows), by_age(records))


@pytest.mark.parametrize("settings", [{"incremental": True}, {"as_of": 2022}])
def test_settings_act_alike(settings):
    records = cells(6, 6)
    rows = wide([(year, day, x) for year, _, day, x in records])
    assert_frame_equal(triangle(rows, **settings), by_age(records, **settings))


@pytest.mark.parametrize(("start", "offset"), [(0, 0), (-6, -6), (0, 12), (-9, 3)])
def test_an_origin_may_be_the_first_or_last_day_of_its_year(start, offset):
    records = cells(12, 12, start)
    back = timedelta(offset != start)
    dated = [(first_day(year, offset) - back, *rest) for year, *rest in records]
    assert_frame_equal(triangle(long([(o, d, x) for o, _, d, x in dated])), by_age(records))
    assert_frame_equal(by_age(dated), by_age(records))


def test_an_origin_may_be_the_first_day_of_its_quarter():
    pairs = [(start, age) for start in range(0, 24, 3) for age in range(3, 25 - start, 3)]
    named = [(f"{2021 + start // 12}Q{start % 12 // 3 + 1}", age, age) for start, age in pairs]
    dated = [
        (f"{first_day(2021, start):%m/%d/%Y}", first_day(2021, start + age) - timedelta(1), age)
        for start, age in pairs
    ]
    assert_frame_equal(triangle(wide(dated)), triangle(wide(named)))


def test_a_year_of_origin_is_the_models_fiscal_year(project):
    records = cells(12, 12, start=-6)
    losses = project.losses(fiscal_year_start=7, years=[2021, 2024])
    found = []
    for label in (1, 2):
        header, *rows = wide([(each[0], each[label], each[3]) for each in records])
        development = {"triangle": project.write("triangle.csv", csv_text(header, rows))}
        found.append(project.prepare(losses=losses, development=development).inputs.account.ibnr)
    assert found[0] == found[1] > 0


def test_the_latest_valuation_may_fall_within_a_year():
    rows = [("origin", "2021-12-31", "2022-12-31", "2023-06-30"), (2021, 1, 2, 3), (2022, "", 4, 5)]
    assert triangle(rows).stack().dropna().to_dict() == {
        (2021, 12): 1,
        (2021, 24): 2,
        (2021, 30): 3,
        (2022, 12): 4,
        (2022, 18): 5,
    }
    with pytest.raises(InputError, match="even steps"):
        triangle(rows, incremental=True)


def test_a_value_from_before_its_origin_is_refused():
    with pytest.raises(InputError, match=r"row 3: .* before its origin"):
        triangle([("origin", "2021-12-31", "2022-12-31"), (2021, 1, 2), (2022, 3, 4)])


def test_a_valuation_that_is_no_date_is_refused():
    with pytest.raises(InputError, match=r"row 3: .*'2022-13-31'"):
        triangle(long([(2021, "2021-12-31", 1), (2021, "2022-13-31", 2)]))


def test_dates_across_the_top_that_can_be_read_two_ways_are_refused():
    with pytest.raises(InputError, match="across the top are unclear"):
        triangle([("origin", "05/06/2021", "05/06/2022"), (2021, 1, 2), (2022, "", 4)])
