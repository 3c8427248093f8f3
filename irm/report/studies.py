"""The sections of `irm sensitivity`, `irm backtest` and `irm compare`."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from typing import Any

from irm.base.notices import Notice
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
from irm.results.run import ResultsFile
from irm.results.studies import BILLED, INTERVAL, Backtest, Forecast, Sensitivity
from irm.results.units import UnitResult

_LOW, _HIGH = (f"{100 * end:g}%" for end in INTERVAL)


def _remarks(notices: Iterable[Notice]) -> Bullets:
    return Bullets("", [Text(notice.text) for notice in notices])


def sensitivity(found: Sensitivity) -> list[Section | None]:
    """The sections on resampled histories, and on other tails and correlation."""
    return [_bootstrap(found), _assumptions(found)]


def _bootstrap(found: Sensitivity) -> Section | None:
    if not found.intervals:
        return None
    charged = found.variations[0].charges
    interval = found.intervals[BILLED]
    series = {"Billed charge": charged[BILLED], _LOW: interval.low, _HIGH: interval.high}
    billed = [
        Column("Unit", found.units),
        *(Column(title, figures) for title, figures in series.items()),
        Column("Simulation error", found.errors),
    ]
    by_method = [Column("Unit", found.units)]
    for method, title in found.methods.items():
        by_method += [
            Column(title, charged[method]),
            Column(f"{title}, {_LOW}", found.intervals[method].low),
            Column(f"{title}, {_HIGH}", found.intervals[method].high),
        ]
    return Section(
        "The luck of the history",
        Text(
            f"The model was refitted to {found.resamples} resampled histories, keeping its "
            "families. This bootstrap is a second opinion on the run's own intervals. It cannot "
            "see a loss larger than any on record, so it is often the narrower."
        ),
        Row(
            Table("Billed charges", billed),
            largest("How sure is each charge?", "Charge", found.units, series),
        ),
        Table("By method", by_method),
        sheet="History",
    )


def _assumptions(found: Sensitivity) -> Section:
    cases = found.variations
    group = (
        Column("Case", (case.name for case in cases)),
        Column("Mean", (case.mean for case in cases)),
        Column(f"VaR {100 * found.level:g}%", (case.var for case in cases)),
        Column(f"TVaR {100 * found.level:g}%", (case.tvar for case in cases)),
        Column("TVaR 99.9%", (case.far_tvar for case in cases)),
        Column("Capital", (case.capital for case in cases)),
        Column("R2R", (case.r2r for case in cases), RATIO),
        Column("D/U", (case.leverage for case in cases), FACTOR),
    )
    note = (
        "Tails are one fifteenth lighter or heavier at the same mean, as in Mango's Figure 6. "
        "R2R is against the modelled expected loss plus cost of capital; D/U is about the mean."
    )
    titles = dict(found.methods)
    if all(cases[0].charges[BILLED] != cases[0].charges[method] for method in titles):
        titles[BILLED] = "Billed charge"
    tables = []
    for method, title in titles.items():
        by_case = [summed(case.name, case.charges[method]) for case in cases]
        tables.append(Table(title, [unit_column(found.units), *by_case]))
    return Section(
        "Tails and correlation", Table("The group", group, note), *tables, _remarks(found.notices)
    )


def backtest(found: Backtest) -> Section:
    """The section that sets each year's losses beside their forecast, and scores the model."""
    years = [each.year for each in found.years]
    groups = [each.group for each in found.years]
    unit_years = [(unit, each.year) for each in found.years for unit in each.units]
    by_unit = [forecast for each in found.years for forecast in each.units.values()]
    band = f"{_LOW} to {_HIGH}"
    series = (
        Series("Expected", years, [each.expected for each in groups], "joined"),
        Series("Actual", years, [each.actual for each in groups], "mark"),
        Series(band, years, [each.low for each in groups], "guide"),
        Series(band, years, [each.high for each in groups], "guide"),
    )
    labels = (
        Column("Unit", (unit for unit, _ in unit_years)),
        Column("Year", (year for _, year in unit_years), BARE),
    )
    return Section(
        "Backtest",
        Text(
            "Each year is forecast from the years before it, without insurance or shocks. Its "
            "band allows for the doubt in the fits, and for years that swing all units. The "
            f"group's loss fell inside the {band} band in {sum(each.inside for each in groups)} "
            f"of {len(groups)} years, and a unit's in {sum(each.inside for each in by_unit):,} "
            f"of {len(by_unit):,}."
        ),
        Table("The group", [Column("Year", years, BARE), *_forecasts(groups)]),
        _scores(found),
        Plot("Where did the losses fall?", Axis("Year", style="year"), Axis("Annual loss"), series),
        Table("Every unit", [*labels, *_forecasts(by_unit)], sheet="Units"),
        _remarks(found.notices),
    )


