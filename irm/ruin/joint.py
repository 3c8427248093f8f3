"""Joint survival of the pool and an excess-of-loss insurer (section 4 of the ruin paper)."""

import math

import numpy as np

from irm.base.arrays import Flags, Floats, running_totals
from irm.base.errors import InputError
from irm.model.ruin import ExcessOfLoss
from irm.results.ruin import CapitalSplit, Joint
from irm.ruin.funding import FundingPath
from irm.ruin.paths import Paths
from irm.ruin.solvers import Sampled, survives


def joint_survival(
    solver: Sampled, funding: FundingPath, capital: float, settings: ExcessOfLoss
) -> Joint:
    """The chances that the pool, its insurer and both survive. `capital` is the pool's."""

    def survivors(needed: Floats) -> tuple[Flags, Flags]:
        return survives(needed[0], capital), survives(needed[1], settings.initial_capital)

    stated = _needed(solver, funding, settings)
    pool, insurer = survivors(stated)
    table = {}
    for deductible in settings.deductibles or _around(settings.deductible):
        for limit in settings.limits or _around(settings.limit):
            layer = settings.model_copy(update={"deductible": deductible, "limit": limit})
            both = np.logical_and(*survivors(_needed(solver, funding, layer)))
            table[deductible, limit] = solver.share(both).value
    return Joint(
        pool=solver.share(pool),
        insurer=solver.share(insurer),
        both=solver.share(pool & insurer),
        by_layer=[(*layer, chance) for layer, chance in table.items()],
        splits=_splits(solver, funding, settings, stated),
    )


def _around(amount: float) -> list[float]:
    return sorted({amount * factor for factor in (0.5, 1, 2)})


def _needed(
    solver: Sampled, funding: FundingPath, layer: ExcessOfLoss, moved: float = 0.0
) -> Floats:
    """The capital that the pool and the insurer need on each path, shape (2, paths).

    The share `moved` of the pool's income goes to the insurer; if negative, of the insurer's to
    the pool.
    """

    def of_block(paths: Paths) -> Floats:
        claims = np.clip(paths.amount - layer.deductible, 0, layer.limit)
        ceded = running_totals(claims, paths.path)
        pool_income = funding.at(paths.time)
        insurer_income = layer.funding_rate * paths.time
        shift = moved * (pool_income if moved > 0 else insurer_income)
        pool = paths.worst(paths.paid - ceded - pool_income + shift)
        insurer = paths.worst(ceded - insurer_income - shift)
        return np.array([pool, insurer]).T

    return solver.each(of_block).T


def _splits(
    solver: Sampled, funding: FundingPath, settings: ExcessOfLoss, stated: Floats
) -> list[CapitalSplit]:
    """The stated split of income, and the best if it differs. `stated` is from `_needed`."""
    level = settings.joint_survival
    if not level:
        return []
    if (1 - level) * solver.count < 10:
        raise InputError.at(
            "ruin.excess_of_loss.joint_survival",
            f"{solver.count:,} paths cannot show a chance "
            f"of {level:.4%}. Lower it, or raise ruin.paths.",
        )
    pool_rate = funding.total / funding.horizon
    splits = []
    for moved in (0.0, -0.75, -0.5, -0.25, 0.1, 0.25, 0.5):
        needed = _needed(solver, funding, settings, moved) if moved else stated
        pool_capital, insurer_capital = _cheapest(needed, level)
        shift = moved * (pool_rate if moved > 0 else settings.funding_rate)
        splits.append(
            CapitalSplit(
                level=level,
                pool_capital=pool_capital,
                insurer_capital=insurer_capital,
                pool_rate=pool_rate - shift,
                insurer_rate=settings.funding_rate + shift,
            )
        )
    best = min(splits, key=lambda split: split.pool_capital + split.insurer_capital)
    return list(dict.fromkeys([splits[0], best]))


def _cheapest(needed: Floats, level: float) -> tuple[float, float]:
    """Let the insurer fail on its k worst paths and the pool on its worst of the rest; vary k."""
    allowed = math.floor((1 - level) * needed.shape[1] + 1e-9)
    order = np.argsort(-needed[1])
    pool = needed[0][order]
    insurer = needed[1][order]
    options = []
    for insurer_failures in np.unique(np.linspace(0, allowed, 41).astype(int)):
        pool_failures = allowed - insurer_failures
        worst_survived = -(pool_failures + 1)
        pool_capital = np.partition(pool[insurer_failures:], worst_survived)[worst_survived]
        options.append((float(pool_capital), float(insurer[insurer_failures])))
    return min(options, key=sum)
