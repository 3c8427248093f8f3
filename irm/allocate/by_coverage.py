"""What each line of coverage contributes to a unit's charges."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from irm.allocate import standalone
from irm.allocate.principles import Rule
from irm.allocate.ranked import RankedOutcomes
from irm.allocate.xray import XRayWeights
from irm.base.arrays import Floats, dot, ratio
from irm.outcomes import LineLosses, Outcomes

_FIGURES = ("mean", "transfer", "standalone", "xray", "capital")

_Parts = dict[str, Floats]
"""By line, one unit's contributions to each of `_FIGURES`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LineShares:
    """Each line's share of a unit's figures. Nothing is worked out until it is asked for.

    A charge is a weighted mean of the unit's losses, so the same weights on one line's losses give
    that line's contribution, and the contributions add up to the charge.
    """

    ranked: RankedOutcomes
    pooled: Outcomes
    premiums: Floats
    r2r: Mapping[str, float]
    xray: XRayWeights
    is_xray_on_pool: bool
    capital: Rule
    same_as: Mapping[str, "LineShares"] = field(default_factory=dict)
    """For some units, other shares in which theirs are the same."""

    def with_other_terms(
        self, pooled: Outcomes, premiums: Floats, r2r: Mapping[str, float], same: Collection[str]
    ) -> Self:
        """The shares in the same outcomes, if all but the `same` units have other retentions."""
        same_as = dict.fromkeys(same, self)
        return replace(self, pooled=pooled, premiums=premiums, r2r=r2r, same_as=same_as)

    def of(self, line: str, figure: str) -> Floats:
        """A line's share of each unit's 'mean', 'transfer', 'standalone', 'xray' or 'capital'."""
        if line not in self._shares:
            return np.zeros(len(self.premiums))
        return np.asarray(self._shares[line][_FIGURES.index(figure)])

    def pools_loss(self, line: str) -> Floats:
        """What the pool pays under a line in each outcome."""
        total = np.zeros(len(self.pooled))
        for unit in sorted(self.pooled.units):
            lines, _ = self._losses(unit)
            total += lines[line][1] if line in lines else 0.0
        return total

    @cached_property
    def _shares(self) -> dict[str, Floats]:
        """By line, shape (figures, units)."""
        shape = len(_FIGURES), len(self.premiums)
        parts: dict[str, Floats] = {}
        for place, own in enumerate(self._by_unit.values()):
            for line, figures in own.items():
                parts.setdefault(line, np.zeros(shape))[:, place] = figures
        whole = sum(parts.values(), np.zeros(shape))
        divisor = np.where(whole == 0, np.inf, whole)
        return {line: each / divisor for line, each in parts.items()}

    @cached_property
    def _by_unit(self) -> dict[str, _Parts]:
        return {
            unit: self.same_as[unit]._by_unit[unit]
            if unit in self.same_as
            else self._parts(unit, x)
            for unit, x in zip(self.pooled.units, self.premiums.tolist())
        }

    @cached_property
    def _worst_years(self) -> Floats:
        """The weights that share a unit's capital: exactly so under co-XTVaR and co-TVaR."""
        weights = self.ranked.tail_weights(self.capital.level)
        if self.capital.principle == "co_xtvar":
            return weights - self.ranked.outcomes.probabilities
        return weights

    def _losses(self, unit: str) -> tuple[dict[str, tuple[Floats, Floats]], Floats]:
        """By line, the unit's net loss and what it passes to the pool; and all that it passes.

        What an annual retention passes on is shared by what each line had left with the unit.
        """
        by_line = self.ranked.outcomes.by_line
        lines: Mapping[str, LineLosses] = by_line(unit) if by_line else {}
        transfer = self.pooled.column(unit)
        nothing = np.zeros(len(transfer))
        by_year = transfer - sum((each.beyond_deductible for each in lines.values()), nothing)
        kept = sum((each.within_deductible for each in lines.values()), nothing)
        # Sums in another order differ by a rounding error, which must not become a charge.
        passed_on = np.where(np.abs(by_year) > 1e-6 * transfer, ratio(by_year, kept), 0.0)
        return {
            name: (each.net, each.beyond_deductible + each.within_deductible * passed_on)
            for name, each in lines.items()
        }, transfer

    def _parts(self, unit: str, premium: float) -> _Parts:
        outcomes = self.ranked.outcomes
        lines, transfer = self._losses(unit)
        in_premium = standalone.weights(transfer, outcomes.probabilities, self.r2r[unit], premium)
        parts = {}
        for name, (net, pooled) in lines.items():
            mean = outcomes.expect(net)
            expected_transfer = max(outcomes.expect(pooled), 0.0)
            x_rayed = (pooled, expected_transfer) if self.is_xray_on_pool else (net, mean)
            parts[name] = np.array(
                [
                    mean,
                    expected_transfer,
                    max(dot(in_premium, pooled), 0.0),
                    self.xray.charge(unit, *x_rayed),
                    dot(self._worst_years, net),
                ]
            )
        return parts
