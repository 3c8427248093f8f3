"""Draws of what each fitted cell might truly be."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from irm.base.arrays import Floats
from irm.cover.scope import CellKey
from irm.distributions import LossSize
from irm.fit.fitted import Fitted, FittedCell
from irm.fit.year_effects import year_effects
from irm.uncertainty.layer_draws import LayerDraws, drawn_shares
from irm.uncertainty.scores import ROWS, factors, order

_HAZARDS = np.concatenate([[0, 0.1, 0.25], np.arange(0.5, 10, 0.5), np.geomspace(10, 44, 14)])
_REACHING = np.append(np.exp(-_HAZARDS[:-1]), 0.0)
CHANCES: Floats = -np.diff(_REACHING)
"""A loss size is cut into slices with these chances, from the smallest losses up."""
_FURTHEST = 3.0
_POINTS_IN_SLICE = 6
_IN_SLICES = _HAZARDS[:-1, None] + np.outer(
    np.diff(_HAZARDS), (np.arange(_POINTS_IN_SLICE) + 0.5) / _POINTS_IN_SLICE
)


class Slices(NamedTuple):
    """A source's losses by size. Both arrays have shape (rows or 1, slices)."""

    chances: Floats
    """Of each slice, times the draw's factor on the number of such losses."""
    amounts: Floats


def slices(size: LossSize) -> Slices:
    """A size that is taken as known, cut into slices: one row, with the mean of each."""
    rarities = np.exp(-_IN_SLICES)
    means = np.average(size.isf(rarities.ravel()).reshape(rarities.shape), axis=1, weights=rarities)
    return Slices(CHANCES[None], means[None])


@dataclass(frozen=True, eq=False, kw_only=True)
class CellDraws:
    """A fitted cell in every draw."""

    fitted: FittedCell
    past_years: Floats
    """Factors on every cell's number of losses, for the luck of the years on record."""
    layers: LayerDraws | None

    def slices(self) -> Slices:
        """The cell's losses by size in every draw, before any cap."""
        fitted = self.fitted
        unit, event_type = fitted.cell.key
        size = replace(fitted.cell.size, cap=np.inf)
        amounts = slices(size).amounts[0]
        log_sizes = np.log(np.maximum(amounts, 1e-300))
        common = factors(f"peers {event_type}", fitted.common_cv_squared)
        severity = fitted.severity
        if self.layers and severity.is_layered and not self.layers.stands_alone(unit):
            counts = self.layers.on_counts(unit, log_sizes, common)
        else:
            own = factors(f"count {unit} {event_type}", fitted.frequency_cv_squared)
            counts = (own * common)[:, None]

        stretch = np.ones((ROWS, len(amounts)))
        if curve := severity.fit.uncertainty_curve:
            log_sizes = log_sizes - np.log(size.scale)
            if not severity.fit.curve:  # a family's far tail may already be as heavy as can be
                log_sizes = np.minimum(
                    log_sizes, np.log(_FURTHEST * severity.fit.sample.amounts[-1])
                )
            drawn = curve.drawn_log_factors(log_sizes)
            stretch[1:] = np.exp(drawn[order(f"shape {severity.fit.subject}")])
        is_borrowed = severity.credibility is None
        whose_level = event_type if is_borrowed else f"{unit} {event_type}"
        levels = factors(
            f"level {whose_level}", 0.0 if severity.is_layered else severity.cv_squared
        )
        excess = np.maximum(amounts * stretch - size.floor, 0) * levels[:, None]
        return Slices(CHANCES * counts * self.past_years[:, None], size.floor + excess)


Draws = Mapping[CellKey, CellDraws]


def draws_of(fitted: Fitted | None, stated: set[CellKey]) -> Draws:
    """Draw the true parameters of each fitted cell that no `stated` one replaces."""
    if fitted is None:
        return {}
    past_years = factors("years", year_effects(fitted).common / max(fitted.years_recorded, 1))
    shares_of = cache(drawn_shares)
    found = {}
    for event_type, kind in fitted.types.items():
        layers = None
        if kind.layers:
            named = zip(kind.layers.ratings, ("", event_type))
            layers = LayerDraws(kind.layers, [shares_of(*each) for each in named])
        for each in kind.cells:
            if each.cell.key not in stated:
                found[each.cell.key] = CellDraws(fitted=each, past_years=past_years, layers=layers)
    return found
