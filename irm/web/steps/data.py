"""Step 1: the files, what their columns mean, and the account of every row."""

from collections.abc import Iterable, Mapping

from markupsafe import Markup

from irm.base.errors import KeyPath
from irm.base.notices import Notice, Question, by_kind
from irm.base.text import counted, label_key
from irm.export.data import loss_data
from irm.intake.events import is_understood
from irm.intake.guess import Guess
from irm.jobs import next_year
from irm.jobs.drafting.previews import Preview
from irm.model.data import UNDECIDED, ExposureColumns, LossColumns
from irm.report.document import Column, Table
from irm.report.sections import data
from irm.web import model_form
from irm.web.forms import Choice, Hint, Note
from irm.web.keys import NO_COLUMN
from irm.web.page import Page

_ROLES = {"losses": LossColumns.model_fields, "exposures": ExposureColumns.model_fields}
_AMOUNT = "losses", "columns", "amount"
_MOST_OF_A_KIND = 5


def draw(page: Page) -> Markup:
    account = None if page.failure else loss_data(page.prepared.inputs, most_rows=0)
    hints: dict[KeyPath, Hint] = {}
    notes = model_form.notes(page)
    if exposures := model_form.preview(page, "exposures"):
        hints |= _hints(page, "exposures", exposures, exposures.usual)
    if register := model_form.preview(page, "losses"):
        in_use = account.columns if account else register.usual
        hints |= _hints(page, "losses", register, in_use)
        hints[_AMOUNT] = _amounts(page, register, in_use)
        hints["mappings", "statuses"] = _statuses(page, register, in_use)
        notes = [_plainer(page, each, register) for each in notes]
    tables = None
    if account and account.has_register:
        steps = data.reconciliation(account)
        tables = page.blocks(steps, data.money_columns(account), data.printed_totals(account))
    return page.render(
        "data.html",
        form=model_form.form(page, "data", notes, hints),
        questions=questions(model_form.questions(page)),
        account=tables,
        to_bring=[] if page.milestones.last_run else next_year.listed_in(page.draft.text),
    )


def questions(notices: Iterable[Notice]) -> list[tuple[Notice, list[Choice], int]]:
    """The most urgent first, each with its buttons and the number like it that are left out."""
    shown = []
    for kind in by_kind(notices):
        first_few = kind[:_MOST_OF_A_KIND]
        for each in first_few:
            answers = each.answers if isinstance(each, Question) else ()
            left_out = len(kind) - len(first_few) if each is first_few[-1] else 0
            shown.append((each, model_form.buttons(answers), left_out))
    return shown


def _hints(
    page: Page, section: str, table: Preview, in_use: Mapping[str, str]
) -> dict[KeyPath, Hint]:
    """The table's first rows, and its headers for each role. A blank says which is then in use."""
    columns = [Column(header, cells) for header, cells in table.first_rows.items()]
    title = f"{table.place}: the first of {counted(table.rows, 'row')}"
    above = page.blocks(Table(title, columns, ordered=True))
    hints: dict[KeyPath, Hint] = {(section, "columns"): Hint(above=above)}
    headers = [Choice(header, header) for header in table.first_rows]
    for role in _ROLES[section]:
        key = section, "columns", role
        taken = (table.usual if page.draft.text.get(key) is not None else in_use).get(role)
        blank = Choice("", f"By its header: {taken or 'none found'}")
        if role != "paid":
            hints[key] = Hint(choices=[blank, Choice(NO_COLUMN, "None"), *headers])
    return hints


def _amounts(page: Page, register: Preview, in_use: Mapping[str, str]) -> Hint:
    guess = register.guesses.get("amount")
    rivals = {
        each.header: f"{each.header} adds up to {each.total:,.2f} ({each.verdict})"
        for each in (guess.rivals if guess else ())
    }
    by_header = None if page.draft.text.get(_AMOUNT) else in_use.get("amount")
    return Hint(
        remark=f"With none ticked, {by_header} is taken by its header." if by_header else "",
        ticks=[Choice(*each) for each in rivals.items()],
        more_ticks=[Choice(x, x) for x in register.first_rows if x not in rivals],
    )


def _statuses(page: Page, register: Preview, in_use: Mapping[str, str]) -> Hint:
    """A row for each code that irm does not know, until it has been told."""
    header = page.draft.text.get(("losses", "columns", "status")) or in_use.get("status", "")
    stated = page.draft.text.get(("mappings", "statuses"))
    told = set(map(label_key, stated if isinstance(stated, dict) else ()))
    codes = register.codes.get(str(header), ())
    return Hint(rows=[x for x in codes if not (is_understood(x) or label_key(x) in told)])


def _plainer(page: Page, note: Note, register: Preview) -> Note:
    """Where the guesses failed, say so as `irm init` does, and not in the terms of a model."""
    stated = page.draft.text.get(note.key)
    guess: Guess | None = register.guesses.get(str(note.key[-1])) if note.key else None
    is_open = stated is None or str(stated).startswith(UNDECIDED)
    if note.key == _AMOUNT and is_open and guess and guess.undecided:
        text = "Which is the loss? Choose one of these, or tick the columns to add up."
        return Note(note.key, text, text, model_form.buttons(guess.undecided))
    if note.key == ("losses", "columns", "date") and stated is None and guess is None:
        text = f"{register.place}: no column looks like the date or year of a loss. Add one."
        return Note(note.key, text, text)
    return note
