"""The waterfall on losses listed one by one, in order of time.

It is applied to the year's totals as they stand after each loss, so that a year ends exactly where
`books` would put it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from irm.base.arrays import (
    Flags,
    Floats,
    Integers,
    increments,
    ratio,
    run_numbers,
    running_totals,
    sums_by,
)
from irm.cover import waterfall
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.cover.waterfall import EventShares, Incidence


@dataclass(frozen=True, eq=False, kw_only=True)
class LossList(Incidence):
    """Losses in order of time. Arrays have shape (losses,)."""

    amount: Floats
    year: Integers
    """Numbered from 0. Annual terms start afresh with each."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LossShares:
    """What each loss adds to its unit's totals for the year. Arrays have shape (losses,)."""

    gross: Floats
    """After any annual cap."""
    net: Floats
    """After insurance."""
    pooled: Floats


def bear(
    losses: LossList,
    cover: Cover,
    annual_retentions: Mapping[str, float],
    defaults: Mapping[str, Flags] | None = None,
) -> LossShares:
    """Who bears each loss. By policy, `defaults` marks the years in which it pays nothing."""
    split = _capped(losses, cover, _split(losses, cover))
    net = _net(losses, cover, split, defaults or {})
    covered = net - _outside(losses, cover, split, net)
    retained = split.within_retention
    if retained is not None:
        retained = np.where(losses.has_deductible(cover), retained, net)
    pooled = _pooled(losses, covered, retained, annual_retentions)
    return LossShares(gross=split.gross, net=net, pooled=pooled)


def _split(losses: LossList, cover: Cover) -> EventShares:
    return waterfall.split_events(cover, losses, losses.amount[:, None]).mapped(np.ravel)


def _capped(losses: LossList, cover: Cover, split: EventShares) -> EventShares:
    """An annual cap takes the same share off each of the year's losses under it."""
    if not cover.annual_caps:
        return split
    unit_year = losses.year * len(losses.units) + losses.unit
    factors = np.ones(len(split.gross))
    for cap in cover.annual_caps:
        inside = losses.within(cap.scope)
        totals = sums_by(unit_year, split.gross * factors * inside)
        factors *= np.where(inside, cap.factor(totals)[unit_year], 1.0)
    return split.mapped(lambda values: values * factors)


def _net(
    losses: LossList, cover: Cover, split: EventShares, defaults: Mapping[str, Flags]
) -> Floats:
    """Each book gets its pro rata part of a policy's annual terms, and uses that up in turn."""
    if not cover.policies:
        return split.gross
    covered = {policy: losses.within(policy.scope) for policy in cover.policies}
    insured = np.flatnonzero(np.any(list(covered.values()), axis=0))
    book = book_numbers(losses, cover)
    order = insured[_stable_order(book[insured])]
    year = losses.year[order]
    book_year = run_numbers(book[order], year)
    is_last = np.diff(book_year, append=-1) != 0

    def pays(policy: Policy, claims_so_far: Floats) -> Floats:
        books_claims = claims_so_far[is_last]
        years_claims = sums_by(year[is_last], books_claims)[year]
        elapsed = ratio(claims_so_far, books_claims[book_year])
        paid = claims_so_far * policy.recovery_rate(years_claims * elapsed)
        if policy.name in defaults:
            paid[defaults[policy.name][year]] = 0
        return paid

    _, net_so_far = waterfall.recover(
        split.mapped(lambda values: running_totals(values[order], book_year)),
        layers=cover.layers,
        aggregate_covers={policy: covered[policy][order] for policy in cover.aggregate_covers},
        pays=pays,
    )
    net = split.gross.copy()
    net[order] = increments(net_so_far, book_year)
    return net


def _outside(losses: LossList, cover: Cover, split: EventShares, net: Floats) -> Floats | float:
    """What each loss adds to the part of its book's year that the pool does not cover."""
    if split.uncovered is None:
        return 0.0
    book = book_numbers(losses, cover)
    order = _stable_order(book)
    book_year = run_numbers(book[order], losses.year[order])
    so_far = split.mapped(lambda values: running_totals(values[order], book_year))
    outside_so_far = so_far.outside(running_totals(net[order], book_year))
    assert outside_so_far is not None
    outside = np.empty(len(net))
    outside[order] = increments(outside_so_far, book_year)
    return outside


def book_numbers(losses: Incidence, cover: Cover) -> Integers:
    """For each loss, a number that is equal for those of a unit that annual terms treat alike."""
    numbers: dict[object, int] = {}
    by_cell = [numbers.setdefault(cover.book_key(*cell), len(numbers)) for cell in losses.cells]
    return np.array(by_cell, dtype=np.intp)[losses.cell]


def _pooled(
    losses: LossList,
    net: Floats,
    within_retention: Floats | None,
    annual_retentions: Mapping[str, float],
) -> Floats:
    if not any(annual_retentions[unit] for unit in losses.units):
        return net
    order = _stable_order(losses.unit)
    unit_year = run_numbers(losses.unit[order], losses.year[order])

    def so_far(values: Floats) -> Floats:
        return running_totals(values[order], unit_year)

    kept_so_far = waterfall.kept(
        so_far(net),
        None if within_retention is None else so_far(within_retention),
        losses.by_unit(annual_retentions)[order],
    )
    pooled = np.empty(len(net))
    pooled[order] = net[order] - increments(kept_so_far, unit_year)
    return pooled


def _stable_order(groups: Integers) -> Integers:
    """By group, and within each by time. NumPy sorts small integers in linear time."""
    return np.argsort(groups.astype(np.min_scalar_type(groups.max(initial=0))), kind="stable")
