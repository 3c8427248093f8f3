"""Annual accounts: caps on a year's losses, then what each policy pays."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from irm.aggregate.events import Event
from irm.aggregate.portfolio import Portfolio
from irm.base.arrays import Floats
from irm.cover.default import unpaid


@dataclass(frozen=True, eq=False)
class Book:
    """One unit's losses that annual terms treat alike. Arrays have shape (outcomes,)."""

    unit: str
    event_type: str
    """Any one of the event types that it holds."""
    gross: Floats
    claims: Mapping[str, Floats]
    """On each per-event policy, before its annual terms."""
    first: Floats | None
    """The part within the unit's per-event retention."""

    def plus(self, other: "Book") -> "Book":
        claims = {name: values + other.claims[name] for name, values in self.claims.items()}
        first = None if self.first is None or other.first is None else self.first + other.first
        return replace(self, gross=self.gross + other.gross, claims=claims, first=first)

    def times(self, factor: Floats | float, dtype: type = np.float64) -> "Book":
        def scale(values: Floats) -> Floats:
            return np.asarray(values * factor, dtype=dtype)

        claims = {name: scale(values) for name, values in self.claims.items()}
        first = None if self.first is None else scale(self.first)
        return replace(self, gross=scale(self.gross), claims=claims, first=first)


def open_books(event: Event, parts: Floats, factor: float) -> Iterator[Book]:
    """A book for each hit, from the rows of what `sources.draw` returned."""
    rows = iter(parts if factor == 1 else parts * factor)
    for hit in event.hits:
        gross = next(rows)
        claims = {policy.name: np.minimum(next(rows), gross) for policy in event.cover(hit)}
        first = np.minimum(next(rows), gross) if hit.unit in dict(event.retentions) else None
        yield Book(hit.unit, hit.event_type, gross, claims, first)


def add_up(books: Iterable[Book], portfolio: Portfolio) -> list[Book]:
    """One unit's books, merged where the same policies and caps apply, and then capped."""
    scopes = [terms.scope for terms in portfolio.policies] + [
        c.scope for c in portfolio.annual_caps
    ]
    merged: dict[tuple[bool, ...], Book] = {}
    for book in books:
        key = tuple(scope.covers(book.unit, book.event_type) for scope in scopes)
        merged[key] = merged[key].plus(book) if key in merged else book
    result = list(merged.values())
    # Narrow caps go first, as a wider one limits what they leave.
    for cap in sorted(portfolio.annual_caps, key=lambda cap: len(cap.scope.event_types) or np.inf):
        inside = [i for i, b in enumerate(result) if cap.scope.covers(b.unit, b.event_type)]
        if inside:
            total = np.sum([result[i].gross for i in inside], axis=0)
            over = total > cap.amount
            factor = np.divide(cap.amount, total, out=np.ones(len(total)), where=over)
            for i in inside:
                book = result[i].times(factor)
                result[i] = replace(book, gross=np.minimum(book.gross, cap.amount))
    return result


class Recoveries:
    """What insurers pay. Units that share a limit share its payments in proportion to claims."""

    def __init__(
        self,
        books: Sequence[Book],
        portfolio: Portfolio,
        panels: Sequence[Floats],
        generator: Callable[[str], np.random.Generator] = lambda _: np.random.default_rng(0),
    ) -> None:
        """`panels` holds the probabilities of each set of outcomes that the books run through."""
        self._policies = portfolio.policies
        self._fractions: dict[str, Floats] = {}
        *cuts, size = accumulate(map(len, panels))
        taken = np.split(np.zeros(size, dtype=bool), cuts)
        for per_event in (True, False):
            fractions = {}
            for policy in (p for p in portfolio.policies if p.per_event == per_event):
                claims = np.zeros(size)
                for book in books:
                    if policy.scope.covers(book.unit, book.event_type):
                        claims += book.claims[policy.name] if per_event else self.net(book)
                paid = policy.paid(claims)
                if chance := policy.default_probability:
                    offsets = generator(f"default {policy.name}").random(len(panels))
                    parts = zip(
                        np.split(paid, cuts), np.split(claims, cuts), panels, offsets, taken
                    )
                    for owed, claimed, probabilities, offset, used in parts:
                        owed -= unpaid(owed, claimed, probabilities, chance, offset, used)
                fractions[policy.name] = np.divide(paid, claims, out=paid, where=claims > 0)
            self._fractions |= fractions

    def paid(self, book: Book) -> dict[str, Floats]:
        """Each policy's payments on this book; together never more than the loss."""
        payments, left = {}, book.gross
        for name, claims in book.claims.items():
            payments[name] = np.minimum(claims * self._fractions[name], left)
            left = left - payments[name]
        base = left
        for policy in self._policies:
            annual = not policy.per_event and policy.name in self._fractions
            if annual and policy.scope.covers(book.unit, book.event_type):
                payments[policy.name] = np.minimum(base * self._fractions[policy.name], left)
                left = left - payments[policy.name]
        return payments

    def net(self, book: Book) -> Floats:
        net = book.gross
        for payment in self.paid(book).values():
            net = net - payment
        return net
