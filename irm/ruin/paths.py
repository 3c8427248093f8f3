"""Event-by-event paths of the pool's losses, for the cases that have no recursion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, sums_by
from irm.cover.insurance import Policy
from irm.dependence.copulas import Independent
from irm.dependence.correlation import Loadings
from irm.distributions import Frequency, NegativeBinomial, Poisson
from irm.ruin.funding import Funding
from irm.ruin.process import Process


def running(values: Floats, groups: Integers) -> Floats:
    """Cumulative sums that start again wherever the sorted `groups` change."""
    total = np.cumsum(values)
    starts = np.flatnonzero(np.diff(groups, prepend=-1))
    return np.asarray(
        total - np.repeat(total[starts] - values[starts], np.diff(starts, append=len(values)))
    )


def _steps(totals: Floats, groups: Integers) -> Floats:
    """The inverse of `running`."""
    return np.where(np.diff(groups, prepend=-1) != 0, totals, np.diff(totals, prepend=0.0))


@dataclass(frozen=True, eq=False)
class Paths:
    """The pool's payments, in order of path and then of time."""

    count: int
    path: Integers
    time: Floats
    amount: Floats

    @cached_property
    def paid(self) -> Floats:
        return running(self.amount, self.path)

    def worst(self, values: Floats) -> Floats:
        """The largest of `values` in each path, and at least zero."""
        result = np.zeros(self.count)
        if len(values):
            starts = self._starts
            result[self.path[starts]] = np.maximum(np.maximum.reduceat(values, starts), 0)
        return result

    @cached_property
    def _starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.path, prepend=-1))

    def needed(self, funding: Funding) -> Floats:
        """The least initial capital with which each path survives."""
        return self.worst(self.paid - funding.at(self.time))


