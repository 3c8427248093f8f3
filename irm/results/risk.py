"""The aggregate loss, against the firm's tolerance."""

from irm.results.curve import Curve
from irm.results.detail import Detail
from irm.results.format import Measure, Tolerance, Total


class FullTotal(Total, Detail):
    outcomes: int
    """The number of rows in the table of outcomes."""
    exceedance: Curve
    """The chance (y) of a year that is worse than each loss (x)."""


class FullMeasure(Measure, Detail):
    kind: str
    """As the model names it, such as 'tvar'."""


class ExceedancePoint(Detail):
    amount: float
    chance: float


class FullTolerance(Tolerance, Detail):
    name: str
    """The analyst's own, or empty."""
    limits_chance: bool
    """Whether value, limit and headroom are probabilities and not amounts."""
    point: ExceedancePoint | None
    """Where it lies beside the group's exceedance curve, if it is a limit on that curve."""


class Preference(Detail):
    utility: str
    risk_tolerance: float | None
    """None if it is unlimited."""
    relative_risk_aversion: float | None
    """Under power utility alone."""
    fitted_to_gambles: bool
