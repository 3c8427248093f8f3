"""A small table of outcomes, worked through outcome by outcome."""

from collections.abc import Iterable

import numpy as np

from irm.allocate.charges import Charges
from irm.analysis import Analysis
from irm.base.arrays import Floats
from irm.cover.retention import transferred
from irm.outcomes import MOST_EXHIBITED, Outcomes
from irm.results.exhibits import ByOutcome, Exhibit, Exhibits, StandaloneExhibit, XRayExhibit
from irm.tolerance.position import Position


def exhibits(run: Analysis) -> Exhibits | None:
    """Work both charges through every outcome. None where there are too many to print."""
    if len(run.quote.charges.outcomes) > MOST_EXHIBITED:
        return None
    mitigated = {
        appraisal.name: _exhibit(appraisal.exhibit, appraisal.owners)
        for appraisal in run.review.appraisals
        if appraisal.exhibit
    }
    return Exhibits(
        base=_exhibit(run.quote.charges, range(len(run.inputs.units))), mitigated=mitigated
    )


def _exhibit(charges: Charges, places: Iterable[int]) -> Exhibit:
    """`places` are those of the units whose standalone premium is shown."""
    outcomes = charges.outcomes
    units = outcomes.units
    return Exhibit(
        scenarios=list(outcomes.labels),
        probabilities=outcomes.probabilities.tolist(),
        losses={unit: _by_outcome(outcomes, outcomes.column(unit)) for unit in units},
        standalone={units[place]: _standalone(charges, units[place], place) for place in places},
        xray=_xray(charges),
    )


def _by_outcome(outcomes: Outcomes, values: Floats) -> ByOutcome:
    return ByOutcome(values=values.tolist(), expected=outcomes.expect(values))


def _standalone(charges: Charges, unit: str, place: int) -> StandaloneExhibit:
    outcomes = charges.outcomes
    passed_on = transferred(outcomes, unit, charges.retention[place])
    gains = charges.standalone[place] - passed_on
    return StandaloneExhibit(
        retention=charges.retention[place],
        premium=charges.standalone[place],
        transferred=_by_outcome(outcomes, passed_on),
        gains=_by_outcome(outcomes, gains),
        position=Position.of(gains, outcomes.probabilities),
    )


def _xray(charges: Charges) -> XRayExhibit:
    outcomes = charges.xray_basis.outcomes
    threshold = charges.xray_weights.thresholds.group
    outcome_charges = charges.xray_weights.outcome_charges
    shares = _shares(charges)
    return XRayExhibit(
        threshold=threshold,
        total=_by_outcome(outcomes, outcomes.total),
        excess=_by_outcome(outcomes, np.maximum(outcomes.total - threshold, 0)),
        charge=_by_outcome(outcomes, outcome_charges),
        shares={unit: share.tolist() for unit, share in shares.items()},
        unit_charges={
            unit: _by_outcome(outcomes, share * outcome_charges) for unit, share in shares.items()
        },
    )


def _shares(charges: Charges) -> dict[str, Floats]:
    """Each unit's share of each outcome's charge; zero where there is nothing to share by."""
    bases = {}
    for (unit, losses), mean in zip(
        charges.xray_basis.outcomes.losses.items(), charges.xray_weights.thresholds.means
    ):
        bases[unit] = losses - mean if charges.xray_weights.centred else losses
    whole = np.sum(list(bases.values()), axis=0)
    shared = np.abs(whole) > 1e-12
    return {
        unit: np.divide(basis, whole, out=np.zeros(len(whole)), where=shared)
        for unit, basis in bases.items()
    }
