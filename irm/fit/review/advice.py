"""What a reader of the fits should be warned of."""

import math
from collections import defaultdict
from collections.abc import Iterator

from irm.base.notices import Notice
from irm.base.text import counted, listing, rounded
from irm.fit.counts import TREND_SIGNIFICANCE
from irm.fit.fitted import AgainstHistory, Fitted, FittedCell, FittedType
from irm.fit.review.unit_advice import far_from_history, own_trends
from irm.fit.sizes.sample import Sample
from irm.fit.sizes.selection import SeverityFit
from irm.model.fitting import Fit

FAR_APART = 0.25
"""An event type is far from its history if they differ by more than this share of the history."""


def fit_notices(fitted: Fitted, settings: Fit) -> list[Notice]:
    """Warnings about the fits: each severity, then each event type, then the units."""
    notices: list[Notice] = []
    for fit in fitted.severities.values():
        notices += _about_severity(fit, settings.min_losses)
    for event_type, fitted_type in fitted.types.items():
        notices += _about_frequency(event_type, fitted_type, settings)
        notices += _crowd_at_the_bottom(event_type, fitted_type.whole.sample())
    notices += _types_far_from_history(fitted)
    notices += far_from_history(fitted)
    if not settings.year_weights:
        notices += own_trends(fitted)
    notices += _cells_without_losses(fitted)
    return notices


def _about_severity(fit: SeverityFit, min_losses: int) -> Iterator[Notice]:
    amounts = fit.sample.amounts
    if fit.chosen.objections:
        yield Notice(
            code="severity_doubtful",
            text=f"The {fit.chosen.family} severity of {fit.subject} is doubtful: "
            f"{listing(fit.chosen.objections)}. See the fit diagnostics.",
            severity="alert",
            subject=fit.subject,
        )
    if len(amounts) < min_losses:
        yield Notice(
            code="severity_few_losses",
            text=f"The severity of {fit.subject} rests on "
            f"{counted(len(amounts), 'loss', 'losses')}, too few to show a tail. Consider an "
            "expert's view in [[scenarios]].",
            subject=fit.subject,
        )
    if amounts[-1] > fit.maximum:
        yield Notice(
            code="loss_above_maximum",
            text=f"{fit.subject} has had a loss above fit.maximum ({rounded(fit.maximum)}), "
            "counting any trend and development. It is capped in the bills.",
            subject=fit.subject,
            amount=float(amounts[-1] - fit.maximum),
        )


def _crowd_at_the_bottom(event_type: str, sample: Sample) -> Iterator[Notice]:
    """With no threshold stated, a tenth of the losses just above the smallest suggest one."""
    if sample.floor or len(sample) < 50:
        return
    smallest = sample.amounts[0]
    lowest_decile = sample.amounts[len(sample) // 10]
    if smallest < lowest_decile < 1.2 * smallest and sample.amounts[-1] > 10 * smallest:
        yield Notice(
            code="threshold_suspected",
            text=f"The losses of {event_type} crowd against their smallest, {smallest:,.6g}, "
            "as if smaller ones were not recorded. If so, set losses.threshold.",
            severity="alert",
            subject=event_type,
        )


def _about_frequency(event_type: str, fitted_type: FittedType, settings: Fit) -> Iterator[Notice]:
    counts = fitted_type.counts
    significant = counts.trend_chance is not None and counts.trend_chance < TREND_SIGNIFICANCE
    if counts.trend and settings.project_trend and fitted_type.cells:
        factor = fitted_type.cells[0].trend_factor
        caveat = "" if significant else " It may well be chance."
        yield Notice(
            code="frequency_trend_projected",
            text=f"The frequency of {event_type} is projected at {counts.trend:+.0%} a year, which "
            f"multiplies it by {factor:.2f}.{caveat}",
            subject=event_type,
        )
    elif counts.trend and significant:
        yield Notice(
            code="frequency_trend",
            text=f"The frequency of {event_type} shows a trend of {counts.trend:+.0%} a year per "
            "unit of exposure, which is not projected. See fit.year_weights and fit.project_trend.",
            subject=event_type,
        )
    if counts.family in ("poisson", "binomial", "fixed") and counts.overdispersion_chance < 0.01:
        yield Notice(
            code="counts_overdispersed",
            text=f"Yearly counts of {event_type} vary {counts.dispersion:.1f} times as much as a "
            f"Poisson's, which the {counts.family} frequency leaves out. Consider "
            "'negative_binomial'.",
            subject=event_type,
        )
    unrecorded = max((cell.unrecorded for cell in fitted_type.cells), default=0)
    if unrecorded:
        yield Notice(
            code="extrapolated_below_threshold",
            text=f"{event_type} is extrapolated below the threshold: up to {unrecorded:.1%} of "
            "its modelled losses are of sizes that were never recorded.",
            subject=event_type,
        )


def _types_far_from_history(fitted: Fitted) -> Iterator[Notice]:
    """Event types that share one curve are compared together, as they are rated."""
    cells: dict[str, list[FittedCell]] = defaultdict(list)
    for event_type, kind in fitted.types.items():
        for each in kind.cells:
            subject = each.severity.fit.subject if each.severity.is_layered else event_type
            cells[subject].append(each)
    for subject, own in cells.items():
        annual = AgainstHistory.of(own)
        if not annual.history or not math.isfinite(annual.modelled):
            continue
        if abs(annual.modelled / annual.history - 1) > FAR_APART:
            yield Notice(
                code="event_type_far_from_history",
                text=f"The modelled annual loss of {subject}, {rounded(annual.modelled)}, is far "
                f"from its history at today's exposure, {rounded(annual.history)}. See the fit "
                "diagnostics.",
                severity="alert",
                subject=subject,
                amount=annual.gap,
            )


def _cells_without_losses(fitted: Fitted) -> Iterator[Notice]:
    names = [
        f"{each.cell.unit} / {each.cell.event_type}"
        for each in fitted.cells
        if not each.cell.expected_loss
    ]
    if names:
        yield Notice(
            code="cells_without_losses",
            text=f"Modelled as having no losses at all: {listing(names)}. Consider credibility.",
            subject=names[0] if len(names) == 1 else "",
        )
