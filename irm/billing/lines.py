"""The lines of coverage as they are billed: who is under each, on what base and by what formula."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from irm.base.contract_parts import Exposure
from irm.base.errors import InputError, Problems
from irm.base.text import listing
from irm.billing.formula import Formula, formula_of
from irm.cover.coverage import OTHER_LOSSES
from irm.cover.scope import CellKey
from irm.cover.terms import Cover
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.history.lines import CoverageLine
from irm.intake.exposures import EVERY_TYPE
from irm.model.formula import Factor


@dataclass(frozen=True, eq=False, kw_only=True)
class BilledLine:
    """A line of coverage in the billed year."""

    name: str
    settings: CoverageLine
    """The programme's, for the losses that no coverage names."""
    event_types: Sequence[str]
    covered: frozenset[CellKey]
    """Its cells, apart from those that units keep whole."""
    without_deductible: frozenset[str]
    """The units whose losses under it reach the pool only through an annual retention."""
    exposure: Exposure | None
    """Of the units that it covers. None unless one base measures all its event types."""

    @property
    def units(self) -> set[str]:
        return {unit for unit, _ in self.covered}

    @property
    def total(self) -> Any:
        return self.settings.total

    @property
    def has_own_bill(self) -> bool:
        return self.settings.has_own_bill


def billed_lines(inputs: Inputs, cover: Cover, cells: Collection[CellKey]) -> list[BilledLine]:
    """The lines that these cells fall under, in name order and with the other losses last."""
    if not cover.coverages:
        return []
    by_line: dict[str, list[CellKey]] = {each.name: [] for each in cover.coverages}
    for cell in cells:
        by_line.setdefault(cover.line_of(*cell), []).append(cell)
    lines = []
    for name in sorted(by_line, key=lambda name: (name == OTHER_LOSSES, name)):
        covered = frozenset(cell for cell in by_line[name] if cover.layer_of(*cell)[1] > 0)
        event_types = sorted({event_type for _, event_type in by_line[name]}) or [EVERY_TYPE]
        units = {unit for unit, _ in covered}
        by_event = {unit for unit, x in covered if math.isfinite(cover.layer_of(unit, x)[0])}
        exposure = inputs.exposure_of(event_types)
        if exposure:
            own = {unit: x for unit, x in exposure.amounts.items() if unit in units}
            exposure = replace(exposure, amounts=own)
        lines.append(
            BilledLine(
                name=name,
                settings=inputs.lines.called(name),
                event_types=event_types,
                covered=covered,
                without_deductible=frozenset(units - by_event),
                exposure=exposure,
            )
        )
    return lines


def formulas_of(
    lines: Sequence[BilledLine],
    factors: Sequence[Factor],
    whose: Inputs,
    history: History | None,
    otherwise: Formula | None = None,
) -> Formula | None:
    """Measure the programme's `factors`; or, if lines are billed apart, each line's formula.

    The units and their exposures are those of `whose`. None if there is no formula. A line that
    cannot be measured, as a new one cannot on last year's data, may take its own from `otherwise`.
    """
    if not any(line.has_own_bill for line in lines):
        return formula_of(factors, whose.units, history, whose.exposures)
    problems = Problems()
    formulas = {}
    for line in lines:
        formula = otherwise.lines.get(line.name) if otherwise else None
        with suppress(InputError) if formula else problems.gather(f"the line {line.name!r}"):
            formula = _formula_of_line(line, whose, history) or formula
        if formula:
            formulas[line.name] = formula
    problems.raise_any()
    return Formula((), formulas) if formulas else None


def _formula_of_line(line: BilledLine, whose: Inputs, history: History | None) -> Formula | None:
    covered = line.units
    units = [unit for unit in whose.units if unit in covered]
    if not units:
        return None
    if history:
        cells = pd.MultiIndex.from_frame(history.losses[["unit", "event_type"]])
        history = replace(history, losses=history.losses[cells.isin(line.covered)])
    exposure = whose.exposure_of(line.event_types)
    sizes = dict(exposure.amounts) if exposure else {}
    if exposure and history and history.measured:
        sizes = dict.fromkeys(units, 0.0) | sizes
    return formula_of(
        line.settings.factors,
        units,
        history,
        sizes,
        key=line.settings.own_keys.get("factors", "billing.factors"),
        measured_as=line.event_types[0] if exposure else EVERY_TYPE,
    )


def require_rates(lines: Sequence[BilledLine], inputs: Inputs) -> None:
    """Refuse limits on the rate where some bill has no exposure to be a rate of."""
    if inputs.model.billing.limits_on != "rate":
        return
    if unmeasured := [repr(line.name) for line in lines if line.covered and not line.exposure]:
        raise InputError(
            f"a rate needs an exposure, and no one base measures {listing(unmeasured)}. Give each "
            "line of coverage its exposure."
        )
    if not (lines or inputs.exposures):
        raise InputError(
            "a rate needs an exposure. Add [exposures] with one base, or give each of "
            "[[coverages]] its own."
        )
