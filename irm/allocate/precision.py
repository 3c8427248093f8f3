"""Charges with their standard errors, and a search for the years that reach a precision."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from irm.aggregate.played import SMOOTH, TAIL, Played
from irm.allocate.charges import Charges, Terms, price
from irm.base.arrays import Floats
from irm.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Priced:
    """A played portfolio with the charges in each of its tables."""

    played: Played
    terms: Terms
    tables: tuple[Charges, ...]

    @property
    def charges(self) -> Charges:
        return self.tables[0]

    def error(self, figure: Callable[[Charges], Floats], tail: bool = False) -> Floats:
        return self.played.error([figure(each) for each in self.tables], TAIL if tail else SMOOTH)

    def billed_error(self, weights: Mapping[str, float]) -> Floats:
        return self.error(lambda charges: blended(charges, weights), tail="capital" in weights)


def blended(charges: Charges, weights: Mapping[str, float]) -> Floats:
    return np.asarray(
        np.sum([weight * charges.by(method) for method, weight in weights.items()], axis=0)
    )


def price_all(
    played: Played,
    terms: Terms,
    base: Priced | None = None,
    unchanged: Collection[str] = (),
    hold_threshold: bool = True,
) -> Priced:
    tables: list[Charges] = []
    for number, outcomes in enumerate(played.tables):
        before = base.tables[number] if base else None
        try:
            tables.append(price(outcomes, terms, before, unchanged, hold_threshold))
        except InputError:
            if not tables:
                raise
            # A small panel may miss a rare loss altogether; it then counts as charging nothing.
            tables.append(
                price(outcomes, terms.without_capital(), before, unchanged, hold_threshold)
            )
    return Priced(played, terms, tuple(tables))


def shortfall(priced: Priced, weights: Mapping[str, float], precision: float) -> float:
    """The largest relative standard error of a billed charge, over the precision wanted."""
    charges = np.abs(blended(priced.charges, weights))
    material = charges > 1e-9 * charges.sum()
    relative = priced.billed_error(weights)[material] / charges[material]
    return float(relative.max(initial=0)) / precision
