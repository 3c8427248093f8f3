"""A class plan (Mango 2.3.5): discounts and surcharges by key risk indicator.

Unstated factors come from a Poisson GLM with a log link and exposure as the offset. Where a
unit's year is several rows with different levels, its expected count is their sum.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy

from irm.base.arrays import Floats, Integers
from irm.base.errors import InputError
from irm.base.text import label_key, listing, suggestion
from irm.intake.history import indicator
from irm.model.fitting import Rating

MOST_LEVELS = 200
_NORMAL_95 = 1.959964


@dataclass(frozen=True)
class Relativity:
    variable: str
    level: str
    factor: float
    basis: str
    """'stated', 'base', 'estimated', or why it could not be estimated."""
    interval: tuple[float, float] | None = None
    """95%, widened for overdispersion."""


@dataclass(frozen=True, eq=False)
class ClassPlan:
    ratings: Sequence[Rating] = ()
    relativities: tuple[Relativity, ...] = ()
    base_rate: float | None = None
    """Losses a year per unit of exposure at the base levels."""
    centres: Mapping[str, float] = field(default_factory=dict)
    """The value of each numeric indicator at which its factor is 1."""

    def factors(self, rows: pd.DataFrame, changes: Mapping[str, str] | None = None) -> Floats:
        """Each row's relativity, with some indicators set to another level if asked."""
        product = np.ones(len(rows))
        for rating in self.ratings:
            own = {r.level: r.factor for r in self.relativities if r.variable == rating.column}
            levels = rows[indicator(rating.column)]
            if changes and rating.column in changes:
                levels = pd.Series(changes[rating.column], rows.index)
            if rating.numeric:
                steps = pd.to_numeric(levels, errors="coerce").to_numpy(dtype=float)
                if np.isnan(steps).any():
                    raise InputError(f"the level of {rating.column!r} must be a number.")
                product *= np.exp(
                    math.log(own["each step"]) * (steps - self.centres[rating.column])
                )
                continue
            by_key = {label_key(level): factor for level, factor in own.items()}
            found = levels.map(label_key).map(by_key)
            if found.isna().any():
                level = levels[found.isna()].iloc[0]
                raise InputError(
                    f"fit.rating: {rating.column!r} has no factor for the level {level!r}. "
                    + suggestion(level, list(own))
                )
            product *= found.to_numpy(dtype=float)
        return product


def fit_class_plan(
    ratings: Sequence[Rating], rows: pd.DataFrame, groups: Integers, shares: Floats, counts: Floats
) -> ClassPlan:
    """`groups` gives each row's place in `counts`, and `shares` how much of it was observed."""
    stated = [r for r in ratings if r.factors]
    found = [
        Relativity(r.column, level, f, "stated") for r in stated for level, f in r.factors.items()
    ]
    offset = rows["exposure"].to_numpy() * shares * ClassPlan(stated, tuple(found)).factors(rows)
    columns, terms, centres = [np.ones(len(rows))], [], {}
    for rating in (r for r in ratings if not r.factors):
        levels = rows[indicator(rating.column)]
        if rating.numeric:
            centre = centres[rating.column] = float(np.average(levels, weights=offset))
            columns.append(levels.to_numpy(dtype=float) - centre)
            terms.append((rating.column, "each step"))
            continue
        keys = levels.map(label_key).to_numpy()
        names, volume = dict(zip(keys, levels)), pd.Series(offset).groupby(keys).sum()
        losses = pd.Series(counts[groups] * (offset > 0)).groupby(keys).sum()
        if len(names) > MOST_LEVELS:
            raise InputError(
                f"fit.rating: {rating.column!r} has {len(names):,} levels and the limit is "
                f"{MOST_LEVELS}. Band them, or set numeric = true."
            )
        base = label_key(rating.base) if rating.base else volume.where(losses > 0, -1).idxmax()
        if not losses.get(base):
            raise InputError(
                f"fit.rating: the base {rating.base!r} is not a level of {rating.column!r} with "
                f"losses. Choose from {listing(names[k] for k in losses.index[losses > 0])}."
            )
        for key in sorted(names):
            if key == base or not losses[key]:
                basis = "base" if key == base else "no losses, so rated as the base"
                found.append(Relativity(rating.column, names[key], 1.0, basis))
            else:
                columns.append((keys == key).astype(float))
                terms.append((rating.column, names[key]))
    effects, errors = _poisson_regression(np.array(columns).T, offset, groups, counts)
    for (variable, level), effect, error in zip(terms, effects[1:], errors[1:]):
        low, high = (math.exp(min(effect + s * _NORMAL_95 * error, 700)) for s in (-1, 1))
        found.append(Relativity(variable, level, math.exp(effect), "estimated", (low, high)))
    order = [rating.column for rating in ratings]
    found.sort(key=lambda each: (order.index(each.variable), each.level))
    return ClassPlan(ratings, tuple(found), math.exp(effects[0]), centres)


def _poisson_regression(
    design: Floats, offset: Floats, groups: Integers, counts: Floats
) -> tuple[Floats, Floats]:
    """Fisher scoring. Returns the effects and their standard errors."""
    add = scipy.sparse.csr_array(
        (offset, (groups, np.arange(len(groups)))), (len(counts), len(groups))
    )
    live = np.flatnonzero(add.sum(axis=1))
    add, counts, effects = add[live], counts[live], np.zeros(design.shape[1])
    effects[0] = math.log(counts.sum() / offset.sum())
    for _ in range(200):
        rates = np.exp(design @ effects)
        means, slopes = add @ rates, add @ (design * rates[:, None])
        information = slopes.T @ (slopes / means[:, None])
        scale = np.sqrt(np.maximum(np.diag(information), 1e-300))
        if np.linalg.eigvalsh(information / np.outer(scale, scale))[0] < 1e-10:
            break
        step = np.linalg.solve(information, slopes.T @ (counts / means - 1))
        move = float(np.abs(design @ step).max())
        effects += step / max(move, 1)
        if move < 1e-9:
            freedom = max(len(counts) - len(effects), 1)
            dispersion = max(float(((counts - means) ** 2 / means).sum()) / freedom, 1.0)
            return effects, np.sqrt(dispersion * np.diag(np.linalg.inv(information)))
    raise InputError(
        "fit.rating: the history cannot tell these indicators' effects apart. Remove one, merge "
        "levels, or state their factors."
    )
