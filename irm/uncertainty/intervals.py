"""The range in which each unit's true figures lie, allowing for parameter uncertainty.

A draw's figure is the run's own, times the factor by which the draw moves it. The contract stays as
it is issued: a retention does not follow the draw, even if it was derived from the estimate.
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
from irm.uncertainty.annual import AnnualLoss, as_in_run, ceiling, summed
from irm.uncertainty.draws import Draws
from irm.uncertainty.scores import ROWS
from irm.uncertainty.sketch import Sketch, sizes_for
from irm.uncertainty.streams import Stream, UnitStreams, relative, streams, total_mean

MEAN = "mean"
_DEPTH = 0.2  # the mean excess over a point rests on years this much rarer than the point
_CAPITAL_DEPTH = 0.03
_MOST_ON_MAIN_TABLE = 100  # units; with more, draws are matched to a small table


@dataclass(frozen=True, eq=False, kw_only=True)
class Intervals:
    """Ranges by `MEAN`, method and `BILLED`. An array's first axis is the low end and the high."""

    fitted_units: frozenset[str]
    units: Mapping[str, Floats]
    """Shape (2, units)."""
    shares: Mapping[str, Floats]
    """Of the total, shape (2, units)."""
    total: Mapping[str, Floats]
    """Shape (2,)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _UnitFigures:
    """One unit in every draw, shape (rows,)."""

    mean: Floats
    transfer: Floats
    premium: Floats
    sketch: Sketch


def intervals(base: Quote, draws: Draws) -> Intervals | None:
    """The ranges of a quote's figures over the draws; None if nothing is fitted."""
    if not draws:
        return None
    figures = drawn_figures(base, draws)
    totals = {name: drawn.sum(axis=1) for name, drawn in figures.items()}
    shares = {name: ratio(drawn, totals[name][:, None]) for name, drawn in figures.items()}
    return Intervals(
        fitted_units=frozenset(unit for unit, _ in draws),
        units={name: _ends(drawn) for name, drawn in figures.items()},
        shares={name: _ends(drawn) for name, drawn in shares.items()},
        total={name: _ends(drawn) for name, drawn in totals.items()},
    )


def _ends(drawn: Floats) -> Floats:
    low, high = np.quantile(drawn[1:], INTERVAL, axis=0, method="hazen")
    return np.array([np.minimum(low, drawn[0]), np.maximum(high, drawn[0])])


def drawn_figures(base: Quote, draws: Draws) -> dict[str, Floats]:
    """The quote's figures in every draw, by `MEAN`, method and `BILLED`: shape (rows, units)."""
    charges = base.charges
    sizes = sizes_for(draws)
    units = [
        _unit_figures(base, place, each, sizes)
        for place, each in enumerate(streams(base.programme.portfolio, draws))
    ]
    transfers = np.array([each.transfer for each in units]).T
    premiums = np.array([each.premium for each in units]).T
    sketches = [each.sketch for each in units]
    group = Sketch.joined(sketches)
    xrays = _xray(base, group, sketches)
    capitals = _capital(base, group, sketches)
    drawn = [
        replace(
            charges,
            transfer=transfers[row],
            standalone=premiums[row],
            xray=xrays[row],
            capital=capitals[row],
        )
        for row in range(ROWS)
    ]
    figures = {MEAN: np.array([each.mean for each in units]).T}
    figures |= {method: np.array([each.by(method) for each in drawn]) for method in METHODS}
    growth = relative(transfers.sum(axis=1))
    return figures | {BILLED: np.array(list(map(base.billed_charge_in, drawn, growth)))}


