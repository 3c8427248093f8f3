"""The keys of a model that move on with the year, and those that were for one year only."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from irm.base.errors import KeyPath, undotted
from irm.base.period import fiscal_year_of, month_end
from irm.model.data import Losses
from irm.model.root import Model

_YEAR = re.compile(r"(?:(?<!\d)\d{4}|(?:(?<=FY)|(?<=FY )|(?<=\d\d[/–-]))\d\d)(?!\d)", re.IGNORECASE)
"""In a name: 2026, or the last two digits of FY26 or 2025/26."""


class Edit(NamedTuple):
    """A key's value in next year's model, or None if it is dropped."""

    key: KeyPath
    value: Any
    what: str
    """The key in words, to begin a sentence."""


def moved_on(model: Model, year: int) -> Iterator[Edit]:
    """The edits that make the model of `year` into that of the year after."""
    yield Edit(("year",), year + 1, "The year billed")
    if (name := _renamed(model.name, year)) != model.name:
        yield Edit(("name",), name, "The name")
        yield Edit(("billing", "programme"), model.programme, "The name in the books")
    if model.losses:
        yield from _register(model.losses, year)
    for key, development in model.developments_by_key.items():
        if development.as_of:
            yield Edit(undotted(f"{key}.as_of"), development.as_of + 1, "The year of the valuation")
    for name, what in (
        ("overrides", f"The list of bills fixed for {year}"),
        ("adjustments", f"The list of adjustments for {year}"),
        ("previous", f"The table of bills for {year - 1}"),
        ("previous_model", f"The model for {year - 1}"),
    ):
        if getattr(model.billing, name):
            yield Edit(("billing", name), None, what)


def _register(losses: Losses, year: int) -> Iterator[Edit]:
    """The window keeps its start, so that no experience is thrown away unasked."""
    last_year = year - 1
    if losses.years:
        first_year, last_year = losses.years
        yield Edit(("losses", "years"), [first_year, last_year + 1], "The span of years observed")
    if losses.period:
        first_day, last_day = losses.period
        last_year = fiscal_year_of(last_day, losses.fiscal_year_start)
        yield Edit(("losses", "period"), [first_day, _a_year_on(last_day)], "The period observed")
    if losses.as_of:
        yield Edit(("losses", "as_of"), _a_year_on(losses.as_of), "The valuation date")
    for number, rule in enumerate(losses.thresholds):
        if rule.years and rule.years[1] == last_year:
            key = ("losses", "thresholds", number, "years")
            yield Edit(
                key, [rule.years[0], last_year + 1], "The span of a threshold still in force"
            )


def _a_year_on(day: date) -> date:
    """The end of February stays the end of February."""
    if day == month_end(day.year, day.month):
        return month_end(day.year + 1, day.month)
    return day.replace(year=day.year + 1)


def _renamed(name: str, year: int) -> str:
    """If a name holds the billed year, that moves on, and so does a neighbour, as in 2025/26."""
    following: dict[str, str] = {}
    for each in (year - 1, year, year + 1):
        following |= {str(each): str(each + 1), str(each)[2:]: str(each + 1)[2:]}
    if {str(year), str(year)[2:]}.isdisjoint(_YEAR.findall(name)):
        return name
    return _YEAR.sub(lambda found: following.get(found[0], found[0]), name)
