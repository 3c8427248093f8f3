"""The steps of the pipeline that take more than one call."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import partial

from irm import assemble, changes
from irm.aggregate import limits
from irm.aggregate.checks import Check
from irm.aggregate.engine import Engine
from irm.aggregate.executor import Executor, Threads
from irm.aggregate.played import ReadyTable
from irm.aggregate.portfolio import Portfolio
from irm.allocate.charges import Terms
from irm.allocate.precision import Priced, price_all, shortfall
from irm.base.errors import Alert, InputError
from irm.base.files import Files
from irm.base.text import listing, rounded
from irm.billing.bills import Bill, LastYear, Line, make_bills
from irm.billing.bridge import Bridge, bridge
from irm.billing.funding import PoolFunding
from irm.fit.advice import fit_warnings
from irm.fit.cells import Fitted, fit_history
from irm.intake.inputs import Inputs, read_inputs
from irm.intake.window import year_start
from irm.mitigate.review import require_applicable
from irm.model import Model
from irm.model.ruin import Ruin
from irm.ruin.process import Process
from irm.ruin.study import Income, Solvency, funding_of
from irm.tolerance.statements import Usage


@dataclass(frozen=True)
class Context:
    """How a run is carried out, and what the store knows of the year before."""

    executor: Executor = field(default_factory=Threads)
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None
    last_year: LastYear | None = None
    last_inputs: Callable[[], tuple[Model, Files]] | None = None
    choose_mitigations: bool = False


@dataclass(frozen=True, eq=False)
class Prepared:
    """A model that has been read, fitted and found workable."""

    inputs: Inputs
    fitted: Fitted | None
    portfolio: Portfolio
    terms: Terms
    warnings: list[str]


def prepare(model: Model, files: Files) -> Prepared:
    warnings: list[str] = []
    inputs, fitted = read_inputs(model, files, warnings), None
    model = inputs.model
    if inputs.history:
        fitted = fit_history(inputs.history, model.fit)
        warnings += fit_warnings(fitted, model.fit)
    cells = assemble.cells_of(
        model, (each.cell for each in fitted.cells) if fitted else (), warnings
    )
    portfolio, terms = assemble.portfolio_of(inputs, cells, warnings), assemble.terms_of(inputs)
    if inputs.outcomes is None:
        limits.require_within_limits(portfolio, model.simulation.years)
    elif model.capital.measure == "ruin":
        raise InputError(
            f"{model.place('capital', 'measure')}: 'ruin' needs events, not a ready table."
        )
    require_applicable(model, portfolio, terms, fitted)
    return Prepared(inputs, fitted, portfolio, terms, warnings)


def aggregate_and_price(prepared: Prepared, context: Context, warnings: list[str]) -> Priced:
    """Simulate and charge; again with more years, for as long as the precision is not reached."""
    portfolio, model = prepared.portfolio, prepared.inputs.model
    if prepared.inputs.outcomes is not None:
        return price_all(ReadyTable(prepared.inputs.outcomes, portfolio), prepared.terms)
    keys, years = model.simulation, model.simulation.years
    most = max(min(keys.max_years, limits.most_years(portfolio)), years)
    while True:
        engine = Engine(portfolio, keys.seed, years, context.executor)
        progress = partial(context.progress, f"Simulating {years:,} years")
        priced = price_all(engine.simulate(portfolio, progress=progress), prepared.terms)
        ratio = shortfall(priced, model.billing.weights, keys.precision) if keys.precision else 0
        if ratio <= 1:
            return priced
        if years == most:
            warnings.append(
                Alert(
                    f"The precision of {keys.precision:g} was not reached within the cap of "
                    f"{most:,} years: the largest relative error is "
                    f"{ratio * (keys.precision or 0):.2g}. Raise simulation.max_years."
                )
            )
            return priced
        del priced, engine
        years = min(1000 * math.ceil(years * max(1.2 * ratio**2, 1.5) / 1000), most)


def last_year_for(inputs: Inputs, context: Context, warnings: list[str]) -> LastYear | None:
    """Last year's bills under this year's names: from the store, or else from the model's table."""
    keys, money = inputs.model.billing, inputs.model.money
    stored, name = context.last_year or LastYear({}), inputs.labels[0].name
    bills, true_ups = dict[str, Bill](), dict[str, Decimal]()
    for unit, bill in stored.bills.items():
        merged = bills[name(unit)].lines if name(unit) in bills else ()
        bills[name(unit)] = Bill(name(unit), merged + bill.lines, ())
    for unit, amount in stored.true_ups.items():
        true_ups[name(unit)] = true_ups.get(name(unit), 0) + amount
    if lost := [f"{u} ({x:,})" for u, x in true_ups.items() if x and u not in inputs.units]:
        warnings.append(Alert(f"Last year's true-up has no bill to go on for {listing(lost)}."))
    for unit, total in (inputs.previous_bills or {}).items() if not bills else ():
        bills[unit] = Bill(unit, (Line("risk", "Bill", money.exact(total)),), ())
    if not bills and (keys.max_increase is not None or keys.max_decrease is not None):
        warnings.append(
            "The limits on change had nothing to act on: no bills are issued for last year. Give "
            "them in billing.previous."
        )
    return LastYear(bills, true_ups) if bills or true_ups else None


