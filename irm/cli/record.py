"""Commands that read the record."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from irm.base.errors import InputError
from irm.base.text import counted, listing
from irm.cli import options

if TYPE_CHECKING:
    from irm.report.document import Table
    from irm.store.database import Session


@click.command()
@click.argument("run", required=False)
@options.db
def runs(run: str | None, db: str | None) -> None:
    """List the recorded runs, or show one.

    \b
    irm runs
    irm runs latest
    """
    from irm.cli import terminal
    from irm.store import run_list
    from irm.store.database import Store

    with Store.here(db).reading() as session:
        found = [run_list.find(session, run)] if run else run_list.summaries(session)
        details = _bills_and_inputs(session, found[0].number) if run else []
    titles = ("Run", "Made (UTC)", "By", "Programme", "Year", "Version", "Bills", "Status")
    rows = [["" if x is None else str(x) for x in vars(each).values()] for each in found]
    terminal.listed("Runs", titles, rows)
    terminal.show(details, None)
    if not found:
        terminal.say("No runs are recorded yet.")


def _bills_and_inputs(session: "Session", number: int) -> list["Table"]:
    from irm.report import accounts
    from irm.report.document import Column, Table
    from irm.results.accounts import Paper
    from irm.store import invoices
    from irm.store.runs import fetch

    stored = fetch(session, number)
    revision = invoices.revision_of(session, stored.summary)
    numbers = {unit: bill.number for unit, bill in revision.standing.items()} if revision else {}
    bills = [
        Paper(unit, numbers.get(unit, "draft"), bill.total) for unit, bill in stored.bills.items()
    ]
    inputs = Column("File", stored.hashes), Column("SHA-256", stored.hashes.values())
    return [accounts.documents("Bills", bills), Table("Inputs", inputs)]


@click.command()
@options.run
@options.out(None, "Write the run's results and reports again, here, from the record.")
@click.option(
    "--tolerance",
    type=click.FloatRange(0, 1),
    default=0.005,
    show_default=True,
    metavar="SHARE",
    help="How far a recomputed bill, charge or expected loss may be from the recorded one.",
)
@options.db
@options.workers
@click.pass_context
def reproduce(
    ctx: click.Context,
    /,
    run: str,
    out: Path | None,
    tolerance: float,
    db: str | None,
    **workers: Any,
) -> None:
    """Check that a run's record is intact, and how closely a recomputation agrees with it.

    \b
    irm reproduce 3 --out again
    """
    from irm.cli import progress, terminal
    from irm.jobs import reproduce as job
    from irm.jobs.recorded import RecordedRun
    from irm.store.database import Store
    from irm.version import __version__

    store = Store.here(db)
    with progress.working(**workers) as context:
        recorded = RecordedRun(store, run, context)
        number = recorded.number
        if flaws := listing(job.flaws(store, recorded)):
            terminal.say(f"The record of run {number} is not intact: {flaws}.", err=True)
        else:
            terminal.say(f"The record of run {number} is intact: its inputs, results and bills.")
        if out and not flaws:
            terminal.written([recorded.write(recorded.revision, out)])
        try:
            found = job.agreement(recorded)
        except InputError as error:
            terminal.say(
                f"Run {number} cannot be recomputed under irm {__version__}: {error}", err=True
            )
            ctx.exit(options.INCOMPLETE)
    if found.libraries:
        terminal.say(f"It was made with {listing(found.libraries)}.")
    if flaws:
        tolerance = 0.0  # any difference may show what was altered
    if beyond := found.beyond(tolerance):
        terminal.say(
            f"Run {number}, made by irm {recorded.stored.summary.version}, differs under "
            f"{__version__} in {counted(len(beyond), 'figure')}, by more than {tolerance:g}:",
            err=True,
        )
        terminal.say("\n".join(map(str, beyond[: terminal.MOST_ROWS])), err=True)
    if flaws or beyond:
        ctx.exit(options.INCOMPLETE)
    if not (found.billed_on or found.others):
        terminal.say(f"Run {number} is reproduced: every figure agrees, and the bills exactly.")
        return
    largest = found.billed_on[0].size if found.billed_on else 0
    terminal.say(
        f"Run {number} is reproduced: its bills, charges and expected losses agree to "
        f"{largest:.1g}, against a tolerance of {tolerance:g}."
    )
    if largest > tolerance:
        terminal.say("This version draws other random numbers; the gap is within their error.")
    if found.others:
        terminal.say(f"Of its other figures, the furthest is {found.others[0]}.")


@click.command()
@click.option("--event", metavar="ID", help="Show every version of one imported loss instead.")
@options.db
def audit(event: str | None, db: str | None) -> None:
    """Show who did what, and when.

    \b
    irm audit
    irm audit --event E-1042
    """
    from irm.cli import terminal
    from irm.store.database import Store, audit_log

    with Store.here(db).reading() as session:
        if event is None:
            terminal.listed(
                "Audit log", ("When (UTC)", "Who", "Action", "Detail"), audit_log(session)
            )
            return
        from irm.store import imports  # pandas is slow to load

        versions = list(imports.versions(session, event))
    if not versions:
        raise InputError(f"no loss with the event id {event!r} has been imported. Check the id.")
    rows = []
    for version in versions:
        for text in version.rows or ["withdrawn"]:
            rows.append((version.created_at, version.created_by, version.source, text))
    terminal.listed("Audit log", ("When (UTC)", "Who", "File", "Row"), rows)
