"""What a statement offers its unit: mitigations and retentions, and its credit for controls."""

from collections.abc import Sequence

from irm.base.text import rounded
from irm.report.document import Column, Table, Text
from irm.report.figures import BARE, PERCENT
from irm.report.offers import bill_columns, limits_note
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
        *bill_columns("Your next bill", effects),
        Column("Fall in your bill", (effect.bill_saving for effect in effects)),
        Column("Fall in losses you keep", (effect.kept_saving for effect in effects)),
        Column("Your cost", (effect.cost for effect in effects)),
        Column("Your gain", (effect.value for effect in effects)),
    )
    note = (
        "Your next bill is this one with the option in place. The rest are yearly averages over "
        "its life, allowing for phasing in and any chance of failure."
    )
    note += limits_note(effects)
    if any(effect.bill is None for effect in effects):
        note += " If the billing rules could not hold, the fall in your bill is before limits."
    return Table(title, columns, note)


def retention_menu(view: UnitView) -> Table | Text:
    """The unit's bill at other retentions, beside the losses that it would keep."""
    if any(notice.code == "no_retention_menus" for notice in view.results.notices):
        return Text("For your bill at another retention, ask the risk function.", "note")
    menu = view.unit.retention_menu
    retentions = [
        ("none" if each.retention is None else rounded(each.retention)) + " (now)" * each.is_current
        for each in menu
    ]
    together = [None if each.bill is None else float(each.bill) + each.kept for each in menu]
    columns = (
        Column("Retention", retentions),
        *bill_columns("Your bill", menu),
        Column("You keep, on average", (each.kept for each in menu)),
        Column("Together", together),
        Column("You keep, 1 year in 100", (each.kept_in_bad_year for each in menu)),
    )
    title = "If you kept more, or less, of a year's losses"
    return Table(title, columns, limits_note(menu).strip(), ordered=True)


def credits(view: UnitView) -> Table:
    """The controls in place that lower the unit's charge."""
    own = {
        name: each for name, each in view.results.controls.items() if each.credits[view.name] > 0.5
    }
    columns = (
        Column("Control", map(view.private, own)),
        Column("Since", (each.first_year for each in own.values()), BARE),
        Column("Already on record", (each.on_record for each in own.values()), PERCENT),
        Column("Credit in this bill", (each.credits[view.name] for each in own.values())),
    )
    note = "The credit fades as your own record comes to show the control's effect."
    return Table("Credit for controls in place", columns, note)
