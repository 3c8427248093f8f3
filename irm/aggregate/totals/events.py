"""One event as a function of its rarity, split into the parts that the waterfall needs.

A loss's rarity is the chance that another loss from its source is larger.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from irm.aggregate.totals.quantiles import Quantiles
from irm.base.arrays import Floats, at_or_above
from irm.cover.books import Book
from irm.cover.terms import Cover
from irm.cover.waterfall import Incidence, split_events
from irm.dependence.shocks import Hit
from irm.distributions import grid

_HALVINGS = 60
_EDGES = np.concatenate([[0.0], grid.PROBABILITIES, [1.0]])
_JUST_INSIDE = 1e-4  # of a piece
_PIECES_OFF_THE_GRID = 8  # as the rarity falls by a factor of e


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

    def parts(self, rarity: Floats) -> Floats:
        """Each part of an event of each rarity, shape (parts, rarities)."""
        return np.array(self._split([hit.size.quick_isf(rarity) for hit in self.hits]))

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

    @cached_property
    def _jumps(self) -> list[Floats]:
        """The rarities at which a part is discontinuous."""
        jumps = [hit.size.atoms[1] for hit in self.hits if hit.size.discrete]
        for policy in self.cover.layers:
            covered = [hit for hit in self.hits if policy.scope.covers(*hit.key)]
            if policy.jumps and not all(hit.size.discrete for hit in covered):
                jumps.append(_rarity_of(covered, np.array(policy.jumps)))
        return jumps

    @cached_property
    def table(self) -> Quantiles:
        """The parts of one event, in thin pieces of rarity within which none of them jumps."""
        jumps = self._jumps
        edges = _EDGES
        if jumps:
            edges = np.unique(np.concatenate([_EDGES, *jumps]))
            inward = _JUST_INSIDE * np.diff(edges)
            high, low = self.parts(edges[:-1] + inward), self.parts(edges[1:] - inward)
        else:
            at_edges = self.parts(edges)
            high, low = at_edges[:, :-1], at_edges[:, 1:].copy()
        beyond_grid = [np.array([hit.size.far_moment(1)]) for hit in self.hits]
        high[:, :1] = low[:, :1] = self._split(beyond_grid)
        table = Quantiles(edges, high, low)
        return table.with_mean(self.hits[0].size.mean) if len(high) == 1 else table

    @property
    def part_count(self) -> int:
        return len(self.table.high)

    def table_to(self, rarest: float) -> Quantiles:
        """The table, with its first piece cut up as far as this rarity."""
        table = self.table
        if rarest >= table.edges[1]:
            return table
        pieces = math.ceil(_PIECES_OFF_THE_GRID * math.log(table.edges[1] / rarest))
        edges = np.geomspace(rarest, table.edges[1], pieces + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        rare = np.array(self._split([hit.size.isf(middles) for hit in self.hits]))
        rarer = self._split([np.array([hit.size.far_moment(1, rarest)]) for hit in self.hits])
        first = np.hstack([rarer, rare])
        return Quantiles(
            edges=np.concatenate([[0.0], edges[:-1], table.edges[1:]]),
            high=np.hstack([first, table.high[:, 1:]]),
            low=np.hstack([first, table.low[:, 1:]]),
        )

    def quick_parts(self, rarity: Floats) -> Floats:
        """As `parts`, but read from the table, and so as quick under any cover."""
        if self._jumps or not self.cover.has_event_terms:
            return self.parts(rarity)
        places = grid.locate(rarity)
        return np.array([places.read(part) for part in self.table.high[:, 1:]])

    def smaller_mean(self, *parts: int) -> Floats:
        """E[product of these parts] over the losses commoner than each rarity on the grid."""
        table = self.table
        products = math.prod((table.middles[part] for part in parts), start=table.chances)
        means = at_or_above(products) / at_or_above(table.chances)
        if len(table.edges) == len(_EDGES):
            return means[1:]
        return np.asarray(means[np.searchsorted(table.edges, grid.PROBABILITIES)])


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
