"""Model keys for units, charges, capital and tolerance."""

import math
import re
from datetime import date
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from irm.allocate.principles import Rule
from irm.base.kinds import Names, require_units_or_division
from irm.base.period import Period
from irm.base.values import (
    MONEY,
    Amount,
    Fraction,
    Level,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveAmount,
    SignedAmount,
    Value,
    Year,
    one_of,
)
from irm.cover.retention import Retention
from irm.tolerance.basel import BETAS
from irm.tolerance.measures import MEASURES, Measure

_RETENTION_HELP = (
    'write "mean", an amount in plain digits such as 120000, { multiple = 1.2 } of the mean, '
    '{ percentile = 0.9 }, or "none" to leave only the event_retention'
)


def retention_rule(value: Any) -> Retention:
    """The rule that a `retention` key stands for."""
    if value in ("mean", "none"):
        return Retention() if value == "mean" else Retention(amount=math.inf)
    key = "amount"
    number = value
    if isinstance(value, dict) and len(value) == 1:
        ((key, number),) = value.items()
    numeric = isinstance(number, int | float) and not isinstance(number, bool)
    if key not in ("amount", "multiple", "percentile") or not numeric or not 0 <= number < 1e18:
        raise ValueError(_RETENTION_HELP)
    if key == "percentile" and not 0 < number < 1:
        raise ValueError(f"a percentile is a fraction: write {min(number, 99.9) / 100 or 0.9:g}")
    return Retention(**{key: float(number)})


def _checked_retention(value: Any) -> Any:
    retention_rule(value)
    return value


RetentionKey = Annotated[
    Any,
    PlainValidator(_checked_retention, json_schema_input_type=str | float | dict[str, float]),
    MONEY,
]


class Unit(Value):
    """What irm cannot tell about a unit from the tables."""

    name: Name
    """As in the tables; case and spacing do not matter."""
    division: Name | None = None
    """What it rolls up to, for reports, statements and tolerances."""
    retention: RetentionKey | None = None
    """Instead of pricing.retention."""
    event_retention: Amount | None = None
    """Instead of pricing.event_retention."""
    deductible: Amount | None = None
    """What it keeps of each event under every line of coverage, instead of the line's own."""
    deductibles: dict[Name, Amount] = Field(default_factory=dict)
    """The same for some lines, by their names, such as { Motor = 5000 }."""
    r2r: Positive | None = None
    """Instead of pricing.r2r."""
    profit: SignedAmount | None = None
    """A year's profit before operational losses, for RORAC and EVA."""
    exposure: Amount | None = None
    """For the billed year, where there is no table of exposures."""
    first_year: Year | None = None
    """Where there is no table of exposures: the years in which the unit existed."""
    last_year: Year | None = None
    """The last of those years."""
    joined: date | None = None
    """Its first day of cover, if that is in mid-year."""
    left: date | None = None
    """Its last day of cover, if that is in mid-year."""
    email: Names = ()
    """Who receives its statement."""
    cost_centre: Name | None = None
    """For the journal; by default the unit's name."""
    currency: Annotated[Name, Field(max_length=20)] | None = None
    """In which its bill is also shown, at the rate in [currencies]. The books do not use it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for address in self.email:
            require_address(address)
        if self.joined and self.left and self.left < self.joined:
            raise ValueError("left is before joined; correct one of them")
        return self

    def share_of(self, period: Period) -> float:
        """The part of the period for which it is covered."""
        return period.between(self.joined, self.left).days / period.days


def require_address(address: str) -> None:
    """Raise `ValueError` unless this is one plain e-mail address, safe in a mail header."""
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(\.[\w-]+)*", address, re.ASCII):
        raise ValueError(f"{address!r} is not a plain e-mail address, such as risk@example.com")


class Pricing(Value):
    """The terms between each unit and the pool."""

    r2r: Positive = 3.0
    """The reward-to-risk ratio that a standalone premium gives the pool."""
    xray_multiple: NonNegative = 2.0
    """Mango's multiple. For tiers and measures, which carry their own scale, the default is 1."""
    retention: RetentionKey = "mean"
    """What a unit keeps in a year: 'mean', an amount, { multiple }, { percentile } or 'none'."""
    event_retention: Amount | None = None
    """The most that a unit keeps of one event."""


class Capital(Rule):
    """How much capital the group needs, how it is shared among units, and what it costs."""

    measure: Annotated[str, one_of([*MEASURES, "ruin"])] = "xtvar"
    """'ruin' takes the initial capital that gives the pool `level` as its chance of survival."""
    amount: Amount | None = None
    """Capital that the group holds. Without it, the measure gives the capital that it needs."""
    hurdle_rate: Fraction = 0.10
    """A year's cost of capital."""

    def _wanted(self) -> set[str]:
        own = self.model_copy(update={"measure": "xtvar"}) if self.measure == "ruin" else self
        return Rule._wanted(own) | {"measure", "level", *MEASURES[own.measure].keys}


class Allocation(Rule):
    """A principle to compare. Parameters that it leaves out are those of [capital]."""

    name: Name | None = None
    """By default the principle's."""


class Tolerance(Measure):
    """A limit on the losses of the group, a division or some units."""

    measure: Annotated[str, one_of(MEASURES)] = "var"
    """The risk measure that is limited."""
    amount: PositiveAmount
    """The most that the measure may be; with `probability`, the loss not to be exceeded."""
    once_in: Annotated[float, Field(strict=True, gt=1, le=1e6)] | None = None
    """Years, instead of a level: 100 for the 1-in-100 loss."""
    probability: Level | None = None
    """The most that the chance of exceeding the amount may be."""
    name: Name | None = None
    """As the reports will show it."""
    unit: Names = ()
    """By default the whole group."""
    division: Name | None = None
    """Instead of units."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if len(self.model_fields_set & {"level", "once_in", "probability"}) > 1:
            raise ValueError("give only one of level, once_in and probability")
        if self.probability and "measure" in self.model_fields_set:
            raise ValueError("a statement about a probability takes no measure")
        require_units_or_division(self.unit, self.division)
        return self


class Basel(Value):
    """Income figures for Basel's formula capital, oldest year first."""

    gross_income: tuple[Number, ...] = ()
    """The last three years, for the basic indicator approach."""
    business_lines: dict[Annotated[str, one_of(BETAS)], tuple[Number, ...]] = Field(
        default_factory=dict
    )
    """The same by business line, for the standardised approach."""
    business_indicator: PositiveAmount | None = None
    """For the 2017 standardised approach."""
    annual_loss: Amount | None = None
    """Average annual loss for its multiplier; by default the register's, from five years on."""
    euro: Positive = 1.0
    """One euro in the model's amounts, to place the 2017 buckets."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not (self.gross_income or self.business_lines or self.business_indicator):
            raise ValueError("give gross_income, business_lines or business_indicator")
        lengths = {len(years) for years in self.business_lines.values()}
        if len(lengths) > 1 or 0 in lengths or max(*lengths, len(self.gross_income), 0) > 3:
            raise ValueError("give the last three years, the same for every business line")
        return self
