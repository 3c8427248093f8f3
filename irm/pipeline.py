"""The stages, in the order of Mango's figure."""

from irm.allocate.breakdown import break_down
from irm.allocate.profile import profile
from irm.analysis import Analysis, Prepared, PriorYear
from irm.base.files import Files
from irm.base.notices import distinct
from irm.billing.funding import pool_funding
from irm.billing.last_year import last_year_for
from irm.fit.advice import fit_notices
from irm.fit.cells import fit_history
from irm.intake.inputs import read_inputs
from irm.mitigate.baseline import Baseline
from irm.mitigate.review import require_applicable, review
from irm.model import Model
from irm.pricing.build import cells_of, idle_settings, programme_of
from irm.pricing.changes import following
from irm.pricing.context import Context
from irm.pricing.precision import quote_to_precision
from irm.studies.bridge import bridges
from irm.studies.capital import basel_capital, performance, under_other_principles
from irm.studies.dependence import under_other_dependence
from irm.studies.stress import stress_tests
from irm.studies.tolerances import breaches, statements_of


def prepare(model: Model, files: Files) -> Prepared:
    """(1, 2) Read and classify, (3a) fit, and (3b, 3c) add cover and dependence."""
    inputs = read_inputs(model, files)
    model = inputs.model
    fitted = fit_history(inputs.history, model.fit) if inputs.history else None
    programme = programme_of(inputs, cells_of(model, fitted))
    require_applicable(model, programme, fitted)
    advice = fit_notices(fitted, model.fit) if fitted else []
    notices = (*inputs.notices, *advice, *idle_settings(model, fitted))
    return Prepared(inputs=inputs, fitted=fitted, programme=programme, notices=notices)


def analyse(
    prepared: Prepared,
    prior: PriorYear,
    context: Context,
    *,
    best_set: bool = False,
    other_dependence: bool = False,
) -> Analysis:
    """(4) Aggregate, (5a) measure, (5b) charge and bill, and (5c) review the mitigations.

    The two options add the costly studies that not every command prints.
    """
    inputs = prepared.inputs
    model = inputs.model
    last_year, last_year_notices = last_year_for(inputs, prior.last_year)
    programme = prepared.programme.changed(following(last_year))
    quote, precision_notices = quote_to_precision(programme, model.simulation, context)

    context.progress("Measuring and checking", 0, 1)
    breakdown = break_down(quote.losses, quote.charges)
    risk = profile(quote.losses, quote.charges, quote.terms, model.measures)
    principles = under_other_principles(quote, model.allocations)
    basel = basel_capital(inputs)

    context.progress("Billing", 0, 1)
    funding = pool_funding(quote.charges, quote.bills, model.money)
    changes, bridge_notices = bridges(prior.model, inputs, prepared.fitted, quote)

    baseline = Baseline(
        quote=quote, settings=model.review, fitted=prepared.fitted, statements=statements_of(inputs)
    )
    mitigations = review(baseline, model.mitigations, best_set=best_set, progress=context.progress)

    ruin = None
    if model.ruin or model.capital.measure == "ruin":
        context.progress("Solvency", 0, 1)
        ruin = quote.solvency.study(quote.capital, quote.income, model.capital.hurdle_rate)

    notices = (
        *breaches(baseline.tolerances),
        *funding.notices,
        *breakdown.notices,
        *prior.notices,
        *prepared.notices,
        *last_year_notices,
        *precision_notices,
        *risk.notices,
        *principles.notices,
        *basel.notices,
        *bridge_notices,
        *(ruin.notices if ruin else ()),
    )
    return Analysis(
        inputs=inputs,
        fitted=prepared.fitted,
        quote=quote,
        breakdown=breakdown,
        stresses=stress_tests(quote),
        profile=risk,
        tolerances=baseline.tolerances,
        principles=principles,
        dependence=under_other_dependence(quote) if other_dependence else {},
        basel=basel,
        performance=performance(quote, model.units),
        review=mitigations,
        funding=funding,
        bridges=changes,
        ruin=ruin,
        notices=distinct(notices),
    )
