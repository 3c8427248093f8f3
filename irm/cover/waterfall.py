"""The one rule for who bears a loss, in three steps.

1. `split_events`: each event's claim on each layer, its part within the event retention or the
   deductible, and any part that its coverage leaves out.
2. `recover`: what insurers pay on a year's claims.
3. `kept`: what the unit keeps of the rest. The pool bears whatever is left.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from irm.base.arrays import Flags, Floats, Integers, ratio, sums_by
from irm.cover.policy import Policy
from irm.cover.scope import CellKey, Scope
from irm.cover.terms import Cover


@dataclass(frozen=True, eq=False, kw_only=True)
class Incidence:
    """Where each of some losses fell. Arrays have shape (losses,)."""

    cells: Sequence[CellKey]
    cell: Integers
    """An index into `cells`."""
    event: Integers
    """Numbered from 0. Losses with one number are one event to a policy and to a retention."""

    @cached_property
    def units(self) -> list[str]:
        return sorted({unit for unit, _ in self.cells})

    @cached_property
    def unit(self) -> Integers:
        """Each loss's unit, as an index into `units`."""
        numbers = {unit: number for number, unit in enumerate(self.units)}
        return np.array([numbers[unit] for unit, _ in self.cells], dtype=np.intp)[self.cell]

    def within(self, scope: Scope) -> Flags:
        """Mark the losses that fall in a scope."""
        return np.array([scope.covers(*cell) for cell in self.cells], dtype=bool)[self.cell]

    def has_deductible(self, cover: Cover) -> Flags:
        """Mark the losses that meet an event retention or a coverage's deductible."""
        starts = [cover.layer_of(*cell)[0] for cell in self.cells]
        return np.isfinite(starts)[self.cell]

    def by_unit(self, amounts: Mapping[str, float]) -> Floats:
        """The amount of each loss's unit; infinite for a unit that has none."""
        return np.array([amounts.get(unit, math.inf) for unit in self.units])[self.unit]


@dataclass(frozen=True, eq=False, kw_only=True)
class EventShares:
    """Losses after the per-event terms, or sums of them. All arrays have one shape."""

    gross: Floats
    claims: Mapping[str, Floats]
    """On each layer, by its name, before its share and annual terms."""
    within_retention: Floats | None
    """What the layers would leave if they paid in full, up to the event retention.

    None where neither that nor a coverage applies.
    """
    uncovered: Floats | None = None
    """What they would leave beyond the coverage's limit; None where there is no limit."""
    uncovered_if_unpaid: Floats | None = None
    """What would lie beyond it if they paid nothing; None where they are sure to pay."""

    def outside(self, net: Floats) -> Floats | None:
        """The part of `net` that the pool does not cover. Recoveries go to the rest first.

        What a layer fails to pay falls on the pool only as far as these events' limits have room.
        """
        if self.uncovered is None:
            return None
        outside = np.minimum(self.uncovered, net)
        if self.uncovered_if_unpaid is None:
            return outside
        return np.maximum(outside, self.uncovered_if_unpaid - (self.gross - net))

    def mapped(self, change: Callable[[Floats], Floats]) -> Self:
        """A copy in which `change` has been applied to every array."""

        def changed(values: Floats | None) -> Floats | None:
            return None if values is None else change(values)

        return replace(
            self,
            gross=change(self.gross),
            claims={name: change(claims) for name, claims in self.claims.items()},
            within_retention=changed(self.within_retention),
            uncovered=changed(self.uncovered),
            uncovered_if_unpaid=changed(self.uncovered_if_unpaid),
        )


