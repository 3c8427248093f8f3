"""The three charges of every unit, as a pure function of the outcome table."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from irm.allocate import standalone
from irm.allocate.by_coverage import LineShares
from irm.allocate.principles import Rule, allocate
from irm.allocate.ranked import RankedOutcomes
from irm.allocate.rule import Problem
from irm.allocate.xray import Thresholds, XRayRule, XRayWeights, xray
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.cover.retention import Retention, expected_transfer, own_transfer, transfers
from irm.outcomes import Outcomes
from irm.tolerance.preference import Utility

METHODS = {"standalone": "Standalone premium", "xray": "Risk X-Ray", "capital": "Capital charge"}


@dataclass(frozen=True, eq=False, kw_only=True)
class PricingTerms:
    """The programme's rules for charging. Mappings are by unit."""

    retentions: Mapping[str, Retention]
    r2r: Mapping[str, float]
    xray: XRayRule
    xray_multiple: float
    xray_adds_transfer: bool = False
    """Whether bills add the expected transfer to the X-Ray charge."""
    capital: Rule
    capital_amount: float | None = None
    """Instead of the measure."""
    capital_factor: float = 1.0
    """Scales the measure to a capital found another way."""
    hurdle_rate: float
    utility: Utility | None = None
    exposures: Mapping[str, float] = field(default_factory=dict)

    def uncalibrated(self) -> "PricingTerms":
        """These terms with no capital and no X-Ray target, so that any outcomes can be charged."""
        no_target = self.xray.model_copy(update={"target_r2r": None, "budget": None})
        return replace(self, capital_amount=0.0, xray=no_target)

    def shares_losses_as(self, other: "PricingTerms") -> bool:
        """Whether any table has the same X-Ray and capital under both, whatever units retain."""
        are_alike = vars(self) | {"retentions": {}} == vars(other) | {"retentions": {}}
        return are_alike and not self.xray.rests_on_pool

    def capital_for(self, ranked: RankedOutcomes) -> float:
        """The group's capital: the stated amount, or else the measure of these outcomes."""
        amount = self.capital_amount
        if amount is None:
            amount = self.capital_factor * self.capital.of(ranked.total)
        is_rounding = abs(amount) <= 1e-12 * abs(ranked.total.mean)
        return 0.0 if is_rounding else amount


@dataclass(frozen=True, eq=False, kw_only=True)
class Charges:
    """Arrays have shape (units,), in the order of the outcome table."""

    ranked: RankedOutcomes
    retention: Floats
    """Annual; infinite for a unit that has none."""
    pooled: Outcomes
    """What each unit passes to the pool in each outcome."""
    transfer: Floats
    """Expected loss passed to the pool."""
    standalone: Floats
    xray: Floats
    xray_basis: RankedOutcomes
    """The losses that the X-Ray is on."""
    xray_weights: XRayWeights
    capital: Floats
    capital_amount: float
    terms: PricingTerms
    notices: tuple[Notice, ...]
    lines: LineShares
    """How each unit's figures divide among the lines of coverage."""

    @property
    def outcomes(self) -> Outcomes:
        return self.ranked.outcomes

    @property
    def kept(self) -> Floats:
        """The expected loss that stays with each unit."""
        return self.outcomes.means - self.transfer

    @property
    def capital_cost(self) -> float:
        return self.terms.hurdle_rate * self.capital_amount

    def transfer_under(self, line: str) -> Floats:
        """The expected loss that each unit passes to the pool under a line of coverage."""
        return self.transfer * self.lines.of(line, "transfer")

    def by(self, method: str) -> Floats:
        """The charges under one of `METHODS`."""
        if method == "capital":
            return self.transfer + self.terms.hurdle_rate * self.capital
        return self.standalone if method == "standalone" else self.xray


class _OwnTerms(NamedTuple):
    """The figures that rest on one unit's losses alone."""

    retention: float
    transfer: float
    premium: float


