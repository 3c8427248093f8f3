"""The mitigations that a statement offers its unit."""

from collections.abc import Sequence

from irm.report.document import Column, Table
from irm.report.statement.view import UnitView

MOST_ON_FRONT = 4


def options(view: UnitView) -> list[str]:
    """The mitigations that name the unit, or are for all and change its losses; its best first."""
    gains = {}
    for name, mitigation in view.results.mitigations.items():
        after = mitigation.units[view.name]
        for_all = not mitigation.named_units
        if after.is_owner or (for_all and after.mean != view.unit.mean):
            gains[name] = after.value
    return sorted(gains, key=lambda name: -gains[name])


def options_table(view: UnitView, title: str, names: Sequence[str]) -> Table:
    """What each of the named mitigations would save the unit, and cost it."""
    effects = [view.results.mitigations[name].units[view.name] for name in names]
    columns = (
        Column("Option", map(view.private, names)),
        Column("Fall in your bill", (effect.bill_saving for effect in effects)),
        Column("Fall in losses you keep", (effect.kept_saving for effect in effects)),
        Column("Your cost", (effect.cost for effect in effects)),
        Column("Your gain", (effect.value for effect in effects)),
    )
    note = "A year's amounts, before any minimum bill or limit on change."
    if view.unit.bill_parts.get("rule"):
        note += " Such a rule moved your bill this year, so it might fall by less, or not at all."
    return Table(title, columns, note)
