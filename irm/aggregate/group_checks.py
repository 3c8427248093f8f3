"""The run's check of what is billed: the capital, its allocation, and insurers' recoveries."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.aggregate import fft
from irm.aggregate.checks import dependence_in, status_of
from irm.aggregate.portfolio import Cell, Portfolio
from irm.aggregate.simulation import Simulation
from irm.aggregate.sources import sources
from irm.aggregate.totals.events import Event
from irm.base.arrays import Floats, dot
from irm.cover.single_loss import alone
from irm.distributions import grid
from irm.results.risk import Check

_CAPITAL_SLACK = 0.01
_ALLOCATION_SLACK = 0.02
_CLAIMS_SLACK = 0.002
_TRIFLE = 1e-5  # of the expected loss; the small tables may hold no claim as rare as that
_STANDARD_ERRORS = 3
_LARGEST_UNITS = 3
_WORK = 2**22  # cells times points
_EDGES = np.concatenate([[0], grid.PROBABILITIES[::4], [1]])
_UP_TO_A_JUMP = np.linspace(0.5, 1, 256)  # the largest losses that a franchise leaves


@dataclass(frozen=True, eq=False, kw_only=True)
class TailFigures:
    """The group's tail measures in one table of outcomes, and the units' shares."""

    var: float
    xtvar: float
    co_xtvar: Floats
    """Shape (units,)."""


def check_capital(
    simulation: Simulation, level: float, tables: Sequence[TailFigures]
) -> list[Check]:
    """XTVaR after insurance, and its shares for the largest units and for all the others."""
    figure = f"XTVaR {100 * level:g}%"
    portfolio = simulation.portfolio
    annual_terms = "annual terms link the losses" if portfolio.cover.has_annual_terms else ""
    if why := dependence_in(portfolio) or annual_terms:
        return [Check("Group", figure, "not checked", note=why)]
    by_size = [
        portfolio.units[place] for place in np.argsort(-simulation.outcomes.means, kind="stable")
    ]
    groups = {unit: [unit] for unit in by_size[:_LARGEST_UNITS]}
    if rest := by_size[_LARGEST_UNITS:]:
        groups["All other units" if len(rest) > 1 else rest[0]] = rest
    exact = _exact_co_xtvar(portfolio, list(groups.values()), level, tables[0])
    if exact is None:
        return [Check("Group", figure, "not checked", note="needs too fine a grid")]

    def compared(
        subject: str, name: str, values: Sequence[float], right: float, slack: float
    ) -> Check:
        allowed = slack * abs(right) + 1e-3 * abs(exact.sum())
        allowed += _STANDARD_ERRORS * float(simulation.noise(values, tail=True))
        return Check(subject, name, status_of(abs(values[0] - right) <= allowed), values[0], right)

    checks = [
        compared("Group", figure, [t.xtvar for t in tables], float(exact.sum()), _CAPITAL_SLACK)
    ]
    for (subject, units), right in zip(groups.items(), exact.tolist()) if len(groups) > 1 else ():
        inside = np.isin(portfolio.units, units)
        values = [float(each.co_xtvar[inside].sum()) for each in tables]
        checks.append(compared(subject, f"co-{figure}", values, right, _ALLOCATION_SLACK))
    return checks


def _net_losses(portfolio: Portfolio, cell: Cell) -> tuple[Floats, Floats]:
    """The sizes of one loss after insurance, and their chances."""
    size = cell.hit.size
    if size.discrete:
        gross, reach = size.atoms
        chances = np.diff(reach, prepend=0.0)
    else:
        edges = _EDGES
        for jump in (amount for policy in portfolio.cover.layers for amount in policy.jumps):
            edges = np.union1d(edges, size.sf(jump * _UP_TO_A_JUMP))
        gross = size.quick_isf((edges[1:] + edges[:-1]) / 2)
        gross[0] = size.far_moment(1)
        chances = np.diff(edges)
    return alone(portfolio.cover, cell.key, gross)[0], chances


def _exact_co_xtvar(
    portfolio: Portfolio, groups: Sequence[Sequence[str]], level: float, near: TailFigures
) -> Floats | None:
    """By FFT, from E[X 1(S <= q)], so that nothing beyond the grid is lost.

    Counts are Poisson, negative binomial or binomial, for which the derivative of the generating
    function is mean / (1 + spread (1 - z)) times the function itself.
    """
    cells = [cell for cell in portfolio.cells if cell.expected_loss]
    points = int(np.clip(2 ** math.floor(math.log2(_WORK / max(len(cells), 1))), 2**12, 2**15))
    step = 1.5 * (near.var + near.xtvar) / points
    if near.xtvar <= 0 or not cells:
        return None
    group_of = {unit: number for number, units in enumerate(groups) for unit in units}
    tilt = np.exp(-fft.TILT * np.arange(points) / points)
    transform = np.ones(points // 2 + 1, dtype=complex)
    weighted = np.zeros((len(groups), len(transform)), dtype=complex)
    means = np.zeros(len(groups))
    added_variance = 0.0
    for cell in cells:
        count = cell.frequency
        sizes, chances = _net_losses(portfolio, cell)
        mass = fft.share_out(sizes, chances, step, points) * tilt
        one, money = np.fft.rfft([mass, mass * step * np.arange(points)])
        spread = max(count.variance / count.expected - 1, -1 + 1e-9)
        transform *= count.pgf(one)
        weighted[group_of[cell.unit]] += count.expected * money / (1 + spread * (1 - one))
        means[group_of[cell.unit]] += count.expected * dot(sizes, chances)
        added_variance += count.expected * step * dot(np.minimum(sizes, step / 6), chances)
    if added_variance > 5e-4 * near.xtvar**2:
        return None
    below = np.cumsum(np.fft.irfft(transform, points) / tilt)
    if below[int(0.9 * points)] < level:
        return None
    place = int(np.argmax(below >= level))
    parts = np.fft.irfft(weighted * transform, points) / tilt
    before = below[place - 1] if place else 0.0
    up_to_level = parts[:, :place].sum(axis=1) + parts[:, place] * (level - before) / (
        below[place] - before
    )
    return np.asarray((means - up_to_level) / (1 - level) - means)


def check_claims(simulation: Simulation) -> list[Check]:
    """The expected claims on each layer, before its annual terms."""
    portfolio = simulation.portfolio
    plan = simulation.engine.plan
    checks = []
    all_sources = [each.source for each in sources(portfolio, plan)]
    for policy in portfolio.cover.layers:
        subject = f"Policy: {policy.name}"
        own = [s for s in all_sources if any(policy.scope.covers(*h.key) for h in s.event.hits)]
        if portfolio.cover.annual_caps or any(s.severity_surges for s in own):
            checks.append(Check(subject, "claims", "not checked", note="a cap or surge acts on it"))
            continue
        exact = sum(
            s.expected_counts(portfolio)[1] * _mean_claim(s.event, policy.name) for s in own
        )
        claims = simulation.recoveries.claims[policy.name]
        values = [t.expect(claims[rows]) for t, rows in zip(simulation.tables, plan.draws.tables)]
        allowed = _CLAIMS_SLACK * exact + _TRIFLE * float(simulation.outcomes.means.sum())
        allowed += 4 * float(simulation.noise(values, tail=True))
        status = status_of(abs(values[0] - exact) <= allowed)
        checks.append(Check(subject, "claims", status, values[0], exact))
    return checks


def _mean_claim(event: Event, policy: str) -> float:
    books = event.books(event.table.means[:, None])
    return sum(float(book.claims[policy][0]) for book in books if policy in book.claims)
