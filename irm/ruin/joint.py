"""Joint survival of the pool and an excess-of-loss insurer (section 4 of the ruin paper)."""

import math
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, running_totals
from irm.base.errors import InputError
from irm.model.ruin import ExcessOfLoss
from irm.ruin.funding import Funding
from irm.ruin.paths import Paths
from irm.ruin.recursion import Bounded
from irm.ruin.solvers import Sampled, survives


@dataclass(frozen=True)
class Split:
    """The least capital in all with which both survive as often as asked: the paper's Problem 1."""

    level: float
    pool_capital: float
    insurer_capital: float
    pool_rate: float
    insurer_rate: float


@dataclass(frozen=True, eq=False)
class Joint:
    pool: Bounded
    insurer: Bounded
    both: Bounded
    table: dict[tuple[float, float], float]
    """Joint survival by (deductible, limit), with the funding as stated."""
    splits: tuple[Split, ...]
    """With the funding rates as stated, and then with the best split of the same total."""


def joint_survival(solver: Sampled, funding: Funding, capital: float, keys: ExcessOfLoss) -> Joint:
    horizon = funding.horizon

    def needed(deductible: float, limit: float, moved: float = 0.0) -> Floats:
        """Capital needed by pool and insurer, shape (2, paths), with `moved` of the pool's
        income going to the insurer instead (or, if negative, of the insurer's to the pool)."""

        def both(paths: Paths) -> Floats:
            ceded = running_totals(np.clip(paths.amount - deductible, 0, limit), paths.path)
            own, theirs = funding.at(paths.time), keys.funding_rate * paths.time
            shift = moved * (own if moved > 0 else theirs)
            return np.array(
                [paths.worst(paths.paid - ceded - own + shift), paths.worst(ceded - theirs - shift)]
            ).T

        return solver.each(both).T

    def alive(pair: Floats) -> tuple[np.ndarray, np.ndarray]:
        return survives(pair[0], capital), survives(pair[1], keys.initial_capital)

    stated = needed(keys.deductible, keys.limit)
    pool, insurer = alive(stated)
    table = {
        (deductible, limit): float(np.logical_and(*alive(needed(deductible, limit))).mean())
        for deductible in keys.deductibles or sorted({keys.deductible * k for k in (0.5, 1, 2)})
        for limit in keys.limits or sorted({keys.limit * k for k in (0.5, 1, 2)})
    }
    splits = []
    if level := keys.joint_survival:
        if (1 - level) * solver.count < 10:
            raise InputError(
                f"ruin.excess_of_loss.joint_survival: {solver.count:,} paths cannot show a chance "
                f"of {level:.4%}. Lower it, or raise ruin.paths."
            )
        for moved in (0.0, -0.75, -0.5, -0.25, 0.1, 0.25, 0.5):
            pair = needed(keys.deductible, keys.limit, moved) if moved else stated
            rate = funding.total / horizon
            shift = moved * (rate if moved > 0 else keys.funding_rate)
            splits.append(
                Split(level, *_cheapest(pair, level), rate - shift, keys.funding_rate + shift)
            )
        best = min(splits, key=lambda split: split.pool_capital + split.insurer_capital)
        splits = list(dict.fromkeys([splits[0], best]))
    share = solver.share
    return Joint(share(pool), share(insurer), share(pool & insurer), table, tuple(splits))


def _cheapest(needed: Floats, level: float) -> tuple[float, float]:
    """Let the insurer fail on its k worst paths and the pool on its worst of the rest; vary k."""
    allowed = math.floor((1 - level) * needed.shape[1] + 1e-9)
    order = np.argsort(-needed[1])
    pool, insurer = needed[0][order], needed[1][order]
    options = [
        (float(np.partition(pool[k:], -(allowed - k + 1))[-(allowed - k + 1)]), float(insurer[k]))
        for k in np.unique(np.linspace(0, allowed, 41).astype(int))
    ]
    return min(options, key=sum)
