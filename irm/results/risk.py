"""The aggregate loss, its parameter risk, and how it stands against the firm's tolerance."""

from dataclasses import dataclass
from typing import Literal

from irm.results.record import ByLevel, ByUnit, Curve, IfFinite, Record, ReportOnly
from irm.tolerance.position import Position as Position

Status = Literal["passed", "failed", "not checked"]


@dataclass(frozen=True)
class Check:
    """One figure; means and quantiles are before insurance. `note` says why it was not checked."""

    subject: str
    figure: str
    status: Status
    simulated: float | None = None
    exact: float | None = None
    note: str = ""


class SimulationResult(Record):
    years: int
    seed: int
    verdict: Status
    checks: list[Check]
    rank_correlation: dict[str, float]
    historical_rank_correlation: dict[str, float]


class IntervalsResult(Record):
    """The 5% and 95% points of what more data might show."""

    mean: tuple[float, float]
    standalone_premium: tuple[float, float]
    xray_charge: tuple[float, float]
    capital_charge: tuple[float, float]
    billed_charge: tuple[float, float]


class UnitEstimate(Record):
    mean: float
    standalone_premium: float
    xray_charge: float
    capital_charge: float
    billed_charge: float
    loading: float
    """What parameter risk adds to the billed charge."""


class BestEstimateResult(Record):
    """The figures without parameter risk, where the model prices with it."""

    units: dict[str, UnitEstimate]
    capital: float
    tolerance_usage: list[float]
    """In the order of `tolerances`."""
    survival_probability: float | None
    """With the run's own capital and bills."""


class LossSummary(Record):
    mean: float
    std: float | None
    var: ByLevel
    tvar: ByLevel
    xtvar: ByLevel
    certainty_equivalent: float | None = None


class Total(LossSummary):
    interval: IntervalsResult | None = None
    """Of the sums over the units."""
    about_mean: Position
    omega: ByLevel

    outcomes: ReportOnly[int]
    """The number of rows in the table of outcomes."""
    exceedance: ReportOnly[Curve]
    """The chance (y) of a year that is worse than each loss (x)."""


class MeasureResult(Record):
    name: str
    value: float
    units: ByUnit
    diversification_benefit: float
    concentration_index: float | None
    common_tail_benefit: float | None
    common_tail_concentration: float | None
    subadditive: bool
    tail_subadditive: bool

    kind: ReportOnly[str]
    """As the model names it, such as 'tvar'."""


class ExceedancePoint(Record):
    amount: float
    chance: float


class ToleranceResult(Record):
    subject: str
    statement: str
    value: float
    limit: float
    usage: float
    headroom: float
    breached: bool
    drivers: ByUnit

    name: ReportOnly[str]
    """The analyst's own, or empty."""
    limits_chance: ReportOnly[bool]
    """Whether value, limit and headroom are probabilities and not amounts."""
    point: ReportOnly[ExceedancePoint | None]
    """Where it lies beside the group's exceedance curve, if it is a limit on that curve."""


class PreferenceResult(Record):
    utility: str
    risk_tolerance: IfFinite
    """None if it is unlimited."""
    relative_risk_aversion: float | None
    """Under power utility alone."""
    fitted_to_gambles: bool
