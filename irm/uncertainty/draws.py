"""Draws of what each fitted cell might truly be.

An array of draws has `ROWS` rows: the estimate itself, and then equally likely truths. They are an
even spread that depends on names alone, and not on the seed.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers
from irm.cover.scope import CellKey
from irm.distributions import LossSize
from irm.distributions.averaged import HAZARDS
from irm.fit.fitted import Fitted, FittedCell
from irm.fit.selection import SeverityFit
from irm.fit.swings import swings

DRAWS = 200
ROWS = 1 + DRAWS

_NODES = slice(39, None, 4)
RARITIES: Floats = np.exp(-HAZARDS[_NODES])
"""A loss size is represented by its quantiles at these."""
_UNSCALED = HAZARDS[_NODES] * RARITIES  # the trapezoid rule in the log of the hazard
CHANCES: Floats = _UNSCALED / _UNSCALED.sum()


@dataclass(frozen=True, eq=False, kw_only=True)
class CellDraws:
    fitted: FittedCell
    counts: Floats
    """Factors on the number of losses, shape (rows,)."""
    levels: Floats
    """Factors on each loss's excess over the floor, shape (rows,)."""
    shape: Floats
    """Factors on each quantile, shape (rows, `RARITIES`)."""

    def losses(self) -> tuple[Floats, Floats]:
        """The chance of each size, and its amounts before any cap, shape (rows, sizes)."""
        large = replace(self.fitted.severity.size, cap=np.inf)
        excess = np.maximum(large.isf(RARITIES) * self.shape - large.floor, 0)
        amounts = large.floor + excess * self.levels[:, None]
        share = self.fitted.small_share
        small = np.full((ROWS, 1), self.fitted.cell.size.severity.parameters.get("small_mean", 0.0))
        return np.append(CHANCES * (1 - share), share), np.hstack([amounts, small])


Doubts = Mapping[CellKey, CellDraws]


def quantiles(size: LossSize) -> tuple[Floats, Floats]:
    """As `CellDraws.losses`, for a size that is not in doubt: one row."""
    return CHANCES, size.isf(RARITIES)[None]


def doubts_of(fitted: Fitted | None, stated: set[CellKey]) -> Doubts:
    """For the fitted cells, other than those that `stated` ones replace."""
    if fitted is None:
        return {}
    past_years = _factors("years", swings(fitted).common / max(fitted.years_recorded, 1))
    shape_of = cache(_shape)
    found = {}
    for each in fitted.cells:
        unit, event_type = each.cell.key
        if each.cell.key in stated:
            continue
        own = _factors(f"count {unit} {event_type}", each.rate_doubt)
        peers = _factors(f"peers {event_type}", each.peers_doubt)
        is_borrowed = each.severity.credibility is None
        whose_level = event_type if is_borrowed else f"{unit} {event_type}"
        found[each.cell.key] = CellDraws(
            fitted=each,
            counts=own * peers * past_years,
            levels=_factors(f"level {whose_level}", each.severity.doubt),
            shape=shape_of(each.severity.fit),
        )
    return found


def _order(name: str) -> Integers:
    return np.random.default_rng(zlib.crc32(name.encode(errors="replace"))).permutation(DRAWS)


def _factors(name: str, variance: float) -> Floats:
    """Lognormal, with a mean of 1."""
    sigma = np.sqrt(np.log1p(variance))
    normals = special.ndtri((_order(name) + 0.5) / DRAWS)
    return np.append(1.0, np.exp(sigma * normals - sigma**2 / 2))


def _shape(fit: SeverityFit) -> Floats:
    plausible = fit.plausible
    if plausible is None:
        return np.ones((ROWS, len(RARITIES)))
    logs = plausible.resampled(DRAWS)[_order(f"shape {fit.subject}"), _NODES]
    estimate = plausible.middle[_NODES] if fit.averaged else logs.mean(axis=0)
    return np.exp(np.vstack([estimate, logs]) - estimate)
