"""What the fields and buttons of the model's forms do to the draft."""

import json
from contextlib import suppress

from irm.base.errors import InputError, KeyPath, dotted
from irm.base.text import listing
from irm.jobs.books.milestones import milestones
from irm.jobs.drafting import previews, uploads
from irm.jobs.drafting.draft import Draft
from irm.jobs.drafting.sorting import sorted_out
from irm.model.key_types import annotations_of
from irm.model.named_files import named_files
from irm.model.text import ModelText
from irm.web import layout
from irm.web.forms import element_id
from irm.web.keys import (
    is_table_name,
    key_at,
    row_types,
    value_of,
    with_value,
)
from irm.web.model_form import code_of, open_answers, preview
from irm.web.page import Page
from irm.web.tasks import Answer

_AMOUNT = "losses", "columns", "amount"
_PROGRAMME = "billing", "programme"
_IGNORED = "losses", "ignore_columns"


def _kept(page: Page, text: ModelText, said: str = "") -> Answer:
    """Keep the draft with this text. A new model's columns are guessed once they can be."""
    before, after = (previews.table_keys(each, "losses") for each in (page.draft.text, text))
    if not page.draft.saved and before != after and (register := preview(page, "losses", text)):
        text = text.edited(previews.guessed_columns(text, register))
    page.draft.changed_to(text).keep()
    return page.redrawn(said)


def _edit(page: Page) -> Answer:
    text = page.draft.text
    sent = json.loads(page.fields.get("edits", "[]"))
    for key, typed in [(key_at(text, address), typed) for address, typed in sent]:
        text = with_value(text, key, value_of(key, typed))
        if key == _AMOUNT and (ignored := text.get(_IGNORED)):
            others = [each for each in _listed(ignored) if each not in typed]
            text = with_value(text, _IGNORED, value_of(_IGNORED, others))
        if key == ("name",):
            text = _linked_to_books(page, text)
    return _kept(page, text)


def _linked_to_books(page: Page, text: ModelText) -> ModelText:
    """The books go by the model's name unless billing.programme is set, and a new name has none."""
    with suppress(InputError):
        programme = page.draft.as_saved.model().programme
        if not text.get(_PROGRAMME) and milestones(page.store, programme, None).has_books:
            return text.edited({_PROGRAMME: programme})
    return text


def _listed(names: object) -> list[str]:
    return [str(each) for each in (names if isinstance(names, list) else [names]) if each]


def _add(page: Page) -> Answer:
    """Add an entry to a list, a row to a table of names, or a table with its defaults."""
    text = page.draft.text
    key = key_at(text, page.fields["target"])
    name = page.typed("new.name")
    typed = page.typed("new.value")
    if any(sent in page.fields and not page.typed(sent) for sent in ("new.name", "new.value")):
        raise InputError("Fill in the boxes beside the button first.")
    if any(row for each in annotations_of(key) for row in row_types(each)):
        key += (name,)
        return _kept(page, text.edited({key: value_of(key, typed)}), f"{name} is added.")
    if "is_list" in page.fields:
        key += (len(text.get(key) or ()),)
    entry = {"name": name} if name else {}
    return _kept(page, text.edited({key: entry})) | {"open": element_id(key)}


def _remove(page: Page) -> Answer:
    text = page.draft.text
    key = key_at(text, page.fields["target"])
    return _kept(page, text.edited({key: None}), "Removed.") | {"close": element_id(key)}


def _answer(page: Page) -> Answer:
    for answer in open_answers(page):
        if code_of(answer) == page.fields.get("target"):
            return _kept(page, page.draft.text.answered(answer.keys), f"Answered: {answer.text}")
    raise InputError("That question is no longer open. Reload the page.")


def _upload(page: Page) -> Answer:
    """Copy files to the model's folder, and name them at a key; or else where they seem to go."""
    text = page.draft.text
    page.draft.changed_to(text)  # a workbook is refused before anything is copied
    names = brought(page)
    said = []
    unused = names
    for key, own in _places(page, names).items():
        before = [name for at, name in named_files(text.data) if at[: len(key)] == key]
        value = value_of(key, list(dict.fromkeys(own)))
        is_several = is_table_name(key) and isinstance(value, list)
        text = with_value(text, key, {"file": value} if is_several else value)
        gone = listing(name for name in before if name not in own)
        label = layout.LABELS.get(dotted(key), "Taken")
        said.append(f"{label}: {listing(own)}{f', in place of {gone}' if gone else ''}.")
        unused = [name for name in unused if name not in own]
    if unused:
        said.append(
            f"Copied to the folder, and not yet used: {listing(unused)}. Use Choose or Add another "
            "beside the field where it belongs."
        )
    return _kept(page, text, " ".join(said))


def brought(page: Page) -> list[str]:
    """Copy the request's files to the folder, and return their names there."""
    patterns = []
    for name in page.workspace.models():
        with suppress(InputError):  # a model that cannot be read names nothing
            draft = Draft.of(page.draft.folder / name)
            patterns += [
                each for x in (draft, draft.as_saved) for _, each in named_files(x.text.data)
            ]
    return [uploads.bring(page.draft.folder, file, patterns) for file in page.files]


def _places(page: Page, names: list[str]) -> dict[KeyPath, list[str]]:
    """All the files that some keys are to name, once these have been brought."""
    text = page.draft.text
    if target := page.fields.get("target"):
        key = key_at(text, target)
        if "adds" in page.fields:
            return {key: [*_listed(text.get(key)), *names]}
        if len(names) == 1 or key != ("losses", "file") or page.draft.saved:
            return {key: names}
    found = sorted_out(page.draft.folder, names, text, is_new=not page.draft.saved)
    return {(section, "file"): own for section, own in found.items()}


def _save(page: Page) -> Answer:
    draft = page.draft
    if draft.is_overtaken and page.fields.get("target") != "over":
        raise InputError(f"{draft.path.name} has been changed since. Choose which version to keep.")
    if page.failure:
        raise InputError("Nothing is saved until the problems are mended. Your answers stay.")
    said = saved(draft) if draft.has_changes else ""
    if (step := page.fields.get("target", "over")) != "over":
        return {"go": page.link(step), "said": said, "version": page.redrawn()["version"]}
    return page.redrawn(said)


def saved(draft: Draft) -> str:
    """Save a draft, and say so."""
    earlier = draft.save()
    kept = f" The version before it is {earlier}." if earlier else ""
    return f"Saved as {draft.path.name}.{kept}"


def _discard(page: Page) -> Answer:
    page.draft.discard()
    return page.redrawn("The changes are discarded.")


def _to_toml(page: Page) -> Answer:
    path = page.draft.copy_to_toml()
    page.workspace.open_first(path)
    return {"go": page.link("data", model=path.name), "said": f"Written: {path.name}."}


def _open_model(page: Page) -> Answer:
    path = page.workspace.model_named(page.fields.get("other_model", ""))
    page.workspace.open_first(path)
    return {"go": page.link("", model=path.name)}


ACTIONS = {
    "edit": _edit,
    "add": _add,
    "remove": _remove,
    "answer": _answer,
    "upload": _upload,
    "save": _save,
    "discard": _discard,
    "to-toml": _to_toml,
    "open-model": _open_model,
}
