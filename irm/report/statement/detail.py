"""A statement's later pages, for a manager who disputes the first."""

from irm.base.text import rounded
from irm.report.document import Column, Part, Row, Section, Table, summed
from irm.report.figures import COUNT, PERCENT, RATIO, SIGNIFICANT, Shown, or_unlimited
from irm.report.sections import cover, exhibits
from irm.report.sections.bills import instalment_columns
from irm.report.statement.options import (
    MOST_ON_FRONT,
    credits,
    options,
    options_table,
    retention_menu,
)
from irm.report.statement.view import UnitView
from irm.results.fits import FullCell


def detail(view: UnitView) -> Section:
    """The charge by each method, the dates, the whole bridge, the rating and the shocks."""
    parts: list[Part] = [
        Row(_methods(view), _instalments(view)),
        _coverages(view),
        credits(view),
        retention_menu(view),
        _bridge(view),
        _numbers(view),
        _sizes(view),
        _shocks(view),
    ]
    names = options(view)
    if len(names) > MOST_ON_FRONT:
        parts.append(options_table(view, "All your options", names))
    if view.results.exhibits:
        parts.append(exhibits.standalone(view.results.exhibits.base, view.name, title=view.name))
    return Section("Your risk in detail", *parts, estimates=True, sheet="Detail")


def _methods(view: UnitView) -> Table:
    methods = view.results.methods
    columns = (
        Column("Method", (method.title for method in methods.values())),
        Column("Charge", (view.unit.charges[name] for name in methods)),
        Column("Weight in your bill", (method.weight for method in methods.values()), PERCENT),
    )
    note = ""
    if error := view.unit.standard_error.billed_charge:
        note = f"Repeating the simulation would move your charge by about {rounded(error, 2)}."
    return Table("Your charge by each method", columns, note)


def _instalments(view: UnitView) -> Table:
    unit = view.unit
    note = ""
    if unit.rate is not None:
        rate = Shown(unit.rate, SIGNIFICANT).text
        note = f"That is {rate} for each unit of your exposure of {Shown(unit.exposure).text}."
    return Table("When it is due", instalment_columns(unit.instalments), note, ordered=True)


def _coverages(view: UnitView) -> Table:
    """Those that apply to the unit, the one for named units first."""
    own = [
        each.model_copy(update={"name": view.private(each.name)})
        for each in view.results.coverages
        if not each.units or view.name in each.units
    ]
    return cover.coverages(own, with_units=False)


def _bridge(view: UnitView) -> Table | None:
    unit = view.unit
    if not unit.bridge:
        return None
    titles = view.results.billing.step_titles.values()
    columns = (
        Column("Step", ["Last year", *titles], total="This year"),
        summed("Amount", [unit.bridge_start, *unit.bridge.values()]),
    )
    return Table("The change in full", columns, ordered=True)


def _fitted_cells(view: UnitView) -> list[FullCell]:
    cells = [view.cells[source.name] for source in view.unit.sources if not source.is_shock]
    return [cell for cell in cells if cell.is_fitted]


def _numbers(view: UnitView) -> Table:
    fitted = _fitted_cells(view)
    on_record = [cell.own_frequency and cell.own_frequency / cell.class_factor for cell in fitted]
    class_factors = [cell.class_factor for cell in fitted]
    trend_factors = [cell.trend_factor for cell in fitted]
    columns = (
        Column("Event type", (cell.event_type for cell in fitted), total="Total"),
        summed("Your losses on record", (cell.losses for cell in fitted), COUNT),
        Column("Number a year, on your record", on_record, SIGNIFICANT),
        *_factor("Your class now, against then", class_factors),
        Column("Weight on your number", (cell.frequency.credibility for cell in fitted), PERCENT),
        *_factor("The group's trend", trend_factors),
        Column("Number a year, as rated", (cell.frequency.mean for cell in fitted), SIGNIFICANT),
    )
    note = "The rest of the weight is on the group's rate for a unit of your size."
    return Table("How your losses were rated: their number", columns, note)


def _sizes(view: UnitView) -> Table:
    fitted = _fitted_cells(view)
    columns = (
        Column("Event type", (cell.event_type for cell in fitted), total="Total"),
        Column("Average size, on your record", (cell.average_loss for cell in fitted)),
        Column("Weight on your size", (cell.severity.credibility for cell in fitted), PERCENT),
        Column("Your level against the group", (cell.severity_level for cell in fitted), RATIO),
        Column("Average size, as rated", (or_unlimited(cell.severity.mean) for cell in fitted)),
        summed("Expected loss", (cell.expected_loss for cell in fitted)),
        summed("Your history", (cell.historical_loss for cell in fitted)),
    )
    note = (
        "The rated size is the tail that all units share, at your level. Rare large losses "
        "are spread over all units, so one accident, or the lack of one, does not set your average "
        "size. The last two columns are a year's, before insurance and at your present size."
    )
    return Table("How your losses were rated: their size", columns, note)


def _factor(title: str, factors: list[float]) -> list[Column]:
    """No column, if it changes nothing."""
    return [Column(title, factors, SIGNIFICANT)] if set(factors) - {1} else []


def _shocks(view: UnitView) -> Table:
    unit = view.name
    names = [name for name, shock in view.results.shocks.items() if shock.gross[unit]]
    shocks = [view.results.shocks[name] for name in names]
    columns = (
        Column("Shock", map(view.private, names)),
        Column("Once in (years)", (1 / shock.probability for shock in shocks), COUNT),
        Column("Your loss", (shock.gross[unit] for shock in shocks)),
        Column("Insurers pay", (shock.insured[unit] for shock in shocks)),
        Column("The pool pays", (shock.pool[unit] for shock in shocks)),
        Column("You keep", (shock.kept[unit] for shock in shocks)),
    )
    return Table("If a shock happened", columns)
