"""Every run compares what it simulated with theory."""

import math
from collections.abc import Sequence

from irm.aggregate import fft
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.simulation import Simulation
from irm.aggregate.sources import LossSource
from irm.base.arrays import Floats
from irm.cover.books import Book
from irm.dependence.copulas import Independent
from irm.results.risk import Check, Status
from irm.tolerance.distribution import Distribution

LEVELS = (0.95, 0.99, 0.999)
MOST_CELLS_BY_FFT = 100
MOST_CELLS_ALONE = 12
_MEAN_SLACK = 0.002
_QUANTILE_SLACK = 0.005
_STANDARD_ERRORS = 4
_ONLY_NET = "its years are drawn after insurance"


def check_source(
    simulation: Simulation, source: LossSource, books: Sequence[Book], by_fft: bool
) -> list[Check]:
    """Check a cell, or the sum of a shock's hits."""
    hits = source.event.hits
    if source.shock is None:
        subject = f"{hits[0].unit} / {hits[0].event_type}"
    else:
        subject = f"Shock: {simulation.portfolio.shocks[source.shock].name}"
    gross = sum((book.gross for book in books[1:]), books[0].gross)
    checks = [_check_mean(simulation, subject, gross, exact_mean(simulation, source))]
    if source.surges:
        why = "a surge acts on it"
    elif len(hits) > 1:
        why = "it has several hits"
    elif source.only_net_matters:
        why = _ONLY_NET
    elif not by_fft:
        why = f"not among the {MOST_CELLS_ALONE} largest cells"
    else:
        cell = (source.frequency, hits[0].size)
        plan = simulation.engine.plan
        years = plan.years
        if source.event.cover.has_event_terms:  # the weights of its sample cost half its years
            years = min(years, plan.event_draws.rows // 2)
        return checks + _check_quantiles(simulation, subject, gross, [cell], years)
    return [*checks, Check(subject, "quantiles", "not checked", note=why)]


def exact_mean(simulation: Simulation, source: LossSource) -> float:
    """The source's expected annual loss before insurance, with its surges."""
    counts = source.expected_counts(simulation.portfolio).items()
    sizes = [hit.size for hit in source.event.hits]
    return sum(count * x.surged(factor).mean for factor, count in counts if count for x in sizes)


def check_total(simulation: Simulation, gross: Floats, mean: float) -> list[Check]:
    """Check the group's `gross` loss, given for all panels, against its exact `mean`."""
    portfolio = simulation.portfolio
    checks = [_check_mean(simulation, "Group", gross, mean)]
    cells = [(cell.frequency, cell.hit.size) for cell in portfolio.cells]
    why = dependence_in(portfolio)
    if not why and portfolio.cover.layers:
        why = _ONLY_NET
    if not why and len(cells) > MOST_CELLS_BY_FFT:
        why = f"more than {MOST_CELLS_BY_FFT} cells"
    if why:
        return [*checks, Check("Group", "quantiles", "not checked", note=why)]
    return checks + _check_quantiles(
        simulation, "Group", gross, cells, simulation.engine.plan.years
    )


def dependence_in(portfolio: Portfolio) -> str:
    """Why the cells' losses cannot be summed as independent ones; empty if they can."""
    if portfolio.shocks:
        return "shocks link the cells"
    if len(portfolio.cells) > 1 and not isinstance(portfolio.copula, Independent):
        return "a copula links the cells, and has no exact solution"
    return ""


def _check_mean(simulation: Simulation, subject: str, gross: Floats, exact: float) -> Check:
    plan = simulation.engine.plan
    means = [
        table.expect(gross[panel]) for table, panel in zip(simulation.tables, plan.draws.tables)
    ]
    error = float(simulation.noise(means, tail=True))
    allowed = _MEAN_SLACK * exact + _STANDARD_ERRORS * error
    status = status_of(abs(means[0] - exact) <= allowed)
    return Check(subject, "mean", status, simulated=means[0], exact=exact)


def _check_quantiles(
    simulation: Simulation, subject: str, gross: Floats, cells: Sequence[fft.Compound], years: int
) -> list[Check]:
    """A quantile passes if it lies where plain simulation of so many `years` would put it."""
    outcomes = simulation.outcomes
    margins = {level: _STANDARD_ERRORS * math.sqrt(level * (1 - level) / years) for level in LEVELS}
    levels = [level for level in LEVELS if margins[level] < 0.7 * (1 - level)]
    wanted = [*levels, levels[-1] + margins[levels[-1]]]
    lattice = fft.exact(cells, wanted, tolerance=_QUANTILE_SLACK / 2, most_points=2**16)
    if lattice is None:
        return [Check(subject, "quantiles", "not checked", note="needs too fine a grid")]
    simulated = Distribution.among(outcomes, gross[: len(outcomes)])
    checks = []
    for level in levels:
        low = lattice.var(level - margins[level]) * (1 - _QUANTILE_SLACK) - lattice.step
        high = lattice.var(level + margins[level]) * (1 + _QUANTILE_SLACK) + lattice.step
        var = simulated.var(level)
        figure = f"VaR {100 * level:g}%"
        status = status_of(low <= var <= high)
        checks.append(Check(subject, figure, status, simulated=var, exact=lattice.var(level)))
    return checks


def status_of(passed: bool) -> Status:
    """A check's status as results record it."""
    return "passed" if passed else "failed"


def verdict(checks: Sequence[Check]) -> Status:
    """Failed if any check failed; otherwise passed if any was made."""
    statuses = {check.status for check in checks}
    if "failed" in statuses:
        return "failed"
    return "passed" if "passed" in statuses else "not checked"
