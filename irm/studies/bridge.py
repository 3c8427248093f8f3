"""What moved each unit's billed charge since last year, by quoting one change at a time.

Last year's data are first priced under this year's assumptions. Then each unit alone takes its
new exposure, and then its new losses; then the other units take theirs. All this is with the shared
severities held as they were, and refitting those is the last step.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import label_key
from irm.billing.bills import PASSED_ON
from irm.billing.bridge import Bridge, Effects, bridge
from irm.billing.continuity import succession_of
from irm.billing.formula import Formula
from irm.billing.lines import formulas_of
from irm.fit.cells import fit_history
from irm.fit.fitted import Fitted
from irm.history.history import History
from irm.history.inputs import Inputs, read_inputs
from irm.intake.entries import with_units
from irm.intake.model_file import parse
from irm.mitigate.baseline import Baseline
from irm.mitigate.credits import joint_credit
from irm.model import Model
from irm.model.billing import Billing
from irm.model.pricing import Split
from irm.model.risk import StatedCell
from irm.model.root import Origin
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
from irm.results.bills import Line
from irm.studies.two_years import in_new_money, require_same_bases, spliced
from irm.tables.table import Reader

_NO_TERMS = {"unit": (), "division": None, "total": None, "factors": ()}
_MOST_ONE_BY_ONE = 25
"""With more units than this, all take each step together, and none is put down to other units."""


@dataclass(frozen=True)
class IssuedModel:
    """A model that reads its stored inputs, and the units that it billed."""

    model: Model
    units: Collection[str]
    credits: Mapping[str, float] = field(default_factory=dict)
    """By unit, for the controls that were in place."""


@dataclass(frozen=True, kw_only=True)
class _Step:
    """Changes to last year's programme, for some units alone."""

    units: Sequence[str]
    new_exposure: Sequence[Change]
    new_losses: Sequence[Change]
    """With the new exposure too."""


def bridges(
    last_run: Callable[[], IssuedModel] | None,
    inputs: Inputs,
    fitted: Fitted | None,
    baseline: Baseline,
) -> tuple[dict[str, Bridge], list[Notice]]:
    """Each unit's bridge from its last bill. There are none unless that bill's model is known."""
    now = baseline.quote
    last_year = now.programme.billing.last_year
    stated = inputs.model.billing.previous_model
    if last_year is None or not (last_run or stated):
        return {}, []
    issued = last_run() if last_run else None
    try:
        issued = issued or _stated_model(stated or "", inputs, last_year.bills)
        moved = _effects(
            _under_new_names(issued, inputs), inputs, fitted, baseline.without_controls
        )
    except InputError as error:
        text = f"The change from last year cannot be broken down: {error.problems[0]}"
        return {}, [Notice(code="no_bridge", text=text)]
    money = now.programme.billing.money
    last_credits = {unit: money.exact(credit) for unit, credit in issued.credits.items()}
    carried = succession_of(inputs).carry(last_credits, (inputs.year or 0) - 1, money)
    for unit, credit in zip(inputs.units, joint_credit(baseline)):
        moved[unit] = replace(moved[unit], controls=float(carried.get(unit, 0)) - float(credit))
    last_bills = dict(last_year.bills)
    if last_run is None:
        passed_on = _passed_on(inputs.model)
        scale = _passed_on(issued.model) / passed_on if passed_on else 1.0
        for unit in last_bills.keys() & now.bills.keys():
            costs = money.exact(scale * float(now.bills[unit].part(*PASSED_ON)))
            lines = Line("risk", "", last_bills[unit].total - costs), Line("overhead", "", costs)
            last_bills[unit] = replace(last_bills[unit], lines=lines)
    return {
        unit: bridge(last_bills.get(unit), bill, moved[unit], money)
        for unit, bill in now.bills.items()
    }, []


def _passed_on(model: Model) -> float:
    """A table of last year's bills has no lines, so these are taken as shared as they are now."""
    premiums = sum(policy.premium for policy in model.insurance)
    costs = sum(cost.amount or 0.0 for cost in model.billing.costs)
    return premiums + model.billing.overhead + costs


