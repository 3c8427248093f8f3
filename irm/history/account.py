"""The account of every row and every amount, from the file to the fit."""

from collections.abc import Mapping
from dataclasses import dataclass

from irm.history.development import Pattern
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
    development: Mapping[str, Pattern]
    """Of 'amounts' and of 'counts', where the model gives them."""
    ibnr: float
    """Ultimate less reported, before trend: growth in known claims, and unreported ones."""
