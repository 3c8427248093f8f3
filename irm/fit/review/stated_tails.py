"""Stated distributions whose mean rests on losses that no one has seen or vouched for."""

import math
from collections.abc import Iterator

from irm.base.notices import Notice
from irm.base.text import rounded
from irm.distributions import LossSize, Parametric
from irm.fit import scenarios
from irm.fit.sizes.selection import MOST_EXTRAPOLATED, MOST_EXTRAPOLATED_WITH_FEW_LOSSES
from irm.model import Model

_RARE = 1e-3
"""A stated cell is judged as a fit to a thousand losses would be."""


def stated_tail_notices(model: Model) -> Iterator[Notice]:
    """Warn of each scenario or stated cell whose mean comes largely from its far tail."""
    for scenario in model.scenarios:
        size = LossSize.of(scenarios.distributions(scenario)[1])
        share = _share_of_mean(size, 1 / scenario.severe_one_in)
        if share > MOST_EXTRAPOLATED_WITH_FEW_LOSSES:
            name = " / ".join(scenario.cell)
            yield Notice(
                code="scenario_rests_on_tail",
                severity="alert",
                text=f"{share:.0%} of the mean of the scenario {name} comes from losses beyond the "
                f"expert's severe one ({rounded(scenario.severe)}). A lower typical loss makes "
                "that worse. Check both, or give it a maximum.",
                subject=name,
            )
    for cell in model.cells:
        size = LossSize.of(cell.severity)
        if size.discrete or not isinstance(cell.severity, Parametric):
            continue
        share = _share_of_mean(size, _RARE)
        if share > MOST_EXTRAPOLATED:
            name = f"{cell.unit} / {cell.event_type}"
            yield Notice(
                code="cell_rests_on_tail",
                text=f"{share:.0%} of the mean of {name} comes from its largest loss in a "
                "thousand. Check its severity, or give that a maximum.",
                subject=name,
            )


def _share_of_mean(size: LossSize, rarest: float) -> float:
    """That of the largest `rarest` share of losses. An infinite mean is refused elsewhere."""
    if not 0 < size.mean < math.inf:
        return 0.0
    return size.moment(1, rarest) / size.mean
