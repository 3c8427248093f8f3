"""The review pack of an open model, made in memory."""

from collections.abc import Mapping

from irm import pipeline
from irm.base.errors import InputError
from irm.export import export
from irm.jobs.review.scenario import ReviewScenario, moves_of, proposals_of
from irm.jobs.review.what_if import OpenModel
from irm.pricing.context import Context
from irm.report import packs, what_if
from irm.report.document import Section, Text
from irm.report.sections import mitigations


def review_pack(
    opened: OpenModel,
    scenario: ReviewScenario,
    others: Mapping[str, ReviewScenario],
    context: Context,
) -> packs.File:
    """A download of a scenario, the `others` side by side, and the ranking of the proposals."""
    found = opened.what_if(scenario, context, survival=True)
    beside = opened.priced(others, context)
    ranking = _ranking(opened, scenario, context) if proposals_of(opened.model) else []
    document = what_if.review(opened.model.name, found, beside, ranking)
    return packs.zipped("review", packs.both("review", document, opened.look))


def _ranking(opened: OpenModel, scenario: ReviewScenario, context: Context) -> list[Section | None]:
    """Every proposal, appraised under the scenario's changes, within what they leave to spend."""
    prepared = opened.prepared_for(scenario)
    model = prepared.inputs.model
    basis = []
    if moves_of(opened.levers, scenario.changes):
        basis.append("The proposals are ranked below as if the what-if's new terms were in force.")
    rise = prepared.programme.portfolio.cover.premium
    rise -= opened.prepared.programme.portfolio.cover.premium
    if model.review.budget is not None and rise > 0:
        left = max(model.review.budget - rise, 0)
        review = model.review.model_copy(update={"budget": left})
        prepared = pipeline.restate(prepared, model.model_copy(update={"review": review}))
        basis.append(f"Its higher premiums leave {left:,.0f} of the budget for them.")
    try:
        results = export(pipeline.analyse(prepared, opened.prior, context, best_set=True))
    except InputError as error:
        text = f"The proposals are not ranked. With none of them, a run would be refused: {error}"
        return [Section("Mitigations", Text(text, "alert"))]
    return [
        Section("The basis of the ranking", Text(" ".join(basis)), sheet="Mitigations"),
        mitigations.mitigations(results),
        mitigations.details(results),
    ]
