"""Formula bills: a unit's share of the total is its weighted share of some plain measures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, ratio
from irm.base.errors import InputError, Problems
from irm.base.text import listing
from irm.history.history import History, rows_for
from irm.intake.exposures import EVERY_TYPE, measure, modifier
from irm.model.formula import Factor
from irm.results.lines import Modifier

_SEVERAL_BASES = (
    "there is no single exposure, since each event type has its own base. Name one as the factor's "
    "column, or give each of [[coverages]] its own exposure and total."
)


@dataclass(frozen=True, kw_only=True)
class MeasuredFactor:
    """A factor, with each unit's amount of it."""

    factor: Factor
    values: Mapping[str, float]
    modifiers: Mapping[str, Modifier] = field(default_factory=dict)
    multipliers: Mapping[str, float] = field(default_factory=dict)
    """From the factor's column of modifiers. `values` are before them."""
    claims: pd.DataFrame | None = field(default=None, compare=False)
    """If it rests on claims, the unit of each and what is counted of it, by its event's number."""
    losses: Mapping[str, float] = field(default_factory=dict)
    """What is counted of each unit's claims."""
    past_exposures: Mapping[str, float] = field(default_factory=dict)
    """For experience rating, each unit's exposure, with the years weighted as its claims are."""

    def of(self, units: Sequence[str]) -> Floats:
        """These units' amounts of the factor after any multiplier, shape (units,)."""
        return np.array([self.values.get(u, 0.0) * self.multipliers.get(u, 1.0) for u in units])

    def without(self, events: Collection[int]) -> "MeasuredFactor":
        """The factor as it would measure, had these claims not happened."""
        if self.claims is None or not (is_gone := self.claims.index.isin(events)).any():
            return self
        return self.counting(self.claims[~is_gone])

    def shares_added(self) -> "pd.Series[float]":
        """By event, what each claim alone adds to its unit's share of the factor."""
        assert self.claims is not None
        units = list(self.values)
        claims = self.claims[self.claims["unit"].isin(units)]
        own = pd.Index(units).get_indexer(pd.Index(claims["unit"]))
        counted = claims["counted"].to_numpy()
        values = self.of(units)
        slopes = np.array([self.multipliers.get(unit, 1.0) for unit in units])
        losses = np.array([self.losses[unit] for unit in units])
        # A unit's amount is a fixed part, and a slope times its losses over some divisor.
        fixed, divisors = np.zeros(len(units)), np.ones(len(claims))
        if self.modifiers:
            modifiers = [self.modifiers[unit] for unit in units]
            past = np.array([self.past_exposures[unit] for unit in units])
            sizes = slopes * [each.exposure for each in modifiers]
            fixed = sizes * [1 - each.credibility for each in modifiers]
            slopes = ratio((sizes - fixed) * past.sum(), past)
            divisors = losses.sum() - counted
        left = fixed[own] + ratio(slopes[own] * (losses[own] - counted), divisors)
        in_all = fixed.sum() + ratio((slopes * losses).sum() - slopes[own] * counted, divisors)
        return pd.Series(values[own] / (values.sum() or 1) - ratio(left, in_all), claims.index)

    def counting(self, claims: pd.DataFrame) -> "MeasuredFactor":
        """The factor with its values worked out from these claims."""
        counted = claims.groupby("unit")["counted"].sum().reindex(list(self.values), fill_value=0.0)
        losses = dict(zip(self.values, counted.tolist()))
        return replace(self, values=losses, losses=losses, claims=claims)._modified()

    def with_values_of(self, other: "MeasuredFactor", units: Collection[str]) -> "MeasuredFactor":
        """A copy in which these units have their figures from `other`."""

        def mixed(name: str, absent: object) -> dict[str, Any]:
            own, theirs = getattr(self, name), getattr(other, name)
            return {**own, **{unit: theirs.get(unit, absent) for unit in units}}

        taken = {unit: other.modifiers[unit] for unit in units if unit in other.modifiers}
        kept = {unit: each for unit, each in self.modifiers.items() if unit not in units}
        return replace(
            self,
            values=mixed("values", 0.0),
            multipliers=mixed("multipliers", 1.0),
            modifiers=kept | taken,
            losses=mixed("losses", 0.0),
            past_exposures=mixed("past_exposures", 0.0),
        )._modified()

    def _modified(self) -> "MeasuredFactor":
        """For experience rating, set each unit's share of the losses against that of exposure."""
        if not self.modifiers:
            return self
        losses = np.array([self.losses[unit] for unit in self.modifiers])
        exposures = np.array([self.past_exposures[unit] for unit in self.modifiers])
        relative: Floats = np.ones(len(losses))
        if losses.any():
            relative = ratio(losses / losses.sum(), exposures / exposures.sum())
        modifiers = {
            unit: each.model_copy(update={"relative_losses": own})
            for (unit, each), own in zip(self.modifiers.items(), relative.tolist())
        }
        values = {unit: each.modified_exposure for unit, each in modifiers.items()}
        return replace(self, values=values, modifiers=modifiers)


