"""One event as a function of its rarity, split into the parts that the waterfall needs.

A loss's rarity is the chance that another loss from its source is larger.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irm.base.arrays import Floats
from irm.cover.books import Book
from irm.cover.terms import Cover
from irm.cover.waterfall import Incidence, split_events
from irm.dependence.shocks import Hit
from irm.distributions import grid

_HALVINGS = 60
_OFF_THE_GRID = 1e-17


@dataclass(frozen=True)
class Event:
    """A cell's event has one hit; a shock's may have many, and is still one event to a policy.

    For each hit in turn the parts are: its gross loss, its claim on each layer that covers it,
    its part within any event retention or deductible, and any part beyond its coverage, both
    if the layers pay and, where they may fail to, if they do not.
    """

    hits: tuple[Hit, ...]
    cover: Cover = field(default_factory=Cover)
    """Only the per-event terms that reach it."""

    def _layers(self, hit: Hit) -> list[str]:
        return [policy.name for policy in self.cover.layers if policy.scope.covers(*hit.key)]

    def _is_retained(self, hit: Hit) -> bool:
        return math.isfinite(self.cover.layer_of(*hit.key)[0])

    def _is_limited(self, hit: Hit) -> bool:
        return math.isfinite(self.cover.layer_of(*hit.key)[1])

    def _may_go_unpaid(self, hit: Hit) -> bool:
        layers = (each for each in self.cover.layers if each.scope.covers(*hit.key))
        return self._is_limited(hit) and any(each.has_annual_terms for each in layers)

    def parts(self, rarity: Floats) -> list[Floats]:
        """Each part of an event of each rarity."""
        return self._split([hit.size.quick_isf(rarity) for hit in self.hits])

    def _split(self, losses: Sequence[Floats]) -> list[Floats]:
        if not self.cover.has_event_terms:
            return list(losses)
        incidence = Incidence(
            cells=[hit.key for hit in self.hits],
            cell=np.arange(len(self.hits)),
            event=np.zeros(len(self.hits), dtype=np.intp),
        )
        split = split_events(self.cover, incidence, np.array(losses))
        parts = []
        for row, hit in enumerate(self.hits):
            parts.append(losses[row])
            parts += [split.claims[name][row] for name in self._layers(hit)]
            if split.within_retention is not None and self._is_retained(hit):
                parts.append(split.within_retention[row])
            if split.uncovered is not None and self._is_limited(hit):
                parts.append(split.uncovered[row])
            if split.uncovered_if_unpaid is not None and self._may_go_unpaid(hit):
                parts.append(split.uncovered_if_unpaid[row])
        return parts

    def books(self, totals: Floats) -> Iterator[Book]:
        """A book for each hit, from yearly totals of the parts, shape (parts, outcomes).

        The sum of a year's small losses is one draw, in which a part can exceed the whole.
        """
        rows = iter(totals)
        for hit in self.hits:
            gross = next(rows)
            claims = {name: np.minimum(next(rows), gross) for name in self._layers(hit)}
            within_retention = np.minimum(next(rows), gross) if self._is_retained(hit) else None
            uncovered = np.minimum(next(rows), gross) if self._is_limited(hit) else None
            if_unpaid = np.minimum(next(rows), gross) if self._may_go_unpaid(hit) else None
            yield Book(
                unit=hit.unit,
                event_type=hit.event_type,
                gross=gross,
                claims=claims,
                within_retention=within_retention,
                uncovered=uncovered,
                uncovered_if_unpaid=if_unpaid,
            )

    @cached_property
    def beyond_first_term(self) -> float:
        """The share of a single hit's losses that reach a deductible, a franchise or a limit."""
        hit = self.hits[0]
        terms = [*self.cover.layer_of(*hit.key)]
        for policy in self.cover.layers:
            terms += [policy.deductible, policy.franchise, policy.deductible + policy.event_limit]
        first = min((term for term in terms if term > 0), default=math.inf)
        return float(hit.size.sf(np.array([first]))[0]) if first < math.inf else 0.0

    def _jumps(self) -> list[Floats]:
        """The rarities at which a part is discontinuous."""
        jumps = [hit.size.atoms[1] for hit in self.hits if hit.size.discrete]
        for policy in self.cover.layers:
            covered = [hit for hit in self.hits if policy.scope.covers(*hit.key)]
            if policy.jumps:
                jumps.append(_rarity_of(covered, np.array(policy.jumps)))
        return jumps

    @cached_property
    def edges(self) -> Floats:
        """The edges of thin slices of rarity from 0 to 1, in which the parts are continuous."""
        return np.unique(np.concatenate([[0.0], grid.PROBABILITIES, [1.0], *self._jumps()]))

    @cached_property
    def _slices(self) -> Floats:
        """The parts in each slice, shape (parts, slices)."""
        edges = self.edges
        parts = np.array(self.parts((edges[1:] + edges[:-1]) / 2))
        beyond_grid = [np.array([hit.size.far_moment(1)]) for hit in self.hits]
        parts[:, :1] = self._split(beyond_grid)
        return parts

    def mean_between(self, rarities: Floats) -> Floats:
        """The mean of each part between successive rarities, shape (parts, rarities - 1)."""
        edges = self.edges
        parts = self._slices
        widths = np.diff(edges)
        up_to_slice = np.cumsum(parts * widths, axis=1) - parts * widths
        place = np.minimum(np.searchsorted(edges, rarities, side="right"), len(widths)) - 1
        in_slice = np.array(self.parts((edges[place] + rarities) / 2))
        in_slice[:, place == 0] = parts[:, :1]
        integrals = up_to_slice[:, place] + in_slice * (rarities - edges[place])
        means = np.diff(integrals) / np.diff(rarities)
        # Where a part is flat, keep its exact value: outcomes that tie must stay tied.
        is_flat = in_slice[:, 1:] == in_slice[:, :-1]
        means = np.where(is_flat, in_slice[:, 1:], means)
        beyond_grid = rarities[1:] < _OFF_THE_GRID
        if beyond_grid.any():
            middles = (rarities[1:] + rarities[:-1])[beyond_grid] / 2
            means[:, beyond_grid] = self._split([hit.size.isf(middles) for hit in self.hits])
        return means

    def smaller_mean(self, *parts: int) -> Floats:
        """E[product of these parts] over the losses commoner than each rarity on the grid."""
        widths = np.diff(self.edges)[::-1]
        products = self._slices[list(parts), ::-1].prod(axis=0)
        means = np.cumsum(widths * products) / np.cumsum(widths)
        return np.asarray(means[::-1][np.searchsorted(self.edges, grid.PROBABILITIES)])


def _rarity_of(hits: Sequence[Hit], amounts: Floats) -> Floats:
    """The rarity at which the hits together cost each amount, by bisection of its logarithm."""
    rarer = np.full(len(amounts), grid.PROBABILITIES[0])
    commoner = np.ones(len(amounts))
    for _ in range(_HALVINGS):
        middle = np.sqrt(rarer * commoner)
        exceeds = np.sum([hit.size.quick_isf(middle) for hit in hits], axis=0) > amounts
        rarer = np.where(exceeds, middle, rarer)
        commoner = np.where(exceeds, commoner, middle)
    return rarer
