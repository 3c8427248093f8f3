"""Steps 1 and 2: every row and amount, from the file to the fit."""

from collections.abc import Sequence

from irm.base.text import counted, label_key, listing
from irm.report.document import Bars, Column, Part, Row, Section, Table, Text, summed
from irm.report.figures import BARE, COUNT, FACTOR, PERCENT, Format
from irm.report.sections.common import in_money, in_words, sentence, spaced
from irm.results.data import Data, LossGroup, RowConcerned
from irm.results.run import RunResults

_RECORDED = Format(decimals=2)
_DEVELOPMENT_FACTOR = Format(decimals=4)


def loss_data(results: RunResults) -> Section | None:
    """The account of the register; None for a model without one."""
    data = results.data
    if not data.has_register:
        return None
    years = data.by_year
    worst = max(years, key=lambda each: each.amount)
    text = (
        f"{counted(data.losses_read, 'row')} gave {counted(data.events, 'loss', 'losses')} "
        f"from {years[0].year} to {years[-1].year}. The worst year was {worst.year}, at "
        f"{in_words(results, worst.amount)}."
    )
    if data.exceptions:
        text += f" {counted(len(data.exceptions), 'claim')} had an exception in rating."
    chart = Bars(
        title="The years of losses",
        axis=in_money(results, "Losses, as fitted"),
        categories=[str(each.year) for each in years],
        series={"Amount": [each.amount for each in years]},
    )
    by_unit = sorted(data.by_unit, key=lambda group: group.label)
    detail: list[Part] = [
        Text(columns_used(data)),
        money_columns(data),
        Row(reconciliation(data), _by_year(data)),
        Row(_by_label("event type", data.by_event_type), _by_label("unit", by_unit)),
        Row(_by_label("cause", data.by_cause), _by_label("consequence", data.by_consequence)),
        Row(printed_totals(data), _development(data)),
        _levelling(data),
        _exceptions(data),
    ]
    return Section("Loss data", Text(text), chart, detail=detail)


def columns_used(data: Data) -> str:
    """A sentence on the headers that do not speak for themselves; empty if all do."""
    pairs = [
        f"{header!r} for the {spaced(role)}"
        for role, header in data.columns.items()
        if label_key(spaced(header)) != label_key(spaced(role))
    ]
    return f"The columns read include {listing(pairs, 20)}." if pairs else ""


def money_columns(data: Data) -> Table | None:
    """The part that each column of money plays; None if there is only the amount."""
    if len(data.money) < 2:
        return None
    columns = (
        Column("Column", (each.header for each in data.money)),
        Column("Adds up to", (each.total for each in data.money), _RECORDED),
        Column("Its part", (sentence(each.part) for each in data.money)),
    )
    return Table("The money in the file", columns)


def reconciliation(data: Data) -> Table:
    """The steps from the rows and amount read to those fitted."""
    steps: list[tuple[str, int | None, float]] = [("Read", data.losses_read, data.amount_read)]
    for group in data.set_aside:
        elsewhere = f" ({group.elsewhere:,.2f} in other columns)" if group.elsewhere else ""
        steps.append((_set_aside(group.reason) + elsewhere, -group.rows, -group.amount))
    steps.append(("Used", data.losses_used, data.amount_used))
    if joined := data.losses_used - data.events:
        steps.append(("Payments joined to their event", -joined, 0.0))
    for adjustment in data.adjustments:
        steps.append((adjustment.title, None, adjustment.amount))
    titles, rows, amounts = zip(*steps)
    columns = (
        Column("Step", titles, total="Fitted"),
        Column("Rows", rows, COUNT, total=data.events),
        Column("Amount", amounts, _RECORDED, total=data.amount_fitted),
    )
    return Table("From the file to the fit", columns, ordered=True)


def printed_totals(data: Data) -> Table:
    """The file's own totals, beside what its rows add up to."""
    totals = data.printed_totals
    columns = (
        Column("Place", (total.place for total in totals)),
        Column("Printed", (total.printed for total in totals), _RECORDED),
        Column("Rows add up to", (total.found for total in totals), _RECORDED),
        Column("Agrees", ("yes" if total.agrees else "NO" for total in totals)),
    )
    return Table("Totals printed in the file", columns)


