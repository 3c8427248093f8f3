"""What the history leaves in doubt, and what is charged for that."""

from collections.abc import Mapping

from irm.analysis import Analysis
from irm.base.arrays import Floats
from irm.results.risk import BestEstimateResult, IntervalsResult, UnitEstimate
from irm.results.studies import BILLED
from irm.uncertainty.intervals import MEAN


def intervals(ends: Mapping[str, Floats], *place: int) -> IntervalsResult:
    """The 90% intervals of the group's figures or, given its `place`, of one unit's.

    `ends` has each figure's low and high ends, of shape (2,) or (2, units).
    """

    def pair(name: str) -> tuple[float, float]:
        return float(ends[name][0, *place]), float(ends[name][1, *place])

    return IntervalsResult(
        mean=pair(MEAN),
        standalone_premium=pair("standalone"),
        xray_charge=pair("xray"),
        capital_charge=pair("capital"),
        billed_charge=pair(BILLED),
    )


def best_estimate(run: Analysis) -> BestEstimateResult | None:
    """The figures without parameter risk; None unless the model prices with it."""
    best = run.best_estimate
    if best is None:
        return None
    charges = best.quote.charges
    capital_charges = charges.by("capital")
    billed = best.quote.billed_charge
    loadings = run.quote.billed_charge - billed
    units = {
        unit: UnitEstimate(
            mean=charges.outcomes.means[place],
            standalone_premium=charges.standalone[place],
            xray_charge=charges.xray[place],
            capital_charge=capital_charges[place],
            billed_charge=billed[place],
            loading=loadings[place],
        )
        for place, unit in enumerate(run.inputs.units)
    }
    return BestEstimateResult(
        units=units,
        capital=best.quote.capital,
        tolerance_usage=[used.share for used in best.tolerances],
        survival_probability=best.survival,
    )