def _stated_model(name: str, inputs: Inputs, billed: Collection[str]) -> IssuedModel:
    """Its tables are named from this year's folder."""
    files = inputs.files
    content = files.read(name)
    model = parse(Origin(name, files.folder, {**files.seen, name: content}))
    if model.year and inputs.year and model.year != inputs.year - 1:
        raise InputError(f"{name} bills {model.year}. Name last year's in billing.previous_model.")
    return IssuedModel(model, billed)


def _under_new_names(issued: IssuedModel, new: Inputs) -> Inputs:
    """Last year's inputs, with its units called what they are this year."""
    unit_labels, _ = new.labels
    names = {unit: unit_labels.name(unit) for unit in issued.units}
    renamed = {old_name: name for old_name, name in names.items() if name != old_name}
    model = with_units(Reader(issued.model.files()), issued.model)
    types = model.mappings.event_types | new.model.mappings.event_types
    mappings = model.mappings.model_copy(
        update={"units": model.mappings.units | renamed, "event_types": types}
    )
    splits = [split for split in new.model.splits if split.year == new.year]
    gone = {*renamed, *(split.former for split in splits)}
    history_alone = {
        "mappings": mappings,
        "units": tuple(unit for unit in model.units if unit.name not in gone),
        "splits": (*model.splits, *splits),
        "cells": tuple(_shared_out(model.cells, splits)),
        # These play no part in the bridge, and may name a unit that has gone.
        "billing": Billing.model_construct(factors=tuple(x for _, x in new.model.factors)),
        "coverages": tuple(line.model_copy(update=_NO_TERMS) for line in model.coverages),
        "insurance": (),
        "mitigations": (),
        "tolerances": (),
    }
    model = model.model_copy(update=history_alone)
    return read_inputs(model, model.files())


def _shared_out(cells: Iterable[StatedCell], splits: Sequence[Split]) -> Iterator[StatedCell]:
    """Each heir of a split unit has its share of that unit's losses."""
    heirs = {label_key(split.former): split.into for split in splits}
    for cell in cells:
        if label_key(cell.unit) not in heirs:
            yield cell
        for heir, share in heirs.get(label_key(cell.unit), {}).items():
            yield cell.model_copy(update={"unit": heir, "frequency": cell.frequency.scaled(share)})


def _effects(old: Inputs, new: Inputs, fitted: Fitted | None, now: Quote) -> dict[str, Effects]:
    if old.outcomes is None and new.outcomes is None:
        start, steps, with_old_tails = _simulated(old, new, fitted, now)
    elif old.outcomes is not None and new.outcomes is not None:
        programme = _for_both_years(old, new, (), now)
        start = quote(programme.changed(with_table(old.outcomes)), now)
        steps = _table_steps(old.outcomes, new.outcomes)
        with_old_tails = None
    else:
        raise InputError("one year has a ready table of outcomes and the other has not.")

    def charged(found: Quote) -> dict[str, float]:
        return dict(zip(found.programme.units, found.billed_charge.tolist()))

    first = charged(start)
    last = charged(now)
    period = now.programme.billing.period
    if new.year and period and period != new.model.fiscal_year(new.year):
        as_a_year = replace(now.programme.billing, period=start.programme.billing.period)
        last = charged(quote(now.programme.changed(billed_on(as_a_year)), now))
    on_old_tails = charged(with_old_tails) if with_old_tails else last
    effects = {}
    for step in steps:
        resized = charged(quote(start.programme.changed(*step.new_exposure), start))
        updated = charged(quote(start.programme.changed(*step.new_losses), start))
        for unit in step.units:
            effects[unit] = Effects(
                exposure=resized.get(unit, 0.0) - first.get(unit, 0.0),
                own_losses=updated[unit] - resized.get(unit, 0.0),
                other_units=on_old_tails[unit] - updated[unit],
                shared_tail=last[unit] - on_old_tails[unit],
            )
    return effects


def _for_both_years(old: Inputs, new: Inputs, cells: Sequence[Cell], now: Quote) -> Programme:
    """This year's assumptions, with room for the units that have gone."""
    programme = programme_of(new, cells, [unit for unit in old.units if unit not in new.units])
    past = in_new_money(old.history, new.history)
    programme = programme.changed(with_formula(_formula(programme, old, new, past)))
    programme = programme.with_terms(exposures={**old.exposures, **new.exposures})
    return replace(programme, years=now.programme.years).changed(with_capital_scaled_as(now))


