"""A statement's later pages, for a manager who disputes the first."""

from irm.base.text import rounded
from irm.report.document import Column, Part, Row, Section, Table, summed
from irm.report.figures import COUNT, PERCENT, SIGNIFICANT, Shown
from irm.report.sections import cover, exhibits, lines
from irm.report.sections.bills import instalment_columns
from irm.report.statement.options import (
    MOST_ON_FRONT,
    credits,
    options,
    options_table,
    retention_menu,
)
from irm.report.statement.rating import rating
from irm.report.statement.view import UnitView


def detail(view: UnitView) -> Section:
    """The charge by each method, the dates, the whole bridge, the rating and the shocks."""
    parts: list[Part] = [
        Row(_methods(view), _instalments(view)),
        _rates(view),
        _coverages(view),
        credits(view),
        retention_menu(view),
        _bridge(view),
        rating(view),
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
    columns = [
        Column("Method", (method.title for method in methods.values())),
        Column("Charge", (view.unit.charges[name] for name in methods)),
    ]
    notes = []
    billed = view.results.billed_methods.keys()
    if any(
        x.charge and x.weights and x.weights.keys() != billed for x in view.results.lines.values()
    ):
        notes.append("In the formula charge, a line with no formula counts at what it is billed.")
    else:
        columns.append(Column("Weight in your bill", (x.weight for x in methods.values()), PERCENT))
    error = view.unit.standard_error.billed_charge
    if error > 1e-9 * abs(view.unit.billed_charge):
        notes.append(
            f"Repeating the simulation would move your charge by about {rounded(error, 2)}."
        )
    return Table("Your charge by each method", columns, " ".join(notes))


def _instalments(view: UnitView) -> Table:
    unit = view.unit
    note = ""
    if unit.rate is not None:
        rate = Shown(unit.rate, SIGNIFICANT).text
        note = f"That is {rate} for each unit of your exposure of {Shown(unit.exposure).text}."
    if unit.previous_rate is not None:
        note += f" Last year's rate was {Shown(unit.previous_rate, SIGNIFICANT).text}."
    return Table("When it is due", instalment_columns(unit.instalments), note, ordered=True)


def _coverages(view: UnitView) -> Table:
    """Those that apply to the unit. A line's general terms give way to the unit's own."""
    reaching = [each for each in view.results.coverages if each.scope.reaches(view.name)]
    special = [(each.name, {*each.event_type}) for each in reaching if each.unit]
    own = [
        each.model_copy(update={"name": view.private(each.name)})
        for each in reaching
        if each.unit or (each.name, {*each.event_type}) not in special
    ]
    return cover.coverages(own, with_units=False)


def _rates(view: UnitView) -> Table | None:
    results = view.results
    if not results.lines:
        return None
    names = Column("Line", map(view.private, results.lines), total="Total")
    columns = lines.rate_columns(results, list(view.unit.by_line.values()))
    note = f"{lines.BEFORE_RULES} {lines.how_divided(results)}"
    return Table("Your rate by line", [names, *columns], note)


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
