"""One event type's history as arrays by unit and year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats, Integers, Objects, ratio, sums_by
from irm.base.errors import InputError
from irm.base.text import label_key
from irm.fit.sizes.sample import Sample
from irm.history.history import History


@dataclass(frozen=True, eq=False, kw_only=True)
class Experience:
    """The exposures and losses of one event type, with units and years as positions."""

    event_type: str
    units: pd.Index
    """Every unit with exposure at some time; `unit` and `row_unit` index into it."""
    years: pd.Index
    shares: Floats
    """Of each year's losses, the share that the register holds."""
    year_weights: Floats
    """What each year counts for in a unit's own experience."""
    measured: bool
    """False if there are no exposures, so that units' rates differ as their sizes do."""
    billed_year: int
    rows: pd.DataFrame
    """The exposures, past and billed."""
    row_unit: Integers
    row_year: Integers
    """-1 for a billed row."""
    thresholds: Floats
    """Shape (units, years)."""
    unit: Integers
    """This and those below have one entry a loss."""
    year: Integers
    amount: Floats
    threshold: Floats
    censored: Flags
    cause: Objects
    """Empty where the register gives none."""
    counted: Floats
    """How much of the loss counts here: 1, unless `in_part` made it less."""

    @classmethod
    def of(
        cls,
        history: History,
        event_type: str,
        losses: pd.DataFrame,
        year_weights: Sequence[float] = (),
    ) -> Self:
        """Arrange an event type's history, given its rows of `history.losses`."""
        rows = history.exposures_for(event_type)
        units = pd.Index(sorted(set(rows["unit"])))
        years = pd.Index(list(history.observed))
        levelling = history.levelling_of(event_type)
        thresholds = history.thresholds.reindex(index=units, columns=years).fillna(0.0)
        causes = losses["cause"].fillna("") if "cause" in losses else pd.Series("", losses.index)
        return cls(
            event_type=event_type,
            units=units,
            years=years,
            shares=np.array([history.observed[year] * levelling.reported[year] for year in years]),
            year_weights=_weights_of(years, year_weights),
            measured=history.measured,
            billed_year=history.year,
            rows=rows,
            row_unit=units.get_indexer(pd.Index(rows["unit"])),
            row_year=np.where(rows["billed"], -1, years.get_indexer(pd.Index(rows["year"]))),
            thresholds=thresholds.to_numpy() * [levelling.trend[year] for year in years],
            unit=units.get_indexer(pd.Index(losses["unit"])),
            year=years.get_indexer(pd.Index(losses["year"])),
            amount=losses["amount"].to_numpy(dtype=float),
            threshold=losses["threshold"].to_numpy(dtype=float),
            censored=losses["censored"].to_numpy(dtype=bool),
            cause=causes.to_numpy(dtype=object),
            counted=np.ones(len(losses)),
        )

    def in_part(self, counted: Floats) -> Self:
        """The same with only so much of each loss counted. Those of no count are left out."""
        kept = counted > 0
        return replace(
            self,
            unit=self.unit[kept],
            year=self.year[kept],
            amount=self.amount[kept],
            threshold=self.threshold[kept],
            censored=self.censored[kept],
            cause=self.cause[kept],
            counted=counted[kept],
        )

    def caused_by(self, causes: Iterable[str]) -> Flags:
        """Mark the losses of these causes, whatever their case and spacing."""
        wanted = set(map(label_key, causes))
        codes, spellings = pd.factorize(self.cause)
        return np.array([label_key(each) in wanted for each in spellings], dtype=bool)[codes]

    @property
    def loss_weights(self) -> Floats:
        """The weight on each loss's year."""
        return self.year_weights[self.year]

    def by_unit_year(self, values: Floats | None = None) -> Floats:
        """The losses counted, or `values` of them added, shape (units, years)."""
        units = len(self.units)
        years = len(self.years)
        weights = self.counted if values is None else self.counted * values
        return sums_by(self.unit * years + self.year, weights, units * years).reshape(units, years)

    def exposure(self, factors: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Exposure times `factors` by unit and year, and by unit for the billed year."""
        table = np.zeros((len(self.units), len(self.years) + 1))
        np.add.at(table, (self.row_unit, self.row_year), self.rows["exposure"].to_numpy() * factors)
        return table[:, :-1], table[:, -1]

    def unit_sizes(self) -> Floats:
        """Each unit's average exposure in its years on record or, with none, in the billed year."""
        past, billed = self.exposure()
        years = np.count_nonzero(past, axis=1)
        return np.asarray(np.divide(past.sum(axis=1), years, out=billed, where=years > 0))

    def annual_loss(self) -> Floats:
        """Each unit's average annual loss, at the billed year's exposure; zero with no record."""
        past, billed = self.exposure()
        observed = (past * self.shares).sum(axis=1)
        amounts = self.by_unit_year(self.amount).sum(axis=1)
        return ratio(amounts, observed) * billed

    def average_losses(self) -> Floats:
        """Each unit's mean size of loss; zero for one that has had none."""
        return ratio(self.by_unit_year(self.amount).sum(axis=1), self.by_unit_year().sum(axis=1))

    def sample(self, wanted: Flags | slice = slice(None)) -> Sample:
        """The losses `wanted`, by default all, for fitting a severity."""
        return Sample.of(self.amount[wanted], self.threshold[wanted], self.censored[wanted])

    @cached_property
    def floors(self) -> Floats:
        """Each unit's lowest threshold: the size from which its losses are modelled."""
        lowest = np.full(len(self.units), np.inf)
        np.minimum.at(lowest, self.unit, self.threshold)
        past_exposure, _ = self.exposure()
        stated = np.where(past_exposure > 0, self.thresholds, np.inf).min(axis=1)
        stated = np.where(np.isinf(stated), self.thresholds[:, -1], stated)
        # Where rows carry thresholds of their own, nothing is known below the lowest of them.
        if (self.threshold > 1.000001 * self.thresholds[self.unit, self.year]).all():
            return np.where(np.isinf(lowest), self.threshold.min(), lowest)
        return np.asarray(np.minimum(stated, lowest))


def _weights_of(years: pd.Index, latest_first: Sequence[float]) -> Floats:
    """Scaled so that they add up to the number of equal years that would tell as much."""
    if not latest_first:
        return np.ones(len(years))
    ages = years.max() - years.to_numpy()
    weights = np.array([latest_first[age] if age < len(latest_first) else 0.0 for age in ages])
    if not weights.any():
        raise InputError.at(
            "fit.year_weights", "no observed year has any weight. Check losses.years."
        )
    return np.asarray(weights * weights.sum() / (weights**2).sum())
