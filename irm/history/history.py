"""Loss history and exposures, prepared for fitting. Amounts are in the billed year's money."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from irm.intake.exposures import EVERY_TYPE


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """All that the fits know of the past, and the exposures of the year to be billed."""

    losses: pd.DataFrame
    """One row an event: unit, event_type, year, amount, threshold, censored, booked and
    booked_net; cause and consequence if the register has them.

    `booked` is the sum of the event's payments in the model's currency and units, and `amount` is
    that developed and trended. `booked_net` is the payments less their recoveries, whatever
    `losses.recoveries` says. It is negative if more was recovered than paid."""
    exposures: pd.DataFrame
    """event_type (or `EVERY_TYPE`), unit, year, exposure, billed, and a column for each rating
    indicator under `indicator(name)` and each other measure of size under `measure(name)`. Rows
    for the billed year are apart, with `billed` true."""
    thresholds: pd.DataFrame
    """The recording threshold by unit (rows) and observed year (columns)."""
    observed: Mapping[int, float]
    """The share of each year that the register covers."""
    reported: Mapping[int, float]
    """The share of each year's losses that has been reported so far."""
    trend: Mapping[int, float]
    """What each year's amounts were multiplied by."""
    year: int
    """The billed year."""
    measured: bool
    """False if there is no table of exposures, and each unit counts as 1 a year."""
    external: pd.DataFrame | None = None
    """Other firms' losses, scaled and trended: event_type, year (0 if unknown), amount and
    threshold."""

    @property
    def years_recorded(self) -> float:
        """How many full years of losses the register amounts to."""
        return sum(share * self.reported[year] for year, share in self.observed.items())

    @property
    def units(self) -> list[str]:
        """The units that exist in the billed year."""
        return sorted(set(self.exposures.loc[self.exposures["billed"], "unit"]))

    @property
    def event_types(self) -> list[str]:
        """The event types that have had a loss."""
        return sorted(self.losses["event_type"].unique())

    def exposures_for(self, event_type: str) -> pd.DataFrame:
        """The event type's own rows of `exposures` or, if it has none, the general ones."""
        own = self.exposures["event_type"] == event_type
        if own.any():
            return self.exposures[own]
        return self.exposures[self.exposures["event_type"] == EVERY_TYPE]

    def before(self, year: int) -> Self:
        """The history as it stood before `year`, which becomes the billed one."""
        rows = self.exposures[~self.exposures["billed"] & (self.exposures["year"] <= year)]
        external = self.external
        return replace(
            self,
            losses=self.losses[self.losses["year"] < year],
            exposures=rows.assign(billed=rows["year"] == year),
            observed={each: share for each, share in self.observed.items() if each < year},
            year=year,
            external=None if external is None else external[external["year"] < year],
        )
