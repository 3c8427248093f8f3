"""A register's columns as money, dates and labels. A header counts only where the values agree."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from irm.base.arrays import Integers
from irm.base.money import CURRENCY_CODES
from irm.base.text import label_key, listing
from irm.intake import roles
from irm.model.data import Losses
from irm.model.toml_file import inline
from irm.tables.headers import PHYSICAL_UNITS
from irm.tables.profiles import ColumnProfile

AMOUNT = "losses.columns.amount"
DATE = "losses.columns.date"
IGNORE = "losses.ignore_columns"

_WORDS = {
    "money": r"amount|\bamt\b|cost|loss|\bpa(id|y|yment|yout)s?\b|settle|incurred|judge?ment|award"
    r"|indemn|betrag|schaden|kosten|montant|co[uû]t|import[eo]|bedrag|valor|[$€£¥]"
    r"|\b(usd|eur|gbp|chf)\b",
    "value": r"claim|value|damage|expense|fee",
    "total": r"total|\ball\b|gross|incurred|ultimate|gesamt",
    "usual": r"^(gross |total )?(loss|amount|loss amount)$",
    "net": r"\bnet\b",
    "side cost": r"\bfees?\b|expense|\btax|interest|\balae\b|legal|other",
    "reserve": r"reserve|outstanding|provision|unpaid",
    "demand": r"demand|claimed|sought|request|asked|potential|disallow|denied",
    "recovery": r"recover|salvage|subrog|refund",
    "term": r"deduct|limit|premium|insured|coverage|exposure|threshold|budget",
    "id": r"#|\b(id|no|nr|ref|num|number|code|zip|key|cent(er|re))\b",
    "measure": rf"{PHYSICAL_UNITS}|%|\b(count|qty|quantity|age|injuries|fatalities|year|date|month"
    r"|lat|lon|latitude|longitude|rate)\b",
    "valuation": r"valuat|valued|\bas.?(of|at)\b|snapshot",
    "payment": r"pa(id|y)|settle|clos(e|ing)|resol|dispos|zahl|pag[oa]|r[eè]gl",
}


def says(header: str) -> list[str]:
    """What a header seems to speak of, as keys of `_WORDS`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).lower()
    return [subject for subject, pattern in _WORDS.items() if re.search(pattern, words)]


def is_headed_as_money(header: str) -> bool:
    """Whether a header speaks of money, and not of an id or a quantity."""
    subjects = set(says(header))
    is_usual = bool(roles.LOSSES["amount"].matches([header]))
    return (is_usual or "money" in subjects) and not subjects & {"id", "measure"}


def names_a_currency(header: str) -> bool:
    """Whether a header has a currency's sign or code, as 'Loss (EUR)' has."""
    codes = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z])", header.upper())
    return bool(re.search("[$€£¥]", header) or CURRENCY_CODES.intersection(codes))


def lines(keys: Mapping[str, Any]) -> str:
    """Some keys of a model with their values, as a message says to set them."""
    return listing(f"{key} = {inline(value)}" for key, value in keys.items())


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """The data rows of all a register's sheets, by column, and the roles that some columns have."""

    place: str
    settings: Losses
    columns: Mapping[str, ColumnProfile]
    roles: Mapping[str, tuple[str, ...]]
    """The names of the columns that serve for each role."""

    @property
    def rows(self) -> int:
        """How many there are."""
        return max((len(column.cells) for column in self.columns.values()), default=0)

    @cached_property
    def sheets(self) -> Integers:
        """For each row, the position of its file or sheet."""
        sizes = [len(table) for table, _ in next(iter(self.columns.values())).parts]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def amounts(self) -> "pd.Series[float]":
        """Each row's, with 0 for what is no number."""
        return pd.Series(np.sum([self.columns[x].numbers for x in self.roles["amount"]], axis=0))

    @property
    def revised_by(self) -> str | None:
        """The column of `Register.rows` by which later rows replace earlier ones, if any do."""
        kind = self.settings.kind
        if "valuation" in self.roles and kind != "payments":
            return "valued"
        return "source" if kind in ("snapshot", "changes") and self.sheets.any() else None

    def role_of(self, name: str) -> str | None:
        return next((role for role, names in self.roles.items() if name in names), None)

    def is_stated(self, name: str) -> bool:
        """Whether the model names a column for its role, which is then not the header's guess."""
        role = self.role_of(name)
        return bool(role and getattr(self.settings.columns, role))

    def is_no_id(self, name: str) -> bool:
        """Whether a column that only its header made the id holds money or a count instead."""
        column = self.columns[name]
        is_count = column.holds_numbers and column.is_count and column.has_few_values
        repeats_little = len(set(column.sample)) > 0.9 * len(column.sample)  # so joins no payments
        is_money = name in self.money and (repeats_little or not column.is_whole)
        return not self.is_stated(name) and self.rows > 50 and (is_money or is_count)

    def without_flags(self) -> "Survey":
        """Without the roles that a header gave to a column of words, such as 'Paid': yes or no."""
        wrong = {
            role
            for role in ("paid", "recovery", "threshold", "limit")
            for name in self.roles.get(role, ())
            if not self.is_stated(name) and self.columns[name].holds_words_alone
        }
        return replace(self, roles={x: names for x, names in self.roles.items() if x not in wrong})

    def is_ignored(self, name: str) -> bool:
        return label_key(name) in map(label_key, self.settings.ignore_columns)

    def heeded(self, columns: Mapping[str, ColumnProfile]) -> dict[str, ColumnProfile]:
        """Those of some columns that the model does not ignore."""
        return {name: column for name, column in columns.items() if not self.is_ignored(name)}

    def ignoring(self, names: Iterable[str]) -> str:
        """The line of a model that adds these to the columns that it ignores."""
        return lines({IGNORE: [*self.settings.ignore_columns, *names]})

    @cached_property
    def dates(self) -> list[str]:
        """The columns that hold dates or years. Numbers that are headed as ids or money do not."""
        return [
            name
            for name, column in self.columns.items()
            if column.holds_dates
            and name not in self.roles.get("amount", ())
            and not (column.holds_numbers and ("id" in says(name) or is_headed_as_money(name)))
        ]

    @cached_property
    def money(self) -> list[str]:
        """The columns that could hold money or, if none looks it, any that hold numbers."""
        found = [name for name in self.columns if self._could_be_money(name)]
        numeric = (x for x, column in self.columns.items() if column.holds_numbers)
        return found or [name for name in numeric if name not in self.dates]

    def _could_be_money(self, name: str) -> bool:
        column = self.columns[name]
        role = self.role_of(name)
        if role in ("amount", "paid", "recovery"):
            return True
        if self.is_stated(name) or not column.holds_numbers or name in self.dates:
            return False
        subjects = set(says(name))
        is_of_a_cost = bool(subjects & {"side cost", "reserve"})
        is_told = is_of_a_cost or ("money" in subjects and "id" not in subjects)
        is_label = column.is_code or column.is_count
        if role or ("id" in subjects and (is_label or not is_told)):
            is_like_ids = column.is_whole and not column.is_round and not column.is_skewed
            is_like_ids |= column.is_whole and column.has_few_values and not role
            return not (is_label or is_like_ids)
        return (is_told and "measure" not in subjects) or not is_label
