"""The tables of the synthetic manufacturer, from known parameters.

Claims are drawn once, with their whole course. The loss runs and triangles are those claims as
they stood at the end of a year, so they agree with each other.
"""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

FIRST_YEAR = 2020
BILLED = 2026
INFLATION = 0.03
"""Of payroll, revenue and insured values."""
DOLLARS = {"USD": 1.0, "EUR": 1.1, "SEK": 0.1}
"""What one unit of each currency is worth, in every year."""


class Site(NamedTuple):
    """A site as it is in the billed year. Its `size` is in the order of `BASES`."""

    name: str
    division: str
    currency: str
    size: tuple[float, float, float, int]
    growth: float
    """A year's, beyond inflation."""
    relative_frequency: float
    deductible: int
    """In dollars."""


BASES = ("Payroll", "Revenue", "Insured value", "Vehicles")
"""Millions of dollars, apart from the vehicles."""
SITES = (
    Site("Dayton", "Castings", "USD", (28, 120, 190, 22), 0.01, 1.3, 10_000),
    Site("Erie", "Castings", "USD", (14, 55, 95, 10), -0.06, 1.2, 5_000),
    Site("Essen", "Castings", "EUR", (22, 95, 160, 16), 0.0, 1.0, 10_000),
    Site("Lulea", "Castings", "SEK", (9, 40, 70, 8), 0.02, 0.9, 2_500),
    Site("Austin", "Tools", "USD", (18, 125, 60, 30), 0.08, 0.8, 5_000),
    Site("Brescia", "Tools", "EUR", (12, 75, 40, 20), 0.02, 1.0, 5_000),
    Site("Malmo", "Tools", "SEK", (15, 90, 50, 24), 0.03, 0.8, 5_000),
    Site("Tampere", "Tools", "EUR", (7, 45, 25, 12), 0.01, 0.9, 2_500),
    Site("Boras", "Logistics", "SEK", (5, 15, 12, 55), 0.02, 0.9, 2_500),
    Site("Memphis", "Logistics", "USD", (12, 36, 30, 140), 0.04, 1.2, 5_000),
    Site("Reno", "Logistics", "USD", (6, 18, 15, 70), 0.1, 1.0, 2_500),
    Site("Venlo", "Logistics", "EUR", (8, 25, 20, 90), 0.02, 1.0, 2_500),
)


class Line(NamedTuple):
    """A line of coverage. Its claims are lognormal, in the dollars of the billed year."""

    name: str
    base: str
    frequency: float
    """Claims a year for each million of the base, or for each vehicle."""
    median: float
    sigma: float
    trend: float
    reported_late: float
    """The share of claims that is first reported in the next year."""
    recognised: tuple[float, ...]
    """The share of its final cost at which an open claim stands, at each year's end."""
    causes: dict[str, float]
    last_total: int
    """What the line's charges added up to in the year before the billed one."""


LINES = (
    Line(
        "WC", "Payroll", 0.52, 7_000, 1.3, 0.04, 0.08, (0.55, 0.75, 0.9, 0.95),
        {"Slips and falls": 0.3, "Strain": 0.45, "Machinery": 0.25}, 1_280_000,
    ),
    Line(
        "Liability", "Revenue", 0.028, 15_000, 1.3, 0.07, 0.25, (0.45, 0.65, 0.8, 0.95),
        {"Product": 0.8, "Premises": 0.2}, 660_000,
    ),
    Line(
        "Motor", "Vehicles", 0.12, 4_000, 1.1, 0.05, 0.03, (0.8, 0.95),
        {"Collision": 0.8, "Theft": 0.2}, 470_000,
    ),
    Line(
        "Property", "Insured value", 0.02, 18_000, 1.3, 0.03, 0.0, (0.9,),
        {"Fire": 0.3, "Water": 0.45, "Storm": 0.25}, 710_000,
    ),
)  # fmt: skip
LAST_PREMIUMS_AND_COSTS = 0.25
"""On last year's bills, as a share of the lines' charges."""


@dataclass(frozen=True)
class Claim:
    """One claim, from the day of loss until it is closed."""

    number: str
    day: date
    site: Site
    line: Line
    cause: str
    final: int
    """What it costs in the end, in the site's currency."""
    reported: int
    closed: int
    """The year by whose end it is settled."""

    def paid_and_incurred(self, year: int) -> tuple[int, int]:
        """At the end of a year, in the site's currency."""
        if year < self.reported:
            return 0, 0
        if year >= self.closed:
            return self.final, self.final
        age = year - self.day.year
        incurred = round(self.final * self.line.recognised[age])
        return incurred * (age + 1) // (self.closed - self.day.year + 2), incurred


def size(site: Site, base: str, year: int) -> float:
    """In the billed year's millions of dollars, or in vehicles."""
    return site.size[BASES.index(base)] * (1 + site.growth) ** (year - BILLED)


def exposure(site: Site, base: str, year: int) -> int:
    """As the site reports it: in its own currency and that year's money, to the thousand."""
    if base == "Vehicles":
        return round(size(site, base, year))
    millions = size(site, base, year) * (1 + INFLATION) ** (year - BILLED)
    return 1_000 * round(1_000 * millions / DOLLARS[site.currency])


