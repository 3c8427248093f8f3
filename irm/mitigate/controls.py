"""A mitigation as changes to a programme."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from irm.aggregate.portfolio import Cell, Portfolio
from irm.base.errors import InputError
from irm.base.text import listing
from irm.cover.policy import Policy
from irm.cover.scope import CellKey, Scope, scope_of
from irm.cover.terms import AnnualCap
from irm.dependence.shocks import Hit, Shock, Surge
from irm.fit.fitted import Fitted, rating_factor
from irm.mitigate.causes import OnRecord, act_on_causes
from irm.model.mitigation import Mitigation
from irm.model.pricing import retention_rule
from irm.pricing.programme import Change, Programme

_NEED_EVENTS = ("frequency_factor", "event_cap", "rating", "event_retention", "event_type")


def _not_on_record(mitigation: Mitigation, cell: CellKey) -> tuple[float, float]:
    return 1.0, 1.0


def changes_for(
    mitigations: Iterable[Mitigation], fitted: Fitted | None, on_record: OnRecord = _not_on_record
) -> list[Change]:
    """Turn mitigations into the changes that put them in full effect.

    Factors go before caps, and names decide the rest, so that the order given cannot matter.

    The changes raise `InputError` if the mitigations cannot act on the programme, or together.
    """
    chosen = sorted(mitigations, key=lambda each: each.name)
    on_causes = [each for each in chosen if each.cause]
    on_all = [each for each in chosen if not each.cause]
    changes: list[Change] = [partial(_require_events, each) for each in chosen]
    changes += [partial(_scale, each) for each in on_all]
    if fitted and on_causes:
        changes.append(partial(act_on_causes, on_causes, fitted, on_record))
    steps = (_insure, _retain, _cap_events, _cap_years)
    changes += [partial(step, each) for step in steps for each in on_all]
    if fitted and any(each.rating for each in chosen):
        changes.append(partial(_rerate, chosen, fitted))
    if any(each.insurance for each in chosen):
        changes.append(_require_workable)
    return changes


def scope_of_control(mitigation: Mitigation) -> Scope:
    """The cells on which a mitigation acts."""
    return scope_of(mitigation.unit, mitigation.event_type)


def units_under(mitigation: Mitigation, portfolio: Portfolio) -> list[str]:
    """The units whose own losses or cover a mitigation changes. To the rest it is another's."""
    scope = scope_of_control(mitigation)
    if not (mitigation.shock or mitigation.event_type):
        return list(filter(scope.reaches, portfolio.units))
    cells = {hit.key for hit in portfolio.hits()}
    for shock in portfolio.shocks:
        if shock.name == mitigation.shock:
            surged = {cell for cell in cells for surge in shock.surges if surge.scope.covers(*cell)}
            cells = surged | {hit.key for hit in shock.hits}
    reached = {unit for unit, event_type in cells if scope.covers(unit, event_type)}
    return [unit for unit in portfolio.units if unit in reached]


def _units(mitigation: Mitigation, programme: Programme) -> list[str]:
    return list(filter(scope_of_control(mitigation).reaches, programme.units))


def _require_events(mitigation: Mitigation, programme: Programme) -> Programme:
    unusable = [key for key in _NEED_EVENTS if getattr(mitigation, key) not in (None, ())]
    if unusable and programme.table is not None:
        raise InputError(
            f"{listing(unusable)} cannot act on a ready table, which holds each unit's yearly "
            "totals and not its events. Use severity_factor or annual_cap.",
            key=unusable[0],
        )
    return programme


def _require_workable(programme: Programme) -> Programme:
    programme.require_workable()
    return programme


def _scale(mitigation: Mitigation, programme: Programme) -> Programme:
    fewer = 1.0 if mitigation.frequency_factor is None else mitigation.frequency_factor
    smaller = 1.0 if mitigation.severity_factor is None else mitigation.severity_factor
    portfolio = programme.portfolio
    scope = scope_of_control(mitigation)
    if fewer == smaller == 1:
        return programme
    if programme.table is not None:
        factors = dict(portfolio.column_factors)
        for unit in _units(mitigation, programme):
            factors[unit] = factors.get(unit, 1) * smaller
        return programme.with_portfolio(column_factors=factors)

    def eased(shock: Shock) -> Shock:
        in_cell = shock.is_scenario and not mitigation.shock and scope.covers(*shock.hits[0].key)
        if not (in_cell or shock.name == mitigation.shock):
            return shock
        return replace(
            shock,
            frequency=shock.frequency.scaled(fewer),
            hits=tuple(_smaller_hit(hit, scope, smaller) for hit in shock.hits),
            surges=_smaller_surges(shock.surges, scope, smaller, portfolio.cells),
        )

    def scaled(cell: Cell) -> Cell:
        if not scope.covers(*cell.key):
            return cell
        frequency = cell.frequency.scaled(fewer)
        return replace(cell, frequency=frequency, multiplier=cell.multiplier * smaller)

    cells = portfolio.cells if mitigation.shock else tuple(map(scaled, portfolio.cells))
    return programme.with_portfolio(cells=cells, shocks=tuple(map(eased, portfolio.shocks)))


def _smaller_hit(hit: Hit, scope: Scope, factor: float) -> Hit:
    return replace(hit, size=hit.size.scaled(factor)) if scope.covers(*hit.key) else hit


