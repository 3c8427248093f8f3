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
from irm.results.ruin import PoolSurvival
from irm.results.what_if import Frontier, WhatIf

_GAIN = Format("headline", signed=True)


def for_group(found: WhatIf) -> Section:
    """A scenario as the whole review sees it: the group's gain, the pool, and every bill."""
    before = found.pool_before
    after = found.pool_after
    breaches = sum(each.after > 1 for each in found.tolerances)
    tiles = [
        _gain("The group's gain a year", found.group_gain),
        Tile("First year's outlay", Shown(found.outlay, HEADLINE), found.currency),
        _chance("The pool ends in deficit", before.deficit_chance, after.deficit_chance),
        *_survival(before.survival, after.survival),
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
    """A scenario as one unit may see it: with no other unit's figures, and no total."""
    own = found.units[unit]
    about_bill = found.currency
    if own.limits:
        about_bill += f"; {own.bill_before_limits:,} before limits"
    tiles = [
        Tile("Your bill today", Shown(own.bill_before), found.currency),
        Tile("Your bill then", Shown(own.bill_after), about_bill.removeprefix("; ")),
        Tile(
            "Losses that you keep",
            Shown(own.kept_after, HEADLINE),
            f"today {Shown(own.kept_before, HEADLINE).text}",
        ),
        _gain("Your gain a year", own.gain),
    ]
    return Section("What if", Tiles(tiles))


def side_by_side(scenarios: Mapping[str, WhatIf]) -> Section:
    """The bills of the scenarios that the review has kept, by their names."""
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


def _chance(label: str, before: float | None, after: float | None) -> Tile:
    detail = "" if before is None else f"today {Shown(before, CHANCE).text}"
    return Tile(label, Shown(after, CHANCE), detail)


def _survival(before: PoolSurvival | None, after: PoolSurvival | None) -> list[Tile]:
    """An empty tile stands in while the chances are still being worked out."""
    label = "The pool survives on the funds held"
    if before is None or after is None:
        return [_chance(label, None, None)]
    tiles = [_chance(label, before.on_funds_held, after.on_funds_held)]
    if after.with_capital_needed is not None:
        label = "With the capital needed"
        tiles.append(_chance(label, before.with_capital_needed, after.with_capital_needed))
    return tiles


def _bills(found: WhatIf) -> Table:
    units = found.units.values()
    columns = [
        unit_column(found.units),
        summed("Bill today", (unit.bill_before for unit in units)),
        summed("Bill then", (unit.bill_after for unit in units)),
        summed("Change", (unit.bill_after - unit.bill_before for unit in units), CHANGE),
        Column("The unit's gain a year", (unit.gain for unit in units), CHANGE),
    ]
    if any(unit.limits for unit in units):
        columns.append(summed("Then, before limits", (unit.bill_before_limits for unit in units)))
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
