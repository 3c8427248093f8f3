"""One event as a function of its rarity, split into the parts that per-event terms need."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats
from irm.cover.insurance import Policy
from irm.dependence.shocks import Hit
from irm.distributions import grid


@dataclass(frozen=True)
class Event:
    """A cell's event has one hit; a shock's may have many, and is still one event to a policy.

    For each hit in turn the parts are: its gross loss, its claim on each per-event policy that
    covers it, and, if its unit has a per-event retention, the part of what they leave within that.
    """

    hits: tuple[Hit, ...]
    policies: tuple[Policy, ...] = ()
    retentions: tuple[tuple[str, float], ...] = ()

    def cover(self, hit: Hit) -> tuple[Policy, ...]:
        return tuple(p for p in self.policies if p.scope.covers(hit.unit, hit.event_type))

    def parts(self, rarity: Floats) -> list[Floats]:
        return self._split([hit.size.quick_isf(rarity) for hit in self.hits])

    def _split(self, losses: Sequence[Floats]) -> list[Floats]:
        if not (self.policies or self.retentions):
            return list(losses)
        claimed, kept = {}, {}
        for policy in self.policies:
            whole = sum(x for x, hit in zip(losses, self.hits) if policy in self.cover(hit))
            claimed[policy] = _ratio(policy.claim(np.asarray(whole)), np.asarray(whole))
        left = [
            loss * np.maximum(1 - sum(p.share * claimed[p] for p in self.cover(hit)), 0)
            for loss, hit in zip(losses, self.hits)
        ]
        for unit, retention in self.retentions:
            whole = sum(x for x, hit in zip(left, self.hits) if hit.unit == unit)
            kept[unit] = _ratio(np.minimum(whole, retention), np.asarray(whole))
        parts = []
        for loss, uninsured, hit in zip(losses, left, self.hits):
            parts += [loss, *(loss * claimed[policy] for policy in self.cover(hit))]
            if hit.unit in kept:
                parts.append(uninsured * kept[hit.unit])
        return parts

    @cached_property
    def _slices(self) -> tuple[Floats, Floats]:
        """Edges of thin slices of rarity from 0 to 1, and the parts in each: (parts, slices)."""
        jumps = [hit.size.atoms[1] for hit in self.hits if hit.size.discrete]
        edges = np.concatenate([[0.0], grid.PROBABILITIES, [1.0], *jumps])
        if jumps:
            edges = np.unique(edges)
        parts = np.array(self.parts((edges[1:] + edges[:-1]) / 2))
        far = [np.array([hit.size.far_moment(1)]) for hit in self.hits]
        parts[:, :1] = self._split(far)
        return edges, parts

    def mean_between(self, rarities: Floats) -> Floats:
        """The mean of each part between successive rarities, shape (parts, rarities - 1)."""
        edges, parts = self._slices
        widths = np.diff(edges)
        running = np.cumsum(parts * widths, axis=1) - parts * widths
        place = np.minimum(np.searchsorted(edges, rarities, side="right"), len(widths)) - 1
        last = np.array(self.parts((edges[place] + rarities) / 2))
        last[:, place == 0] = parts[:, :1]
        means = np.diff(running[:, place] + last * (rarities - edges[place])) / np.diff(rarities)
        # Where a part is flat, keep its exact value: outcomes that tie must stay tied.
        return np.where(last[:, 1:] == last[:, :-1], last[:, 1:], means)

    def smaller_mean(self, *parts: int) -> Floats:
        """E[product of these parts] over the losses commoner than each rarity on the grid."""
        edges, values = self._slices
        widths = np.diff(edges)[::-1]
        running = np.cumsum(widths * values[list(parts), ::-1].prod(axis=0)) / np.cumsum(widths)
        return np.asarray(running[::-1][np.searchsorted(edges, grid.PROBABILITIES)])


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.asarray(np.divide(part, whole, out=np.zeros_like(whole), where=whole > 0))
