"""Controls that already operate, and so are part of what is billed (Mango 2.4, 5.3).

A fit to years in which a control operated shows some of its effect already. That part is taken out
before the control is applied, so the credit fades as the record takes over. A cap does not
fade, but is dropped in each unit whose record has exceeded it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Floats
from irm.cover.scope import CellKey
from irm.fit.experience import Experience
from irm.fit.fitted import Fitted
from irm.history.inputs import Inputs
from irm.mitigate.controls import changes_for, scope_of_control
from irm.mitigate.refuted_caps import RefutedCap, refuted_caps
from irm.model.mitigation import Mitigation
from irm.pricing.programme import Change, Programme

FACTORS = ("frequency_factor", "severity_factor")
_ALL_OR_NOTHING = ("event_cap", "annual_cap", "rating")
_LEAST_FACTOR = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class InPlace:
    controls: Sequence[Mitigation] = ()
    year: int | None = None
    """The billed one. Without it, every control is in full effect."""
    fitted: Fitted | None = None
    stated: frozenset[CellKey] = frozenset()
    """The cells that no history is behind."""
    refuted: Sequence[RefutedCap] = ()

    @classmethod
    def of(cls, inputs: Inputs, fitted: Fitted | None) -> Self:
        """Find the model's controls that operate by the billed year."""
        year = inputs.year
        controls = [
            each
            for each in inputs.model.mitigations
            if each.in_place is not None and (year is None or each.in_place <= year)
        ]
        stated = frozenset(inputs.model.replacing)
        in_place = cls(controls=controls, year=year, fitted=fitted, stated=stated)
        if inputs.history is None:
            return in_place
        refuted = [
            cap
            for each in controls
            if in_place.effect_now(each) == 1
            for cap in refuted_caps(each, inputs.history.losses, inputs.units)
        ]
        return replace(in_place, refuted=refuted)

    def without(self, control: Mitigation) -> Self:
        """The same controls but for one, so that its own credit can be measured."""
        return replace(self, controls=[each for each in self.controls if each is not control])

    def changes(self, proposals: Iterable[Mitigation] = ()) -> list[Change]:
        """What turns a programme with no control into one with these and the proposals.

        The controls act as far as they have phased in, and the proposals in full.
        """
        operating = [part for each in self.controls for part in self._credited(each)]
        changes = changes_for([*operating, *proposals], self.fitted, self._causes_on_record)
        return [self._before_controls, *changes] if self.controls else changes

    def _credited(self, control: Mitigation) -> list[Mitigation]:
        """The control at its present effect. A refuted cap is split off, to act where it stands."""
        refuted = [each for each in self.refuted if each.control is control]
        rest = control.model_copy(update=dict.fromkeys(each.key for each in refuted))
        remainders = (part for each in refuted for part in each.remainder())
        return [at_effect(rest, self.effect_now(control)), *remainders]

    def effect_now(self, control: Mitigation) -> float:
        """The share of a control's full effect that it has reached in the billed year."""
        if self.year is None or control.in_place is None:
            return 1.0
        return control.effect_in(self.year - control.in_place)

    def on_record(self, control: Mitigation, cell: CellKey) -> float:
        """The share of the control's full effect that the cell's history shows."""
        record = self._record(cell)
        if record is None or not acts_on(control, cell):
            return 0.0
        experience, weights = record
        return float(np.average(effects(control, experience), weights=weights))

    def _record(self, cell: CellKey) -> tuple[Experience, Floats] | None:
        """With the weight of each year in the cell's fit. None if it has no record."""
        unit, event_type = cell
        if self.fitted is None or cell in self.stated or event_type not in self.fitted.types:
            return None
        kind = self.fitted.types[event_type]
        experience = kind.experience
        if unit not in experience.units:
            return None
        weights = kind.expected * experience.year_weights
        own = weights[experience.units.get_loc(unit)]
        return (experience, own) if own.any() else None

    def _before_controls(self, programme: Programme) -> Programme:
        return programme.with_portfolio(cells=tuple(map(self._restated, programme.portfolio.cells)))

    def _restated(self, cell: Cell) -> Cell:
        on_all = [each for each in self.controls if not each.cause]
        fewer, smaller = self._factors_on_record(on_all, cell.key)
        if fewer == smaller == 1:
            return cell
        return replace(cell.with_more_losses(1 / fewer), multiplier=cell.multiplier / smaller)

    def _causes_on_record(self, control: Mitigation, cell: CellKey) -> tuple[float, float]:
        """A control on some causes has changed only their losses, so it allows for that itself."""
        return self._factors_on_record([x for x in self.controls if x.name == control.name], cell)

    def _factors_on_record(
        self, controls: Sequence[Mitigation], cell: CellKey
    ) -> tuple[float, float]:
        """What some controls have multiplied the number and the size of a cell's losses by."""
        acting = [each for each in controls if acts_on(each, cell)]
        record = self._record(cell) if acting else None
        if record is None:
            return 1.0, 1.0
        experience, weights = record
        fewer, smaller = (
            np.prod([_factor(each, key, effects(each, experience)) for each in acting], axis=0)
            for key in FACTORS
        )
        average_size = float(np.average(smaller, weights=weights * fewer))
        return float(np.average(fewer, weights=weights)), average_size


def of_its_causes(control: Mitigation, losses: Experience) -> Experience:
    """Only the losses of the causes that a control names; all of them if it names none."""
    if not control.cause:
        return losses
    return losses.in_part(losses.caused_by(control.cause).astype(float))


def acts_on(control: Mitigation, cell: CellKey) -> bool:
    """Whether a control's factors on frequency or severity reach this cell."""
    has_factor = any(getattr(control, key) is not None for key in FACTORS)
    return has_factor and not control.shock and scope_of_control(control).covers(*cell)


def effects(control: Mitigation, experience: Experience) -> Floats:
    """The share of a control's full effect in each year on record."""
    return np.array(
        [control.effect_in(year - (control.in_place or 0)) for year in experience.years]
    )


def _factor(control: Mitigation, key: str, effect: Floats) -> Floats:
    full = getattr(control, key)
    return np.ones(len(effect)) if full is None else 1 - effect * (1 - max(full, _LEAST_FACTOR))


def at_effect(control: Mitigation, effect: float) -> Mitigation:
    """A control as it acts while it phases in: its factors in part, and no cap or rating yet."""
    update: dict[str, float | None] = {}
    for key in FACTORS:
        if (full := getattr(control, key)) is not None and (effect < 1 or full < _LEAST_FACTOR):
            update[key] = float(_factor(control, key, np.array([effect]))[0])
    if effect < 1:
        update |= dict.fromkeys(_ALL_OR_NOTHING)
    return control.model_copy(update=update)
