"""One pass over the cells and shocks: the X-Ray of each, the checks, the correlation achieved."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from irm.aggregate import checks
from irm.aggregate.checks import Check
from irm.aggregate.simulation import Simulation
from irm.allocate.charges import Charges
from irm.base.arrays import Floats
from irm.base.text import one_in
from irm.dependence.achieved import rank_correlations

_SAMPLED_YEARS, _SAMPLED_CELLS = 8192, 60
_BAND_LEVELS = (0.9, 0.99, 0.999)


@dataclass(frozen=True)
class Part:
    """A cell, or one hit of a shock. Figures are after insurance, and add up to the unit's."""

    unit: str
    event_type: str
    shock: str | None
    mean: float
    xray: float


@dataclass(frozen=True, eq=False)
class Breakdown:
    parts: tuple[Part, ...] = ()
    checks: tuple[Check, ...] = ()
    correlations: dict[str, float] | None = None


def break_down(simulation: Simulation, charges: Charges) -> Breakdown:
    outcomes, portfolio = simulation.outcomes, simulation.portfolio
    ranked = [cell.key for cell in sorted(portfolio.cells, key=lambda cell: -cell.expected_loss)]
    by_fft, sampled = set(ranked[: checks.MOST_CELLS_BY_FFT]), set(ranked[:_SAMPLED_CELLS])
    parts, found, series = [], [], {}
    gross, mean = np.zeros(simulation.engine.stage.panels[-1].stop), 0.0
    for source, books in simulation.breakdown():
        shock = None if source.shock is None else portfolio.shocks[source.shock].name
        key = books[0].unit, books[0].event_type
        found += checks.check_source(simulation, source, books, bool(shock) or key in by_fft)
        mean += checks.exact_mean(simulation, source)
        if not shock and key in sampled:
            series[key] = books[0].gross[:_SAMPLED_YEARS][: simulation.engine.stage.years].copy()
        for book in books:
            gross += book.gross
            net = simulation.recoveries.net(book)[: len(outcomes)]
            own = outcomes.expect(net)
            parts.append(
                Part(book.unit, book.event_type, shock, own, charges.lens.charge(net, own))
            )
    found = checks.check_total(simulation, gross, mean) + found
    return Breakdown(tuple(parts), tuple(found), rank_correlations(series))


def bands(charges: Charges) -> dict[str, Floats]:
    """Each unit's X-Ray charge by how bad the group's year is. Empty bands are left out."""
    outcomes, lens = charges.outcomes, charges.lens
    edges = [-np.inf, *(charges.pool.total.var(level) for level in _BAND_LEVELS), np.inf]
    names = [one_in(level) for level in _BAND_LEVELS]
    titles = [
        f"Up to {names[0]}",
        *(f"{a} to {b}" for a, b in pairwise(names)),
        f"Beyond {names[-1]}",
    ]
    found = {}
    for title, (low, high) in zip(titles, pairwise(edges)):
        inside = ((outcomes.total > low) & (outcomes.total <= high)).astype(float)
        if inside.any():
            pairs = zip(outcomes.losses.values(), lens.anchors.means)
            found[title] = np.array([lens.charge(losses, mean, inside) for losses, mean in pairs])
    return found
