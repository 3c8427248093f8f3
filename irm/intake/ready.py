"""Tables that go to the model as they are: outcomes, empirical losses, correlations."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from irm.base.arrays import Floats
from irm.base.errors import Alert, InputError, Problems
from irm.base.text import label_key, listing
from irm.distributions import Empirical
from irm.intake import roles
from irm.intake.labels import Labels
from irm.intake.layout import is_total, separate
from irm.intake.numbers import complete, loose_number, numbers
from irm.intake.table import Reader, Table
from irm.model.data import TableFile
from irm.outcomes import Outcomes

_SUMMARIES = {"mean", "average", "expvalue", "expectedvalue", "exploss", "stddev", "cv"}


def read_outcomes(reader: Reader, keys: TableFile, units: Labels) -> Outcomes:
    table = reader.table(keys, "outcomes", roles.OUTCOMES)
    found = {role: columns[0] for role, columns in table.find(roles.OUTCOMES).items()}
    if not table.headers[0] and "scenario" not in found and (table.text(0) != "").any():
        found["scenario"] = 0
    columns = [n for n in range(len(table.headers)) if n not in found.values()]
    for n in [n for n in columns if table.headers[n].lower() in roles.NOTES]:
        if np.isnan(table.each(n, loose_number).astype(float)).all():
            columns.remove(n)
    if nameless := [n + 1 for n in columns if not table.headers[n] and (table.text(n) != "").any()]:
        raise InputError(f"{table.place}: column {listing(nameless)} has no header. Name its unit.")
    totals = [n for n in columns if is_total(table.headers[n])] if len(columns) > 1 else []
    columns = [n for n in columns if table.headers[n] and n not in totals]
    table = _outcome_rows(table, found.get("scenario"), columns, reader.warnings)
    if not (columns and len(table)):
        raise InputError(f"{table.place}: there are no outcomes. Give a column a unit, a row each.")
    problems, values = Problems(), {}
    counts = Counter(label_key(table.headers[n]) for n in columns)
    if twice := [table.headers[n] for n in columns if counts[label_key(table.headers[n])] > 1]:
        problems.add(f"{table.place}: two columns are headed {twice[0]!r}. Rename or merge them.")
    for column in (
        *columns,
        *totals,
        *(found[r] for r in ("probability", "deflator") if r in found),
    ):
        with problems.gather():
            values[column] = complete(
                table, column, reader.warnings, column == found.get("probability")
            )
            if column == found.get("probability"):
                values[column] = _probabilities(table, values[column])
    problems.raise_any()
    losses: dict[str, Floats] = {}
    for column in columns:
        name = units.name(table.headers[column])
        losses[name] = losses.get(name, 0.0) + values[column]
    deflator = values.get(found.get("deflator", -1))
    if deflator is not None and (deflator.min() < 0 or not deflator.any()):
        raise InputError(f"{table.place}: deflators must be zero or more, and not all zero.")
    outcomes = Outcomes(
        losses,
        values.get(found.get("probability", -1), np.full(len(table), 1 / len(table))),
        tuple(
            table.text(found["scenario"])
            if "scenario" in found
            else map(str, range(1, len(table) + 1))
        ),
        deflator=deflator,
    )
    for column in totals:
        if (off := np.flatnonzero(~np.isclose(values[column], outcomes.total, 1e-3, 0.011))).size:
            reader.warnings.append(
                f"{table.at(off)}: the printed total is not the sum of the units."
            )
    reader.warnings += _doubts(table.place, outcomes, "probability" in found)
    if gains := [unit for unit, column in losses.items() if column.min() < 0]:
        reader.warnings.append(
            f"{table.place}: negative losses of {listing(gains)} count as gains."
        )
    return outcomes


def _doubts(place: str, outcomes: Outcomes, weighted: bool) -> Iterator[str]:
    """About columns that are billed as units and look like something else."""
    for unit, column in outcomes.losses.items():
        likeness = {
            "Total": len(outcomes.units) > 2
            and column.any()
            and np.allclose(2 * column, outcomes.total, 1e-4),
            "probability": not weighted
            and 0 <= column.min() <= column.max() < 1
            and math.isclose(column.sum(), 1, rel_tol=1e-5),
            "scenario": len(column) > 3 and column[0] in (0, 1) and (np.diff(column) == 1).all(),
        }
        for header in (header for header, alike in likeness.items() if alike):
            yield Alert(
                f"{place}: {unit!r} is billed as a unit, but looks like the {header.lower()}. "
                f"If it is, head it {header!r}."
            )


def _outcome_rows(
    table: Table, scenario: int | None, columns: Sequence[int], warnings: list[str]
) -> Table:
    data = separate(table, [] if scenario is None else [scenario], columns).data
    if scenario is not None:
        names, words = data.text(scenario), [data.each(n, _has_no_digit) for n in columns]
        blank = (names == "") & np.all(words, axis=0).astype(bool)
        data = data.only(
            ~blank & np.array([label_key(name) not in _SUMMARIES for name in names], bool)
        )
    if (skipped := np.flatnonzero(~np.isin(table.rows, data.rows))).size:
        warnings.append(
            f"{table.at(skipped)}: taken as a heading, note or summary, not an outcome."
        )
    return data


def _has_no_digit(cell: object) -> bool:
    return not any(map(str.isdigit, str(cell)))


def _probabilities(table: Table, values: Floats) -> Floats:
    if (bad := np.flatnonzero(values < 0)).size:
        raise InputError(f"{table.at(bad)}: the probability is negative. Correct it.")
    total = math.fsum(values)
    if abs(total - 1) > 1e-5:
        remedy = "Write them as fractions." if abs(total - 100) < 0.01 else "Correct them."
        raise InputError(f"{table.place}: the probabilities add up to {total:.8g}, not 1. {remedy}")
    return values / total


def read_empirical(reader: Reader, severity: Empirical) -> Empirical:
    """The same severity, with the amounts of its file as its values."""
    keys = TableFile.model_validate(
        {"file": severity.file, "sheet": severity.sheet or (), "decimal": severity.decimal}
    )
    wanted = {"amount": roles.LOSSES["amount"]}
    table = reader.tables(keys, "severity", wanted, [severity.column or ""])[0]
    if severity.column:
        column = table.named(severity.column, "severity.column")
    elif len(found := wanted["amount"].matches(table.headers)) == 1 or len(table.headers) == 1:
        column = found[0] if found else 0
        if not math.isnan(loose_number(table.headers[column])):
            raise InputError(f"{table.place}: the first row must be a header, such as 'amount'.")
    else:
        raise InputError(f"{table.place}: say which column holds the losses, with column = ...")
    table = separate(table, [], [column]).data
    values = complete(table, column, reader.warnings)
    if not len(values) or values.min() < 0:
        raise InputError(f"{table.place}: needs at least one loss, and none below zero.")
    return severity.model_copy(update={"values": tuple(np.sort(values).tolist()), "file": None})


def read_matrix(reader: Reader, keys: TableFile) -> tuple[str, list[str], Floats]:
    """The place, labels and values of a correlation matrix. Half of it may be left blank."""
    table = reader.table(keys, "dependence.matrix")
    filled = [n for n, h in enumerate(table.headers) if h or (table.text(n) != "").any()]
    first, *columns = filled
    table = separate(table, [first], columns).data
    labels, rows = [table.headers[n] for n in columns], list(map(label_key, table.text(first)))
    if sorted(rows) != sorted(map(label_key, labels)) or len(set(rows)) < len(rows) or not rows:
        raise InputError(
            f"{table.place}: a correlation matrix needs the same labels across the top and down "
            "the first column, each once."
        )
    matrix = np.array([numbers(table, n, reader.warnings, percent=True).values for n in columns]).T
    matrix = matrix[[rows.index(label_key(label)) for label in labels]]
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    faults = {
        "is blank": np.isnan(matrix),
        "is not between -1 and 1": np.abs(matrix) > 1,
        "differs from its mirror image": np.abs(matrix - matrix.T) > 1e-9,
    }
    problems = Problems()
    for fault, wrong in faults.items():
        for i, j in np.argwhere(np.triu(wrong))[:5]:
            problems.add(f"{table.place}: {labels[i]!r} with {labels[j]!r} {fault}. Correct it.")
    problems.raise_any()
    return table.place, labels, matrix
