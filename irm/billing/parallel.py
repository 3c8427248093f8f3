"""A parallel run (Mango 5.1): existing bills beside risk-based ones, and a path between them."""

from collections.abc import Mapping

from irm.base.errors import InputError
from irm.base.money import Money
from irm.results.bills import ParallelRun, ParallelUnit

YEARS = 3


def parallel_run(
    existing: Mapping[str, float], risk_based: Mapping[str, float], money: Money, years: int = YEARS
) -> ParallelRun:
    """The risk-based charges are scaled to the existing total, so that only the shares differ."""
    units = list({**risk_based, **existing})
    total = sum(existing.values())
    risk_total = sum(risk_based.values())
    if total <= 0 or risk_total <= 0:
        raise InputError("the bills or the charges add up to nothing, so they have no shares.")
    start = {unit: existing.get(unit, 0.0) for unit in units}
    end = {unit: risk_based.get(unit, 0.0) * total / risk_total for unit in units}
    path = []
    for year in range(years + 1):
        blend = {unit: start[unit] + (end[unit] - start[unit]) * year / years for unit in units}
        path.append(money.apportion(blend, money.exact(total)))
    return ParallelRun(
        risk_based_total=risk_total,
        units={
            unit: ParallelUnit(
                existing=path[0][unit],
                risk_based=path[-1][unit],
                subsidy=path[0][unit] - path[-1][unit],
                path=[bills[unit] for bills in path[1:]],
            )
            for unit in units
        },
    )