def claims_of(year: int) -> Iterator[Claim]:
    """The claims that occur in a year, whether or not they are reported in it."""
    rng = np.random.RandomState(year)  # its stream is the same in every NumPy release
    drawn = [
        (date(year, 1, 1) + timedelta(rng.randint(365)), site, line)
        for site in SITES
        for line in LINES
        for _ in range(
            rng.poisson(line.frequency * site.relative_frequency * size(site, line.base, year))
        )
    ]
    for number, (day, site, line) in enumerate(sorted(drawn, key=lambda each: each[0]), 1):
        dollars = rng.lognormal(math.log(line.median), line.sigma)
        reported = year + int(rng.random_sample() < line.reported_late)
        # A claim above the median stays open for longer.
        years_open = rng.randint(len(line.recognised)) + int(dollars > line.median)
        yield Claim(
            number=f"C{year % 100}-{number:03}",
            day=day,
            site=site,
            line=line,
            cause=rng.choice(list(line.causes), p=list(line.causes.values())),
            # Whole amounts, so that a processor's last digit cannot show.
            final=round(dollars * (1 + line.trend) ** (year - BILLED) / DOLLARS[site.currency]),
            reported=reported,
            closed=max(reported, year + years_open),
        )


def _text(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def loss_run(claims: Iterable[Claim], year: int) -> str:
    """Every claim that is reported by the end of a year, as it then stands."""
    header = ("Claim number", "Date of loss", "Site", "Line", "Cause", "Currency")
    rows = (
        (
            *(each.number, each.day, each.site.name, each.line.name, each.cause),
            *(each.site.currency, *each.paid_and_incurred(year)),
            "Closed" if year >= each.closed else "Open",
        )
        for each in claims
        if each.reported <= year
    )
    return _text((*header, "Paid", "Incurred", "Status"), rows)


def triangle(claims: Sequence[Claim], line: Line, year: int) -> str:
    """A line's incurred dollars by year of loss and age in months, up to the end of a year."""

    def incurred(origin: int, valued: int) -> int:
        return sum(
            round(each.paid_and_incurred(valued)[1] * DOLLARS[each.site.currency])
            for each in claims
            if each.line is line and each.day.year == origin
        )

    origins = range(FIRST_YEAR, year + 1)
    ages = range(len(origins))
    rows = (
        (origin, *(incurred(origin, origin + age) if origin + age <= year else "" for age in ages))
        for origin in origins
    )
    return _text(("Accident year", *(12 * (age + 1) for age in ages)), rows)


def exposures(last_year: int) -> str:
    """Each site's size in each year, with the modifier that its safety audit earned."""
    rows = (
        (
            *(site.name, year, site.currency, *(exposure(site, base, year) for base in BASES)),
            f"{1 + 0.05 * np.sign(site.relative_frequency - 1):.2f}",
        )
        for year in range(FIRST_YEAR, last_year + 1)
        for site in SITES
    )
    return _text(("Site", "Year", "Currency", *BASES, "Safety modifier"), rows)


def sites() -> str:
    """The table of units."""
    header = ("Site", "Division", "Currency", "Deductible", "Motor deductible", "Cost centre")
    rows = (
        (
            *(site.name, site.division, site.currency, site.deductible, 1_000),
            *(f"CC-{100 + 10 * number}", f"{site.name.lower()}@example.com"),
        )
        for number, site in enumerate(SITES, 1)
    )
    return _text((*header, "Email"), rows)


def last_bills() -> str:
    """Last year's bills by line, in dollars, from a formula that went by exposure alone."""

    def dollars(site: Site, base: str) -> float:
        rate = 1.0 if base == "Vehicles" else DOLLARS[site.currency]
        return exposure(site, base, BILLED - 1) * rate

    rows: list[tuple[str, str, int]] = []
    for site in SITES:
        charges = {}
        for line in LINES:
            whole = math.fsum(dollars(each, line.base) for each in SITES)
            charges[line.name] = round(line.last_total * dollars(site, line.base) / whole)
        charges["Premiums and costs"] = round(LAST_PREMIUMS_AND_COSTS * sum(charges.values()))
        rows += [(site.name, *item) for item in charges.items()]
    return _text(("Unit", "Coverage", "Bill"), rows)


def files() -> dict[str, str]:
    """By path below irm/examples. Each year has the tables that its bills are made from."""
    claims = [each for year in range(FIRST_YEAR, BILLED + 1) for each in claims_of(year)]
    found = {"sites.csv": sites(), f"bills-{BILLED - 1}.csv": last_bills()}
    for year in (BILLED - 1, BILLED):
        found[f"loss-run-{year}.csv"] = loss_run(claims, year)
        found[f"exposures-{year + 1}.csv"] = exposures(year + 1)
        for line in LINES:
            found[f"triangle-{line.name.lower()}-{year}.csv"] = triangle(claims, line, year)
    return {f"manufacturer/{name}": text for name, text in found.items()}
