"""What `irm sensitivity` and `irm backtest` find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from irm.base.notices import Notice

INTERVAL = (0.05, 0.95)
"""The percentiles between which both give their ranges."""

BILLED = "billed"
"""Stands beside the methods' names for what the bills ask for risk."""


@dataclass(frozen=True, kw_only=True)
class Variation:
    """The programme under one assumption. `var` and `tvar` are at the capital's level."""

    name: str
    mean: float
    var: float
    tvar: float
    far_tvar: float
    """At 99.9%."""
    capital: float
    r2r: float | None
    """Of the group's loss against the base's expected loss plus its cost of capital."""
    leverage: float | None
    """D/U about the mean: what Mango's Figure 6 prints as R2R."""
    charges: Mapping[str, Sequence[float]]
    """By method and for `BILLED`, in the order of the units."""


@dataclass(frozen=True, kw_only=True)
class Interval:
    """The ends of each unit's range, in the order of the units."""

    low: Sequence[float]
    high: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Sensitivity:
    """How the charges move under other assumptions, and with resampled histories."""

    units: Sequence[str]
    methods: Mapping[str, str]
    """Each method's title."""
    level: float
    variations: Sequence[Variation]
    """The base first."""
    errors: Sequence[float]
    """The billed charges' standard errors of simulation."""
    resamples: int
    intervals: Mapping[str, Interval]
    """By method and for `BILLED`. Empty without a register."""
    notices: Sequence[Notice]


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """Actual losses before insurance, in the billed year's money, within their forecast."""

    actual: float
    expected: float
    low: float
    high: float
    percentile: float
    """Half of any probability at the actual amount counts as below it."""

    @property
    def inside(self) -> bool:
        return self.low <= self.actual <= self.high


@dataclass(frozen=True, kw_only=True)
class HeldOut:
    """One year that was forecast from those before it."""

    year: int
    group: Forecast
    units: Mapping[str, Forecast]
    gini: Mapping[str, float]
    """How well the model, exposure alone and a capped-loss formula rank the units' losses."""
    gini_on_loss_ratios: Mapping[str, float]
    """The same for losses per unit of exposure, on which exposure alone scores zero."""
    pinball: Mapping[str, float]
    """The mean pinball loss of the units' quantiles, scaled to each one's expected losses."""


@dataclass(frozen=True, kw_only=True)
class Backtest:
    """Past years beside what the model would have forecast for them."""

    years: Sequence[HeldOut]
    notices: Sequence[Notice]
