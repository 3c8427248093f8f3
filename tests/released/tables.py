"""The synthetic tables that the models read."""

import math
from datetime import date
from statistics import NormalDist

import openpyxl
from PIL import Image

YEARS = range(2017, 2023)
UNITS = ("North", "South", "West")


def loss_sizes(count, median):
    """Evenly spaced percentiles of a lognormal, out of order, in whole amounts."""
    levels = [(number * 37 % count + 0.5) / count for number in range(count)]
    return [round(median * math.exp(0.7 * NormalDist().inv_cdf(level))) for level in levels]


def _plain_losses():
    yield "date", "unit", "event type", "amount"
    for number, size in enumerate(loss_sizes(120, 40)):
        yield f"{YEARS[number % 6]}-06-15", UNITS[number // 60], "Fire", size


def _loss(number, size):
    """With a header of its own for every column."""
    return {
        "When": date(YEARS[number % 6], number % 11 + 1, number % 27 + 1),
        "Who": ("Nord", "Sud", "West", "North")[number // 6 % 4],
        "What": ("Blaze", "Stealing")[number // 24 % 2],
        "Direct": size,
        "Legal": 12.5,
        "Ref": f"E{number}",
        "Why": "People",
        "Harm": "Write-off",
        "Money": ("EUR", "EUR", "GBP", "EUR", "CHF")[number % 5],
        "Back": 35 * (number % 2),
        "State": "open" if number % 7 == 0 else "closed",
        "Close call": "yes" if number == 50 else "no",
        "From": 900,
        "Up to": 60_000,
    }


def _losses():
    yield tuple(_loss(0, 0))
    for number, size in enumerate(loss_sizes(144, 4_000)):
        yield tuple(_loss(number, size).values())


def _exposures():
    yield "Who", "When", "Size", "What", "Kind", "Alarm", "Guard", "Audits"
    for place, unit in enumerate(UNITS):
        for year in (*YEARS, 2023, 2024):
            alarm = "monitored" if place == 1 else "none"
            guard = "day" if (year + place) % 2 else "night"
            for kind, base, size in (("Fire", "area", 70), ("Theft", "staff", 31)):
                yield unit, year, size + 9 * place, kind, base, alarm, guard, year % 3


def _outcomes():
    yield "scenario", "probability", "deflator", *UNITS
    columns = [loss_sizes(40, median) for median in (900, 500, 300)]
    for number in range(40):
        losses = [column[number * step % 40] for column, step in zip(columns, (1, 3, 7))]
        yield number + 1, 0.025, 0.81 + 0.01 * (number % 39), *losses


TABLES = {
    "plain": list(_plain_losses()),
    "losses": list(_losses()),
    "exposures": list(_exposures()),
    "outcomes": list(_outcomes()),
    "units": [("from", "to", "division"), ("Sud", "South", "Retail")],
    "kinds": [("from", "to"), ("Stealing", "Theft")],
    "rates": [("currency", "rate"), ("CHF", 1.06)],
    "index": [("year", "index"), *((year, 100 + 2.5 * (year - 2017)) for year in YEARS)],
    "paid": [
        ("origin", "development", "value"),
        (2020, 1, 100),
        (2020, 2, 121),
        (2020, 3, 127),
        (2021, 1, 110),
        (2021, 2, 130),
        (2022, 1, 95),
    ],
    "reported": [("origin", "development", "value"), (2021, 1, 20), (2021, 2, 22), (2022, 1, 23)],
    "matrix": [
        ("unit", *UNITS),
        ("North", 1, 0.3, 0.1),
        ("South", 0.3, 1, 0.2),
        ("West", 0.1, 0.2, 1),
    ],
    "bills": [("unit", "bill"), ("North", 41_000.5), ("South", 22_000), ("West", 19_000)],
    "proposals": [
        ("name", "unit", "frequency_factor", "annual_cost"),
        ("Patrols", "West", 0.7, 90),
    ],
    "sizes": [("ref", "size"), ("a", 12.5), ("b", 40), ("c", 95)],
}


def plain(name):
    return {"file": f"{name}.csv", "date_order": "ymd"}


def text(name):
    """The table as a Czech export with a title, and the keys that reading one takes."""
    return {
        "file": f"{name}.txt",
        "header_row": 2,
        "encoding": "cp1250",
        "separator": ";",
        "decimal": ",",
        "date_order": "dmy",
        "fill_down": True,
    }


def sheet(name):
    return {"file": "tables.xlsx", "sheet": name, "decimal": ".", "date_order": "mdy"}


def _dated(row, form):
    return [cell.strftime(form) if isinstance(cell, date) else cell for cell in row]


def _lines(rows, separator, form):
    return "".join(separator.join(map(str, _dated(row, form))) + "\n" for row in rows)


def write(folder):
    """Every table in each of those three forms, a logo and a folder of templates."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in TABLES.items():
        (folder / plain(name)["file"]).write_text(_lines(rows, ",", "%Y/%m/%d"), "utf-8")
        export = "Přehled\n" + _lines(rows, ";", "%d/%m/%Y").replace(".", ",")
        (folder / text(name)["file"]).write_text(export, "cp1250")
        page = book.create_sheet(name)
        for row in rows:
            page.append(_dated(row, "%m/%d/%Y"))
    book.save(folder / "tables.xlsx")
    (folder / "sizes-comma.csv").write_text("ref;size\na;12,5\nb;40\nc;95\n")
    Image.new("RGB", (8, 8), "teal").save(folder / "logo.png")
    (folder / "look").mkdir()
    (folder / "look" / "style.css").write_text("h1 { letter-spacing: 3px }")
