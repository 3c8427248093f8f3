"""One year at a settlement: which losses count now, and what has changed since the last."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import counted, listing, suggestion
from irm.history.development import Patterns
from irm.ledger import claims
from irm.ledger.claims import Claims
from irm.ledger.contract import Contract
from irm.ledger.valuation import Valuation, value
from irm.model.billing import InsurerPayment

LateLosses = Literal["pay", "decline"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Revaluation:
    """One year's new valuation, and how its losses differ from those of the last."""

    terms: Contract
    after: Valuation
    changes: pd.DataFrame
    """As `claims.differences` gives them."""
    changes_count: bool = True
    """False if they came after the year was closed, and are declined or await a decision."""
    unpriced: pd.DataFrame
    notices: Sequence[Notice] = ()


def with_unlisted(found: Claims, before: Valuation | None) -> tuple[Claims, pd.DataFrame]:
    """Keep the losses that an earlier register had, for a year that today's does not reach."""
    if before is None or before.losses is None:
        return found, claims.no_losses()
    known = before.losses if before.decided is None else before.decided
    is_listed = claims.among(known, found.covered) | claims.among(known, found.unpriced)
    kept = known[~known["supplementary"] & ~is_listed]
    covered = claims.in_order(pd.concat([found.covered, kept]))
    return Claims(covered, found.unpriced), kept


def revalue_open(
    found: Claims,
    terms: Contract,
    before: Valuation | None,
    *,
    development: Patterns,
    age: int,
    payments: Sequence[InsurerPayment],
) -> Revaluation:
    """Value an open year on its losses as now known, and list what differs from `before`.

    `age` is the number of years from this one to the latest that is valued.
    """
    after = value(
        found.covered,
        terms,
        development=development,
        age=age,
        insurer_payments=_insurer_payments(terms, before, payments),
    )
    notices = [*_unpriced(found, terms), *_strange_event_types(found, terms)]
    if before and before.losses is None:
        return _after_totals_only(found, terms, before, after, notices)
    earlier = claims.no_losses() if before is None else before.losses
    assert earlier is not None
    return Revaluation(
        terms=terms,
        after=after,
        changes=claims.differences(earlier, found.covered),
        unpriced=found.unpriced,
        notices=notices,
    )


def revalue_closed(
    found: Claims,
    terms: Contract,
    before: Valuation,
    decision: LateLosses | None,
    payments: Sequence[InsurerPayment] = (),
) -> Revaluation:
    """Compare a closed year's losses with those that were settled, and act on any decision.

    Nothing moves without a decision. One that pays acts on the new changes alone.
    """
    if before.losses is None:
        return _closed_with_totals_only(found, terms, before)
    decided = before.losses if before.decided is None else before.decided
    undecided = claims.differences(decided, found.covered)
    was_paid = claims.among(before.losses, undecided)
    changed = found.covered[claims.among(found.covered, undecided)]
    # Against what was paid, which for a declined loss is nothing.
    changes = claims.differences(before.losses[was_paid], changed)
    insurer_payments = _insurer_payments(terms, before, payments)
    insurers_differ = insurer_payments != before.insurer_payments
    after = before
    notices = []
    if decision == "pay" and (len(undecided) or insurers_differ):
        losses = claims.in_order(pd.concat([before.losses[~was_paid], changed]))
        paid = value(
            losses, terms, development=Patterns(), age=0, insurer_payments=insurer_payments
        )
        after = replace(paid, decided=found.covered)
    elif decision == "decline" and len(undecided):
        after = replace(before, decided=found.covered)
    elif len(changes):
        amount = float(changes["after"].sum() - changes["before"].sum())
        notices.append(_needs_decision(terms.year, counted(len(changes), "loss", "losses"), amount))
    if insurers_differ and decision != "pay":
        text = (
            f"billing.insurer_payments: {terms.year} is closed, so the new amount for it is not "
            'booked. Settle with --late-losses pay and --reason "why", or take it out.'
        )
        notices.append(Notice(code="insurer_payment_after_closing", severity="alert", text=text))
    return Revaluation(
        terms=terms,
        after=after,
        changes=changes,
        changes_count=decision == "pay",
        unpriced=found.unpriced,
        notices=notices,
    )


def _needs_decision(year: int, what: str, amount: float) -> Notice:
    return Notice(
        code="loss_after_closing",
        severity="alert",
        text=f"{year} is closed, and {what} changed since, by {amount:+,.2f}. That needs a "
        'decision: settle with --late-losses pay or decline, and --reason "why".',
        subject=str(year),
        amount=abs(amount),
    )


