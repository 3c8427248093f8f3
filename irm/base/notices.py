"""What a stage has to tell the user about a result that it could still produce."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Severity = Literal["alert", "warning"]

# The codes of notices about the analyst's words, which the terminal never leaves out.
WORDS_QUESTION = "words_name_a_unit"
UNUSED_RULING = "ruling_unused"
AMOUNT_QUESTION = "amount_doubtful"
"""The code of the one question whose answers may be added together."""


@dataclass(frozen=True, kw_only=True)
class Notice:
    """A stage returns its notices with its value."""

    code: str
    """The kind of notice, such as 'rows_set_aside'. Scripts may rely on it, so it never changes."""
    text: str
    """Whole sentences, with the remedy if there is one."""
    severity: Severity = "warning"
    """An alert could change a decision, and so belongs on a report's first screen."""
    subject: str = ""
    """The unit, cell, file or model key that it concerns; empty for the whole programme."""
    amount: float | None = None
    """The money at stake, never negative; None where it cannot be told."""

    @property
    def is_alert(self) -> bool:
        return self.severity == "alert"


class Answer(NamedTuple):
    """One reading of the data, with its figure, and the model's keys that state it."""

    text: str
    keys: Mapping[str, Any]
    """By dotted key. `ModelText.answered` writes them into a model."""


@dataclass(frozen=True, kw_only=True)
class Question(Notice):
    """An alert about something that irm cannot tell from the data, and a person can."""

    severity: Severity = "alert"
    answers: tuple[Answer, ...] = field(default=(), compare=False)


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The notices in their order, without repeats of the same text."""
    first: dict[str, Notice] = {}
    for notice in notices:
        first.setdefault(notice.text, notice)
    return tuple(first.values())


def by_kind(notices: Iterable[Notice]) -> list[list[Notice]]:
    """Group notices by code, the most urgent first: alerts, and then by the money at stake."""
    kinds: dict[str, list[Notice]] = {}
    for notice in sorted(distinct(notices), key=lambda each: _urgency([each])):
        kinds.setdefault(notice.code or notice.text, []).append(notice)
    return sorted(kinds.values(), key=_urgency)


def _urgency(kind: list[Notice]) -> tuple[bool, float]:
    """An alert that cannot be told in money may be about all of it."""
    if kind[0].is_alert and kind[0].amount is None:
        return False, -math.inf
    return not kind[0].is_alert, -sum(each.amount or 0.0 for each in kind)


def ranked(notices: Iterable[Notice]) -> list[Notice]:
    """The notices in the order in which they are shown."""
    return [notice for kind in by_kind(notices) for notice in kind]
