"""Years that hold less than they should: a thin start, a gap, or claims still to come."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.history.window import TOO_MANY_TO_MISS, typical_count, which_years
from irm.intake.events import is_open
from irm.model import Model

_THIN = 0.5  # of the usual count
_THIN_AT_THE_EDGE = 0.35
_LARGE = 0.75  # of the rate that the full years give
_LARGE_IN_ONE_YEAR = 0.68
_STEP = 2.5
_NOTABLY_OPEN = 0.1  # of the money


def thin_years(rows: pd.DataFrame, shares: dict[int, float], model: Model) -> list[Notice]:
    """Warn of years with far fewer losses than usual, given the `shares` of each observed.

    It stops instead if the years are not stated, nothing explains it, and much money turns on it.
    """
    assert model.losses is not None
    if rows.empty:
        return []
    by_year = rows["year"].value_counts()
    counts = {year: int(by_year.get(year, 0)) for year in shares}
    early, late = _thin_edges(counts, shares)
    thin = {y for y in shares if _is_thin(counts[y], typical_count(by_year, shares, y), _THIN)}
    thin |= {*early, *late}
    if any(each.counts_late_claims for each in model.developments):
        thin -= set(takewhile(thin.__contains__, reversed(shares)))
        late = []
    notices = [] if model.developments else list(_undeveloped(rows))
    if not thin or len(thin) == len(shares):
        return notices

    full = [year for year in shares if year not in thin]
    as_read = float(rows["booked"].sum()) / sum(shares.values())
    in_full_years = float(rows.loc[rows["year"].isin(full), "booked"].sum())
    if_full = in_full_years / sum(shares[year] for year in full)
    shown = listing(f"{year} ({counted(counts[year], 'row')})" for year in sorted(thin))
    text = (
        f"Far fewer losses than usual are recorded in {shown}. Losses are {as_read:,.0f} a year "
        f"as the register stands, and {if_full:,.0f} in the other years."
    )
    if late:
        text += " If the latest claims are still to be reported, add [development]."
    is_stated = model.losses.years or model.losses.period
    is_explained = model.exposures and not late
    is_a_run = max(len(early), len(late)) > 1  # one year alone may be chance
    is_large = as_read < (_LARGE if is_a_run else _LARGE_IN_ONE_YEAR) * if_full
    has_step = _is_a_step(early, 1, counts) or _is_a_step(late, -1, counts)
    if has_step and is_large and not (is_stated or is_explained):
        raise which_years(
            f"{text} Set losses.years = [{min(full)}, {max(full)}] to leave the thin "
            f"years out, or [{min(shares)}, {max(shares)}] if they are complete.",
            rows,
            shares.keys(),
            full,
        )
    notice = Notice(
        code="thin_years",
        text=f"{text} If the register is not complete there, set losses.years or losses.period.",
        severity="alert",
        subject="losses.years",
        amount=abs(if_full - as_read),
    )
    return [notice, *notices]


def _is_a_step(run: Sequence[int], direction: int, counts: Mapping[int, int]) -> bool:
    """Whether the year beyond these is far busier than they are, as it is not in steady growth."""
    if not run:
        return False
    usual = sum(counts[year] for year in run) / len(run)
    return counts.get(run[-1] + direction, 0) > _STEP * usual


def _is_thin(count: int, usual: float, share: float) -> bool:
    least_by_chance = usual - 2.6 * usual**0.5  # Poisson standard deviations
    return usual > TOO_MANY_TO_MISS and count < min(share * usual, least_by_chance)


def _thin_edges(
    counts: Mapping[int, int], shares: Mapping[int, float]
) -> tuple[list[int], list[int]]:
    """Against the second busiest year, since most years may be thin and one a catastrophe."""
    rates = sorted(counts[year] / share for year, share in shares.items() if share > 0.25)
    if len(rates) < 3:
        return [], []

    def is_thin(year: int) -> bool:
        return _is_thin(counts[year], rates[-2] * shares[year], _THIN_AT_THE_EDGE)

    years = sorted(shares)
    return list(takewhile(is_thin, years)), list(takewhile(is_thin, reversed(years)))


def _undeveloped(rows: pd.DataFrame) -> Iterator[Notice]:
    if "status" not in rows:
        return
    still_open = rows[is_open(rows["status"])]
    amount = float(still_open["booked"].sum())
    if amount > _NOTABLY_OPEN * rows["booked"].sum():
        yield Notice(
            code="open_losses_undeveloped",
            text=f"Open losses, {counted(len(still_open), 'row')} worth {amount:,.0f}, are taken "
            "at what is booked so far. If they will grow, add [development].",
            subject="development",
            amount=amount,
        )
