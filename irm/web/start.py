"""From a dropped register to a model."""

from collections.abc import Callable
from pathlib import PureWindowsPath

from flask import Blueprint, request
from werkzeug.datastructures import FileStorage

from irm.base.errors import InputError
from irm.base.files import MOST_BYTES
from irm.base.notices import by_kind
from irm.export.data import loss_data
from irm.intake.guess import guesses_for
from irm.jobs.review.draft import MODEL, Draft
from irm.pricing.context import Context
from irm.report.document import Bullets, Column, Row, Section, Table, Text
from irm.report.names import file_names
from irm.report.sections import data
from irm.tables.table import as_text
from irm.web.tasks import Answer
from irm.web.workspace import Workspace

_FIRST_ROWS = 6
_LABELS = {
    "date": "Date or year",
    "unit": "Unit",
    "event_type": "Event type",
    "event_id": "Event id",
}
_QUESTIONS = {
    "name": ("Name of the programme", ""),
    "currency": ("Currency", "EUR"),
    "year": ("Year to bill", "the one after the last loss"),
    "losses.years": ("Years observed in full", "[2018, 2025]"),
    "losses.threshold": ("Smallest loss recorded", "0"),
    "losses.multiplier": ("Multiply amounts by", "1"),
    "losses.decimal": ("Decimal mark, if unclear", ". or ,"),
    "losses.date_order": ("Order of dates, if unclear", "dmy, mdy or ymd"),
    "losses.fill_down": ("A blank unit is the one above", "no"),
    "losses.ignore_columns": ("Columns that play no part", "Fees; Date closed"),
    "losses.most_undated": ("Share that may lack a date", "0.25"),
}
_OF_EXPOSURES = {
    "exposures.sheet": ("Sheet of the exposures", ""),
    "exposures.columns.unit": ("Their header for the unit", ""),
    "exposures.columns.year": ("Their header for the year", ""),
    "exposures.columns.amount": ("Their header for the exposure", ""),
}


def routes(workspace: Workspace) -> Blueprint:
    """The steps from an uploaded register to a written model."""
    routes = Blueprint("start", __name__)

    @routes.post("/read")
    def read() -> Answer:
        uploads = {key: _upload(file) for key, file in request.files.items() if file.filename}
        sheets = [name.strip() for name in request.form.get("losses.sheet", "").split(";")]
        return workspace.tasks.start(
            lambda _: _read(workspace, uploads, list(filter(None, sheets)))
        )

    @routes.post("/check")
    def check() -> Answer:
        text = _model_text()
        return workspace.tasks.start(lambda _: _check(workspace, text(_draft(workspace))))

    @routes.post("/write")
    def write() -> Answer:
        text = _model_text()

        def work(context: Context) -> Answer:
            workspace.model = _draft(workspace).write(text(_draft(workspace)))
            workspace.draft = None
            return {"reload": True}

        return workspace.tasks.start(work)

    return routes


def _upload(file: FileStorage) -> tuple[str, bytes]:
    given = PureWindowsPath(file.filename or "")
    stem = file_names([given.stem])[given.stem].replace("[", "(").replace("]", ")")
    suffix = given.suffix if given.suffix[1:].isalnum() else ""
    return stem + suffix, file.read(MOST_BYTES + 1)


def _draft(workspace: Workspace) -> Draft:
    if workspace.draft is None:
        raise InputError("losses.file: choose a loss register first.")
    return workspace.draft


def _read(workspace: Workspace, uploads: dict[str, tuple[str, bytes]], sheets: list[str]) -> Answer:
    if "losses.file" not in uploads:
        raise InputError("losses.file: choose a loss register first.")
    files = dict(uploads.values())
    for key, (name, content) in uploads.items():
        if len(content) > MOST_BYTES:
            raise InputError(f"{key}: {name} is over the limit of 1 GB. Leave out old years.")
        if name.lower() == MODEL or files[name] != content:
            raise InputError(f"{key}: the name {name!r} is taken. Rename the file.")
    exposures = uploads["exposures.file"][0] if "exposures.file" in uploads else None
    register = uploads["losses.file"][0]
    draft = Draft(folder=workspace.folder, register=register, exposures=exposures, files=files)
    table, *_ = tables = draft.tables(sheets)
    guesses = guesses_for(tables)
    workspace.draft = draft
    first_rows = [
        Column(header, map(as_text, cells[:_FIRST_ROWS]))
        for header, cells in zip(table.names, table.columns)
    ]
    title = f"{table.place}: the first of {len(table):,} rows"
    form = workspace.render(
        "columns.html",
        preview=workspace.pages.blocks(Section("", Table(title, first_rows, ordered=True))),
        headers=table.names,
        labels=_LABELS,
        guesses=guesses,
        questions=_QUESTIONS | (_OF_EXPOSURES if exposures else {}),
    )
    return {"html": {"columns": form}, "focus": "columns", "next": "check"}


def _model_text() -> Callable[[Draft], bytes]:
    """Reads the form now, for work that runs after the request."""
    form = request.form
    answers = {key: form.get(key, "") for key in ("losses.sheet", *_QUESTIONS, *_OF_EXPOSURES)}
    columns = {role: form.getlist(f"losses.columns.{role}") for role in (*_LABELS, "amount")}
    if columns["event_id"] == [""]:  # a usual header is then still found
        del columns["event_id"]
    return lambda draft: draft.text(answers, columns)


def _check(workspace: Workspace, text: bytes) -> Answer:
    prepared = _draft(workspace).check(text)
    account = loss_data(prepared.inputs, most_rows=0)
    warnings = [
        Text(first.text, "alert" if first.is_alert else "plain")
        for first, *_ in by_kind(prepared.notices)
    ]
    shown = Row(data.reconciliation(account), Bullets("To confirm", warnings))
    section = Section("", shown, data.money_columns(account), data.printed_totals(account))
    return {"html": {"checked": workspace.pages.blocks(section)}}
