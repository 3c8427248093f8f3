"""Step 6: value a loss run against the books, record what has changed, and show the account."""

from datetime import date
from typing import Any

from markupsafe import Markup

from irm.base.errors import InputError, Problem, Problems
from irm.base.files import digest
from irm.base.period import typed_day
from irm.base.text import listing
from irm.jobs.books import settle
from irm.jobs.books.account import account_of, look_of
from irm.jobs.drafting.draft import stamps_of
from irm.jobs.given_files import GivenFiles
from irm.report import accounts, packs
from irm.report.settlement import overview
from irm.web import model_form
from irm.web.page import Page
from irm.web.steps import data, editing
from irm.web.tasks import Answer

_CHOICES = {
    "kind": ("snapshot", "changes", "payments"),
    "late_losses": ("pay", "decline"),
    "new_types": ("pay", "decline"),
}
_OPTIONS = (
    *("losses", "sheet", "as_of", "first_day", "last_day", "year"),
    *("accept", "no_losses", "reason", *_CHOICES),
)


def draw(page: Page) -> Markup:
    account = None
    programme = page.model.programme
    if page.milestones.has_books:
        account = accounts.fund(account_of(page.store, programme))
    waiting = [(x, page.workspace.noted(_note_of(x.what))) for x in page.milestones.waiting]
    tables = model_form.tables_in_folder(page)
    return page.render("settle.html", account=account, tables=tables, waiting=waiting)


def _note_of(request: str) -> str:
    """The name of the note that leads an approver to the options of a request."""
    return f"request-{digest(request.encode())[:16]}"


def _names(page: Page, field: str) -> list[str]:
    return [name.strip() for name in page.fields.get(field, "").split(";") if name.strip()]


def _day(page: Page, field: str) -> date | None:
    if not (typed := page.typed(field)):
        return None
    try:
        return typed_day(typed)
    except ValueError as error:
        raise InputError.at(field, str(error)) from None


def _request(page: Page) -> settle.SettlementRequest:
    """The options of `irm settle`, from the form."""
    problems = Problems()
    days = {}
    for field in ("as_of", "first_day", "last_day"):
        with problems.gather():
            days[field] = _day(page, field)
    year = page.typed("year")
    if year and not (year.isascii() and year.isdigit()):
        problems.add(Problem.at(("year",), f"{year!r} is not a year."))
    problems.raise_any()
    first = days["first_day"]
    last = days["last_day"]
    if bool(first) != bool(last):
        raise InputError.at("first_day", "Give both days, or neither.")
    chosen: dict[str, Any] = {
        field: page.typed(field) if page.typed(field) in known else None
        for field, known in _CHOICES.items()
    }
    given = GivenFiles(
        paths=[page.draft.folder / name for name in _names(page, "losses")],
        sheet=tuple(_names(page, "sheet")),
        kind=chosen.pop("kind"),
        as_of=days["as_of"],
        period=(first, last) if first and last else None,
    )
    return settle.SettlementRequest(
        year=int(year) if year else None,
        given=given,
        no_losses="no_losses" in page.fields,
        accept="accept" in page.fields,
        reason=page.typed("reason"),
        out=page.draft.folder / "irm-output" / "settlements",
        **chosen,
    )


def _facts(page: Page, request: settle.SettlementRequest) -> object:
    """All that a settlement rests on, beyond the model and the books."""
    return request, list(stamps_of(page.draft.folder, _names(page, "losses"))), date.today()


def _bring(page: Page) -> Answer:
    names = editing.brought(page)
    answer = page.redrawn(f"Loss run: {listing(names)}.")  # the model may have awaited that file
    return answer | {"fields": {"losses": "; ".join(names)}, "next": "value"}


def _value(page: Page) -> Answer:
    """Show what a settlement would record."""
    request = _request(page)
    try:
        settlement, is_news = settle.preview(page.model, page.store, request)
    except InputError as error:
        raise InputError(*(_at_option(each, request) for each in error.problems)) from None
    kind = request.given.kind or (page.model.losses.kind if page.model.losses else None)
    html = page.render(
        "settlement.html",
        settlement=settlement,
        effect=page.section(overview(settlement)),
        notices=[(notice, [], more) for notice, _, more in data.questions(settlement.notices)],
        is_news=is_news,
        kind_read=(kind or "changes") if request.given.paths else None,
        shown=page.mark_of(_facts(page, request)),
    )
    return {"html": {"effect": html}, "focus": "effect"}


def _at_option(problem: Problem, request: settle.SettlementRequest) -> Problem:
    """A loss run's sheets are an option of the settlement, and no key of the model."""
    if request.given.paths and problem.key == ("losses", "sheet"):
        return Problem(problem, "sheet", f"{problem.reason} Type here those to read.")
    return problem


def _settle(page: Page) -> Answer:
    request = _request(page)
    if not page.was_shown(_facts(page, request)):
        raise InputError("The loss run or the options have changed. See what would change again.")
    page.require_confirmation()
    outcome = settle.settle_books(page.model, page.store, request)
    if outcome.waits_for:
        options = {name: page.fields[name] for name in _OPTIONS if page.fields.get(name)}
        page.workspace.note(_note_of(outcome.waits_for.request), page.link("settle", **options))
        return page.redrawn("Nothing is in the books yet: this waits for a second person.")
    said = "The books are up to date, so nothing was recorded."
    if outcome.is_new:
        said = f"Recorded as {outcome.number}. Its report is in {request.out}."
    return {"go": page.link("settle"), "said": said}


def _account(page: Page) -> Answer:
    fund = account_of(page.store, page.model.programme)
    files = packs.both("account", accounts.fund(fund), look_of(page.store, fund))
    return page.download_together("account", files)


ACTIONS = {"loss-run": _bring, "value": _value, "settle": _settle, "account": _account}
