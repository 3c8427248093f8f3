"""The Risk X-Ray (Mango, section 5.4): charge each outcome, and share that among its causes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from irm.allocate.ranked import RankedOutcomes
from irm.base.arrays import Floats, dot, ratio
from irm.base.errors import InputError
from irm.base.values import Amount, Level, NonNegative, Positive, PositiveAmount, Value
from irm.outcomes import Outcomes
from irm.tolerance.measures import Measure
from irm.tolerance.preference import Utility

_FEW_UNITS = 20


class Tier(Value):
    """The multiple on the part of the group's loss beyond a point."""

    multiple: NonNegative
    """Of the loss within this tier."""
    above: Amount | None = None
    """Where the tier starts, as an amount. With neither this nor a level, at the mean."""
    level: Level | None = None
    """Where it starts, as a percentile of the group's loss."""

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.above is not None and self.level is not None:
            raise ValueError("give above or level, not both")
        return self


class XRayRule(Value):
    """The form of the Risk X-Ray."""

    charge: Literal["excess", "tiers", "power", "utility", "measure"] = "excess"
    """What an outcome is charged on. 'utility' uses [preference]."""
    tiers: tuple[Tier, ...] = ()
    """Rising multiples, for charge = 'tiers'."""
    power: Positive = 2.0
    """For charge = 'power': the charge is mean x (excess / mean)^power."""
    measure: Measure = Measure(measure="tvar")
    """For charge = 'measure': TVaR or a distortion. The charges add up to it, less the mean."""
    shares: Literal["losses", "excess"] = "losses"
    """Share an outcome's charge by losses (Mango), or by excess over own means (Kreps)."""
    on: Literal["losses", "transferred"] = "losses"
    """All the units' losses (Mango), or only what they pass to the pool."""
    target_r2r: Positive | None = None
    """Scale the multiple so that the pool as a whole has this R2R."""
    budget: PositiveAmount | None = None
    """Scale the multiple so that the charges add up to this."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.target_r2r and self.budget:
            raise ValueError("give target_r2r or budget, not both")
        for key in self.model_fields_set & {"tiers", "power", "measure"}:
            if self.charge != key:
                raise ValueError(f"{key} has an effect only with charge = {key!r}")
        if self.charge == "tiers" and not self.tiers:
            raise ValueError("charge = 'tiers' needs tiers, such as [{ multiple = 1 }]")
        return self

    @property
    def rests_on_pool(self) -> bool:
        """Whether the charges depend on what units pass to the pool, and so on retentions."""
        return self.on == "transferred" or self.target_r2r is not None


@dataclass(frozen=True, eq=False)
class Thresholds:
    """What the charge is measured from. A mitigation is compared with these held, by default."""

    group: float
    """The group's loss beyond which an outcome is charged: its mean."""
    means: Floats
    tier_starts: tuple[float, ...]

    @classmethod
    def of(cls, ranked: RankedOutcomes, rule: XRayRule) -> Self:
        """Find the group's mean loss and the start of each tier, in these outcomes."""
        mean = ranked.total.mean
        starts = []
        for tier in rule.tiers:
            if tier.level:
                starts.append(ranked.total.var(tier.level))
            elif tier.above is not None:
                starts.append(tier.above)
            else:
                starts.append(mean)
        return cls(group=mean, means=ranked.outcomes.means, tier_starts=tuple(starts))


@dataclass(frozen=True, eq=False)
class _ExactShares:
    """Each unit's share of the X-Ray, free of simulation, beside the weights that simulate it."""

    shares: Floats
    outcomes: Outcomes
    weights: Floats

    @cached_property
    def _corrections(self) -> dict[str, float]:
        simulated = self.outcomes.weigh(self.weights)
        factors = ratio(self.shares * simulated.sum(), simulated)
        return dict(zip(self.outcomes.units, factors.tolist()))

    def correction(self, unit: str) -> float:
        """The factor by which the simulated parts of a unit's charge add up to its exact share."""
        return self._corrections[unit]


