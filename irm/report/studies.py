"""The sections of `irm sensitivity`, `irm backtest` and `irm compare`."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from irm.allocate.charges import METHODS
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
    summed,
)
from irm.report.figures import BARE, CHANGE, FACTOR, GROWTH, PERCENT, RATIO
from irm.report.sections.common import largest, ratio, unit_column
from irm.results.format import ResultsFile, Unit
from irm.studies.backtest import BAND, HeldOut, Placed
from irm.studies.sensitivity import INTERVAL, Sensitivity


def sensitivity(
    found: Sensitivity, units: Sequence[str], errors: Sequence[float], level: float
) -> list[Section]:
    """`errors` are the billed charges' standard errors of simulation."""
    cases, sections = found.variations, []
    if found.intervals:
        ends = [f"{100 * end:g}%" for end in INTERVAL]
        charged, (low, high) = cases[0].charges, found.intervals["billed"]
        billed = [Column("Unit", units), Column("Billed charge", charged["billed"])]
        billed += [Column(ends[0], low), Column(ends[1], high), Column("Simulation error", errors)]
        methods = [Column("Unit", units)] + [
            Column(f"{title}{suffix}", figures)
            for method, title in METHODS.items()
            for suffix, figures in zip(
                ("", *(f", {e}" for e in ends)), (charged[method], *found.intervals[method])
            )
        ]
        series = {"Billed charge": charged["billed"], ends[0]: low, ends[1]: high}
        sections.append(
            Section(
                "The luck of the history",
                Text(
                    f"The model was refitted to {found.resamples} resampled histories, keeping its "
                    "families. The interval shows what a different run of luck could have charged; "
                    "it is apart from simulation error."
                ),
                Row(
                    Table("Billed charges", billed),
                    largest("How sure is each charge?", "Charge", units, series),
                ),
                Table("By method", methods),
                sheet="History",
            )
        )
    group = (
        Column("Case", (case.name for case in cases)),
        Column("Mean", (case.mean for case in cases)),
        Column(f"VaR {100 * level:g}%", (case.var for case in cases)),
        Column(f"TVaR {100 * level:g}%", (case.tvar for case in cases)),
        Column("TVaR 99.9%", (case.far_tvar for case in cases)),
        Column("Capital", (case.capital for case in cases)),
        Column("R2R", (case.r2r for case in cases), RATIO),
        Column("D/U", (case.leverage for case in cases), FACTOR),
    )
    note = (
        "Tails are one fifteenth lighter or heavier at the same mean, "
        "as in Mango's Figure 6. R2R is "
        "against the modelled expected loss plus cost of capital; D/U is about the mean."
    )
    tables = (
        Table(
            title,
            [unit_column(units), *(summed(case.name, case.charges[method]) for case in cases)],
        )
        for method, title in METHODS.items()
    )
    notes = Bullets("", list(map(Text, found.notes)))
    return [
        *sections,
        Section("Tails and correlation", Table("The group", group, note), *tables, notes),
    ]


def backtest(found: Sequence[HeldOut], notes: Sequence[str]) -> Section:
    years, groups = [each.year for each in found], [each.group for each in found]
    rows = [(each.year, unit, placed) for each in found for unit, placed in each.units.items()]
    ends = [f"{100 * end:g}%" for end in BAND]

    def figures(placed: Sequence[Placed]) -> list[Column]:
        return [
            Column("Actual", (each.actual for each in placed)),
            Column("Expected", (each.expected for each in placed)),
            Column(ends[0], (each.low for each in placed)),
            Column(ends[1], (each.high for each in placed)),
            Column("Percentile", (each.percentile for each in placed), PERCENT),
        ]

    ranks = [
        Column(f"Gini by {name}", (each.gini.get(name) for each in found), FACTOR)
        for name in dict.fromkeys(name for each in found for name in each.gini)
    ]
    series = (
        Series("Expected", years, [each.expected for each in groups], "joined"),
        Series("Actual", years, [each.actual for each in groups], "mark"),
        *(
            Series(" to ".join(ends), years, [getattr(e, end) for e in groups], "guide")
            for end in ("low", "high")
        ),
    )
    by_unit = [
        Column("Unit", (row[1] for row in rows)),
        Column("Year", (row[0] for row in rows), BARE),
    ]
    return Section(
        "Backtest",
        Text(
            "Each year is forecast from the years before it, without insurance or shocks. The "
            f"group's loss fell inside the {' to '.join(ends)} band in "
            f"{sum(e.inside for e in groups)} "
            f"of {len(groups)} years, and a unit's in {sum(row[2].inside for row in rows):,} "
            f"of {len(rows):,}."
        ),
        Table(
            "The group",
            [Column("Year", years, BARE), *figures(groups), *ranks],
            "Gini: how well each ranks the units' losses; higher is better." * bool(ranks),
        ),
        Plot("Where did the losses fall?", Axis("Year", style="year"), Axis("Annual loss"), series),
        Table("Every unit", by_unit + figures([row[2] for row in rows]), sheet="Units"),
        Bullets("", list(map(Text, notes))),
    )


def comparison(first: ResultsFile, second: ResultsFile, names: tuple[str, str]) -> Section:
    units, pair = list({**first.units, **second.units}), (first, second)

    def table(title: str, label: Column, *sides: Sequence[Any]) -> Table:
        changes = [(b or 0) - (a or 0) for a, b in zip(*sides)]
        add = summed if label.total.value else Column
        columns = [
            label,
            add("First", sides[0]),
            add("Second", sides[1]),
            add("Change", changes, CHANGE),
        ]
        whole = ratio(sum(changes), sum(x or 0 for x in sides[0])) if label.total.value else ""
        growth = Column("In percent", map(ratio, changes, sides[0]), GROWTH, whole)
        return Table(title, [*columns, growth])

    def by_unit(title: str, figure: Callable[[Unit], float | Decimal]) -> Table:
        sides = ([figure(run.units[u]) if u in run.units else None for u in units] for run in pair)
        return table(title, unit_column(units), *sides)

    titles = "Expected loss", "VaR 99%", "TVaR 99%", "VaR 99.9%", "Capital", "The pool's margin"
    group = (
        (
            r.total.mean,
            r.total.var["0.99"],
            r.total.tvar["0.99"],
            r.total.var["0.999"],
            r.capital.amount,
            r.pool.margin,
        )
        for r in pair
    )
    mixed = first.currency != second.currency
    return Section(
        "Comparison",
        Text(f"First: {names[0]} ({first.name}). Second: {names[1]} ({second.name})."),
        Text(
            f"The currencies differ: {first.currency!r} and {second.currency!r}." * mixed, "alert"
        ),
        Row(
            by_unit("Bills", lambda unit: unit.bill),
            table("The group", Column("Figure", titles), *group),
        ),
        Row(
            by_unit("Expected loss", lambda unit: unit.mean),
            by_unit(METHODS["standalone"], lambda unit: unit.standalone_premium),
        ),
        Row(
            by_unit(METHODS["xray"], lambda unit: unit.xray_charge),
            by_unit("Capital", lambda unit: unit.capital),
        ),
    )
