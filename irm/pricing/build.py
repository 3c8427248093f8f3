"""From the model's keys and the fits to a `Programme`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from irm.aggregate.limits import MOST_SHOCKS, require_few_cells, require_within_limits
from irm.aggregate.portfolio import Cell, Portfolio
from irm.allocate.charges import PricingTerms
from irm.allocate.tail_figures import needs_deep_tail
from irm.base.errors import KeyPath, Problems, keyed
from irm.billing.bills import BillingTerms
from irm.billing.formula import Formula
from irm.billing.lines import BilledLine, billed_lines, formulas_of, require_rates
from irm.cover.scope import CellKey, scope_of
from irm.cover.terms import Cover
from irm.dependence.shocks import Hit, Shock, Surge
from irm.distributions import Binomial, Constant, Exponential, Frequency, LossSize, Poisson
from irm.fit import scenarios
from irm.fit.fitted import Fitted
from irm.history.inputs import Inputs
from irm.model import Model
from irm.model.pricing import retention_rule
from irm.model.risk import ShockKeys
from irm.model.ruin import Ruin
from irm.pricing.correlations import copula_of, loadings_of
from irm.pricing.cover import cover_of, settings_of
from irm.pricing.programme import Programme
from irm.tolerance.measures import Measure

_ANY_LOSSES = Poisson(mean=1), LossSize(Exponential(mean=1))


def require_affordable(inputs: Inputs) -> None:
    """Refuse a model that is past the engine's limits, before the work of fitting it."""
    model = inputs.model
    keys = {(cell.unit, cell.event_type) for cell in model.cells}
    if history := inputs.history:
        for event_type in history.losses["event_type"].unique():
            rows = history.exposures_for(event_type)
            keys.update((unit, event_type) for unit in rows.loc[rows["billed"], "unit"].tolist())
    problems = Problems()
    with problems.gather(model.place()):
        require_few_cells(len(keys))
        if history:
            unfitted = Portfolio(
                units=inputs.units,
                cells=tuple(Cell(*key, *_ANY_LOSSES) for key in keys),
                copula=copula_of(model.dependence),
                cover=Cover(policies=model.insurance),
            )
            require_within_limits(unfitted, model.simulation.years)
    problems.raise_any()


def programme_of(inputs: Inputs, cells: Sequence[Cell], former: Sequence[str] = ()) -> Programme:
    """Put a model's cells, cover and terms together. Raises `InputError` with every obstacle.

    It has room for the `former` units too, which have no share of any formula.
    """
    model = inputs.model
    problems = Problems()
    loadings = {}
    with problems.gather():
        loadings = loadings_of(inputs, [cell.key for cell in cells])
    shocks = (*map(_shock, model.shocks), *_added_scenarios(inputs))
    struck = {cell.key for cell in cells} | {hit.key for shock in shocks for hit in shock.hits}
    cover = cover_of(inputs, (*inputs.units, *former), struck)
    lines = billed_lines(inputs, cover, struck)
    formula = None
    with problems.gather(model.place()):
        formula = formulas_of(lines, model.billing.factors, inputs, inputs.history)
    with problems.gather(model.place("billing", "limits_on"), "billing.limits_on"):
        require_rates(lines, inputs)
    inputs = replace(inputs, units=(*inputs.units, *former))
    by_ruin = model.capital.measure == "ruin" and model.capital.amount is None
    terms = _pricing_terms(inputs)
    measures: dict[str, Measure] = {
        f"{key}[{number}]": each
        for key in ("measures", "tolerances", "allocations")
        for number, each in enumerate(getattr(model, key), 1)
    }
    programme = Programme(
        portfolio=Portfolio(
            units=inputs.units,
            cells=tuple(cells),
            copula=copula_of(model.dependence),
            loadings=loadings,
            shocks=shocks,
            cover=cover,
            deep_tail=needs_deep_tail(terms, measures),
        ),
        table=inputs.outcomes,
        terms=terms,
        measures=measures,
        billing=_billing_terms(inputs, formula, lines, struck),
        ruin=model.ruin or Ruin(),
        survival_target=model.capital.level if by_ruin else None,
        seed=model.simulation.seed,
        years=model.simulation.years,
    )
    with problems.gather(model.place()):
        if inputs.outcomes is None:
            require_within_limits(programme.portfolio, programme.years)
        with keyed(_key_of_maximum(model)):
            programme.require_workable()
    if len(programme.portfolio.shocks) > MOST_SHOCKS:
        problems.add(
            model.problem(
                "scenarios",
                f"shocks, and scenarios that add to a cell, are limited to "
                f"{MOST_SHOCKS} together. Merge some, or give them event types of their own.",
            )
        )
    if inputs.outcomes is not None and model.capital.measure == "ruin":
        problems.add(model.problem("capital.measure", "'ruin' needs events, not a ready table."))
    problems.raise_any()
    return programme


def _key_of_maximum(model: Model) -> KeyPath:
    """Where to bound a severity whose mean is infinite: in its stated cell, or in the fit."""
    for number, cell in enumerate(model.cells):
        if LossSize.of(cell.severity).tail_index <= 1:
            return "cells", number, "severity", "maximum"
    return ("fit", "maximum") if model.losses else ("shocks",)


