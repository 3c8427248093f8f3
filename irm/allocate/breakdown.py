"""One pass over the cells and shocks: the X-Ray of each, the checks, the correlation achieved."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from irm.aggregate import checks
from irm.aggregate.group_checks import TailFigures, check_capital, check_claims
from irm.aggregate.losses import AggregateLosses
from irm.aggregate.simulation import Simulation
from irm.allocate.charges import Charges
from irm.allocate.ranked import RankedOutcomes
from irm.base.arrays import Floats, ratio
from irm.base.notices import Notice
from irm.base.text import listing, one_in
from irm.dependence.achieved import rank_correlations
from irm.results.risk import Check

_SAMPLED_YEARS = 8192
_SAMPLED_CELLS = 60
_BAND_LEVELS = (0.9, 0.99, 0.999)


@dataclass(frozen=True, kw_only=True)
class Part:
    """A cell, or one hit of a shock. Figures are after insurance, and add up to the unit's."""

    unit: str
    event_type: str
    shock: str | None
    mean: float
    xray: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Breakdown:
    parts: tuple[Part, ...] = ()
    checks: tuple[Check, ...] = ()
    correlations: dict[str, float] | None = None
    """Average rank correlation between the largest cells, by kind of pair."""

    @property
    def notices(self) -> list[Notice]:
        """An alert if the simulation failed any of its checks."""
        failed = [check for check in self.checks if check.status == "failed"]
        if not failed:
            return []
        names = listing((f"{check.subject} ({check.figure})" for check in failed), 4)
        return [
            Notice(
                code="simulation_check_failed",
                severity="alert",
                text=f"The simulation failed its check against theory for {names}. "
                "Raise simulation.years.",
                subject="simulation.years",
                amount=max(abs((check.simulated or 0) - (check.exact or 0)) for check in failed),
            )
        ]


def break_down(losses: AggregateLosses, tables: Sequence[Charges], level: float) -> Breakdown:
    """Find each cell's and shock's part of the X-Ray, and check its simulation.

    The result is empty for a ready table, which has no cells. `level` is the capital's.
    """
    charges = tables[0]
    if not isinstance(losses, Simulation):
        return Breakdown()
    outcomes = losses.outcomes
    plan = losses.engine.plan
    by_size = sorted(losses.portfolio.cells, key=lambda cell: -cell.expected_loss)
    checked_by_fft = {cell.key for cell in by_size[: checks.MOST_CELLS_ALONE]}
    sampled = {cell.key for cell in by_size[:_SAMPLED_CELLS]}

    typical_years = outcomes.equally_likely(_SAMPLED_YEARS)

    parts = []
    source_checks = []
    series = {}
    group_gross = np.zeros(plan.draws.size)
    exact_mean = 0.0
    for source, books in losses.breakdown():
        shock = None if source.shock is None else losses.portfolio.shocks[source.shock].name
        key = source.event.hits[0].key
        by_fft = shock is not None or key in checked_by_fft
        source_checks += checks.check_source(losses, source, books, by_fft)
        exact_mean += checks.exact_mean(losses, source)
        if shock is None and key in sampled:
            series[key] = books[0].gross.take(typical_years)
        for book in books:
            group_gross += book.gross
            net = losses.recoveries.net(book)[: len(outcomes)]
            mean = outcomes.expect(net)
            parts.append(
                Part(
                    unit=book.unit,
                    event_type=book.event_type,
                    shock=shock,
                    mean=mean,
                    xray=_xray_of(net, book.unit, charges),
                )
            )
    return Breakdown(
        parts=tuple(_under_caps(parts, losses, charges)),
        checks=(
            *check_capital(losses, level, [_tail_figures(each.ranked, level) for each in tables]),
            *check_claims(losses),
            *checks.check_total(losses, group_gross, exact_mean),
            *source_checks,
        ),
        correlations=rank_correlations(series),
    )


def _under_caps(parts: Sequence[Part], losses: Simulation, charges: Charges) -> Iterator[Part]:
    """Sources are drawn before annual caps, so a capped unit's parts are scaled to its figures."""
    outcomes = charges.outcomes
    wholes = dict(zip(outcomes.units, np.column_stack([outcomes.means, charges.xray])))
    sums = {unit: np.zeros(2) for unit, each in losses.units.items() if each.inputs.caps}
    for part in parts:
        if part.unit in sums:
            sums[part.unit] += part.mean, part.xray
    for part in parts:
        if part.unit in sums:
            on_mean, on_xray = ratio(wholes[part.unit], sums[part.unit]).tolist()
            yield replace(part, mean=part.mean * on_mean, xray=part.xray * on_xray)
        else:
            yield part


def _tail_figures(ranked: RankedOutcomes, level: float) -> TailFigures:
    return TailFigures(
        var=ranked.total.var(level),
        xtvar=ranked.total.xtvar(level),
        co_xtvar=ranked.co_tvar(level) - ranked.outcomes.means,
    )


def _xray_of(net: Floats, unit: str, charges: Charges) -> float:
    """On transferred losses, each source has its share of what the unit passes on that year."""
    outcomes = charges.outcomes
    if charges.xray_basis is not charges.ranked:
        net = net * ratio(charges.pooled.column(unit), outcomes.column(unit))
    return charges.xray_weights.charge(unit, net, outcomes.expect(net))


def bands(charges: Charges) -> dict[str, Floats]:
    """Each unit's X-Ray charge by how bad the group's year is. Empty bands are left out."""
    outcomes = charges.xray_basis.outcomes
    weights = charges.xray_weights
    edges = [-np.inf, *(charges.xray_basis.total.var(level) for level in _BAND_LEVELS), np.inf]
    names = [one_in(level) for level in _BAND_LEVELS]
    titles = [
        f"Up to {names[0]}",
        *(f"{commoner} to {rarer}" for commoner, rarer in pairwise(names)),
        f"Beyond {names[-1]}",
    ]
    in_bands = {}
    for title, (low, high) in zip(titles, pairwise(edges)):
        inside = (outcomes.total > low) & (outcomes.total <= high)
        if inside.any():
            in_bands[title] = replace(weights, weights=weights.weights * inside)
    by_unit = [
        [band.charge(unit, losses, mean) for band in in_bands.values()]
        for (unit, losses), mean in zip(outcomes.losses.items(), weights.thresholds.means)
    ]
    return dict(zip(in_bands, np.array(by_unit).T))
