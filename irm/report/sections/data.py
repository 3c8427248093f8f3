"""Steps 1 and 2: every row and amount, from the file to the fit."""

import pandas as pd

from irm.base.text import counted, listing
from irm.intake.account import Account
from irm.intake.history import EVERY_TYPE, History
from irm.intake.inputs import Inputs
from irm.report.document import Column, Row, Section, Table, Text, summed
from irm.report.figures import BARE, COUNT, FACTOR, PERCENT, Format

_RECORDED = Format(decimals=2)
_MOST_CAUSES = 15  # causes are often free text


def data(inputs: Inputs) -> Section | None:
    account, history = inputs.account, inputs.history
    if account is None or history is None:
        return None
    losses, years = history.losses, list(history.observed)
    return Section(
        "Loss data",
        Text(
            f"{counted(account.rows_read, 'row')} gave {counted(account.events, 'loss', 'losses')} "
            f"from {years[0]} to {years[-1]}. {columns_used(account)} Any rows that "
            "were set aside or "
            "repeat another are listed under Diagnostics."
        ),
        Row(reconciliation(account), _by_year(history)),
        Row(_by(losses, "event_type"), _by(losses, "unit")),
        Row(_by(losses, "cause", _MOST_CAUSES), _by(losses, "consequence", _MOST_CAUSES)),
        Row(printed_totals(account), _development(account)),
    )


def columns_used(account: Account) -> str:
    pairs = (
        f"{header!r} for the {role.replace('_', ' ')}" for role, header in account.columns.items()
    )
    return f"The columns read are {listing(pairs, 20)}."


def reconciliation(account: Account) -> Table:
    steps: list[tuple[str, int | None, float]] = [("Read", account.rows_read, account.amount_read)]
    steps += [
        (f"Set aside: {g.reason.lower()}", -len(g.rows), -g.amount) for g in account.set_aside
    ]
    steps.append(("Used", account.rows_used, account.amount_used))
    if joined := account.rows_used - account.events:
        steps.append(("Payments joined to their event", -joined, 0.0))
    steps += [(title, None, amount) for title, amount in account.adjustments]
    titles, rows, amounts = zip(*steps)
    columns = (
        Column("Step", titles, total="Fitted"),
        Column("Rows", rows, COUNT, account.events),
        Column("Amount", amounts, _RECORDED, account.amount_fitted),
    )
    return Table("From the file to the fit", columns, ordered=True)


def printed_totals(account: Account) -> Table:
    totals = account.totals
    columns = (
        Column("Place", (each.place for each in totals)),
        Column("Printed", (each.printed for each in totals), _RECORDED),
        Column("Rows add up to", (each.found for each in totals), _RECORDED),
        Column("Agrees", ("yes" if each.agrees else "NO" for each in totals)),
    )
    return Table("Totals printed in the file", columns)


def rows_concerned(account: Account, most: int | None = None) -> Table:
    """Rows set aside, passed over, or kept though repeated; the rarest reasons first."""
    rows: list[tuple[str, str, int | None, float | None]] = [
        (f"Not data: {text}", place, None, None) for place, text in account.other_rows
    ]
    for group in sorted(account.set_aside, key=lambda group: len(group.rows)):
        rows += [(f"Set aside: {group.reason.lower()}", *row) for row in group.rows]
    rows += [("Kept: repeats an earlier row", *row) for row in account.repeats.rows]
    note = ""
    if most and len(rows) > most:
        note = f"The first {most:,} of {len(rows):,}. For all, run irm check with --rows."
    titles, formats = ("Treatment", "File", "Row", "Amount"), (BARE, BARE, BARE, _RECORDED)
    columns = [Column(titles[n], (row[n] for row in rows[:most]), formats[n]) for n in range(4)]
    return Table("Rows that need a look", columns, note, sheet="Rows")


def _by_year(history: History) -> Table:
    years = list(history.observed)
    found = (
        history.losses.groupby("year")["amount"].agg(["size", "sum"]).reindex(years, fill_value=0)
    )
    columns = [
        Column("Year", years, BARE, "Total"),
        summed("Losses", found["size"], COUNT),
        summed("Amount", found["sum"]),
    ]
    past = history.exposures[~history.exposures["billed"]]
    if history.measured and (past["event_type"] == EVERY_TYPE).all():
        columns.append(Column("Exposure", past.groupby("year")["exposure"].sum().reindex(years)))
    factors = ("Observed", history.observed, PERCENT), ("Reported", history.reported, PERCENT)
    for title, by_year, style in (*factors, ("Trend", history.trend, FACTOR)):
        if any(by_year[year] != 1 for year in years):
            columns.append(Column(title, (by_year[year] for year in years), style))
    return Table("By year", columns)


def _by(losses: pd.DataFrame, key: str, most: int | None = None) -> Table | None:
    if key not in losses or losses[key].nunique() < 2:
        return None
    labels = losses[key].fillna("").replace("", "Not given")
    found = losses.groupby(labels)["amount"].agg(["size", "sum", "max"])
    found, title = found.sort_values("sum", ascending=False), key.replace("_", " ")
    if most and len(found) > most + 1:
        rest = found.iloc[most:]
        others = {"size": rest["size"].sum(), "sum": rest["sum"].sum(), "max": rest["max"].max()}
        found = pd.concat([found.iloc[:most], pd.DataFrame(others, [f"{len(rest):,} others"])])
    columns = (
        Column(title.capitalize(), found.index, total="Total"),
        summed("Losses", found["size"], COUNT),
        summed("Amount", found["sum"]),
        Column("Largest", found["max"]),
    )
    return Table(f"Losses by {title}", columns)


def _development(account: Account) -> Table:
    patterns = account.development
    ages = range(max((len(each.factors) for each in patterns.values()), default=0))
    columns = [Column("Age", (f"{age + 1} to {age + 2}" for age in ages))]
    for name, each in patterns.items():
        factors = [*each.factors, *[1.0] * len(ages)][: len(ages)]
        columns.append(Column(name.capitalize(), factors, Format(decimals=4)))
    reserves = (f"{p.reserve:,.2f} ({n})" for n, p in patterns.items() if p.reserve is not None)
    note = listing(reserves)
    return Table("Development factors", columns, note and f"The triangle's reserve is {note}.")
