"""A run's folder of reports: writing it, and telling whose it is."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from irm.aggregate.executor import Threads
from irm.base.files import digest
from irm.base.output import publish
from irm.pricing.context import Context
from irm.report.look import Look
from irm.report.sections.common import RunRecord
from irm.results.accounts import Letter
from irm.results.run import ResultsFile, RunResults

_RESULTS = "results.json"
_REPORT = "report.html"


def results_file(results: ResultsFile) -> tuple[str, bytes]:
    """The name and the content of results.json."""
    text = results.model_dump_json(indent=1, ensure_ascii=True)
    return _RESULTS, text.encode() + b"\n"


def local_workers(context: Context) -> int:
    """How many of this machine's cores may write statements. A cluster writes none."""
    executor = context.executor
    return (executor if isinstance(executor, Threads) else Threads()).workers


def write_reports(
    results: ResultsFile,
    record: RunRecord,
    look: Look,
    context: Context,
    out: Path,
    *,
    published: ResultsFile,
    letters: Iterable[Letter] | None = None,
) -> Path:
    """Write all of a run's files, and remove any stale statement. Returns the one to open first.

    `published` is what results.json holds. Without issued `letters`, the statements are drafts.
    """
    from irm.report import packs  # openpyxl and Jinja are slow to load

    with ExitStack() as stack:
        if letters is None:  # workers write them while this process writes the rest
            drafts = packs.drafting(results, record, look, context.progress, local_workers(context))
            letters = stack.enter_context(drafts)
        files = dict([results_file(published)])
        if isinstance(results, RunResults):
            files.update(packs.group_files(results, record, look, context.progress))
            files.update(packs.division_files(results, record, look))
            files[_REPORT] += _signature(record, files[_RESULTS])
        files.update(packs.statement_files(letters))
    publish(out, files.items(), packs.statements_in(out))
    return out / (_REPORT if _REPORT in files else _RESULTS)


def holds(folder: Path, record: RunRecord) -> bool:
    """Whether the report and the results.json in a folder are both this run's."""
    try:
        signature = _signature(record, (folder / _RESULTS).read_bytes())
        return (folder / _REPORT).read_bytes().endswith(signature)
    except OSError:
        return False


def _signature(record: RunRecord, results: bytes) -> bytes:
    """The results alone will not do, since a second run of one model has the same."""
    run = f"{record.number} {record.created_at} ".encode()
    return f"\n<!-- irm report {digest(run + results)[:12]} -->\n".encode()
