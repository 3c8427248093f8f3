"""The methods of charging, and whether each funds the pool."""

from decimal import Decimal

from irm.results.curve import Curve
from irm.results.detail import Detail
from irm.results.format import Pool, Position

ByMethod = dict[str, float]
"""By the keys of `RunResults.methods`."""


class Funding(Detail):
    """The pool's average year, had one method been billed alone."""

    income: float
    expected_loss: float
    margin: float
    position: Position


class Method(Detail):
    title: str
    weight: float
    """In the billed risk charge; 0 for a method that is only shown."""
    funding: Funding


class FullPool(Pool, Detail):
    exceedance: Curve
    """The chance (y) that the pool bears more in a year than each amount (x)."""


class Division(Detail):
    """The sums over its units."""

    charges: ByMethod
    bill: Decimal