def bills_for(inputs: Inputs, priced: Priced, last_year: LastYear | None) -> dict[str, Bill]:
    model = inputs.model
    month = model.losses.fiscal_year_start if model.losses else 1
    start: date | None = year_start(inputs.year, month) if inputs.year else None
    return make_bills(priced, model.billing, model.money, start, last_year)


def income_of(bills: Mapping[str, Bill], model: Model) -> Income:
    return Income(float(sum(bill.to_pool for bill in bills.values())), model.billing.instalments)


def solvency_of(model: Model, priced: Priced, context: Context) -> Solvency | None:
    if model.ruin is None and model.capital.measure != "ruin":
        return None
    keys, charges = model.ruin or Ruin(), priced.charges
    retentions = dict(zip(charges.outcomes.units, charges.retention.tolist()))
    process = Process(priced.played.portfolio, retentions, keys.clayton)
    return Solvency(process, keys, model.simulation.seed, context.executor)


def with_ruin_capital(
    inputs: Inputs, priced: Priced, solvency: Solvency, last_year: LastYear | None
) -> Priced:
    """Allocate the capital that survival needs. Bills that carry its cost also fund the pool, so
    the two are settled together; each round shrinks the gap by about the hurdle rate."""
    model, keys = inputs.model, inputs.model.ruin or Ruin()
    measured = priced.terms.capital.of(priced.charges.pool.total)
    for _ in range(8 if "capital" in model.billing.weights else 1):
        funding = funding_of(
            keys, keys.horizon, income_of(bills_for(inputs, priced, last_year), model)
        )
        capital, before = (
            solvency.capital_for(model.capital.level, funding),
            priced.charges.capital_amount,
        )
        terms = replace(priced.terms, capital_amount=capital)
        if measured > 0:
            terms = replace(priced.terms, capital_factor=capital / measured)
        priced = price_all(priced.played, terms)
        if abs(capital - before) <= 1e-5 * capital:
            break
    return priced


def bridges_for(
    prepared: Prepared,
    priced: Priced,
    bills: Mapping[str, Bill],
    last_year: LastYear | None,
    context: Context,
    warnings: list[str],
) -> dict[str, Bridge]:
    if last_year is None or context.last_inputs is None:
        return {}
    inputs, (model, files) = prepared.inputs, context.last_inputs()
    try:
        # Last year's data under this year's names.
        renamed = (
            {old: inputs.labels[0].name(old) for old in context.last_year.bills}
            if context.last_year
            else {}
        )
        moves = {old: new for old, new in renamed.items() if old != new}
        mappings = model.mappings.model_copy(update={"units": model.mappings.units | moves})
        units = tuple(unit for unit in model.units if unit.name not in moves)
        old = read_inputs(
            model.model_copy(update={"mappings": mappings, "units": units}), files, []
        )
        effects = changes.effects(old, inputs, prepared.fitted, priced)
    except InputError as error:
        warnings.append(f"The change from last year cannot be broken down: {error.problems[0]}")
        return {}
    money = inputs.model.money
    return {u: bridge(last_year.bills.get(u), bill, effects[u], money) for u, bill in bills.items()}


def alerts(
    checks: tuple[Check, ...],
    tolerances: list[Usage],
    funding: PoolFunding,
    bills: Mapping[str, Bill],
) -> list[str]:
    found = [
        f"Tolerance breached for {each.statement.subject}: {each.statement.wording} "
        f"(modelled: {each.modelled})."
        for each in tolerances
        if each.breached
    ]
    if not funding.funded:
        found.append(
            f"The bills do not fund the pool: it collects {rounded(funding.billed.income)} and "
            f"expects to pay {rounded(funding.billed.expected_loss)}, a shortfall of "
            f"{rounded(-funding.billed.margin)}."
        )
    if failed := [
        f"{check.subject} ({check.figure})" for check in checks if check.status == "failed"
    ]:
        found.append(
            f"The simulation failed its check against theory for {listing(failed, 4)}. "
            "Raise simulation.years."
        )
    if credits := [unit for unit, bill in bills.items() if bill.total < 0]:
        found.append(
            f"The bill is negative for {listing(credits)}. To prevent that, "
            "set billing.minimum = 0."
        )
    return [Alert(text) for text in found]
