"""A class plan (Mango 2.3.5): discounts and surcharges by key risk indicator.

Unstated factors come from a Poisson GLM with a log link and exposure as the offset. Where a
unit's year is several rows with different levels, its expected count is their sum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from irm.base.arrays import Floats, Integers
from irm.base.errors import InputError
from irm.base.text import label_key, listing, suggestion
from irm.intake.exposures import indicator
from irm.model.fitting import Rating
from irm.results.fits import Relativity

MOST_LEVELS = 200
_NORMAL_95 = 1.959964
_PRIOR_LOSSES = 0.5
_ENOUGH_LOSSES = 10  # with fewer, a level's factor is shrunk toward the base
_EACH_STEP = "each step"  # the one level of a numeric indicator


@dataclass(frozen=True, eq=False)
class ClassPlan:
    """The relativities of one event type's indicators. With none, every factor is 1."""

    ratings: Sequence[Rating] = ()
    relativities: tuple[Relativity, ...] = ()
    base_rate: float | None = None
    """Losses a year per unit of exposure at the base levels."""
    centres: Mapping[str, float] = field(default_factory=dict)
    """The value of each numeric indicator at which its factor is 1."""

    def factors(self, rows: pd.DataFrame, changes: Mapping[str, str] | None = None) -> Floats:
        """The relativity of each row of exposures, with indicators set to the levels `changes`."""
        product = np.ones(len(rows))
        for rating in self.ratings:
            levels = rows[indicator(rating.column)]
            if changes and rating.column in changes:
                levels = pd.Series(changes[rating.column], rows.index)
            product *= self._factors_of(rating, levels)
        return product

    def _factors_of(self, rating: Rating, levels: pd.Series) -> Floats:
        by_level = {
            each.level: each.factor for each in self.relativities if each.variable == rating.column
        }
        if rating.numeric:
            values = pd.to_numeric(levels, errors="coerce").to_numpy(dtype=float)
            if np.isnan(values).any():
                raise InputError(
                    f"the level of {rating.column!r} must be a number.", key="fit.rating"
                )
            steps = values - self.centres[rating.column]
            return np.asarray(np.exp(math.log(by_level[_EACH_STEP]) * steps))
        by_key = {label_key(level): factor for level, factor in by_level.items()}
        found = levels.map(label_key).map(by_key)
        if found.isna().any():
            level = levels[found.isna()].iloc[0]
            raise InputError.at(
                "fit.rating",
                f"{rating.column!r} has no factor for the level {level!r}. "
                + suggestion(level, list(by_level)),
            )
        return found.to_numpy(dtype=float)


class _Term(NamedTuple):
    """A column of the design matrix, shape (rows,), and the relativity that it estimates."""

    variable: str
    level: str
    values: Floats
    prior_losses: float = 0.0
    """The level is rated as if it had also had this many, at the base's rate."""


def fit_class_plan(
    ratings: Sequence[Rating], rows: pd.DataFrame, groups: Integers, shares: Floats, counts: Floats
) -> ClassPlan:
    """Estimate the relativities that `ratings` do not state.

    `counts` has the number of losses of each unit and year. For each of the `rows` of exposures,
    `groups` gives its place in `counts`, and `shares` how much of it was observed.
    """
    stated = [rating for rating in ratings if rating.factors]
    relativities = [
        Relativity(rating.column, level, factor, basis="stated")
        for rating in stated
        for level, factor in rating.factors.items()
    ]
    stated_factors = ClassPlan(stated, tuple(relativities)).factors(rows)
    offset = rows["exposure"].to_numpy() * shares * stated_factors

    terms = []
    centres = {}
    for rating in ratings:
        levels = rows[indicator(rating.column)]
        if rating.numeric:
            centres[rating.column] = float(np.average(levels, weights=offset))
            centred = levels.to_numpy(dtype=float) - centres[rating.column]
            terms.append(_Term(rating.column, _EACH_STEP, centred))
        elif not rating.factors:
            level_terms, at_base = _level_terms(rating, levels, offset, counts[groups])
            terms += level_terms
            relativities += at_base

    design = np.array([np.ones(len(rows)), *(term.values for term in terms)]).T
    priors = np.array([0.0, *(term.prior_losses for term in terms)])
    effects, errors = _poisson_regression(design, offset, groups, counts, priors)
    for term, effect, error in zip(terms, effects[1:], errors[1:]):
        low = math.exp(min(effect - _NORMAL_95 * error, 700))  # beyond 700, exp overflows
        high = math.exp(min(effect + _NORMAL_95 * error, 700))
        factor = math.exp(effect)
        basis = "few losses, so shrunk toward the base" if term.prior_losses else "estimated"
        relativities.append(Relativity(term.variable, term.level, factor, basis, (low, high)))
    order = [rating.column for rating in ratings]
    relativities.sort(key=lambda each: (order.index(each.variable), each.level))
    return ClassPlan(ratings, tuple(relativities), base_rate=math.exp(effects[0]), centres=centres)


