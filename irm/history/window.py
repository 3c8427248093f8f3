"""Which years the register covers, how much of each, and the day as at which it is valued."""

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.base.dates import RecordedDate, RecordedDates
from irm.base.errors import InputError, Problem
from irm.base.notices import Answer, Notice, Question
from irm.base.period import Period, fiscal_year_of, month_end
from irm.base.text import counted, listing
from irm.history.claims import Claims, stated_date
from irm.history.development import elapsed
from irm.model import Model
from irm.model.data import Losses

TOO_MANY_TO_MISS = 7.0  # expected losses; seeing none of so many has a chance below 1 in 1,000
_STRAY_SHARE = 0.05  # of the typical count
_STRAY_MONEY = 0.1  # of all the money
_SHORTEST_GAP = 0.09  # of a year: just over a month


def observed_years(
    rows: pd.DataFrame, settings: Losses, exposed: Collection[int], as_of: date | None
) -> tuple[dict[int, float], list[Notice]]:
    """The share of each year that the register covers, as stated or else told from its dates.

    `rows` have year, occurred, date_is_certain and booked. `exposed` are the years before the
    billed one that have exposures. Nothing is observed after `as_of`, if that is known.
    """
    first_month = settings.fiscal_year_start
    notices: list[Notice] = []
    if settings.period:
        first_day, last_day = settings.period
        return _shares_of_period(first_day, min(last_day, as_of or last_day), first_month), notices
    if settings.years:
        shares = dict.fromkeys(range(settings.years[0], settings.years[1] + 1), 1.0)
    else:
        shares, notices = _inferred(rows, first_month, exposed, as_of)
    passed = {y: Period.fiscal(y, first_month).share_passed(as_of or date.max) for y in shares}
    return {year: min(shares[year], passed[year]) for year in shares if passed[year]}, notices


def likeliest_years(rows: pd.DataFrame, settings: Losses) -> dict[int, float]:
    """The shares of `observed_years`; or, where that would stop to ask, every year with a loss."""
    try:
        return observed_years(rows, settings, (), None)[0]
    except InputError:
        return _shares_from_dates(rows, settings.fiscal_year_start, None)[0]


def valuation_date(
    claims: Claims, model: Model, observed: Mapping[int, float], rows: pd.DataFrame
) -> date:
    """The day as at which a register is valued: as stated, or else where its record ends.

    `rows` are those of the `observed` years.
    """
    settings = model.losses
    assert settings is not None
    if stated := stated_date(model) or claims.as_of:
        return stated
    first_month = settings.fiscal_year_start
    end = model.fiscal_year(max(observed)).last_day
    if settings.period:
        end = settings.period[1]
    elif observed[max(observed)] < 1 and len(observed) > 1:
        last = RecordedDate.from_key(rows["occurred"].max()).last_possible_day(first_month)
        return month_end(last.year, last.month)
    later = claims.last_recorded(first_month, losses_too=bool(settings.years))
    is_within = later and fiscal_year_of(later, first_month) <= max(observed)
    return end if is_within or not later else later


def young_empty_year(
    observed: Mapping[int, float], model: Model, exposed: Collection[int], as_of: date
) -> dict[int, float]:
    """Under Bornhuetter-Ferguson, the year that has just begun is observed even with no loss."""
    year = max(observed) + 1
    share = model.fiscal_year(year).share_passed(as_of)
    is_expected = model.uses_bornhuetter_ferguson
    is_measured = not model.exposures or year in exposed
    return {year: share} if is_expected and is_measured and model.year and 0 < share < 1 else {}


def in_months(observed: Mapping[int, float], model: Model, as_of: date) -> dict[int, float]:
    """A year that the valuation date cuts short counts by months, as it is developed."""
    shares = dict(observed)
    for year, share in observed.items():
        period = model.fiscal_year(year)
        if share < 1 and share == period.share_passed(as_of):
            shares[year] = elapsed(period.age(as_of))
    return shares


