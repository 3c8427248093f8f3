"""A first guess at which column of an unfamiliar register is which."""

import re
from dataclasses import dataclass

import numpy as np

from irm.base.errors import Problems
from irm.intake import amounts, roles
from irm.model.data import TableFile
from irm.tables.dates import is_date
from irm.tables.layout import separate
from irm.tables.numbers import loose_number, loose_total
from irm.tables.sheets import Cell
from irm.tables.table import InputTable, Reader, as_text

_MOST_RIVALS = 6
_WORDS = {  # most telling first
    "date": ("occur|event|loss|incident", "date|datum|fecha|day", "year|jahr|period"),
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


@dataclass(frozen=True, kw_only=True)
class Rival:
    """A column that could be the amount."""

    header: str
    total: float
    examples: tuple[str, ...]
    verdict: str


@dataclass(frozen=True, kw_only=True)
class Guess:
    """The column taken for a role, why, and some of its values."""

    header: str
    reason: str
    examples: tuple[str, ...]
    rivals: tuple[Rival, ...] = ()
    """The likeliest first, which is the guess."""
    undecided: tuple[str, ...] = ()
    """The headers between which a person must choose, if the guess is not good enough."""


def guesses_for(table: InputTable) -> dict[str, Guess]:
    """A guess for each role that some column could have."""
    unclaimed = _samples(table)
    found: dict[str, Guess] = {}
    for role in ("date", "amount", "unit", "event_type"):
        if role == "amount":
            guess = _amount(table, unclaimed, found.get("date"))
        else:
            guess = _label(role, unclaimed)
        if guess:
            found[role] = guess
            del unclaimed[guess.header]
    return found


def guess_columns(reader: Reader, settings: TableFile) -> tuple[InputTable, dict[str, Guess]]:
    """The first table of a register, and its guesses, which must include the date and amount."""
    table = reader.tables(settings, "losses", roles.LOSSES)[0]
    found = guesses_for(table)
    problems = Problems()
    for role in ("date", "amount"):
        if role not in found:
            what = f"{roles.LOSSES[role].description} of a loss"
            problems.add(f"{table.place}: no column looks like {what}. Add one, with a header.")
    problems.raise_any()
    return table, found


def _samples(table: InputTable) -> dict[str, list[Cell]]:
    """By header, the filled cells in rows spread evenly over the table; no empty columns."""
    positions = amounts.sample_rows(table)
    samples = {}
    for header, cells in zip(table.headers, table.columns):
        samples[header] = [cell for cell in cells[positions] if as_text(cell)]
    return {header: cells for header, cells in samples.items() if header and cells}


def _examples(cells: list[Cell]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(as_text, cells)))[:3]


def _amount(table: InputTable, samples: dict[str, list[Cell]], date: Guess | None) -> Guess | None:
    columns = [table.headers.index(header) for header in samples]
    ranked = amounts.candidates(table, columns)
    if not ranked:
        return None
    labels = [table.headers.index(date.header)] if date else []
    data = separate(table, labels, [ranked[0].column]).data
    ranked = amounts.candidates(data, columns) or ranked
    rivals = tuple(
        Rival(
            header=each.header,
            total=loose_total(data, each.column),
            examples=_examples(samples[each.header]),
            verdict=each.verdict,
        )
        for each in ranked[:_MOST_RIVALS]
    )
    return Guess(
        header=rivals[0].header,
        reason=rivals[0].verdict,
        examples=rivals[0].examples,
        rivals=rivals,
        undecided=tuple(each.header for each in amounts.contenders(ranked)),
    )


def _label(role: str, samples: dict[str, list[Cell]]) -> Guess | None:
    headers, reason = _candidates(role, samples)
    if not headers:
        return None
    if len(headers) > 1:
        reason += f"; {headers[1]!r} could also be"
    return Guess(header=headers[0], reason=reason, examples=_examples(samples[headers[0]]))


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
    dated = np.mean([is_date(text) for text in texts]) > amounts.MOSTLY
    if role != "date":
        return not dated and len(set(texts)) <= max(0.6 * len(texts), 12)
    numbers = np.array([loose_number(text) for text in texts])
    if np.isfinite(numbers).mean() <= amounts.MOSTLY:
        return bool(dated)
    lie_together = np.nanmax(numbers) < 1.5 * np.nanmedian(numbers)  # as amounts do not
    return bool(dated and lie_together and not _IDENTIFIER.search(header))
