"""Insurance and shocks."""

from irm.analysis import Analysis
from irm.export.values import by_unit
from irm.results.cover import PolicyValue, ShockResult
from irm.results.record import ByUnit


def policy_values(run: Analysis) -> dict[str, PolicyValue]:
    """What each policy is worth in an average year, by its name."""
    policies = run.quote.programme.portfolio.cover.policies
    return {policy.name: run.quote.losses.value_of(policy) for policy in policies}


def expected_recoveries(run: Analysis) -> dict[str, ByUnit]:
    """What each policy is expected to pay each unit in a year, by the policy's name."""
    recoveries = run.quote.losses.expected_recoveries
    return {name: by_unit(run.inputs.units, paid) for name, paid in recoveries.items()}


def shocks(run: Analysis) -> dict[str, ShockResult]:
    """What each shock adds, on average, to a year in which it strikes."""
    return {
        stress.name: ShockResult(
            probability=stress.chance,
            xray_charge=sum(part.xray for part in run.breakdown.parts if part.shock == stress.name),
            gross=by_unit(run.inputs.units, stress.gross),
            insured=by_unit(run.inputs.units, stress.insured),
            kept=by_unit(run.inputs.units, stress.kept),
            pool=by_unit(run.inputs.units, stress.pool),
        )
        for stress in run.stresses
    }
