"""A scenario beside today: for the whole review, or for one unit's meeting."""

from collections.abc import Mapping, Sequence

from irm.base.errors import InputError
from irm.report.document import (
    Axis,
    Bullets,
    Column,
    Document,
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
from irm.results.what_if import WhatIf

_GAIN = Format("headline", signed=True)


def review(
    name: str,
    found: WhatIf,
    others: Mapping[str, WhatIf | InputError],
    ranking: Sequence[Section | None],
) -> Document:
    """The review pack. `ranking` is of the proposals, under the changes of the first scenario."""
    year = f"Year {found.year}" if found.year else ""
    currency = f"Amounts in {found.currency}" if found.currency else ""
    subtitle = " · ".join(filter(None, ("Mitigation review", "Draft", year, currency)))
    return Document(name, subtitle, for_group(found), side_by_side(others), *ranking)


def for_group(found: WhatIf) -> Section:
    """A scenario as the whole review sees it: what it changes, the gain, the pool and every bill.

    If it changes nothing, only today's figures are shown.
    """
    before = found.pool_before if found.changes else None
    after = found.pool_after
    breaches = sum(each.after > 1 for each in found.tolerances)
    total = sum(unit.bill_before for unit in found.units.values())
    tiles = [Tile("The bills in all", Shown(total, HEADLINE), found.currency)]
    if found.changes:
        tiles = [
            _gain("The group's gain a year", found.group_gain),
            Tile("First year's outlay", Shown(found.outlay, HEADLINE), found.currency),
        ]
    deficit_today = before.deficit_chance if before else None
    tiles.append(_chance("The pool ends in deficit", deficit_today, after.deficit_chance))
    tiles += _survival(before.survival if before else None, after.survival)
    if found.tolerances:
        verdict = "Breached" if breaches else "Within"
        detail = f"{breaches} of {len(found.tolerances)} over"
        tiles.append(Tile("Tolerance", Shown(verdict), detail, "alert" if breaches else "good"))
    return Section(
        "What if",
        _draft(found),
        Bullets("What changes", [Text(text) for text in found.changes]),
        Tiles(tiles),
        Bullets("", _warnings(found)),
        _bills(found),
        Row(_frontier(found), _tolerances(found)),
        estimates=True,
    )


def for_unit(found: WhatIf, unit: str) -> Section:
    """A scenario as one unit may see it: with no other unit's name or figures, and no total."""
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
    remarks = []
    if own.limits:
        remarks.append(Text("A limit, minimum or override moves this bill.", "note"))
    if unit in found.retention_overridden:
        remarks.append(Text("A control sets your retention, in place of the one typed.", "alert"))
    return Section("What if", _draft(found), Tiles(tiles), Bullets("", remarks))


def side_by_side(scenarios: Mapping[str, WhatIf | InputError]) -> Section:
    """Scenarios by name: their bills, and what each changes or why it can no longer be priced."""
    priced = {name: each for name, each in scenarios.items() if isinstance(each, WhatIf)}
    described = [_described(name, each) for name, each in scenarios.items()]
    return Section("Scenarios", _compared(priced) if priced else None, *described, estimates=True)


def _compared(scenarios: Mapping[str, WhatIf]) -> Table:
    units = next(iter(scenarios.values())).units
    columns = [
        Column("Bill", [*units, "The group's gain a year"]),
        Column("Today", [*(unit.bill_before for unit in units.values()), None]),
    ]
    for name, found in scenarios.items():
        bills = [unit.bill_after for unit in found.units.values()]
        columns.append(Column(name, [*bills, Shown(found.group_gain, CHANGE)]))
    return Table("Side by side", columns, ordered=True)


def _described(name: str, found: WhatIf | InputError) -> Bullets:
    if isinstance(found, InputError):
        reasons = [Text(str(problem), "alert") for problem in found.problems]
        return Bullets(f"{name} (stale)", [Text("It can no longer be priced."), *reasons])
    changes = found.changes or ["It changes nothing: the programme already has these terms."]
    return Bullets(name, [*map(Text, changes), *_warnings(found)])


def _draft(found: WhatIf) -> Text:
    year = f" for {found.year}" if found.year else ""
    return Text(f"A what-if{year}. Its bills are drafts, and replace none that is issued.")


def _warnings(found: WhatIf) -> list[Text]:
    return [Text(text, "alert") for text in found.warnings]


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
    if after is None:
        return [_chance(label, None, None)]
    tiles = [_chance(label, before.on_funds_held if before else None, after.on_funds_held)]
    if after.with_capital_needed is not None:
        today = before.with_capital_needed if before else None
        tiles.append(_chance("With the capital needed", today, after.with_capital_needed))
    return tiles


def _bills(found: WhatIf) -> Table:
    units = found.units.values()
    columns = [
        unit_column(found.units),
        summed("Bill today", (unit.bill_before for unit in units)),
    ]
    if not found.changes:
        return Table("", columns, ordered=True)
    columns += [
        summed("Bill then", (unit.bill_after for unit in units)),
        summed("Change", (unit.bill_after - unit.bill_before for unit in units), CHANGE),
        Column("The unit's gain a year", (unit.gain for unit in units), CHANGE),
    ]
    if any(unit.limits for unit in units):
        columns.append(summed("Then, before limits", (unit.bill_before_limits for unit in units)))
    note = (
        "The bill then is with any proposal in full effect. A unit gains the fall in its bill and "
        "in the losses that it keeps, less its costs. The group's gain counts the pool's too."
    )
    return Table("", columns, note, ordered=True)


def _tolerances(found: WhatIf) -> Table:
    limits = found.tolerances
    columns = [
        Column("Limit", (f"{each.subject}: {each.statement}" for each in limits)),
        Column("Used today", (each.before for each in limits), PERCENT),
    ]
    if found.changes:
        columns.append(Column("Used then", (each.after for each in limits), PERCENT))
    return Table("Tolerance", columns, ordered=True)


def _frontier(found: WhatIf) -> Plot | None:
    frontier = found.frontier
    if frontier is None:
        return None
    costs = frontier.efficient.x
    series = [Series("Efficient sets", costs, frontier.efficient.y, "joined")]
    marks = {"Today": frontier.today}
    if found.changes:
        marks["This scenario"] = frontier.scenario
    for name, (cost, risk) in marks.items():
        series.append(Series(name, [cost], [risk], "mark"))
    if limit := frontier.limit:
        series.append(Series("Tolerance", [min(costs), max(costs)], [limit, limit], "guide"))
    return Plot("Its place on the frontier", Axis("Cost a year"), Axis(frontier.measure), series)
