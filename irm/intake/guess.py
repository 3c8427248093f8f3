"""A first guess at which column of an unfamiliar register is which."""

import re
from dataclasses import dataclass

import numpy as np

from irm.base.errors import InputError
from irm.intake import roles
from irm.intake.dates import is_date
from irm.intake.numbers import loose_number
from irm.intake.sheets import Cell
from irm.intake.table import Reader, Table, as_text
from irm.model.data import TableFile

_SAMPLE_ROWS = 400
_MOSTLY = 0.75
_WORDS = {  # most telling first
    "date": ("occur|event|loss|incident", "date|datum|fecha|day", "year|jahr|period"),
    "amount": (
        "gross|total",
        "amount|betrag|montant|importe",
        "loss|schaden",
        "pa(id|y)|cost|claim|value",
    ),
    "unit": (
        "unit|dep(artmen)?t|abteilung|bereich",
        "division|business|entity|branch|site|region|office",
    ),
    "event_type": (
        "basel|(event|risk|loss).*(type|categ|class)",
        "type|categ|class|kategorie|peril",
    ),
}
_IDENTIFIER = re.compile(r"#|\b(id|no|nr|ref)\b|num(ber)?\b|code", re.IGNORECASE)
_NOT_A_LOSS = re.compile("year|recover|deduct", re.IGNORECASE)


@dataclass(frozen=True)
class Guess:
    """The column taken for a role, why, and some of its values."""

    header: str
    reason: str
    examples: tuple[str, ...]


def guess_columns(reader: Reader, settings: TableFile) -> tuple[Table, dict[str, Guess]]:
    """The first table of a register, and a guess for each role that some column could have."""
    table = reader.tables(settings, "losses", roles.LOSSES)[0]
    unclaimed = _samples(table)
    found = {}
    for role in _WORDS:
        headers, reason = _candidates(role, unclaimed)
        if not headers:
            continue
        if len(headers) > 1:
            reason += f"; {headers[1]!r} could also be"
        cells = unclaimed.pop(headers[0])
        examples = tuple(dict.fromkeys(map(as_text, cells)))[:3]
        found[role] = Guess(header=headers[0], reason=reason, examples=examples)
    lacking = [role for role in ("date", "amount") if role not in found]
    if lacking:
        raise InputError(
            *(
                f"{table.place}: no column looks like {roles.LOSSES[role].description} of a loss. "
                "Add one, with a header."
                for role in lacking
            )
        )
    return table, found


def _samples(table: Table) -> dict[str, list[Cell]]:
    """By header, the filled cells in rows spread evenly over the table; no empty columns."""
    spread = np.linspace(0, len(table) - 1, min(len(table), _SAMPLE_ROWS))
    positions = np.unique(spread.astype(int))
    samples = {}
    for header, cells in zip(table.headers, table.columns):
        samples[header] = [cell for cell in cells[positions] if as_text(cell)]
    return {header: cells for header, cells in samples.items() if header and cells}


def _candidates(role: str, samples: dict[str, list[Cell]]) -> tuple[list[str], str]:
    """The likeliest headers for a role, and the reason.

    A usual header wins; then a telling word over the right kind of values; then values alone.
    """
    headers = list(samples)
    if usual := roles.LOSSES[role].matches(headers):
        return [headers[column] for column in usual], "a usual header"
    possible = [header for header in headers if _could_be(role, header, samples[header])]
    for words in _WORDS[role]:
        telling = [header for header in possible if re.search(words, header, re.IGNORECASE)]
        if telling:
            return telling, "its header and values"
    if roles.LOSSES[role].required:
        return possible, "its values alone"
    return [], ""


def _could_be(role: str, header: str, cells: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells]
    numbers = np.array([loose_number(text) for text in texts])
    numeric = np.isfinite(numbers).mean() > _MOSTLY
    dated = np.mean([is_date(text) for text in texts]) > _MOSTLY
    if numeric and _IDENTIFIER.search(header) and role in ("date", "amount"):
        return False
    if role == "date":  # numbers that are dates lie close together, and amounts do not
        return bool(dated and (not numeric or np.nanmax(numbers) < 1.5 * np.nanmedian(numbers)))
    if role == "amount":
        return bool(numeric and not _NOT_A_LOSS.search(header))
    return not dated and len(set(texts)) <= max(0.6 * len(texts), 12)
