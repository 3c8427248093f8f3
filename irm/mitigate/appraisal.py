"""One mitigation against the base, on the same outcomes: the unit's view and the group's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.aggregate.played import SMOOTH, TAIL, Played
from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import Charges, Terms
from irm.allocate.equivalents import equivalent
from irm.allocate.precision import Priced, blended, price_all
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.billing.bills import cost_lines
from irm.fit.cells import Fitted
from irm.mitigate.costs import Schedule
from irm.mitigate.effects import apply_all
from irm.model import Model
from irm.model.mitigation import Mitigation
from irm.outcomes import MOST_EXHIBITED
from irm.tolerance.position import Position
from irm.tolerance.statements import Statement, Usage, usage


@dataclass(frozen=True, eq=False)
class Base:
    """The unmitigated run, and what is needed to vary it."""

    priced: Priced
    model: Model
    fitted: Fitted | None
    statements: Sequence[Statement]

    def changed(self, chosen: Iterable[Mitigation]) -> tuple[Portfolio, Terms]:
        return apply_all(
            chosen, self.priced.played.portfolio, self.priced.terms, self.model, self.fitted
        )

    def schedule(self, mitigation: Mitigation) -> Schedule:
        rates = (
            mitigation.discount_rate,
            self.model.review.discount_rate,
            self.model.capital.hurdle_rate,
        )
        return Schedule(mitigation, next(rate for rate in rates if rate is not None))


@dataclass(frozen=True, eq=False)
class Figures:
    """By unit. `bill` is before minimums and limits on change."""

    mean: Floats
    retention: Floats
    kept: Floats
    standalone: Floats
    xray: Floats
    capital: Floats
    capital_charge: Floats
    bill: Floats

    @classmethod
    def of(cls, priced: Priced, model: Model) -> Self:
        c, bill = priced.charges, np.sum(list(cost_lines(priced, model.billing).values()), axis=0)
        return cls(
            c.outcomes.means,
            c.retention,
            c.kept,
            c.standalone,
            c.xray,
            c.capital,
            c.by("capital"),
            bill,
        )


@dataclass(frozen=True, eq=False)
class Appraisal:
    """`after` is with the control in full effect. Values are level annual amounts, and allow for
    its phasing in and its chance of failing."""

    mitigation: Mitigation
    schedule: Schedule
    before: Figures
    after: Figures
    owners: tuple[int, ...]
    """The places of the units that it names."""
    unit_costs: Floats
    loss_saving: float
    capital_saving: float
    """The fall in the cost of capital, at full effect like the savings beside it."""
    premium_saving: float
    errors: dict[str, Floats]
    """Of the change in mean, standalone, xray and capital; and of unit_value and eva."""
    r2r: tuple[float | None, float | None]
    """Of the group's losses and premiums against today's budget for them, before and after."""
    equivalent_saving: float | None
    tolerances: tuple[tuple[Usage, Usage], ...]
    exhibit: Charges | None
    """The mitigated outcomes, kept where there are few enough to print."""

    @property
    def name(self) -> str:
        return self.mitigation.name

    @property
    def full_benefit(self) -> float:
        """Charges between units are transfers, so they have no part in this."""
        return self.loss_saving + self.capital_saving + self.premium_saving

    @property
    def benefit(self) -> float:
        """Also the level annual cost at which it would break even."""
        return self.schedule.strength * self.full_benefit

    @property
    def eva(self) -> float:
        return self.benefit - self.schedule.cost

    @property
    def npv(self) -> float:
        return self.eva * self.schedule.annuity

    @property
    def payback(self) -> float | None:
        return self.schedule.payback(self.full_benefit)

    @property
    def break_even_effect(self) -> float | None:
        """The share of the expected benefit that must come true for it to pay."""
        return self.schedule.cost / self.benefit if self.benefit > 0 else None

    @property
    def bill_saving(self) -> Floats:
        return self.schedule.strength * (self.before.bill - self.after.bill)

    @property
    def kept_saving(self) -> Floats:
        return self.schedule.strength * (self.before.kept - self.after.kept)

    @property
    def unit_values(self) -> Floats:
        return self.bill_saving + self.kept_saving - self.unit_costs

    @property
    def owner_value(self) -> float | None:
        return float(self.unit_values[list(self.owners)].sum()) if self.owners else None

    @property
    def subsidy(self) -> float:
        """A year's payment that would make its units neutral, where they and the group disagree.

        Negative where the units gain from what costs the group.
        """
        own = self.owner_value
        return -own if own is not None and own * self.eva < 0 else 0.0

    @property
    def cured(self) -> list[Usage]:
        return [
            after for before, after in self.tolerances if before.breached and not after.breached
        ]

    @property
    def caused(self) -> list[Usage]:
        return [
            after for before, after in self.tolerances if after.breached and not before.breached
        ]


def appraise(
    base: Base, mitigation: Mitigation, before: Figures, used: Sequence[Usage]
) -> Appraisal:
    old, model = base.priced, base.model
    portfolio, terms = base.changed([mitigation])
    played = old.played.vary(portfolio)
    same = {u for u in played.unchanged if terms.retentions[u] == old.terms.retentions[u]}
    new = price_all(played, terms, old, same, model.review.xray_threshold == "held")
    schedule, weights = base.schedule(mitigation), model.billing.weights
    pairs = list(zip(old.tables, new.tables))

    def group_saving(a: Charges, b: Charges) -> tuple[float, float]:
        return a.pool.total.mean - b.pool.total.mean, a.hurdle_rate * (
            a.capital_amount - b.capital_amount
        )

    def error(changes: Sequence[Floats] | Sequence[float], tail: bool = False) -> Floats:
        return played.error(changes, TAIL if tail else SMOOTH)

    burdens = [blended(a, weights) + a.kept - blended(b, weights) - b.kept for a, b in pairs]
    errors = {
        "mean": error([a.outcomes.means - b.outcomes.means for a, b in pairs]),
        "standalone": error([a.standalone - b.standalone for a, b in pairs]),
        "xray": error([a.xray - b.xray for a, b in pairs]),
        "capital": error([a.capital - b.capital for a, b in pairs], tail=True),
        "unit_value": schedule.strength * error(burdens, "capital" in weights),
        "eva": schedule.strength * error([sum(group_saving(a, b)) for a, b in pairs], tail=True),
    }
    owners = tuple(n for n, unit in enumerate(portfolio.units) if unit in mitigation.unit)
    premium_saving = premiums(old.played) - premiums(played)
    budget = old.charges.pool.total.mean + old.charges.hurdle_rate * old.charges.capital_amount
    return Appraisal(
        mitigation,
        schedule,
        before,
        Figures.of(new, model),
        owners,
        _unit_costs(schedule, owners, before.mean),
        *group_saving(*pairs[0]),
        premium_saving,
        errors,
        (_r2r(budget, old.charges), _r2r(budget + premium_saving, new.charges)),
        _equivalent_saving(old, new, premium_saving),
        tuple(zip(used, usage(played.outcomes, base.statements))),
        new.charges if len(played.outcomes) <= MOST_EXHIBITED else None,
    )


def premiums(played: Played) -> float:
    return sum(policy.premium for policy in played.portfolio.policies)


def _unit_costs(schedule: Schedule, owners: Sequence[int], means: Floats) -> Floats:
    corporate = schedule.mitigation.corporate_share
    payers, keys = list(owners) or list(range(len(means))), np.zeros(len(means))
    keys[payers] = means[payers].clip(0) if means[payers].max() > 0 else 1
    return np.asarray(
        keys / keys.sum() * schedule.cost * (bool(owners) if corporate is None else 1 - corporate)
    )


def _r2r(budget: float, charges: Charges) -> float | None:
    return Position.of(budget - charges.outcomes.total, charges.outcomes.probabilities).r2r


def _equivalent_saving(old: Priced, new: Priced, premium_saving: float) -> float | None:
    if (utility := old.terms.utility) is None:
        return None
    try:
        return equivalent(old.played, utility) - equivalent(new.played, utility) + premium_saving
    except InputError:
        return None