def _unit_figures(base: Quote, place: int, found: UnitStreams, sizes: Floats) -> _UnitFigures:
    """From the unit's annual loss in each draw, with its retention as issued."""
    unit = base.programme.units[place]
    charges = base.charges
    tables = base.losses.tables
    outcomes = tables[0] if len(base.programme.units) <= _MOST_ON_MAIN_TABLE else tables[1]
    has_annual_terms = base.programme.portfolio.cover.has_annual_terms_for(unit)
    retention = float(charges.retention[place])
    price = float(charges.standalone[place])

    def annual(
        sources: list[Stream], losses: Floats, reach: float
    ) -> tuple[AnnualLoss, AnnualLoss]:
        """The streams' sums, and the `losses` that they stand for; resolved well past `reach`."""
        means = total_mean(sources)
        rise = float(np.quantile(relative(means), 0.9))
        span = reach + 2 * means[0] * (rise - 1) + 2 * price * rise
        taken_by_annual_terms = max(means[0] - outcomes.expect(losses), 0)
        sums = summed(sources, max(span, means[0]) + taken_by_annual_terms or 1.0)
        matched = as_in_run(sums, losses, outcomes.probabilities)
        return sums, matched if has_annual_terms else matched.moving_as(means)

    sketch = Sketch.of(found.net, sizes)
    mean = total_mean(found.net)
    if has_annual_terms:
        sums, net = annual(found.net, outcomes.column(unit), mean[0])
        mean = net.mean
        sketch = sketch.under_annual_terms(mean, ratio(net.variance, sums.variance))

    passed_on = transferred(outcomes, unit, retention)
    by_event = found.beyond_event_retention
    if total_mean(by_event)[0] > charges.transfer[place] / 2 or np.isinf(retention):
        _, transfer = annual(by_event, passed_on, 0.0)
    else:
        _, covered = annual(found.net, outcomes.covered(unit), retention)
        transfer = replace(covered, amounts=np.maximum(covered.amounts - retention, 0))
    premium = standalone.premiums(transfer.amounts, transfer.chances, base.terms.r2r[unit])
    return _UnitFigures(
        mean=_moved(base.outcomes.means[place], mean, outcomes.column(unit)),
        transfer=_moved(charges.transfer[place], transfer.mean, passed_on),
        premium=_moved(price, premium, passed_on),
        sketch=sketch,
    )


def _moved(figure: float, drawn: Floats, losses: Floats) -> Floats:
    """The run's figure as the draws move it, never past the most that `losses` can be."""
    return np.asarray(np.minimum(figure * relative(drawn), max(ceiling(losses), figure)))


def _xray(base: Quote, group: Sketch, units: list[Sketch]) -> Floats:
    """A loss bears the usual share of the charge, and more as it makes the year a bad one."""
    total = base.ranked.total
    stretch = relative(group.tail_scale(total.exceedance(total.mean) * _DEPTH or 1))
    excess = base.outcomes.expect(np.maximum(base.outcomes.total - total.mean, 0)) * stretch
    scale = total.mean * relative(group.mean) + excess
    usual = 0.0 if base.terms.xray.shares == "excess" else ratio(excess, scale)
    keys = [usual * each.mean + (1 - usual) * each.beyond(scale) for each in units]
    in_all = np.ones(ROWS) if base.terms.xray.budget else stretch
    return _shared(base.charges.xray, keys, in_all)


def _capital(base: Quote, group: Sketch, units: list[Sketch]) -> Floats:
    """The total goes as the group's XTVaR, and a unit's part as its largest losses."""
    chance = 1 - base.terms.capital.level
    in_all = relative(group.xtvar(chance)) if base.terms.capital_amount is None else np.ones(ROWS)
    scale = group.tail_scale(chance * _CAPITAL_DEPTH)
    return _shared(base.charges.capital, [each.beyond(scale) for each in units], in_all)


def _shared(amounts: Floats, keys: list[Floats], in_all: Floats) -> Floats:
    """Each unit's amount moves with its key, and their total by the factors `in_all`."""
    moved = amounts * relative(np.array(keys).T)
    return np.asarray(moved * (in_all / relative(np.abs(moved).sum(axis=1)))[:, None])
