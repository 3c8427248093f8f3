"""A scenario beside today: for the whole review, or for one unit's meeting."""

from collections.abc import Mapping

from irm.report.document import (
    Axis,
    Bullets,
    Column,
    Plot,
    Row,
    Section,
    Series,
    Table,
    Text,
    Tile,
    Tiles,
    summed,
)
from irm.report.figures import CHANCE, CHANGE, HEADLINE, PERCENT, Format, Shown
from irm.report.sections.common import unit_column
from irm.results.what_if import Frontier, WhatIf

_GAIN = Format("headline", signed=True)


def for_group(found: WhatIf) -> Section:
    breaches = sum(each.after > 1 for each in found.tolerances)
    tiles = [
        _gain("The group's gain a year", found.group_gain),
        Tile("First year's outlay", Shown(found.outlay, HEADLINE), found.currency),
        _before_and_after("The pool ends in deficit", found, "deficit_chance"),
        _before_and_after("The pool survives", found, "survival"),
    ]
    if found.tolerances:
        verdict = "Breached" if breaches else "Within"
        detail = f"{breaches} of {len(found.tolerances)} over"
        tiles.append(Tile("Tolerance", Shown(verdict), detail, "alert" if breaches else "good"))
    return Section(
        "What if",
        Tiles(tiles),
        Bullets("", [Text(text, "alert") for text in found.warnings]),
        _bills(found),
        Row(_frontier(found.frontier), _tolerances(found)),
        estimates=True,
    )


def for_unit(found: WhatIf, unit: str) -> Section:
    """With no other unit's figures, and no total."""
    own = found.units[unit]
    tiles = [
        Tile("Your bill today", Shown(own.bill_before), found.currency),
        Tile("Your bill then", Shown(own.bill_after), found.currency),
        Tile(
            "Losses that you keep",
            Shown(own.kept_after, HEADLINE),
            f"today {Shown(own.kept_before, HEADLINE).text}",
        ),
        _gain("Your gain a year", own.gain),
    ]
    return Section("What if", Tiles(tiles))


def side_by_side(scenarios: Mapping[str, WhatIf]) -> Section:
    if not scenarios:
        return Section("Scenarios")
    units = next(iter(scenarios.values())).units
    columns = [
        Column("Bill", [*units, "The group's gain a year"]),
        Column("Today", [*(unit.bill_before for unit in units.values()), None]),
    ]
    for name, found in scenarios.items():
        bills = [unit.bill_after for unit in found.units.values()]
        columns.append(Column(name, [*bills, Shown(found.group_gain, CHANGE)]))
    return Section("Scenarios", Table("Side by side", columns, ordered=True), estimates=True)


def _gain(label: str, gain: float) -> Tile:
    shown = Shown(round(gain, 6), _GAIN)
    if not shown.value:
        return Tile(label, shown, "after costs")
    return Tile(label, shown, "after costs", "good" if gain > 0 else "alert")


def _before_and_after(label: str, found: WhatIf, chance: str) -> Tile:
    before, after = (
        Shown(getattr(pool, chance), CHANCE) for pool in (found.pool_before, found.pool_after)
    )
    return Tile(label, after, "" if before.value is None else f"today {before.text}")


def _bills(found: WhatIf) -> Table:
    units = found.units.values()
    columns = (
        unit_column(found.units),
        summed("Bill today", (unit.bill_before for unit in units)),
        summed("Bill then", (unit.bill_after for unit in units)),
        summed("Change", (unit.bill_after - unit.bill_before for unit in units), CHANGE),
        Column("The unit's gain a year", (unit.gain for unit in units), CHANGE),
    )
    note = "A unit gains the fall in its bill and in the losses that it keeps, less its costs."
    return Table("", columns, note, ordered=True)


def _tolerances(found: WhatIf) -> Table:
    limits = found.tolerances
    columns = (
        Column("Limit", (f"{each.subject}: {each.statement}" for each in limits)),
        Column("Used today", (each.before for each in limits), PERCENT),
        Column("Used then", (each.after for each in limits), PERCENT),
    )
    return Table("Tolerance", columns, ordered=True)


def _frontier(frontier: Frontier | None) -> Plot | None:
    if frontier is None:
        return None
    costs = frontier.efficient.x
    series = [Series("Efficient sets", costs, frontier.efficient.y, "joined")]
    for name, (cost, risk) in (("Today", frontier.today), ("This scenario", frontier.scenario)):
        series.append(Series(name, [cost], [risk], "mark"))
    if limit := frontier.limit:
        series.append(Series("Tolerance", [min(costs), max(costs)], [limit, limit], "guide"))
    return Plot("Its place on the frontier", Axis("Cost a year"), Axis(frontier.measure), series)
