"""Capital: its basis, the other principles, and how much rests on dependence."""

from irm.results.record import ByMethod, ByUnit, Record, ReportOnly


class Comparison(Record):
    """What is said of one of the `allocations`, which hold the amounts."""

    title: str
    standard_errors: dict[str, float | None]
    """By unit; empty unless the principle is sampled."""
    flags: list[str]
    """Sentences on amounts that deserve a second look."""


class DependenceCase(Record):
    charges: ByMethod
    """The group's totals."""
    capital: float
    units: ByUnit
    """The charge that `DependenceCases.charge_title` names."""


class DependenceCases(Record):
    """The charges if cells were independent, as modelled, and comonotonic."""

    charge_title: str
    cases: dict[str, DependenceCase]
    """By title."""


class CapitalResult(Record):
    amount: float
    standard_error: float | None = None
    """Of simulation."""
    cost: float
    measure: str
    principle: str
    mean_loss_beyond: float | None
    basel: dict[str, float | None]

    measure_title: ReportOnly[str]
    principle_title: ReportOnly[str]
    level: ReportOnly[float]
    hurdle_rate: ReportOnly[float]
    used_up_at: ReportOnly[float]
    """The group's loss in a year that would take all of the capital."""
    profits_after_risk: ReportOnly[ByUnit]
    """Of the units that state a profit: that less expected loss and premiums."""
    comparisons: ReportOnly[dict[str, Comparison]]
    """By name, for the allocations that have a result."""
    under_dependence: ReportOnly[DependenceCases | None]
    """None if the run did not price other dependence."""
