"""The model's settings, as far as reports quote them."""

from irm.results.record import Record


class DependenceResult(Record):
    copula: str
    parameters: dict[str, float]
    """By model key, those that are given and that the copula uses."""
    has_matrix: bool


class Settings(Record):
    r2r: float
    """The target of units that have none of their own."""
    credibility: bool
    xray_charge: str
    """What an outcome is charged on: the model's `xray.charge`."""
    xray_shares: str
    xray_on: str = "losses"
    xray_threshold: str
    """The model's `review.xray_threshold`."""
    dependence: DependenceResult
    stated: dict[str, str]
    """By model key and written out: all that the model sets, and all of its simulation and
    pricing. Cells, mail and the look of reports are left out."""