def _smaller_surges(
    surges: Sequence[Surge], scope: Scope, factor: float, cells: Sequence[Cell]
) -> tuple[Surge, ...]:
    """Within `scope`, a surge adds only `factor` of the losses and money that it did."""
    found = []
    for surge in surges:
        more = 1 + factor * (surge.frequency_factor - 1)
        dearer = 1 + factor * (surge.frequency_factor * surge.severity_factor - 1)
        eased = replace(surge, frequency_factor=more, severity_factor=dearer / more if more else 1)
        if scope == Scope():
            found.append(eased)
            continue
        for cell in cells:
            if surge.scope.covers(*cell.key):
                felt = eased if scope.covers(*cell.key) else surge
                found.append(replace(felt, scope=scope_of((cell.unit,), (cell.event_type,))))
    return tuple(found)


def _insure(mitigation: Mitigation, programme: Programme) -> Programme:
    """The keys given change an existing policy; a new one covers what the mitigation names."""
    if not mitigation.insurance:
        return programme
    policies = {policy.name: policy for policy in programme.portfolio.cover.policies}
    for stated in mitigation.insurance:
        blank = Policy(name=stated.name, unit=mitigation.unit, event_type=mitigation.event_type)
        given = stated.model_dump(exclude_unset=True)
        policies[stated.name] = policies.get(stated.name, blank).model_copy(update=given)
    return programme.with_cover(policies=tuple(policies.values()))


def _retain(mitigation: Mitigation, programme: Programme) -> Programme:
    units = _units(mitigation, programme)
    if mitigation.retention is not None:
        annual = dict.fromkeys(units, retention_rule(mitigation.retention))
        programme = programme.with_terms(retentions={**programme.terms.retentions, **annual})
    if mitigation.event_retention is not None:
        by_event = dict(programme.portfolio.cover.event_retentions)
        by_event |= dict.fromkeys(units, mitigation.event_retention)
        programme = programme.with_cover(event_retentions=by_event)
    return programme


def _cap_events(mitigation: Mitigation, programme: Programme) -> Programme:
    if mitigation.event_cap is None:
        return programme
    cap = mitigation.event_cap
    scope = scope_of_control(mitigation)

    def capped_cell(cell: Cell) -> Cell:
        if mitigation.shock or not scope.covers(*cell.key):
            return cell
        before_multiplier = cap / cell.multiplier if cell.multiplier else math.inf
        return replace(cell, size=cell.size.capped(before_multiplier))

    def capped_hit(hit: Hit) -> Hit:
        return replace(hit, size=hit.size.capped(cap)) if scope.covers(*hit.key) else hit

    def capped_shock(shock: Shock) -> Shock:
        if mitigation.shock not in (None, shock.name):
            return shock
        return replace(shock, hits=tuple(map(capped_hit, shock.hits)))

    return programme.with_portfolio(
        cells=tuple(map(capped_cell, programme.portfolio.cells)),
        shocks=tuple(map(capped_shock, programme.portfolio.shocks)),
    )


def _cap_years(mitigation: Mitigation, programme: Programme) -> Programme:
    if mitigation.annual_cap is None:
        return programme
    cap = AnnualCap(scope_of_control(mitigation), mitigation.annual_cap)
    return programme.with_cover(annual_caps=(*programme.portfolio.cover.annual_caps, cap))


def _rerate(mitigations: Sequence[Mitigation], fitted: Fitted, programme: Programme) -> Programme:
    """Two mitigations that set one indicator count once, so all of them are taken together."""
    levels: dict[CellKey, dict[str, str]] = defaultdict(dict)
    for mitigation in mitigations:
        for cell in programme.portfolio.cells:
            if mitigation.rating and scope_of_control(mitigation).covers(*cell.key):
                levels[cell.key] |= mitigation.rating

    def rerated(cell: Cell) -> Cell:
        if cell.key not in levels or cell.event_type not in fitted.types:
            return cell
        factor = rating_factor(fitted.types[cell.event_type], cell.unit, levels[cell.key])
        return replace(cell, frequency=cell.frequency.scaled(factor))

    return programme.with_portfolio(cells=tuple(map(rerated, programme.portfolio.cells)))


def require_reach(mitigation: Mitigation, portfolio: Portfolio) -> None:
    """Refuse a mitigation that would silently do nothing, as no loss lies in its scope."""
    scope = scope_of_control(mitigation)
    cells = [cell for cell in portfolio.cells if scope.covers(*cell.key)]
    shocks = [
        shock.name
        for shock in portfolio.shocks
        if any(scope.covers(*hit.key) for hit in shock.hits)
        or any(surge.scope.covers(*cell.key) for surge in shock.surges for cell in cells)
    ]
    if mitigation.shock and mitigation.shock not in shocks:
        raise InputError(
            f"the shock {mitigation.shock!r} does not strike its units and event types. "
            "Check them.",
            key="shock",
        )
    scales = mitigation.frequency_factor is not None or mitigation.severity_factor is not None
    if shocks and scales and not (mitigation.shock or cells):
        raise InputError(
            "its factors act on ordinary losses, and only a shock lies in its scope. "
            f"Add shock = {shocks[0]!r}.",
            key="shock",
        )
    if mitigation.event_type and not (cells or shocks):
        raise InputError(
            "its units have no losses of that event type. Check both names.", key="event_type"
        )
