"""The account of every row and every amount, from the file to the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from irm.history.development import Pattern
from irm.history.exceptions import AppliedException
from irm.intake.events import RowGroup
from irm.tables.layout import PrintedTotal


@dataclass(frozen=True, eq=False, kw_only=True)
class RegisterAccount:
    """Amount read = used + set aside, and amount fitted = used + adjustments."""

    rows_read: int
    amount_read: float
    set_aside: tuple[RowGroup, ...]
    rows_used: int
    amount_used: float
    """As recorded."""
    adjustments: tuple[tuple[str, float], ...]
    """What each step of preparation added to that."""
    events: int
    amount_fitted: float
    repeats: RowGroup
    """Rows that repeat an earlier one, and may be double entries. They are kept."""
    other_rows: tuple[tuple[str, str], ...]
    """The place and the text of each heading or note that was passed over."""
    totals: tuple[PrintedTotal, ...]
    columns: Mapping[str, str]
    """The header that served for each role."""
    as_of: date
    """The register's valuation date."""
    case_reserves: float
    """The part of the losses used that is not yet paid, in the model's money."""
    development: Mapping[str, Pattern]
    """Of 'amounts' and of 'counts', where the model gives them. A line's follow its name."""
    ibnr_by_line: Mapping[str, float]
    """Ultimate less reported, before trend: growth in known claims, and unreported ones.

    It is by line for those with their own development, and under '' for all the rest."""
    exceptions: Sequence[AppliedException] = ()
    recorded: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The register's losses in every year, before any exception: claim, occurred and booked."""

    @property
    def ibnr(self) -> float:
        return sum(self.ibnr_by_line.values())
