"""The methods of charging, the pool that they fund, and their sums by division and by source."""

from collections import defaultdict
from decimal import Decimal

import numpy as np

from irm.analysis import Analysis
from irm.base.arrays import Floats
from irm.billing import funding
from irm.export.values import exceedance
from irm.model.billing import BILLED_METHODS
from irm.results.charges import Division, Funding, FundingLevel, Method, Pool
from irm.results.units import source_title

_MOST_SOURCES = 10


def methods(run: Analysis) -> dict[str, Method]:
    """Each method's weight in the bills, and how it would fund the pool alone."""
    found = {}
    for name, alone in run.funding.methods.items():
        weight = run.inputs.model.billing.weights.get(name, 0.0)
        found[name] = Method(title=BILLED_METHODS[name], weight=weight, funding=Funding.of(alone))
    return found


def pool(run: Analysis) -> Pool:
    """The pool's average year on the bills, beside the indicated and decided totals."""
    billed = run.funding.billed
    return Pool.of(
        billed,
        funded=run.funding.funded,
        xray_multiple=run.quote.charges.xray_weights.multiple,
        exceedance=exceedance(run.funding.losses),
        indicated=_level(run, run.funding.indicated),
        decided=_level(run, run.funding.decided) if run.funding.decided else None,
        billed=_level(run, billed),
    )


def _level(run: Analysis, level: funding.PoolYear) -> FundingLevel:
    survival, solvency = run.survival_by_income.get(level.income, (None, None))
    return FundingLevel.of(level, equity=level.margin, survival=survival, solvency=solvency)


def divisions(run: Analysis) -> dict[str, Division]:
    """Each division's charges and bills, in the order of their names; empty if there is none."""
    if not run.inputs.divisions:
        return {}
    members = defaultdict(list)
    for place, unit in enumerate(run.inputs.units):
        members[run.inputs.divisions.get(unit, "No division")].append(place)
    charges = run.quote.risk_charges.methods
    found = {}
    for name, places in sorted(members.items()):
        bills = [run.quote.bills[run.inputs.units[place]].total for place in places]
        found[name] = Division(
            charges={method: float(figures[places].sum()) for method, figures in charges.items()},
            bill=sum(bills, Decimal(0)),
        )
    return found


def xray_by_source(run: Analysis) -> dict[str, Floats]:
    """X-Ray charges, shape (units,), for the group's largest sources and then the rest as one."""
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(run.inputs.units)))
    places = {unit: place for place, unit in enumerate(run.inputs.units)}
    for part in sorted(run.breakdown.parts, key=lambda part: places[part.unit]):
        title = source_title(part.shock or part.event_type, is_shock=bool(part.shock))
        found[title][places[part.unit]] += part.xray
    ranked = sorted(found, key=lambda title: -found[title].sum())
    if len(ranked) <= _MOST_SOURCES + 1:
        return {title: found[title] for title in ranked}
    largest = {title: found[title] for title in ranked[:_MOST_SOURCES]}
    rest = [found[title] for title in ranked[_MOST_SOURCES:]]
    return largest | {f"{len(rest)} others": np.sum(rest, axis=0)}