@dataclass(frozen=True, eq=False)
class XRayWeights:
    """Linear in the losses, so charges add up exactly over any grouping of them."""

    thresholds: Thresholds
    multiple: float
    outcome_charges: Floats
    """c(S) for each outcome."""
    weights: Floats
    """Probability times c(S), per unit of whatever the charge is shared by."""
    centred: bool
    """Whether charges are shared by excess over own means, and not by losses."""
    exact: _ExactShares | None = None

    def charge(self, unit: str, losses: Floats, mean: float) -> float:
        """The charge on any part of a unit's losses."""
        if self.centred:
            return dot(self.weights, losses) - mean * float(self.weights.sum())
        return dot(self.weights, losses) * (self.exact.correction(unit) if self.exact else 1.0)

    def charges(self, outcomes: Outcomes) -> Floats:
        """The X-Ray charge of every unit in the table; shape (units,)."""
        if self.exact:
            return self.exact.shares * outcomes.expect(self.outcome_charges)
        columns = zip(outcomes.losses.items(), self.thresholds.means)
        return np.array([self.charge(unit, losses, mean) for (unit, losses), mean in columns])

    def scaled_to(self, multiple: float) -> "XRayWeights":
        """The same X-Ray at another multiple."""
        factor = multiple / self.multiple
        return replace(
            self,
            multiple=multiple,
            outcome_charges=self.outcome_charges * factor,
            weights=self.weights * factor,
        )


def xray(
    ranked: RankedOutcomes, rule: XRayRule, thresholds: Thresholds, utility: Utility | None
) -> XRayWeights:
    """The X-Ray at a multiple of 1."""
    outcomes = ranked.outcomes
    charges = _outcome_charges(ranked, rule, thresholds, utility)
    centred = rule.shares == "excess"
    shared_by = outcomes.total - thresholds.group if centred else outcomes.total
    unshareable = np.abs(shared_by) <= 1e-12 * abs(thresholds.group)
    weights = outcomes.probabilities * charges / np.where(unshareable, np.inf, shared_by)
    if abs(outcomes.expect(charges * unshareable)) > 1e-9 * abs(thresholds.group):
        if centred:
            raise InputError.at(
                "xray.shares",
                "a tier starts below the mean, where there is no excess to share it by. "
                "Start the tiers at the mean or above, or set shares = 'losses'.",
                place="xray",
            )
        raise InputError.at(
            "xray.shares",
            "an outcome with no loss at all bears a charge, which cannot be shared by "
            "losses. Set shares = 'excess'.",
            place="xray",
        )
    return XRayWeights(
        thresholds=thresholds,
        multiple=1.0,
        outcome_charges=charges,
        weights=weights,
        centred=centred,
        exact=_exact_shares(outcomes, rule, thresholds, weights),
    )


def _exact_shares(
    outcomes: Outcomes, rule: XRayRule, thresholds: Thresholds, weights: Floats
) -> _ExactShares | None:
    """Among many units a small one's share is noisy, so the exact shares are used if known."""
    is_mangos = rule.charge == "excess" and rule.shares == "losses" and thresholds.group > 0
    if not (is_mangos and outcomes.exact_shares and len(outcomes.units) > _FEW_UNITS):
        return None
    keys = outcomes.exact_shares.xray(thresholds.group)
    if keys is None or keys.sum() <= 0:
        return None
    return _ExactShares(keys / keys.sum(), outcomes, weights)


def _outcome_charges(
    ranked: RankedOutcomes, rule: XRayRule, thresholds: Thresholds, utility: Utility | None
) -> Floats:
    outcomes = ranked.outcomes
    threshold = thresholds.group
    excess = outcomes.total - threshold
    excess[np.abs(excess) <= 1e-12 * abs(threshold)] = 0
    match rule.charge:
        case "excess":
            return np.asarray(np.maximum(excess, 0))
        case "power":
            scale = abs(threshold) or 1.0
            return np.asarray(scale * (np.maximum(excess, 0) / scale) ** rule.power)
        case "utility":
            assert utility is not None
            return utility.felt_excess(outcomes.total, threshold)
        case "tiers":
            tiers = sorted(zip(thresholds.tier_starts, (tier.multiple for tier in rule.tiers)))
            charges = np.zeros(len(outcomes))
            for (_, below), (start, multiple) in pairwise([(0.0, 0.0), *tiers]):
                charges += (multiple - below) * np.maximum(outcomes.total - start, 0)
            return charges
        case "measure":
            weights = ranked.distorted_weights(rule.measure.distort)
            chances = outcomes.probabilities
            return np.asarray(excess * np.divide(weights, chances, out=weights, where=chances > 0))
