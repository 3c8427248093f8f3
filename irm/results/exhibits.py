"""A small table of outcomes in full, as in Mango's Figures 7 to 9."""

from irm.results.record import IfFinite, Record
from irm.tolerance.position import Position


class ByOutcome(Record):
    """A figure in each outcome, and its mean."""

    values: list[float]
    expected: float


class StandaloneExhibit(Record):
    """One unit's standalone premium, worked outcome by outcome."""

    retention: IfFinite
    """None if it is unlimited."""
    premium: float
    transferred: ByOutcome
    gains: ByOutcome
    """The pool's: the premium less what is transferred."""
    position: Position


class XRayExhibit(Record):
    """The Risk X-Ray, worked outcome by outcome."""

    threshold: float
    """The mean from which the excess is measured."""
    total: ByOutcome
    excess: ByOutcome
    charge: ByOutcome
    shares: dict[str, list[float]]
    """Each unit's share of each outcome's charge."""
    unit_charges: dict[str, ByOutcome]


class Exhibit(Record):
    """A small table of outcomes in full, with both charges."""

    scenarios: list[str]
    probabilities: list[float]
    losses: dict[str, ByOutcome]
    """By unit."""
    standalone: dict[str, StandaloneExhibit]
    """By unit; under a mitigation, for its owners alone."""
    xray: XRayExhibit


class Exhibits(Record):
    """The exhibit as it is, and with each mitigation."""

    base: Exhibit
    mitigated: dict[str, Exhibit]
    """By the name of the mitigation."""
