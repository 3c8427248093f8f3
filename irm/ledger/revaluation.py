"""One year at a settlement: which losses count now, and what has changed since the last."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.ledger import claims, insurers
from irm.ledger.books import ClaimPayment
from irm.ledger.claims import YearClaims
from irm.ledger.contract import Contract
from irm.ledger.insurers import StatedPayments
from irm.ledger.valuation import Valuation, credited, value
from irm.model.billing import InsurerPayment

Decision = Literal["pay", "decline"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Revaluation:
    """One year's new valuation, and how its losses differ from those of the last."""

    terms: Contract
    before: Valuation | None
    after: Valuation
    changes: pd.DataFrame
    """As `claims.differences` gives them."""
    changes_count: bool = True
    """False if they came after the year was closed, and are declined or await a decision."""
    unpriced: pd.DataFrame
    notices: Sequence[Notice] = ()

    @property
    def is_news(self) -> bool:
        """Whether the books have something to keep, even if it moves no money."""
        before, after = self.before, self.after
        if before is None or after is before:
            return before is None
        return (
            len(self.changes) > 0
            or (before.as_of is not None and before.as_of != after.as_of)
            or (bool(before.lines) and before.lines != after.lines)
            or before.stated_payments.totals != after.stated_payments.totals
            or before.event_types != after.event_types
        )


@dataclass(frozen=True, kw_only=True)
class InsurersNews:
    """What insurers have really paid: as today's model states it, and as the books record it."""

    stated: Sequence[InsurerPayment] = ()
    recorded: Sequence[ClaimPayment] = ()


def _valued(
    losses: pd.DataFrame,
    ultimate: pd.DataFrame,
    terms: Contract,
    before: Valuation | None,
    news: InsurersNews,
) -> Valuation:
    stated = _stated(losses, terms, before, news)
    after = value(losses, ultimate, terms, insurers.in_force(stated, news.recorded))
    return replace(after, stated_payments=stated, credited=credited(before, after, terms))


def _stated(
    losses: pd.DataFrame, terms: Contract, before: Valuation | None, news: InsurersNews
) -> StatedPayments:
    earlier = before.stated_payments if before else StatedPayments()
    if before and before.losses is not None:  # an earlier release did not share its totals
        earlier = insurers.restated(earlier, (), before.losses, terms)
    return insurers.restated(earlier, news.stated, losses, terms)


def revalue_open(
    found: YearClaims,
    ultimate: pd.DataFrame,
    terms: Contract,
    before: Valuation | None,
    news: InsurersNews,
) -> Revaluation:
    """Value an open year on its losses as now known, and list what differs from `before`."""
    after = _valued(found.covered, ultimate, terms, before, news)
    notices = [
        *_unpriced(found, terms),
        *insurers.questions(after.stated_payments, after.insurer_payments, found.covered, terms),
    ]
    if before and before.losses is None:
        return _after_totals_only(found, terms, before, after, notices)
    earlier = claims.no_losses() if before is None else before.losses
    assert earlier is not None
    return Revaluation(
        terms=terms,
        before=before,
        after=after,
        changes=claims.differences(earlier, found.covered),
        unpriced=found.unpriced,
        notices=notices,
    )


