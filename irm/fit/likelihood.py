"""Maximum likelihood for one severity family."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy
from pydantic import ValidationError

from irm.base.arrays import Floats
from irm.distributions import Parametric, Severity
from irm.distributions.severity import Start
from irm.fit.sample import Sample

_FAILED = 1e30
_LEAST_LOG_SURVIVAL = -200.0  # at a threshold; beyond it, quantiles above the threshold underflow


class FitFailed(Exception):
    """A family cannot be fitted to these losses; the message says why."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted severity. A constant or an empirical one has no likelihood."""

    severity: Severity
    log_likelihood: float | None
    free_parameters: int
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    """Empty where the likelihood is flat in some direction."""
    balanced: bool = False
    """Whether the tail was made to have the observed mean."""


def maximise(kind: type[Parametric], sample: Sample, near: Severity | None = None) -> Estimate:
    """Search from each of the family's starts, or from `near` alone, and keep the best.

    Parameters that must be positive are searched on a log scale.
    """
    pinned = kind.pinned(sample.amounts, sample.floor)
    starts = kind.starts(sample.amounts)
    names = list(starts[0])
    # A threshold fixes the pinned parameters. Without one, they too come from the losses.
    needed = len(names) if sample.floor else len(names) + len(pinned)
    if len(np.unique(sample.amounts[~sample.censored])) < needed:
        raise FitFailed(f"it needs at least {len(names) + len(pinned)} different amounts")
    logged = np.array([name not in kind.signed for name in names])
    floor = np.array([sample.floor])

    def point_of(start: Start) -> Floats:
        values = [start[name] for name in names]
        return np.where(logged, np.log(np.abs(values)), values)

    def parameters(point: Floats) -> Start:
        values = np.where(logged, np.exp(np.clip(point, -600, 600)), point)
        return dict(zip(names, values.tolist())) | pinned

    def cost(point: Floats) -> float:
        try:
            trial = kind.trial(parameters(point))
            value = -sample.log_likelihood(trial, rough=True) / len(sample)
            sound = not sample.floor or trial.log_sf(floor)[0] > _LEAST_LOG_SURVIVAL
        except (ValueError, OverflowError, ZeroDivisionError):
            return _FAILED
        return value if math.isfinite(value) and sound else _FAILED

    if near is not None:
        starts = [{name: getattr(near, name) for name in names}]
    with np.errstate(all="ignore"):
        point, covariance = _search(cost, [point_of(start) for start in starts], len(sample))
        if cost(point) == _FAILED:
            raise FitFailed("no parameters give every loss a positive likelihood")
        try:
            severity = kind.model_validate(parameters(point))
        except ValidationError:
            raise FitFailed("its parameters run off to a limit of the family") from None
        errors = {}
        if covariance is not None:
            spread = np.sqrt(np.diag(covariance)) * np.where(logged, np.exp(point), 1)
            errors = dict(zip(names, spread.tolist()))
        free_parameters = len(names)
        if "minimum" in pinned and not sample.floor:
            free_parameters += 1
        return Estimate(
            severity,
            sample.log_likelihood(severity),
            free_parameters=free_parameters,
            standard_errors=errors,
        )


def _search(
    cost: Callable[[Floats], float], starts: list[Floats], sample_size: int
) -> tuple[Floats, Floats | None]:
    """The point of least `cost`, which is minus the log-likelihood a loss, and its covariance.

    A quasi-Newton search can stall on the long ridges that truncation makes, so a result that is
    not clearly a peak is followed up by Nelder-Mead.
    """
    options: Any = {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 150}
    results = [
        scipy.optimize.minimize(cost, start, method="L-BFGS-B", options=options) for start in starts
    ]
    point: Floats = min(results, key=lambda result: result.fun).x
    covariance, shortfall = _curvature(cost, point, sample_size)
    if shortfall > 1e-4:
        point = _simplex(cost, point, sample_size)
        covariance, _ = _curvature(cost, point, sample_size)
    return point, covariance


def _simplex(cost: Callable[[Floats], float], point: Floats, sample_size: int) -> Floats:
    simplex = np.vstack([point, point + 0.2 * np.eye(len(point))])
    options: Any = {
        "initial_simplex": simplex,
        "fatol": 1e-5 / sample_size,
        "xatol": 1e3,
        "maxfev": 150 * len(point),
    }
    return np.asarray(scipy.optimize.minimize(cost, point, method="Nelder-Mead", options=options).x)


def _curvature(
    cost: Callable[[Floats], float], point: Floats, sample_size: int
) -> tuple[Floats | None, float]:
    """The inverse of the observed information, and the log-likelihood that a Newton step adds."""
    steps = 1e-3 * np.eye(len(point))
    middle = cost(point)
    up = np.array([cost(point + step) for step in steps])
    down = np.array([cost(point - step) for step in steps])
    hessian = np.diag(up + down - 2 * middle)
    for i, j in zip(*np.triu_indices(len(point), 1)):
        both = cost(point + steps[i] + steps[j]) + cost(point - steps[i] - steps[j]) - 2 * middle
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    hessian *= sample_size / 1e-6
    if np.abs(hessian).max() > 1e25 or np.linalg.eigvalsh(hessian)[0] < 1e-3:
        return None, math.inf
    covariance = np.linalg.inv(hessian)
    slope = (up - down) * sample_size / 2e-3
    return covariance, float(slope @ covariance @ slope) / 2
