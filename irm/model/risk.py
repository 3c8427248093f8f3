"""Model keys for what the engine simulates."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from irm.aggregate.limits import FEWEST_YEARS, MOST_YEARS
from irm.base.kinds import Names
from irm.base.values import Amount, Fraction, Level, Name, Value, one_of
from irm.dependence.copulas import COPULAS
from irm.distributions import AnyFrequency, AnySeverity
from irm.model.data import TableName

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
    amount: Amount | None = None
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
