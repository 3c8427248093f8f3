"""What a mitigation changes in a portfolio and in the terms of the programme."""

import math
from collections.abc import Iterable
from dataclasses import replace

from irm.aggregate.portfolio import AnnualCap, Cell, Portfolio
from irm.allocate.charges import Terms
from irm.assemble import policy_of, require_workable, scope_of
from irm.base.errors import InputError
from irm.base.text import listing
from irm.cover.scope import Scope
from irm.dependence.shocks import Shock
from irm.fit.cells import Fitted, rating_factor
from irm.model import Model
from irm.model.mitigation import Mitigation
from irm.model.pricing import retention_rule
from irm.model.risk import Insurance

_NEED_EVENTS = ("frequency_factor", "event_cap", "rating", "event_retention", "event_type")


def apply_all(
    chosen: Iterable[Mitigation],
    portfolio: Portfolio,
    terms: Terms,
    model: Model,
    fitted: Fitted | None,
) -> tuple[Portfolio, Terms]:
    """Factors go first and caps last, so that the order of the mitigations does not matter."""
    chosen = sorted(chosen, key=lambda each: each.name)
    policies, ready = {each.name: each for each in model.insurance}, model.outcomes is not None
    levels: dict[tuple[str, str], dict[str, str]] = {}
    for each in chosen:
        if ready and (
            unusable := [key for key in _NEED_EVENTS if getattr(each, key) not in (None, ())]
        ):
            raise InputError(
                f"{listing(unusable)} cannot act on a ready table, which holds each unit's yearly "
                "totals and not its events. Use severity_factor or annual_cap."
            )
        scope = scope_of(each.unit, each.event_type)
        units = [unit for unit in portfolio.units if scope.reaches(unit)]
        portfolio = _scale(each, scope, portfolio, units if ready else [])
        for cell in portfolio.cells if each.rating else ():
            if scope.covers(*cell.key):
                levels.setdefault(cell.key, {}).update(each.rating or {})
        for policy in each.insurance or ():
            policies[policy.name] = _amended(policy, policies.get(policy.name), each)
        if each.retention is not None:
            changed = dict.fromkeys(units, retention_rule(each.retention))
            terms = replace(terms, retentions={**terms.retentions, **changed})
        if each.event_retention is not None:
            limits = {**portfolio.event_retentions, **dict.fromkeys(units, each.event_retention)}
            portfolio = replace(portfolio, event_retentions=limits)
    for each in chosen:
        portfolio = _cap(each, scope_of(each.unit, each.event_type), portfolio)
    if levels and fitted:
        portfolio = replace(
            portfolio, cells=tuple(_rerated(c, levels, fitted) for c in portfolio.cells)
        )
    if any(each.insurance for each in chosen):
        portfolio = replace(portfolio, policies=tuple(map(policy_of, policies.values())))
        require_workable(portfolio, ready)
    return portfolio, terms


def _amended(policy: Insurance, existing: Insurance | None, mitigation: Mitigation) -> Insurance:
    """The keys given change an existing policy; a new one covers what the mitigation names."""
    start = existing or policy.model_copy(
        update={"unit": mitigation.unit, "event_type": mitigation.event_type}
    )
    return start.model_copy(update={key: getattr(policy, key) for key in policy.model_fields_set})


def _scale(each: Mitigation, scope: Scope, portfolio: Portfolio, columns: list[str]) -> Portfolio:
    fewer = 1.0 if each.frequency_factor is None else each.frequency_factor
    smaller = 1.0 if each.severity_factor is None else each.severity_factor
    if fewer == smaller == 1:
        return portfolio
    if each.shock:
        shocks = (
            _eased(s, scope, fewer, smaller, portfolio) if s.name == each.shock else s
            for s in portfolio.shocks
        )
        return replace(portfolio, shocks=tuple(shocks))
    cells = (
        replace(cell, frequency=cell.frequency.scaled(fewer), multiplier=cell.multiplier * smaller)
        if scope.covers(*cell.key)
        else cell
        for cell in portfolio.cells
    )
    factors = {unit: portfolio.column_factors.get(unit, 1) * smaller for unit in columns}
    return replace(
        portfolio, cells=tuple(cells), column_factors={**portfolio.column_factors, **factors}
    )


