"""The draft as a step shows it: its form, with the problems, questions and hints of its data."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from markupsafe import Markup

from irm.base.errors import InputError, KeyPath
from irm.base.files import digest
from irm.base.notices import Answer as Reading
from irm.base.notices import Notice, Question
from irm.jobs.drafting import previews
from irm.jobs.drafting.draft import stamps_of
from irm.jobs.drafting.uploads import RECEIVED
from irm.model.key_types import annotations_of
from irm.model.named_files import named_files
from irm.model.text import ModelText
from irm.web import layout
from irm.web.forms import Choice, Form, Hint, Note
from irm.web.keys import (
    AMBIGUOUS,
    is_ambiguous,
)
from irm.web.page import Page

_KEYS = {"data": layout.DATA, "programme": layout.PROGRAMME, "proposals": layout.PROPOSALS}
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".htm", ".html")


def step_of(key: KeyPath) -> str:
    """The step whose form has a key. Any other key is a matter of the data."""
    steps = (name for name, (shown, folded) in _KEYS.items() if {*key[:1]} & {*shown, *folded})
    return next(steps, "data")


def states_a_programme(text: ModelText) -> bool:
    """Whether the model has any key of the step Programme."""
    return any(step_of((name,)) == "programme" for name in text.data)


def draw_programme(page: Page) -> Markup:
    hints: dict[KeyPath, Hint] = {}
    with suppress(InputError):  # a line's formula changes the default
        hints["billing", "method"] = Hint(default=page.model.default_method)
    return page.render("programme.html", form=form(page, "programme", notes(page), hints))


def draw_proposals(page: Page) -> Markup:
    return page.render("proposals.html", form=form(page, "proposals", notes(page)))


def form(
    page: Page, step: str, found: Sequence[Note], hints: Mapping[KeyPath, Hint] | None = None
) -> Markup:
    """A step's fields with their notes. A note that has no field here comes first."""
    text = page.draft.text
    made = Form(text, found, page.fields.get("open", "").split(), hints or {})
    shown, folded = _KEYS[step]
    unknown = [name for name in text.data if not annotations_of((name,)) and step == "data"]
    nodes = made.of([*shown, *unknown], folded)
    return page.render(
        "form.html",
        nodes=nodes,
        elsewhere=[(each, step_of(each.key)) for each in made.unplaced],
        step=step,
        suggestions=_suggestions(page),
    )


def notes(page: Page) -> list[Note]:
    """The problems that stop the draft, or its bills, with any answers that would end them."""
    error = page.failure or page.refusal_to_bill
    if error is None or not page.draft.text.data:
        return []
    asked = {question.text: question for question in error.questions}
    found = []
    for each in error.problems:
        stated = page.draft.text.get(each.key)
        is_unclear = isinstance(stated, str) and is_ambiguous(stated, annotations_of(each.key))
        answers = buttons(asked[each].answers) if each in asked else ()
        found.append(Note(each.key, each, AMBIGUOUS if is_unclear else each.reason, answers))
    return found


def questions(page: Page) -> list[Notice]:
    """All that is still to be confirmed about a draft that can be read."""
    if page.failure:
        return []
    register = preview(page, "losses")
    is_open = register and page.draft.text.get(("losses", "columns", "event_id")) is None
    on_ids = register.question_of_ids if register and is_open else None
    return [*page.prepared.notices, *filter(None, [on_ids])]


def buttons(answers: Sequence[Reading]) -> list[Choice]:
    return [Choice(code_of(answer), answer.text) for answer in answers]


def code_of(answer: Reading) -> str:
    """What an answer's button sends."""
    return digest(repr(answer).encode())[:16]


def preview(page: Page, section: str, text: ModelText | None = None) -> previews.Preview | None:
    """The top of the draft's 'losses' or 'exposures'. It is read again only if it changes."""
    folder = page.draft.folder
    keys = previews.table_keys(text or page.draft.text, section)
    stamps = list(stamps_of(folder, [name for _, name in named_files({section: keys})]))
    return page.workspace.remembered(
        section, (keys, stamps), lambda: previews.preview(folder, section, keys)
    )


def tables_in_folder(page: Page) -> list[str]:
    """The names of the files beside the model that could be tables."""
    folder = page.draft.folder
    paths = (*folder.glob("*"), *folder.glob(f"{RECEIVED}/*"))
    return sorted(x.relative_to(folder).as_posix() for x in paths if x.suffix.lower() in _TABLES)


def _suggestions(page: Page) -> dict[str, Sequence[str]]:
    """Likely values, by the name of the key that they suit."""
    found: dict[str, Sequence[str]] = {"file": tables_in_folder(page)}
    if register := preview(page, "losses"):
        found |= dict.fromkeys(("paid", "ignore_columns"), tuple(register.first_rows))
    if exposures := preview(page, "exposures"):
        keys = "exposure", "column", "modifier", "counts", "compare"
        found |= dict.fromkeys(keys, tuple(exposures.first_rows))
    with suppress(InputError):
        inputs = page.prepared.inputs
        found["unit"] = inputs.units
        found["event_type"] = inputs.history.event_types if inputs.history else ()
        found["division"] = sorted(set(inputs.divisions.values()))
    return found


def open_answers(page: Page) -> Iterator[Reading]:
    """Every answer for which some step has a button."""
    error = page.failure or page.refusal_to_bill
    for each in (*(error.questions if error else ()), *questions(page)):
        yield from each.answers if isinstance(each, Question) else ()
    if (register := preview(page, "losses")) and "amount" in register.guesses:
        yield from register.guesses["amount"].undecided
