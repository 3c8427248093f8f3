"""Loss history and exposures, prepared for fitting. Amounts are in the billed year's money."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from irm.base.contract_parts import Exposure
from irm.intake.exposures import EVERY_TYPE

_MOST_REVISED = 3.0


@dataclass(frozen=True, kw_only=True)
class Levelling:
    """How each year of some event types was brought to the billed year's level."""

    reported: Mapping[int, float]
    """The share of each year's losses that has been reported so far."""
    trend: Mapping[int, float]
    """What each year's amounts were multiplied by."""


@dataclass(frozen=True, eq=False, kw_only=True)
class History:
    """All that the fits know of the past, and the exposures of the year to be billed."""

    losses: pd.DataFrame
    """One row an event: unit, event_type, year, amount, threshold, censored, booked and
    booked_net; event, which numbers it; cause and consequence if the register has them.

    `booked` is the sum of the event's payments in the model's currency and units, and `amount` is
    that developed and trended. `booked_net` is the payments less their recoveries, whatever
    `losses.recoveries` says. It is negative if more was recovered than paid."""
    exposures: pd.DataFrame
    """event_type (or `EVERY_TYPE`), unit, year, base, is_money, exposure, recorded and billed;
    and a column under each `indicator(name)`, `measure(name)` and `modifier(name)`.

    `recorded` is the exposure before trend. Rows for the billed year are apart, with `billed`
    true."""
    thresholds: pd.DataFrame
    """The recording threshold by unit (rows) and observed year (columns), before trend."""
    observed: Mapping[int, float]
    """The share of each year that the register covers."""
    levelling: Mapping[str, Levelling]
    """Under `EVERY_TYPE` the programme's, and by event type that of a line with its own."""
    year: int
    """The billed year."""
    measured: bool
    """False if there is no table of exposures, and each unit counts as 1 a year."""
    observed_as_recorded: Mapping[int, float] = field(default_factory=dict)
    """`observed` as it would be without development, which counts a young year by months."""
    last_exposures: pd.DataFrame | None = None
    """The rows that the year before the billed one would have been billed on, before trend."""
    external: pd.DataFrame | None = None
    """Other firms' losses, scaled and trended: event_type, year (0 if unknown), amount and
    threshold."""

    def levelling_of(self, event_type: str) -> Levelling:
        """The trend and reporting of the event type's line or, failing that, the programme's."""
        return self.levelling.get(event_type) or self.levelling[EVERY_TYPE]

    @property
    def years_recorded(self) -> float:
        """How many full years of losses the register amounts to, by the programme's development."""
        return self.years_recorded_of(EVERY_TYPE)

    def years_recorded_of(self, event_type: str) -> float:
        """The same by the development of an event type's line."""
        reported = self.levelling_of(event_type).reported
        return sum(share * reported[year] for year, share in self.observed.items())

    def as_recorded(self) -> Self:
        """The losses and exposures before any development and trend."""
        return replace(
            self,
            losses=self.losses.assign(amount=self.losses["booked"]),
            exposures=self.exposures.assign(exposure=self.exposures["recorded"]),
            observed=self.observed_as_recorded,
        )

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
        return rows_for(self.exposures, event_type)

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


def is_restated(before: float, after: float) -> bool:
    """Whether two figures for one exposure differ beyond any revision, as in base or in units."""
    return max(before, after) > _MOST_REVISED * min(before, after) > 0


def rows_for(exposures: pd.DataFrame, event_type: str) -> pd.DataFrame:
    """An event type's own rows of exposures or, if it has none, the general ones."""
    own = exposures["event_type"] == event_type
    return exposures[own if own.any() else exposures["event_type"] == EVERY_TYPE]


def exposure_in(rows: pd.DataFrame | None, event_type: str) -> Exposure | None:
    """An event type's exposure by unit, in some rows of one year. None if nothing measures it."""
    if rows is None or (own := rows_for(rows, event_type)).empty:
        return None
    by_unit = own.groupby("unit")["exposure"].sum()
    return Exposure(own["base"].min(), {str(unit): float(x) for unit, x in by_unit.items()})
