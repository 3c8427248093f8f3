"""Corporate insurance."""

from irm.results.detail import Detail


class Policy(Detail):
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


class Coverage(Detail):
    name: str
    units: list[str]
    """Empty if it is for all of them; likewise `event_types`."""
    event_types: list[str]
    deductible: float | None
    """None where it is the unit's event retention, or nothing."""
    limit: float | None
    covered: bool