def charge(
    ranked: RankedOutcomes,
    terms: PricingTerms,
    base: Charges | None = None,
    unchanged: Collection[str] = (),
) -> Charges:
    """Charge every unit. `unchanged` units have the same losses and terms as in `base`."""
    outcomes = ranked.outcomes
    own = []
    for n, unit in enumerate(outcomes.units):
        if base and unit in unchanged:
            own.append(_OwnTerms(base.retention[n], base.transfer[n], base.standalone[n]))
        else:
            own.append(_own_terms(outcomes, unit, terms))
    retentions, expected_transfers, premiums = np.array(own).T.copy()

    pooled = transfers(outcomes, retentions)
    if base and ranked is base.ranked and terms.shares_losses_as(base.terms):
        return replace(
            base,
            retention=retentions,
            pooled=pooled,
            transfer=expected_transfers,
            standalone=premiums,
            terms=terms,
            lines=base.lines.with_other_terms(pooled, premiums, terms.r2r, unchanged),
        )
    basis = RankedOutcomes(pooled) if terms.xray.on == "transferred" else ranked
    weights = _xray_weights(basis, terms, pooled, float(expected_transfers.sum()))
    amount = terms.capital_for(ranked)
    capital, notices = _allocated(Problem(ranked, amount, terms.capital, terms.exposures), terms)
    return Charges(
        ranked=ranked,
        retention=retentions,
        pooled=pooled,
        transfer=expected_transfers,
        standalone=premiums,
        xray=weights.charges(basis.outcomes),
        xray_basis=basis,
        xray_weights=weights,
        capital=capital,
        capital_amount=amount,
        terms=terms,
        notices=notices,
        lines=LineShares(
            ranked=ranked,
            pooled=pooled,
            premiums=premiums,
            r2r=terms.r2r,
            xray=weights,
            is_xray_on_pool=terms.xray.on == "transferred",
            capital=terms.capital,
        ),
    )


def _own_terms(outcomes: Outcomes, unit: str, terms: PricingTerms) -> _OwnTerms:
    retention = terms.retentions[unit].of(unit, outcomes)
    transfer = own_transfer(outcomes, unit, retention)
    premium = standalone.premium(*transfer, terms.r2r[unit])
    return _OwnTerms(retention, expected_transfer(outcomes, unit, retention), premium)


def with_xray_held(
    charges: Charges, terms: PricingTerms, base: Charges, *, threshold: bool
) -> Charges:
    """Recharge the X-Ray at the base's multiple and, if asked, from the base's threshold."""
    basis = charges.xray_basis
    thresholds = charges.xray_weights.thresholds
    # A charge taken from a risk measure has no threshold to hold: it is the measure less the mean.
    if threshold and terms.xray.charge != "measure":
        thresholds = base.xray_weights.thresholds
    weights = xray(basis, terms.xray, thresholds, terms.utility)
    weights = weights.scaled_to(base.xray_weights.multiple)
    return replace(charges, xray_weights=weights, xray=weights.charges(basis.outcomes))


def _xray_weights(
    ranked: RankedOutcomes, terms: PricingTerms, pooled: Outcomes, transfer: float
) -> XRayWeights:
    weights = xray(ranked, terms.xray, Thresholds.of(ranked, terms.xray), terms.utility)
    target = _xray_target(pooled, terms, transfer)
    if target is None:
        return weights.scaled_to(terms.xray_multiple)
    at_multiple_one = ranked.outcomes.expect(weights.outcome_charges)
    if at_multiple_one <= 0 < target:
        raise InputError.at(
            "xray",
            "no outcome bears a charge, so no multiple can meet the target_r2r or budget. "
            "Remove that key.",
        )
    return weights.scaled_to(target / at_multiple_one if target else 0.0)


def _xray_target(pooled: Outcomes, terms: PricingTerms, transfer: float) -> float | None:
    """What the X-Ray charges must add up to, if the model says."""
    if not terms.xray.target_r2r:
        return terms.xray.budget
    income = standalone.premium(pooled.total, pooled.probabilities, terms.xray.target_r2r)
    billed_beside = transfer if terms.xray_adds_transfer else 0.0
    return max(income - billed_beside, 0.0)


def _allocated(problem: Problem, terms: PricingTerms) -> tuple[Floats, tuple[Notice, ...]]:
    principle = terms.capital.principle
    try:
        shares = allocate(principle, problem)
    except InputError as error:
        raise InputError(
            f"capital.principle {principle!r} cannot share the capital: {error}",
            key="capital.principle",
        ) from None
    if shares.caveat is None:
        return shares.amounts, ()
    notice = Notice(
        code="allocation_doubtful",
        text=f"Capital principle {principle!r}: {shares.caveat}",
        subject="capital.principle",
        amount=abs(problem.capital),
    )
    return shares.amounts, (notice,)
