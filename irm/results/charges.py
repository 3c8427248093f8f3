"""The methods of charging, and whether each funds the pool."""

from decimal import Decimal

from irm.results.record import ByMethod, Curve, Record, ReportOnly
from irm.results.ruin import PoolSurvival
from irm.tolerance.position import Position


class Funding(Record):
    """The pool's average year, had one method been billed alone."""

    income: float
    expected_loss: float
    margin: float
    position: Position


class Method(Record):
    title: str
    weight: float
    """In the billed risk charge; 0 for a method that is only shown."""
    funding: Funding


class FundingLevel(Record):
    income: float
    confidence: float
    """The chance that it pays the year's claims on the pool."""
    equity: float
    """Expected at the end of the year."""
    survival: float | None
    """With this income, from `ruin.initial_capital` of the results."""
    solvency: PoolSurvival | None = None


class Pool(Record):
    income: float
    expected_loss: float
    margin: float
    funded: bool
    position: Position
    xray_multiple: float
    equity: float = 0.0
    """On the books at the start of the year. The margin and the position include it."""
    indicated: FundingLevel | None = None
    decided: FundingLevel | None = None
    """Before any limit on the change of the total."""
    billed: FundingLevel | None = None

    exceedance: ReportOnly[Curve]
    """The chance (y) that the pool bears more in a year than each amount (x)."""


class Division(Record):
    """The sums over its units."""

    charges: ByMethod
    bill: Decimal