def _scores(found: Backtest) -> Table:
    rows = [(held, name) for held in found.years for name in held.pinball]
    on_ratios = [held.gini_on_loss_ratios.get(name) for held, name in rows]
    columns = (
        Column("Year", (held.year for held, _ in rows), BARE),
        Column("Shared by", (name for _, name in rows)),
        Column("Pinball loss", (held.pinball[name] for held, name in rows)),
        Column("Gini", (held.gini.get(name) for held, name in rows), FACTOR),
        Column("Gini on loss ratios", on_ratios, FACTOR),
    )
    note = (
        "A lower pinball loss and a higher Gini are better. Each formula shares the model's total; "
        "that on capped losses gives exposure, where there is one, a weight of 30%."
    )
    return Table("The model beside simple formulas", columns, note, ordered=True)


def _forecasts(forecasts: Sequence[Forecast]) -> list[Column]:
    return [
        Column("Actual", (each.actual for each in forecasts)),
        Column("Expected", (each.expected for each in forecasts)),
        Column(_LOW, (each.low for each in forecasts)),
        Column(_HIGH, (each.high for each in forecasts)),
        Column("Percentile", (each.percentile for each in forecasts), PERCENT),
    ]


def comparison(first: ResultsFile, second: ResultsFile, names: tuple[str, str]) -> Section:
    """The section that sets two runs side by side. `names` are what the user called them."""
    units = list({**first.units, **second.units})

    def by_unit(title: str, figure: Callable[[UnitResult], float | Decimal]) -> Table:
        def side(run: ResultsFile) -> list[float | Decimal | None]:
            return [figure(run.units[unit]) if unit in run.units else None for unit in units]

        return _side_by_side(title, unit_column(units), side(first), side(second))

    before = _group_figures(first)
    after = _group_figures(second)
    group = _side_by_side("The group", Column("Figure", before), before.values(), after.values())
    mixed = None
    if first.currency != second.currency:
        mixed = Text(f"The currencies differ: {first.currency!r} and {second.currency!r}.", "alert")
    return Section(
        "Comparison",
        Text(f"First: {names[0]} ({first.name}). Second: {names[1]} ({second.name})."),
        mixed,
        Row(by_unit("Bills", lambda unit: unit.bill), group),
        Row(
            by_unit("Expected loss", lambda unit: unit.mean),
            by_unit("Standalone premium", lambda unit: unit.standalone_premium),
        ),
        Row(
            by_unit("Risk X-Ray", lambda unit: unit.xray_charge),
            by_unit("Capital", lambda unit: unit.capital),
        ),
    )


def _group_figures(run: ResultsFile) -> dict[str, float]:
    return {
        "Expected loss": run.total.mean,
        "VaR 99%": run.total.var["0.99"],
        "TVaR 99%": run.total.tvar["0.99"],
        "VaR 99.9%": run.total.var["0.999"],
        "Capital": run.capital.amount,
        "The pool's margin": run.pool.margin,
    }


def _side_by_side(title: str, label: Column, first: Iterable[Any], second: Iterable[Any]) -> Table:
    """The columns are added up if the label has a total. A missing figure counts as zero."""
    before = list(first)
    after = list(second)
    changes = [(new or 0) - (old or 0) for old, new in zip(before, after)]
    has_total = bool(label.total.value)
    column = summed if has_total else Column
    overall = ratio(sum(changes), sum(old or 0 for old in before)) if has_total else ""
    columns = [
        label,
        column("First", before),
        column("Second", after),
        column("Change", changes, CHANGE),
        Column("In percent", map(ratio, changes, before), GROWTH, overall),
    ]
    return Table(title, columns)
