"""How much whole years rise and fall, beyond what the cells' own counts allow for.

An effect is the variance of a factor on a year's losses. It is measured on capped losses, so a year
of dearer losses counts, and one accident does not.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.arrays import Floats
from irm.fit.credibility import plausible_variance
from irm.fit.fitted import Fitted, FittedType

_USUAL_YEAR_VARIANCE = 0.2**2
_CAP = 0.99


@dataclass(frozen=True, kw_only=True)
class YearEffects:
    """The variances of factors on a whole year's losses."""

    common: float
    """Of all units together."""
    own: float
    """Of each unit, apart from that."""


def year_effects(fitted: Fitted) -> YearEffects:
    """Estimate how much years vary, for the group and for each unit, beyond chance."""
    if not fitted.types:
        return YearEffects(common=0.0, own=0.0)
    by_unit = pd.concat(map(_capped_totals, fitted.types.values())).groupby(level=0).sum()
    observed, expected, noise = (by_unit[name].to_numpy() for name in ("seen", "mean", "noise"))
    in_all = [each.sum(axis=0, keepdims=True) for each in (observed, expected, noise)]
    common = _year_variance(*in_all)
    if len(by_unit) < 2:
        return YearEffects(common=common, own=0.0)
    years = np.divide(in_all[0], in_all[1], out=np.ones_like(in_all[0]), where=in_all[1] > 0)
    return YearEffects(common=common, own=_year_variance(observed, expected * years, noise * years))


def _capped_totals(kind: FittedType) -> pd.DataFrame:
    """By unit and year: the total seen, its fitted mean, and its variance from chance."""
    experience = kind.experience
    capped = np.minimum(experience.amount, np.quantile(experience.amount, _CAP))
    mean = kind.expected * np.average(capped, weights=experience.counted)
    noise = kind.expected * np.average(capped**2, weights=experience.counted)
    if kind.counts.family == "negative_binomial":
        noise += mean**2 / kind.counts.size
    tables = {"seen": experience.by_unit_year(capped), "mean": mean, "noise": noise}
    return pd.concat({k: pd.DataFrame(x, experience.units) for k, x in tables.items()}, axis=1)


def _year_variance(observed: Floats, expected: Floats, noise: Floats) -> float:
    """From the years' ratios about each row's own average. Arrays have shape (rows, years)."""
    exposed = expected > 0
    usable = (exposed.sum(axis=1) > 1) & observed.any(axis=1)
    if not usable.any():
        return _USUAL_YEAR_VARIANCE
    averages = observed[usable].sum(axis=1) / expected[usable].sum(axis=1)
    row = np.nonzero(exposed[usable])[0]
    cells = exposed & usable[:, None]
    ratios = observed[cells] / expected[cells] / averages[row]
    sampling = noise[cells] / expected[cells] ** 2
    years = np.bincount(row)[row]
    weights = (sampling + _USUAL_YEAR_VARIANCE) ** -2
    squares = (ratios - 1) ** 2 * years / (years - 1)
    return plausible_variance(
        estimate=float(np.average(squares - sampling, weights=weights)),
        noise=float(np.average(sampling, weights=weights)),
        freedom=float((weights * (years - 1) / years).sum() / weights.max()),
        usual=_USUAL_YEAR_VARIANCE,
    )
