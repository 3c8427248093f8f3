"""What a stage has to tell the user about a result that it could still produce."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["alert", "warning"]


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


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Without repeats of the same text, in their order."""
    first: dict[str, Notice] = {}
    for notice in notices:
        first.setdefault(notice.text, notice)
    return tuple(first.values())


def alerts_first(notices: Iterable[Notice]) -> list[Notice]:
    """The order in which they are shown."""
    return sorted(distinct(notices), key=lambda notice: not notice.is_alert)
