"""Last year's model, put in this year's terms so that the two can be compared."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from irm.base.contract_parts import Split
from irm.base.errors import InputError
from irm.base.files import Files, FilesBeside
from irm.base.notices import Notice
from irm.base.text import label_key
from irm.billing.bills import PASSED_ON, Bill, BillingTerms
from irm.billing.continuity import succession_of
from irm.billing.lines import BilledLine, formulas_of
from irm.fit.cells import fit_history
from irm.history.inputs import Inputs, read_inputs
from irm.history.lines import CoverageLine, Lines
from irm.intake.entries import with_proposals, with_units
from irm.intake.model_file import parse
from irm.mitigate.in_place import InPlace
from irm.model import Model
from irm.model.billing import Billing
from irm.model.data import Development, Losses
from irm.model.lines import CoverageKeys
from irm.model.mitigation import Mitigation
from irm.model.pricing import Unit
from irm.model.risk import StatedCell
from irm.model.root import Origin
from irm.pricing.build import cells_of, programme_of
from irm.pricing.changes import with_at_most_years
from irm.pricing.quote import Quote, quote
from irm.results.bills import Line
from irm.results.cost import YearCost
from irm.studies.cost_of_risk import year_cost
from irm.studies.two_years import with_new_columns, with_new_types
from irm.tables.reader import Reader

_NO_TERMS: dict[str, object] = {"unit": (), "division": None, "total": None, "factors": ()}
_METHOD = ("method", "blend", "factors", "add_expected_transfer")


@dataclass(frozen=True)
class IssuedModel:
    """Last year's model, its tables, and the units that it billed, as it called them."""

    model: Model
    files: Files
    units: Collection[str]


def stated_model(name: str, inputs: Inputs) -> tuple[Model, Files]:
    """The model that billing.previous_model names, and its tables. The run's record keeps them."""
    model = parse(Origin(name, None, {name: inputs.files.read(name)}))
    if model.year and inputs.year and model.year != inputs.year - 1:
        raise InputError(
            f"{name} bills {model.year}. Name last year's in billing.previous_model.",
            key="billing.previous_model",
        )
    return model, FilesBeside(inputs.files, name)


class PricedYear(NamedTuple):
    """What is kept of pricing last year's model. Its outcomes would take much memory."""

    bills: Mapping[str, Bill]
    """Without limits, minimums or overrides."""
    cost: YearCost


def previous_year(inputs: Inputs, now: Quote) -> tuple[PricedYear | None, list[Notice]]:
    """Price billing.previous_model, if there is one, for last year's premiums and cost of risk."""
    name = inputs.model.billing.previous_model
    if not name:
        return None, []
    try:
        model, files = stated_model(name, inputs)
        if model.currency and model.currency.upper() != inputs.model.currency.upper():
            raise InputError(f"{name} is in {model.currency}, which is not this year's currency.")
        billing = model.billing.model_copy(update={"previous": None})  # need not be at hand
        old = read_inputs(model.model_copy(update={"billing": billing}), files)
        fitted = fit_history(old.history, old.model.fit) if old.history else None
        programme = programme_of(old, cells_of(old.model, fitted, old.year))
        changes = *InPlace.of(old, fitted).changes(), with_at_most_years(now.programme.years)
        priced = quote(programme.changed(*changes), now)
        return PricedYear(priced.bills_without_rules, year_cost(priced)), []
    except InputError as error:
        text = f"Last year's cost of risk is not known: {error.problems[0]}"
        return None, [Notice(code="no_last_cost", text=text, subject="billing.previous_model")]


