"""Settings that are valid, but probably do not do what was meant."""

import math
from collections.abc import Iterator

from irm.base.notices import Notice
from irm.base.text import listing
from irm.fit.fitted import Fitted
from irm.model import Model
from irm.pricing.programme import Programme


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


def units_without_cover(programme: Programme) -> Iterator[Notice]:
    """Warn of units that keep all their losses, and so pass nothing to the pool."""
    cover = programme.portfolio.cover
    units = [
        unit
        for unit, retention in programme.terms.retentions.items()
        if retention.amount == math.inf and not cover.retains_by_event(unit)
    ]
    if units:
        yield Notice(
            code="retention_keeps_everything",
            severity="alert",
            text=f'With retention = "none" and no event retention or coverage, {listing(units)} '
            "keeps all its losses, and the pool pays nothing. To keep nothing, write "
            "retention = 0.",
            subject="pricing.retention",
        )
