"""One mitigation against the base, on the same outcomes: the unit's view and the group's."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.allocate.charges import Charges, with_xray_held
from irm.allocate.equivalents import equivalent
from irm.allocate.profile import against_budget
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.mitigate.baseline import Baseline
from irm.mitigate.costs import Schedule
from irm.mitigate.in_place import at_effect
from irm.mitigate.side_effects import refusal, side_effects
from irm.model.mitigation import Mitigation
from irm.outcomes import MOST_EXHIBITED
from irm.pricing.offer import Offer
from irm.pricing.quote import Quote
from irm.results.bills import OfferedBill
from irm.tolerance.statements import Usage, usage
from irm.uncertainty.savings import GroupRisk


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitCharges:
    """The units' figures under one quote, without its tables. Arrays have shape (units,)."""

    mean: Floats
    retention: Floats
    kept: Floats
    standalone: Floats
    xray: Floats
    """As a run would find it, with its threshold at the new mean."""
    capital: Floats
    capital_charge: Floats

    @classmethod
    def of(cls, charges: Charges) -> Self:
        """Copy the figures, so that a review of many proposals need not keep all their tables."""
        return cls(
            mean=charges.outcomes.means,
            retention=charges.retention,
            kept=charges.kept,
            standalone=charges.standalone,
            xray=charges.xray,
            capital=charges.capital,
            capital_charge=charges.by("capital"),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ChangeErrors:
    """Standard errors of the change from the base. Arrays have shape (units,)."""

    mean: Floats
    standalone: Floats
    xray: Floats
    capital: Floats
    unit_value: Floats
    eva: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Appraisal:
    """`after` and the three savings are with the control in full effect.

    Values are level annual amounts, and allow for its phasing in and its chance of failing.
    """

    mitigation: Mitigation
    schedule: Schedule
    before: UnitCharges
    after: UnitCharges
    shown_xray: Floats
    """With the multiple held and, by default, the threshold too: Mango's comparison."""
    first_bills: Mapping[str, OfferedBill]
    """Those of the next run with it in place, in its first year."""
    fall_in_bills: Floats
    """With the control in full effect."""
    owners: tuple[int, ...]
    """The places of the units that it names."""
    unit_costs: Floats
    expected_loss_saving: float
    capital_cost_saving: float
    """The fall in the cost of capital."""
    premium_saving: float
    errors: ChangeErrors
    chance_it_pays: float | None
    """Given the uncertainty in the fits; None if nothing is fitted."""
    r2r_before: float | None
    """Of the group's losses and premiums, against today's budget for them."""
    r2r_after: float | None
    certainty_equivalent_saving: float | None
    """The fall in the certainty equivalent and in premiums."""
    tolerances: tuple[tuple[Usage, Usage], ...]
    """Each before and after."""
    exhibit: Charges | None
    """The mitigated outcomes, kept where there are few enough to print."""
    notices: Sequence[Notice]

    @property
    def name(self) -> str:
        return self.mitigation.name

    @property
    def full_benefit(self) -> float:
        """The fall in the group's cost of risk in a year of full effect, before its own costs."""
        return self.expected_loss_saving + self.capital_cost_saving + self.premium_saving

    @property
    def benefit(self) -> float:
        """The group's level annual benefit, which is also the cost at which it breaks even."""
        return self.schedule.strength * self.full_benefit

    @property
    def eva(self) -> float:
        """Economic value added for the group: the level annual benefit less the cost."""
        return self.benefit - self.schedule.cost

    @property
    def npv(self) -> float:
        """The present value of the EVA over its life."""
        return self.eva * self.schedule.annuity

    @property
    def payback(self) -> float | None:
        return self.schedule.payback(self.full_benefit)

    @property
    def break_even_effectiveness(self) -> float | None:
        """The share of the expected benefit that must come true for it to pay."""
        return self.schedule.cost / self.benefit if self.benefit > 0 else None

    @property
    def bill_saving(self) -> Floats:
        """The level annual fall in each bill. It is the next bill's if it works in full at once."""
        return self.schedule.strength * self.fall_in_bills

    @property
    def kept_saving(self) -> Floats:
        return self.schedule.strength * (self.before.kept - self.after.kept)

    @property
    def unit_values(self) -> Floats:
        """Each unit's gain in a year: a lower bill and less loss kept, less its costs."""
        return self.bill_saving + self.kept_saving - self.unit_costs

    @property
    def unit_value(self) -> float | None:
        """The gain of the units that it names, together; None if it names none."""
        if not self.owners:
            return None
        return float(self.unit_values[list(self.owners)].sum())

    @property
    def subsidy(self) -> float:
        """A year's payment that would make its units neutral, where they and the group disagree.

        Negative where the units gain from what costs the group.
        """
        owner_value = self.unit_value
        if owner_value is None:
            return 0.0
        disagree = owner_value * self.eva < 0
        return -owner_value if disagree else 0.0

    @property
    def cured(self) -> list[Usage]:
        """The tolerances that are breached without it and met with it."""
        return [
            after for before, after in self.tolerances if before.breached and not after.breached
        ]

    @property
    def caused(self) -> list[Usage]:
        """The tolerances that are met without it and breached with it."""
        return [
            after for before, after in self.tolerances if after.breached and not before.breached
        ]


def appraise(baseline: Baseline, mitigation: Mitigation) -> Appraisal:
    """Quote the programme with this control alone, and compare it with the baseline."""
    before = baseline.quote
    after = baseline.with_controls([mitigation])
    schedule = baseline.schedule(mitigation)
    owners = owners_of(mitigation, before.programme.units)
    premium_saving = before.premium - after.premium
    budget = before.loss_and_capital_cost
    loss_saving = before.ranked.total.mean - after.ranked.total.mean
    capital_saving = before.charges.capital_cost - after.charges.capital_cost
    in_full = first_year = Offer.of(after)
    if (effect := mitigation.effect_in(0)) < 1:
        first_year = Offer.of(baseline.with_controls([at_effect(mitigation, effect)]))
    holds_threshold = baseline.settings.xray_threshold == "held"
    at_base_multiple = [
        with_xray_held(new, after.terms, old, threshold=holds_threshold)
        for old, new in zip(before.tables, after.tables)
    ]
    chance_it_pays = None
    if baseline.draws:
        risk = GroupRisk.of(after, baseline.draws)
        savings = baseline.risk.savings(risk, loss=loss_saving, capital=capital_saving)
        chance_it_pays = schedule.chance_it_pays(savings + premium_saving)
    return Appraisal(
        mitigation=mitigation,
        schedule=schedule,
        before=UnitCharges.of(before.charges),
        after=UnitCharges.of(after.charges),
        shown_xray=at_base_multiple[0].xray,
        first_bills=first_year.bills,
        fall_in_bills=in_full.fall_from(baseline.offer),
        owners=owners,
        unit_costs=unit_costs(schedule, owners, before.outcomes.means),
        expected_loss_saving=loss_saving,
        capital_cost_saving=capital_saving,
        chance_it_pays=chance_it_pays,
        premium_saving=premium_saving,
        errors=_errors(before, after, at_base_multiple, schedule.strength),
        r2r_before=against_budget(budget, before.outcomes).r2r,
        r2r_after=against_budget(budget + premium_saving, after.outcomes).r2r,
        certainty_equivalent_saving=_equivalent_saving(before, after),
        tolerances=tuple(zip(baseline.tolerances, usage(after.outcomes, baseline.statements))),
        exhibit=at_base_multiple[0] if len(after.outcomes) <= MOST_EXHIBITED else None,
        notices=[
            *refusal(mitigation, first_year, in_full),
            *side_effects(mitigation, before, in_full),
        ],
    )


def _errors(
    before: Quote, after: Quote, at_base_multiple: Sequence[Charges], strength: float
) -> ChangeErrors:
    def of_change(figure: Callable[[Charges], Floats], tail: bool = False) -> Floats:
        changes = [figure(old) - figure(new) for old, new in zip(before.tables, after.tables)]
        return after.losses.error(changes, tail=tail)

    def cost_to_units(charges: Charges) -> Floats:
        with suppress(InputError):  # a small table may have no loss to share a total by
            return before.billed_charge_in(charges) + charges.kept
        return charges.kept

    def cost_to_group(charges: Charges) -> Floats:
        return np.array(charges.ranked.total.mean + charges.capital_cost)

    return ChangeErrors(
        mean=of_change(lambda charges: charges.outcomes.means),
        standalone=of_change(lambda charges: charges.standalone),
        xray=after.losses.error(
            [old.xray - new.xray for old, new in zip(before.tables, at_base_multiple)]
        ),
        capital=of_change(lambda charges: charges.capital, tail=True),
        unit_value=strength * of_change(cost_to_units, tail=before.bills_capital),
        eva=strength * float(of_change(cost_to_group, tail=True)),
    )


def owners_of(mitigation: Mitigation, units: Sequence[str]) -> tuple[int, ...]:
    """The places, among `units`, of those that a mitigation names."""
    return tuple(place for place, unit in enumerate(units) if unit in mitigation.unit)


def unit_costs(schedule: Schedule, owners: Sequence[int], means: Floats) -> Floats:
    """Each unit's part of a mitigation's level annual cost; shape (units,).

    What corporate does not pay falls on the named units, or else on all, by expected loss.
    """
    corporate_share = schedule.mitigation.corporate_share
    if corporate_share is None:
        corporate_share = 0.0 if owners else 1.0
    payers = list(owners or range(len(means)))
    weights = np.zeros(len(means))
    if means[payers].max() > 0:
        weights[payers] = means[payers].clip(0)
    else:
        weights[payers] = 1
    return np.asarray(weights / weights.sum() * schedule.cost * (1 - corporate_share))


def _equivalent_saving(before: Quote, after: Quote) -> float | None:
    utility = before.programme.terms.utility
    if utility is None:
        return None
    try:
        fall = equivalent(before.losses, utility) - equivalent(after.losses, utility)
    except InputError:
        return None
    return fall + before.premium - after.premium
