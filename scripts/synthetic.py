"""The synthetic registers of the demo and the sample model, from known parameters."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

YEARS = range(2018, 2026)
BILLED = 2026
INFLATION = 0.03
THRESHOLD = 2_000
"""In the money of each year."""

UNITS = {
    # revenue in millions in the first year, its growth, and frequency relative to the group's
    "Retail Banking": (620, 0.02, 1.15),
    "Commercial Banking": (410, 0.03, 0.8),
    "Payments": (190, 0.09, 1.4),
    "Markets": (330, 0.01, 0.9),
    "Wealth Management": (150, 0.05, 0.75),
    "Insurance Services": (110, 0.04, 1.0),
}
EVENT_TYPES = {
    # losses a year per 1,000 million of revenue, and lognormal mu and sigma in the billed year
    "Internal fraud": (6, 10.0, 1.7),
    "External fraud": (42, 9.2, 1.3),
    "Employment practices and workplace safety": (10, 9.8, 1.1),
    "Clients, products and business practices": (12, 10.4, 1.7),
    "Damage to physical assets": (6, 9.6, 1.4),
    "Business disruption and system failures": (9, 10.0, 1.5),
    "Execution, delivery and process management": (48, 9.3, 1.5),
}
_CAUSES = {"People": 0.3, "Process": 0.35, "Systems": 0.15, "External": 0.2}

_Loss = tuple[date, str, str, str, str]
"""Its date, unit, event type, amount and cause."""


def revenue(unit: str, year: int) -> float:
    """In millions. It is the unit's exposure."""
    start, growth, _ = UNITS[unit]
    return round(start * (1 + growth) ** (year - YEARS[0]), 1)


def _text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def exposures(units: Iterable[str], years: Iterable[int]) -> str:
    """The text of a CSV file with each unit's revenue in each year."""
    rows = ((unit, year, revenue(unit, year)) for year in years for unit in units)
    return _text(("unit", "year", "exposure"), rows)


def losses(
    units: Sequence[str], kinds: Sequence[str], years: Iterable[int], scale: float = 1.0
) -> str:
    """The text of a CSV register of these event types. `scale` multiplies every frequency."""
    rows = []
    for year in years:
        rng = np.random.RandomState(year)  # its stream is the same in every NumPy release
        found: list[_Loss] = []
        for unit in units:
            for kind in kinds:
                found += _recorded_losses(unit, kind, year, scale, rng)
        rows += [(f"E{year}-{number:03}", *loss) for number, loss in enumerate(sorted(found), 1)]
    return _text(("event id", "date", "unit", "event type", "amount", "cause"), rows)


def _recorded_losses(
    unit: str, kind: str, year: int, scale: float, rng: np.random.RandomState
) -> Iterator[_Loss]:
    """One cell's losses in one year that reach the threshold."""
    rate, mu, sigma = EVENT_TYPES[kind]
    _, _, relative_frequency = UNITS[unit]
    count = rng.poisson(scale * rate * relative_frequency * revenue(unit, year) / 1000)
    for amount in rng.lognormal(mu, sigma, count) * (1 + INFLATION) ** (year - BILLED):
        day = date(year, 1, 1) + timedelta(rng.randint(365))
        cause = rng.choice(list(_CAUSES), p=list(_CAUSES.values()))
        if amount >= THRESHOLD:
            yield day, unit, kind, f"{amount:.2f}", cause


def files() -> dict[str, str]:
    """By path below irm/examples."""
    units = list(UNITS)
    kinds = list(EVENT_TYPES)
    return {
        "demo/losses.csv": losses(units, kinds, YEARS),
        "demo/losses-2026.csv": losses(units, kinds, [BILLED]),
        "demo/exposures.csv": exposures(units, range(YEARS[0], BILLED + 2)),
        "starter/losses.csv": losses(units[:3], [kinds[1], kinds[6]], YEARS[-4:], scale=0.3),
        "starter/exposures.csv": exposures(units[:3], range(YEARS[-4], BILLED + 1)),
    }
