"""The pool's solvency through time. Times are years from the start."""

from dataclasses import dataclass

from irm.results.record import Curve, Record, ReportOnly


@dataclass(frozen=True)
class Bounded:
    """A value with bounds that contain the true one; they equal it when it is exact."""

    value: float
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> "Bounded":
        return cls(value=value, low=value, high=value)


@dataclass(frozen=True)
class PlanValue:
    name: str
    capital: float
    survival: float
    present_value: float


@dataclass(frozen=True)
class CapitalSplit:
    """The least capital in all with which both survive as often as asked: the paper's Problem 1."""

    level: float
    pool_capital: float
    insurer_capital: float
    pool_rate: float
    insurer_rate: float


class Joint(Record):
    pool: Bounded
    insurer: Bounded
    both: Bounded
    by_layer: list[tuple[float, float, float]]
    """Deductible, limit and joint survival."""
    splits: list[CapitalSplit]
    """With the funding rates as stated, and then with the best split of the same total."""


class PoolSurvival(Record):
    """The pool's chance of staying solvent on the funds that exist, and with the capital needed."""

    funds_held: float
    """The capital that the model states, and the equity on the books. A deficit is negative."""
    on_funds_held: float
    funds_with_capital_needed: float | None
    """The capital that the risk measure calls for, and that equity; null if capital is stated."""
    with_capital_needed: float | None


class RuinResult(Record):
    survival_probability: float
    """If the pool starts with `initial_capital`."""
    solvency: PoolSurvival | None = None
    capital: dict[str, float | None]
    method: str
    initial_capital: float
    """As ruin.initial_capital states; or else the capital, stated or needed, and the equity."""
    survival_range: tuple[float, float]
    standard_error: float | None
    capital_ranges: dict[str, tuple[float, float]]
    funding_rate_needed: float | None
    best_top_up_time: float | None
    survival_by_top_up_time: list[tuple[float, float]]
    plans: list[PlanValue]
    excess_of_loss: Joint | None

    horizon: ReportOnly[float]
    target: ReportOnly[float]
    """The chance of survival for which `funding_rate_needed` was found."""
    income: ReportOnly[float]
    """All that comes in up to the horizon."""
    top_up_changes_rate: ReportOnly[bool]
    best_top_up_survival: ReportOnly[float | None]
    dependence: ReportOnly[str]
    """A sentence on how the paths allow for it."""
    survival_by_capital: ReportOnly[Curve]
    """The chance of survival (y) with each initial capital (x)."""
    funds: ReportOnly[Curve]
    """Capital and income so far (y) at each time (x)."""
    sample_paths: ReportOnly[list[Curve]]
    """Losses so far (y) at each time (x), as steps."""
