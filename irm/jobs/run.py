"""Run a model, record it and write it out; and do a recorded run again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from irm import api, stages
from irm.analysis import Analysis
from irm.base.errors import Problems
from irm.base.output import publish, require_writable
from irm.model import Model
from irm.report.look import Look, read_look
from irm.report.sections.common import Record
from irm.results.export import export
from irm.results.format import ResultsFile
from irm.stages import Context, Prepared
from irm.store import invoices, runs
from irm.store.database import Store

_NOT_FIGURES = {"version", "warnings"}


def check(model: Model, store: Store) -> tuple[Prepared, Look]:
    """Read and test all that the model names, short of simulating it."""
    problems, files = Problems(), api.files_for(model, store)
    with problems.gather():
        prepared = stages.prepare(model, files)
    with problems.gather():
        look = read_look(model.report, files)
    problems.raise_any()
    return prepared, look


def run(
    model: Model, store: Store, context: Context, out: Path, reports: bool
) -> tuple[Analysis, int]:
    require_writable(out)
    prepared, look = check(model, store)
    linked, files = api.analyse(prepared, store, context), prepared.inputs.files
    results = export(linked.analysis)
    with store.writing() as session:
        number = runs.record(
            session, model, files.seen, results, linked.context.last_year, linked.last_run
        )
        record = Record(number, runs.find(session, number).created_at, files.hashes())
    write(linked.analysis, results, record if reports else None, look, context, out)
    return linked.analysis, number


def write(
    analysis: Analysis,
    results: ResultsFile,
    record: Record | None,
    look: Look,
    context: Context,
    out: Path,
) -> None:
    """Without a `record`, results.json alone."""
    first = [
        ("results.json", results.model_dump_json(indent=1, ensure_ascii=True).encode() + b"\n")
    ]
    if record is None:
        publish(out, first)
        return
    from irm.report.packs import run_files, statements_in  # openpyxl and Jinja are slow to load

    publish(
        out, chain(first, run_files(analysis, record, look, context.progress)), statements_in(out)
    )


@dataclass(frozen=True, eq=False)
class Repeated:
    stored: runs.StoredRun
    analysis: Analysis
    results: ResultsFile
    record: Record
    look: Look

    @property
    def differences(self) -> list[str]:
        old = self.stored.results.model_dump(mode="json", exclude=_NOT_FIGURES, exclude_unset=True)
        return list(_differences(old, self.results.model_dump(mode="json"), ""))


def repeat(store: Store, reference: str, context: Context) -> Repeated:
    with store.reading() as session:
        stored = runs.fetch(session, reference)
        numbers = invoices.numbers_of(session, stored.summary)
    analysis = api.repeat(store, stored, context)
    record = Record(stored.summary.number, stored.summary.created_at, stored.hashes, numbers)
    look = read_look(analysis.model.report, analysis.inputs.files)
    return Repeated(stored, analysis, export(analysis), record, look)


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    """Bills must agree exactly. Other figures may differ in the last digits between machines."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from _differences(old[name], new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new), 1):
            yield from _differences(*pair, f"{key}[{number}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-9):
            yield f"{key}: recorded {old:.10g}, now {new:.10g}"
    elif old != new:
        yield f"{key}: recorded {str(old)[:60]}, now {str(new)[:60]}"
