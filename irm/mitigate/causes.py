"""Controls on some causes: they change those causes' own losses, and leave the others alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.text import label_key, listing, suggestion
from irm.cover.scope import CellKey, scope_of
from irm.distributions import Empirical, LossSize, grid
from irm.distributions.tabulated import Tabulated
from irm.fit.causes import CauseShares, cause_shares
from irm.fit.fitted import Fitted
from irm.model.mitigation import Mitigation
from irm.pricing.programme import Programme

OnRecord = Callable[[Mitigation, CellKey], tuple[float, float]]
"""Gives the factors on number and size by which a cell's history already shows a control."""


@dataclass(frozen=True)
class _Effect:
    """What becomes of some of a cell's losses."""

    number: float = 1.0
    size: float = 1.0
    cap: float = math.inf


def require_causes(mitigation: Mitigation, fitted: Fitted | None) -> None:
    """Refuse a cause that no loss of the mitigation's event types has had."""
    types = fitted.types if fitted and mitigation.cause else {}
    named = [name for name in types if name in mitigation.event_type or not mitigation.event_type]
    known = sorted({cause for name in named for cause in types[name].whole.cause} - {""})
    keys = set(map(label_key, known))
    if mitigation.cause and not known:
        raise InputError.at(
            "cause",
            "the register gives no causes for these losses. Name their column with "
            "losses.columns.cause.",
        )
    if unknown := [cause for cause in mitigation.cause if label_key(cause) not in keys]:
        raise InputError.at(
            "cause",
            f"no such loss has the cause {listing(map(repr, unknown))}. "
            f"{suggestion(unknown[0], known)}",
        )


def act_on_causes(
    controls: Sequence[Mitigation], fitted: Fitted, on_record: OnRecord, programme: Programme
) -> Programme:
    """Apply all the controls that name causes. They go together, as two may name the same one."""

    @cache
    def shares_of(event_type: str, groups: tuple[frozenset[str], ...]) -> CauseShares:
        return cause_shares(fitted.types[event_type].whole, groups)

    def controlled(cell: Cell) -> Cell:
        acting = [x for x in controls if scope_of(x.unit, x.event_type).covers(*cell.key)]
        kind = fitted.types.get(cell.event_type)
        if not acting or kind is None or cell.unit not in kind.whole.units:
            return cell
        groups = _alike_causes(acting)
        found = shares_of(cell.event_type, tuple(groups))
        shares = found.shares[:, kind.whole.units.get_loc(cell.unit)]
        effects = [_effect(own, cell, on_record) for own in groups.values()]
        return _with_effects(cell, found.lower_ends, shares, effects)

    return programme.with_portfolio(cells=tuple(map(controlled, programme.portfolio.cells)))


def _alike_causes(controls: Sequence[Mitigation]) -> dict[frozenset[str], list[Mitigation]]:
    """The causes in groups on which the same controls act, each with those controls."""
    causes = [set(map(label_key, each.cause)) for each in controls]
    groups: dict[tuple[int, ...], set[str]] = {}
    for cause in sorted(set.union(*causes)):
        acting = tuple(number for number, own in enumerate(causes) if cause in own)
        groups.setdefault(acting, set()).add(cause)
    return {frozenset(own): [controls[n] for n in acting] for acting, own in groups.items()}


def _effect(controls: Sequence[Mitigation], cell: Cell, on_record: OnRecord) -> _Effect:
    number = size = 1.0
    cap = math.inf
    for each in controls:
        fewer_so_far, smaller_so_far = on_record(each, cell.key)
        if each.frequency_factor is not None:
            number *= each.frequency_factor / fewer_so_far
        if each.severity_factor is not None:
            size *= each.severity_factor / smaller_so_far
        if each.event_cap is not None and cell.multiplier:
            cap = min(cap, each.event_cap / cell.multiplier)
    return _Effect(number, size, cap) if size and cap else _Effect(number=0.0)


def _with_effects(
    cell: Cell, lower_ends: Floats, shares: Floats, effects: Sequence[_Effect]
) -> Cell:
    """`shares` has the part of each band that each effect acts on, shape (effects, bands)."""
    if all(effect == _Effect() or not own.any() for effect, own in zip(effects, shares)):
        return cell
    parts = [*zip(effects, shares), (_Effect(), np.maximum(1 - shares.sum(axis=0), 0))]
    mixed = _discrete if cell.size.discrete else _continuous
    number, size = mixed(cell.size, lower_ends, parts)
    return replace(cell.with_more_losses(number), size=size)


_Parts = Sequence[tuple[_Effect, Floats]]


def _discrete(size: LossSize, lower_ends: Floats, parts: _Parts) -> tuple[float, LossSize]:
    """The factor on the number of losses, and the size of those that are left."""
    values, at_least = size.atoms
    chances = np.diff(at_least, prepend=0.0)
    band = np.searchsorted(lower_ends, values, side="right") - 1
    left = np.concatenate([np.minimum(values * x.size, x.cap) for x, _ in parts])
    weights = np.concatenate([chances * shares[band] * x.number for x, shares in parts])
    if not weights.any():
        return 0.0, size
    severity = Empirical.model_construct(values=tuple(left), weights=tuple(weights))
    return float(weights.sum()), LossSize(severity)


def _continuous(size: LossSize, lower_ends: Floats, parts: _Parts) -> tuple[float, LossSize]:
    """The same for a size with a density, as a table of the chance of exceeding each amount."""
    rarities = np.concatenate([[0.0], size.sf(lower_ends[:0:-1]), [1.0]])
    nodes = np.concatenate([size.isf(np.append(grid.PROBABILITIES, 1.0)), lower_ends[1:]])
    nodes = np.clip(nodes, nodes[len(grid.PROBABILITIES)], nodes[0])
    caps = [min(size.cap * effect.size, effect.cap) for effect, _ in parts]
    amounts = np.concatenate([np.minimum(nodes * x.size, x.cap) for x, _ in parts])
    # Losses pile up at a cap, so the table needs a node just short of it.
    ends = np.array([amounts.min(), *filter(math.isfinite, caps)])
    amounts = np.unique(np.concatenate([amounts, ends, ends * (1 - 1e-9)]))
    exceeding = np.zeros(len(amounts))
    for (effect, shares), cap in zip(parts, caps):
        among_rarer = np.append(0.0, np.cumsum(shares[::-1] * np.diff(rarities)))
        own = np.interp(size.sf(amounts / effect.size), rarities, among_rarer)
        exceeding += effect.number * own * (amounts < cap)
    if not exceeding[0]:
        return 0.0, size
    left = Tabulated.of_survival(amounts, np.minimum.accumulate(exceeding / exceeding[0]))
    return float(exceeding[0]), LossSize(left, cap=max(caps))
