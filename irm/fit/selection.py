"""Choosing a severity family without an expert."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from irm.base.errors import InputError
from irm.base.text import listing
from irm.distributions import LossSize, Spliced
from irm.fit.evidence import Evidence, assess
from irm.fit.families import balanced, estimate
from irm.fit.likelihood import Estimate, FitFailed
from irm.fit.sample import Sample
from irm.model.fitting import FitChoices

# The fewest losses at which each family is tried.
CANDIDATES = {
    "lognormal": 2,
    "exponential": 1,
    "gamma": 10,
    "weibull": 10,
    "pareto": 20,
    "lomax": 20,
    "loglogistic": 20,
    "burr": 100,
    "spliced": 250,
    "gb2": 1000,
}
TAIL_CHANCE = 0.01
MEAN_ERRORS = 2.0
WILD_MARGIN = 2.0
"""In BIC: the least that counts as evidence, asked of a family with infinite variance."""
MOST_EXTRAPOLATED = {True: 0.4, False: 0.2}
"""Of the mean, by whether the variance is finite. Without one, the mean hangs on the tail index."""
FEW_EXTRAPOLATED = 0.6
"""With fewer than ten losses, much of any true mean lies beyond the largest."""


@dataclass(frozen=True, eq=False)
class Candidate:
    estimate: Estimate
    evidence: Evidence
    bic: float | None
    objections: tuple[str, ...]
    wild: bool
    """Whether its variance is infinite."""

    @property
    def family(self) -> str:
        return self.estimate.severity.family + ", balanced" * self.estimate.balanced


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """The chosen candidate first, then the rest by BIC."""

    subject: str
    sample: Sample
    candidates: tuple[Candidate, ...]
    reason: str
    maximum: float

    @property
    def chosen(self) -> Candidate:
        return self.candidates[0]

    @property
    def size(self) -> LossSize:
        return LossSize(self.chosen.estimate.severity, self.sample.floor, cap=self.maximum)


def fit_severity(
    subject: str, sample: Sample, choices: FitChoices, like: SeverityFit | None = None
) -> SeverityFit:
    """Fit the stated family beside its rivals, or choose one. With `like`, keep its choice."""
    maximum, wanted = choices.maximum or math.inf, choices.severity
    if like:
        with suppress(FitFailed):
            found = _refit(like.chosen.estimate, sample)
            if math.isfinite(maximum) or found.severity.tail_index > 1:
                return replace(
                    like, sample=sample, candidates=(replace(like.chosen, estimate=found),)
                )
    reason = f"The model asks for {wanted}."
    families = [family for family, fewest in CANDIDATES.items() if len(sample) >= fewest]
    if wanted == "auto" and len(sample) > 2 and not np.ptp(sample.amounts):
        wanted, reason, families = "constant", "All the losses are equal.", []
    # A maximum must only lower the losses, and not let a heavier family win the choice.
    candidates, judged_to = [], math.inf if wanted == "auto" else maximum
    for family in dict.fromkeys(families + [wanted] * (wanted != "auto")):
        try:
            candidates.append(
                _judge(estimate(family, sample, choices.tail_threshold), sample, judged_to)
            )
        except FitFailed as failure:
            if family == wanted:
                raise InputError(
                    f"fit.severity: {family!r} cannot be fitted to the {len(sample):,} losses of "
                    f"{subject}: {failure}. Choose another family, or 'auto'."
                ) from None
    if wanted == "auto" and all(candidate.objections for candidate in candidates):
        with suppress(FitFailed):
            candidates.append(_judge(balanced(sample, choices.tail_threshold), sample, judged_to))
    candidates.sort(key=lambda candidate: math.inf if candidate.bic is None else candidate.bic)
    if wanted == "auto":
        best, reason = _choose(subject, candidates)
    else:
        best = next(candidate for candidate in candidates if candidate.family == wanted)
    ranked = (best, *(candidate for candidate in candidates if candidate is not best))
    return SeverityFit(subject, sample, ranked, reason, maximum)


def _refit(earlier: Estimate, sample: Sample) -> Estimate:
    """The same family for similar losses. A tail whose mean would be infinite is balanced."""
    near = earlier.severity
    if not earlier.balanced:
        found = estimate(near.family, sample, near=near)
        if found.severity.tail_index > 1 or near.tail_index <= 1:
            return found
    return balanced(sample, near.tail.threshold if isinstance(near, Spliced) else None)


def _judge(found: Estimate, sample: Sample, maximum: float) -> Candidate:
    size = LossSize(found.severity, sample.floor, cap=maximum)
    evidence, objections = assess(size, sample), []
    allowed = MOST_EXTRAPOLATED[size.tail_index > 2] if len(sample) >= 10 else FEW_EXTRAPOLATED
    if math.isinf(evidence.mean):
        objections.append("its mean is infinite")
    elif evidence.extrapolated > allowed and not found.balanced:
        objections.append(
            f"{evidence.extrapolated:.0%} of its mean lies beyond the largest loss seen"
        )
    gap = evidence.limited_mean - evidence.observed_mean
    if abs(gap) > MEAN_ERRORS * evidence.mean_error + 0.02 * evidence.observed_mean:
        side = "above" if gap > 0 else "below"
        objections.append(
            f"within the losses seen, its mean is {abs(gap) / evidence.observed_mean:.0%} "
            f"{side} the observed"
        )
    if evidence.tail_chance < TAIL_CHANCE and not size.discrete:
        objections.append("the largest losses do not fit its tail")
    likelihood = found.log_likelihood
    bic = (
        None
        if likelihood is None
        else found.free_parameters * math.log(len(sample)) - 2 * likelihood
    )
    return Candidate(found, evidence, bic, tuple(objections), size.tail_index <= 2)


def _choose(subject: str, ranked: list[Candidate]) -> tuple[Candidate, str]:
    finite = [candidate for candidate in ranked if math.isfinite(candidate.evidence.mean)]
    if not finite:
        raise InputError(
            f"fit.severity: no family with a finite mean fits the losses of {subject}. Name "
            "one and set fit.maximum, or state the distribution in [[cells]]."
        )
    if sound := [candidate for candidate in finite if not candidate.objections]:
        best = min(sound, key=lambda each: (each.bic or 0) + WILD_MARGIN * each.wild)
        reason = (
            f"{best.family} has the best BIC of the families whose mean and tail agree "
            "with the losses."
        )
    else:
        best = min(finite, key=_distance)
        reason = (
            f"No family passes every test; {best.family} is nearest to the observed mean and tail."
        )
    if best.estimate.balanced:
        reason = (
            "No family fitted freely agrees with both the mean and the largest losses, so the tail "
            "is the likeliest generalised Pareto that has the observed mean."
        )
    close = ("too little better to justify an infinite variance",)
    passed_over = [
        f"{c.family} ({(c.objections or close)[0]})" for c in ranked[: ranked.index(best)]
    ]
    if passed_over:
        reason += f" Passed over despite a better BIC: {listing(passed_over, 4)}."
    return best, reason


def _distance(candidate: Candidate) -> float:
    """How far the mean is out, on a log scale. A tail that does not fit counts as a factor of 2."""
    evidence = candidate.evidence
    misfit = math.log(2) * (evidence.tail_chance < TAIL_CHANCE)
    return abs(math.log(evidence.mean / evidence.observed_mean)) + misfit
