"""Runs: each with its settings, results and every input, so that it can be done again."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata

from sqlmodel import Session, select

from irm.base.files import Files, digest
from irm.billing.bills import Bill, LastYear
from irm.billing.continuity import BroughtForward
from irm.intake.model_file import parse
from irm.ledger.books import Books
from irm.model import Model
from irm.model.root import Origin
from irm.results.run import ResultsFile, RunResults
from irm.store import content
from irm.store.database import audit, stamp
from irm.store.encoding import decoded, encoded
from irm.store.run_list import RunSummary, find, issued_run
from irm.store.tables import Run, RunDetail, RunInput

_LIBRARIES = ("numpy", "scipy", "pandas", "pydantic", "python-calamine")


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRun:
    """A recorded run: its results.json, its inputs' hashes, and what it took from the books."""

    summary: RunSummary
    results: ResultsFile
    hashes: Mapping[str, str]
    """Of its inputs, by name."""
    last_year: LastYear | None
    last_run: int | None
    brought_forward: BroughtForward
    libraries: Mapping[str, str]
    """The versions that made it; empty for a run of the first release."""

    @property
    def bills(self) -> dict[str, Bill]:
        """Each unit's bill, as the run's results have it."""
        return {
            name: Bill(
                unit=name,
                lines=tuple(unit.lines),
                instalments=tuple((each.due, each.amount) for each in unit.instalments),
            )
            for name, unit in self.results.units.items()
        }


def libraries() -> dict[str, str]:
    """The versions, on this machine, of all that a figure can depend on."""
    versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {"Python": platform.python_version(), **versions}


def record(
    session: Session,
    *,
    model: Model,
    files: Files,
    results: RunResults,
    last_year: LastYear | None,
    last_run: int | None,
    brought_forward: BroughtForward,
) -> int:
    """Store a run with its model, its inputs and its results, and return its number."""
    run = Run(
        programme=model.programme,
        year=results.year,
        version=results.version,
        model_file=model.origin.name,
        settings=model.model_dump_json(),
        results=results.published().model_dump_json(),
        total=str(results.billing.total),
        last_year=encoded(LastYear, last_year).decode() if last_year else None,
        last_run_id=last_run,
        **stamp(),
    )
    session.add(run)
    session.flush()
    assert run.id is not None
    for name, file in files.seen.items():
        session.add(RunInput(run_id=run.id, name=name, sha256=content.keep(session, file)))
    detail = RunDetail(
        run_id=run.id,
        sha256=content.keep(session, results.model_dump_json().encode()),
        seal=_seal(run, files.hashes()),
        brought_forward=encoded(BroughtForward, brought_forward).decode(),
        patterns=json.dumps(files.patterns),
        libraries=json.dumps(libraries()),
    )
    session.add(detail)
    audit(session, "run", f"Run {run.id} of {model.programme}: bills of {run.total}")
    return run.id


def _seal(run: Run, hashes: Mapping[str, str]) -> str:
    fields = [run.model_file, run.settings, run.results, run.total, run.last_year, dict(hashes)]
    return digest(json.dumps(fields, sort_keys=True).encode())


def is_altered(session: Session, stored: StoredRun) -> bool:
    """Whether a run's record no longer matches its seal. The first release's runs have none."""
    number = stored.summary.number
    detail = session.get(RunDetail, number)
    return detail is not None and detail.seal != _seal(session.get_one(Run, number), stored.hashes)


def fetch(session: Session, reference: str | int) -> StoredRun:
    """Read a recorded run by its number, or 'latest'."""
    summary = find(session, reference)
    run = session.get_one(Run, summary.number)
    detail = session.get(RunDetail, summary.number)
    inputs = session.exec(select(RunInput).where(RunInput.run_id == run.id))
    return StoredRun(
        summary=summary,
        results=ResultsFile.model_validate_json(run.results),
        hashes={each.name: each.sha256 for each in inputs},
        last_year=decoded(LastYear, run.last_year) if run.last_year else None,
        last_run=run.last_run_id,
        brought_forward=decoded(BroughtForward, detail.brought_forward if detail else "{}"),
        libraries=json.loads(detail.libraries) if detail else {},
    )


def has_settings(session: Session, number: int, model: Model) -> bool:
    """Whether a run was made with just these settings, its seed and years included."""
    return session.get_one(Run, number).settings == model.model_dump_json()


def full_results(session: Session, number: int) -> RunResults | None:
    """All that a run's reports print. None for the first release, which kept results.json alone."""
    detail = session.get(RunDetail, number)
    if detail is None:
        return None
    text = content.fetch(session, detail.sha256, f"run {number}: the stored copy of its results")
    return RunResults.model_validate_json(text)


def stored_model(session: Session, number: int) -> Model:
    """The run's model, which reads its files from the store and not from disk."""
    run = session.get_one(Run, number)
    detail = session.get(RunDetail, number)
    files = {
        each.name: content.fetch(
            session, each.sha256, f"run {number}: the stored copy of {each.name}"
        )
        for each in session.exec(select(RunInput).where(RunInput.run_id == number)).all()
    }
    patterns = json.loads(detail.patterns) if detail else {}
    model = parse(Origin(name=run.model_file, folder=None, known=files, patterns=patterns))
    options = json.loads(run.settings)["simulation"]
    return model.simulating(options["seed"], options["years"])


def latest_model(session: Session, books: Books) -> Model:
    """The model behind the latest bills, for its look and its addresses. There must be some."""
    run = issued_run(session, books.programme, books.latest.year)
    assert run is not None
    return stored_model(session, run)