@dataclass(frozen=True)
class Formula:
    """The programme's factors; or, where lines are billed apart, the formula of each with one."""

    factors: tuple[MeasuredFactor, ...]
    lines: Mapping[str, "Formula"] = field(default_factory=dict)

    def shares(self, units: Sequence[str]) -> Floats:
        """Each unit's share of the total: its shares of the factors, weighted. Shape (units,)."""
        shares = np.zeros(len(units))
        for each in self.factors:
            values = each.of(units)
            shares += each.factor.weight * values / (values.sum() or 1)
        return shares

    def without(self, events: Collection[int]) -> "Formula":
        """The formula as it would measure, had these claims not happened."""
        lines = {name: own.without(events) for name, own in self.lines.items()}
        return Formula(tuple(each.without(events) for each in self.factors), lines)

    def with_values_of(
        self, other: "Formula", units: Collection[str], *, sizes_alone: bool = False
    ) -> "Formula":
        """A copy in which these units take their amounts of the same factors from `other`.

        With `sizes_alone`, the factors that rest on claims stay as they are.
        """
        factors = tuple(
            own if sizes_alone and own.claims is not None else own.with_values_of(theirs, units)
            for own, theirs in zip(self.factors, other.factors, strict=True)
        )
        lines = {
            name: own.with_values_of(other.lines.get(name, own), units, sizes_alone=sizes_alone)
            for name, own in self.lines.items()
        }
        return Formula(factors, lines)


