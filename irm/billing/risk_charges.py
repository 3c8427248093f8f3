"""From the methods' charges to what the bills ask for risk. Arrays have shape (units,)."""

from dataclasses import dataclass

import numpy as np

from irm.allocate.charges import METHODS, Charges
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.billing.bills import BillingTerms
from irm.model.billing import FORMULA, Billing
from irm.tolerance.distribution import Distribution


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskCharges:
    methods: dict[str, Floats]
    """Every method's charges, billed or not. A formula is among them if the model has one."""
    incomes: dict[str, float]
    """What each method's charges would bring the pool, after any discount."""
    scale: float
    """What their blend is multiplied by: to reach a decided total, or to discount it."""
    risk: Floats
    transfer: Floats
    """The expected transfer, where it is billed beside the X-Ray. Other methods hold it already."""
    indicated: Floats
    """What would be billed, were no total decided."""
    total: float | None
    """The decided one."""

    @property
    def billed(self) -> Floats:
        return self.risk + self.transfer


def decided_total(charges: Charges, settings: Billing) -> float | None:
    """What billing.total makes the risk charges add up to; None if it is not set."""
    if settings.confidence is None:
        return None if settings.total is None else float(settings.total)
    pool = Distribution.among(charges.pooled, charges.pooled.total)
    return pool.var(settings.confidence) * settings.discount


def risk_charges(charges: Charges, terms: BillingTerms, total: float | None) -> RiskCharges:
    """Blend the methods' charges, and scale them to the decided `total` if there is one.

    A formula shares the total of the methods beside it.
    """
    settings = terms.settings
    weights = settings.weights
    methods = {method: charges.by(method) for method in METHODS}
    transfer = charges.transfer * (weights["xray"] if settings.add_expected_transfer else 0.0)
    others = {method: weight for method, weight in weights.items() if method != FORMULA}
    risk_based = float(methods["standalone"].sum())
    if others:
        blended = sum(weight * methods[method].sum() for method, weight in others.items())
        risk_based = float(blended + transfer.sum()) / sum(others.values())
    shares = terms.formula.shares(charges.outcomes.units) if terms.formula else None
    if shares is not None:
        methods[FORMULA] = shares * risk_based

    risk = np.sum([weight * methods[method] for method, weight in weights.items()], axis=0)
    indicated = (risk + transfer) * settings.discount
    incomes = {method: float(each.sum()) * settings.discount for method, each in methods.items()}
    if total is None:
        scale = settings.discount
    elif shares is not None and not others:  # then nothing rests on the simulation
        risk = methods[FORMULA] = shares * total
        incomes[FORMULA] = total
        scale = 1.0
    elif total and risk_based <= 0:
        raise InputError(
            "billing.total: the charges add up to nothing, so there are no shares of the total. "
            "Lower the retentions, or use a formula."
        )
    else:
        scale = total and total / risk_based
    return RiskCharges(
        methods=methods,
        incomes=incomes,
        scale=scale,
        risk=risk * scale,
        transfer=transfer * scale,
        indicated=indicated,
        total=total,
    )
