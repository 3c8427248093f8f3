"""What each unit owes before rounding and before any billing rule. Arrays have shape (units,)."""

import numpy as np

from irm.allocate.charges import Charges
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import listing
from irm.billing.bills import BillingTerms, Kind
from irm.model.billing import Billing


def risk_charge(charges: Charges, settings: Billing) -> Floats:
    """The methods' charges, blended by their weights."""
    parts = [weight * charges.by(method) for method, weight in settings.weights.items()]
    return np.asarray(np.sum(parts, axis=0))


def billed_transfer(charges: Charges, settings: Billing) -> Floats:
    """The expected transfer, where it is billed beside the X-Ray. Other methods hold it already."""
    weight = settings.weights["xray"] if settings.add_expected_transfer else 0.0
    return charges.transfer * weight


def billed_charge(charges: Charges, settings: Billing) -> Floats:
    """All that a bill asks for the unit's risk: what the studies call its billed charge."""
    return risk_charge(charges, settings) + billed_transfer(charges, settings)


def cost_lines(charges: Charges, premiums: Floats, terms: BillingTerms) -> dict[Kind, Floats]:
    """`premiums` are the units' shares of the corporate insurance."""
    basis = _overhead_basis(charges, terms).clip(0)
    if not basis.any():
        basis = np.ones(len(basis))
    return {
        "risk": risk_charge(charges, terms.settings),
        "transfer": billed_transfer(charges, terms.settings),
        "insurance": premiums,
        "overhead": terms.settings.overhead * basis / basis.sum(),
    }


def _overhead_basis(charges: Charges, terms: BillingTerms) -> Floats:
    units = charges.outcomes.units
    match terms.settings.overhead_basis:
        case "risk_charge":
            return risk_charge(charges, terms.settings)
        case "expected_loss":
            return charges.outcomes.means
        case "equal":
            return np.ones(len(units))
        case "exposure":
            if missing := [unit for unit in units if unit not in terms.exposures]:
                raise InputError(
                    f"billing.overhead_basis: there is no single exposure for {listing(missing)}. "
                    "Give each of [[units]] an exposure, or choose another basis."
                )
            return np.array([terms.exposures[unit] for unit in units])
