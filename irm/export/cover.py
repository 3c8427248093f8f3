"""Insurance and shocks."""

from irm.analysis import Analysis
from irm.export.values import by_unit, finite
from irm.results.cover import Coverage, Policy, PolicyValue, ShockResult
from irm.results.record import ByUnit


def policies(run: Analysis) -> list[Policy]:
    return [
        Policy(
            name=policy.name,
            units=sorted(policy.scope.units),
            event_types=sorted(policy.scope.event_types),
            deductible=policy.deductible,
            limit=finite(policy.limit),
            franchise=policy.franchise,
            annual_deductible=policy.annual_deductible,
            annual_limit=finite(policy.annual_limit),
            reinstatements=policy.reinstatements,
            reinstatement_rate=policy.reinstatement_rate,
            share=policy.share,
            default_probability=policy.default_probability,
            premium=policy.premium,
        )
        for policy in run.quote.programme.portfolio.cover.policies
    ]


def coverages(run: Analysis) -> list[Coverage]:
    return [
        Coverage(
            name=each.name,
            units=sorted(each.scope.units),
            event_types=sorted(each.scope.event_types),
            deductible=each.deductible,
            limit=finite(each.limit),
            covered=each.covered,
        )
        for each in run.quote.programme.portfolio.cover.coverages
    ]


def policy_values(run: Analysis) -> dict[str, PolicyValue]:
    return {
        policy.name: run.quote.losses.value_of(policy)
        for policy in run.quote.programme.portfolio.cover.policies
    }


def expected_recoveries(run: Analysis) -> dict[str, ByUnit]:
    """A year's, by the name of the policy."""
    recoveries = run.quote.losses.expected_recoveries
    return {name: by_unit(run.inputs.units, paid) for name, paid in recoveries.items()}


def shocks(run: Analysis) -> dict[str, ShockResult]:
    """What each adds, on average, to a year in which it strikes."""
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
