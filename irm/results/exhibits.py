"""A small table of outcomes in full, as in Mango's Figures 7 to 9."""

from irm.results.record import IfFinite, Record
from irm.tolerance.position import Position


class ByOutcome(Record):
    values: list[float]
    expected: float


class StandaloneExhibit(Record):
    retention: IfFinite
    """None if it is unlimited."""
    premium: float
    transferred: ByOutcome
    gains: ByOutcome
    """The pool's: the premium less what is transferred."""
    position: Position


class XRayExhibit(Record):
    threshold: float
    """The mean from which the excess is measured."""
    total: ByOutcome
    excess: ByOutcome
    charge: ByOutcome
    shares: dict[str, list[float]]
    """Each unit's share of each outcome's charge."""
    unit_charges: dict[str, ByOutcome]


class Exhibit(Record):
    scenarios: list[str]
    probabilities: list[float]
    losses: dict[str, ByOutcome]
    """By unit."""
    standalone: dict[str, StandaloneExhibit]
    """By unit; under a mitigation, for its owners alone."""
    xray: XRayExhibit


class Exhibits(Record):
    base: Exhibit
    mitigated: dict[str, Exhibit]
    """By the name of the mitigation."""
