"""Gains and losses that come from the programme's rules, and not from any change in risk."""

from collections.abc import Iterator

from irm.base.notices import Notice
from irm.base.text import listing, rounded
from irm.model.mitigation import Mitigation
from irm.pricing.offer import Offer
from irm.pricing.quote import Quote

_JUMP = 0.25
_PRICED = 0.95


def refusal(mitigation: Mitigation, first_year: Offer, in_full: Offer) -> Iterator[Notice]:
    """Say so if a run with the proposal in place could not bill, at once or after phasing in."""
    if error := first_year.refusal or in_full.refusal:
        when = "in place" if first_year.refusal else "in full effect"
        gains = " Units' gains from it are before limits and minimums." if in_full.refusal else ""
        yield Notice(
            code="mitigation_not_billable",
            severity="alert",
            text=f"With {mitigation.name} {when}, a run would stop at {error.problems[0]}{gains}",
            subject=mitigation.name,
        )


def side_effects(mitigation: Mitigation, before: Quote, after: Offer) -> Iterator[Notice]:
    """Point out a unit's gain or loss that comes from its retention, and not from less risk."""
    if mitigation.retention is None:
        yield from _retention_jumps(mitigation, before, after.quote)
    changes_retention = mitigation.retention is not None or mitigation.event_retention is not None
    if changes_retention and not after.refusal:
        yield from _unpriced_transfer(mitigation, before, after.quote)


def _retention_jumps(mitigation: Mitigation, before: Quote, after: Quote) -> Iterator[Notice]:
    """A percentile of rare or lumpy losses can move much further than their mean does."""
    jumps = []
    for place, unit in enumerate(before.programme.units):
        old = before.charges.retention[place]
        new = after.charges.retention[place]
        if before.terms.retentions[unit].percentile and before.outcomes.means[place]:
            in_step = old * after.outcomes.means[place] / before.outcomes.means[place]
            if abs(new - in_step) > _JUMP * max(old, new):
                jumps.append(f"{unit} ({rounded(old)} to {rounded(new)})")
    if jumps:
        yield Notice(
            code="retention_jumps",
            text=f"{mitigation.name} makes the percentile retention jump for {listing(jumps)}. "
            "That jump, and not the control, drives the unit's gain or loss. A retention that is "
            "an amount would hold still.",
            subject=mitigation.name,
        )


def _unpriced_transfer(mitigation: Mitigation, before: Quote, after: Quote) -> Iterator[Notice]:
    passed_on = after.charges.transfer - before.charges.transfer
    paid = after.billed_charge - before.billed_charge
    free = {
        unit: float(more - extra)
        for unit, more, extra in zip(before.programme.units, passed_on, paid)
        if more > 0 and extra < _PRICED * more
    }
    if free:
        names = listing(f"{unit} ({rounded(gain)})" for unit, gain in free.items())
        yield Notice(
            code="retention_not_priced",
            severity="alert",
            text=f"{mitigation.name} passes more to the pool than it adds to the bill, so the unit "
            f"would pay less than it is expected to draw: a free gain for {names}. Under the "
            'X-Ray, see xray.on = "transferred" and billing.add_expected_transfer.',
            subject=mitigation.name,
            amount=sum(free.values()),
        )
