"""Runs: each with its settings, results and every input, so that it can be done again."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter
from sqlmodel import Session, col, select

from irm.base.errors import InputError
from irm.base.files import digest
from irm.billing.bills import Bill, LastYear, Line
from irm.intake.model_file import parse
from irm.model import Model
from irm.model.root import Origin
from irm.results.format import ResultsFile
from irm.results.full import FullResults
from irm.store.database import audit, keep, stamp
from irm.store.tables import Content, Issue, Run, RunDetail, RunInput


@dataclass(frozen=True)
class RunSummary:
    number: int
    created_at: str
    created_by: str
    programme: str
    year: int | None
    version: str
    total: str
    status: str


@dataclass(frozen=True, eq=False)
class StoredRun:
    summary: RunSummary
    results: ResultsFile
    hashes: Mapping[str, str]
    last_year: LastYear | None
    last_run: int | None

    @property
    def bills(self) -> dict[str, Bill]:
        return {
            name: Bill(
                name,
                tuple(TypeAdapter(Line).validate_python(line.model_dump()) for line in unit.lines),
                tuple((each.due, each.amount) for each in unit.instalments),
            )
            for name, unit in self.results.units.items()
        }


def record(
    session: Session,
    *,
    model: Model,
    inputs: Mapping[str, bytes],
    results: FullResults,
    last_year: LastYear | None,
    last_run: int | None,
) -> int:
    total = str(sum(unit.bill for unit in results.units.values()))
    run = Run(
        programme=model.programme,
        year=results.year,
        version=results.version,
        model_file=model.origin.name,
        settings=model.model_dump_json(),
        results=results.published().model_dump_json(),
        total=total,
        last_year=TypeAdapter(LastYear).dump_json(last_year).decode() if last_year else None,
        last_run_id=last_run,
        **stamp(),
    )
    session.add(run)
    session.flush()
    assert run.id is not None
    for name, content in inputs.items():
        session.add(RunInput(run_id=run.id, name=name, sha256=keep(session, content)))
    session.add(RunDetail(run_id=run.id, sha256=keep(session, results.model_dump_json().encode())))
    audit(session, "run", f"Run {run.id} of {model.programme}: bills of {total}")
    return run.id


def summaries(session: Session) -> list[RunSummary]:
    status: dict[int, str] = {}
    latest: dict[tuple[str, int], int] = {}
    for issue in session.exec(select(Issue).order_by(col(Issue.revision))):
        if earlier := latest.get((issue.programme, issue.year)):
            status[earlier] = "corrected"
        status[issue.run_id], latest[issue.programme, issue.year] = "issued", issue.run_id
    names = ("id", "created_at", "created_by", "programme", "year", "version", "total")
    columns: Any = [getattr(Run, name) for name in names]
    rows = session.exec(select(*columns).order_by(col(Run.id)))
    return [RunSummary(*row, status.get(row[0], "draft")) for row in rows]  # type: ignore[call-arg]


def find(session: Session, reference: str | int) -> RunSummary:
    """A run by its number, or 'latest'."""
    known = {str(each.number): each for each in summaries(session)}
    summary = known.get(str(reference))
    if reference == "latest" and known:
        summary = list(known.values())[-1]
    if summary is None:
        raise InputError(
            f"there is no run {reference!r}. Give its number from `irm runs`, or 'latest'."
        )
    return summary


def fetch(session: Session, reference: str | int) -> StoredRun:
    summary = find(session, reference)
    run = session.get_one(Run, summary.number)
    inputs = session.exec(select(RunInput).where(RunInput.run_id == run.id))
    last_year = TypeAdapter(LastYear).validate_json(run.last_year) if run.last_year else None
    results = ResultsFile.model_validate_json(run.results)
    return StoredRun(
        summary, results, {i.name: i.sha256 for i in inputs}, last_year, run.last_run_id
    )


def stored_model(session: Session, number: int) -> Model:
    """The run's model, which reads its files from the store and not from disk."""
    run, known = session.get_one(Run, number), {}
    for each in session.exec(select(RunInput).where(RunInput.run_id == number)).all():
        try:
            known[each.name] = zlib.decompress(session.get_one(Content, each.sha256).data)
        except zlib.error:
            known[each.name] = b""
        if digest(known[each.name]) != each.sha256:
            raise InputError(
                f"run {number}: the stored copy of {each.name} is damaged. Restore a backup."
            )
    model = parse(Origin(run.model_file, None, known))
    options = json.loads(run.settings)["simulation"]
    return model.simulating(options["seed"], options["years"])
