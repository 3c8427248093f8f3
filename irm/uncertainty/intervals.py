"""The range in which each unit's true figures lie, given what the history leaves in doubt.

A draw's figure is the run's own, times the factor by which the draw moves its sketch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from irm.allocate import standalone
from irm.allocate.charges import METHODS
from irm.base.arrays import Floats, ratio
from irm.cover.retention import transferred
from irm.pricing.quote import Quote
from irm.results.studies import BILLED, INTERVAL
from irm.uncertainty.draws import ROWS, Doubts
from irm.uncertainty.sketch import Sketch, UnitSketch, relative, sketches

MEAN = "mean"
_DEPTH = 0.2  # the mean excess over a point rests on years this much rarer than the point
_CAPITAL_DEPTH = 0.03
_RAREST = 1e-4
_RETENTIONS_TRIED = 9
_MOST_ON_MAIN_TABLE = 100  # units; with more, retentions are tried on a small table


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals:
    """By `MEAN`, method and `BILLED`. The first axis of an array is the low end and the high."""

    fitted_units: frozenset[str]
    units: Mapping[str, Floats]
    """Shape (2, units)."""
    shares: Mapping[str, Floats]
    """Of the total, shape (2, units)."""
    total: Mapping[str, Floats]
    """Shape (2,)."""


def intervals(base: Quote, doubts: Doubts) -> Intervals | None:
    """None if nothing is fitted."""
    if not doubts:
        return None
    figures = drawn_figures(base, doubts)
    totals = {name: drawn.sum(axis=1) for name, drawn in figures.items()}
    shares = {
        name: ratio(drawn, np.broadcast_to(totals[name][:, None], drawn.shape))
        for name, drawn in figures.items()
    }
    return Intervals(
        fitted_units=frozenset(unit for unit, _ in doubts),
        units={name: _ends(drawn) for name, drawn in figures.items()},
        shares={name: _ends(drawn) for name, drawn in shares.items()},
        total={name: _ends(drawn) for name, drawn in totals.items()},
    )


def _ends(drawn: Floats) -> Floats:
    low, high = np.quantile(drawn[1:], INTERVAL, axis=0, method="hazen")
    return np.array([np.minimum(low, drawn[0]), np.maximum(high, drawn[0])])


def drawn_figures(base: Quote, doubts: Doubts) -> dict[str, Floats]:
    """By `MEAN`, method and `BILLED`, shape (rows, units)."""
    charges = base.charges
    by_unit = sketches(base.programme.portfolio, doubts)
    nets = [each.net for each in by_unit.values()]
    group = Sketch.joined(nets)
    own = [_transfer_and_premium(base, place, each) for place, each in enumerate(by_unit.values())]
    transfers, premiums = np.array(own).transpose(1, 2, 0)
    xrays = _xray(base, group, nets)
    capitals = _capital(base, group, nets)
    drawn = [
        replace(
            charges,
            transfer=charges.transfer * transfers[row],
            standalone=charges.standalone * premiums[row],
            xray=xrays[row],
            capital=capitals[row],
        )
        for row in range(ROWS)
    ]
    figures = {MEAN: base.outcomes.means * relative(np.array([each.mean for each in nets]).T)}
    figures |= {method: np.array([each.by(method) for each in drawn]) for method in METHODS}
    growth = relative(np.array([each.transfer.sum() for each in drawn]))
    return figures | {BILLED: np.array(list(map(base.billed_charge_in, drawn, growth)))}


def _transfer_and_premium(base: Quote, place: int, sketch: UnitSketch) -> tuple[Floats, Floats]:
    """Factors on them. A draw moves the mean of the year's loss, and stretches it about that."""
    unit = base.programme.units[place]
    rule = base.terms.retentions[unit]
    tables = base.losses.tables
    outcomes = tables[0] if len(base.programme.units) <= _MOST_ON_MAIN_TABLE else tables[1]
    by_event = sketch.beyond_event_retention
    if by_event.mean[0] > base.charges.transfer[place] / 2:  # that retention is the one that binds
        moved = by_event
        losses = transferred(outcomes, unit, np.inf)
        rule = replace(rule, amount=0.0)
    else:
        moved = sketch.net
        losses = outcomes.covered(unit)
    retention = 0.0 if moved is by_event else base.charges.retention[place]
    chance = float(outcomes.probabilities[losses > max(retention, outcomes.expect(losses))].sum())
    stretch = relative(moved.spread(max(chance, _RAREST) * _DEPTH))
    follows_the_losses = rule.amount is None and (rule.percentile or rule.multiple == 1)
    if follows_the_losses or rule.amount == np.inf or not stretch.all():
        return stretch, stretch

    # Stretched losses above a retention are the run's losses above another.
    means = outcomes.expect(losses) * relative(moved.mean)
    retentions = rule.multiple * means if rule.amount is None else rule.amount
    equivalent = means[0] + (retentions - means) / stretch
    tried = np.quantile(equivalent, np.linspace(0, 1, _RETENTIONS_TRIED))
    excesses = [np.maximum(losses - retention, 0) for retention in tried]
    r2r = base.terms.r2r[unit]
    transfers = [outcomes.expect(excess) for excess in excesses]
    premiums = [standalone.premium(excess, outcomes.probabilities, r2r) for excess in excesses]
    return (
        stretch * relative(np.interp(equivalent, tried, transfers)),
        stretch * relative(np.interp(equivalent, tried, premiums)),
    )


def _xray(base: Quote, group: Sketch, units: list[Sketch]) -> Floats:
    """A loss bears the usual share of the charge, and more as it makes the year a bad one."""
    total = base.ranked.total
    stretch = relative(group.spread(total.exceedance(total.mean) * _DEPTH or 1))
    excess = base.outcomes.expect(np.maximum(base.outcomes.total - total.mean, 0)) * stretch
    scale = total.mean * relative(group.mean) + excess
    usual = 0.0 if base.terms.xray.shares == "excess" else ratio(excess, scale)
    keys = [usual * each.mean + (1 - usual) * each.beyond(scale) for each in units]
    in_all = np.ones(ROWS) if base.terms.xray.budget else stretch
    return _shared(base.charges.xray, keys, in_all)


def _capital(base: Quote, group: Sketch, units: list[Sketch]) -> Floats:
    spread = tail_spread(base, group)
    in_all = relative(spread) if base.terms.capital_amount is None else np.ones(ROWS)
    return _shared(base.charges.capital, [each.beyond(spread) for each in units], in_all)


def tail_spread(base: Quote, group: Sketch) -> Floats:
    """What the capital goes as."""
    return group.spread((1 - base.terms.capital.level) * _CAPITAL_DEPTH)


def _shared(amounts: Floats, keys: list[Floats], in_all: Floats) -> Floats:
    """Each unit's amount moves with its key, and their total by the factors `in_all`."""
    moved = amounts * relative(np.array(keys).T)
    return np.asarray(moved * (in_all / relative(np.abs(moved).sum(axis=1)))[:, None])
