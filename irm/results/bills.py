"""The bills taken together. Each unit's own is with the unit."""

from datetime import date
from decimal import Decimal

from irm.base.period import Period
from irm.results.record import Record


class Line(Record):
    kind: str
    label: str
    amount: Decimal
    coverage: str = ""


class Instalment(Record):
    due: date | None
    amount: Decimal


class ParallelUnit(Record):
    existing: Decimal
    risk_based: Decimal
    """At the existing total."""
    subsidy: Decimal
    """What it pays beyond that."""
    path: list[Decimal]


class ParallelRun(Record):
    risk_based_total: float
    units: dict[str, ParallelUnit]


class BillingResult(Record):
    method_title: str
    """Of the method or the blend that gives the risk charge."""
    decimals: int
    """Of the currency's minor unit."""
    total: Decimal
    previous_total: Decimal | None
    """Of last year's bills, those of units since gone included; None without a last year."""
    all_to_pool: bool
    """False if any bill also pays for premiums, overhead or a true-up."""
    instalments: list[Instalment]
    period: Period | None
    """The days that the bills cover."""
    years_covered: dict[str, float]
    """For each unit that is covered for more or less than a year."""
    other_names: dict[str, str]
    """Earlier names of units, those that have gone included, and what each is called now."""
    step_titles: dict[str, str]
    """Of the steps in a unit's `bridge`, in their order."""
    scale: float = 1.0
    """What the blend of the methods is multiplied by: to reach a decided total, or to discount."""
    discount: float = 1.0
    is_decided: bool = False
    parallel_run: ParallelRun | None = None
