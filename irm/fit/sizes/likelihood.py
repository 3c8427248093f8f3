"""Maximum likelihood for one severity family."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import ValidationError

from irm.base.arrays import Floats
from irm.distributions import Parametric, Severity
from irm.distributions.coordinates import LossSummary
from irm.distributions.severity import Start
from irm.fit.sizes.newton import Box, Minimum, minimise
from irm.fit.sizes.sample import Sample

AT_LIMIT = (
    "The losses draw it toward a limit of the family, where the likelihood has no peak, so the fit "
    "is held just short of that limit. Its parameters mean little one by one, and have no standard "
    "errors there."
)
_PULL = 1e-7
"""The curvature of a slight pull toward the origin of the coordinates. It picks one point on a
ridge that is level to the last digit, and moves a clear peak by about a part in a million."""
_MOST_MOVED_BY_PULL = 0.01
_CURVATURE_OF_A_SPIKE = 1e6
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
    """Empty at a limit."""
    at_limit: bool = False
    """Whether the likelihood has no peak, but rises or stays level toward a limit of the family."""
    balanced: bool = False
    """Whether the tail was made to have the observed mean."""


def maximise(kind: type[Parametric], sample: Sample, near: Severity | None = None) -> Estimate:
    """Search from each of the family's starts, or from `near` alone, and keep the best."""
    pinned = kind.pinned(sample.amounts, sample.floor)
    starts = kind.starts(sample.amounts)
    names = list(starts[0])
    # A threshold fixes the pinned parameters. Without one, they too come from the losses.
    needed = len(names) if sample.floor else len(names) + len(pinned)
    if len(np.unique(sample.amounts[~sample.censored])) < needed:
        raise FitFailed(f"it needs at least {len(names) + len(pinned)} different amounts")
    losses = LossSummary.of(sample.amounts, sample.floor)
    bounds = Box(*np.array(kind.bounds(losses)).T)
    floor = np.array([sample.floor])

    def parameters(point: Floats) -> Start:
        return kind.parameters_at(point.tolist(), losses)

    def cost(point: Floats) -> float:
        """Minus the log-likelihood a loss, with the pull."""
        try:
            trial = kind.trial(parameters(point) | pinned)
            value = -sample.log_likelihood(trial, rough=True) / len(sample)
            sound = not sample.floor or trial.log_sf(floor)[0] > _LEAST_LOG_SURVIVAL
        except (ValueError, OverflowError, ZeroDivisionError):
            return math.inf
        if not (math.isfinite(value) and sound):
            return math.inf
        return value + _PULL * float(point @ point) / 2

    if near is not None:
        starts = [{name: getattr(near, name) for name in names}]
    with np.errstate(all="ignore"):
        points = [np.array(kind.trial(start | pinned).coordinates(losses)) for start in starts]
        ends = [minimise(cost, each, bounds) for each in points]
        best = min(ends, key=lambda each: each.cost)
        if _climbs_a_spike(best):
            raise FitFailed("it shrinks to a spike on losses that are equal")
        if math.isinf(best.cost):
            raise FitFailed("no parameters give every loss a positive likelihood")
        try:
            severity = kind.model_validate(parameters(best.point) | pinned)
        except ValidationError:
            raise FitFailed("its parameters lie beyond the range that the family allows") from None
        errors = {}
        if (information := _information_at_peak(best, bounds)) is not None:
            errors = _standard_errors(parameters, best.point, len(sample) * information)
        free_parameters = len(names)
        if "minimum" in pinned and not sample.floor:
            free_parameters += 1
        return Estimate(
            severity,
            sample.log_likelihood(severity),
            free_parameters=free_parameters,
            standard_errors=errors,
            at_limit=information is None,
        )


def _climbs_a_spike(found: Minimum) -> bool:
    """Whether the search was still going up a very narrow ridge, so that its end is arbitrary."""
    if found.settled or found.hessian is None:
        return False
    return bool(np.abs(found.hessian).max() > _CURVATURE_OF_A_SPIKE)


def _information_at_peak(found: Minimum, bounds: Box) -> Floats | None:
    """The observed information a loss. None if a bound or the pull is what holds the point."""
    if found.hessian is None or bounds.touched_by(found.point).any():
        return None
    information = found.hessian - _PULL * np.eye(len(found.point))
    if np.linalg.eigvalsh(information)[0] < _PULL:
        return None
    moved_by_pull = np.linalg.solve(information, _PULL * found.point)
    return information if np.abs(moved_by_pull).max() < _MOST_MOVED_BY_PULL else None


def _standard_errors(
    parameters: Callable[[Floats], Start], point: Floats, information: Floats
) -> dict[str, float]:
    """Of the parameters, by the delta method from the information about the coordinates."""
    covariance = np.linalg.inv(information)
    step = 1e-6
    sides = [
        (parameters(point + each), parameters(point - each)) for each in step * np.eye(len(point))
    ]
    errors = {}
    for name in parameters(point):
        slope = np.array([up[name] - down[name] for up, down in sides]) / (2 * step)
        steepest = float(np.abs(slope).max())  # a scale on a ridge may be too large to square
        errors[name] = steepest * math.sqrt((slope / steepest) @ covariance @ (slope / steepest))
    return errors
