"""Model keys for mitigations and their review."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from irm.base.kinds import Names, require_units_or_division
from irm.base.text import label_key, listing
from irm.base.values import Amount, Fraction, Name, Value, Year
from irm.cover.policy import Policy
from irm.model.data import TableName
from irm.model.pricing import RetentionKey
from irm.model.risk import Factor

EFFECTS = (
    "frequency_factor",
    "severity_factor",
    "event_cap",
    "annual_cap",
    "rating",
    "insurance",
    "retention",
    "event_retention",
)
_BY_CAUSE = ("frequency_factor", "severity_factor", "event_cap")
_MAY_BE_TABLES = (".retention", ".total")


class Mitigation(Value):
    """A proposed control: what it acts on, what it does, and what it costs."""

    name: Name
    """As the reports will show it."""
    unit: Names = ()
    """By default every unit."""
    division: Name | None = None
    """Instead of units."""
    event_type: Names = ()
    """By default every event type."""
    cause: Names = ()
    """Act on the losses of these causes alone, as the register's column of causes has them."""
    shock: Name | None = None
    """Act on this shock alone. Without it, factors act on ordinary losses and caps on all."""
    frequency_factor: Factor | None = None
    """0.8 for a fifth fewer losses."""
    severity_factor: Factor | None = None
    """0.9 for losses a tenth smaller."""
    event_cap: Amount | None = None
    """The most that one loss can then cost."""
    annual_cap: Amount | None = None
    """On each unit's losses in a year, before insurance."""
    rating: dict[Name, Name] | None = None
    """The new level of each rating indicator, such as { alarm = "monitored" }."""
    insurance: tuple[Policy, ...] | None = None
    """New policies, or by name the keys that change in an existing one."""
    retention: RetentionKey | None = None
    """The units' new retention, written as pricing.retention is."""
    event_retention: Amount | None = None
    """The units' new retention per event."""
    in_place: Year | None = None
    """The first year in which it operates. From then on it is part of what is billed."""
    success_probability: Fraction = 1.0
    """The chance that it works at all."""
    phase_in: tuple[Fraction, ...] = ()
    """The share of the effect in the first years, such as [0.25, 0.75]."""
    upfront_cost: Amount = 0.0
    """Paid at the start."""
    annual_cost: Amount = 0.0
    """Paid at the end of each year of its life."""
    life: Annotated[int, Field(strict=True, ge=1, le=100)] = 5
    """In years."""
    discount_rate: Fraction | None = None
    """Instead of review.discount_rate."""
    corporate_share: Fraction | None = None
    """Of the costs: 0 where units are named, else 1. Units share the rest by expected loss."""
    requires: Names = ()
    """Mitigations that must be funded with it."""
    excludes: Names = ()
    """Mitigations that cannot be."""

    def effect_in(self, age: int) -> float:
        """The share of its full effect in a year, counting its first as 0."""
        if age < 0:
            return 0.0
        return self.phase_in[age] if age < len(self.phase_in) else 1.0

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if all(getattr(self, key) is None for key in EFFECTS):
            raise ValueError(f"has no effect. Give at least one of {listing(EFFECTS)}")
        require_units_or_division(self.unit, self.division)
        others = [key for key in ("shock", *EFFECTS) if key not in _BY_CAUSE]
        if self.cause and (given := [key for key in others if getattr(self, key) is not None]):
            raise ValueError(
                f"a cause takes only {listing(_BY_CAUSE)}. Give {listing(given)} a mitigation of "
                "its own"
            )
        if self.shock and (self.frequency_factor or 0) > 1:
            raise ValueError("a mitigation cannot make a shock more likely; change [[shocks]]")
        is_narrowed = self.unit or self.division or self.event_type
        if self.shock and self.frequency_factor is not None and is_narrowed:
            raise ValueError(
                "a shock is less likely for all or for none. Remove unit and event_type, or use "
                "severity_factor"
            )
        if len(self.phase_in) > self.life:
            raise ValueError("phase_in has more years than life")
        return self


class SavedScenario(Value):
    """A what-if that the review has saved. It has no effect on a run."""

    name: Name
    """As the page and the review pack will show it."""
    proposals: Names = ()
    """The mitigations that it switches on."""
    changes: dict[Name, Any] = Field(default_factory=dict)
    """New values by key, such as { "billing.method" = "xray" }. "" is the key's default."""

    @field_validator("changes")
    @classmethod
    def _by_whole_key(cls, changes: dict[str, Any]) -> dict[str, Any]:
        """TOML reads a dotted key that has no quotes as nested tables."""
        found: dict[str, Any] = {}
        for key, value in changes.items():
            if isinstance(value, dict) and not key.endswith(_MAY_BE_TABLES):
                found |= cls._by_whole_key({f"{key}.{inner}": x for inner, x in value.items()})
            else:
                found[key] = value
        return found


class Review(Value):
    """How mitigations are compared."""

    proposals: TableName | None = None
    """More mitigations, one a row, with their keys as headers."""
    budget: Amount | None = None
    """For the first year's outlay, upfront and annual. The best set within it is found."""
    discount_rate: Fraction | None = None
    """By default the hurdle rate."""
    xray_threshold: Literal["held", "moved"] = "held"
    """Whether the X-Ray shown keeps the unmitigated mean as its threshold. Savings never do."""
    scenarios: tuple[SavedScenario, ...] = ()

    @field_validator("scenarios")
    @classmethod
    def _named_once(cls, scenarios: tuple[SavedScenario, ...]) -> tuple[SavedScenario, ...]:
        keys = [label_key(each.name) for each in scenarios]
        for each, key in zip(scenarios, keys):
            if keys.count(key) > 1:
                raise ValueError(f"{each.name!r} appears more than once. Give each its own name")
        return scenarios
