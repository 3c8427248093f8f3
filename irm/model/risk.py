"""Model keys for what the engine simulates."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from irm.aggregate.limits import FEWEST_YEARS, MOST_YEARS
from irm.base.values import Fraction, Level, Name, NonNegative, Positive, Value, one_of
from irm.dependence.copulas import COPULAS
from irm.distributions import AnyFrequency, AnySeverity
from irm.model.data import TableName
from irm.model.kinds import Basis, Names

ALL = "All"
SeverityKeys = Annotated[AnySeverity, Field(discriminator="family")]
Years = Annotated[int, Field(strict=True, ge=FEWEST_YEARS, le=MOST_YEARS)]
Factor = Annotated[float, Field(strict=True, ge=0, le=1000)]


def _not_percent(value: Any) -> Any:
    if isinstance(value, int | float) and 2 <= abs(value) <= 100:
        raise ValueError(f"must lie between -1 and 1: write {value / 100:g} for a percentage")
    return value


Correlation = Annotated[float, Field(strict=True, ge=-1, le=1), BeforeValidator(_not_percent)]


class StatedCell(Value):
    """Distributions given outright. A stated cell replaces one fitted for the same pair."""

    unit: Name = ALL
    """Whose losses they are."""
    event_type: Name = ALL
    """The kind of loss."""
    frequency: Annotated[AnyFrequency, Field(discriminator="family")]
    """The number a year, such as { family = "poisson", mean = 4 }."""
    severity: SeverityKeys
    """The size of each, such as { family = "lognormal", mu = 9, sigma = 1.5 }."""


class SimulationKeys(Value):
    """How many years are simulated."""

    years: Years = 100_000
    """How many to simulate."""
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**63)] = 1
    """The same seed and inputs give the same results."""
    precision: Level | None = None
    """Add years until each billed charge's standard error is at most this share of it."""
    max_years: Years = 2_000_000
    """Where the search for that precision stops."""


class Dependence(Value):
    """How the annual totals of cells move together."""

    copula: Annotated[str, one_of(COPULAS)] = "independent"
    """The form of the dependence."""
    correlation: Correlation | None = None
    """Between any two cells. Gumbel and Clayton match its Kendall's tau."""
    same_unit: Correlation | None = None
    """Between two cells of one unit, instead."""
    same_event_type: Correlation | None = None
    """Between two cells of one event type, instead."""
    matrix: TableName | None = None
    """A square table labelled by unit, by event type, or by 'unit / event type'."""
    df: Annotated[float, Field(strict=True, ge=0.5, le=1e6)] = 4.0
    """Of the t copula. The fewer, the more the worst years coincide."""
    theta: Annotated[float, Field(strict=True, gt=0, le=50)] | None = None
    """Of Gumbel (1 or more) or rotated Clayton, instead of a correlation."""

    @model_validator(mode="after")
    def _suits_copula(self) -> Self:
        kind = self.copula
        allowed = _keys_of_copula(kind)
        given = {
            key for key in self.model_fields_set - {"copula"} if getattr(self, key) is not None
        }
        # Keys left behind when `copula` is switched by name are reported as idle, not refused.
        if "copula" not in self.model_fields_set and any(getattr(self, key) for key in given):
            raise ValueError("needs a copula to act on. Add copula = 'gaussian' or 't'")
        idle = sorted(given - allowed - {"df"})
        if allowed and idle:
            raise ValueError(f"{idle[0]} does not apply to the {kind} copula; remove it")
        if allowed and kind != "t" and not given & allowed:
            raise ValueError(f"the {kind} copula needs a correlation, such as 0.3")
        if "theta" in allowed:
            self._require_archimedean_range()
        return self

    def _require_archimedean_range(self) -> None:
        if self.theta is not None and self.correlation is not None:
            raise ValueError("give theta or correlation, not both")
        if not 0 <= (self.correlation or 0) <= 0.999:
            raise ValueError(f"the {self.copula} copula takes a correlation from 0 to 0.999")
        if self.copula == "gumbel" and (self.theta or 1) < 1:
            raise ValueError("Gumbel's theta is 1 (independence) or more")


