"""Corporate insurance."""

from irm.results.record import ByUnit, Record


class Policy(Record):
    """The terms of a policy. Its expected recoveries are under `insurance`, by its name."""

    name: str
    units: list[str]
    """Empty if it covers all of them; likewise `event_types`."""
    event_types: list[str]
    deductible: float
    limit: float | None
    """None if it is unlimited; likewise `annual_limit`."""
    franchise: float
    annual_deductible: float
    annual_limit: float | None
    reinstatements: int | None
    reinstatement_rate: float
    share: float
    default_probability: float
    premium: float


class Coverage(Record):
    name: str
    units: list[str]
    """Empty if it is for all of them; likewise `event_types`."""
    event_types: list[str]
    deductible: float | None
    """None where it is the unit's event retention, or nothing."""
    limit: float | None
    covered: bool


class PolicyValue(Record):
    """A policy's worth in an average year, if the insurer does not default."""

    pure_premium: float
    """The premium that, with its reinstatement premiums, equals the expected indemnity."""
    standard_error: float
    """Of the pure premium, from simulation."""
    reinstatement_premium: float
    """Expected, at the policy's stated premium."""


class ShockResult(Record):
    probability: float
    xray_charge: float
    gross: ByUnit
    insured: ByUnit
    kept: ByUnit
    pool: ByUnit
