"""The waterfall on the actual losses of one year, with each one's part of the year's result.

Every event is known here, so a coverage's limit binds on each, whatever an insurer fails to pay.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import Floats, Integers, ratio, sums_by
from irm.cover import waterfall
from irm.cover.loss_list import book_numbers
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.cover.waterfall import EventShares, Incidence, PoolLayers


@dataclass(frozen=True, eq=False, kw_only=True)
class YearShares:
    """Who bears each loss. Annual terms are shared pro rata. Arrays have shape (losses,)."""

    gross: Floats
    recovered: Mapping[str, Floats]
    """By policy."""
    net: Floats
    pooled: Floats


def bear_year(
    cover: Cover,
    losses: Incidence,
    amounts: Floats,
    annual_retentions: Mapping[str, float],
    *,
    multiples: Floats | float = 1.0,
    payments: Mapping[str, Floats] | None = None,
) -> YearShares:
    """Share a year's losses between insurers, units and the pool.

    Each loss stands for its `multiples` of losses like it. By policy, `payments` has what was
    really paid on each loss in place of what is owed, and NaN where the terms hold.
    """
    single = waterfall.split_events(cover, losses, amounts[:, None]).mapped(np.ravel)
    split = single.mapped(lambda values: values * multiples)

    def pays(policy: Policy, claims: Floats) -> Floats:
        if payments and policy.name in payments:
            return _with_payments(policy, claims, payments[policy.name], multiples)
        return claims * policy.recovery_rate(np.array([claims.sum()]))

    aggregate_covers = {policy: losses.within(policy.scope) for policy in cover.aggregate_covers}
    recovered, net = waterfall.recover(split, cover.layers, aggregate_covers, pays)
    left = split.gross - sum(recovered[policy.name] for policy in cover.layers)
    covered = net
    if split.uncovered is not None:
        beyond = _beyond_limits(cover, losses, single, ratio(left, split.gross) * amounts)
        beyond = np.minimum(beyond * multiples, left)
        book = book_numbers(losses, cover)
        outside = np.minimum(sums_by(book, beyond), sums_by(book, net))
        covered = net - _pro_rata(outside, book, beyond)
        left = left - beyond

    retained = net
    if split.within_retention is not None:
        within = np.minimum(split.within_retention, left)
        retained = np.where(losses.has_deductible(cover), within, net)
    kept = waterfall.kept(
        sums_by(losses.unit, covered),
        sums_by(losses.unit, retained),
        np.array([annual_retentions[unit] for unit in losses.units]),
    )
    pooled = covered - _pro_rata(kept, losses.unit, np.minimum(retained, net))
    return YearShares(gross=split.gross, recovered=recovered, net=net, pooled=pooled)


def in_pools_layer(cover: Cover, losses: Incidence, amounts: Floats) -> Floats:
    """The part of each loss that per-event terms leave to the pool, before any annual term."""
    split = waterfall.split_events(cover, losses, amounts[:, None]).mapped(np.ravel)
    layers = PoolLayers(cover, losses, _uninsured(cover, split)[:, None])
    beyond = layers.beyond(layers.uninsured, layers.uninsured)
    return np.ravel(layers.uninsured - beyond - layers.retained * layers.has_deductible)


def _uninsured(cover: Cover, split: EventShares) -> Floats:
    return split.gross - sum(policy.share * split.claims[policy.name] for policy in cover.layers)


def _beyond_limits(cover: Cover, losses: Incidence, split: EventShares, left: Floats) -> Floats:
    """What the pool does not cover of each loss, given what the layers have really `left`."""
    layers = PoolLayers(cover, losses, _uninsured(cover, split)[:, None])
    return np.ravel(
        layers.beyond(np.maximum(left[:, None], layers.uninsured), split.gross[:, None])
    )


def _with_payments(
    policy: Policy, claims: Floats, payments: Floats, multiples: Floats | float
) -> Floats:
    """The other claims share what the policy still owes. None gets more than it would alone."""
    is_stated = ~np.isnan(payments)
    stated_claims = np.where(is_stated, claims / np.maximum(multiples, 1), 0.0)
    paid = np.where(is_stated, payments, 0.0)
    others = claims - stated_claims
    used = np.minimum(paid, policy.share * stated_claims).sum()
    owed = policy.recovery(np.array([claims.sum()])) - used
    return paid + others * np.clip(ratio(owed, np.array([others.sum()])), 0, policy.share)


def _pro_rata(totals: Floats, groups: Integers, weights: Floats) -> Floats:
    """Share each group's total among its losses."""
    return weights * ratio(totals, sums_by(groups, weights))[groups]
