"""What moved each unit's risk charge since last year, by quoting one change at a time.

Last year's data and controls are first priced under this year's cover and assumptions. The method,
the decided totals and the trend then move on in turn. Next each unit alone takes its new size, and
then its new claims; then the other units take theirs. All this is with the shared severities held
as they were. Those are refitted after it, and the controls change last.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.billing.bills import BillingTerms
from irm.billing.bridge import Bridge, bridge
from irm.billing.formula import Formula
from irm.billing.lines import formulas_of
from irm.fit.cells import fit_history
from irm.fit.fitted import Fitted
from irm.history.history import History
from irm.history.inputs import Inputs
from irm.mitigate.baseline import Baseline
from irm.mitigate.controls import units_under
from irm.mitigate.in_place import InPlace
from irm.model import Model
from irm.outcomes import Outcomes
from irm.pricing.build import cells_of, programme_of
from irm.pricing.changes import (
    billed_on,
    with_capital_scaled_as,
    with_cells,
    with_formula,
    with_table,
)
from irm.pricing.programme import Change, Programme
from irm.pricing.quote import Quote, quote
from irm.studies import last_year
from irm.studies.last_year import IssuedModel, PricedYear
from irm.studies.two_years import in_new_money, require_same_bases, spliced

MOST_ONE_BY_ONE = 25
"""With more units than this, all of them take each step in one simulation."""
_NOISE = 4  # standard errors

ByUnit = dict[str, float]


def bridges(
    last_run: Callable[[], IssuedModel] | None,
    previous: PricedYear | None,
    inputs: Inputs,
    fitted: Fitted | None,
    baseline: Baseline,
    units: Sequence[str],
) -> tuple[dict[str, Bridge], list[Notice]]:
    """The bridge of each of `units`, and of any unit whose split or merger may have moved them.

    There are none unless the last bills' model is known. That is the issued run's, or else
    billing.previous_model, of which `previous` is the price.
    """
    now = baseline.quote
    terms = now.programme.billing
    stated = inputs.model.billing.previous_model
    if terms.last_year is None or not (last_run or stated):
        return {}, []
    last_bills = terms.last_year.bills
    issued = last_run() if last_run else None
    try:
        if issued is None:
            billed = previous.bills if previous else last_bills
            issued = IssuedModel(*last_year.stated_model(stated or "", inputs), billed)
            last_bills = last_year.with_costs_apart(last_bills, issued.model, previous, inputs, now)
        old = last_year.under_new_names(issued, inputs)
        reorganised = last_year.reorganised(issued, inputs)
        wanted = sorted({*units, *reorganised}, key=inputs.units.index)
        effects = _TwoYears(issued.model, old, inputs, fitted, baseline).effects(wanted)
    except InputError as error:
        text = f"The change from last year cannot be broken down: {error.problems[0]}"
        return {}, [Notice(code="no_bridge", text=text)]
    noise = dict(zip(inputs.units, (_NOISE * now.billed_error).tolist()))
    return {
        unit: bridge(
            last_bills.get(unit),
            now.bills[unit],
            own,
            noise=noise[unit],
            money=terms.money,
            is_reorganised=unit in reorganised,
        )
        for unit, own in effects.items()
    }, []


@dataclass(frozen=True, kw_only=True)
class _Step:
    """Changes to last year's programme, for some units alone."""

    units: Sequence[str]
    new_size: Sequence[Change]
    new_claims: Sequence[Change]
    """With the new size too."""


