"""The stages in the order of Mango's figure."""

from functools import partial

from irm import assemble, stages
from irm.aggregate.simulation import Simulation
from irm.aggregate.stress import stress_tests
from irm.allocate import comparison
from irm.allocate.breakdown import Breakdown, break_down
from irm.allocate.profile import profile
from irm.analysis import Analysis
from irm.billing.funding import pool_funding
from irm.mitigate.appraisal import Base
from irm.mitigate.review import review
from irm.stages import Context, Prepared
from irm.tolerance.statements import usage


def analyse(prepared: Prepared, context: Context) -> Analysis:
    """Take a model on from `stages.prepare`, which reads (1, 2) and fits (3a) it."""
    inputs, model, warnings = prepared.inputs, prepared.inputs.model, list(prepared.warnings)
    last_year = stages.last_year_for(inputs, context, warnings)

    # (3b, 3c, 4) Insurance, dependence and shocks, played out as outcomes; (5b) the charges.
    priced = stages.aggregate_and_price(prepared, context, warnings)
    context.progress("Measuring and checking", 0, 1)
    solvency = stages.solvency_of(model, priced, context)
    if solvency and model.capital.measure == "ruin" and model.capital.amount is None:
        priced = stages.with_ruin_capital(inputs, priced, solvency, last_year)
    played, charges = priced.played, priced.charges
    breakdown, stresses = Breakdown(), []
    if isinstance(played, Simulation):
        breakdown, stresses = break_down(played, charges), stress_tests(played, charges.retention)

    # (5a) Risk measures and tolerance; (5b) the capital under other principles.
    risk, statements = profile(priced, model.measures, warnings), assemble.statements_of(inputs)
    tolerances = usage(played.outcomes, statements)
    rules = assemble.rules_of(model, priced.terms)
    allocations, alone = comparison.compare(charges, priced.terms, rules, warnings)
    warnings += charges.warnings
    flags = comparison.flags(
        charges, charges.capital, alone, priced.error(lambda c: c.capital, tail=True)
    )
    warnings += [f"Allocated capital. {flag}" for flag in flags]

    # (5c) Mitigations.
    base, progress = (
        Base(priced, model, prepared.fitted, statements),
        partial(context.progress, "Mitigations"),
    )
    mitigations = review(base, tolerances, context.choose_mitigations, progress)

    # Bills, why they changed, and whether they keep the pool solvent.
    context.progress("Billing", 0, 1)
    bills = stages.bills_for(inputs, priced, last_year)
    funding = pool_funding(charges, bills, 10.0**-model.money.decimals)
    bridges = stages.bridges_for(prepared, priced, bills, last_year, context, warnings)
    ruin = None
    if solvency:
        context.progress("Solvency", 0, 1)
        ruin = solvency.study(
            charges.capital_amount, stages.income_of(bills, model), charges.hurdle_rate, warnings
        )

    warnings = list(
        dict.fromkeys(stages.alerts(breakdown.checks, tolerances, funding, bills) + warnings)
    )
    return Analysis(
        inputs, prepared.fitted, priced, risk, breakdown, stresses, tolerances, allocations, alone,
        mitigations, bills, funding, last_year, bridges, ruin, warnings,
    )  # fmt: skip
