"""Synthetic claims whose ultimate cost is known, and the extracts that an administrator would send.

A claim is reported after a lag, and paid in three instalments. Until the last, its case reserve is
too low, and more so for a large claim, so both late claims and growth make up the IBNR.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from portfolios import toml

UNITS = ("North", "South", "West")
LINES = ("Injury", "Damage")
DEDUCTIBLE = 1_000
EXCESS = 40_000
"""The pool bears each claim from the deductible up to here, and an insurer all that is above."""
LONGEST_DAYS = 900
"""From a loss to its last payment."""
_INSTALMENTS = (0.2, 0.3, 0.5)


class SyntheticClaims:
    """`count` claims, spread evenly over some years. Amounts are held in cents."""

    def __init__(self, seed: int, count: int, years: range, units: Sequence[str] = UNITS) -> None:
        rng = np.random.default_rng(seed)
        start = np.datetime64(f"{years[0]}-01-01")
        days = (np.datetime64(f"{years[-1] + 1}-01-01") - start).astype(int)
        occurred = start + rng.integers(days, size=count)
        self.ultimate = (100 * rng.lognormal(8.7, 1.3, count)).astype(np.int64) + 100
        self._reported = occurred + np.minimum(rng.exponential(70, count), 300).astype(int)
        waits = rng.integers(1, (LONGEST_DAYS - 300) // 3, size=(count, 3)).cumsum(axis=1)
        self._paid_on = self._reported[:, None] + waits
        running = (self.ultimate[:, None] * np.cumsum(_INSTALMENTS)).round().astype(np.int64)
        self._payments = np.diff(running, prepend=0)
        self._adequacy = np.where(self.ultimate > 100 * EXCESS, 0.35, 0.8)
        self.facts = pd.DataFrame(
            {
                "claim number": [f"Cl-{number}" for number in range(count)],
                "date of loss": occurred,
                "unit": rng.choice(units, count),
                "event type": rng.choice(LINES, count),
            }
        )
        self.year = self.facts["date of loss"].dt.year.to_numpy()

    def at(self, day: date) -> pd.DataFrame:
        """The claims that have been reported by the end of a day, in cents."""
        now = np.datetime64(day)
        paid = (self._payments * (self._paid_on <= now)).sum(axis=1)
        reserve = ((self.ultimate - paid) * self._adequacy).astype(np.int64)
        status = np.where(paid < self.ultimate, "open", "closed")
        claims: pd.DataFrame = self.facts.assign(status=status, paid=paid, incurred=paid + reserve)
        return claims.iloc[np.flatnonzero(self._reported <= now)]

    def extracts(self, kind: str, days: Sequence[date]) -> Iterator[pd.DataFrame]:
        """An extract of this kind for each day, in whole currency."""
        money = ["paid", "incurred"]
        last = self.at(date(1900, 1, 1))
        for day in days:
            rows = now = self.at(day)
            moves = now[money] - last[money].reindex(now.index, fill_value=0)
            if kind != "snapshot":
                rows = (now.assign(**moves) if kind == "payments" else now)[moves.any(axis=1)]
            yield rows.assign(**(rows[money] / 100))
            last = now

    def valuations(self, days: Sequence[date]) -> pd.DataFrame:
        """Every snapshot in one table, with the column 'valued'."""
        snapshots = zip(days, self.extracts("snapshot", days))
        return pd.concat([rows.assign(valued=day) for day, rows in snapshots])


def pools_share(cents: np.ndarray) -> np.ndarray:
    """Of each claim, in cents."""
    return np.asarray(np.clip(cents, 100 * DEDUCTIBLE, 100 * EXCESS) - 100 * DEDUCTIBLE)


def quarter_ends(years: range) -> list[date]:
    ends = ((3, 31), (6, 30), (9, 30), (12, 31))
    return [date(year, month, day) for year in years for month, day in ends]


def write_model(path: Path, **keys: object) -> Path:
    """A model with the programme's name and these keys."""
    lines = (f"{key} = {toml(value)}" for key, value in {"name": "Claims", **keys}.items())
    path.write_text("\n".join(lines), "utf-8")
    return path


def billing_model(path: Path, year: int, units: Sequence[str] = UNITS) -> Path:
    """A model that issues the year's terms. Its bills are of no interest."""
    fixed = {
        "frequency": {"family": "fixed", "count": 10},
        "severity": {"family": "constant", "value": 21_000},
    }
    return write_model(
        path,
        year=year,
        cells=[{"unit": unit, "event_type": line, **fixed} for unit in units for line in LINES],
        pricing={"retention": "none", "event_retention": DEDUCTIBLE},
        insurance=[{"name": "Excess", "deductible": EXCESS}],
        simulation={"years": 1024},
    )
