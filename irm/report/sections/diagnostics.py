"""The evidence: warnings, checks of the simulation, and how well each fit matches its losses."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from irm.analysis import Analysis
from irm.base.errors import Alert
from irm.fit.cells import Fitted
from irm.fit.curves import Curves, curves
from irm.fit.selection import SeverityFit
from irm.report.document import (
    Axis,
    Block,
    Bullets,
    Column,
    Plot,
    Row,
    Section,
    Series,
    Table,
    Text,
)
from irm.report.figures import FACTOR, GROWTH, PERCENT, RATIO
from irm.report.sections.common import ratio
from irm.report.sections.data import rows_concerned
from irm.report.sections.fits import parameters

_MOST_PLOTTED, _MOST_LISTED = 12, 20_000


def _warnings(found: list[str]) -> Bullets:
    ordered = sorted(found, key=lambda text: not isinstance(text, Alert))
    return Bullets(
        "Warnings", [Text(t, "alert" if isinstance(t, Alert) else "plain") for t in ordered]
    )


def notes(warnings: list[str]) -> Section:
    return Section("Notes", _warnings(warnings))


def diagnostics(run: Analysis) -> Section:
    fitted = _fits(run.fitted) if run.fitted else ()
    rows = rows_concerned(run.inputs.account, _MOST_LISTED) if run.inputs.account else None
    return Section("Diagnostics", _warnings(run.warnings), *_checks(run), *fitted, rows)


def _checks(run: Analysis) -> Iterator[Block]:
    checks = run.breakdown.checks
    if not checks:
        return
    counts = Counter(check.status for check in checks)
    yield Text(
        f"The simulation was checked against exact means and FFT quantiles: {counts['passed']:,} "
        f"passed, {counts['failed']:,} failed and {counts['not checked']:,} could not be checked.",
        "alert" if counts["failed"] else "plain",
    )
    checks = tuple(sorted(checks, key=lambda check: check.status != "failed"))
    gaps = (ratio((c.simulated or 0) - (c.exact or 0), c.exact) for c in checks)
    columns = (
        Column("Subject", (check.subject for check in checks)),
        Column("Figure", (check.figure for check in checks)),
        Column("Simulated", (check.simulated for check in checks)),
        Column("Exact", (check.exact for check in checks)),
        Column("Gap", gaps, GROWTH),
        Column("Result", (": ".join(filter(None, (c.status, c.note))) for c in checks)),
    )
    yield Table("Checks against theory", columns, "Before insurance.", sheet="Checks")


def _fits(fitted: Fitted) -> Iterator[Block | Row]:
    counts = [kind.counts for kind in fitted.types.values()]
    yield Table(
        "Yearly counts",
        (
            Column("Event type", fitted.types),
            Column("Family", (each.family.replace("_", " ") for each in counts)),
            Column("Variance over mean", (each.dispersion for each in counts), RATIO),
            Column("p-value of that", (each.overdispersion_chance for each in counts), FACTOR),
            Column("Trend a year", (each.trend for each in counts), GROWTH),
            Column("p-value of the trend", (each.trend_chance for each in counts), FACTOR),
        ),
    )
    ranked = sorted(fitted.severities.values(), key=lambda fit: -fit.sample.amounts.sum())
    for number, fit in enumerate(ranked):
        yield _candidates(fit)
        if number < _MOST_PLOTTED and len(np.unique(fit.sample.amounts)) > 2:
            yield Row(*_plots(fit.subject, curves(fit.size, fit.sample)))


def _candidates(fit: SeverityFit) -> Table:
    found, chosen = fit.candidates, fit.chosen.estimate
    columns = (
        Column("Family", (each.family for each in found)),
        Column("Log-likelihood", (each.estimate.log_likelihood for each in found), RATIO),
        Column("BIC", (each.bic for each in found), RATIO),
        Column("KS", (each.evidence.kolmogorov_smirnov for each in found), FACTOR),
        Column("AD", (each.evidence.anderson_darling for each in found), RATIO),
        Column(
            "Mean over observed",
            (ratio(e.evidence.mean, e.evidence.observed_mean) for e in found),
            PERCENT,
        ),
        Column(
            "Verdict",
            ("; ".join(["chosen"] * (e is fit.chosen) + list(e.objections)) for e in found),
        ),
    )
    values = parameters(chosen.severity.parameters, chosen.standard_errors)
    note = f"{fit.reason} Parameters: {values or 'none'}. KS and AD allow for the threshold."
    return Table(f"Severity of {fit.subject} ({len(fit.sample):,} losses)", columns, note)


def _plots(subject: str, found: Curves) -> Iterator[Plot]:
    def pair(observed: np.ndarray, fitted: np.ndarray) -> tuple[Series, Series]:
        amounts = found.amounts[: len(observed)].tolist()
        return Series("Observed", amounts, observed.tolist(), "points"), Series(
            "Fitted", amounts, fitted.tolist()
        )

    loss, ends = Axis("Loss", log=True), found.amounts[[0, -1]].tolist()
    quantiles = Series("Losses", found.quantiles.tolist(), found.amounts.tolist(), "points")
    yield Plot(
        f"QQ: {subject}",
        Axis("Fitted loss", log=True),
        Axis("Observed loss", log=True),
        (quantiles, Series("Perfect fit", ends, ends, "guide")),
    )
    chance = Axis("Chance of a larger loss", log=True, style="percent")
    yield Plot(f"Survival: {subject}", loss, chance, pair(found.survival, found.fitted_survival))
    if len(found.excess):
        excess = Axis("Mean excess", log=True)
        note = "Both count no loss as larger than the largest seen."
        yield Plot(
            f"Mean excess: {subject}", loss, excess, pair(found.excess, found.fitted_excess), note
        )
