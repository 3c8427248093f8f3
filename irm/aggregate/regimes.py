"""Where in its table a source is read in each outcome."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from irm.aggregate.sampling.bins import Stretches
from irm.aggregate.sampling.plan import SamplingPlan
from irm.aggregate.sources import LossSource
from irm.base.arrays import Integers

_MOST_KEPT_BYTES = 48 * 2**20


class Regime(NamedTuple):
    """Outcomes in which the same surges act on a source, and the same of its insurers fail.

    Each regime reads the whole of its table, so a rare one is as precise as any.
    """

    surging: list[bool]
    """For each of the source's surges."""
    stretches: Stretches


@dataclass(frozen=True, eq=False)
class Placing:
    """It rests on the plan alone, so it serves whatever a control or a refit does to losses."""

    regimes: list[Regime]
    of_outcome: Integers
    """Counted from 1 through the stretches of all the regimes; 0 where a shock does not strike."""


def placing(plan: SamplingPlan, source: LossSource, *, fine: bool) -> Placing:
    """The outcome with the highest score gets the worst stretch, and so on down."""
    likelihoods = tuple((surge.shock, surge.likelihood) for surge in source.surges)
    key = source.place, likelihoods, source.failing, fine
    if isinstance(kept := plan.kept.get(key), Placing):
        return kept
    bins = plan.fine_bins if fine else plan.bins
    holding = bins.holding(plan.scores(source.place))
    chance = 1.0 if source.shock is None else plan.portfolio.shocks[source.shock].chance
    regimes = []
    of_outcome = np.zeros(len(holding), dtype=np.int32)
    first = 1
    for rows, surging in _rows_by_regime(plan, source):
        stretches, own = bins.stretches(holding[rows], plan.probabilities[rows], plan.rarest)
        regimes.append(Regime(surging, stretches.within(chance)))
        of_outcome[rows] = own + first
        first += len(stretches.edges) - 1
    found = Placing(regimes, of_outcome.astype(np.min_scalar_type(first)))
    size = found.of_outcome.nbytes + 16 * first
    if size * max(len(plan.kept), len(plan.portfolio.cells)) <= _MOST_KEPT_BYTES:
        plan.kept[key] = found
    return found


def _rows_by_regime(
    plan: SamplingPlan, source: LossSource
) -> Iterator[tuple[Integers | slice, list[bool]]]:
    if not (source.surges or source.failing or source.shock is not None):
        yield slice(None), []
        return
    # A control may avert a shock in some of the outcomes that the plan has it strike.
    surging = [plan.positions[each.shock] < each.likelihood for each in source.surges]
    struck = [plan.struck[each.shock] for each in source.surges]
    regimes = [np.arange(plan.draws.size)]
    if source.shock is not None:
        regimes = [np.flatnonzero(plan.struck[source.shock])]
    for flags in (*struck, *surging, *(plan.failed[name] for name in source.failing)):
        halves = (half for rows in regimes for half in (rows[flags[rows]], rows[~flags[rows]]))
        regimes = [rows for rows in halves if len(rows)]
    for rows in filter(len, regimes):
        yield rows, [bool(flags[rows[0]]) for flags in surging]
