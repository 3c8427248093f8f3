"""The stages, in the order of Mango's figure."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

from irm.allocate.breakdown import break_down
from irm.allocate.profile import profile
from irm.allocate.tail_figures import nearly_infinite
from irm.analysis import Analysis, Prepared, PriorYear
from irm.base import memory
from irm.base.errors import InputError
from irm.base.files import Files
from irm.base.notices import Notice, distinct
from irm.billing.continuity import continued
from irm.billing.funding import pool_funding
from irm.billing.risk_charges import lines_without_formula
from irm.fit.cells import fit_history
from irm.fit.review.advice import fit_notices
from irm.fit.review.bases import base_notices, base_tests
from irm.fit.review.stated_tails import stated_tail_notices
from irm.history.inputs import read_inputs
from irm.mitigate.baseline import Baseline
from irm.mitigate.credits import control_credits, credit_notices, joint_credit, losses_avoided
from irm.mitigate.in_place import InPlace
from irm.mitigate.review import require_applicable, review
from irm.model import Model
from irm.pricing.advice import idle_policies, idle_settings, lapsed_exposures, units_without_cover
from irm.pricing.build import cells_of, programme_of, require_affordable
from irm.pricing.changes import billed_on, with_at_most_years, with_years
from irm.pricing.context import Context
from irm.pricing.offer import Offer
from irm.pricing.precision import quote_to_precision
from irm.pricing.programme import Change
from irm.pricing.quote import Quote
from irm.pricing.quote import quote as quoted
from irm.studies.bridge import bridges
from irm.studies.capital import (
    basel_capital,
    performance,
    survival_with_totals,
    under_other_principles,
)
from irm.studies.claims import claim_effects, claims_as_used
from irm.studies.dependence import under_other_dependence
from irm.studies.disclosure import disclosure_notices
from irm.studies.last_year import previous_year
from irm.studies.parallel import beside_formula, formula_and_risk_based
from irm.studies.parameter_risk import best_estimate
from irm.studies.readings import reading_notices
from irm.studies.retentions import retention_menus
from irm.studies.stress import stress_tests
from irm.studies.tolerances import breaches, jumps, statements_of
from irm.uncertainty.draws import draws_of
from irm.uncertainty.intervals import intervals

_REHEARSED_YEARS = 2048


def prepare(model: Model, files: Files) -> Prepared:
    """(1, 2) Read and classify, (3a) fit, and (3b, 3c) add cover and dependence."""
    prepared = fit(model, files)
    inputs, fitted, programme = prepared.inputs, prepared.fitted, prepared.programme
    model = inputs.model
    in_place = prepared.in_place
    require_applicable(model, programme, fitted)
    bases = base_tests(fitted, model) if fitted else []
    notices = (
        *inputs.notices,
        *(fit_notices(fitted, model.fit) if fitted else ()),
        *(reading_notices(inputs, fitted) if fitted else ()),
        *base_notices(bases),
        *stated_tail_notices(model),
        *idle_settings(model, fitted),
        *(cap.notice for cap in in_place.refuted),
        *units_without_cover(programme.changed(*in_place.changes())),
        *idle_policies(programme),
        *lapsed_exposures(inputs, programme.portfolio.cover),
        *lines_without_formula(programme.billing),
        *nearly_infinite(programme.portfolio, programme.terms, programme.measures),
    )
    return replace(prepared, base_tests=bases, notices=notices)


def fit(model: Model, files: Files, without: Collection[int] = ()) -> Prepared:
    """Prepare a model with no warnings, and perhaps `without` the claims of some numbers."""
    inputs = read_inputs(model, files, without)
    require_affordable(inputs)
    fitted = fit_history(inputs.history, inputs.model.fit) if inputs.history else None
    return Prepared(
        stated=model,
        inputs=inputs,
        fitted=fitted,
        programme=programme_of(inputs, cells_of(inputs.model, fitted, inputs.year)),
        in_place=InPlace.of(inputs, fitted),
    )


def restate(prepared: Prepared, model: Model) -> Prepared:
    """Prepare a model with other terms, cover or proposals, reusing the data and the fits."""
    inputs = replace(prepared.inputs, model=model)
    portfolio = prepared.programme.portfolio
    programme = programme_of(inputs, portfolio.cells).with_portfolio(shocks=portfolio.shocks)
    require_applicable(model, programme, prepared.fitted)
    return replace(prepared, inputs=inputs, programme=programme)


def price(
    prepared: Prepared, prior: PriorYear, context: Context, base: Quote | None = None
) -> tuple[Baseline, list[Notice]]:
    """(4) Aggregate and (5b) charge, for a year that continues from the books.

    A `base` lends its simulated years.
    """
    inputs = prepared.inputs
    model = inputs.model
    billing, notices = continued(prepared.programme.billing, inputs, prior.last_year, prior.books)
    uncontrolled = prepared.programme.changed(billed_on(billing))
    programme = uncontrolled.changed(*prepared.in_place.changes())
    if base:
        found = quoted(programme.changed(with_years(base.programme.years)), base, context)
    else:
        found, precision_notices = quote_to_precision(programme, model.simulation, context)
        notices += precision_notices
    baseline = Baseline(
        quote=found,
        settings=model.review,
        in_place=prepared.in_place,
        before_controls=uncontrolled if prepared.in_place.controls else None,
        statements=statements_of(inputs),
    )
    return baseline, notices


def without_claims(
    prepared: Prepared, prior: PriorYear, today: Quote, events: Collection[int]
) -> Offer:
    """What a run would bill if these claims were left out, with everything fitted again."""
    refitted = fit(prepared.stated, prepared.inputs.files, events)
    baseline, _ = price(refitted, prior, today.context, today)
    return baseline.offer


def rehearse(prepared: Prepared, prior: PriorYear, context: Context) -> list[Notice]:
    """Raise whatever would stop `analyse`, and return the notices that need the books.

    A few simulated years will do, unless a refusal may turn on the exact charges or the worst year.
    """
    model = prepared.inputs.model
    billing, notices = continued(
        prepared.programme.billing, prepared.inputs, prior.last_year, prior.books
    )
    notices += disclosure_notices(prepared.inputs, prepared.programme, prior.books)
    programme = prepared.programme.changed(billed_on(billing), *prepared.in_place.changes())

    def try_out(*changes: Change) -> None:
        quote = quoted(programme.changed(*changes), context=context)
        if quote.whole_bills and model.ruin:
            quote.solvency.study(quote.initial_capital, quote.income, model.capital.hurdle_rate)

    rules = billing.settings
    has_rules = rules.has_limits or rules.minimum is not None or rules.overrides
    if not (has_rules or len(billing.totals) > 1 or model.xray.charge == "utility"):
        with suppress(InputError):  # too few years may miss a rare loss altogether
            try_out(with_at_most_years(_REHEARSED_YEARS))
            return notices
    try_out()
    return notices


def analyse(
    prepared: Prepared,
    prior: PriorYear,
    context: Context,
    *,
    best_set: bool = False,
    for_reports: bool = False,
    only: str | None = None,
) -> Analysis:
    """Price the programme, (5a) measure it, bill it, and (5c) review the mitigations.

    The first two options add the costly studies that not every command prints. With `only`, just
    what that unit's statement needs is studied.
    """
    inputs = prepared.inputs
    model = inputs.model
    baseline, quote_notices = price(prepared, prior, context)
    quote = baseline.quote
    has_ruin = (bool(model.ruin) or model.capital.measure == "ruin") and not only

    context.progress("Measuring and checking", 0, 1)
    breakdown = break_down(quote.losses, quote.tables, model.capital.level)
    risk = profile(quote.losses, quote.charges, quote.terms, model.measures)
    principles = under_other_principles(quote, model.allocations)
    basel = basel_capital(inputs)
    best = best_estimate(inputs, prepared.programme, quote, with_solvency=has_ruin)
    draws = draws_of(best.fitted if best else prepared.fitted, model.replacing)

    context.progress("Billing", 0, 1)
    funding = pool_funding(quote.charges, quote.risk_charges, quote.bills, quote.programme.billing)
    controls = control_credits(baseline)
    units = [only] if only else inputs.units
    previous, cost_notices = (None, []) if prior.cost else previous_year(inputs, quote)
    last_cost = prior.cost() if prior.cost else previous.cost if previous else None
    changes, bridge_notices = bridges(
        prior.model, previous, inputs, prepared.fitted, baseline, units
    )
    menus, menu_notices = retention_menus(quote, units)
    both_ways = formula_and_risk_based(quote)

    claims = claims_as_used(inputs, quote)
    effects = {}
    if for_reports or only:
        context.progress("Pricing claims", 0, 1)
        reprice = partial(without_claims, prepared, prior, quote)
        effects = claim_effects(claims, inputs, baseline.offer, reprice, only)

    proposals = model.mitigations
    reviewed = replace(baseline, draws=draws)
    if only:  # a statement has no best set, and no proposal that is only for others
        proposals = tuple(each for each in proposals if only in each.unit or not each.unit)
        reviewed = replace(reviewed, settings=model.review.model_copy(update={"budget": None}))
    mitigations = review(reviewed, proposals, best_set=best_set, progress=context.progress)

    ranges = intervals(best.as_issued if best else quote, draws)
    stresses = stress_tests(quote)
    dependence = under_other_dependence(quote) if for_reports else {}

    memory.give_back()  # what follows would not reuse all that the studies have freed
    ruin = None
    survival_by_income = {}
    if has_ruin:
        context.progress("Solvency", 0, 1)
        ruin = quote.solvency.study(quote.initial_capital, quote.income, model.capital.hurdle_rate)
        survival_by_income = survival_with_totals(quote, funding)

    notices = (
        *breaches(baseline.tolerances),
        *funding.notices,
        *jumps(quote, baseline.tolerances),
        *breakdown.notices,
        *prior.notices,
        *prepared.notices,
        *quote_notices,
        *disclosure_notices(inputs, prepared.programme, prior.books),
        *risk.notices,
        *principles.notices,
        *basel.notices,
        *credit_notices(controls),
        *mitigations.notices,
        *bridge_notices,
        *menu_notices,
        *cost_notices,
        *(ruin.notices if ruin else ()),
    )
    return Analysis(
        inputs=inputs,
        fitted=prepared.fitted,
        base_tests=prepared.base_tests,
        quote=quote,
        intervals=ranges,
        best_estimate=best,
        breakdown=breakdown,
        stresses=stresses,
        profile=risk,
        tolerances=baseline.tolerances,
        principles=principles,
        dependence=dependence,
        basel=basel,
        performance=performance(quote, model.units),
        review=mitigations,
        controls=controls,
        joint_credit=joint_credit(baseline),
        losses_avoided=losses_avoided(baseline),
        claims=claims,
        claim_effects=effects,
        retention_menus=menus,
        risk_based_bills=both_ways[1].bills if both_ways else {},
        parallel_run=beside_formula(quote, *both_ways) if both_ways else None,
        funding=funding,
        bridges=changes,
        last_cost=last_cost,
        ruin=ruin,
        survival_by_income=survival_by_income,
        prior=prior,
        notices=distinct(notices),
    )