def _eased(shock: Shock, scope: Scope, fewer: float, smaller: float, portfolio: Portfolio) -> Shock:
    """A smaller shock has smaller losses, and surges that add that much less."""
    hits = tuple(
        replace(hit, size=hit.size.scaled(smaller))
        if scope.covers(hit.unit, hit.event_type)
        else hit
        for hit in shock.hits
    )
    surges = []
    for surge in shock.surges:
        more = 1 + smaller * (surge.frequency_factor - 1)
        added = smaller * (surge.frequency_factor * surge.severity_factor - 1)
        eased = replace(
            surge, frequency_factor=more, severity_factor=(1 + added) / more if more else 1
        )
        if scope == Scope():
            surges.append(eased)
            continue
        for cell in (cell for cell in portfolio.cells if surge.scope.covers(*cell.key)):
            alone = scope_of([cell.unit], [cell.event_type])
            surges.append(replace(eased if scope.covers(*cell.key) else surge, scope=alone))
    return Shock(shock.name, shock.frequency.scaled(fewer), hits, tuple(surges))


def _cap(each: Mitigation, scope: Scope, portfolio: Portfolio) -> Portfolio:
    if each.annual_cap is not None:
        caps = (*portfolio.annual_caps, AnnualCap(scope, each.annual_cap))
        portfolio = replace(portfolio, annual_caps=caps)
    if each.event_cap is None:
        return portfolio
    cap = each.event_cap
    cells = (
        replace(cell, size=cell.size.capped(cap / cell.multiplier if cell.multiplier else math.inf))
        if scope.covers(*cell.key) and not each.shock
        else cell
        for cell in portfolio.cells
    )
    shocks = []
    for shock in portfolio.shocks:
        hits = (
            replace(hit, size=hit.size.capped(cap))
            if scope.covers(hit.unit, hit.event_type) and each.shock in (None, shock.name)
            else hit
            for hit in shock.hits
        )
        shocks.append(replace(shock, hits=tuple(hits)))
    return replace(portfolio, cells=tuple(cells), shocks=tuple(shocks))


def _rerated(cell: Cell, levels: dict[tuple[str, str], dict[str, str]], fitted: Fitted) -> Cell:
    if cell.key not in levels or cell.event_type not in fitted.types:
        return cell
    factor = rating_factor(fitted.types[cell.event_type], cell.unit, levels[cell.key])
    return replace(cell, frequency=cell.frequency.scaled(factor))


def require_reach(each: Mitigation, portfolio: Portfolio) -> None:
    """Refuse a mitigation that would silently do nothing, as no loss lies in its scope."""
    scope = scope_of(each.unit, each.event_type)
    ordinary = any(scope.covers(*cell.key) for cell in portfolio.cells)
    shocks = [
        shock.name
        for shock in portfolio.shocks
        if any(scope.covers(hit.unit, hit.event_type) for hit in shock.hits)
        or any(
            s.scope.covers(*c.key) and scope.covers(*c.key)
            for s in shock.surges
            for c in portfolio.cells
        )
    ]
    if each.shock and each.shock not in shocks:
        raise InputError(
            f"the shock {each.shock!r} does not strike its units and event types. Check them."
        )
    scales = each.frequency_factor is not None or each.severity_factor is not None
    if shocks and scales and not (each.shock or ordinary):
        raise InputError(
            "its factors act on ordinary losses, and only a shock lies in its scope. "
            f"Add shock = {shocks[0]!r}."
        )
    if each.event_type and not (ordinary or shocks):
        raise InputError("its units have no losses of that event type. Check both names.")