def _level_terms(
    rating: Rating, levels: pd.Series, offset: Floats, counts: Floats
) -> tuple[list[_Term], list[Relativity]]:
    """A dummy variable for each level to estimate, and a relativity of 1 for the other levels.

    Unless stated, the base is the level with the most exposure among those with losses.
    """
    row_keys = levels.map(label_key).to_numpy()
    names = dict(zip(row_keys, levels))
    if len(names) > MOST_LEVELS:
        raise InputError.at(
            "fit.rating",
            f"{rating.column!r} has {len(names):,} levels and the limit is "
            f"{MOST_LEVELS}. Band them, or set numeric = true.",
        )
    volume = pd.Series(offset).groupby(row_keys).sum()
    losses = pd.Series(np.where(offset > 0, counts, 0.0)).groupby(row_keys).sum()
    base = label_key(rating.base) if rating.base else volume.where(losses > 0, -1).idxmax()
    if not losses.get(base):
        raise InputError.at(
            "fit.rating",
            f"the base {rating.base!r} is not a level of {rating.column!r} with "
            f"losses. Choose from {listing(names[key] for key in losses.index[losses > 0])}.",
        )
    terms = []
    at_base = []
    for key, name in sorted(names.items()):
        if key == base:
            at_base.append(Relativity(rating.column, name, 1.0, basis="base"))
        elif not volume[key]:
            basis = "no record, so rated as the base"
            at_base.append(Relativity(rating.column, name, 1.0, basis))
        else:
            is_level = (row_keys == key).astype(float)
            prior_losses = _PRIOR_LOSSES * max(1 - losses[key] / _ENOUGH_LOSSES, 0.0)
            terms.append(_Term(rating.column, name, is_level, prior_losses))
    return terms, at_base


def _poisson_regression(
    design: Floats, offset: Floats, groups: Integers, counts: Floats, priors: Floats
) -> tuple[Floats, Floats]:
    """Fisher scoring. Returns the effects, on a log scale, and their standard errors.

    `design` has shape (rows, effects), and its first column is the intercept. Each factor has a
    gamma prior with a mean of 1, worth the losses in `priors`.
    """
    # Multiplying the rows' rates by this matrix gives each group's expected count.
    exposure = scipy.sparse.csr_array(
        (offset, (groups, np.arange(len(groups)))), shape=(len(counts), len(groups))
    )
    exposed = np.flatnonzero(exposure.sum(axis=1))
    exposure = exposure[exposed]
    counts = counts[exposed]
    effects = np.zeros(design.shape[1])
    effects[0] = math.log(counts.sum() / offset.sum())
    for _ in range(200):
        rates = np.exp(design @ effects)
        means = exposure @ rates
        slopes = exposure @ (design * rates[:, None])
        information = slopes.T @ (slopes / means[:, None])
        scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
        if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < 1e-10:
            break  # the effects are collinear
        pull = priors * np.exp(np.where(priors > 0, effects, 0))
        information += np.diag(pull)
        step = np.linalg.solve(information, slopes.T @ (counts / means - 1) + priors - pull)
        move = float(np.abs(design @ step).max())
        effects += step / max(move, 1)
        if move < 1e-9:
            freedom = max(len(counts) - len(effects), 1)
            dispersion = max(float(((counts - means) ** 2 / means).sum()) / freedom, 1.0)
            return effects, np.sqrt(dispersion * np.diag(np.linalg.inv(information)))
    raise InputError.at(
        "fit.rating",
        "the history cannot tell these indicators' effects apart. Remove one, merge "
        "levels, or state their factors.",
    )
