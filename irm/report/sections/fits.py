"""Step 3a: the frequency and severity of every cell."""

from collections.abc import Mapping

from irm.analysis import Analysis
from irm.fit.cells import FittedType
from irm.report.document import Column, Row, Section, Table, Text, summed
from irm.report.figures import COUNT, FACTOR, PERCENT, RATIO, SIGNIFICANT
from irm.report.sections.common import in_money, largest, ratio, unit_column


def fits(run: Analysis) -> Section | None:
    if not run.priced.played.portfolio.cells:
        return None
    kinds = run.fitted.types if run.fitted else {}
    return Section(
        "Frequency and severity",
        Text(
            "Each unit's rate of loss is weighed against its peers' by credibility: the more "
            "history it has, the more its own counts. The evidence is under Diagnostics."
            if kinds
            else "The distributions are as stated in the model."
        ),
        _against_history(run),
        _event_types(kinds),
        _class_plan(kinds),
        _cells(run),
        sheet="Fits",
    )


def parameters(values: Mapping[str, float], errors: Mapping[str, float] | None = None) -> str:
    return ", ".join(
        f"{name} {value:,.6g}" + (f" ± {errors[name]:.2g}" if errors and name in errors else "")
        for name, value in values.items()
    )


def _against_history(run: Analysis) -> Row:
    units = [unit for unit in run.units if unit in run.historical_losses]
    history, modelled = [run.historical_losses[unit] for unit in units], dict.fromkeys(units, 0.0)
    for each in run.fitted.cells if run.fitted else ():
        if each.historical_loss is not None:
            modelled[each.cell.unit] += each.cell.expected_loss
    overall = ratio(sum(modelled.values()), sum(history))
    columns = (
        unit_column(units),
        summed("Modelled", modelled.values()),
        summed("History", history),
        Column("Ratio", map(ratio, modelled.values(), history), RATIO, overall),
    )
    note = "A year's loss before insurance and shocks. History is at the billed year's exposure."
    series = {"Modelled": modelled.values(), "History": history}
    return Row(
        Table("Expected loss beside history", columns, note),
        largest("Does the model match the history?", in_money(run, "Annual loss"), units, series),
    )


def _event_types(kinds: Mapping[str, FittedType]) -> Table:
    cells = [kind.cells for kind in kinds.values()]
    families = (dict.fromkeys(c.severity.fit.chosen.family for c in each) for each in cells)
    columns = (
        Column("Event type", kinds, total="Total"),
        summed("Losses seen", (len(kind.experience.amount) for kind in kinds.values()), COUNT),
        Column("Frequency", (kind.counts.family.replace("_", " ") for kind in kinds.values())),
        Column("Severity", map("; ".join, families)),
        summed("Losses a year", (sum(c.cell.frequency.expected for c in e) for e in cells), RATIO),
        summed("Modelled", (sum(c.cell.expected_loss for c in each) for each in cells)),
        summed("History", (sum(c.historical_loss or 0 for c in each) for each in cells)),
    )
    return Table("By event type", columns)


def _class_plan(kinds: Mapping[str, FittedType]) -> Table:
    rows = [(name, each) for name, kind in kinds.items() for each in kind.plan.relativities]
    columns = (
        Column("Event type", (name for name, _ in rows)),
        Column("Indicator", (each.variable for _, each in rows)),
        Column("Level", (each.level for _, each in rows)),
        Column("Factor", (each.factor for _, each in rows), FACTOR),
        Column("From", (each.interval and each.interval[0] for _, each in rows), FACTOR),
        Column("To", (each.interval and each.interval[1] for _, each in rows), FACTOR),
        Column("Basis", (each.basis for _, each in rows)),
    )
    return Table("Class plan", columns, "Factors multiply frequency. Intervals are 95%.")


def _cells(run: Analysis) -> Table:
    cells = run.priced.played.portfolio.cells
    found = [run.fits.get(cell.key) for cell in cells]
    columns = [
        unit_column(cell.unit for cell in cells),
        Column("Event type", (cell.event_type for cell in cells)),
        Column("Losses a year", (cell.frequency.expected for cell in cells), SIGNIFICANT),
        Column("Mean loss", (cell.size.mean for cell in cells)),
        summed("Expected loss", (cell.expected_loss for cell in cells)),
    ]
    if run.fits:
        columns += [
            summed("Losses seen", (f and f.losses for f in found), COUNT),
            Column("Credibility of frequency", (f and f.credibility for f in found), PERCENT),
            Column("Severity level", (f and f.severity.level for f in found), RATIO),
            Column(
                "Severity fitted to", (f.severity.fit.subject if f else "stated" for f in found)
            ),
        ]
    else:
        for title, parts in (
            ("Frequency", [cell.frequency for cell in cells]),
            ("Severity", [cell.size.severity for cell in cells]),
        ):
            columns.append(
                Column(title, (f"{p.family}: {parameters(p.parameters)}" for p in parts))
            )
    return Table("Every cell", columns, "Before insurance and surges.", sheet="Cells")
