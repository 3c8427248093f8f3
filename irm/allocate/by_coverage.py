"""What the pool expects to pay each unit under each line of coverage."""

from collections import defaultdict

import numpy as np

from irm.aggregate.losses import AggregateLosses
from irm.allocate.charges import Charges
from irm.base.arrays import Floats, ratio
from irm.cover import waterfall

OTHER_LOSSES = "Other losses"


def transfers_by_coverage(losses: AggregateLosses, charges: Charges) -> dict[str, Floats]:
    """Each unit's expected claims on the pool, by line of coverage; arrays of shape (units,).

    What an annual retention passes on is shared by what was kept.
    """
    cover = losses.portfolio.cover
    outcomes = charges.outcomes
    if not cover.coverages:
        return {}
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(outcomes.units)))
    for place, unit in enumerate(outcomes.units):
        by_event = []
        retained = []
        for whole in losses.books[unit]:
            net = losses.recoveries.net(whole)[: len(outcomes)]
            book = whole.mapped(lambda values: values[: len(outcomes)])
            outside = book.outside(net)
            covered = net if outside is None else net - outside
            retained.append(waterfall.kept(covered, book.within_retention, np.inf))
            by_event.append(covered - retained[-1])
        nothing = np.zeros(len(outcomes))
        by_year = charges.pooled.column(unit) - sum(by_event, nothing)
        passed_on = ratio(by_year, sum(retained, nothing))
        for book, paid, kept in zip(losses.books[unit], by_event, retained):
            coverage = cover.coverage_of(unit, book.event_type)
            name = coverage.name if coverage else OTHER_LOSSES
            found[name][place] += max(outcomes.expect(paid + kept * passed_on), 0)
    return {name: found[name] for name in sorted(found, key=lambda n: (n == OTHER_LOSSES, n))}
