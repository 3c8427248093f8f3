"""Which years the register covers, and how much of each."""

from collections.abc import Collection
from datetime import date, timedelta

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.errors import Alert
from irm.base.text import counted, listing
from irm.model.data import Losses

_IMPLAUSIBLE = 7.0  # expected losses; seeing none of so many has a chance below 1 in 1,000
_STRAY_SHARE, _THIN_SHARE = 0.05, 0.5
_SHORTEST_GAP = 0.09  # of a year: just over a month


def year_start(year: int, first_month: int) -> date:
    return date(year - (first_month > 1), first_month, 1)


def observed_years(
    rows: pd.DataFrame, keys: Losses, exposed: Collection[int], warnings: list[str]
) -> dict[int, float]:
    """The share of each year that is covered. `rows` have year, stamp and settled.

    `exposed` are the years before the billed one that have exposures.
    """
    month = keys.fiscal_year_start
    if keys.period:
        first, last = keys.period[0], keys.period[1] + timedelta(1)
        shares = {}
        for year in range(first.year, last.year + 2):
            start, end = year_start(year, month), year_start(year + 1, month)
            shares[year] = (min(end, last) - max(start, first)) / (end - start)
        return {year: share for year, share in shares.items() if share > 0}
    if keys.years:
        shares = dict.fromkeys(range(keys.years[0], keys.years[1] + 1), 1.0)
        _warn_of_thin_years(rows, shares, warnings)
        return shares
    while True:
        shares = dict.fromkeys(range(rows["year"].min(), rows["year"].max() + 1), 1.0)
        notes = _shorten_ends(rows, shares, month)
        stray = _stray(rows, shares)
        if stray is None:
            break
        warnings.append(
            f"{stray} has {counted(int((rows['year'] == stray).sum()), 'row')}, far fewer than "
            "the other years, so it was taken for a stray date and not for a year of history. "
            "Correct the date, or set losses.years."
        )
        rows = rows[rows["year"] != stray]
    warnings += notes
    _warn_of_thin_years(rows, shares, warnings)
    return dict(sorted((shares | _quiet_years(len(rows), shares, exposed, warnings)).items()))


def _times(rows: pd.DataFrame, month: int) -> Floats:
    """How far through its year each row is, taking an unknown day as mid-month."""
    stamps = rows["stamp"].to_numpy()
    days = np.where(stamps % 100 > 0, stamps % 100 - 0.5, 15.5)
    return np.asarray(((stamps // 100 % 100 - month) % 12 + days / 31) / 12)


def _shorten_ends(rows: pd.DataFrame, shares: dict[int, float], month: int) -> list[str]:
    """Count a first or last year in part, where the dates leave an implausible gap in it."""
    if not rows["settled"].all() or (rows["stamp"] % 10_000 == 0).any():
        return []
    times, years, notes = _times(rows, month), rows["year"].to_numpy(), []
    monthly = len(np.unique(rows["stamp"] % 100)) <= 4
    if monthly:  # booked by month: every date stands for the whole of it
        times = (np.floor(times * 12) + 0.5) / 12
    for year, from_end, word in ((min(shares), times, "starts"), (max(shares), 1 - times, "ends")):
        inside = from_end[years == year]
        gap = float(inside.min()) - (1 / 24 if monthly else 1 / 744)
        if len(shares) > 1:  # what the other years hold in the same season
            expected = int(np.count_nonzero(from_end[years != year] < gap)) / (len(shares) - 1)
        else:
            spread = float(np.ptp(inside))
            expected = len(inside) * gap / spread if spread > 0.12 else 0.0
        if gap > _SHORTEST_GAP and expected > _IMPLAUSIBLE:
            shares[year] -= gap
            edge = rows.loc[years == year, "stamp"].agg("min" if word == "starts" else "max")
            day = f"{edge // 10_000}-{edge // 100 % 100:02}-{edge % 100:02}".removesuffix("-00")
            notes.append((year, f"The register {word} on {day}"))
    return [
        Alert(
            f"{text}, so {year} ({counted(int((years == year).sum()), 'row')}) is a part year and "
            f"counts as {shares[year]:.1%} of a full one. To say otherwise, set losses.period or "
            "losses.years."
        )
        for year, text in notes
    ]


def _typical(counts: "pd.Series[int]", shares: dict[int, float], year: int) -> float:
    """The count that the other years suggest for this one."""
    others = [counts.get(y, 0) / share for y, share in shares.items() if y != year and share > 0.25]
    busy = [count for count in others if count]
    return float(np.median(busy)) * shares[year] if busy else 0.0


def _stray(rows: pd.DataFrame, shares: dict[int, float]) -> int | None:
    counts = rows["year"].value_counts().sort_index()
    years = [int(year) for year in counts.index]
    for year, rest in ((years[0], years[1:]), (years[-1], years[-2::-1])):
        if not rest:
            break
        rate = (len(rows) - counts[year]) / (abs(rest[-1] - rest[0]) + 1)
        cut_off = (abs(rest[0] - year) - 1) * rate > _IMPLAUSIBLE
        if cut_off and counts[year] <= max(2, 0.01 * len(rows)) and counts[year] < len(rows) / 4:
            return year
        if counts[year] <= _STRAY_SHARE * _typical(counts, shares, year):
            return year
    return None


def _warn_of_thin_years(rows: pd.DataFrame, shares: dict[int, float], warnings: list[str]) -> None:
    counts = rows["year"].value_counts()
    thin = [
        f"{year} ({counted(int(counts.get(year, 0)), 'row')})"
        for year in shares
        if (typical := _typical(counts, shares, year)) > _IMPLAUSIBLE
        and counts.get(year, 0) < min(_THIN_SHARE * typical, typical - 2.6 * typical**0.5)
    ]
    if thin:
        warnings.append(
            Alert(
                f"Far fewer losses than usual are recorded in {listing(thin)}. Each is taken as it "
                "stands. If the register is not complete there, set losses.years or losses.period."
            )
        )


def _quiet_years(
    count: int, shares: dict[int, float], exposed: Collection[int], warnings: list[str]
) -> dict[int, float]:
    """Years with exposures before the first loss or after the last, if they could be loss-free."""
    rate, quiet = count / sum(shares.values()), dict[int, float]()
    for years in ([y for y in exposed if y < min(shares)], [y for y in exposed if y > max(shares)]):
        if not years:
            continue
        named = f"There are exposures but no losses for {listing(sorted(years))}"
        if rate < _IMPLAUSIBLE:
            quiet |= dict.fromkeys(years, 1.0)
            warnings.append(f"{named}, counted as loss-free. If not observed, set losses.years.")
        else:
            warnings.append(f"{named}, taken as not observed. If loss-free, set losses.years.")
    return quiet
