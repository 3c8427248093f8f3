"""What each claim counts for in its unit's bill, and what the weightiest few add to it."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd

from irm.base.errors import InputError
from irm.billing.bills import RISK
from irm.billing.formula import Formula
from irm.history.inputs import Inputs
from irm.model.billing import FORMULA
from irm.pricing.changes import with_formula
from irm.pricing.offer import MOST_WORK, Offer, offer, work_of_an_offer
from irm.pricing.quote import Quote
from irm.results.claims import ClaimEffect

IN_FORMULA = "in formula "
"""With a number, the name of a column of `claims_as_used`."""
_FEW = 3
_MOST_SORTED_BY_ID = 100_000
_MOST_WORK = 1.3 * MOST_WORK
_WORK_OF_READING = 7e7
_WORK_OF_A_ROW = 7e3
_WORK_OF_A_CELL = 4e6
_WORK_OF_A_CELLS_YEAR = 100

Reprice = Callable[[Collection[int]], Offer]
"""Gives the offer of a run without the events of these numbers."""


def claims_as_used(inputs: Inputs, quote: Quote) -> pd.DataFrame:
    """The billed units' claims, the weightiest first.

    To the account's columns it adds line, weight, and one for each factor that counts claims' cost.
    `rated` is NaN for a claim that no charge by risk rests on. The weight is the money that the
    claim moves: exactly under a formula, and otherwise its share of its line's rated claims, times
    that line's charge.
    """
    if inputs.account is None:
        return pd.DataFrame()
    claims = inputs.account.claims
    claims = claims[claims["unit"].isin(inputs.units)]
    cover = quote.programme.portfolio.cover
    units, event_types = (pd.factorize(claims[key]) for key in ("unit", "event_type"))
    codes, pairs = pd.factorize(units[0] * len(event_types[1]) + event_types[0])
    places = (divmod(int(pair), len(event_types[1])) for pair in pairs)
    cells = [(units[1][unit], event_types[1][event_type]) for unit, event_type in places]
    lines = np.array([cover.line_of(*cell) if cover.coverages else "" for cell in cells], object)
    is_fitted = np.array([cell not in inputs.model.replacing for cell in cells], bool)
    claims = claims.assign(line=lines[codes], rated=claims["rated"].where(is_fitted[codes]))
    claims = claims.assign(weight=0.0)
    by_risk = _by_risk(claims, quote)
    for line, charges in (quote.risk_charges.lines or {"": quote.risk_charges}).items():
        own = claims.index[claims["line"] == line] if line else claims.index
        by_formula = charges.weights.get(FORMULA, 0.0)
        if by_formula == 1:
            claims.loc[own, "rated"] = np.nan
        weights = (1 - by_formula) * by_risk[own].where(claims.loc[own, "rated"].notna(), 0.0)
        formula = _formula_of(quote, line) if by_formula else None
        columns = 0
        for each in formula.factors if formula else ():
            if each.claims is not None:
                counted = each.claims["counted"].reindex(own, fill_value=0.0)
                shares = each.factor.weight * each.shares_added().reindex(own, fill_value=0.0).abs()
                weights += by_formula * shares * float(charges.billed.sum())
                if each.factor.basis != "claims":
                    claims.loc[own, f"{IN_FORMULA}{columns}"] = counted
                    columns += 1
        claims.loc[own, "weight"] = weights
    order = {"weight": False, "incurred": False, "occurred": False, "id": True, "row": True}
    if len(claims) > _MOST_SORTED_BY_ID:
        del order["id"]
    return claims.sort_values(list(order), ascending=list(order.values()))


def _by_risk(claims: pd.DataFrame, quote: Quote) -> "pd.Series[float]":
    """Each line's charge, shared by what is rated under it. Any claim may inform the fits."""
    charged: dict[str, float] = defaultdict(lambda: 1e-9)
    for bill in quote.bills.values():
        for line in bill.lines:
            charged[line.coverage] += abs(float(line.amount)) * (line.kind in RISK)
    rated = claims["rated"].fillna(0.0)
    shares = rated / rated.groupby(claims["line"]).transform("sum")
    return shares.fillna(0.0) * claims["line"].map(charged)


def _formula_of(quote: Quote, line: str) -> Formula | None:
    """A line's; or the programme's, for ''."""
    formula = quote.programme.billing.formula
    return formula.lines.get(line) if formula and line else formula