def simulate(process: Process, horizon: float, count: int, rng: np.random.Generator) -> Paths:
    portfolio, length = process.portfolio, math.ceil(horizon - 1e-9)
    years, hits = count * length, list(portfolio.hits())
    frailty = rng.gamma(1 / process.clayton, size=count).repeat(length) if process.clayton else None

    def rarities(year: Integers) -> Floats:
        if frailty is None or process.clayton is None:
            return rng.random(len(year))
        ratio = rng.exponential(size=len(year)) / np.maximum(frailty[year], 1e-300)
        return np.asarray(np.exp(-np.log1p(ratio) / process.clayton))

    occurrences = [_counts(shock.frequency, np.ones(years), rng) for shock in portfolio.shocks]
    factors = 1 + max(
        (f for each in portfolio.loadings.values() for f, _ in each.factors), default=-1
    )
    common = portfolio.copula.common(lambda _: rng.random(years), factors)
    clocks: list[Floats] = []  # the year's number plus the time within it
    amounts: list[Floats] = []
    for cell in portfolio.cells:
        more, larger = np.ones(years), np.ones(years)
        for shock, times in zip(portfolio.shocks, occurrences):
            for surge in (surge for surge in shock.surges if surge.scope.covers(*cell.key)):
                more[times > 0] *= surge.frequency_factor
                larger[times > 0] *= surge.severity_factor
        year = np.repeat(np.arange(years), _counts(cell.frequency, more, rng))
        amounts.append(cell.size.quick_isf(rarities(year)) * larger[year])
        if not isinstance(portfolio.copula, Independent):
            score = portfolio.copula.score(
                common, rng.random(years), portfolio.loadings.get(cell.key, Loadings())
            )
            totals = sums_by(year, amounts[-1], years)
            moved = np.empty(years, dtype=np.intp)  # years under the same surges trade places
            moved[np.lexsort((totals, more, larger))] = np.lexsort((score, more, larger))
            year = moved[year]
        clocks.append(year + rng.random(len(year)))
    for shock, times in zip(portfolio.shocks, occurrences):
        year = np.repeat(np.arange(years), times)
        clock, rarity = year + rng.random(len(year)), rarities(year)
        clocks += [clock] * len(shock.hits)
        amounts += [hit.size.quick_isf(rarity) for hit in shock.hits]

    place = np.repeat(np.arange(len(hits)), [len(each) for each in clocks])
    clock = np.concatenate([np.empty(0), *clocks])
    order = np.argsort(clock)
    order = order[clock[order] % length < horizon]
    clock, place, gross = clock[order], place[order], np.concatenate([np.empty(0), *amounts])[order]
    year, event = clock.astype(np.intp), np.cumsum(np.diff(clock, prepend=-1.0) > 0) - 1
    covers = [
        np.array([p.scope.covers(h.unit, h.event_type) for h in hits])[place]
        for p in portfolio.policies
    ]
    net = _net(gross, portfolio.policies, covers, year, event, rng.random((len(covers), years)))
    uninsured = gross.copy()  # after the per-event layers, were they to pay in full
    for policy, covered in zip(portfolio.policies, covers) if portfolio.event_retentions else ():
        uninsured -= policy.per_event * policy.share * policy.shared_claims(gross * covered, event)
    number = {unit: n for n, unit in enumerate(portfolio.units)}
    unit = np.array([number[hit.unit] for hit in hits], dtype=np.int16)[place]
    borne = sums_by(event, _transferred(process, uninsured, net, unit, year, event))
    when = clock[np.flatnonzero(np.diff(event, prepend=-1))][borne > 0]
    return Paths(count, (when // length).astype(np.intp), when % length, borne[borne > 0])


def _counts(frequency: Frequency, factors: Floats, rng: np.random.Generator) -> Integers:
    means = frequency.expected * factors
    if isinstance(frequency, NegativeBinomial):
        return rng.poisson(means * rng.gamma(frequency.size, 1 / frequency.size, len(means)))
    if isinstance(frequency, Poisson) or not frequency.expected:
        return rng.poisson(means)
    trials = round(frequency.expected**2 / (frequency.expected - frequency.variance))
    enough = np.maximum(trials, np.ceil(means - 1e-9)).astype(np.int64)
    return rng.binomial(enough, np.minimum(means / enough, 1))


def _net(
    gross: Floats,
    policies: Sequence[Policy],
    covers: Sequence[Flags],
    year: Integers,
    event: Integers,
    luck: Floats,
) -> Floats:
    """Each loss after insurance. Annual terms are used up in order of time."""
    net = gross
    for per_event in (True, False):
        base = net
        for policy, covered, draws in zip(policies, covers, luck):
            if policy.per_event == per_event:
                claims = policy.shared_claims(base * covered, event)
                paid = _steps(policy.paid(running(claims, year)), year)
                paid *= draws[year] >= policy.default_probability
                net = np.maximum(net - paid, 0)
    return net


def _transferred(
    process: Process,
    uninsured: Floats,
    net: Floats,
    unit: Integers,
    year: Integers,
    event: Integers,
) -> Floats:
    units = process.portfolio.units
    annual = np.array([process.retentions[name] for name in units])
    if not annual.any():
        return net
    order = np.argsort(unit, kind="stable")
    unit, uninsured, net = unit[order].astype(np.intp), uninsured[order], net[order]
    account = unit * (year[-1:].sum() + 1) + year[order]
    kept = np.minimum(running(net, account), annual[unit])
    if limits := process.portfolio.event_retentions:
        own = np.cumsum(np.diff(unit * len(order) + event[order], prepend=-1) != 0) - 1
        limit = np.array([limits.get(name, math.inf) for name in units])[unit]
        first = _steps(np.minimum(running(uninsured, own), limit), own)
        kept = np.minimum(kept, running(first, account))
    result = np.empty(len(order))
    result[order] = net - _steps(kept, account)
    # Running sums leave dust where the unit keeps a loss whole.
    return np.where(np.abs(result) > 1e-13 * net.sum(), result, 0.0)
