"""The charges that other histories would have given, by a Poisson bootstrap of the register."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from irm.aggregate.executor import Threads
from irm.allocate.charges import METHODS
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.fit.cells import fit_history
from irm.fit.fitted import Fitted
from irm.history.history import History
from irm.mitigate.baseline import Baseline
from irm.mitigate.in_place import InPlace
from irm.model import Model
from irm.pricing.build import cells_of
from irm.pricing.changes import with_capital_scaled_as, with_cells, with_years
from irm.pricing.context import Context
from irm.pricing.programme import Programme
from irm.pricing.quote import Quote, quote
from irm.results.studies import BILLED, INTERVAL, Interval

_YEARS = 8192
_POISSON_SIZE = 1e9  # a negative binomial of this size is a Poisson


@dataclass(frozen=True, kw_only=True)
class Resampled:
    count: int = 0
    """Of the histories that could be fitted."""
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    notices: Sequence[Notice] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class _Job:
    """What a worker needs to refit and re-price."""

    model: Model
    history: History
    fitted: Fitted
    programme: Programme
    """Without the controls in place."""
    in_place: InPlace


def by_method(found: Quote) -> dict[str, Floats]:
    """Each method's charges, and the billed ones."""
    charges = {method: found.charges.by(method) for method in METHODS}
    return charges | {BILLED: found.billed_charge}


def resample(
    model: Model, history: History, fitted: Fitted, baseline: Baseline, count: int, context: Context
) -> Resampled:
    """Intervals around the base's charges, from `count` histories."""
    base = baseline.quote
    programme = baseline.uncontrolled.changed(with_years(_YEARS), with_capital_scaled_as(base))
    job = _Job(
        model=model, history=history, fitted=fitted, programme=programme, in_place=baseline.in_place
    )
    # Every resample shares its random numbers with this one, so only the refit shows.
    reference = _charges(job, history)
    usable = []
    for done, charges in enumerate(context.executor.map(_resampled, job, range(1, count + 1))):
        context.progress("Refitting on resampled history", done, count)
        if charges is not None:
            usable.append(charges)
    notices = []
    if failed := count - len(usable):
        text = f"{failed} of {count} resamples could not be fitted and are left out."
        notices.append(Notice(code="resamples_unfitted", text=text))
    if not usable:
        return Resampled(notices=notices)
    intervals = {}
    for method, charged in by_method(base).items():
        moves = np.array([each[method] - reference[method] for each in usable])
        low, high = charged + np.quantile(moves, INTERVAL, axis=0)
        intervals[method] = Interval(low=low.tolist(), high=high.tolist())
    return Resampled(count=len(usable), intervals=intervals, notices=notices)


def _charges(job: _Job, history: History) -> dict[str, Floats]:
    refitted = fit_history(history, job.model.fit, job.fitted)
    cells = cells_of(job.model, refitted, history.year)
    programme = job.programme.changed(with_cells(cells), *job.in_place.changes())
    programme.require_workable()
    return by_method(quote(programme, context=Context(Threads(1))))


def _resampled(job: _Job, number: int) -> dict[str, Floats] | None:
    rng = np.random.default_rng([job.programme.seed, number])
    try:
        return _charges(job, _redrawn(job.history, job.fitted, rng))
    except InputError:
        return None


def _redrawn(history: History, fitted: Fitted, rng: np.random.Generator) -> History:
    """Each loss is repeated a Poisson number of times, so counts vary as well as sizes.

    Where counts are overdispersed, each cell's year also gets a gamma factor of its own.
    """
    losses = history.losses
    cell_year = losses.groupby(["event_type", "unit", "year"]).ngroup().to_numpy()
    size_by_type = {
        name: kind.counts.size if kind.counts.family == "negative_binomial" else _POISSON_SIZE
        for name, kind in fitted.types.items()
    }
    sizes = losses["event_type"].map(size_by_type).groupby(cell_year).first().to_numpy()
    copies = rng.poisson(rng.gamma(sizes, 1 / sizes)[cell_year])
    return replace(history, losses=losses.iloc[np.repeat(np.arange(len(losses)), copies)])
