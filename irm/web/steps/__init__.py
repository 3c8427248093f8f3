"""The steps of the year: how each is drawn, which are done, and what their buttons do."""

from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from irm.base.errors import InputError
from irm.base.text import counted
from irm.history.awaited import AWAITED
from irm.web import model_form
from irm.web.keys import differences
from irm.web.page import Page
from irm.web.steps import bills, data, editing, issue, next_year, review, settle
from irm.web.tasks import Answer

Action = Callable[[Page], Answer]

_FIRST = ("frame", "draw")


class Step(NamedTuple):
    title: str
    draw: Callable[[Page], Markup]
    edits: bool = False
    """Whether it changes the draft. Every other step works on the model as it is saved."""
    part_of: str = ""


STEPS = {
    "data": Step("Data", data.draw, edits=True),
    "programme": Step("Programme", model_form.draw_programme, edits=True),
    "bills": Step("Bills", bills.draw),
    "review": Step("Review", review.draw),
    "proposals": Step("Proposals", model_form.draw_proposals, edits=True, part_of="review"),
    "issue": Step("Issue", issue.draw),
    "settle": Step("Settle", settle.draw),
    "next-year": Step("Next year", next_year.draw),
}


def act(action: str, page: Page) -> Answer:
    """Do what a form asks, unless it was drawn from another version. A new page has none yet."""
    drawn_from = page.fields.get("version")
    if drawn_from != page.version and (drawn_from or action not in _FIRST):
        return {"stale": True}
    if page.unit:
        review.require_own_bill(page)
        return UNIT_ACTIONS[action](page)
    if action not in (*editing.ACTIONS, *_FIRST, "verify") and page.draft.has_changes:
        raise InputError("The model has changes that are not saved. Save or discard them first.")
    return ACTIONS[action](page)


def _draw(page: Page, *, is_whole: bool = True) -> Answer:
    """The frame alone comes quickly, so that one can leave a step that takes long."""
    done = _done(page)
    following = _following(done)
    name = page.fields.get("step", "")
    if name not in STEPS:
        name = "bills" if following == "issue" else following or "next-year"
    step = STEPS[name]
    body = None
    problems = []
    try:
        changes = differences(page.draft.as_begun.text, page.draft.text)
        is_ready = step.edits or (page.draft.saved and not page.draft.has_changes)
        if is_whole and is_ready:
            body = step.draw(page)
    except InputError as error:
        changes = []
        problems = [(each, model_form.step_of(each.key)) for each in error.problems]
    html = page.render(
        "steps.html",
        steps=STEPS,
        name=name,
        done=done,
        following=following,
        changes=changes,
        body=body,
        problems=problems,
    )
    if not is_whole:
        return {"html": {"main": html}, "next": "draw"}
    answer = {"html": {"main": html}, "version": page.version, "title": step.title}
    return answer | ({"next": "what-if"} if name == "review" and body else {})


def _frame(page: Page) -> Answer:
    """A form keeps the refusal to bill, to show it beside its field."""
    step = STEPS.get(page.fields.get("step", ""))
    page.workspace.forget_failures(but="bills" if step and step.edits else "")
    return _draw(page, is_whole=False)


def _done(page: Page) -> dict[str, str]:
    """A few words for each step that is done."""
    record = page.milestones
    done = {}
    problems = page.failure.problems if page.failure else ()
    failing = {model_form.step_of(each.key) for each in problems}
    is_awaited = not problems and any(each.code == AWAITED for each in page.prepared.notices)
    if page.draft.saved and "data" not in failing and not is_awaited:
        done["data"] = "read" if failing else counted(len(page.prepared.inputs.units), "unit")
    is_saved = page.draft.saved and not (failing or page.draft.has_changes)
    if is_saved and (record.last_run or model_form.states_a_programme(page.draft.text)):
        done["programme"] = "saved"
    if record.last_run:
        done["bills"] = f"run {record.issued_run or record.last_run}"
    if record.issued_run:
        done["review"] = "bills issued"
        done["issue"] = record.issues[-1].number
    if record.is_settled:
        done["settle"] = record.settlements[-1].number
    if page.year and next_year.file_for(page).exists():
        done["next-year"] = str(page.year + 1)
    return done


def _following(done: dict[str, str]) -> str | None:
    """The first step that is not done. A review may be left out."""
    required = (name for name in STEPS if name not in ("review", "proposals"))
    return next((name for name in required if name not in done), None)


ACTIONS: dict[str, Action] = {
    "frame": _frame,
    "draw": _draw,
    "verify": lambda _: {},
    **editing.ACTIONS,
    **bills.ACTIONS,
    **review.ACTIONS,
    **issue.ACTIONS,
    **settle.ACTIONS,
    **next_year.ACTIONS,
}
UNIT_ACTIONS: dict[str, Action] = {
    "frame": lambda _: {"next": "draw"},
    "verify": ACTIONS["verify"],
    **review.UNIT_ACTIONS,
}
"""All that one unit's view can do. None of them writes anything."""
