"""A first guess at which column of an unfamiliar register is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irm.base.dates import BLANK, RecordedDates
from irm.base.errors import Problems, keyed
from irm.base.notices import Answer
from irm.intake import roles
from irm.intake.survey.columns import Survey
from irm.intake.survey.readings import Readings
from irm.intake.survey.triangles import triangle
from irm.model.data import Losses, TableFile
from irm.tables.layout import separate
from irm.tables.profiles import profiles
from irm.tables.reader import Reader
from irm.tables.table import InputTable

_MOST_RIVALS = 6
_WORDS = {  # most telling first
    "date": ("occur|event|loss|incident|accident|injur|schaden",),
    "unit": (
        "unit|dep(artmen)?t|abteilung|bereich",
        "division|business|entity|branch|site|region|office",
    ),
    "event_type": (
        "basel|(event|risk|loss).*(type|categ|class)",
        "type|categ|class|kategorie|peril",
        "^coverage$",
    ),
}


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
    undecided: tuple[Answer, ...] = ()
    """The readings between which a person must choose, if the guess is not good enough."""


def guesses_for(tables: Sequence[InputTable]) -> dict[str, Guess]:
    """A guess for each role that some column could have, judged over all the tables."""
    survey = Survey(
        place=tables[0].place,
        settings=Losses(**dict(tables[0].settings)),
        columns=profiles(tables),
        roles={},
    )
    found = _label("date", survey)
    if ranked := Readings(survey, slice(None)).ranked:
        named = {"amount": (ranked[0],)} | {role: (x.header,) for role, x in found.items()}
        data = [_data_rows(table, found.get("date"), ranked[0]) for table in tables]
        survey = replace(survey, columns=profiles(data))
        found["amount"] = _amount(replace(survey, roles=named))
    for role in ("unit", "event_type"):
        taken = {role: (each.header,) for role, each in found.items()}
        found |= _label(role, replace(survey, roles=taken))
    return found


@keyed("losses.file")
def guess_columns(reader: Reader, settings: TableFile) -> tuple[InputTable, dict[str, Guess]]:
    """The first table of a register, and its guesses, which must include the date and amount."""
    tables = reader.tables(settings, "losses", roles.LOSSES)
    found = guesses_for(tables)
    problems = Problems()
    for role in ("date", "amount"):
        if role not in found:
            what = f"{roles.LOSSES[role].description} of a loss"
            problems.add(f"{tables[0].place}: no column looks like {what}. Add one, with a header.")
    problems.raise_any()
    return tables[0], found


def _data_rows(table: InputTable, date: Guess | None, amount: str) -> InputTable:
    dates = [number for number, name in enumerate(table.names) if date and name == date.header]
    amounts = [number for number, name in enumerate(table.names) if name == amount]
    return separate(table, dates, amounts).data


def _examples(survey: Survey, name: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(survey.columns[name].sample))[:3]


def _amount(survey: Survey) -> Guess:
    money = Readings(survey, slice(None))
    numeric = (name for name, column in survey.columns.items() if column.holds_numbers)
    others = [name for name in numeric if name not in (*survey.money, *survey.dates)]
    best, *_ = rivals = tuple(
        Rival(
            header=name,
            total=float(survey.columns[name].numbers.sum()),
            examples=_examples(survey, name),
            verdict="a count or a code" if name in others else money.verdict(name),
        )
        for name in [*money.ranked, *others][:_MOST_RIVALS]
    )
    undecided = money.undecided()
    return Guess(
        header=best.header,
        reason=best.verdict,
        examples=best.examples,
        rivals=rivals,
        undecided=() if undecided and triangle(survey) else undecided,
    )


def _label(role: str, survey: Survey) -> dict[str, Guess]:
    """Among the columns with the right kind of values, a usual header wins, and then a word."""
    possible = _dates(survey) if role == "date" else _labels(survey)
    headed = roles.LOSSES[role]
    if role == "date":  # its last headers are of later dates, which serve only if there is no other
        headed = replace(headed, usual=headed.usual[:-1])
    usual = [possible[column] for column in headed.matches(possible)]
    choices = [(usual, "a usual header")]
    if role != "date":
        possible = [name for name in possible if _repeats(survey.columns[name].sample)]
    for words in _WORDS[role]:
        telling = [name for name in possible if re.search(words, name, re.IGNORECASE)]
        choices.append((telling, "its header and values"))
    choices.append((possible if role == "date" else [], "its values alone"))
    for names, reason in choices:
        if names:
            reason += f"; {names[1]!r} could also be" if names[1:] else ""
            return {
                role: Guess(header=names[0], reason=reason, examples=_examples(survey, names[0]))
            }
    return {}


def _dates(survey: Survey) -> list[str]:
    """Those that few rows lack come first; and then the earliest, as a loss precedes the rest."""
    dates = {name: survey.columns[name].dates for name in survey.dates}
    known = {name: RecordedDates(keys[keys != BLANK]) for name, keys in dates.items() if keys.any()}
    latest = max((np.median(each.year) for each in known.values()), default=0)

    def order(name: str) -> tuple[bool | float, ...]:
        own = known[name]
        is_sparse = len(own.year) < 0.75 * survey.rows
        is_of_life = np.median(own.year) < latest - 15 or re.search("birth|hire", name.lower())
        when = float(np.mean(own.year + own.month / 12 + own.day / 365))
        return is_sparse, bool(is_of_life), not own.has_month().any(), when

    return sorted(known, key=order)


def _labels(survey: Survey) -> list[str]:
    figures = (*survey.dates, *(x for x in survey.money if not survey.columns[x].has_few_values))
    filled = (name for name, column in survey.columns.items() if column.sample)
    return [name for name in filled if not (survey.role_of(name) or name in figures)]


def _repeats(texts: Sequence[str]) -> bool:
    return len(set(texts)) <= max(0.6 * len(texts), 12)
