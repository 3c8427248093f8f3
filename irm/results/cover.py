"""The cover that a run priced, what its policies are worth, and what its shocks would cost."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from irm.cover.coverage import Coverage
from irm.cover.policy import Policy
from irm.results.record import ByUnit, Record

_SECOND_RELEASE_KEYS = {"units": "unit", "event_types": "event_type"}


def _with_model_keys(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    return {_SECOND_RELEASE_KEYS.get(key, key): value for key, value in stored.items()}


StoredPolicy = Annotated[Policy, BeforeValidator(_with_model_keys)]
StoredCoverage = Annotated[Coverage, BeforeValidator(_with_model_keys)]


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
