"""Choosing a severity family without an expert."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.base.errors import InputError
from irm.base.text import listing
from irm.distributions import LossSize, Spliced
from irm.fit.layers.curve import SizeCurve
from irm.fit.sizes.evidence import Evidence, assess
from irm.fit.sizes.families import balanced, estimate
from irm.fit.sizes.likelihood import AT_LIMIT, Estimate, FitFailed
from irm.fit.sizes.sample import Sample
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
INFINITE_VARIANCE_MARGIN = 2.0
"""In BIC: the least that counts as evidence, asked of a family with infinite variance."""
MOST_EXTRAPOLATED = 0.4
"""The share of the mean that may lie beyond the largest loss."""
MOST_EXTRAPOLATED_WITH_INFINITE_VARIANCE = 0.2
"""Such a mean hangs on the tail index."""
MOST_EXTRAPOLATED_WITH_FEW_LOSSES = 0.6
"""With fewer than ten losses, much of any true mean lies beyond the largest."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedFamily:
    """A fitted family, and the case for and against it."""

    estimate: Estimate
    evidence: Evidence
    bic: float | None
    """The Bayesian information criterion, of which less is better; None with no likelihood."""
    objections: tuple[str, ...]
    infinite_variance: bool

    @property
    def family(self) -> str:
        """The family's name in reports."""
        name = self.estimate.severity.family
        return f"{name}, balanced" if self.estimate.balanced else name


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """The families fitted to one subject's losses: the chosen first, then the rest by BIC."""

    subject: str
    sample: Sample
    candidates: tuple[FittedFamily, ...]
    reason: str
    choices: FitChoices
    curve: SizeCurve | None = None
    """What it was made from, if it is layered."""
    usual_loss: float = 1.0
    """What a unit's level of 1 stood for when this was fitted."""

    @property
    def maximum(self) -> float:
        """The most that one loss can cost; infinite if the model states none."""
        return self.choices.maximum or math.inf

    @cached_property
    def uncertainty_curve(self) -> SizeCurve | None:
        """A curve whose drawn tails say what else the severity might be. None if it is discrete."""
        if self.curve or self.size.discrete:
            return self.curve
        return SizeCurve.alone(self.sample, self.choices.tail_prior)

    @property
    def chosen(self) -> FittedFamily:
        """The family that is priced."""
        return self.candidates[0]

    @property
    def size(self) -> LossSize:
        """The chosen severity above the lowest threshold, capped at the maximum."""
        return LossSize(self.chosen.estimate.severity, self.sample.floor, cap=self.maximum)


def fit_severity(
    subject: str,
    sample: Sample,
    choices: FitChoices,
    like: SeverityFit | None = None,
) -> SeverityFit:
    """Fit the stated family beside its rivals, or choose one. With `like`, keep its choice."""
    maximum = choices.maximum or math.inf
    is_constant = len(sample) > 2 and not np.ptp(sample.amounts)
    if like and not like.curve:
        with suppress(FitFailed):
            found = _refit(like.chosen.estimate, sample)
            if math.isfinite(maximum) or found.severity.tail_index > 1:
                chosen = replace(like.chosen, estimate=found)
                return replace(like, sample=sample, candidates=(chosen,))

    wanted = "auto" if choices.severity == "average" else choices.severity
    reason = f"The model asks for {wanted}."
    families = [family for family, fewest in CANDIDATES.items() if len(sample) >= fewest]
    if wanted == "auto" and is_constant:
        wanted = "constant"
        reason = "All the losses are equal."
        families = []
    if wanted != "auto" and wanted not in families:
        families.append(wanted)
    candidates = _candidates(subject, sample, choices, families, wanted)
    if wanted == "auto":
        best, reason = _choose(subject, candidates)
    else:
        best = next(candidate for candidate in candidates if candidate.family == wanted)
    if best.estimate.at_limit:
        reason += f" {AT_LIMIT}"
    ranked = (best, *(candidate for candidate in candidates if candidate is not best))
    return SeverityFit(
        subject=subject, sample=sample, candidates=ranked, reason=reason, choices=choices
    )