def rows_concerned(data: Data) -> Table:
    """Rows set aside, passed over, or kept though repeated; the rarest reasons first."""
    rows = data.rows_concerned
    note = ""
    if len(rows) < data.rows_concerned_count:
        note = (
            f"The first {len(rows):,} of {data.rows_concerned_count:,}. "
            "For all, run irm check with --rows."
        )
    columns = [
        Column("Treatment", map(_treatment, rows), BARE),
        Column("File", (each.place for each in rows), BARE),
        Column("Row", (each.row for each in rows), BARE),
        Column("Amount", (each.amount for each in rows), _RECORDED),
    ]
    if any(each.elsewhere for each in rows):
        columns.append(Column("In other columns", (x.elsewhere or None for x in rows), _RECORDED))
    return Table("Rows that need a look", columns, note, sheet="Rows")


def _treatment(row: RowConcerned) -> str:
    if row.treatment == "not_data":
        return f"Not data: {row.reason}"
    if row.treatment == "set_aside":
        return _set_aside(row.reason)
    return "Kept: repeats an earlier row"


def _set_aside(reason: str) -> str:
    return f"Set aside: {reason.lower()}"


def _by_year(data: Data) -> Table:
    years = data.by_year
    columns = [
        Column("Year", (each.year for each in years), BARE, total="Total"),
        summed("Losses", (each.losses for each in years), COUNT),
        summed("Amount", (each.amount for each in years)),
    ]
    if any(each.exposure is not None for each in years):
        columns.append(Column("Exposure", (each.exposure for each in years)))
    factors = (
        Column("Observed", data.observed_years.values(), PERCENT),
        Column("Reported", (each.reported for each in years), PERCENT),
        Column("Trend", (each.trend for each in years), FACTOR),
    )
    for column in factors[:1] if data.by_line else factors:
        if any(cell.value != 1 for cell in column.cells):
            columns.append(column)
    return Table("By year", columns)


def _levelling(data: Data) -> Table | None:
    columns = []
    for line, own in data.by_line.items():
        if any(factor != 1 for factor in own.trend.values()):
            columns.append(Column(f"{line}: trend", own.trend.values(), FACTOR))
        if any(share != 1 for share in own.reported.values()):
            columns.append(Column(f"{line}: reported", own.reported.values(), PERCENT))
    years = Column("Year", (each.year for each in data.by_year), BARE)
    return Table("Trend and reporting by line", [years, *columns]) if columns else None


def _by_label(subject: str, groups: Sequence[LossGroup]) -> Table:
    columns = (
        Column(subject.capitalize(), (group.label for group in groups), total="Total"),
        summed("Losses", (group.losses for group in groups), COUNT),
        summed("Amount", (group.amount for group in groups)),
        Column("Largest", (group.largest for group in groups)),
    )
    return Table(f"Losses by {subject}", columns)


def _exceptions(data: Data) -> Table:
    found = data.exceptions
    columns = (
        Column("Claim", (each.event_id for each in found)),
        Column("Unit", (each.unit for each in found)),
        Column("Incurred", (each.amount for each in found)),
        Column("Counts as", (each.counts_as for each in found)),
        Column("Reason", (each.reason for each in found)),
    )
    return Table("Exceptions in rating", columns, "The pool covers these claims as it would any.")


def _development(data: Data) -> Table:
    by_age = {}
    for name, factors in data.development_factors.items():
        first = 12.0 * (data.development_first_ages.get(name, 0) + 1)
        first = data.development_first_months.get(name, first)
        by_age[name] = {first + 12 * step: factor for step, factor in enumerate(factors)}
    ages = sorted({age for factors in by_age.values() for age in factors})
    has_tail = any(abs(tail - 1) > 1e-9 for tail in data.development_tails.values())
    labels = [f"{age / 12:.3g} to {age / 12 + 1:.3g}" for age in ages]
    columns = [Column("Age in years", labels + ["Tail"] * has_tail)]
    for name, own in by_age.items():
        values = [own.get(age, 1.0 if age > min(own, default=0) else None) for age in ages]
        values += [data.development_tails.get(name, 1.0)] * has_tail
        columns.append(Column(sentence(name), values, _DEVELOPMENT_FACTOR))
    notes = [f"The register is valued as at {data.as_of}."] if data.as_of else []
    if data.case_reserves:
        notes.append(f"Its losses include case reserves of {data.case_reserves:,.0f}.")
    if data.reserve:
        notes.append(f"Development adds a reserve of {data.reserve:,.0f}, late claims included.")
    if parts := [f"{line} {reserve:,.0f}" for line, reserve in data.reserve_by_line.items()]:
        if round(rest := data.reserve - sum(data.reserve_by_line.values())):
            parts.append(f"all the rest {rest:,.0f}")
        notes.append(f"By line, that is {listing(parts, 20)}.")
    return Table("Development factors", columns, " ".join(notes))
