"""The waterfall on yearly totals, for many possible years at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.arrays import Flags, Floats
from irm.cover import waterfall
from irm.cover.policy import Policy
from irm.cover.terms import Cover
from irm.cover.waterfall import EventShares
from irm.outcomes import LineLosses


@dataclass(frozen=True, eq=False, kw_only=True)
class Book(EventShares):
    """One unit's losses that annual terms treat alike. Arrays have shape (outcomes,)."""

    unit: str
    event_type: str
    """Any one of the event types that it holds."""

    def plus(self, other: "Book") -> "Book":
        """Add another book's losses to this one's, outcome by outcome."""

        def added(own: Floats | None, others: Floats | None) -> Floats | None:
            return None if own is None or others is None else own + others

        return replace(
            self,
            gross=self.gross + other.gross,
            claims={name: claims + other.claims[name] for name, claims in self.claims.items()},
            within_retention=added(self.within_retention, other.within_retention),
            uncovered=added(self.uncovered, other.uncovered),
            uncovered_if_unpaid=added(self.uncovered_if_unpaid, other.uncovered_if_unpaid),
        )

    def times(self, factor: Floats | float, dtype: type = np.float64) -> "Book":
        """Multiply every amount by a factor, or by one for each outcome."""
        return self.mapped(lambda values: np.asarray(values * factor, dtype=dtype))


def consolidate(books: Iterable[Book], cover: Cover) -> list[Book]:
    """Merge one unit's books where the same annual terms apply, and then apply its annual caps."""
    merged: dict[tuple[object, ...], Book] = {}
    for book in books:
        key = cover.book_key(book.unit, book.event_type)
        merged[key] = merged[key].plus(book) if key in merged else book
    for cap in cover.annual_caps:
        inside = {
            key: book
            for key, book in merged.items()
            if cap.scope.covers(book.unit, book.event_type)
        }
        if not inside:
            continue
        factor = cap.factor(np.sum([book.gross for book in inside.values()], axis=0))
        for key, book in inside.items():
            capped = book.times(factor)
            merged[key] = replace(capped, gross=np.minimum(capped.gross, cap.amount))
    return list(merged.values())


class Recoveries:
    """What insurers pay on some books. Those that share a policy share its payments pro rata."""

    def __init__(
        self, books: Sequence[Book], cover: Cover, failed: Mapping[str, Flags] | None = None
    ) -> None:
        """`failed` marks, by policy, the outcomes in which its insurer pays nothing."""
        self._cover = cover
        self._failed = failed or {}
        self._size = len(books[0].gross) if books else 0
        self._rates: dict[str, Floats] = {}
        self.claims: dict[str, Floats] = {}
        """By policy, all its units' claims in each outcome, before the share and annual terms."""

        for policy in cover.layers:
            self._admit(policy, (book.claims[policy.name] for book in _under(policy, books)))
        for policy in cover.aggregate_covers:
            self._admit(policy, (self._recover(book, ())[1] for book in _under(policy, books)))

    def _admit(self, policy: Policy, claims_by_book: Iterable[Floats]) -> None:
        claims = np.zeros(self._size)
        for each in claims_by_book:
            claims += each
        self.claims[policy.name] = claims
        self._rates[policy.name] = policy.recovery_rate(claims)
        if policy.default_probability:
            self._rates[policy.name][self._failed[policy.name]] = 0

    def _recover(
        self, book: Book, aggregate_covers: Iterable[Policy], outcomes: slice = slice(None)
    ) -> tuple[dict[str, Floats], Floats]:
        return waterfall.recover(
            book,
            layers=[policy for policy in self._cover.layers if policy.name in book.claims],
            aggregate_covers={
                policy: True
                for policy in aggregate_covers
                if policy.scope.covers(book.unit, book.event_type)
            },
            pays=lambda policy, claims: claims * self._rates[policy.name][outcomes],
        )

    def paid(self, book: Book) -> dict[str, Floats]:
        """By policy, what it pays on this book in each outcome."""
        return self._recover(book, self._cover.aggregate_covers)[0]

    def net(self, book: Book) -> Floats:
        """The book's loss after all insurance in each outcome."""
        return self._recover(book, self._cover.aggregate_covers)[1]

    def by_line(self, books: Iterable[Book], outcomes: slice) -> dict[str, LineLosses]:
        """One unit's losses in some of the outcomes, by line of coverage."""
        found: dict[str, LineLosses] = {}
        for whole in books:
            book = whole.mapped(lambda values: values[outcomes])
            _, net = self._recover(book, self._cover.aggregate_covers, outcomes)
            outside = book.outside(net)
            covered = net if outside is None else net - outside
            kept = waterfall.kept(covered, book.within_retention, np.inf)
            own = LineLosses(net, kept, covered - kept)
            name = self._cover.line_of(book.unit, book.event_type)
            found[name] = LineLosses(*map(np.add, found[name], own)) if name in found else own
        return found


def _under(policy: Policy, books: Iterable[Book]) -> list[Book]:
    return [book for book in books if policy.scope.covers(book.unit, book.event_type)]
