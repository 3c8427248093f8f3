"""What insurers really paid on claims, where that takes the place of what they owed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from irm.base.arrays import Floats, ratio, sums_by
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import listing, suggestion
from irm.cover.actual_year import bear_year
from irm.ledger import claims
from irm.ledger.books import ClaimPayment
from irm.ledger.contract import Contract
from irm.model.billing import InsurerPayment

ByClaim = Mapping[str, Mapping[str, float]]
"""Amounts by policy, and then by claim."""


@dataclass(frozen=True, kw_only=True)
class StatedPayments:
    """What models have stated in billing.insurer_payments for one year."""

    totals: Mapping[str, float] = field(default_factory=dict)
    """By policy."""
    by_claim: ByClaim = field(default_factory=dict)
    """Each total, shared among the claims that were known when it was stated."""


def require_policy(terms: Contract, policy: str, place: str) -> None:
    """Refuse a policy that the year did not have. `place` begins the message."""
    policies = [each.name for each in terms.insurance]
    if policy not in policies:
        hint = suggestion(policy, policies) if policies else "That year had none."
        raise InputError(f"{place}: {terms.year} has no policy {policy!r}. {hint}")


def owed(losses: pd.DataFrame, terms: Contract, column: str = "amount") -> ByClaim:
    """What each policy owes under its terms on these losses, as incurred or as paid."""
    if losses.empty:
        return {}
    amounts = losses[column].to_numpy()
    borne = bear_year(terms.cover, claims.incidence(losses), amounts, terms.retentions)
    return {
        policy: {str(claim): x for claim, x in _by_claim(losses, recovered).items() if x > 0}
        for policy, recovered in borne.recovered.items()
    }


def _by_claim(losses: pd.DataFrame, amounts: Floats) -> "pd.Series[float]":
    return pd.Series(amounts).groupby(losses["claim"].to_numpy()).sum()


def restated(
    before: StatedPayments, stated: Sequence[InsurerPayment], losses: pd.DataFrame, terms: Contract
) -> StatedPayments:
    """Take in what today's model states. A total stays with the claims that it was stated for."""
    totals = dict(before.totals)
    by_claim = dict(before.by_claim)
    for payment in stated:
        if payment.year == terms.year:
            require_policy(terms, payment.policy, "billing.insurer_payments")
            if totals.get(payment.policy) != payment.amount:
                totals[payment.policy] = payment.amount
                by_claim.pop(payment.policy, None)
    unshared = [policy for policy in totals if not by_claim.get(policy)]
    due = owed(losses, terms) if unshared else {}
    for policy in unshared:
        if whole := sum(due.get(policy, {}).values()):
            by_claim[policy] = {c: totals[policy] * x / whole for c, x in due[policy].items()}
    return StatedPayments(totals=totals, by_claim=by_claim)


def in_force(stated: StatedPayments, recorded: Sequence[ClaimPayment]) -> ByClaim:
    """A payment that is recorded on a claim comes before its share of a stated total."""
    payments = {policy: dict(amounts) for policy, amounts in stated.by_claim.items()}
    for payment in recorded:
        payments.setdefault(payment.policy, {})[payment.claim] = float(payment.amount)
    return payments


def on_losses(payments: ByClaim, losses: pd.DataFrame) -> dict[str, Floats]:
    """By policy, each loss's part of what was paid on its claim; NaN where the terms hold."""
    if not payments:
        return {}
    claim, _ = pd.factorize(losses["claim"])
    amounts = losses["amount"].to_numpy()
    shares = ratio(amounts, sums_by(claim, amounts)[claim])
    return {
        policy: losses["claim"].map(by_claim).to_numpy(dtype=float) * shares
        for policy, by_claim in payments.items()
    }


def to_date(payments: ByClaim, losses: pd.DataFrame, terms: Contract) -> ByClaim:
    """While part of a claim is unpaid, a payment counts only as far as the policy yet owes."""
    unpaid = set(losses.loc[losses["paid"] < losses["amount"], "claim"]) if payments else set()
    if not unpaid:
        return payments
    so_far = owed(losses, terms, "paid")
    return {
        policy: {
            claim: min(amount, so_far.get(policy, {}).get(claim, 0.0))
            if claim in unpaid
            else amount
            for claim, amount in by_claim.items()
        }
        for policy, by_claim in payments.items()
    }


def questions(
    stated: StatedPayments, payments: ByClaim, losses: pd.DataFrame, terms: Contract
) -> Iterator[Notice]:
    """Warn of a payment that the claims cannot take, and of one that is short of what is owed."""
    year = terms.year
    if not (stated.totals or payments):
        return
    sizes = _by_claim(losses, losses["amount"].to_numpy())
    rounding = float(terms.money.minor_unit)
    for policy, total in stated.totals.items():
        booked = sum(min(x, sizes.get(c, 0.0)) for c, x in stated.by_claim.get(policy, {}).items())
        if total - booked > rounding:
            yield Notice(
                code="insurer_payment_not_booked",
                severity="alert",
                text=f"billing.insurer_payments: {total:,.2f} is stated for {year}, and only "
                f"{booked:,.2f} is booked, as its known losses claim no more. Check both.",
                subject="billing.insurer_payments",
                amount=total - booked,
            )
    spelt = dict(zip(losses["claim"], losses["reference"]))
    for policy, due in owed(losses, terms).items():
        paid = payments.get(policy, {})
        short = {c: due[c] - paid[c] for c in due if c in paid and due[c] - paid[c] > rounding}
        if short:
            yield Notice(
                code="insurer_payment_taken_as_final",
                text=f"What {policy!r} paid on {listing((spelt[c] for c in short), 5)} of {year} "
                f"is taken as final, and is {sum(short.values()):,.2f} less than its terms give. "
                "If it pays more, record the new total with `irm insurer-paid`.",
                subject=policy,
                amount=sum(short.values()),
            )