def split_events(cover: Cover, incidence: Incidence, gross: Floats) -> EventShares:
    """Step 1: split each loss by the terms that apply to one event.

    `gross` has shape (losses, cases), a case being one possible size of them all.

    The losses of one event share a layer, and a unit's retention, in proportion to their size.
    """
    claims = {}
    uninsured_share = np.ones_like(gross)
    for policy in cover.layers:
        covered = incidence.within(policy.scope)[:, None]
        event_loss = _group_totals(incidence.event, gross * covered)
        claimed_share = ratio(policy.claim(event_loss), event_loss) * covered
        if policy.share:
            # Layers of different scope see different events, and could overlap on one loss.
            claimed_share = np.minimum(claimed_share, uninsured_share / policy.share)
        claims[policy.name] = gross * claimed_share
        uninsured_share = np.maximum(uninsured_share - policy.share * claimed_share, 0)
    if not (cover.event_retentions or cover.coverages):
        return EventShares(gross=gross, claims=claims, within_retention=None)

    layers = PoolLayers(cover, incidence, gross * uninsured_share)
    is_limited = any(each.leaves_some_out for each in cover.coverages)
    may_fail = is_limited and any(policy.has_annual_terms for policy in cover.layers)
    return EventShares(
        gross=gross,
        claims=claims,
        # Without an event retention a unit may have to keep it all, as when a layer is used up.
        within_retention=np.where(layers.has_deductible, layers.retained, gross),
        uncovered=layers.beyond(layers.uninsured, gross) if is_limited else None,
        uncovered_if_unpaid=layers.beyond(gross, gross) if may_fail else None,
    )


class PoolLayers:
    """The pool's deductible and limit on each loss. An event meets them once a unit and coverage.

    `uninsured` is what the policies' layers leave if they pay in full, shape (losses, cases).
    """

    def __init__(self, cover: Cover, incidence: Incidence, uninsured: Floats) -> None:
        lines: dict[object, int] = {}
        coverages = [(cell[0], cover.coverage_of(*cell)) for cell in incidence.cells]
        line = np.array([lines.setdefault(each, len(lines)) for each in coverages], dtype=np.intp)
        pairs = incidence.event * len(lines) + line[incidence.cell]
        self._own_event = np.unique(pairs, return_inverse=True)[1]
        edges = np.array([cover.layer_of(*cell) for cell in incidence.cells]).reshape(-1, 2)
        start, self._end = edges[incidence.cell].T[..., None]
        whole = _group_totals(self._own_event, uninsured)
        self._deducted = np.minimum(whole, start)
        self.uninsured = uninsured
        self.has_deductible: Flags = np.isfinite(start)
        self.retained: Floats = uninsured * ratio(self._deducted, whole)
        """The part of each loss that is within the deductible."""
        self._limit = self._end - np.where(self.has_deductible, start, 0)

    def beyond(self, left: Floats, gross: Floats) -> Floats:
        """The part of each loss that the pool does not cover, if insurers have `left` so much."""
        whole = _group_totals(self._own_event, left)
        share = ratio(np.maximum(whole - self._deducted - self._limit, 0), whole)
        return np.where(self._end > 0, left * share, gross)


def _group_totals(groups: Integers, values: Floats) -> Floats:
    """For each row of `values`, the sum of all the rows in its group."""
    if len(groups) == 1:
        return values
    if values.shape[1] == 1:
        return sums_by(groups, values[:, 0])[groups, None]
    totals = np.zeros((groups.max(initial=0) + 1, values.shape[1]))
    for group, row in zip(groups, values):
        totals[group] += row
    return totals[groups]


def recover(
    losses: EventShares,
    layers: Sequence[Policy],
    aggregate_covers: Mapping[Policy, Flags | bool],
    pays: Callable[[Policy, Floats], Floats],
) -> tuple[dict[str, Floats], Floats]:
    """Step 2. What each policy pays on yearly sums of losses, by its name, and the net loss.

    `aggregate_covers` says which of the losses each one covers. `pays(policy, claims)` gives the
    claims' part of what the policy pays on all its units. Together they never pay more than the
    loss.
    """
    payments = {}
    net = losses.gross
    for policy in layers:
        payments[policy.name] = np.minimum(pays(policy, losses.claims[policy.name]), net)
        net = net - payments[policy.name]
    left_by_layers = net
    for policy, covered in aggregate_covers.items():
        payments[policy.name] = np.minimum(pays(policy, left_by_layers * covered), net)
        net = net - payments[policy.name]
    return payments, net


def kept(
    net: Floats,
    within_retention: Floats | None,
    annual_retention: Floats | float,
    outside: Floats | None = None,
) -> Floats:
    """Step 3. A unit keeps what is `outside` its cover, and of the rest what retentions allow."""
    if outside is not None:
        return outside + kept(net - outside, within_retention, annual_retention)
    if within_retention is not None:
        net = np.minimum(net, within_retention)
    return np.asarray(np.minimum(net, annual_retention))