def claim_effects(
    claims: pd.DataFrame, inputs: Inputs, today: Offer, reprice: Reprice, only: str | None
) -> dict[int, ClaimEffect]:
    """What the weightiest claims of each unit add, by the numbers of their events.

    Each is left out in turn, for as many a unit as can be afforded. What a claim adds to a
    formula's share of a stated total needs no refit, and is always given. With `only`, that unit
    alone gets them, and at least one.
    """
    if claims.empty:
        return {}
    study = _Effects(inputs, today, reprice)
    weighty = claims[claims["weight"] > 0]
    # A claim with several events is left out whole, so its effect is given once.
    weighty = weighty[(weighty["claim"] == "") | ~weighty.duplicated(["unit", "claim"])]
    asked = inputs.model.report.claims_priced
    few = weighty.groupby("unit").head(_FEW if asked is None else asked)
    ranks = few.groupby("unit").cumcount().to_numpy()
    work = np.cumsum(np.bincount(ranks)) * study.work_of_an_offer
    offered = max(int((work <= _MOST_WORK).sum()), bool(only)) if asked is None else asked
    found = {
        event: study.effect(event, unit, line, with_offer=rank < offered)
        for event, unit, line, rank in zip(few.index, few["unit"], few["line"], ranks.tolist())
        if only in (None, unit)
    }
    return {event: effect for event, effect in found.items() if effect}


@dataclass(frozen=True, eq=False)
class _Effects:
    inputs: Inputs
    today: Offer
    reprice: Reprice

    @property
    def _quote(self) -> Quote:
        return self.today.quote

    def _stated_total(self, line: str) -> float | None:
        """The amount that a formula alone shares, if no claim's count rests on the other claims."""
        charges = self._quote.risk_charges.lines.get(line, self._quote.risk_charges)
        total = self._quote.programme.billing.totals.get(line)
        formula = _formula_of(self._quote, line)
        if formula is None or list(charges.weights) != [FORMULA] or isinstance(total, dict):
            return None
        is_developed = any(
            x.claims is not None and not x.factor.as_recorded for x in formula.factors
        )
        if is_developed and any(each.is_of_all_claims for each in self.inputs.model.developments):
            return None
        return total

    @property
    def _needs_refit(self) -> bool:
        """Whether any line of any bill rests on the fits."""
        terms = self._quote.programme.billing
        settings = terms.settings
        bases = [policy.premium_basis for policy in self._quote.programme.portfolio.cover.policies]
        bases += [cost.basis for cost in settings.costs] + [settings.overhead_basis]
        lines = [line.name for line in terms.lines if line.covered and terms.are_lines_apart]
        return (
            any(self._stated_total(line) is None for line in lines or [""])
            or bool({"recoveries", "expected_loss"} & set(bases))
            or (terms.limits_rates and bool(terms.lines) and not terms.are_lines_apart)
        )

    @property
    def work_of_an_offer(self) -> float:
        work = work_of_an_offer(self._quote)
        if self._needs_refit and self.inputs.account:
            of_a_cell = _WORK_OF_A_CELL + _WORK_OF_A_CELLS_YEAR * self._quote.programme.size
            work += of_a_cell * len(self._quote.programme.portfolio.cells)
            work += _WORK_OF_READING + _WORK_OF_A_ROW * self.inputs.account.rows_read
        return work

    def effect(self, event: int, unit: str, line: str, *, with_offer: bool) -> ClaimEffect | None:
        """None if it cannot be told, or if a run without the claim would be refused."""
        assert self.inputs.account is not None
        events = self.inputs.account.with_same_id(event)
        line = line if self._quote.risk_charges.lines else ""
        try:
            if with_offer:
                return self._offered(events, unit, line)
            return self._by_formula(events, unit, line)
        except InputError:
            return None

    def _offered(self, events: Collection[int], unit: str, line: str) -> ClaimEffect:
        programme = self._quote.programme
        formula = programme.billing.formula
        if formula is None or self._needs_refit:
            without = self.reprice(events)
        else:
            without = offer(programme.changed(with_formula(formula.without(events))), self._quote)

        def charge(found: Offer) -> Decimal:
            bill = found.quote.bills_without_rules[unit]
            return (
                bill.by_coverage.get(line, programme.billing.money.zero)
                if line
                else bill.part(*RISK)
            )

        bill = without.to(unit).bill
        return ClaimEffect(
            on_charge=charge(self.today) - charge(without),
            on_bill=None if bill is None else self._quote.bills[unit].total - bill,
        )

    def _by_formula(self, events: Collection[int], unit: str, line: str) -> ClaimEffect | None:
        total = self._stated_total(line)
        formula = _formula_of(self._quote, line)
        if total is None or formula is None:
            return None
        units = self._quote.programme.units
        fall = formula.shares(units) - formula.without(events).shares(units)
        amount = self._quote.programme.billing.money.exact(total * fall[units.index(unit)])
        return ClaimEffect(on_charge=amount, on_bill=None)
