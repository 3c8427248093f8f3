"""Model keys that steer the fits."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from irm.base.kinds import Names, require_units_or_division
from irm.base.values import Level, Name, NonNegative, Positive, PositiveAmount, Value, one_of
from irm.distributions import FREQUENCIES, SEVERITIES


class TailPrior(Value):
    """What layered rating assumes of a power tail's xi (one over its index) beforehand."""

    mean: Level = 0.5
    """Higher is heavier. From 0.5 the variance is infinite, and from 1 the mean."""
    most: Level = 0.9
    """The heaviest tail that is possible."""
    strength: Annotated[float, Field(strict=True, ge=1, le=1000)] = 5.5
    """The sum of the two parameters of its beta distribution. More is firmer."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.mean >= self.most:
            raise ValueError("the mean must be below the most")
        return self


class FitChoices(Value):
    frequency: Annotated[str, one_of(["auto", *FREQUENCIES])] = "auto"
    """'auto' takes the negative binomial if the counts are overdispersed, else the Poisson."""
    severity: Annotated[str, one_of(["average", "auto", *SEVERITIES])] = "average"
    """'average' is layered rating, with an average of tails; 'auto' chooses one family by BIC."""
    tail_prior: TailPrior = TailPrior()
    credibility: bool = True
    """Weigh each unit's experience against its peers'. If false, it stands alone."""
    maximum: PositiveAmount | None = None
    """The most that one loss can cost."""
    tail_threshold: PositiveAmount | None = None
    """Where a spliced severity's tail begins; by default it is chosen."""
    below_threshold: Literal["ignore", "extrapolate"] = "ignore"
    """Whether to model the losses too small to have been recorded."""

    @property
    def is_layered(self) -> bool:
        """Whether layered rating applies.

        A chosen start of the tail, or extrapolation, needs the one family of 'auto' instead.
        """
        needs_a_family = self.tail_threshold or self.below_threshold == "extrapolate"
        return self.severity == "average" and not needs_a_family


class FitOverride(FitChoices):
    """Choices for some event types or cells. With a unit, the cell is fitted to its own losses."""

    unit: Names = ()
    """By default every unit."""
    event_type: Names = ()
    """By default every event type."""

    @model_validator(mode="after")
    def _has_scope(self) -> Self:
        if not (self.unit or self.event_type):
            raise ValueError("name a unit, an event_type or both")
        return self


class Rating(Value):
    """A key risk indicator: a column of the exposures that changes the frequency of loss."""

    column: Name
    """Its header in the exposures."""
    event_type: Names = ()
    """By default every event type."""
    factors: dict[Name, Positive] = Field(default_factory=dict)
    """Stated relativities by level, such as { sprinklered = 0.8, none = 1 }; else estimated."""
    base: Name | None = None
    """The level whose estimated factor is 1; by default the one with most exposure."""
    numeric: bool = False
    """Estimate one factor for each step of 1 in the column, not one for each level."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if bool(self.factors) + bool(self.base) + self.numeric > 1:
            raise ValueError("give only one of factors, base and numeric")
        return self


class Fit(FitChoices):
    """How frequency and severity are estimated from the register."""

    min_losses: Annotated[int, Field(strict=True, ge=2)] = 20
    """With fewer, a cell has no fit of its own, and an event type leans on the register's."""
    credibility_cap: Level = 0.95
    """Under one family, a loss counts toward its unit's level only up to this percentile."""
    year_weights: tuple[NonNegative, ...] = ()
    """On the years of a unit's experience, latest first. Years beyond the list do not count."""
    exposure_slopes: bool = True
    """From twelve units up, fit how the number and size of losses differ with a unit's size."""
    parameter_risk: bool = False
    """Price from the predictive distribution, which loads the charges for what is not known."""
    project_trend: bool = False
    """Carry each event type's trend in the number of losses forward to the billed year."""
    overrides: tuple[FitOverride, ...] = ()
    rating: tuple[Rating, ...] = ()

    @model_validator(mode="after")
    def _some_weight(self) -> Self:
        if self.year_weights and not any(self.year_weights):
            raise ValueError("year_weights are all 0; give some year a weight")
        return self

    def choices_for(self, event_type: str, unit: str = "") -> FitChoices:
        """The general choices, then the overrides for the event type, then those for the cell."""
        chosen = {name: getattr(self, name) for name in FitChoices.model_fields}
        for override in sorted(self.overrides, key=lambda each: bool(each.unit)):
            covers_type = not override.event_type or event_type in override.event_type
            covers_unit = not override.unit or unit in override.unit
            if covers_type and covers_unit:
                for name in override.model_fields_set & chosen.keys():
                    chosen[name] = getattr(override, name)
        return FitChoices.model_construct(None, **chosen)


class Scenario(Value):
    """An expert's estimate of one kind of loss. Each of its units has such losses independently."""

    unit: Names = ()
    """Whose loss it is; by default every unit's."""
    division: Name | None = None
    """Instead of units."""
    event_type: Name
    """The kind of loss."""
    once_in: Positive
    """Years between losses in one unit, on average."""
    per_exposure: PositiveAmount | None = None
    """Makes that the rate for so much of the event type's exposure, and so by each unit's size."""
    typical: PositiveAmount
    """The median loss."""
    severe: PositiveAmount
    """The loss exceeded one time in `severe_one_in`."""
    severe_one_in: Annotated[float, Field(strict=True, gt=2, le=1e6)] = 20.0
    """How rare the severe loss is among losses."""
    maximum: PositiveAmount | None = None
    """The most that one loss can cost."""
    combine: Literal["add", "blend", "replace"] = "add"
    """With the cell's history, if it has one: as a further risk, a second opinion, or instead."""
    worth_years: Positive | None = None
    """For a blend: how many years of history the expert's view is worth."""

    @model_validator(mode="before")
    @classmethod
    def _years_mean_a_blend(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("worth_years") is not None:
            return {"combine": "blend", **keys}
        return keys

    @model_validator(mode="after")
    def _not_contradictory(self) -> Self:
        require_units_or_division(self.unit, self.division)
        if (self.combine == "blend") != (self.worth_years is not None):
            raise ValueError("give worth_years with combine = 'blend', and only then")
        if self.severe <= self.typical:
            raise ValueError(
                f"the severe loss ({self.severe:,.0f}) must exceed the typical one "
                f"({self.typical:,.0f}). For a loss of known size, use [[cells]] with 'constant'"
            )
        if self.maximum is not None and self.maximum <= self.severe:
            raise ValueError("the maximum must exceed the severe loss, or that could not happen")
        return self

    @property
    def cell(self) -> tuple[str, str]:
        """Its unit and event type, once it has been made one scenario for each of its units."""
        [unit] = self.unit
        return unit, self.event_type