@dataclass(frozen=True, eq=False)
class _TwoYears:
    last_model: Model
    old: Inputs
    """Last year's, under this year's names."""
    new: Inputs
    fitted: Fitted | None
    baseline: Baseline

    def effects(self, units: Sequence[str]) -> dict[str, ByUnit]:
        """For each of the units, what each step does to its risk charge."""
        if (self.old.outcomes is None) != (self.new.outcomes is None):
            raise InputError("one year has a ready table of outcomes and the other has not.")
        if self.old.history and self.new.history:
            require_same_bases(self.old.history, self.new.history)
        start = _charged(self._start)
        as_it_was, by_new_method, to_new_totals = self._in_old_money()
        on_old_tails, refitted = self._with_new_data()
        with_own_controls, with_all_controls = self._with_new_controls(refitted, units)
        found = {}
        for step in self._steps(units):
            resized = self._alone(step.new_size, step.units)
            updated = self._alone(step.new_claims, step.units)
            for unit in set(step.units) & set(units):
                others_controls = with_all_controls[unit] - with_own_controls[unit]
                found[unit] = {
                    "method": by_new_method[unit] - as_it_was[unit],
                    "decided_total": to_new_totals[unit] - by_new_method[unit],
                    "trend": start[unit] - to_new_totals[unit],
                    "exposure": resized[unit] - start[unit],
                    "own_losses": updated[unit] - resized[unit],
                    "other_units": on_old_tails[unit] - updated[unit] + others_controls,
                    "shared_tail": refitted[unit] - on_old_tails[unit],
                    "controls": with_own_controls[unit] - refitted[unit],
                }
        return {unit: found[unit] for unit in units}

    # Last year's data in this year's money, which every step starts from

    @cached_property
    def _past(self) -> History | None:
        return in_new_money(self.old.history, self.new.history)

    @cached_property
    def _past_fit(self) -> Fitted | None:
        return fit_history(self._past, self.new.model.fit) if self._past else None

    @cached_property
    def _last_controls(self) -> InPlace:
        return InPlace.of(self.old, self._past_fit)

    def _priced(self, programme: Programme, base: Quote) -> Quote:
        """With last year's controls."""
        return quote(programme.changed(*self._last_controls.changes()), base)

    @cached_property
    def _for_both_years(self) -> Programme:
        """This year's assumptions, with the cells of both years and the units that have gone."""
        old = self.old
        new = self.new
        now = self.baseline.quote
        years = self._old_cells, self._resized_cells, self._new_cells
        cells = {cell.key: cell for own in years for cell in own}
        gone = [unit for unit in old.units if unit not in new.units]
        programme = programme_of(new, list(cells.values()), gone)
        programme = programme.changed(with_formula(self._formula(programme, old, self._past)))
        programme = programme.with_terms(exposures={**old.exposures, **new.exposures})
        return replace(programme, years=now.programme.years).changed(with_capital_scaled_as(now))

    @cached_property
    def _starting(self) -> Programme:
        table = self.old.outcomes
        change = with_cells(self._old_cells) if table is None else with_table(table)
        return self._for_both_years.changed(change)

    @cached_property
    def _start(self) -> Quote:
        base = self.baseline.quote
        if self.old.outcomes is None:  # a base with every cell gives all steps the same numbers
            base = quote(self._for_both_years, base)
        return self._priced(self._starting, base)

    @cached_property
    def _old_cells(self) -> Sequence[Cell]:
        return cells_of(self.old.model, self._past_fit, self.old.year)

    @cached_property
    def _new_cells(self) -> Sequence[Cell]:
        return cells_of(self.new.model, self.fitted, self.new.year)

    def _formula(self, of: Programme, whose: Inputs, history: History | None) -> Formula | None:
        """This year's factors, measured on this history for one year's units and exposures."""
        terms = of.billing
        return formulas_of(terms.lines, terms.settings.factors, whose, history, terms.formula)

    # The method, the decided totals and the trend

    def _in_old_money(self) -> tuple[ByUnit, ByUnit, ByUnit]:
        """The charges by last year's method and totals; by the new method; to the new totals."""
        priced = self._start
        history = self.old.history
        if history and history is not self._past:
            fit = fit_history(history, self.new.model.fit)
            cells = with_cells(cells_of(self.old.model, fit, self.old.year))
            formula = with_formula(self._formula(self._starting, self.old, history))
            priced = self._priced(self._starting.changed(cells, formula), priced)

        def charged_on(terms: BillingTerms) -> ByUnit:
            programme = priced.programme.with_terms(
                xray_adds_transfer=terms.settings.add_expected_transfer
            )
            return _charged(quote(replace(programme, billing=terms), priced))

        terms = priced.programme.billing
        as_it_was = by_new_method = to_new_totals = _charged(priced)
        with suppress(InputError):  # last year's terms may not suit this year's lines
            before = last_year.with_method_of(self.last_model, terms, self.old, self.new)
            if last_year.method_of(before) == last_year.method_of(terms):
                if before.totals != terms.totals:
                    as_it_was = by_new_method = charged_on(before)
            else:
                as_it_was = charged_on(before)
                # A total that comes or goes with a method is part of that method.
                if before.totals.keys() == terms.totals.keys():
                    last_totals = last_year.with_totals_of(self.last_model, terms, self.new)
                    by_new_method = charged_on(last_totals)
        return as_it_was, by_new_method, to_new_totals

    # Each unit's own size and claims

    def _groups(self, wanted: Sequence[str]) -> list[Sequence[str]]:
        """The sets of units that take each step together."""
        if len(self.new.units) > MOST_ONE_BY_ONE:
            return [self.new.units]
        return [[unit] for unit in wanted]

    def _steps(self, units: Sequence[str]) -> Iterator[_Step]:
        if self.old.outcomes is not None and self.new.outcomes is not None:
            yield from _table_steps(self.old.outcomes, self.new.outcomes, self._groups(units))
            return
        now = self.baseline.quote.programme
        resized_formula = self._formula(now, self.new, self._spliced([]) or self.new.history)
        for group in self._groups(units):
            own_fit = self._refitted(group) if len(group) < len(self.new.units) else None
            updated = self._cells_on_old_tails
            if own_fit:
                updated = cells_of(self.new.model, own_fit, self.new.year)
            yield _Step(
                units=group,
                new_size=[
                    _own_cells(group, self._resized_cells),
                    _own_values(group, resized_formula),
                    _own_values(group, now.billing.formula, sizes_alone=True),
                ],
                new_claims=[_own_cells(group, updated), _own_values(group, now.billing.formula)],
            )

    def _alone(self, changes: Sequence[Change], units: Sequence[str]) -> ByUnit:
        """Each unit's charge after some changes, were the other units' shares left as they were."""
        changed = self._priced(self._starting.changed(*changes), self._start)
        if len(units) == 1 or changed.programme.units != self._start.programme.units:
            return _charged(changed)
        alone = changed.each_alone(self._start).tolist()
        return defaultdict(float, zip(changed.programme.units, alone))

    def _spliced(self, updated: Sequence[str]) -> History | None:
        if self._past is None or self.new.history is None:
            return None
        return spliced(self._past, self.new.history, updated)

    def _refitted(self, updated: Sequence[str]) -> Fitted | None:
        if (history := self._spliced(updated)) is None:
            return None
        return fit_history(history, self.new.model.fit, self._past_fit, keep_tails=True)

    @cached_property
    def _resized_cells(self) -> Sequence[Cell]:
        return cells_of(self.old.model, self._refitted([]) or self._past_fit, self.old.year)

    # The other units, the shared tail and the controls

    @cached_property
    def _cells_on_old_tails(self) -> Sequence[Cell]:
        new = self.new
        if self._past_fit is None or new.history is None:
            return self._new_cells
        fit = fit_history(new.history, new.model.fit, self._past_fit, keep_tails=True)
        return cells_of(new.model, fit, new.year)

    @cached_property
    def _this_year(self) -> Programme:
        """Without any control, and for twelve months."""
        programme = self.baseline.uncontrolled
        as_a_year = replace(programme.billing, period=self._for_both_years.billing.period)
        return programme.changed(billed_on(as_a_year), with_capital_scaled_as(self.baseline.quote))

    def _with_new_data(self) -> tuple[ByUnit, ByUnit]:
        """The charges on all the new data, with last year's shared severities and with new ones."""
        now = self.baseline.quote
        refitted = _charged(self._priced(self._this_year, now))
        if self._cells_on_old_tails == self._new_cells:
            return refitted, refitted
        on_old_tails = self._this_year.changed(with_cells(self._cells_on_old_tails))
        return _charged(self._priced(on_old_tails, now)), refitted

    def _with_new_controls(self, before: ByUnit, units: Sequence[str]) -> tuple[ByUnit, ByUnit]:
        """The charges once the controls on each unit are this year's; and once all of them are."""
        last = self._last_controls
        new = self.baseline.in_place
        if not (last.controls or new.controls):
            return before, before

        def charged_with_new(names: Collection[str]) -> ByUnit:
            kept = replace(last, controls=[x for x in last.controls if x.name not in names])
            taken = replace(new, controls=[x for x in new.controls if x.name in names])
            changed = self._this_year.changed(*kept.changes(), *taken.changes())
            return _charged(quote(changed, self.baseline.quote))

        acting: dict[str, frozenset[str]] = defaultdict(frozenset)
        for control in (*last.controls, *new.controls):
            for unit in units_under(control, self._this_year.portfolio):
                acting[unit] |= {control.name}
        every = frozenset(control.name for control in (*last.controls, *new.controls))
        charged = {frozenset[str](): before, every: charged_with_new(every)}
        distinct = set(acting.values()) - charged.keys()
        for names in distinct & {acting[unit] for unit in units}:
            is_affordable = len(distinct) <= MOST_ONE_BY_ONE
            charged[names] = charged_with_new(names) if is_affordable else charged[every]
        return {unit: charged[acting[unit]][unit] for unit in units}, charged[every]


