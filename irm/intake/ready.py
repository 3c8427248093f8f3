"""Tables that go to the model as they are: outcomes, empirical losses, correlations."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from irm.base.arrays import Floats, dot
from irm.base.errors import InputError, Problems, keyed
from irm.base.notices import Notice
from irm.base.text import label_key, listing
from irm.base.totals import is_total
from irm.distributions import Empirical
from irm.intake import roles
from irm.intake.labels import Labels
from irm.model.data import TableFile
from irm.outcomes import Outcomes
from irm.tables.figures import column_of_shares
from irm.tables.layout import separate, without_summaries
from irm.tables.numbers import complete, loose_number, loose_numbers, numbers
from irm.tables.reader import Reader
from irm.tables.table import InputTable


@keyed("outcomes.file")
def read_outcomes(reader: Reader, settings: TableFile, units: Labels) -> Outcomes:
    """A table with a row for each outcome and a column of losses for each unit.

    Without a column of probabilities, by header or by values, the outcomes are equally likely.
    """
    table = reader.table(settings, "outcomes", roles.OUTCOMES)
    found = {role: columns[0] for role, columns in table.find(roles.OUTCOMES).items()}
    if not table.headers[0] and "scenario" not in found and (table.text(0) != "").any():
        found["scenario"] = 0
    unit_columns, total_columns = _loss_columns(table, found)
    table = _outcome_rows(reader, table, found, unit_columns)
    if "probability" not in found and (shares := column_of_shares(table, unit_columns)) is not None:
        found["probability"] = unit_columns.pop(unit_columns.index(shares))
        text = (
            f"{table.place}: {table.headers[shares]!r} adds up to 1, so it was taken as the "
            "probabilities. To bill it as a unit, add a column headed 'probability'."
        )
        reader.note(Notice(code="column_taken_as_probability", text=text, subject=table.place))
    if not (unit_columns and len(table)):
        raise InputError(f"{table.place}: there are no outcomes. Give a column a unit, a row each.")

    values = _outcome_numbers(reader, table, found, unit_columns, total_columns)
    losses: dict[str, Floats] = {}
    for column in unit_columns:
        name = units.name(table.headers[column])
        losses[name] = losses.get(name, 0.0) + values[column]
    deflator = values[found["deflator"]] if "deflator" in found else None
    if deflator is not None and (deflator.min() < 0 or not deflator.any()):
        raise InputError(f"{table.place}: deflators must be zero or more, and not all zero.")
    equal = np.full(len(table), 1 / len(table))
    probabilities = values[found["probability"]] if "probability" in found else equal
    numbered = map(str, range(1, len(table) + 1))
    names = tuple(table.text(found["scenario"]) if "scenario" in found else numbered)
    outcomes = Outcomes(losses, probabilities, names, deflator=deflator)

    for column in total_columns:
        reader.note(*_wrong_totals(table, values[column], outcomes))
    reader.note(*_unlikely_units(table.place, outcomes, weighted="probability" in found))
    reader.note(*_gains(table.place, outcomes))
    return outcomes


def _loss_columns(table: InputTable, found: Mapping[str, int]) -> tuple[list[int], list[int]]:
    """Of the columns with no other role, those of units and those of printed totals."""
    free = [column for column in range(len(table.headers)) if column not in found.values()]
    columns = [column for column in free if not _is_notes(table, column)]
    nameless = [
        column + 1
        for column in columns
        if not table.headers[column] and (table.text(column) != "").any()
    ]
    if nameless:
        raise InputError(f"{table.place}: column {listing(nameless)} has no header. Name its unit.")
    totals = [column for column in columns if len(columns) > 1 and is_total(table.headers[column])]
    units = [column for column in columns if table.headers[column] and column not in totals]
    return units, totals


def _is_notes(table: InputTable, column: int) -> bool:
    is_headed_so = table.headers[column].lower() in roles.NOTES
    return is_headed_so and bool(np.isnan(loose_numbers(table, column)).all())


def _outcome_numbers(
    reader: Reader,
    table: InputTable,
    found: Mapping[str, int],
    unit_columns: Sequence[int],
    total_columns: Sequence[int],
) -> dict[int, Floats]:
    """The losses, totals, probabilities and deflators, by column."""
    problems = Problems()
    headers = [table.headers[column] for column in unit_columns]
    counts = Counter(map(label_key, headers))
    twice = [header for header in headers if counts[label_key(header)] > 1]
    if twice:
        problems.add(f"{table.place}: two columns are headed {twice[0]!r}. Rename or merge them.")
    weight_columns = [found[role] for role in ("probability", "deflator") if role in found]
    values = {}
    for column in (*unit_columns, *total_columns, *weight_columns):
        is_probability = column == found.get("probability")
        with problems.gather():
            read = complete(table, column, percent=is_probability).noted_in(reader)
            values[column] = _probabilities(table, column, read) if is_probability else read
    problems.raise_any()
    return values


def _wrong_totals(table: InputTable, printed: Floats, outcomes: Outcomes) -> Iterator[Notice]:
    """The money at stake is the largest difference in any outcome."""
    wrong = np.flatnonzero(~np.isclose(printed, outcomes.total, rtol=1e-3, atol=0.011))
    if wrong.size:
        yield Notice(
            code="outcome_total_disagrees",
            text=f"{table.at(wrong)}: the printed total is not the sum of the units.",
            subject=table.place,
            amount=float(np.abs(printed - outcomes.total)[wrong].max()),
        )


def _gains(place: str, outcomes: Outcomes) -> Iterator[Notice]:
    """The money at stake is the expected value of the negative losses."""
    gaining = {unit: losses for unit, losses in outcomes.losses.items() if losses.min() < 0}
    if gaining:
        gains = [dot(outcomes.probabilities, np.maximum(-losses, 0)) for losses in gaining.values()]
        yield Notice(
            code="negative_outcomes",
            text=f"{place}: negative losses of {listing(gaining)} count as gains.",
            subject=place,
            amount=sum(gains),
        )


def _unlikely_units(place: str, outcomes: Outcomes, *, weighted: bool) -> Iterator[Notice]:
    """Alerts about columns that are billed as units and look like something else.

    The money at stake is the column's expected loss.
    """
    for unit, losses in outcomes.losses.items():
        headers = []
        is_half = np.allclose(2 * losses, outcomes.total, rtol=1e-4)
        if len(outcomes.units) > 2 and losses.any() and is_half:
            headers.append("Total")
        are_fractions = 0 <= losses.min() <= losses.max() < 1
        are_shares = are_fractions or 0 < losses.min() <= losses.max() < 100
        whole = 1 if are_fractions else 100
        if not weighted and are_shares and math.isclose(losses.sum(), whole, rel_tol=1e-5):
            headers.append("probability")
        if len(losses) > 3 and losses[0] in (0, 1) and (np.diff(losses) == 1).all():
            headers.append("scenario")
        for header in headers:
            yield Notice(
                code="column_may_not_be_unit",
                text=f"{place}: {unit!r} is billed as a unit, but looks like the "
                f"{header.lower()}. If it is, head it {header!r}.",
                severity="alert",
                subject=unit,
                amount=abs(dot(outcomes.probabilities, losses)),
            )


def _outcome_rows(
    reader: Reader, table: InputTable, found: Mapping[str, int], unit_columns: Sequence[int]
) -> InputTable:
    """The table without its headings, notes and summary rows, such as a mean."""
    labels = [found["scenario"]] if "scenario" in found else []
    weights = [found["probability"]] if "probability" in found else []
    layout = separate(table, labels, [*unit_columns, *weights])
    reader.note(*layout.possible_totals())
    data = without_summaries(layout.data, labels[0], unit_columns) if labels else layout.data
    skipped = np.flatnonzero(~np.isin(table.rows, data.rows))
    if skipped.size:
        text = f"{table.at(skipped)}: taken as a heading, note or summary, not an outcome."
        reader.note(Notice(code="rows_not_outcomes", text=text, subject=table.place))
    return data


def _probabilities(table: InputTable, column: int, values: Floats) -> Floats:
    table.refuse(values < 0, "the probability is negative. Correct it.")
    total = math.fsum(values)
    if abs(total - 1) > 1e-5 and not ("%" in table.headers[column] and abs(total - 100) < 1e-3):
        remedy = "Write them as fractions." if abs(total - 100) < 0.01 else "Correct them."
        raise InputError(f"{table.place}: the probabilities add up to {total:.8g}, not 1. {remedy}")
    return values / total


def read_empirical(reader: Reader, severity: Empirical, key: str) -> Empirical:
    """The severity stated at `key`, with the amounts of its file as its values."""
    settings = TableFile.model_validate(
        {"file": severity.file, "sheet": severity.sheet or (), "decimal": severity.decimal}
    )
    wanted = {"amount": roles.LOSSES["amount"]}
    table = reader.tables(settings, key, wanted, [severity.column or ""])[0]
    column = _amount_column(table, severity.column)
    layout = separate(table, [], [column])
    reader.note(*layout.taken_as_totals(), *layout.possible_totals())
    values = complete(layout.data, column).noted_in(reader)
    if not len(values) or values.min() < 0:
        raise InputError(f"{table.place}: needs at least one loss, and none below zero.")
    return severity.model_copy(update={"values": tuple(np.sort(values).tolist()), "file": None})


def _amount_column(table: InputTable, named: str | None) -> int:
    """The column named; or else the one with a usual header for amounts, or the only one."""
    key = f"{table.section}.column"
    if named:
        return table.named(named, key)
    usual = roles.LOSSES["amount"].matches(table.headers)
    if len(usual) != 1 and len(table.headers) != 1:
        raise InputError(
            f"{table.place}: say which column holds the losses, with column = ...", key=key
        )
    column = usual[0] if usual else 0
    if not math.isnan(loose_number(table.headers[column])):
        raise InputError(f"{table.place}: the first row must be a header, such as 'amount'.")
    return column


@keyed("dependence.matrix")
def read_matrix(reader: Reader, settings: TableFile) -> tuple[str, list[str], Floats]:
    """The place, labels and values of a correlation matrix. Half of it may be left blank."""
    table = reader.table(settings, "dependence.matrix")
    label_column, *columns = (
        column
        for column, header in enumerate(table.headers)
        if header or (table.text(column) != "").any()
    )
    table = separate(table, [label_column], columns).data
    labels = [table.headers[column] for column in columns]
    across = [label_key(label) for label in labels]
    down = [label_key(label) for label in table.text(label_column)]
    if not down or sorted(down) != sorted(across) or len(set(down)) < len(down):
        raise InputError(
            f"{table.place}: a correlation matrix needs the same labels across the top and down "
            "the first column, each once."
        )
    matrix = np.array([numbers(table, each, percent=True).noted_in(reader) for each in columns]).T
    matrix = matrix[[down.index(label) for label in across]]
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