def formula_of(
    factors: Sequence[Factor],
    units: Sequence[str],
    history: History | None,
    exposures: Mapping[str, float],
    *,
    key: str = "billing.factors",
    measured_as: str = EVERY_TYPE,
) -> Formula | None:
    """Measure each factor of a formula for every unit; None if there are no factors.

    `exposures` are those of the billed year, and those of earlier years are the event type
    `measured_as`'s. `key` is where the factors are stated.
    """
    problems = Problems()
    measured = []
    for number, factor in enumerate(factors, 1):
        with problems.at(f"{key}[{number}]"):
            register = history.as_recorded() if history and factor.as_recorded else history
            found = _Measuring(factor, list(units), register, exposures, measured_as).measured()
            if factor.weight and not found.of(units).any():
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
    measured_as: str

    @property
    def history(self) -> History:
        if self.register is None:
            raise InputError("this needs the years of a loss register. Add [losses].")
        return self.register

    def measured(self) -> MeasuredFactor:
        measured = MeasuredFactor(
            factor=self.factor,
            values=dict(zip(self.units, self._exposures().tolist())),
            multipliers=self._multipliers(),
        )
        if self.factor.basis in ("equal", "exposure"):
            return measured
        if self.factor.basis == "experience":
            past = dict(zip(self.units, self._past_exposure(weighted=True).tolist()))
            measured = replace(measured, modifiers=self._modifiers(), past_exposures=past)
        return measured.counting(self._claims())

    def _exposures(self) -> Floats:
        """1 for every unit, under any other basis."""
        if self.factor.basis != "exposure":
            return np.ones(len(self.units))
        is_over_years = self.factor.years or self.factor.year_weights
        return self._exposure_over_years() if is_over_years else self._billed_exposure()

    def _claims(self) -> pd.DataFrame:
        """Each counts by its year's weight: as 1, or as its amount up to the cap."""
        losses = self.history.losses.set_index("event")
        counted = losses["year"].map(self._year_weights()).fillna(0.0)
        if self.factor.basis != "claims":
            counted *= losses["amount"].clip(upper=self.factor.cap)
        return losses[["unit"]].assign(counted=counted)

    def _multipliers(self) -> dict[str, float]:
        """A unit with several rows in the billed year has their average, by exposure."""
        if not self.factor.modifier:
            return {}
        rows = self._rows_with(modifier(self.factor.modifier), self.factor.modifier, billed=True)
        sizes = self._by_unit(rows, rows["exposure"])
        modified = self._by_unit(rows, rows["exposure"] * rows[modifier(self.factor.modifier)])
        averages = np.where(sizes > 0, ratio(modified, sizes).round(12), 1.0)
        return dict(zip(self.units, averages.tolist()))

    def _exposure_over_years(self) -> Floats:
        """A new unit has none in those years, and counts as if it had always had its size."""
        past = self._past_exposure(weighted=True)
        years = sum(x * self.history.observed[year] for year, x in self._year_weights().items())
        return np.where(past > 0, past, self._by_unit(*self._exposure_rows(billed=True)) * years)

    def _year_weights(self) -> dict[int, float]:
        latest_first = sorted(self.history.observed, reverse=True)[: self.factor.years]
        return dict(zip(latest_first, self.factor.year_weights or [1.0] * len(latest_first)))

    def _by_unit(self, rows: pd.DataFrame, values: "pd.Series[float]") -> Floats:
        sums = values.groupby(rows["unit"].to_numpy()).sum()
        return sums.reindex(self.units, fill_value=0.0).to_numpy(dtype=float)

    def _weighted(self, rows: pd.DataFrame, values: "pd.Series[float]") -> Floats:
        return self._by_unit(rows, rows["year"].map(self._year_weights()).fillna(0.0) * values)

    def _all_rows(self, *, billed: bool) -> pd.DataFrame:
        if not self.history.measured:
            raise InputError("this needs a table of exposures. Add [exposures].")
        return self.history.exposures[self.history.exposures["billed"] == billed]

    def _rows_with(self, column: str, header: str, *, billed: bool) -> pd.DataFrame:
        """A further column is on the rows of every base alike, so any one of a unit's serves."""
        rows = self._all_rows(billed=billed)
        if column not in rows:
            raise InputError(f"the exposures were read without the column {header!r}.")
        bases = pd.Series(pd.factorize(rows["event_type"], sort=True)[0], rows.index)
        bases = bases.mask(rows["event_type"] == self.measured_as, -1)
        years = 0 if billed else rows["year"]
        first = rows.assign(first=bases, year=years).groupby(["unit", "year"])["first"]
        return rows[bases == first.transform("min")]

    def _exposure_rows(self, *, billed: bool) -> tuple[pd.DataFrame, "pd.Series[float]"]:
        if header := self.factor.column:
            rows = self._rows_with(measure(header), header, billed=billed)
            return rows, rows[measure(header)]
        rows = rows_for(self._all_rows(billed=billed), self.measured_as)
        if rows.empty:
            raise InputError(_SEVERAL_BASES)
        return rows, rows["exposure"]

    def _billed_exposure(self) -> Floats:
        if self.factor.column:
            return self._by_unit(*self._exposure_rows(billed=True))
        if not self.exposures and self.register and self.register.measured:
            raise InputError(_SEVERAL_BASES)
        return exposures_of(self.units, self.exposures)

    def _past_exposure(self, *, weighted: bool) -> Floats:
        rows, sizes = self._exposure_rows(billed=False)
        sizes = sizes * rows["year"].map(dict(self.history.observed))
        if weighted:
            return self._weighted(rows, sizes)
        counted = [year for year, weight in self._year_weights().items() if weight]
        return self._by_unit(rows, sizes * rows["year"].isin(counted))

    def _modifiers(self) -> dict[str, Modifier]:
        """As yet without their losses."""
        past = self._past_exposure(weighted=False)
        constant = self.factor.credibility_constant
        if constant is None:
            constant = float(np.median(past[past > 0])) if past.any() else 0.0
        return {
            unit: Modifier(
                exposure=now,
                past_exposure=then,
                constant=constant,
                credibility=then / (then + constant) if then else 0.0,
                relative_losses=1.0,
            )
            for unit, now, then in zip(self.units, self._billed_exposure().tolist(), past.tolist())
        }


def exposures_of(units: Sequence[str], exposures: Mapping[str, float]) -> Floats:
    """The units' exposures, shape (units,). Raises `InputError` if any has none."""
    if missing := [unit for unit in units if unit not in exposures]:
        raise InputError(
            f"there is no single exposure for {listing(missing)}. Give each of [[units]] an "
            "exposure, or choose another basis."
        )
    return np.array([exposures[unit] for unit in units])
