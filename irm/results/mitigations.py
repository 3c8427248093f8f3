"""The review of mitigations. Gains and costs are level annual amounts."""

from collections.abc import Mapping

from irm.results.detail import Detail
from irm.results.format import MitigatedUnit, Mitigation, Package, Selection


class FullMitigatedUnit(MitigatedUnit, Detail):
    """`value` is the two savings less the cost."""

    is_owner: bool
    kept_saving: float
    cost: float
    value_standard_error: float


class Breach(Detail):
    subject: str
    statement: str


class FullMitigation(Mitigation, Detail):
    units: Mapping[str, FullMitigatedUnit]
    named_units: list[str]
    """As the model lists them; empty if it is for all."""
    most_affected: list[str]
    """Its owners and the units that it moves most, in the order of `units`."""
    strength: float
    """The share of the full effect that counts, after phasing in and the chance of failure."""
    side_effects: tuple[str, ...] = ()
    """Sentences on what comes from the rules, and not from the control."""
    cures: list[Breach]
    causes: list[Breach]


class FullSelection(Selection, Detail):
    today: Package
    measure_title: str
    """Of each package's `risk`."""
    limit: float | None
    """The group's tolerance in that measure, if it has one."""
    sets_valued: int