def _formula(
    programme: Programme, whose: Inputs, new: Inputs, history: History | None
) -> Formula | None:
    """This year's factors, measured on this history for one year's units and exposures."""
    terms = programme.billing
    return formulas_of(terms.lines, new.model.billing.factors, whose, history, terms.formula)


def _with_own_values(units: Collection[str], formula: Formula | None) -> Change:
    """These units take their amounts of the factors from `formula`."""

    def change(programme: Programme) -> Programme:
        before = programme.billing.formula
        if before is None or formula is None:
            return programme
        return programme.changed(with_formula(before.with_values_of(formula, units)))

    return change


def _groups(units: Sequence[str]) -> list[Sequence[str]]:
    """The sets of units that take each step of the bridge together."""
    return [[unit] for unit in units] if len(units) <= _MOST_ONE_BY_ONE else [units]


def _table_steps(old: Outcomes, new: Outcomes) -> Iterator[_Step]:
    """A unit's new column can stand among the old ones only if the outcomes are the same."""
    if old.units != new.units or not np.array_equal(old.probabilities, new.probabilities):
        yield _Step(units=new.units, new_exposure=[], new_losses=[with_table(new)])
        return
    for group in _groups(new.units):
        columns = dict(old.losses) | {unit: new.losses[unit] for unit in group}
        mixed = replace(old, losses=columns)
        yield _Step(units=group, new_exposure=[], new_losses=[with_table(mixed)])


def _simulated(
    old: Inputs, new: Inputs, fitted: Fitted | None, now: Quote
) -> tuple[Quote, Iterator[_Step], Quote | None]:
    """Last year's cells under this year's assumptions, the steps from there, and their end.

    The end is this year's programme with last year's shared severities, where it has any.
    """
    if old.history and new.history:
        require_same_bases(old.history, new.history)
    past = in_new_money(old.history, new.history)
    past_fit = fit_history(past, new.model.fit) if past else None
    before = cells_of(old.model, past_fit, old.year)
    after = cells_of(new.model, fitted, new.year)

    def refitted(updated: Sequence[str]) -> Fitted | None:
        if past is None or new.history is None:
            return None
        history = spliced(past, new.history, updated)
        return fit_history(history, new.model.fit, past_fit, keep_tails=True)

    on_old_tails = after
    if past_fit and new.history:
        old_tails_fit = fit_history(new.history, new.model.fit, past_fit, keep_tails=True)
        on_old_tails = cells_of(new.model, old_tails_fit, new.year)

    resized = cells_of(old.model, refitted([]) or past_fit, old.year)

    resized_history = spliced(past, new.history, []) if past and new.history else new.history
    resized_formula = _formula(now.programme, new, new, resized_history)
    formula = now.programme.billing.formula

    def steps() -> Iterator[_Step]:
        for group in _groups(new.units):
            own_fit = refitted(group) if len(group) < len(new.units) else None
            updated = cells_of(new.model, own_fit, new.year) if own_fit else on_old_tails
            yield _Step(
                units=group,
                new_exposure=[
                    _with_own_cells(group, resized),
                    _with_own_values(group, resized_formula),
                ],
                new_losses=[_with_own_cells(group, updated), _with_own_values(group, formula)],
            )

    # A base that holds the cells of both years gives every step the same random numbers.
    every = {cell.key: cell for cell in (*before, *resized, *after)}
    base = quote(_for_both_years(old, new, list(every.values()), now), now)
    end = None
    if on_old_tails != after:
        as_a_year = billed_on(replace(base.programme.billing, formula=formula))
        end = quote(
            now.programme.changed(as_a_year, with_cells(on_old_tails), with_capital_scaled_as(now)),
            now,
        )
    return quote(base.programme.changed(with_cells(before)), base), steps(), end


def _with_own_cells(units: Collection[str], cells: Iterable[Cell]) -> Change:
    """These units take their cells from `cells`, and the others keep theirs."""
    own = [cell for cell in cells if cell.unit in units]

    def change(programme: Programme) -> Programme:
        others = [cell for cell in programme.portfolio.cells if cell.unit not in units]
        return programme.changed(with_cells(others + own))

    return change
