"""Fit a named family, including those that are not a plain maximum-likelihood search."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from irm.distributions import (
    SEVERITIES,
    Constant,
    Empirical,
    GeneralisedPareto,
    Lognormal,
    LossSize,
    Parametric,
    Severity,
    Spliced,
)
from irm.fit.sizes import evidence
from irm.fit.sizes.likelihood import Estimate, FitFailed, maximise
from irm.fit.sizes.sample import Sample

FEWEST_IN_TAIL = 25
_TAIL_SHARES = (0.2, 0.15, 0.1, 0.075, 0.05, 0.025, 0.01)


def estimate(
    family: str, sample: Sample, tail_threshold: float | None = None, near: Severity | None = None
) -> Estimate:
    """Fit the named family. `near` is an earlier fit of the same family to similar losses.

    `tail_threshold` is where a spliced family's tail begins; by default it is chosen from the
    losses.
    """
    kind = SEVERITIES[family]
    if kind is Constant:
        constant = Constant(value=float(max(sample.amounts.mean(), sample.amounts[0])))
        return Estimate(constant, log_likelihood=None, free_parameters=1)
    if kind is Empirical:
        return _empirical(sample)
    if kind is Spliced:
        if isinstance(near, Spliced):
            tail_threshold = near.tail.threshold
        return _spliced(sample, tail_threshold or _tail_threshold(sample))
    assert issubclass(kind, Parametric)
    return maximise(kind, sample, near)


def balanced(sample: Sample, tail_threshold: float | None = None) -> Estimate:
    """The likeliest generalised Pareto tail among those with the observed mean.

    Near a tail index of 1 the free estimate of the mean is wild or infinite, though the fit within
    the data hardly changes. Given enough losses the tail is spliced onto a lognormal body.
    """
    if sample.censored.any():
        raise FitFailed("censored losses have no observed mean")
    if tail_threshold is None and len(sample) * _TAIL_SHARES[0] < FEWEST_IN_TAIL:
        return _balanced_tail(sample)
    return _spliced(sample, tail_threshold or _tail_threshold(sample), _balanced_tail)


def _balanced_tail(sample: Sample) -> Estimate:
    # The mean excess over t is (beta + xi (t - threshold)) / (1 - xi), which gives beta from xi.
    excess = float((sample.amounts - sample.thresholds).mean())
    offset = float(sample.thresholds.mean()) - sample.floor
    if excess <= 0:
        raise FitFailed("no loss exceeds its threshold")

    def tail(xi: float) -> GeneralisedPareto:
        return GeneralisedPareto(
            xi=xi, beta=excess - xi * (excess + offset), threshold=sample.floor
        )

    xi = scipy.optimize.minimize_scalar(
        lambda guess: -sample.log_likelihood(tail(float(guess)), rough=True),
        bounds=(0, 0.99 * excess / (excess + offset)),
        method="bounded",
    ).x
    severity = tail(float(xi))
    return Estimate(severity, sample.log_likelihood(severity), free_parameters=2, balanced=True)


def _free_tail(sample: Sample) -> Estimate:
    return maximise(GeneralisedPareto, sample)


def _empirical(sample: Sample) -> Estimate:
    weights: tuple[float, ...] = ()
    if sample.censored.any() or np.ptp(sample.thresholds):
        survival = sample.survival()
        survival[-1] = 0  # what lies beyond a censored largest loss can only be put on it
        weights = tuple((-np.diff(survival, prepend=1.0)).tolist())
    empirical = Empirical(values=tuple(sample.amounts.tolist()), weights=weights)
    return Estimate(empirical, log_likelihood=None, free_parameters=0)


def _tail_threshold(sample: Sample) -> float:
    """The lowest of several percentiles above which a generalised Pareto is not rejected."""
    tried = []
    for share in _TAIL_SHARES:
        if share * len(sample) < FEWEST_IN_TAIL:
            continue
        threshold = float(np.quantile(sample.amounts, 1 - share, method="lower"))
        tail = sample.above(threshold)
        if len(tail) < FEWEST_IN_TAIL:
            continue
        fitted = _free_tail(tail).severity
        misfit = evidence.assess(LossSize(fitted, threshold), tail).anderson_darling
        if fitted.tail_index > 1 and misfit < 1.0:  # about its 5% point with fitted parameters
            return threshold
        tried.append((fitted.tail_index <= 1, misfit, threshold))
    if not tried:
        raise FitFailed(
            f"choosing where its tail begins takes {math.ceil(FEWEST_IN_TAIL / _TAIL_SHARES[0])} "
            "varied losses; set fit.tail_threshold"
        )
    _, _, threshold = min(tried)  # a finite mean first, and then the best fit
    return threshold


def _spliced(
    sample: Sample, threshold: float, fit_tail: Callable[[Sample], Estimate] = _free_tail
) -> Estimate:
    """A lognormal body, fitted with larger losses censored at the join, and a tail above it."""
    beyond = sample.amounts > threshold
    if beyond.sum() < 3 or (~beyond).sum() < 3:
        raise FitFailed(f"it needs at least 3 losses on each side of {threshold:,.6g}")
    tail = fit_tail(sample.above(threshold))
    could_be_in_body = sample.thresholds < threshold
    body_sample = Sample.of(
        amounts=np.minimum(sample.amounts, threshold)[could_be_in_body],
        thresholds=sample.thresholds[could_be_in_body],
        censored=(beyond | sample.censored)[could_be_in_body],
    )
    body = maximise(Lognormal, body_sample)
    share = float(sample.survival()[np.count_nonzero(~beyond) - 1])
    if not 0 < share < 1:
        raise FitFailed("the recording thresholds leave no losses that span its join")
    severity = Spliced.model_validate(
        {
            "body": body.severity,
            "tail": tail.severity,
            "tail_probability": share,
            "minimum": sample.floor,
        }
    )
    errors = {f"body_{name}": error for name, error in body.standard_errors.items()}
    errors |= {
        **tail.standard_errors,
        "tail_probability": math.sqrt(share * (1 - share) / len(sample)),
    }
    return Estimate(
        severity,
        sample.log_likelihood(severity),
        free_parameters=6,
        standard_errors=errors,
        at_limit=body.at_limit or tail.at_limit,
        balanced=tail.balanced,
    )