def _candidates(
    subject: str, sample: Sample, choices: FitChoices, families: list[str], wanted: str
) -> list[FittedFamily]:
    """Those of `families` that can be fitted, by BIC. The one `wanted` must be among them."""
    # A maximum must only lower the losses, and not let a heavier family win the choice.
    maximum = choices.maximum if choices.maximum and wanted != "auto" else math.inf
    candidates = []
    for family in families:
        try:
            found = estimate(family, sample, choices.tail_threshold)
            candidates.append(judge(found, sample, maximum))
        except FitFailed as failure:
            if family == wanted:
                raise InputError.at(
                    (),
                    f"{family!r} cannot be fitted to the {len(sample):,} losses of "
                    f"{subject}: {failure}. Choose another family, or 'auto'.",
                    place="fit.severity",
                ) from None
    if wanted == "auto" and all(candidate.objections for candidate in candidates):
        with suppress(FitFailed):
            candidates.append(judge(balanced(sample, choices.tail_threshold), sample, maximum))
    return sorted(candidates, key=lambda each: math.inf if each.bic is None else each.bic)


def _refit(earlier: Estimate, sample: Sample) -> Estimate:
    """The same family for similar losses. A tail whose mean would be infinite is balanced."""
    near = earlier.severity
    if not earlier.balanced:
        found = estimate(near.family, sample, near=near)
        if found.severity.tail_index > 1 or near.tail_index <= 1:
            return found
    return balanced(sample, near.tail.threshold if isinstance(near, Spliced) else None)


def judge(
    found: Estimate, sample: Sample, maximum: float, *, extrapolates: bool = False
) -> FittedFamily:
    """The case for and against a fit. One that `extrapolates` is meant to go beyond the losses."""
    size = LossSize(found.severity, sample.floor, cap=maximum)
    evidence = assess(size, sample)
    infinite_variance = size.tail_index <= 2
    if len(sample) < 10:
        most_extrapolated = MOST_EXTRAPOLATED_WITH_FEW_LOSSES
    elif infinite_variance:
        most_extrapolated = MOST_EXTRAPOLATED_WITH_INFINITE_VARIANCE
    else:
        most_extrapolated = MOST_EXTRAPOLATED

    objections = []
    if math.isinf(evidence.mean):
        objections.append("its mean is infinite")
    elif evidence.extrapolated > most_extrapolated and not (found.balanced or extrapolates):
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
    # The test of the tail takes no two losses to be equal, and the record answers for its own.
    is_record = extrapolates and len(sample) > 1 and sample.amounts[-2] > 0.9 * sample.amounts[-1]
    if evidence.tail_chance < TAIL_CHANCE and not (size.discrete or is_record):
        objections.append("the largest losses do not fit its tail")

    bic = None
    if found.log_likelihood is not None:
        bic = found.free_parameters * math.log(len(sample)) - 2 * found.log_likelihood
    return FittedFamily(
        estimate=found,
        evidence=evidence,
        bic=bic,
        objections=tuple(objections),
        infinite_variance=infinite_variance,
    )


def _choose(subject: str, ranked: list[FittedFamily]) -> tuple[FittedFamily, str]:
    """The best of candidates in order of BIC, and the reason in sentences."""
    finite = [candidate for candidate in ranked if math.isfinite(candidate.evidence.mean)]
    if not finite:
        raise InputError.at(
            (),
            f"no family with a finite mean fits the losses of {subject}. Name "
            "one and set fit.maximum, or state the distribution in [[cells]].",
            place="fit.severity",
        )
    sound = [candidate for candidate in finite if not candidate.objections]
    if sound:
        best = min(sound, key=_penalised_bic)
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
    passed_over = []
    for rival in ranked[: ranked.index(best)]:
        why = "too little better to justify an infinite variance"
        if rival.objections:
            why = rival.objections[0]
        passed_over.append(f"{rival.family} ({why})")
    if passed_over:
        reason += f" Passed over despite a better BIC: {listing(passed_over, 4)}."
    return best, reason


def _penalised_bic(candidate: FittedFamily) -> float:
    bic = candidate.bic or 0
    return bic + INFINITE_VARIANCE_MARGIN if candidate.infinite_variance else bic


def _distance(candidate: FittedFamily) -> float:
    """How far the mean is out, on a log scale. A tail that does not fit counts as a factor of 2."""
    evidence = candidate.evidence
    misfit = math.log(2) if evidence.tail_chance < TAIL_CHANCE else 0.0
    return abs(math.log(evidence.mean / evidence.observed_mean)) + misfit