def _inferred(
    rows: pd.DataFrame, first_month: int, exposed: Collection[int], as_of: date | None
) -> tuple[dict[int, float], list[Notice]]:
    notices = []
    while True:
        shares, part_years = _shares_from_dates(rows, first_month, as_of)
        stray = _stray_year(rows, shares)
        if stray is None or (as_of and stray == fiscal_year_of(as_of, first_month)):
            break
        _refuse_costly_stray(rows, stray, shares)
        notices.append(_stray_year_notice(stray, rows[rows["year"] == stray]))
        rows = rows[rows["year"] != stray]
    notices += part_years
    loss_free, quiet_notices = _quiet_years(len(rows), shares, exposed)
    return dict(sorted((shares | loss_free).items())), notices + quiet_notices


def _shares_of_period(first_day: date, last_day: date, first_month: int) -> dict[int, float]:
    shares = {}
    for year in range(first_day.year, last_day.year + 2):
        whole = Period.fiscal(year, first_month)
        if days := whole.between(first_day, last_day).days:
            shares[year] = days / whole.days
    return shares


def _refuse_costly_stray(rows: pd.DataFrame, stray: int, shares: dict[int, float]) -> None:
    is_stray = rows["year"] == stray
    total = float(rows["booked"].sum())
    own = float(rows.loc[is_stray, "booked"].sum())
    if own <= _STRAY_MONEY * total:
        return
    others = rows.loc[~is_stray, "year"]
    without = (total - own) / (others.max() - others.min() + 1)
    raise which_years(
        f"{stray} has only {counted(int(is_stray.sum()), 'row')}, but "
        f"{own / total:.0%} of the money. Losses are {total / len(shares):,.0f} a year with "
        f"losses.years = [{min(shares)}, {max(shares)}], and {without:,.0f} with "
        f"[{others.min()}, {others.max()}]. Set one of those, or correct the date.",
        rows,
        shares.keys(),
        others.unique(),
    )


def which_years(text: str, rows: pd.DataFrame, *readings: Collection[int]) -> InputError:
    """The stop that asks which years were observed. Each reading counts its years in full."""
    answers = []
    for first, last in ((int(min(years)), int(max(years))) for years in readings):
        annual = rows.loc[rows["year"].between(first, last), "booked"].sum() / (last + 1 - first)
        span = f"{first} to {last} in full, at {annual:,.0f} a year"
        answers.append(Answer(span, {"losses.years": [first, last]}))
    problem = Problem.at("losses.years", text)
    question = Question(code="years_unclear", text=str(problem), answers=tuple(answers))
    return InputError(problem, questions=[question])


def _stray_year_notice(year: int, rows: pd.DataFrame) -> Notice:
    return Notice(
        code="stray_year",
        text=f"{year} has {counted(len(rows), 'row')}, far fewer than the other years, so it was "
        "taken for a stray date and not for a year of history. Correct the date, or set "
        "losses.years.",
        subject="losses.years",
        amount=abs(float(rows["booked"].sum())),
    )


def _times(dates: RecordedDates, first_month: int) -> Floats:
    """How far through its year each row is, taking an unknown day as mid-month."""
    days = np.where(dates.day > 0, dates.day - 0.5, 15.5)
    return np.asarray(((dates.month - first_month) % 12 + days / 31) / 12)