def revalue_closed(
    found: YearClaims,
    terms: Contract,
    before: Valuation,
    decision: Decision | None,
    news: InsurersNews,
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
    stated = _stated(before.losses, terms, before, news)
    settled = _stated(before.losses, terms, before, InsurersNews())
    in_force = insurers.in_force(stated, news.recorded)
    insurers_differ = stated.totals != settled.totals
    insurers_differ |= in_force != (before.insurer_payments or settled.by_claim)
    terms_differ = _has_other_terms(before, terms)
    after = before
    notices = []
    if decision == "pay" and (len(undecided) or insurers_differ or terms_differ):
        losses = claims.in_order(pd.concat([before.losses[~was_paid], changed]))
        paid = _valued(losses, losses.assign(multiple=1.0), terms, before, news)
        after = replace(_without_reserves(paid), decided=found.covered)
    elif decision == "decline" and len(undecided):
        after = replace(before, decided=found.covered)
    elif len(changes):
        amount = float(changes["paid"].sum() - changes["paid_before"].sum())
        notices.append(_needs_decision(terms.year, counted(len(changes), "loss", "losses"), amount))
    if insurers_differ and decision != "pay":
        text = (
            f"{terms.year} is closed, so what its insurers are now said to have paid is not "
            'booked. Settle with --late-losses pay and --reason "why", or take that back.'
        )
        notices.append(Notice(code="insurer_payment_after_closing", severity="alert", text=text))
    if terms_differ and decision != "pay":
        text = (
            f"{terms.year} was closed before its corrected terms were settled. To pay on them, "
            'settle with --late-losses pay and --reason "why".'
        )
        notices.append(Notice(code="terms_after_closing", severity="alert", text=text))
    return Revaluation(
        terms=terms,
        before=before,
        after=after,
        changes=changes,
        changes_count=decision == "pay",
        unpriced=found.unpriced,
        notices=notices,
    )


def _has_other_terms(before: Valuation, terms: Contract) -> bool:
    """Whether the same losses would now be reimbursed otherwise."""
    if before.as_of is None or before.losses is None:
        return False
    losses = before.losses[before.losses["unit"].isin(terms.units.keys())]
    now = value(losses, losses.assign(multiple=1.0), terms, before.insurer_payments).units
    return any(
        now[unit].reimbursed != each.reimbursed
        for unit, each in before.units.items()
        if unit in now
    )


def _without_reserves(valuation: Valuation) -> Valuation:
    units = {
        unit: replace(each, outstanding=each.outstanding * 0, case_reserves=each.outstanding * 0)
        for unit, each in valuation.units.items()
    }
    lines = {line: cost.released() for line, cost in valuation.lines.items()}
    return replace(valuation, units=units, lines=lines)


def _needs_decision(year: int, what: str, amount: float) -> Notice:
    return Notice(
        code="loss_after_closing",
        severity="alert",
        text=f"{year} is closed, and {what} changed since, by {amount:+,.2f}. That needs a "
        'decision: settle with --late-losses pay or decline, and --reason "why".',
        subject=str(year),
        amount=abs(amount),
    )


def _closed_with_totals_only(found: YearClaims, terms: Contract, before: Valuation) -> Revaluation:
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


def _known_total(found: YearClaims) -> float:
    billed = found.unpriced[found.unpriced["reason"] != claims.NOT_BILLED]
    return float(found.covered["amount"].sum() + billed["amount"].sum())


def _after_totals_only(
    found: YearClaims, terms: Contract, before: Valuation, after: Valuation, notices: list[Notice]
) -> Revaluation:
    """A settlement that kept only totals stands for as long as the losses add up to them."""
    known = pd.concat([found.covered, found.unpriced]).groupby("unit")["amount"].sum()
    rises = {unit: known.get(unit, 0.0) - float(each.gross) for unit, each in before.units.items()}
    rounding = float(terms.money.minor_unit)
    if lacking := {unit: -rise for unit, rise in rises.items() if rise < -rounding}:
        return _left_as_settled(found, terms, before, lacking)
    has_risen = max(rises.values()) > rounding
    has_reserves = any(each.case_reserves for each in after.units.values())
    if not (
        has_risen
        or has_reserves
        or after.insurer_payments
        or before.units.keys() != after.units.keys()
    ):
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
        before=before,
        after=after,
        changes=claims.differences(claims.no_losses(), found.covered),
        unpriced=found.unpriced,
        notices=[Notice(code="first_list_of_losses", text=text, subject=str(terms.year)), *notices],
    )


def _left_as_settled(
    found: YearClaims, terms: Contract, before: Valuation, lacking: Mapping[str, float]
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
    found: YearClaims, terms: Contract, before: Valuation, notices: Sequence[Notice]
) -> Revaluation:
    return Revaluation(
        terms=terms,
        before=before,
        after=before,
        changes=claims.differences(claims.no_losses(), claims.no_losses()),
        unpriced=found.unpriced[:0],
        notices=notices,
    )


def _unpriced(found: YearClaims, terms: Contract) -> Iterator[Notice]:
    for reason, losses in found.unpriced.groupby("reason"):
        amount = float(losses["amount"].sum())
        units = listing(sorted(set(losses["unit"])))
        remedy = ""
        if reason == claims.NOT_BILLED:
            remedy = " If that is another name for a billed unit, add it to mappings.units."
        yield Notice(
            code="losses_not_priced",
            severity="warning" if reason == claims.BELOW_THRESHOLD else "alert",
            text=f"{reason} in {terms.year}, so not reimbursed: {units} "
            f"({counted(len(losses), 'loss', 'losses')}, {amount:,.2f}).{remedy}",
            subject=units,
            amount=abs(amount),
        )
