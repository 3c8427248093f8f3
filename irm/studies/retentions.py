"""For each unit, a menu of annual retentions: what it would pay, and what it would keep."""

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.cover.retention import Retention, transferred
from irm.outcomes import Outcomes
from irm.pricing.changes import with_capital_scaled_as
from irm.pricing.quote import Quote, quote
from irm.results.units import RetentionOption
from irm.studies.bridge import groups
from irm.tolerance.distribution import Distribution

BAD_YEAR = 0.99
_MULTIPLES = (0.0, 0.5, 2.0)


def retention_menus(base: Quote) -> dict[str, list[RetentionOption]]:
    """Today's retention and a few others, in order. A unit with nothing to retain has none.

    In a large programme all units change together, and each bill moves with its indicated charge.
    """
    programme = base.programme.changed(with_capital_scaled_as(base))
    units = programme.units
    today = np.array(base.bill_totals, dtype=float)
    anchors = {unit: _anchor(base, place) for place, unit in enumerate(units)}
    menus = {
        u: [_option(base, n, today[n], is_current=True)] for n, u in enumerate(units) if anchors[u]
    }
    places = {unit: place for place, unit in enumerate(units)}
    for group in groups(list(menus)):
        for multiple in _MULTIPLES:
            chosen = {unit: Retention(amount=_round(multiple * anchors[unit])) for unit in group}
            retentions = {**programme.terms.retentions, **chosen}
            found = quote(programme.with_terms(retentions=retentions), base)
            try:
                bills = _bills(base, found, today, is_alone=len(group) == 1)
            except InputError:
                continue
            for unit in group:
                if chosen[unit].amount != menus[unit][0].retention:
                    menus[unit].append(_option(found, places[unit], bills[places[unit]]))
    return {unit: sorted(menu, key=_by_retention) for unit, menu in menus.items()}


def _anchor(base: Quote, place: int) -> float:
    """The retention; or without one, the yearly average of what it would act on."""
    unit = base.programme.units[place]
    outcomes = base.outcomes
    retainable = outcomes.expect(outcomes.covered(unit) - transferred(outcomes, unit, np.inf))
    retention = float(base.charges.retention[place])
    return retention if retainable > 0 and 0 < retention < np.inf else max(retainable, 0.0)


def _round(amount: float) -> float:
    return float(f"{amount:.2g}")


def _bills(base: Quote, found: Quote, today: Floats, *, is_alone: bool) -> Floats:
    if is_alone:
        return np.array(found.bill_totals, dtype=float)
    before = base.risk_charges
    scale = before.billed.sum() / (before.indicated.sum() or 1)
    is_formula = base.programme.billing.settings.weights.keys() == {"formula"}
    return (
        today if is_formula else today + scale * (found.risk_charges.indicated - before.indicated)
    )


def _option(found: Quote, place: int, bill: float, *, is_current: bool = False) -> RetentionOption:
    unit = found.programme.units[place]
    outcomes = found.outcomes
    kept = outcomes.column(unit) - found.charges.pooled.column(unit)
    retention = float(found.charges.retention[place])
    return RetentionOption(
        retention=retention if retention < np.inf else None,
        is_current=is_current,
        bill=bill,
        kept=outcomes.expect(kept),
        kept_in_bad_year=_bad_year(kept, outcomes),
    )


def _bad_year(kept: Floats, outcomes: Outcomes) -> float:
    most = float(kept.max())
    chance_of_most = outcomes.expect((kept >= most * (1 - 1e-9)).astype(float))
    if chance_of_most > 1 - BAD_YEAR + 1e-9:  # spares a sort
        return most
    return Distribution.among(outcomes, kept).var(BAD_YEAR)


def _by_retention(option: RetentionOption) -> float:
    return np.inf if option.retention is None else option.retention
