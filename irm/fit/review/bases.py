"""How much of the difference between units' numbers of losses each measure of size explains.

This is Mango's test of an exposure base (2.3.4).
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy import special

from irm.base.arrays import Floats
from irm.base.notices import Notice
from irm.base.text import label_key
from irm.fit.fitted import Fitted, FittedType
from irm.intake.exposures import EVERY_TYPE, measure
from irm.model import Model
from irm.results.fits import BaseTest

IN_USE = "exposure"
_FEWEST_UNITS = 4
_LITTLE = 0.25
_CLEARLY_BETTER = 0.2
_SIGNIFICANCE = 0.001


def base_tests(fitted: Fitted, model: Model) -> list[BaseTest]:
    """Test each measure of size in each event type, its own base first. It takes exposures."""
    names = {name: _own_base(kind, model) for name, kind in fitted.types.items() if model.exposures}
    in_use = {name: _by_unit_year(fitted.types[name], "exposure") for name in names}
    found: list[BaseTest] = []
    for name, own in names.items():
        kind = fitted.types[name]
        bases = {own or IN_USE: in_use[name]}
        for other, base in names.items():
            bases.setdefault(base or IN_USE, in_use[other])
        for header in model.measures_of_size:
            bases.setdefault(header, _by_unit_year(kind, measure(header)))
        found += _tests(kind, bases)
    return found


def _own_base(kind: FittedType, model: Model) -> str | None:
    """None for an event type that has the general one."""
    rows = kind.experience.rows
    base = str(rows["base"].min())
    is_named = label_key(base) in map(label_key, model.exposure_bases)
    return base if is_named and (rows["event_type"] != EVERY_TYPE).any() else None


def _by_unit_year(kind: FittedType, column: str) -> pd.DataFrame:
    rows = kind.experience.rows
    return rows[~rows["billed"]].groupby(["unit", "year"])[column].sum().unstack()


def _tests(kind: FittedType, bases: Mapping[str, pd.DataFrame]) -> Iterator[BaseTest]:
    experience = kind.experience
    recorded = (kind.expected > 0) * kind.recorded
    seen = recorded.any(axis=1)
    counts = experience.by_unit_year().sum(axis=1)[seen]
    if len(counts) < _FEWEST_UNITS:
        return
    without_base = _deviance(counts, recorded.sum(axis=1)[seen])
    for number, (name, table) in enumerate(bases.items()):
        sizes = table.reindex(index=experience.units, columns=experience.years).fillna(0.0)
        volumes = (sizes.to_numpy() * recorded).sum(axis=1)[seen]
        if not volumes.any():
            continue
        left = _deviance(counts, np.maximum(volumes, 1e-3 * volumes[volumes > 0].min()))
        yield BaseTest(
            event_type=experience.event_type,
            base=name,
            in_use=number == 0,
            explained=(without_base - left) / max(without_base, len(counts) - 1),
            misfit_chance=float(special.chdtrc(len(counts) - 1, left)),
        )


def _deviance(counts: Floats, volumes: Floats) -> float:
    expected = volumes * counts.sum() / volumes.sum()
    return 2 * float(special.rel_entr(counts, expected).sum())


def base_notices(tests: Sequence[BaseTest]) -> Iterator[Notice]:
    """Warn where the base in use explains little, or clearly less than another."""
    for own in tests:
        if not own.in_use or own.misfit_chance > _SIGNIFICANCE:
            continue
        rivals = [each for each in tests if each.event_type == own.event_type]
        best = max(rivals, key=lambda each: each.explained)
        has_better = best.explained > max(own.explained, 0) + _CLEARLY_BETTER
        if not has_better and own.explained >= _LITTLE:
            continue
        remedy = "Test other measures of size with exposures.compare."
        if has_better:
            remedy = f"{best.base!r} explains {best.explained:.0%}; see exposures.bases."
        share = "little" if own.explained < _LITTLE else "only part"
        yield Notice(
            code="exposure_base_weak",
            text=f"The exposure base explains {share} ({max(own.explained, 0):.0%}) of how units "
            f"differ in their number of {own.event_type} losses. {remedy}",
            subject=own.event_type,
        )
