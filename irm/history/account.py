"""The account of every row and every amount, from the file to the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from irm.history.development import Pattern
from irm.history.exceptions import AppliedException
from irm.intake.events import RowGroup
from irm.intake.register import claim_key
from irm.intake.survey.money import MoneyColumn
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
    money: Sequence[MoneyColumn]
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
    """The register's losses in every year, before any exception or split: claim, event_id, unit,
    year, occurred and booked."""
    claims: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As `list_claims` gives them."""

    @property
    def ibnr(self) -> float:
        return sum(self.ibnr_by_line.values())

    def references(self, events: Sequence[int]) -> list[str]:
        """What a reader knows each claim by: its id or, with none, its place in the register."""
        rows = self.claims.loc[list(events)]
        are_files_named = len(self.claims["file"].cat.categories) > 1
        return [
            event_id if key else f"{file}, row {row}" if are_files_named else f"row {row}"
            for key, event_id, file, row in zip(*(rows[x] for x in ("claim", "id", "file", "row")))
        ]

    def with_same_id(self, event: int) -> list[int]:
        """A claim of several units or event types is one event of each, and is left out whole."""
        key = self.claims.at[event, "claim"]
        return self.claims.index[self.claims["claim"] == key].tolist() if key else [event]


def list_claims(
    rows: pd.DataFrame,
    sources: Sequence[str],
    losses: pd.DataFrame,
    exceptions: Sequence[AppliedException],
) -> pd.DataFrame:
    """The claims that are rated or have an exception, indexed by the numbers of their events.

    `rows` are the register's, before any exception, and `losses` are the history's. The columns are
    claim, id, file, row, unit, event_type, occurred, paid (NaN if unknown), incurred, rated (after
    any exception, development and trend) and exception (its reason, or empty).
    """
    described = ["claim", "event_id", "source", "row", "unit", "event_type", "occurred"]
    rows = rows.set_index("event")
    amounts = pd.DataFrame(
        {"incurred": rows["booked"], "paid": rows["booked"] - rows["case_reserve"]}
    )
    claims = rows.reindex(columns=described, fill_value="").rename(columns={"event_id": "id"})
    if not claims.index.is_unique:
        claims = claims.sort_values(["source", "row"])
        claims = claims[~claims.index.duplicated()]
        amounts = amounts.groupby("event").sum(min_count=1)
    reasons = {claim_key(each.event_id): each.reason for each in exceptions}
    files = pd.Categorical.from_codes(claims.pop("source").to_numpy(), pd.Index(sources))
    claims = claims.assign(
        **{name: amounts[name] for name in amounts.columns},
        file=files,
        rated=losses.set_index("event")["amount"],
        exception=claims["claim"].map(reasons).fillna("") if reasons else "",
    )
    return claims[claims["rated"].notna() | (claims["exception"] != "")].fillna({"rated": 0.0})
