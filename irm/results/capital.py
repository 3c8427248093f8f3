"""Capital: its basis, the other principles, and how much rests on dependence."""

from irm.results.charges import ByMethod
from irm.results.detail import Detail
from irm.results.format import ByUnit, Capital


class Comparison(Detail):
    """What is said of one of the `allocations`, which hold the amounts."""

    title: str
    standard_errors: dict[str, float | None]
    """By unit; empty unless the principle is sampled."""
    flags: list[str]
    """Sentences on amounts that deserve a second look."""


class DependenceCase(Detail):
    charges: ByMethod
    """The group's totals."""
    capital: float
    units: ByUnit
    """The charge that `DependenceCases.charge_title` names."""


class DependenceCases(Detail):
    """The charges if cells were independent, as modelled, and comonotonic."""

    charge_title: str
    cases: dict[str, DependenceCase]
    """By title."""


class FullCapital(Capital, Detail):
    measure_title: str
    principle_title: str
    level: float
    hurdle_rate: float
    used_up_at: float
    """The group's loss in a year that would take all of the capital."""
    profits_after_risk: ByUnit
    """Of the units that state a profit: that less expected loss and premiums."""
    comparisons: dict[str, Comparison]
    """By name, for the allocations that have a result."""
    under_dependence: DependenceCases | None
    """None if the run did not price other dependence."""