def _keys_of_copula(kind: str) -> set[str]:
    """The keys of [dependence] that can set its strength."""
    if COPULAS[kind].elliptical:
        return {"correlation", "same_unit", "same_event_type", "matrix"}
    if kind in ("gumbel", "rotated_clayton"):
        return {"correlation", "theta"}
    return set()


class ShockLoss(Value):
    """What one occurrence costs a unit: a fixed amount, or a severity."""

    unit: Name
    """Who is struck."""
    event_type: Name = "Shock"
    """For policies and reports."""
    amount: NonNegative | None = None
    """A fixed loss."""
    severity: SeverityKeys | None = None
    """An uncertain one, such as { family = "pert", low = 1, mode = 2, high = 9 }."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if (self.amount is None) == (self.severity is None):
            raise ValueError("give either amount or severity")
        return self


class ShockSurge(Value):
    """In the year of the shock, these cells have more or larger losses."""

    unit: Names = ()
    """By default every unit."""
    event_type: Names = ()
    """By default every event type."""
    frequency_factor: Factor = 1.0
    """2 for twice as many losses."""
    severity_factor: Factor = 1.0
    """2 for losses twice as large."""


class ShockKeys(Value):
    """One cause that strikes several units, or one unit in several ways."""

    name: Name
    """As the reports will show it."""
    probability: Fraction | None = None
    """Of its happening in a year, at most once."""
    frequency: Annotated[float, Field(strict=True, ge=0, le=4)] | None = None
    """Expected occurrences a year, instead."""
    losses: tuple[ShockLoss, ...] = ()
    surges: tuple[ShockSurge, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.probability is None) == (self.frequency is None):
            raise ValueError("give either probability or frequency")
        if not (self.losses or self.surges):
            raise ValueError("give losses, surges or both")
        return self


class Insurance(Value):
    """A corporate policy or hedge. Layers of a tower are separate policies."""

    name: Name
    """As the reports will show it."""
    unit: Names = ()
    """By default all units, which then share the annual terms."""
    event_type: Names = ()
    """By default every event type."""
    deductible: NonNegative = 0.0
    """Per event: where the layer starts."""
    limit: NonNegative | None = None
    """Per event: the width of the layer."""
    franchise: NonNegative = 0.0
    """Per event: nothing is paid on one of this size or less. It is not taken off a larger one."""
    annual_deductible: NonNegative = 0.0
    """Taken off the year's claims."""
    annual_limit: NonNegative | None = None
    """The most that counts of the year's claims, before the share."""
    reinstatements: Annotated[int, Field(strict=True, ge=0, le=1000)] | None = None
    """How often the limit is restored in a year: with 2, at most three limits are paid."""
    reinstatement_rate: Annotated[float, Field(strict=True, ge=0, le=5)] = 1.0
    """What restoring the whole limit costs, as a multiple of the premium; 0 if it is free."""
    share: Fraction = 1.0
    """Of the layer, that this insurer pays."""
    premium: NonNegative = 0.0
    """A year's cost, which is billed to the units that it covers."""
    premium_basis: Literal["recoveries", Basis] = "recoveries"
    """What they share it by: their expected recoveries, or as billing.overhead_basis."""
    default_probability: Fraction = 0.0
    """The chance that the insurer pays nothing in a year."""


class CoverageKeys(Value):
    """A line of coverage: the pool's terms on each event of some types, after insurance."""

    name: Name
    """As bills and reports will show it."""
    event_type: Names = ()
    """By default every event type that no other coverage names."""
    unit: Names = ()
    """By default every unit. A coverage that names a unit overrides one that does not."""
    deductible: NonNegative | None = None
    """What the unit keeps of each event; by default its event retention, or else nothing."""
    limit: Positive | None = None
    """The most that the pool pays on one event. The unit keeps what is beyond."""
    covered: bool = True
    """If false, the unit keeps these losses whole, whatever its retention."""

    @model_validator(mode="after")
    def _terms_need_cover(self) -> Self:
        if not self.covered and (self.deductible is not None or self.limit is not None):
            raise ValueError("with covered = false there is no deductible or limit; remove them")
        return self
