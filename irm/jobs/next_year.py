"""Next year's model, from this year's."""

import glob
import os
import posixpath
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irm.base.errors import InputError, Problem, dotted
from irm.base.files import decode, relative_name
from irm.base.output import publish
from irm.base.text import printable
from irm.history.awaited import awaited_after
from irm.history.claims import Claims, read_claims
from irm.history.inputs import read_inputs
from irm.intake.model_file import as_toml, is_in_workbook, parse
from irm.intake.workbook_edits import edited_workbook
from irm.jobs.analyse import files_for
from irm.jobs.to_bring import to_bring
from irm.ledger.books import Books
from irm.model import Model
from irm.model.named_files import named_files
from irm.model.rolling import Edit, moved_on
from irm.model.root import Origin
from irm.model.text import ModelText
from irm.model.toml_file import inline
from irm.store import books as stored_books
from irm.store.database import Store
from irm.tables.reader import Reader

_OLD_LIST = r"# To bring for \d{4}:[^\r\n]*(?:(?:\r*\n|\r)# [- ] [^\r\n]*)*(?:\r*\n|\r){1,2}"
_TOP = r"\A(?!#:)|(?<=\n)"  # an editor looks for #:schema on the first line


@dataclass(frozen=True, kw_only=True)
class NextYear:
    """Next year's model, not yet written."""

    year: int
    content: bytes
    changes: list[str]
    """Each key that differs from this year's, in words, with its old and new value."""
    to_bring: list[Problem]
    """Each with the key at which it is brought."""


def next_year(model: Model, store: Store, out: Path) -> NextYear:
    """Move a model on a year, for the file `out`. Nothing is written."""
    _require_suitable(model, out)
    year = _billed_year(model, store)
    model = model.model_copy(update={"year": year})
    books = _books(model, store)
    old = as_toml(model).rewritten(_OLD_LIST, "")

    edits = [*moved_on(model, year), *_opening_balance(model, books)]
    moved = _edited(old, edits)
    edits += [*_awaited(model, _parsed(moved), store), *_paths(model, moved, out)]
    new = _edited(old, edits)
    needs = [*_database(model, store, out), *to_bring(_parsed(new), books)]

    if _is_xlsx(out):
        content = edited_workbook(model, new, out.name)
    else:
        dropped = Counter(old.comments) - Counter(new.comments)
        content = new.rewritten(_TOP, _as_comment(year + 1, needs, list(dropped))).content
    changes = [_in_words(x, old.get(x.key)) for x in edits if x.value != old.get(x.key)]
    return NextYear(year=year + 1, content=content, changes=changes, to_bring=needs)


def write(rolled: NextYear, out: Path) -> Path:
    """Write next year's model, never over anything."""
    _require_new(out)
    return publish(out.parent, [(out.name, rolled.content)])[0]


def listed_in(text: ModelText) -> list[str]:
    """What is to be brought, from the comment at the top of a model that was moved on."""
    found = re.search(_OLD_LIST, decode(text.content, text.name)[0])
    items = re.split(r"[\r\n]+# - ", found[0])[1:] if found else []
    return [re.sub(r"[\r\n]+#\s+", " ", item).strip() for item in items]


def _require_suitable(model: Model, out: Path) -> None:
    if out.resolve() == (_folder(model) / model.origin.name).resolve():
        raise InputError(f"{out} is this year's model, which is left alone. Name a new file.")
    _require_new(out)
    if out.suffix.lower() != ".toml" and not (_is_xlsx(out) and is_in_workbook(model)):
        kinds = ".toml or .xlsx" if is_in_workbook(model) else ".toml"
        raise InputError(f"{out}: give next year's model a name that ends in {kinds}.")


def _require_new(out: Path) -> None:
    if os.path.lexists(out):
        raise InputError(f"{out} is there already, so nothing was written. Name a new file.")


def _is_xlsx(out: Path) -> bool:
    return out.suffix.lower() == ".xlsx"


def _folder(model: Model) -> Path:
    return model.origin.folder or Path.cwd()


def _billed_year(model: Model, store: Store) -> int:
    if year := model.year or read_inputs(model, files_for(model, store)).year:
        return year
    raise InputError(model.problem(("year",), "give the year that this model bills."))


def _books(model: Model, store: Store) -> Books:
    if not store.exists():
        return Books(programme=model.programme)
    with store.reading() as session:
        return stored_books.load(session, model.programme)


def _edited(text: ModelText, edits: Sequence[Edit]) -> ModelText:
    return text.edited({edit.key: edit.value for edit in edits})


def _parsed(text: ModelText) -> Model:
    return parse(Origin(text.name, None, {text.name: text.content}))


def _opening_balance(model: Model, books: Books) -> Iterator[Edit]:
    stated = model.billing.opening_balance
    issued = [terms.opening_balance for terms in books.terms.values()]
    if stated is not None and model.money.exact(stated) in issued:
        yield Edit(("billing", "opening_balance"), None, "The opening balance that the books hold")


def _awaited(model: Model, rolled: Model, store: Store) -> Iterator[Edit]:
    if model.losses:
        claims = Claims([])
        with suppress(InputError):  # last year's register need not be at hand
            claims = read_claims(Reader(files_for(model, store)), model, for_rating=True)
        day = awaited_after(claims, model, rolled)
        yield Edit(("losses", "awaited_after"), day, "The day after which losses are awaited")


def _paths(model: Model, text: ModelText, out: Path) -> Iterator[Edit]:
    """Each file that the model names, from the folder of `out`."""
    folder = relative_name(_folder(model), out.parent)
    for key, name in named_files(text.data):
        name = name.replace("\\", "/")
        if _is_xlsx(out) and name == model.origin.name:
            yield Edit(key, out.name, "The workbook of a table")
        elif folder != "." and not model.files().is_fixed(name):
            is_pattern = glob.escape(name) != name and not (_folder(model) / name).exists()
            path = posixpath.join(glob.escape(folder) if is_pattern else folder, name)
            yield Edit(key, posixpath.normpath(path), "The path of a file")


def _database(model: Model, store: Store, out: Path) -> Iterator[Problem]:
    file = store.address.file
    folder = _folder(model).resolve()
    if file and file.parent.resolve() == folder != out.parent.resolve():
        path = relative_name(file, out.parent)
        yield Problem(
            f"The database stays beside {model.origin.name}, at {path} from "
            "the new model's folder. Name it with --db or IRM_DB, or new books will be started."
        )


def _in_words(edit: Edit, old: Any) -> str:
    subject = f"{edit.what} ({dotted(edit.key)})"
    if edit.value is None:
        return f"{subject} is dropped. It was {inline(old)}."
    if old is None:
        return f"{subject} is now stated, as {inline(edit.value)}."
    return f"{subject} goes from {inline(old)} to {inline(edit.value)}."


def _as_comment(year: int, needs: Sequence[Problem], dropped: Sequence[str]) -> str:
    """`dropped` are the comments that went with a key. They stay here for a year."""
    lines = [f"# To bring for {year}: irm next-year wrote this list, and will replace it."]
    for need in needs:
        text = printable(f"{need} ({dotted(need.key)})" if need.key else need)
        lines += textwrap.wrap(text, 100, initial_indent="# - ", subsequent_indent="#   ")
    if dropped:
        lines.append("# - These comments stood with keys that were dropped:")
        lines += [f"#   {comment}" for comment in dropped]
    return "\n".join(lines) + "\n\n"
