"""The pool's solvency through time. Times are years from the start."""

from irm.results.curve import Curve
from irm.results.detail import Detail
from irm.results.format import Ruin


class FullRuin(Ruin, Detail):
    horizon: float
    target: float
    """The chance of survival for which `funding_rate_needed` was found."""
    income: float
    """All that comes in up to the horizon."""
    top_up_changes_rate: bool
    best_top_up_survival: float | None
    dependence: str
    """A sentence on how the paths allow for it."""
    survival_by_capital: Curve
    """The chance of survival (y) with each initial capital (x)."""
    funds: Curve
    """Capital and income so far (y) at each time (x)."""
    sample_paths: list[Curve]
    """Losses so far (y) at each time (x), as steps."""
