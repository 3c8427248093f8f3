"""Every run compares what it simulated with theory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from irm.aggregate import fft
from irm.aggregate.simulation import Simulation
from irm.aggregate.sources import Source
from irm.base.arrays import Floats
from irm.cover.books import Book
from irm.dependence.copulas import Independent
from irm.tolerance.distribution import Distribution

Status = Literal["passed", "failed", "not checked"]
LEVELS = (0.95, 0.99, 0.999)
MOST_CELLS_BY_FFT = 100
_MEAN_SLACK, _QUANTILE_SLACK, _ERRORS = 0.002, 0.005, 4


@dataclass(frozen=True)
class Check:
    """One figure, before insurance. `note` says why it was not checked."""

    subject: str
    figure: str
    status: Status
    simulated: float | None = None
    exact: float | None = None
    note: str = ""


def check_source(
    simulation: Simulation, source: Source, books: Sequence[Book], by_fft: bool
) -> list[Check]:
    """Check a cell, or the sum of a shock's hits."""
    hits, shocks = source.event.hits, simulation.portfolio.shocks
    subject = f"{hits[0].unit} / {hits[0].event_type}"
    if source.shock is not None:
        subject = f"Shock: {shocks[source.shock].name}"
    gross = sum((book.gross for book in books[1:]), books[0].gross)
    checks = [_check_mean(simulation, subject, gross, exact_mean(simulation, source))]
    if source.surges or len(hits) > 1:
        why = "a surge acts on it" if source.surges else "it has several hits"
    elif not by_fft:
        why = f"not among the {MOST_CELLS_BY_FFT} largest cells"
    else:
        return checks + _check_quantiles(
            simulation, subject, gross, [(source.frequency, hits[0].size)]
        )
    return [*checks, Check(subject, "quantiles", "not checked", note=why)]


def exact_mean(simulation: Simulation, source: Source) -> float:
    count = source.frequency.expected
    mean = count * sum(hit.size.mean for hit in source.event.hits) if count else 0.0
    for shock in {surge.shock for surge in source.surges}:
        felt = (s.frequency_factor * s.severity_factor for s in source.surges if s.shock == shock)
        mean *= 1 + simulation.portfolio.shocks[shock].chance * (math.prod(felt) - 1)
    return mean


def check_total(simulation: Simulation, gross: Floats, mean: float) -> list[Check]:
    portfolio = simulation.portfolio
    checks = [_check_mean(simulation, "Group", gross, mean)]
    cells = [(cell.frequency, cell.size) for cell in portfolio.cells]
    if portfolio.shocks:
        why = "shocks link the cells"
    elif len(cells) > 1 and not isinstance(portfolio.copula, Independent):
        why = "a copula links the cells, and has no exact solution"
    elif len(cells) > MOST_CELLS_BY_FFT:
        why = f"more than {MOST_CELLS_BY_FFT} cells"
    else:
        return checks + _check_quantiles(simulation, "Group", gross, cells)
    return [*checks, Check("Group", "quantiles", "not checked", note=why)]


def _check_mean(simulation: Simulation, subject: str, gross: Floats, exact: float) -> Check:
    plan = simulation.engine.plan
    mean, *others = (t.expect(gross[panel]) for t, panel in zip(simulation.tables, plan.panels))
    allowed = _MEAN_SLACK * exact + _ERRORS * float(plan.draws.error(np.array(others)))
    return Check(subject, "mean", _status(abs(mean - exact) <= allowed), mean, exact)


def _check_quantiles(
    simulation: Simulation, subject: str, gross: Floats, cells: Sequence[fft.Compound]
) -> list[Check]:
    """A quantile passes if it lies where plain simulation of as many years would put it."""
    years, outcomes = simulation.engine.plan.years, simulation.outcomes
    margins = {p: _ERRORS * math.sqrt(p * (1 - p) / years) for p in LEVELS}
    levels = [p for p in LEVELS if margins[p] < 0.7 * (1 - p)]
    wanted = [*levels, levels[-1] + margins[levels[-1]]]
    lattice = fft.exact(cells, wanted, tolerance=_QUANTILE_SLACK / 2, most_points=2**16)
    if lattice is None:
        return [Check(subject, "quantiles", "not checked", note="needs too fine a grid")]
    simulated = Distribution.of(gross[: len(outcomes)], outcomes.probabilities)
    checks = []
    for level in levels:
        low = lattice.var(level - margins[level]) * (1 - _QUANTILE_SLACK) - lattice.step
        high = lattice.var(level + margins[level]) * (1 + _QUANTILE_SLACK) + lattice.step
        var = simulated.var(level)
        figure = f"VaR {100 * level:g}%"
        checks.append(Check(subject, figure, _status(low <= var <= high), var, lattice.var(level)))
    return checks


def _status(passed: bool) -> Status:
    return "passed" if passed else "failed"


def verdict(checks: Sequence[Check]) -> Status:
    statuses = {check.status for check in checks}
    return "failed" if "failed" in statuses else "passed" if "passed" in statuses else "not checked"
