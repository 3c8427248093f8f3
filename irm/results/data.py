"""The loss register: every row and amount, from the file to the fit."""

from typing import Literal, NamedTuple

from pydantic import Field

from irm.results.detail import Detail
from irm.results.format import Data


class Adjustment(Detail):
    """What one step of preparation, such as trend, added to the amount used."""

    title: str
    amount: float


class PrintedTotal(Detail):
    """A total that the file itself shows."""

    place: str
    printed: float
    found: float
    """The sum of rows that it matches; if none does, the nearest."""
    agrees: bool


class RowConcerned(NamedTuple):
    """A row that needs a look. It is a tuple because there may be a million."""

    treatment: Literal["not_data", "set_aside", "repeat"]
    reason: str
    """Empty for a repeat, which is kept."""
    place: str
    """The file; for a row that is not data, the row's place in it too."""
    row: int | None
    amount: float | None


class LossYear(Detail):
    year: int
    losses: int
    amount: float
    exposure: float | None
    """The group's; None unless one measure serves every event type."""
    reported: float
    """The share of the year's losses that has been reported so far."""
    trend: float
    """What the year's amounts were multiplied by."""


class LossGroup(Detail):
    """The prepared losses that share a label."""

    label: str
    losses: int
    amount: float
    largest: float


class FullData(Data, Detail):
    """Empty for a model without a register."""

    columns: dict[str, str] = Field(default_factory=dict)
    """The header that was read for each role."""
    development_first_ages: dict[str, int] = Field(default_factory=dict)
    development_tails: dict[str, float] = Field(default_factory=dict)
    adjustments: list[Adjustment] = Field(default_factory=list)
    printed_totals: list[PrintedTotal] = Field(default_factory=list)
    rows_concerned: list[RowConcerned] = Field(default_factory=list)
    """The rarest reasons first. The list may be cut short."""
    rows_concerned_count: int = 0
    by_year: list[LossYear] = Field(default_factory=list)
    by_event_type: list[LossGroup] = Field(default_factory=list)
    """Like the three below: largest first, and empty unless there are two labels or more."""
    by_unit: list[LossGroup] = Field(default_factory=list)
    by_cause: list[LossGroup] = Field(default_factory=list)
    by_consequence: list[LossGroup] = Field(default_factory=list)

    @property
    def has_register(self) -> bool:
        return bool(self.by_year)