def with_costs_apart(
    tabled: Mapping[str, Bill], last: Model, priced: PricedYear | None, new: Inputs, now: Quote
) -> dict[str, Bill]:
    """A table of last year's bills does not show their premiums and overhead.

    They are those of last year's model or, if that cannot be `priced`, are shared as they are now.
    """
    money = new.model.money
    if priced:
        costs = {unit: bill.part(*PASSED_ON) for unit, bill in priced.bills.items()}
        costs = succession_of(new).carry(costs, (new.year or 0) - 1, money)
    else:
        scale = Decimal(_passed_on(last) / _passed_on(new.model) if _passed_on(new.model) else 1)
        costs = {x: money.exact(scale * bill.part(*PASSED_ON)) for x, bill in now.bills.items()}
    bills = dict(tabled)
    for unit in bills.keys() & costs.keys():
        lines = Line("risk", "", bills[unit].total - costs[unit]), Line("overhead", "", costs[unit])
        bills[unit] = replace(bills[unit], lines=lines)
    return bills


def _passed_on(model: Model) -> float:
    premiums = sum(policy.premium for policy in model.insurance)
    costs = sum(cost.amount or 0.0 for cost in model.billing.costs)
    return premiums + model.billing.overhead + costs


def under_new_names(issued: IssuedModel, new: Inputs) -> Inputs:
    """Last year's data and controls in place, with its units called what they are this year."""
    unit_labels, _ = new.labels
    names = {unit: unit_labels.name(unit) for unit in issued.units}
    renamed = {old_name: name for old_name, name in names.items() if name != old_name}
    reader = Reader(issued.files)
    model = with_proposals(reader, with_units(reader, issued.model))
    types = model.mappings.event_types | new.model.mappings.event_types
    mappings = model.mappings.model_copy(
        update={
            "units": model.mappings.units | renamed,
            "event_types": types,
            "statuses": new.model.mappings.statuses | model.mappings.statuses,
        }
    )
    splits = [split for split in new.model.splits if split.year == new.year]
    heirs = {label_key(old_name): [name] for old_name, name in renamed.items()}
    heirs |= {label_key(split.former): list(split.into) for split in splits}
    history_alone = {
        "mappings": mappings,
        "units": tuple(unit for unit in model.units if label_key(unit.name) not in heirs),
        "splits": (*model.splits, *splits),
        "cells": tuple(_shared_out(model.cells, splits)),
        "mitigations": tuple(_controls(model.mitigations, model.units, heirs)),
        # These play no part in the bridge, and may name a unit that has gone.
        "billing": Billing.model_construct(factors=tuple(factor for _, factor in model.factors)),
        "coverages": tuple(
            _for_history(line, new.lines.called(line.name)) for line in model.coverages
        ),
        "development": _as_assumed_now(model.development, new.model.development),
        "losses": _with_higher_threshold(model.losses, new.model.losses),
        "review": model.review.model_copy(update={"proposals": None}),
        "insurance": (),
        "tolerances": (),
    }
    model = model.model_copy(update=history_alone)
    old = read_inputs(model, issued.files)
    history = with_new_columns(old.history, new.history)
    return replace(old, history=with_new_types(history, new.history))


def _for_history(line: CoverageKeys, now: CoverageLine) -> CoverageKeys:
    development = line.development
    if now.name:
        own = now.development if "development" in now.own_keys else None
        development = _as_assumed_now(development, own)
    return line.model_copy(update=_NO_TERMS | {"development": development})


def _as_assumed_now(last: Development | None, now: Development | None) -> Development | None:
    """Stated factors are an assumption, and so are this year's. A triangle is part of the data."""
    if now is None:
        return None
    if now.is_built or now.triangle or now.count_triangle:
        return last
    return now.model_copy(update={"as_of": last.as_of if last else None})


def _with_higher_threshold(last: Losses | None, now: Losses | None) -> Losses | None:
    """A lower one cannot be tried, since last year's register need not have the smaller losses."""
    if last and now and now.threshold > last.threshold:
        return last.model_copy(update={"threshold": now.threshold})
    return last


def reorganised(issued: IssuedModel, new: Inputs) -> set[str]:
    """This year's units that are a part of one of last year's, or several of them together."""
    succession = succession_of(new)
    heirs = [succession.heirs(unit, (new.year or 0) - 1) for unit in issued.units]
    forebears = Counter(heir for own in heirs for heir in own)
    found = {heir for own in heirs for heir in own if len(own) > 1 or forebears[heir] > 1}
    return found & set(new.units)