def _closed_with_totals_only(found: Claims, terms: Contract, before: Valuation) -> Revaluation:
    """Only its total can be compared, and only reopening the year can act on it."""
    more = _known_total(found) - float(sum(unit.gross for unit in before.units.values()))
    notices = []
    if more >= terms.money.minor_unit:
        text = (
            f"{terms.year} is closed, and has {more:,.2f} more of losses than were settled. To pay "
            "them, reverse the closing and settle again."
        )
        notices.append(Notice(code="loss_after_closing", severity="alert", text=text, amount=more))
    return _unchanged(found, terms, before, notices)


def _known_total(found: Claims) -> float:
    billed = found.unpriced[found.unpriced["reason"] != claims.NOT_BILLED]
    return float(found.covered["amount"].sum() + billed["amount"].sum())


def _after_totals_only(
    found: Claims, terms: Contract, before: Valuation, after: Valuation, notices: list[Notice]
) -> Revaluation:
    """A settlement that kept only totals stands for as long as the losses add up to them."""
    known = pd.concat([found.covered, found.unpriced]).groupby("unit")["amount"].sum()
    rises = {unit: known.get(unit, 0.0) - float(each.gross) for unit, each in before.units.items()}
    rounding = float(terms.money.minor_unit)
    if lacking := {unit: -rise for unit, rise in rises.items() if rise < -rounding}:
        return _left_as_settled(found, terms, before, lacking)
    has_risen = max(rises.values()) > rounding
    if not (has_risen or after.insurer_payments or before.units.keys() != after.units.keys()):
        units = {
            unit: replace(each, outstanding=after.units[unit].outstanding)
            for unit, each in before.units.items()
        }
        return replace(_unchanged(found, terms, before, []), after=replace(before, units=units))
    text = (
        f"The last settlement of {terms.year} kept no list of its losses, so all of them are shown "
        "as new. Only the difference from what it reimbursed is paid."
    )
    return Revaluation(
        terms=terms,
        after=after,
        changes=claims.differences(claims.no_losses(), found.covered),
        unpriced=found.unpriced,
        notices=[Notice(code="first_list_of_losses", text=text, subject=str(terms.year)), *notices],
    )


def _left_as_settled(
    found: Claims, terms: Contract, before: Valuation, lacking: Mapping[str, float]
) -> Revaluation:
    notice = Notice(
        code="settled_losses_unknown",
        severity="alert",
        text=f"{terms.year} is left as it was settled. That settlement kept no list of its "
        f"losses, and {sum(lacking.values()):,.2f} of them, of {listing(lacking)}, are not among "
        "those known now. Give them with --losses; if they were withdrawn, reverse that "
        "settlement.",
        subject=str(terms.year),
        amount=sum(lacking.values()),
    )
    return _unchanged(found, terms, before, [notice])


def _unchanged(
    found: Claims, terms: Contract, before: Valuation, notices: Sequence[Notice]
) -> Revaluation:
    return Revaluation(
        terms=terms,
        after=before,
        changes=claims.differences(claims.no_losses(), claims.no_losses()),
        unpriced=found.unpriced[:0],
        notices=notices,
    )


def _insurer_payments(
    terms: Contract, before: Valuation | None, stated: Sequence[InsurerPayment]
) -> dict[str, float]:
    """A payment that an earlier model stated still holds."""
    payments = dict(before.insurer_payments) if before else {}
    policies = [policy.name for policy in terms.insurance]
    for payment in stated:
        if payment.year != terms.year:
            continue
        if payment.policy not in policies:
            hint = suggestion(payment.policy, policies) if policies else "That year had none."
            raise InputError(
                f"billing.insurer_payments: {terms.year} has no policy {payment.policy!r}. {hint}"
            )
        payments[payment.policy] = payment.amount
    return payments


def _unpriced(found: Claims, terms: Contract) -> Iterator[Notice]:
    for reason, losses in found.unpriced.groupby("reason"):
        amount = float(losses["amount"].sum())
        units = listing(sorted(set(losses["unit"])))
        yield Notice(
            code="losses_not_priced",
            severity="warning" if reason == claims.BELOW_THRESHOLD else "alert",
            text=f"{reason} in {terms.year}, so not reimbursed: {units} "
            f"({counted(len(losses), 'loss', 'losses')}, {amount:,.2f}).",
            subject=units,
            amount=abs(amount),
        )


def _strange_event_types(found: Claims, terms: Contract) -> Iterator[Notice]:
    """A type that was never priced misses any policy that names its types."""
    strange = found.covered[~found.covered["event_type"].isin(terms.event_types)]
    if len(strange) and any(policy.event_type for policy in terms.insurance):
        names = listing(map(repr, sorted(set(strange["event_type"]))))
        yield Notice(
            code="event_type_not_priced",
            severity="alert",
            text=f"{terms.year} had no event type {names}, so no policy on named types pays for "
            "it. If it is another name for one of them, add it to mappings.event_types.",
            subject=names,
            amount=abs(float(strange["amount"].sum())),
        )
