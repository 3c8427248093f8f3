"""Units whose rating departs from their own record, and why."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import special

from irm.base.arrays import Floats, ratio
from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.fit.counts import TREND_SIGNIFICANCE, fit_trend
from irm.fit.fitted import AgainstHistory, Fitted, FittedCell

_MOST_NAMED = 12
_CAUSES = {
    "number": "Its number of losses is rated on its peers' as well as its own.",
    "class": "Its class has changed since the years on record.",
    "size": "Its size of loss is rated on the tail that all units share, which spreads rare large "
    "losses over them.",
}
_FEWEST_TREND_YEARS = 4
_LEAST_TREND = 0.1


def far_from_history(fitted: Fitted) -> Iterator[Notice]:
    """Units of any size that are rated at under half or over twice their own record."""
    units = fitted.against_history()
    if len(units) < 2:
        return
    cells: dict[str, list[FittedCell]] = defaultdict(list)
    for each in fitted.cells:
        cells[each.cell.unit].append(each)
    by_cause: dict[str, dict[str, AgainstHistory]] = defaultdict(dict)
    for unit, annual in sorted(units.items(), key=lambda item: -item[1].gap):
        lower, higher = sorted((annual.modelled, annual.history))
        if higher > 2 * lower:
            by_cause[_cause(cells[unit], annual)][unit] = annual
    for cause, far in by_cause.items():
        shown = [
            f"{unit} ({rounded(annual.modelled)} against {rounded(annual.history)})"
            for unit, annual in far.items()
        ]
        gaps = sum(annual.gap for annual in far.values())
        yield Notice(
            code="units_far_from_history",
            text=f"Expected loss is far from the unit's own record for "
            f"{listing(shown, _MOST_NAMED)}. {_CAUSES[cause]}",
            subject=next(iter(far)) if len(far) == 1 else "",
            amount=gaps if math.isfinite(gaps) else None,
        )


def _cause(cells: list[FittedCell], annual: AgainstHistory) -> str:
    """From the record to the rating in three steps; the one that goes furthest that way."""
    on_record = in_class = 0.0  # at the rated sizes
    for each in cells:
        if each.own_frequency:
            in_class += each.own_frequency * each.cell.size.mean
            on_record += each.own_frequency / each.class_factor * each.cell.size.mean
    if not (on_record and annual.history and annual.modelled):
        return "number"
    steps = {
        "size": on_record / annual.history,
        "class": in_class / on_record,
        "number": annual.modelled / in_class,
    }
    furthest = max if annual.modelled > annual.history else min
    return furthest(steps, key=steps.__getitem__)


def own_trends(fitted: Fitted) -> Iterator[Notice]:
    """Units whose number of losses moves against the group's, by more than chance among so many."""
    counts: dict[str, Floats] = {}
    expected: dict[str, Floats] = {}
    years = np.zeros(0)
    for kind in fitted.types.values():
        observed = kind.experience.by_unit_year()
        years = kind.experience.years.to_numpy(dtype=float)
        year_factors = ratio(observed.sum(axis=0), kind.expected.sum(axis=0))
        for unit, own, rated in zip(kind.experience.units, observed, kind.expected):
            counts[unit] = counts.get(unit, 0) + own
            expected[unit] = expected.get(unit, 0) + rated * year_factors
    billed = {each.cell.unit for each in fitted.cells}
    least_score = -float(special.ndtri(TREND_SIGNIFICANCE / 2 / max(len(billed), 1)))
    shown = []
    for unit in sorted(billed):
        if np.count_nonzero(expected[unit]) < _FEWEST_TREND_YEARS:
            continue
        trend = fit_trend(counts[unit], expected[unit], years)
        if trend and abs(trend.growth) > _LEAST_TREND and trend.score > least_score:
            shown.append(f"{unit} ({trend.growth:+.0%} a year)")
    if shown:
        yield Notice(
            code="unit_trend",
            severity="alert",
            text="The number of losses shows a trend against the group's for "
            f"{listing(shown, _MOST_NAMED)}. All years count alike; fit.year_weights lets the "
            "latest count for more.",
            subject="fit.year_weights",
        )
