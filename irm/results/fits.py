"""Frequency and severity: what was fitted, and the evidence for it."""

from dataclasses import dataclass

from irm.results.record import Curve, IfFinite, Record, ReportOnly


class CellFrequency(Record):
    family: str
    mean: float
    parameters: dict[str, float]
    credibility: float | None = None


class CellSeverity(Record):
    """A loss is min(maximum, threshold + level x (Y - threshold)), with Y from the family above
    the threshold. The family 'average' is layered rating's table of sizes: its parameters are the
    weights of the families in its tail, three of its quantiles, and the unit's own small losses."""

    family: str
    parameters: dict[str, float]
    mean: IfFinite
    threshold: float
    level: float
    maximum: IfFinite
    log_likelihood: float | None = None
    standard_errors: dict[str, float] = {}
    fitted_to: str | None = None
    credibility: float | None = None


class CellResult(Record):
    unit: str
    event_type: str
    expected_loss: float
    """Before insurance and surges."""
    frequency: CellFrequency
    severity: CellSeverity
    xray_charge: float
    losses: int | None = None
    historical_loss: float | None = None

    own_frequency: ReportOnly[IfFinite] = None
    """Losses a year on its own record, times `class_factor`; None for a new or stated cell."""
    class_factor: ReportOnly[float] = 1.0
    """Its relativity now, over that of the years on record."""
    trend_factor: ReportOnly[float] = 1.0
    """For the projected trend in the number of losses."""
    average_loss: ReportOnly[float | None] = None
    """The size of its own losses on record."""
    severity_level: ReportOnly[float | None] = None
    """The unit's losses relative to the severity that it shares; None for a stated cell."""
    stated_severity: ReportOnly[dict[str, float]] = {}
    """The parameters as the model gives them, with any maximum; empty for a fitted cell."""

    @property
    def is_fitted(self) -> bool:
        return self.losses is not None


@dataclass(frozen=True)
class Relativity:
    """What one level of an indicator multiplies the frequency by."""

    variable: str
    level: str
    factor: float
    basis: str
    """'stated', 'base', 'estimated', or why it could not be estimated."""
    interval: tuple[float, float] | None = None
    """95%, widened for overdispersion."""


class BaseTest(Record):
    event_type: str
    base: str
    in_use: bool
    explained: float
    """The share of the Poisson deviance between units' numbers of losses."""
    misfit_chance: ReportOnly[float] = 1.0
    """The probability that chance alone puts the units as far from proportion as they are."""


class SizeBand(Record):
    """How a unit's losses of one range of sizes were rated, over all its fitted event types.

    Numbers are a year's at the billed exposure, and
    `rated` = `weight` x `own` + (1 - `weight`) x `complement`.
    """

    above: float
    up_to: float | None
    """None for the top band."""
    losses: int
    """How many the register holds, in all its years."""
    own: float
    """The number on the unit's own record."""
    expected: float
    """The number expected of a unit of its size."""
    complement: IfFinite
    """That, given the rest of its record and the fitted tail; None if the weight is 1."""
    weight: float
    rated: float
    cost: IfFinite
    """The expected loss, before insurance and controls in place; None if it is infinite."""


class EventTypeFit(Record):
    """An event type of the register, over all its units. Amounts are a year's."""

    losses: int
    frequency_family: str
    severity_families: list[str]
    expected_count: float
    expected_loss: float
    historical_loss: float
    dispersion: IfFinite
    """Variance over mean of the yearly counts."""
    overdispersion_p_value: IfFinite
    trend: IfFinite
    """Yearly growth of the rate per unit of exposure."""
    trend_p_value: IfFinite
    count_slope: float = 1.0
    """The power of exposure with which the number of losses grows from unit to unit."""
    size_slope: float = 0.0
    """The same for their size."""
    small_below: float = 0.0
    """Smaller losses are each unit's own, and shape no shared fit."""


class Candidate(Record):
    """A severity family that was tried."""

    family: str
    log_likelihood: IfFinite
    bic: IfFinite
    kolmogorov_smirnov: IfFinite
    anderson_darling: IfFinite
    mean: IfFinite
    """None if it is infinite."""
    observed_mean: float
    objections: list[str]


class FitCurves(Record):
    """A fit beside its losses. Except in `quantiles`, x is the size of a loss."""

    quantiles: Curve
    """Observed losses (y) against fitted ones (x), ascending."""
    observed_survival: Curve
    fitted_survival: Curve
    observed_mean_excess: Curve
    fitted_mean_excess: Curve


class SeverityFitResult(Record):
    subject: str
    """An event type, a cell, or the whole register."""
    losses: int
    candidates: list[Candidate]
    """The chosen one first."""
    reason: str
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    curves: FitCurves | None
    """Only for the fits with most money behind them."""
