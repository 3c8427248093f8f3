"""Draws of what each fitted cell might truly be.

An array of draws has `ROWS` rows: the estimate itself, and then equally likely truths. They are an
even spread that depends on names alone, and not on the seed.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from irm.base.arrays import Floats, Integers, interpolated, ratio
from irm.cover.scope import CellKey
from irm.distributions import LossSize
from irm.fit.fitted import Fitted, FittedCell
from irm.fit.layers.rating import RatedType
from irm.fit.layers.shares import Rating
from irm.fit.layers.tail import DRAWS
from irm.fit.swings import swings

ROWS = 1 + DRAWS

_HAZARDS = np.concatenate([[0, 0.1, 0.25], np.arange(0.5, 10, 0.5), np.geomspace(10, 44, 14)])
_REACHING = np.append(np.exp(-_HAZARDS[:-1]), 0.0)
CHANCES: Floats = -np.diff(_REACHING)
"""A loss size is cut into slices with these chances, from the smallest losses up."""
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
    """For a size that is not in doubt: one row, with the mean of each slice."""
    rarities = np.exp(-_IN_SLICES)
    means = np.average(size.isf(rarities.ravel()).reshape(rarities.shape), axis=1, weights=rarities)
    return Slices(CHANCES[None], means[None])


@dataclass(frozen=True, eq=False)
class LayerDraws:
    """Factors on the numbers of one layered event type's losses, by unit and size."""

    rated: RatedType
    shares: list[Floats]
    """For each of its ratings, the logs of the factors; shape (rating's units, rows, layers)."""

    @cached_property
    def _group(self) -> Floats:
        """On the group's count in each layer, as far as that is the record's and not a tail's."""
        layers = self.rated.ratings[-1].losses
        counts = layers.by_layer(layers.curve)
        on_record = layers.by_layer(layers.curve * self.rated.losses.curve.weight_on_record)
        variances = ratio(on_record, counts) * (1 / (counts + 1) - 1 / (counts.sum() + 1))
        name = self.rated.losses.record.experience.event_type
        return np.array([_factors(f"layer {k} {name}", each) for k, each in enumerate(variances)]).T

    def factors(self, unit: str, log_sizes: Floats, common: Floats) -> Floats:
        """Shape (rows, sizes). `common` are those on all the shared losses, shape (rows,)."""
        losses = self.rated.losses
        experience = losses.record.experience
        centres = losses.record.grid.centres
        logs = np.zeros((ROWS, len(log_sizes)))
        for rating, drawn in zip(self.rated.ratings, self.shares):
            places = np.interp(log_sizes, centres, rating.losses.places)
            logs += interpolated(drawn[rating.losses.units.get_loc(unit)], places)
        shared = np.exp(logs) * interpolated(self._group, places) * common[:, None]

        place = experience.units.get_loc(unit)
        small = self.rated.small[place]
        is_small = np.interp(log_sizes, centres, ratio(small, small + self.rated.shared[place]))
        on_record = float((small * losses.exposed[place]).sum())
        own = _factors(f"small {unit} {experience.event_type}", 1 / (on_record + 1))
        return np.asarray(is_small * own[:, None] + (1 - is_small) * shared)


@dataclass(frozen=True, eq=False, kw_only=True)
class CellDraws:
    """A fitted cell in every draw."""

    fitted: FittedCell
    past_years: Floats
    """Factors on every cell's number of losses, for the luck of the years on record."""
    layers: LayerDraws | None

    def slices(self) -> Slices:
        """Its losses before any cap."""
        fitted = self.fitted
        unit, event_type = fitted.cell.key
        size = replace(fitted.cell.size, cap=np.inf)
        amounts = slices(size).amounts[0]
        log_sizes = np.log(np.maximum(amounts, 1e-300))
        common = _factors(f"peers {event_type}", fitted.common_cv_squared)
        severity = fitted.severity
        if self.layers and severity.is_layered:
            counts = self.layers.factors(unit, log_sizes, common)
        else:
            own = _factors(f"count {unit} {event_type}", fitted.frequency_cv_squared)
            counts = (own * common)[:, None]

        stretch = np.ones((ROWS, len(amounts)))
        if curve := severity.fit.plausible:
            drawn = curve.drawn_log_factors(log_sizes - np.log(size.scale))
            stretch[1:] = np.exp(drawn[_order(f"shape {severity.fit.subject}")])
        is_borrowed = severity.credibility is None
        whose_level = event_type if is_borrowed else f"{unit} {event_type}"
        levels = _factors(f"level {whose_level}", severity.cv_squared)
        excess = np.maximum(amounts * stretch - size.floor, 0) * levels[:, None]
        return Slices(CHANCES * counts * self.past_years[:, None], size.floor + excess)


Draws = Mapping[CellKey, CellDraws]


def draws_of(fitted: Fitted | None, stated: set[CellKey]) -> Draws:
    """For the fitted cells, other than those that `stated` ones replace."""
    if fitted is None:
        return {}
    past_years = _factors("years", swings(fitted).common / max(fitted.years_recorded, 1))
    shares_of = cache(_drawn_shares)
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


def _drawn_shares(rating: Rating, name: str) -> Floats:
    """Logs of factors on the units' shares of each layer, which still add up to the whole."""
    losses = rating.losses
    covariance = rating.relativities.covariance
    layers = covariance.shape[-1]
    root = np.linalg.cholesky(covariance + 1e-12 * np.eye(layers))
    scores = np.tile(_SCORES, (layers, 1))
    normals = np.array(
        [_generator(f"{unit} {name}").permuted(scores, axis=1) for unit in losses.units]
    )
    logs = np.einsum("ukl,uld->udk", root, normals) - np.einsum("ull->ul", covariance)[:, None] / 2
    shares = losses.by_layer(losses.expected) * np.exp(rating.relativities.rated) + 1e-100
    in_all = np.einsum("ul,udl->dl", shares / shares.sum(axis=0), np.exp(logs))
    return np.pad(logs - np.log(in_all), ((0, 0), (1, 0), (0, 0)))


_SCORES = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)


def _generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode(errors="replace")))


def _order(name: str) -> Integers:
    return _generator(name).permutation(DRAWS)


def _factors(name: str, variance: float) -> Floats:
    """Lognormal, with a mean of 1; shape (rows,)."""
    if not variance:
        return np.ones(ROWS)
    sigma = np.sqrt(np.log1p(variance))
    return np.append(1.0, np.exp(sigma * _SCORES[_order(name)] - sigma**2 / 2))
