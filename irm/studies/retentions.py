"""For each unit, a menu of annual retentions: what it would pay, and what it would keep."""

from collections.abc import Sequence

import numpy as np

from irm.base.arrays import Floats
from irm.base.notices import Notice
from irm.cover.retention import Retention, expected_transfer, transferred
from irm.outcomes import Outcomes
from irm.pricing.changes import with_capital_scaled_as
from irm.pricing.offer import MOST_WORK, Offer, offer, work_of_an_offer
from irm.pricing.quote import Quote
from irm.results.units import RetentionOption
from irm.tolerance.distribution import Distribution

BAD_YEAR = 0.99
_MULTIPLES = (0.0, 0.5, 2.0)


def retention_menus(
    base: Quote, units: Sequence[str]
) -> tuple[dict[str, list[RetentionOption]], list[Notice]]:
    """Offer each of `units` today's retention and a few others, while the others keep theirs.

    If the offers would take too long, no unit has a menu, and a notice says how to get one.
    """
    if len(units) * len(_MULTIPLES) * work_of_an_offer(base) > MOST_WORK:
        return {}, [_LEFT_OUT]
    return {unit: retention_menu(base, unit) for unit in units}, []


def retention_menu(base: Quote, unit: str) -> list[RetentionOption]:
    """One unit's rows, from the lowest retention up; empty if it has nothing to retain."""
    programme = base.programme
    if not base.bills_capital:  # then no bill rests on a ruin capital, which is slow to find
        programme = programme.changed(with_capital_scaled_as(base))
    menu = []
    for amount in _alternatives(base, programme.units.index(unit)):
        retentions = {**programme.terms.retentions, unit: Retention(amount=amount)}
        menu.append(_option(offer(programme.with_terms(retentions=retentions), base), unit))
    if menu:
        menu.append(_option(Offer.of(base), unit, is_current=True))
    return sorted(menu, key=_by_retention)


_LEFT_OUT = Notice(
    code="no_retention_menus",
    text="The statements have no menu of retentions, because billing every row exactly would take "
    "too long. For any one of them, use `irm serve`, or "
    "`irm mitigate MODEL --try unit=NAME --try retention=AMOUNT`.",
)


def _alternatives(base: Quote, place: int) -> list[float]:
    """Round multiples of the retention; or without one, of the yearly loss that it would act on."""
    unit = base.programme.units[place]
    outcomes = base.outcomes
    retainable = outcomes.expect(outcomes.covered(unit) - transferred(outcomes, unit, np.inf))
    if retainable <= 0:
        return []
    retention = float(base.charges.retention[place])
    anchor = retention if 0 < retention < np.inf else retainable
    amounts = [float(f"{multiple * anchor:.2g}") for multiple in _MULTIPLES]
    return [amount for amount in amounts if amount != retention]


def _option(found: Offer, unit: str, *, is_current: bool = False) -> RetentionOption:
    outcomes = found.quote.outcomes
    retention = found.quote.programme.terms.retentions[unit].of(unit, outcomes)
    kept = outcomes.column(unit) - transferred(outcomes, unit, retention)
    return RetentionOption(
        retention=retention if retention < np.inf else None,
        is_current=is_current,
        kept=outcomes.expect(outcomes.column(unit)) - expected_transfer(outcomes, unit, retention),
        kept_in_bad_year=_bad_year(kept, outcomes),
        **dict(found.to(unit)),
    )


def _bad_year(kept: Floats, outcomes: Outcomes) -> float:
    most = float(kept.max())
    chance_of_most = outcomes.expect((kept >= most * (1 - 1e-9)).astype(float))
    if chance_of_most > 1 - BAD_YEAR + 1e-9:  # spares a sort
        return most
    return Distribution.among(outcomes, kept).var(BAD_YEAR)


def _by_retention(option: RetentionOption) -> float:
    return np.inf if option.retention is None else option.retention
