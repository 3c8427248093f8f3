"""Settings that are valid, but probably do not do what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from irm.base.notices import Notice
from irm.base.text import listing
from irm.cover.policy import Policy
from irm.cover.single_loss import alone
from irm.cover.terms import Cover
from irm.dependence.shocks import Hit
from irm.fit.fitted import Fitted
from irm.history.inputs import Inputs
from irm.model import Model
from irm.pricing.programme import Programme

_RARITIES = np.geomspace(0.9, 1e-15, 60)
"""Of the sizes of loss that are tried. The last stands for the largest possible."""


def idle_settings(model: Model, fitted: Fitted | None) -> Iterator[Notice]:
    """Warn of each setting that the model gives and the programme does not use."""
    stated = model.replacing
    replaced = [each.cell for each in fitted.cells if each.cell.key in stated] if fitted else []
    if replaced:
        names = listing(" / ".join(cell.key) for cell in replaced)
        yield Notice(
            code="fit_replaced",
            text=f"Stated distributions replace the fits of {names}.",
            subject=names,
        )
    dependence = model.dependence
    given = dependence.model_fields_set
    if model.outcomes and given:
        text = "[dependence] has no effect: a ready table holds its own dependence."
        yield Notice(code="dependence_idle", text=text, subject="dependence")
    elif dependence.copula in ("independent", "comonotonic") and given - {"copula"}:
        text = f"The other keys of [dependence] have no effect on the {dependence.copula} copula."
        yield Notice(code="dependence_idle", text=text, subject="dependence")


def lapsed_exposures(inputs: Inputs, cover: Cover) -> Iterator[Notice]:
    """Warn of billed units that have lost an event type's exposure, and with it only the charge."""
    for event_type in inputs.history.event_types if inputs.history else ():
        now, before = inputs.exposure_of([event_type]), inputs.last_exposure_of([event_type])
        if now is None or before is None:
            continue
        gone = before.amounts.keys() - now.amounts.keys()
        if units := [x for x in inputs.units if x in gone and cover.layer_of(x, event_type)[1]]:
            yield Notice(
                code="exposure_lapsed",
                severity="alert",
                text=f"{listing(units)} had {now.base!r} last year and has none now, so it is "
                f"charged nothing for {event_type} and is still covered. Add its exposure, or "
                "give it a coverage with covered = false.",
                subject=listing(units),
            )


def idle_policies(programme: Programme) -> Iterator[Notice]:
    """Warn of each policy that no possible loss can draw on."""
    for policy in programme.portfolio.cover.policies:
        if reason := _why_idle(policy, programme):
            yield Notice(
                code="policy_pays_nothing",
                severity="alert" if policy.premium else "warning",
                text=f"The policy {policy.name!r} can pay nothing: {reason}. Check its terms.",
                subject=policy.name,
                amount=policy.premium,
            )


def _why_idle(policy: Policy, programme: Programme) -> str | None:
    if not (policy.share and policy.event_limit and policy.aggregate_limit):
        return "its share or a limit is zero"
    if policy.default_probability == 1:
        return "its insurer is sure to default"
    if programme.table is not None:
        units = list(filter(policy.scope.reaches, programme.units))
        worst = float(programme.table.sum_of(units).max())
        return "no year passes its annual deductible" if worst <= policy.annual_deductible else None
    portfolio = programme.portfolio
    events = [[cell.hit] for cell in portfolio.cells if cell.frequency.expected]
    events += [list(shock.hits) for shock in portfolio.shocks if shock.frequency.expected]
    surges = (x.severity_factor for shock in portfolio.shocks for x in shock.surges)
    enlarged = math.prod(max(factor, 1.0) for factor in surges)
    start = max(policy.deductible, policy.franchise)
    largest = 0.0
    for hits in events:
        largest = max(largest, sum(_largest(x) for x in hits if policy.scope.covers(*x.key)))
        if largest * enlarged > start:
            return None
    if not largest:
        return "there is no loss of its units and event types"
    return f"it starts at {start:,.0f}, and no loss that it covers can exceed {largest:,.0f}"


def _largest(hit: Hit) -> float:
    return float(hit.size.isf(_RARITIES[-1:])[0])


def units_without_cover(programme: Programme) -> Iterator[Notice]:
    """Warn of units that have no annual retention, and can pass nothing to the pool without one."""
    cover = programme.portfolio.cover
    retentions = programme.terms.retentions
    units = {unit for unit, retention in retentions.items() if retention.amount == math.inf}
    by_event = set(filter(cover.retains_by_event, units))
    if units - by_event:
        yield Notice(
            code="retention_keeps_everything",
            severity="alert",
            text='With retention = "none" and no event retention or coverage, '
            f"{listing(unit for unit in retentions if unit in units - by_event)} "
            "keeps all its losses, and the pool pays nothing. To keep nothing, write "
            "retention = 0.",
            subject="pricing.retention",
        )
    idle = {unit for unit in by_event if not cover.has_annual_terms_for(unit)}
    for hit in programme.portfolio.possible_hits():
        if hit.unit in idle:
            net, kept = alone(cover, hit.key, hit.size.isf(_RARITIES))
            if kept is not None and (net - kept > 1e-6 * net).any():
                idle.remove(hit.unit)
    if idle:
        yield Notice(
            code="pool_bears_nothing",
            severity="alert",
            text='With retention = "none", the pool can pay nothing to '
            f"{listing(unit for unit in retentions if unit in idle)}: every loss is within a "
            "deductible, is not covered, or is paid by an insurer. Lower the deductible, or set an "
            "annual retention.",
            subject="pricing.retention",
        )
