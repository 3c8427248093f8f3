"""The years in which an insurer fails to pay, chosen by systematic sampling."""

import numpy as np

from irm.base.arrays import Flags, Floats, Integers

_EXACT_STRATA = 30


def unpaid(
    *,
    owed: Floats,
    claims: Floats,
    probabilities: Floats,
    chance: float,
    offset: float,
    taken: Flags,
) -> Floats:
    """What is withheld of `owed` in each outcome. All arrays have shape (outcomes,).

    Outcomes are ranked by claims and cut into strata of about 1 / `chance`. One outcome in each
    stratum defaults: the one at the uniform `offset`. The worst strata are too skewed for that, so
    there one outcome withholds the stratum's mean. It is marked in `taken`, so that another
    insurer's defaults do not fall in the same outcomes.
    """
    worst_first = np.argsort(-claims, kind="stable")
    ends = np.round(np.arange(1, _EXACT_STRATA + 1) / chance).clip(max=len(owed)).astype(np.intp)
    *strata, rest = np.split(worst_first, ends)
    withheld = np.zeros(len(owed))
    for stratum, end in zip(strata, ends):
        stakes = owed[stratum] * probabilities[stratum]
        if not stakes.any():
            continue
        cut_short = end == len(owed)
        expected = stakes.sum() * chance if cut_short else stakes.mean()
        pick = _bearer(stratum, stakes, expected, claims[stratum], taken[stratum])
        withheld[pick] = min(expected / probabilities[pick], owed[pick])
        taken[pick] = True
    defaults_so_far = np.floor(offset + chance * np.arange(len(rest) + 1))
    defaulting = rest[np.diff(defaults_so_far) > 0]
    withheld[defaulting] = owed[defaulting]
    return withheld


def _bearer(stratum: Integers, stakes: Floats, amount: float, claims: Floats, taken: Flags) -> int:
    """The outcome with the least stake that can bear `amount`; if possible, one not yet taken."""
    too_small = stakes < min(amount, stakes.max()) * (1 - 1e-12)
    unusual = np.abs(claims - claims.mean())
    return int(stratum[np.lexsort((unusual, stakes, taken, too_small))[0]])