def cells_of(model: Model, fitted: Fitted | None, year: int | None) -> tuple[Cell, ...]:
    """The fitted cells, with stated ones and lone scenarios in place of any for the same pair.

    Other scenarios are shocks. A cell that is blended with one has only the history's part.
    """
    found = {each.cell.key: each.cell for each in fitted.cells} if fitted else {}
    stated = [
        Cell(cell.unit, cell.event_type, cell.frequency, LossSize.of(cell.severity))
        for cell in model.cells
    ]
    for scenario in model.scenarios:
        key = scenario.cell
        if scenario.combine == "replace":
            frequency, severity = scenarios.distributions(scenario)
            stated.append(Cell(*key, frequency, LossSize.of(severity)))
        elif scenario.combine == "blend" and fitted and key in found:
            years = float(fitted.types[scenario.event_type].whole.shares.sum())
            _, on_history = scenarios.weights(scenario, years)
            found[key] = found[key].with_more_losses(on_history)
    shares = _shares_of_year(model, year)
    for cell in stated:
        share = shares.get(cell.unit, 1.0)
        found[cell.key] = cell if share == 1 else cell.with_more_losses(share)
    return tuple(found.values())


def _shares_of_year(model: Model, year: int | None) -> dict[str, float]:
    """A stated frequency is for a whole year, and is cut for a unit that joins or leaves."""
    return {unit.name: unit.share_of(model.fiscal_year(year)) for unit in model.units if year}


def _added_scenarios(inputs: Inputs) -> Iterator[Shock]:
    """Each strikes independently of its cell, under that cell's unit and event type."""
    model = inputs.model
    shares = _shares_of_year(model, inputs.year)
    added = [each for each in model.scenarios if each.combine != "replace"]
    names = Counter(shock.name for shock in model.shocks)
    for scenario in sorted(added, key=lambda each: (-each.once_in, each.severe, each.typical)):
        unit, event_type = scenario.cell
        years = inputs.history.years_recorded_of(event_type) if inputs.history else 0.0
        name = f"Scenario for {unit} / {event_type}"
        names[name] += 1
        frequency, severity = scenarios.distributions(scenario)
        on_expert, _ = scenarios.weights(scenario, years)
        yield Shock(
            name=name if names[name] == 1 else f"{name} ({names[name]})",
            frequency=frequency.scaled(on_expert * shares.get(unit, 1.0)),
            hits=(Hit(unit, event_type, LossSize.of(severity)),),
            is_scenario=True,
        )


def _shock(settings: ShockKeys) -> Shock:
    hits = []
    for loss in sorted(settings.losses, key=lambda loss: (loss.unit, loss.event_type)):
        severity = loss.severity or Constant(value=loss.amount or 0)
        hits.append(Hit(loss.unit, loss.event_type, LossSize.of(severity)))
    surges = [
        Surge(scope_of(surge.unit, surge.event_type), surge.frequency_factor, surge.severity_factor)
        for surge in settings.surges
    ]
    frequency: Frequency
    if settings.frequency is None:
        frequency = Binomial(trials=1, probability=settings.probability or 0)
    else:
        frequency = Poisson(mean=settings.frequency)
    return Shock(settings.name, frequency, tuple(hits), tuple(surges))


def _pricing_terms(inputs: Inputs) -> PricingTerms:
    model = inputs.model
    pricing = model.pricing
    units = settings_of(model, inputs.units)
    has_own_scale = model.xray.charge in ("tiers", "measure")
    states_multiple = "xray_multiple" in pricing.model_fields_set
    capital = model.capital
    if capital.measure == "ruin":  # which is then allocated as XTVaR would be
        capital = capital.model_copy(update={"measure": "xtvar"})
    return PricingTerms(
        retentions={
            unit.name: retention_rule(
                pricing.retention if unit.retention is None else unit.retention
            )
            for unit in units
        },
        r2r={unit.name: unit.r2r or pricing.r2r for unit in units},
        xray=model.xray,
        xray_multiple=1.0 if has_own_scale and not states_multiple else pricing.xray_multiple,
        xray_adds_transfer=model.billing.add_expected_transfer,
        capital=capital,
        capital_amount=capital.amount,
        hurdle_rate=capital.hurdle_rate,
        utility=model.preference.fitted() if model.preference else None,
        exposures=inputs.exposures,
    )


def _billing_terms(
    inputs: Inputs, formula: Formula | None, lines: Sequence[BilledLine], cells: Iterable[CellKey]
) -> BillingTerms:
    model = inputs.model
    return BillingTerms(
        formula=formula,
        lines=lines,
        bases={name: inputs.exposure_of([name]) for name in sorted({x for _, x in cells})},
        settings=model.billing,
        policies=[policy.name for policy in model.insurance],
        money=model.money,
        period=model.fiscal_year(inputs.year) if inputs.year else None,
        exposures=inputs.exposures,
    )