def _charged(found: Quote) -> ByUnit:
    """A unit that the quote lacks is charged nothing."""
    return defaultdict(float, zip(found.programme.units, found.billed_charge.tolist()))


def _table_steps(old: Outcomes, new: Outcomes, groups: Iterable[Sequence[str]]) -> Iterator[_Step]:
    """A unit's new column can stand among the old ones only if the outcomes are the same."""
    if old.units != new.units or not np.array_equal(old.probabilities, new.probabilities):
        yield _Step(units=new.units, new_size=[], new_claims=[with_table(new)])
        return
    for group in groups:
        columns = dict(old.losses) | {unit: new.losses[unit] for unit in group}
        yield _Step(units=group, new_size=[], new_claims=[with_table(replace(old, losses=columns))])


def _own_cells(units: Collection[str], cells: Iterable[Cell]) -> Change:
    """These units take their cells from `cells`, and the others keep theirs."""
    own = [cell for cell in cells if cell.unit in units]

    def change(programme: Programme) -> Programme:
        others = [cell for cell in programme.portfolio.cells if cell.unit not in units]
        return programme.changed(with_cells(others + own))

    return change


def _own_values(
    units: Collection[str], formula: Formula | None, sizes_alone: bool = False
) -> Change:
    """These units take their amounts of the factors from `formula`."""

    def change(programme: Programme) -> Programme:
        before = programme.billing.formula
        if before is None or formula is None:
            return programme
        mixed = before.with_values_of(formula, units, sizes_alone=sizes_alone)
        return programme.changed(with_formula(mixed))

    return change
