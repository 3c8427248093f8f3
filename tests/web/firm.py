"""A synthetic firm with two lines: its administrator's exports, and its models written by hand."""

from pathlib import Path

import numpy as np
import openpyxl

SITES = {"Aston": (9e6, 20), "Bristol Works": (6e6, 45), "Cork": (4e6, 10), "Derby": (2e6, 30)}
HEADERS = "Claim No,Loss Date,Site,Coverage,Status,Currency,Total Paid,Total Incurred,Handling Fee"
LARGE_CLAIM = "C2024-900"


def _claims(valued):
    """Those of 2020 to the year `valued`. The last year's are open, and grow in the next run."""
    for year in range(2020, valued + 1):
        rng = np.random.default_rng(year)
        for site, (payroll, vehicles) in SITES.items():
            for line, mean in (("WC", payroll / 1e6), ("Auto", vehicles / 6)):
                for number in range(1 + rng.poisson(mean)):
                    final = round(float(rng.lognormal(8.5, 1.1)), 2)
                    day = f"{year}-{rng.integers(1, 13):02}-{rng.integers(1, 29):02}"
                    spelt = "Bristol Works Dept" if site[0] == "B" and year < 2022 else site
                    is_open = year == valued
                    incurred = round(final * (0.8 if is_open else 1), 2)
                    paid = round(incurred * (0.5 if is_open else 1), 2)
                    claim = f"{line[0]}{year}-{site[0]}{number:02}"
                    money = "EUR" if site == "Cork" else "GBP"
                    fee = round(float(rng.uniform(50, 400)), 2)
                    yield [
                        claim,
                        day,
                        spelt,
                        line,
                        "P7" if is_open else "Z9",
                        money,
                        paid,
                        incurred,
                        fee,
                    ]
    yield [LARGE_CLAIM, "2024-05-17", "Derby", "Auto", "Z9", "GBP", 400_000.0, 400_000.0, 310.5]


def loss_run(folder, year):
    book = openpyxl.Workbook()
    rows = list(_claims(year))
    totals = [round(sum(row[column] for row in rows), 2) for column in (6, 7, 8)]
    for row in (["Loss run (synthetic)"], [], HEADERS.split(","), *rows):
        book.active.append(row)
    book.active.append(["Total", None, None, None, None, None, *totals])
    path = Path(folder, f"Loss run {year}.xlsx")
    book.save(path)
    return path


def sizes(folder, year):
    rows = [
        f"{site},{each},{payroll * 1.03 ** (each - 2020):.0f},{vehicles + each % 3}\n"
        for site, (payroll, vehicles) in SITES.items()
        for each in range(2020, year + 1)
    ]
    path = Path(folder, f"Sites {year}.csv")
    path.write_text("Site,Year,Payroll,Vehicles\n" + "".join(rows))
    return path


def model(year):
    return f"""
name = "Two Lines"
currency = "GBP"
year = {year}
currencies.rates.EUR = 0.85
simulation.years = 2048
pricing.retention = "none"
mappings.units = {{ "Bristol Works Dept" = "Bristol Works" }}
mappings.statuses = {{ P7 = "open", Z9 = "closed" }}
units = [{{ name = "Aston", email = "aston@example.com", cost_centre = "410" }}]
insurance = [{{ name = "Excess", deductible = 100000, premium = 30000 }}]
mitigations = [{{ name = "Telematics", event_type = "Auto", frequency_factor = 0.8, annual_cost = 4000, in_place = 2026 }}]

[losses]
file = "Loss run {year - 1}.xlsx"
years = [2020, {year - 1}]
as_of = {year - 1}-12-31
ignore_columns = ["Handling Fee"]
columns = {{ unit = "Site", event_type = "Coverage", amount = "Total Incurred" }}
exceptions = [{{ event_id = "{LARGE_CLAIM}", counts_as = 50000, reason = "A bridge fell" }}]

[exposures]
file = "Sites {year}.csv"
columns.unit = "Site"

[[coverages]]
name = "Injury"
event_type = "WC"
deductible = 1000
exposure = "Payroll"
total = 200000
factors = [{{ basis = "losses", weight = 0.4 }}, {{ basis = "exposure", weight = 0.6 }}]

[[coverages]]
name = "Fleet"
event_type = "Auto"
deductible = 500
exposure = "Vehicles"
total = 150000

[billing]
max_increase = 0.03
surplus = "refund"
deficit = "assess"
"""  # noqa: E501
