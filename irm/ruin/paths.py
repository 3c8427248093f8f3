"""Event-by-event paths of the pool's payments, for the cases that have no recursion."""

import math
import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, running_totals, sums_by
from irm.cover.loss_list import bear
from irm.cover.terms import Cover
from irm.ruin.arrivals import draw_losses
from irm.ruin.funding import FundingPath
from irm.ruin.process import Process


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths:
    """The pool's payments on `count` paths. Arrays are in order of path, and then of time."""

    count: int
    path: Integers
    time: Floats
    """In years from the start of the path."""
    amount: Floats
    worst_year: Floats
    """The most that the pool bears in any of a path's whole years, shape (count,)."""

    @cached_property
    def paid(self) -> Floats:
        """All that the pool has paid on the path so far."""
        return running_totals(self.amount, self.path)

    def worst(self, values: Floats) -> Floats:
        """The largest of `values` on each path, and at least zero. Shape (count,)."""
        result = np.zeros(self.count)
        if len(values):
            starts = self._starts
            result[self.path[starts]] = np.maximum(np.maximum.reduceat(values, starts), 0)
        return result

    @cached_property
    def _starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.path, prepend=-1))

    def needed(self, funding: FundingPath) -> Floats:
        """The least initial capital with which each path survives."""
        return self.worst(self.paid - funding.at(self.time))


def simulate(process: Process, horizon: float, count: int, rng: np.random.Generator) -> Paths:
    """Simulate `count` paths of the pool's payments, up to the horizon.

    Whole years are drawn and settled, since a shared limit depends on all of a year's claims.
    """
    years_a_path = math.ceil(horizon - 1e-9)
    losses, clock = draw_losses(process, count, years_a_path, rng)
    cover = process.portfolio.cover
    defaults = _defaults(cover, count * years_a_path, rng)
    pooled = bear(losses, cover, process.retentions, defaults).pooled

    payments = sums_by(losses.event, pooled)
    event_clock = clock[np.flatnonzero(np.diff(losses.event, prepend=-1))]
    path, time = np.divmod(event_clock, years_a_path)
    # Running totals leave dust where the unit keeps a loss whole.
    is_paid = np.abs(payments) > 1e-13 * losses.amount.sum()
    wanted = is_paid & (time < horizon)
    return Paths(
        count=count,
        path=path[wanted].astype(np.intp),
        time=time[wanted],
        amount=payments[wanted],
        worst_year=sums_by(losses.year, pooled, count * years_a_path)
        .reshape(count, -1)
        .max(axis=1),
    )


def _defaults(cover: Cover, years: int, rng: np.random.Generator) -> dict[str, Flags]:
    """The years in which each insurer fails. Adding a policy does not move those of the others."""
    seed = int(rng.integers(2**63))
    defaults = {}
    for policy in cover.policies:
        if policy.default_probability:
            own = np.random.default_rng([seed, zlib.crc32(policy.name.encode())])
            defaults[policy.name] = own.random(years) < policy.default_probability
    return defaults
