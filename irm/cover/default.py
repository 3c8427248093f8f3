"""The years in which an insurer fails to pay, with none of the luck of a draw."""

import numpy as np

from irm.base.arrays import Flags, Floats

_EXACT_RUNS = 30


def unpaid(
    owed: Floats, claims: Floats, probabilities: Floats, chance: float, offset: float, taken: Flags
) -> Floats:
    """What is withheld of `owed` in each outcome. All arrays have shape (outcomes,).

    Outcomes are ranked by claims and cut into runs of about 1 / `chance`, and one in each run
    fails: the one at the uniform `offset`. In the worst runs, which are skewed, it is instead the
    one that can just bear the run's mean. Those are marked in `taken`, so that another insurer's
    failures do not fall in the same outcomes.
    """
    order, withheld = np.argsort(-claims, kind="stable"), np.zeros(len(owed))
    ends = np.round(np.arange(1, _EXACT_RUNS + 1) / chance).clip(max=len(owed)).astype(np.intp)
    *runs, rest = np.split(order, ends)
    for number, run in enumerate(runs):
        stakes = owed[run] * probabilities[run]
        if stakes.any():
            mean = stakes.sum() * chance if ends[number] == len(owed) else stakes.mean()
            unusual = np.abs(claims[run] - claims[run].mean())
            short = stakes < min(mean, stakes.max()) * (1 - 1e-12)
            pick = run[np.lexsort((unusual, stakes, taken[run], short))[0]]
            withheld[pick], taken[pick] = min(mean / probabilities[pick], owed[pick]), True
    failing = rest[np.diff(np.floor(offset + chance * np.arange(len(rest) + 1))) > 0]
    withheld[failing] = owed[failing]
    return withheld
