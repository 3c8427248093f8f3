"""Curves as severities, with the evidence that reports give for every fit."""

import math
from collections.abc import Mapping

import numpy as np

from irm.base.arrays import Floats
from irm.base.text import counted, listing, rounded
from irm.distributions.tabulated import Tabulated
from irm.fit.layers.curve import SizeCurve
from irm.fit.layers.rating import RatedType
from irm.fit.sizes.likelihood import Estimate
from irm.fit.sizes.sample import Sample, SeenLosses
from irm.fit.sizes.selection import SeverityFit, judge
from irm.model.fitting import Fit, FitChoices

WHOLE_REGISTER = "all event types"
_QUANTILES = {"median": 0.5, "one_in_100": 0.01, "one_in_10000": 1e-4}


def table(curve: SizeCurve, counts: Floats, floor: float, small: Floats | None = None) -> Tabulated:
    """The severity with `counts` in the curve's bins, of which `small` are a unit's own."""
    found = Tabulated.of(curve.grid.lower_ends, counts, floor)
    weights = curve.tail.family_weights
    summary = {
        "weight_lognormal": weights["lognormal"],
        "weight_weibull": weights["weibull"],
        "weight_burr": weights["generalised Pareto"] + weights["Pareto"],
    }
    summary |= zip(_QUANTILES, found.isf(np.array(list(_QUANTILES.values()))).tolist())
    if small is not None and small.any():
        summary |= {
            "small_share": float(small.sum() / counts.sum()),
            "small_mean": float(np.average(curve.grid.middles, weights=small)),
            "small_below": curve.small_below,
        }
    return found.model_copy(update={"summary": tuple(summary.items())})


def fits_of_types(
    types: Mapping[str, RatedType], settings: Fit, external: Mapping[str, SeenLosses]
) -> dict[str, SeverityFit]:
    """Each event type's severity over all its units. Pooled types have one between them."""
    pooled = [name for name, each in types.items() if each.losses.curve.is_pooled]
    groups = {name: [name] for name in types if len(pooled) < 2 or name not in pooled}
    if len(pooled) > 1:
        subject = WHOLE_REGISTER if len(pooled) == len(types) else f"{listing(pooled, 4)} together"
        groups[subject] = pooled
    fits: dict[str, SeverityFit] = {}
    for subject, names in groups.items():
        kinds = [types[name] for name in names]
        fit = _fit(
            subject,
            Sample.joined([each.losses.record.experience.sample() for each in kinds]),
            settings.choices_for(subject if subject in types else ""),
            kinds[0].losses.curve.main,
            np.sum([each.in_all for each in kinds], axis=0),
            remarks=_remarks(external.get(subject), settings.parameter_risk),
        )
        fits |= dict.fromkeys(names, fit)
    return fits


def fit_alone(
    subject: str, sample: Sample, choices: FitChoices, external: SeenLosses | None, predictive: bool
) -> SeverityFit:
    """The severity of one cell, from its own losses."""
    curve = SizeCurve.alone(sample, choices.tail_prior, external=external, predictive=predictive)
    counts = curve.with_small_losses() * curve.grid.above(np.array(sample.floor))
    return _fit(subject, sample, choices, curve, counts, remarks=_remarks(external, predictive))


def about_external(losses: int) -> str:
    """A sentence to follow a fit's reason."""
    return f" {counted(losses, 'loss is', 'losses are')} external, and count in the tail alone."


def _remarks(external: SeenLosses | None, predictive: bool) -> str:
    remarks = about_external(len(external.amounts)) if external else ""
    if predictive:
        remarks += " It is priced with the heavier tail that its uncertainty implies."
    return remarks


def _fit(
    subject: str,
    sample: Sample,
    choices: FitChoices,
    curve: SizeCurve,
    counts: Floats,
    *,
    remarks: str,
) -> SeverityFit:
    severity = table(curve, counts, sample.floor)
    found = Estimate(severity, sample.log_likelihood(severity), free_parameters=3)
    tail = curve.tail
    start = math.exp(np.average(tail.starts, weights=tail.weights))
    weights = [f"{name} {weight:.0%}" for name, weight in tail.family_weights.items()]
    reason = f"average of fitted tails, by how well each explains the losses: {listing(weights)}."
    if start > sample.amounts[0]:
        reason = f"The record itself up to about {rounded(start, 2)}. Above that, the {reason}"
    else:
        reason = f"The {reason}"
    return SeverityFit(
        subject=subject,
        sample=sample,
        candidates=(judge(found, sample, math.inf, extrapolates=True),),
        reason=reason + remarks,
        choices=choices,
        curve=curve,
    )
