"""Formula bills: a unit's share of the total is its weighted share of some plain measures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, ratio
from irm.base.errors import InputError, Problems
from irm.base.text import listing
from irm.history.history import History
from irm.intake.exposures import EVERY_TYPE, measure
from irm.model.formula import Factor
from irm.results.units import Modifier


@dataclass(frozen=True, kw_only=True)
class MeasuredFactor:
    """A factor, with each unit's amount of it."""

    factor: Factor
    values: Mapping[str, float]
    modifiers: Mapping[str, Modifier] = field(default_factory=dict)

    def of(self, units: Sequence[str]) -> Floats:
        """These units' amounts of the factor, shape (units,)."""
        return np.array([self.values.get(unit, 0.0) for unit in units])


@dataclass(frozen=True)
class Formula:
    factors: tuple[MeasuredFactor, ...]

    def shares(self, units: Sequence[str]) -> Floats:
        """Each unit's share of the total: its shares of the factors, weighted. Shape (units,)."""
        shares = np.zeros(len(units))
        for each in self.factors:
            values = each.of(units)
            shares += each.factor.weight * values / (values.sum() or 1)
        return shares

    def with_values_of(self, other: "Formula", units: Collection[str]) -> "Formula":
        """A copy in which these units take their amounts of the same factors from `other`."""
        mixed = []
        for own, theirs in zip(self.factors, other.factors, strict=True):
            taken = {unit: theirs.values.get(unit, 0.0) for unit in units}
            mixed.append(replace(own, values={**own.values, **taken}))
        return Formula(tuple(mixed))


def formula_of(
    factors: Sequence[Factor],
    units: Sequence[str],
    history: History | None,
    exposures: Mapping[str, float],
) -> Formula | None:
    """Measure each factor of a formula for every unit; None if there are no factors.

    `exposures` are those of the billed year.
    """
    problems = Problems()
    measured = []
    for number, factor in enumerate(factors, 1):
        with problems.gather(f"billing.factors[{number}]"):
            found = _Measuring(factor, list(units), history, exposures).measured()
            if factor.weight and not any(found.values.values()):
                raise InputError(
                    f"no billed unit has any {factor.basis} in those years, so there is nothing to "
                    "share by. Take more years, or another basis."
                )
            measured.append(found)
    problems.raise_any()
    return Formula(tuple(measured)) if measured else None


@dataclass(frozen=True, eq=False)
class _Measuring:
    """Arrays are in the order of `units`."""

    factor: Factor
    units: list[str]
    register: History | None
    exposures: Mapping[str, float]

    @property
    def history(self) -> History:
        if self.register is None:
            raise InputError("this needs the years of a loss register. Add [losses].")
        return self.register

    def measured(self) -> MeasuredFactor:
        modifiers = {}
        match self.factor.basis:
            case "equal":
                values: Floats = np.ones(len(self.units))
            case "claims":
                values = self._weighted(self.history.losses, 1.0)
            case "losses":
                values = self._capped_losses()
            case "exposure" if self.factor.years or self.factor.year_weights:
                values = self._past_exposure(weighted=True)
            case "exposure":
                values = self._billed_exposure()
            case "experience":
                modifiers = self._modifiers()
                values = np.array([each.modified_exposure for each in modifiers.values()])
        by_unit = dict(zip(self.units, values.tolist()))
        return MeasuredFactor(factor=self.factor, values=by_unit, modifiers=modifiers)

    def _year_weights(self) -> dict[int, float]:
        latest_first = sorted(self.history.observed, reverse=True)[: self.factor.years]
        return dict(zip(latest_first, self.factor.year_weights or [1.0] * len(latest_first)))

    def _by_unit(self, rows: pd.DataFrame, values: "pd.Series[float]") -> Floats:
        sums = values.groupby(rows["unit"].to_numpy()).sum()
        return sums.reindex(self.units, fill_value=0.0).to_numpy(dtype=float)

    def _weighted(self, rows: pd.DataFrame, values: "pd.Series[float] | float") -> Floats:
        return self._by_unit(rows, rows["year"].map(self._year_weights()).fillna(0.0) * values)

    def _capped_losses(self) -> Floats:
        losses = self.history.losses
        return self._weighted(losses, losses["amount"].clip(upper=self.factor.cap))

    def _exposure_rows(self, *, billed: bool) -> tuple[pd.DataFrame, "pd.Series[float]"]:
        """A further column is on the rows of every base alike, so those of any one serve."""
        if not self.history.measured:
            raise InputError("this needs a table of exposures. Add [exposures].")
        rows = self.history.exposures
        column = self.factor.column
        event_type = rows["event_type"].min() if column else EVERY_TYPE
        rows = rows[(rows["event_type"] == event_type) & (rows["billed"] == billed)]
        if rows.empty:
            raise InputError("each event type has its own exposure base. Name one as its column.")
        name = measure(column) if column else "exposure"
        if name not in rows:
            raise InputError(f"the exposures were read without the column {column!r}.")
        return rows, rows[name]

    def _billed_exposure(self) -> Floats:
        if self.factor.column:
            return self._by_unit(*self._exposure_rows(billed=True))
        return exposures_of(self.units, self.exposures)

    def _past_exposure(self, *, weighted: bool) -> Floats:
        rows, sizes = self._exposure_rows(billed=False)
        sizes = sizes * rows["year"].map(dict(self.history.observed))
        if weighted:
            return self._weighted(rows, sizes)
        counted = [year for year, weight in self._year_weights().items() if weight]
        return self._by_unit(rows, sizes * rows["year"].isin(counted))

    def _modifiers(self) -> dict[str, Modifier]:
        losses = self._capped_losses()
        weighted = self._past_exposure(weighted=True)
        past = self._past_exposure(weighted=False)
        relative: Floats = np.ones(len(self.units))
        if losses.any():
            relative = ratio(losses / losses.sum(), weighted / weighted.sum())
        constant = self.factor.credibility_constant
        if constant is None:
            constant = float(np.median(past[past > 0])) if past.any() else 0.0
        figures = zip(
            self.units, self._billed_exposure().tolist(), past.tolist(), relative.tolist()
        )
        return {
            unit: Modifier(
                exposure=now,
                past_exposure=then,
                constant=constant,
                credibility=then / (then + constant) if then else 0.0,
                relative_losses=own,
            )
            for unit, now, then, own in figures
        }


def exposures_of(units: Sequence[str], exposures: Mapping[str, float]) -> Floats:
    """The units' exposures, shape (units,). Raises `InputError` if any has none."""
    if missing := [unit for unit in units if unit not in exposures]:
        raise InputError(
            f"there is no single exposure for {listing(missing)}. Give each of [[units]] an "
            "exposure, or choose another basis."
        )
    return np.array([exposures[unit] for unit in units])
