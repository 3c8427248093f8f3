"""What a reader of the fits should be warned of."""

import math
from collections import defaultdict

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import Alert
from irm.base.text import counted, listing, rounded
from irm.fit.cells import Fitted, FittedType
from irm.fit.counts import TREND_SIGNIFICANCE
from irm.model.fitting import Fit

FAR_APART = 0.25


def fit_warnings(fitted: Fitted, keys: Fit) -> list[str]:
    found: list[str] = []
    for fit in fitted.severities.values():
        if fit.chosen.objections:
            found.append(
                Alert(
                    f"The {fit.chosen.family} severity of {fit.subject} is doubtful: "
                    f"{listing(fit.chosen.objections)}. See the fit diagnostics."
                )
            )
        if len(fit.sample) < keys.min_losses:
            found.append(
                f"The severity of {fit.subject} rests on "
                f"{counted(len(fit.sample), 'loss', 'losses')}, "
                "too few to show a tail. Consider an expert's view in [[scenarios]]."
            )
        amounts = fit.sample.amounts
        crowded = len(amounts) >= 50 and amounts[0] < amounts[len(amounts) // 10] < 1.2 * amounts[0]
        if crowded and not fit.sample.floor and amounts[-1] > 10 * amounts[0]:
            found.append(
                Alert(
                    f"The losses of {fit.subject} crowd against their smallest, "
                    f"{amounts[0]:,.6g}, as "
                    "if smaller ones were not recorded. If so, set losses.threshold."
                )
            )
        if amounts[-1] > fit.maximum:
            found.append(
                f"{fit.subject} has had a loss above fit.maximum ({rounded(fit.maximum)})."
            )
    for name, kind in fitted.types.items():
        found += _type_warnings(name, kind)
    found += _units_far_apart(fitted)
    if none := [
        f"{c.cell.unit} / {c.cell.event_type}" for c in fitted.cells if not c.cell.expected_loss
    ]:
        found.append(f"Modelled as having no losses at all: {listing(none)}. Consider credibility.")
    return found


def _units_far_apart(fitted: Fitted) -> list[str]:
    """Of units that matter, those rated at under half or over twice their own record."""
    units: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
    for each in (each for each in fitted.cells if each.historical_loss is not None):
        units[each.cell.unit] += (each.cell.expected_loss, each.historical_loss or 0.0)
    material = 0.02 * sum(history for _, history in units.values())
    apart = [
        f"{unit} ({rounded(pair[0])} against {rounded(pair[1])})"
        for unit, pair in sorted(units.items(), key=lambda item: -np.ptp(item[1]))
        if len(units) > 1 and pair.max() > 2 * pair.min() and np.ptp(pair) > material
    ]
    text = f"Expected loss is far from the unit's own record for {listing(apart, 5)}."
    return [f"{text} Rare large losses are spread over all units."] * bool(apart)


def _type_warnings(name: str, kind: FittedType) -> list[str]:
    found, counts = [], kind.counts
    if (
        counts.trend
        and counts.trend_chance is not None
        and counts.trend_chance < TREND_SIGNIFICANCE
    ):
        found.append(
            f"The frequency of {name} shows a trend of {counts.trend:+.0%} a year per unit of "
            "exposure, which is not projected. Narrow losses.years if the early ones mislead."
        )
    if counts.family in ("poisson", "binomial", "fixed") and counts.overdispersion_chance < 0.01:
        found.append(
            f"Yearly counts of {name} vary {counts.dispersion:.1f} times as much as a Poisson's, "
            f"which the {counts.family} frequency leaves out. Consider 'negative_binomial'."
        )
    if unrecorded := max((cell.unrecorded for cell in kind.cells), default=0):
        found.append(
            f"{name} is extrapolated below the threshold: up to {unrecorded:.1%} of its modelled "
            "losses are of sizes that were never recorded."
        )
    known = [cell for cell in kind.cells if cell.historical_loss is not None]
    modelled = sum(cell.cell.expected_loss for cell in known)
    history = sum(cell.historical_loss or 0 for cell in known)
    if history and math.isfinite(modelled) and abs(modelled / history - 1) > FAR_APART:
        found.append(
            Alert(
                f"The modelled annual loss of {name}, {rounded(modelled)}, "
                "is far from its history at "
                f"today's exposure, {rounded(history)}. See the fit diagnostics."
            )
        )
    return found
