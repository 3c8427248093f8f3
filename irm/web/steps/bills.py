"""Step 3: the year's bills, what is still in question, each statement, and a dispute."""

from decimal import Decimal
from pathlib import Path

from markupsafe import Markup

from irm.base.errors import InputError, KeyPath, Problem, Problems
from irm.intake.register import claim_key
from irm.jobs import run
from irm.jobs.bills import Bills, totals_of
from irm.jobs.drafting.draft import Draft
from irm.report.accounts import before_and_after
from irm.report.sections.bills import bill_table
from irm.web import model_form
from irm.web.forms import element_id
from irm.web.keys import value_of
from irm.web.page import Page
from irm.web.steps import data, editing
from irm.web.tasks import Answer, to_the_end

_EXCEPTIONS = "losses", "exceptions"
_MOST_CLAIMS_LISTED = 500


def draw(page: Page) -> Markup:
    bills = page.bills
    results = bills.results
    papers = _papers(page)
    unit = page.fields.get("statement", "")
    statement = papers.statement(unit) if unit in papers.results.units else None
    claims = papers.results.units[unit].claims if statement else None
    return page.render(
        "bills.html",
        bills=bills,
        table=page.blocks(bill_table(results, bills.record, results.units)),
        beside_issued=beside_issued(page),
        questions=data.questions([*model_form.questions(page), *results.notices]),
        units=[("", "Choose"), *((name, name) for name in papers.results.units)],
        statement=statement,
        claims=claims.listed[:_MOST_CLAIMS_LISTED] if claims else [],
        exceptions=results.data.exceptions,
        exceptions_fold=f"{element_id(('losses', ''))} {element_id(_EXCEPTIONS)}",
    )


def totals(bills: Bills) -> dict[str, Decimal]:
    return {name: unit.bill for name, unit in bills.results.units.items()}


def beside_issued(page: Page) -> Markup | None:
    """The issued bills beside today's, if the model or the books have changed since."""
    record = page.milestones
    if record.issued_run in (None, page.bills.record.number):
        return None
    issued = {paper.unit: paper.amount for paper in record.issued_papers}
    return page.blocks(before_and_after("Issued", issued, "Now", totals(page.bills)))


def _papers(page: Page) -> Bills:
    """Those that the units hold, unless the analyst asks for the model's as it stands."""
    return page.bills if page.fields.get("papers") == "now" else page.issued or page.bills


def output_folder(page: Page) -> Path:
    return page.draft.folder / "irm-output" / str(page.year or "")


def _run(page: Page) -> Answer:
    if page.bills.run:
        return page.redrawn(f"These bills are recorded already, as run {page.bills.run.number}.")
    out = output_folder(page)
    _, number = run.run(page.model, page.store, to_the_end(page.context), out, reports=True)
    return page.redrawn(f"Recorded as run {number}. Its reports are in {out}.")


def _reports(page: Page) -> Answer:
    return page.download_together("reports", page.bills.group_files(page.context))


def _statement(page: Page) -> Answer:
    papers = _papers(page)
    unit = page.fields.get("statement", "")
    if unit not in papers.results.units:
        raise InputError.at("statement", "Choose a unit first.")
    return page.download(papers.statement_file(unit))


def confirmation(page: Page, draft: Draft, words: list[str], *, action: str, label: str) -> Answer:
    """Today's bills beside those that a run of a draft would give, and a button to save it."""
    today = page.remembered("totals", lambda: totals_of(page.model, page.store, page.context))
    then = totals_of(draft.model(), page.store, page.context)
    html = page.render(
        "confirm.html",
        effect=page.blocks(before_and_after("Bill now", today, "Bill then", then)),
        words=words,
        action=action,
        label=label,
        shown=page.mark_of(draft.content),
    )
    return {"html": {"effect": html}, "focus": "effect"}


def _disputed(page: Page) -> tuple[Draft, KeyPath]:
    """The model with the form's exception, in place of any that the claim has; and its key."""
    text = page.draft.text
    problems = Problems()
    for name, wanted in (("event_id", "Give the claim's id."), ("reason", "Say why.")):
        if not page.typed(name):
            problems.add(Problem.at((name,), wanted))
    problems.raise_any()
    assert page.model.losses is not None
    claims = [claim_key(each.event_id) for each in page.model.losses.exceptions]
    own = claim_key(page.typed("event_id"))
    key = *_EXCEPTIONS, claims.index(own) if own in claims else len(claims)
    entry = {
        "event_id": page.typed("event_id"),
        "counts_as": value_of((*key, "counts_as"), page.typed("counts_as") or "0"),
        "reason": page.typed("reason"),
    }
    return page.draft.changed_to(text.edited({key: entry})), key


def _dispute(page: Page) -> Answer:
    """Show what an exception would do. Once that has been shown, save it."""
    if page.model.losses is None:
        raise InputError("The model has no register, so there is no claim to dispute.")
    draft, key = _disputed(page)
    if page.was_shown(draft.content):
        said = f"{page.typed('event_id')} has its exception. {editing.saved(draft)}"
        return {"go": page.link("bills", statement=page.fields.get("statement", "")), "said": said}
    words = ["The claim counts for less in rating only. The pool covers it as before."]
    try:
        return confirmation(page, draft, words, action="dispute", label="Save this exception")
    except InputError as error:
        raise InputError(*(_beside_field(each, key) for each in error.problems)) from None


def _beside_field(problem: Problem, entry: KeyPath) -> Problem:
    is_own = problem.key[: len(entry)] == entry
    return Problem(problem, problem.key[len(entry) :], problem.reason) if is_own else problem


ACTIONS = {
    "run": _run,
    "reports": _reports,
    "statement": _statement,
    "dispute": _dispute,
}