def _shares_from_dates(
    rows: pd.DataFrame, first_month: int, as_of: date | None
) -> tuple[dict[int, float], list[Notice]]:
    """Every year from the first loss to the last; those two in part, if the dates leave a gap."""
    shares = dict.fromkeys(range(rows["year"].min(), rows["year"].max() + 1), 1.0)
    occurred = RecordedDates(rows["occurred"])
    if not (rows["date_is_certain"].all() and occurred.has_month().all()):
        return shares, []
    times = _times(occurred, first_month)
    years = rows["year"].to_numpy()
    half_step = 1 / 744  # half a day, in a year of 31-day months
    if len(np.unique(occurred.day)) <= 4:  # booked by month: a date stands for all of it
        times = (np.floor(times * 12) + 0.5) / 12
        half_step = 1 / 24

    shortened = []
    edges = [(min(shares), times, "starts")]
    if not (as_of and fiscal_year_of(as_of, first_month) == max(shares)):
        edges.append((max(shares), 1 - times, "ends"))
    for year, from_edge, edge in edges:
        inside = from_edge[years == year]
        gap = float(inside.min()) - half_step
        if len(shares) > 1:  # what the other years hold in the same season
            expected = int(np.count_nonzero(from_edge[years != year] < gap)) / (len(shares) - 1)
        else:
            spread = float(np.ptp(inside))
            expected = len(inside) * gap / spread if spread > 0.12 else 0.0
        if gap > _SHORTEST_GAP and expected > TOO_MANY_TO_MISS:
            shares[year] -= gap
            shortened.append((year, edge))
    notices = [
        _part_year_notice(year, rows[years == year], edge=edge, share=shares[year])
        for year, edge in shortened
    ]
    return shares, notices


def _part_year_notice(year: int, rows: pd.DataFrame, *, edge: str, share: float) -> Notice:
    """The money at stake is that of the year's `rows`, which stand for only `share` of a year."""
    keys = rows["occurred"]
    day = RecordedDate.from_key(keys.min() if edge == "starts" else keys.max())
    return Notice(
        code="part_year",
        text=f"The register {edge} on {day}, so {year} ({counted(len(rows), 'row')}) is a part "
        f"year and counts as {share:.1%} of a full one. To say otherwise, set losses.period or "
        "losses.years.",
        severity="alert",
        subject="losses.period",
        amount=abs(float(rows["booked"].sum())),
    )


def typical_count(counts: "pd.Series[int]", shares: dict[int, float], year: int) -> float:
    """The count that the median of the other years with losses suggests for this one."""
    full_year_counts = []
    for other, share in shares.items():
        if other != year and share > 0.25 and counts.get(other, 0):
            full_year_counts.append(counts[other] / share)
    return float(np.median(full_year_counts)) * shares[year] if full_year_counts else 0.0


def _stray_year(rows: pd.DataFrame, shares: dict[int, float]) -> int | None:
    """A first or last year with so few rows that their dates are probably slips."""
    counts = rows["year"].value_counts().sort_index()
    years = [int(year) for year in counts.index]
    if len(years) < 2:
        return None
    for year, *others in (years, years[::-1]):
        rate = (len(rows) - counts[year]) / (abs(others[-1] - others[0]) + 1)
        empty_years_between = abs(others[0] - year) - 1
        isolated = empty_years_between * rate > TOO_MANY_TO_MISS
        few = counts[year] <= max(2, 0.01 * len(rows)) and counts[year] < len(rows) / 4
        if isolated and few:
            return year
        if counts[year] <= _STRAY_SHARE * typical_count(counts, shares, year):
            return year
    return None


def _quiet_years(
    count: int, shares: dict[int, float], exposed: Collection[int]
) -> tuple[dict[int, float], list[Notice]]:
    """Years with exposures before the first loss or after the last, if they could be loss-free."""
    losses_a_year = count / sum(shares.values())
    earlier = [year for year in exposed if year < min(shares)]
    later = [year for year in exposed if year > max(shares)]
    loss_free: dict[int, float] = {}
    notices = []
    for years in (earlier, later):
        if not years:
            continue
        opening = f"There are exposures but no losses for {listing(sorted(years))}"
        if losses_a_year < TOO_MANY_TO_MISS:
            loss_free |= dict.fromkeys(years, 1.0)
            text = f"{opening}, counted as loss-free. If not observed, set losses.years."
            notices.append(Notice(code="years_loss_free", text=text, subject="losses.years"))
        else:
            text = f"{opening}, taken as not observed. If loss-free, set losses.years."
            notices.append(Notice(code="years_not_observed", text=text, subject="losses.years"))
    return loss_free, notices
