"""The waterfall on a loss that is the only one of its year."""

import numpy as np

from irm.base.arrays import Floats
from irm.cover import waterfall
from irm.cover.scope import CellKey
from irm.cover.terms import Cover


def alone(cover: Cover, cell: CellKey, gross: Floats) -> tuple[Floats, Floats | None]:
    """Apply the cover to each size of loss in `gross`, as if it were the year's only one.

    Returns what insurers leave of it, and what an event retention or a coverage leaves the unit.
    The second is None if the unit has neither.
    """
    for cap in cover.annual_caps:
        if cap.scope.covers(*cell):
            gross = gross * cap.factor(gross)
    terms = cover.event_terms_for([cell])
    first = np.zeros(1, dtype=np.intp)
    incidence = waterfall.Incidence(cells=[cell], cell=first, event=first)
    split = waterfall.split_events(terms, incidence, gross[None]).mapped(np.ravel)
    _, net = waterfall.recover(
        split,
        layers=terms.layers,
        aggregate_covers={each: each.scope.covers(*cell) for each in cover.aggregate_covers},
        pays=lambda policy, claims: policy.recovery(claims) * (1 - policy.default_probability),
    )
    if split.within_retention is None:
        return net, None
    return net, waterfall.kept(net, split.within_retention, np.inf, split.outside(net))