def _shared_out(cells: Iterable[StatedCell], splits: Sequence[Split]) -> Iterator[StatedCell]:
    """Each heir of a split unit has its share of that unit's losses."""
    heirs = {label_key(split.former): split.into for split in splits}
    for cell in cells:
        if label_key(cell.unit) not in heirs:
            yield cell
        for heir, share in heirs.get(label_key(cell.unit), {}).items():
            yield cell.model_copy(update={"unit": heir, "frequency": cell.frequency.scaled(share)})


def _controls(
    mitigations: Iterable[Mitigation], units: Sequence[Unit], heirs: Mapping[str, Sequence[str]]
) -> Iterator[Mitigation]:
    """Those in place, each acting on whatever its units have become."""
    for each in mitigations:
        if each.in_place is None:
            continue
        named = each.unit or [x.name for x in units if x.division and x.division == each.division]
        now = tuple(heir for name in named for heir in heirs.get(label_key(name), [name]))
        scope = {"unit": now, "division": None} if now else {}
        yield each.model_copy(update={**scope, "requires": (), "excludes": ()})


def with_totals_of(last: Model, terms: BillingTerms, new: Inputs) -> BillingTerms:
    """This year's terms with last year's decided totals, or with none where it had none."""
    lines = [
        replace(line, settings=replace(line.settings, total=before.total))
        for line, before in zip(terms.lines, _lines_as_last_year(last, terms, new))
    ]
    settings = terms.settings.model_copy(update={"total": last.billing.total})
    return replace(terms, settings=settings, lines=lines)


def with_method_of(last: Model, terms: BillingTerms, old: Inputs, new: Inputs) -> BillingTerms:
    """This year's terms with last year's method, formulas and decided totals."""
    lines = _lines_as_last_year(last, terms, new)
    method = {key: getattr(last.billing, key) for key in (*_METHOD, "total")}
    return replace(
        terms,
        settings=terms.settings.model_copy(update=method),
        lines=lines,
        formula=formulas_of(lines, last.billing.factors, old, old.history),
    )


def _lines_as_last_year(last: Model, terms: BillingTerms, new: Inputs) -> list[BilledLine]:
    """This year's lines, each with its settings of last year. A renamed one is found by type.

    One that is added to the others keeps its own, so that all its charge is put down to cover.
    """
    before = Lines.of_model(last, new.lines.event_types)
    totals = _regrouped_totals(before, terms.lines)
    lines = []
    for line in terms.lines:
        settings = before.called(line.name)
        if settings is before.programme:
            is_new_cover = before.named and line.settings is not new.lines.programme
            otherwise = line.settings if is_new_cover else settings
            settings = next(iter(before.covering(line.event_types[0])), otherwise)
        settings = replace(settings, total=totals.get(line.name, settings.total))
        lines.append(replace(line, settings=settings))
    return lines


def _regrouped_totals(before: Lines, lines: Sequence[BilledLine]) -> dict[str, float]:
    """For lines that were split or merged: last year's totals together, shared as this year's."""
    groups: list[tuple[set[CoverageLine], list[BilledLine]]] = []
    for line in lines:
        former = {each for name in line.event_types for each in before.covering(name)}
        present = [line]
        for group in [group for group in groups if group[0] & former]:
            groups.remove(group)
            former |= group[0]
            present += group[1]
        groups.append((former, present))
    totals: dict[str, float] = {}
    for former, present in groups:
        then = [line.total for line in former]
        now = [line.total for line in present]
        are_amounts = all(isinstance(total, int | float) for total in then + now)
        if then and len(then) != len(now) and are_amounts and sum(now):
            totals |= {line.name: sum(then) * line.total / sum(now) for line in present}
    return totals


def method_of(terms: BillingTerms) -> object:
    """What is equal for two sets of terms that bill by the same method."""
    settings = terms.settings
    factors = [line.settings.factors for line in terms.lines if terms.are_lines_apart]
    formula = (factors or settings.factors) if "formula" in settings.weights else None
    return settings.weights, settings.add_expected_transfer, formula
