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

_SAMPLE, _MOSTLY = 400, 0.75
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
    header: str
    reason: str
    examples: tuple[str, ...]


def guess_columns(reader: Reader, keys: TableFile) -> tuple[Table, dict[str, Guess]]:
    """A usual header wins; then a telling word over the right kind of values; then values alone."""
    table, found = reader.tables(keys, "losses", roles.LOSSES)[0], dict[str, Guess]()
    places = np.unique(np.linspace(0, len(table) - 1, min(len(table), _SAMPLE)).astype(int))
    samples = {
        h: [c for c in cells[places] if as_text(c)]
        for h, cells in zip(table.headers, table.columns)
        if h
    }
    for role, words in _WORDS.items():
        free = [
            h
            for h, cells in samples.items()
            if cells and h not in (g.header for g in found.values())
        ]
        able = [header for header in free if _could_be(role, header, samples[header])]
        options = (
            ([free[n] for n in roles.LOSSES[role].matches(free)], "a usual header"),
            *(
                ([h for h in able if re.search(w, h, re.IGNORECASE)], "its header and values")
                for w in words
            ),
            (able * roles.LOSSES[role].required, "its values alone"),
        )
        for headers, reason in options:
            if headers:
                examples = tuple(dict.fromkeys(map(as_text, samples[headers[0]])))[:3]
                rivals = f"; {headers[1]!r} could also be" if headers[1:] else ""
                found[role] = Guess(headers[0], reason + rivals, examples)
                break
    if lacking := [role for role in ("date", "amount") if role not in found]:
        raise InputError(
            *(
                f"{table.place}: no column looks like {roles.LOSSES[role].description} of a loss. "
                "Add one, with a header."
                for role in lacking
            )
        )
    return table, found


def _could_be(role: str, header: str, cells: list[Cell]) -> bool:
    texts = [as_text(cell) for cell in cells]
    numbers = np.array([loose_number(text) for text in texts])
    numeric, dated = (
        np.isfinite(numbers).mean() > _MOSTLY,
        np.mean([is_date(t) for t in texts]) > _MOSTLY,
    )
    if numeric and _IDENTIFIER.search(header) and role in ("date", "amount"):
        return False
    if role == "date":
        return bool(dated and (not numeric or np.nanmax(numbers) < 1.5 * np.nanmedian(numbers)))
    if role == "amount":
        return bool(numeric and not _NOT_A_LOSS.search(header))
    return not dated and len(set(texts)) <= max(0.6 * len(texts), 12)
