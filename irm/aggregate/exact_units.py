"""A unit's own annual loss, worked out exactly where its sources allow.

They do if they are independent of each other, and no surge or annual term acts on them. The unit's
retention, expected transfer and standalone premium then do not depend on the seed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from irm.aggregate.portfolio import Portfolio
from irm.aggregate.sources import ScaledSource
from irm.aggregate.totals.convolution import MOST_LOSSES, Compound, annual_total
from irm.aggregate.totals.events import Event
from irm.aggregate.totals.quantiles import Quantiles
from irm.base.arrays import Floats
from irm.cover import waterfall
from irm.cover.books import Book, Recoveries
from irm.cover.terms import Cover
from irm.dependence.copulas import Independent
from irm.outcomes import Amounts, ExactLosses

_CHANCES = special.expit(
    np.concatenate(
        [np.arange(-92, -7.5, 1 / 16), np.arange(-7.5, 1, 1 / 192), np.arange(1, 12, 1 / 32)]
    )
)
"""Given a loss, the edges of the amounts that are kept: finest where a VaR or a premium lies."""
_COARSER = 8

_Part = Callable[[Book, Floats], Floats]
"""A part of a book's losses, given what insurers leave of them."""


@dataclass(frozen=True, eq=False)
class ExactUnit:
    """Each distribution is worked out when it is first asked for, finely and coarsely.

    The coarse one goes to the small tables, so that a standard error allows for the grid.
    """

    unit: str
    sources: Sequence[ScaledSource]
    cover: Cover
    """Only the policies on the unit's losses."""
    rarest: float
    known: list[Amounts] | None = None
    """Its covered loss, if the engine has worked that out already."""

    @classmethod
    def of(
        cls, unit: str, sources: Sequence[ScaledSource], portfolio: Portfolio, rarest: float
    ) -> Self | None:
        """The unit with these sources; None if its annual loss must be simulated."""
        cover = portfolio.cover
        possible = [each for each in sources if each.source.frequency.expected]
        cells = sum(each.source.shock is None for each in possible)
        keys = [x.key for each in possible for x in each.source.event.hits if x.unit == unit]
        own = Cover(
            policies=tuple(p for p in cover.policies if any(p.scope.covers(*x) for x in keys))
        )
        is_simulated = (
            (cells > 1 and not isinstance(portfolio.copula, Independent))
            or any(each.source.surges for each in possible)
            or own.has_annual_terms
            or any(cap.scope.covers(*key) for cap in cover.annual_caps for key in keys)
            or (own.aggregate_covers and cover.retains_by_event(unit))
            or sum(each.source.frequency.expected for each in possible) > MOST_LOSSES
        )
        return None if is_simulated else cls(unit, possible, own, rarest)

    def with_total(self, total: Quantiles) -> Self:
        """For a unit with no cover, whose annual loss has this table."""
        return replace(self, known=self._fine_and_coarse(total))

    def losses(self, *, fine: bool) -> ExactLosses:
        """Finely for the main table, and coarsely for the small ones."""
        place = 0 if fine else 1
        return ExactLosses(
            covered=lambda: self._covered[place],
            beyond_deductible=lambda: self._beyond_deductible[place],
        )

    @cached_property
    def _covered(self) -> list[Amounts]:
        def covered(book: Book, net: Floats) -> Floats:
            outside = book.outside(net)
            return net if outside is None else net - outside

        return self.known or self._annual(covered)

    @cached_property
    def _beyond_deductible(self) -> list[Amounts]:
        def pooled(book: Book, net: Floats) -> Floats:
            return net - waterfall.kept(net, book.within_retention, np.inf, book.outside(net))

        return self._annual(pooled)

    def _annual(self, part: _Part) -> list[Amounts]:
        total = annual_total(
            [
                Compound(source.frequency, self._one_loss(replace(source.event), factor, part))
                for source, factor in self.sources
            ]
        )
        return self._fine_and_coarse(total)

    def _fine_and_coarse(self, total: Quantiles) -> list[Amounts]:
        chances = _CHANCES[np.searchsorted(_CHANCES, self.rarest) :]
        return [_amounts(total, chances), _amounts(total, chances[::_COARSER])]

    def _one_loss(self, event: Event, factor: float, part: _Part) -> Quantiles:
        def of_unit(parts: Floats) -> Floats:
            books = [book for book in event.books(parts * factor) if book.unit == self.unit]
            recoveries = Recoveries(books, self.cover)
            amounts = np.sum([part(book, recoveries.net(book)) for book in books], axis=0)
            gross = np.sum([book.gross for book in books], axis=0)
            return np.where(amounts > 1e-12 * gross, amounts, 0.0)[None]

        return event.table_to(self.rarest).mapped(of_unit)


def _amounts(total: Quantiles, given_a_loss: Floats) -> Amounts:
    """The total's mean between these chances, largest first. Its atoms stay whole."""
    chance_of_loss = float(total.chances[total.high[0] > 0].sum())
    atoms = np.flatnonzero(total.high[0] == total.low[0])
    around_atoms = total.edges[np.append(atoms, atoms + 1)]
    edges = np.unique(np.concatenate([[0, 1], chance_of_loss * given_a_loss, around_atoms]))
    values = total.mean_between(edges)[0]
    return Amounts.merged(values, np.diff(edges))
