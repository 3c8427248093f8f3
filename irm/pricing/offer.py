"""The one way to a bill that is not this year's own.

A retention menu, a mitigation review, a parallel run and a what-if all ask what a run of a changed
model would bill. An `Offer` answers with that run's own code, so no rule is dropped or estimated.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.billing.bills import Bill
from irm.billing.rules import RulesConflict
from irm.model.formula import confidence_of
from irm.pricing.programme import Programme
from irm.pricing.quote import Quote, quote
from irm.results.bills import OfferedBill

# Work is counted in outcomes of one unit, and never timed, so that every machine gives the same
# statements. The limit is about ten seconds on one core.
MOST_WORK = 5e9
_WORK_OF_A_PREMIUM = 12  # passes over the outcomes
_WORK_OF_A_LINE = 20
_WORK_OF_A_BILL = 30_000
_WORK_OF_A_LOSS_ON_A_PATH = 150


def offer(programme: Programme, base: Quote) -> "Offer":
    """What a run of a changed programme would bill, on the simulated years of `base`."""
    return Offer.of(quote(programme, base))


def work_of_an_offer(base: Quote) -> float:
    """One unit's premium and everyone's bills; and the pool's losses, if a bill rests on them."""
    programme = base.programme
    units = len(programme.units)
    outcomes = programme.size
    work: float = outcomes * _WORK_OF_A_PREMIUM + units * _WORK_OF_A_BILL
    solves_for_ruin = base.bills_capital and programme.survival_target is not None
    billing = programme.billing
    at_levels = [name for name, total in billing.totals.items() if confidence_of(total)]
    if programme.terms.xray.rests_on_pool or at_levels:
        work += outcomes * 2 * (units + _WORK_OF_A_PREMIUM)
    if billing.are_lines_apart or billing.limits_rates:
        redone = units if programme.terms.xray.rests_on_pool or any(at_levels) else 1
        work += len(billing.lines) * (units * _WORK_OF_A_BILL + redone * outcomes * _WORK_OF_A_LINE)
    if solves_for_ruin:
        work += base.solvency.losses_to_simulate * _WORK_OF_A_LOSS_ON_A_PATH
    return work


@dataclass(frozen=True, eq=False, kw_only=True)
class Offer:
    """The bills that a run would give, or that run's refusal."""

    quote: Quote
    refusal: InputError | None
    """What the run would stop with; None if it would bill."""
    _bills: dict[str, Bill]
    """If its rules conflict, the bills without them. After any other refusal there are none."""

    @classmethod
    def of(cls, priced: Quote) -> Self:
        """Bill a programme that is priced already."""
        try:
            return cls(quote=priced, refusal=None, _bills=priced.whole_bills)
        except RulesConflict as refusal:
            return cls(quote=priced, refusal=refusal, _bills=priced.bills_without_rules)
        except InputError as refusal:
            return cls(quote=priced, refusal=refusal, _bills={})

    def to(self, unit: str) -> OfferedBill:
        """One unit's bill, with what it would be if no limit or minimum held it."""
        if unit not in self._bills:
            return OfferedBill()
        bill = self._bills[unit]
        if self.refusal:
            return OfferedBill(bill_before_limits=bill.total - bill.part("rule"))
        return OfferedBill.from_lines(bill.lines)

    @property
    def bills(self) -> dict[str, OfferedBill]:
        """Every unit's bill, in the programme's order."""
        return {unit: self.to(unit) for unit in self.quote.programme.units}

    def fall_from(self, today: "Offer") -> Floats:
        """How much lower each unit's bill is than today's, unrounded; shape (units,).

        If this offer is refused, the two are compared before limits and minimums. If it has no
        bills even then, no fall is counted.
        """
        if not self._bills:
            return np.zeros(len(self.quote.programme.units))
        fall = today.quote.unrounded_costs - self.quote.unrounded_costs
        if self.refusal:
            return fall
        pairs = zip(today._bills.values(), self._bills.values())
        return fall + [float(old.part("rule") - new.part("rule")) for old, new in pairs]
