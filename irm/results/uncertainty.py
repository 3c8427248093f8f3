"""Parameter risk: how far the figures might move with more data."""

from irm.results.record import Record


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
