"""Frequency and severity: what was fitted, and the evidence for it."""

from irm.results.curve import Curve
from irm.results.detail import Detail
from irm.results.format import Cell


class FullCell(Cell, Detail):
    own_frequency: float | None
    """Losses a year on its own record, times `class_factor`; None for a new or stated cell."""
    class_factor: float = 1.0
    """Its relativity now, over that of the years on record."""
    trend_factor: float = 1.0
    """For the projected trend in the number of losses."""
    average_loss: float | None = None
    """The size of its own losses on record."""
    severity_level: float | None
    """The unit's losses relative to the severity that it shares; None for a stated cell."""
    stated_severity: dict[str, float]
    """The parameters as the model gives them, with any maximum; empty for a fitted cell."""

    @property
    def is_fitted(self) -> bool:
        return self.losses is not None


class EventTypeFit(Detail):
    """An event type of the register, over all its units. Amounts are a year's."""

    losses: int
    frequency_family: str
    severity_families: list[str]
    expected_count: float
    expected_loss: float
    historical_loss: float
    dispersion: float | None
    """Variance over mean of the yearly counts."""
    overdispersion_p_value: float | None
    trend: float | None
    """Yearly growth of the rate per unit of exposure."""
    trend_p_value: float | None
    count_slope: float = 1.0
    """The power of exposure with which the number of losses grows from unit to unit."""
    size_slope: float = 0.0
    """The same for their size."""
    small_below: float = 0.0
    """Smaller losses are each unit's own, and shape no shared fit."""


class Candidate(Detail):
    """A severity family that was tried."""

    family: str
    log_likelihood: float | None
    bic: float | None
    kolmogorov_smirnov: float | None
    anderson_darling: float | None
    mean: float | None
    """None if it is infinite."""
    observed_mean: float
    objections: list[str]


class FitCurves(Detail):
    """A fit beside its losses. Except in `quantiles`, x is the size of a loss."""

    quantiles: Curve
    """Observed losses (y) against fitted ones (x), ascending."""
    observed_survival: Curve
    fitted_survival: Curve
    observed_mean_excess: Curve
    fitted_mean_excess: Curve


class SeverityFit(Detail):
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
