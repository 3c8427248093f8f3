"""One question put to a model, and answered as a document. Nothing is recorded."""

from collections.abc import Sequence
from dataclasses import dataclass

from irm import pipeline
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.export import export
from irm.jobs.analyse import prior_year
from irm.jobs.run import check
from irm.jobs.trial import with_trial
from irm.model import Model
from irm.model.ruin import Ruin
from irm.pricing.context import Context
from irm.report import packs, studies
from irm.report.document import Document
from irm.report.look import Look
from irm.report.sections import mitigations
from irm.report.sections.solvency import solvency
from irm.store.database import Store
from irm.studies.backtest import backtest
from irm.studies.sensitivity import sensitivity


@dataclass(frozen=True)
class StudyReport:
    """The answer to one question, ready to show and to write."""

    document: Document
    look: Look
    notices: Sequence[Notice] = ()


def mitigation_review(
    model: Model,
    store: Store,
    context: Context,
    trial_settings: Sequence[str],
    budget: float | None,
) -> StudyReport:
    """Rank the mitigations and find the best set. `trial_settings` describe one more to try."""
    model = with_trial(model, trial_settings, budget)
    prepared, look = check(model, store)
    if len(prepared.inputs.model.mitigations) == len(prepared.in_place.controls):
        raise InputError(
            model.problem(
                "mitigations",
                "there are no mitigations. Add [[mitigations]], or use --try.",
                model.place(),
            )
        )
    analysis = pipeline.analyse(prepared, prior_year(prepared, store), context, best_set=True)
    results = export(analysis)
    sections = mitigations.mitigations(results), mitigations.details(results)
    return StudyReport(packs.study(results, "Mitigation review", *sections), look, analysis.notices)


def pool_solvency(model: Model, store: Store, context: Context) -> StudyReport:
    """Study the pool's chance of ruin. A model without a [ruin] block gets its defaults."""
    if model.outcomes:
        raise InputError(
            model.problem(
                "outcomes",
                "ruin needs losses as they come, and [outcomes] holds only yearly "
                "totals. Use [losses] or [[cells]].",
                model.place(),
            )
        )
    prepared, look = check(model.model_copy(update={"ruin": model.ruin or Ruin()}), store)
    analysis = pipeline.analyse(prepared, prior_year(prepared, store), context)
    results = export(analysis)
    document = packs.study(results, "Solvency of the pool", solvency(results))
    return StudyReport(document, look, analysis.notices)


def sensitivity_of(model: Model, store: Store, context: Context, resamples: int) -> StudyReport:
    """Study how the charges move with resampled histories, other tails and other correlation."""
    prepared, look = check(model, store)
    baseline, notices = pipeline.price(prepared, prior_year(prepared, store), context)
    found = sensitivity(prepared.inputs, prepared.fitted, baseline, resamples, context)
    document = Document(model.name, "Sensitivity", *studies.sensitivity(found))
    return StudyReport(document, look, [*prepared.notices, *notices])


def backtest_of(model: Model, store: Store, context: Context, years: int) -> StudyReport:
    """Forecast each of the last few `years` from those before it, and compare the losses."""
    prepared, look = check(model, store)
    found = backtest(prepared.inputs, years, context)
    return StudyReport(
        Document(model.name, "Backtest", studies.backtest(found)), look, prepared.notices
    )
