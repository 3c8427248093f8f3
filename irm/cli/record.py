"""Commands that read the record."""

from pathlib import Path
from typing import Any

import click

from irm.cli import options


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
    from irm.report import accounts
    from irm.report.document import Column, Table
    from irm.results.accounts import Paper
    from irm.store import invoices
    from irm.store import runs as recorded
    from irm.store.database import Store

    with Store.here(db).reading() as session:
        stored = recorded.fetch(session, run) if run else None
        found = [stored.summary] if stored else recorded.summaries(session)
        numbers = invoices.numbers_of(session, stored.summary) if stored else {}
    titles = ("Run", "Made (UTC)", "By", "Programme", "Year", "Version", "Bills", "Status")
    rows = (("" if x is None else str(x) for x in vars(each).values()) for each in found)
    terminal.show(
        [Table("Runs", [Column(*pair) for pair in zip(titles, zip(*rows))])] if found else [], None
    )
    if stored:
        bills = [
            Paper(unit, numbers.get(unit, "draft"), bill.total)
            for unit, bill in stored.bills.items()
        ]
        inputs = Column("File", stored.hashes), Column("SHA-256", stored.hashes.values())
        terminal.show([accounts.documents("Bills", bills), Table("Inputs", inputs)], None)
    elif not found:
        terminal.say("No runs are recorded yet.")


@click.command()
@options.run
@options.out(None, "Write the run's results and reports again, here.")
@options.db
@options.workers
@click.pass_context
def reproduce(
    ctx: click.Context, /, run: str, out: Path | None, db: str | None, **workers: Any
) -> None:
    """Do a run again from its stored inputs, and verify its figures.

    \b
    irm reproduce 3 --out again
    """
    from dataclasses import replace

    from irm.cli import terminal
    from irm.jobs.reproduce import repeat
    from irm.jobs.run import write_reports
    from irm.store.database import Store
    from irm.version import __version__

    with terminal.working(**workers) as context:
        again = repeat(Store.here(db), run, context, reports=out is not None)
        differences = again.differences
        summary = again.stored.summary
        if out:  # figures that differ must not pass for the issued bills
            record = replace(again.record, invoices={}) if differences else again.record
            write_reports(again.results, record, again.look, context, out)
    if out:
        terminal.written([out / "report.html"])
    if differences:
        terminal.say(
            f"Run {summary.number}, made by irm {summary.version}, "
            f"differs under {__version__} in {len(differences):,} figures:",
            err=True,
        )
        terminal.say("\n".join(differences[: terminal.MOST_ROWS]), err=True)
        ctx.exit(options.INCOMPLETE)
    terminal.say(f"Run {summary.number} is reproduced: every figure agrees, and the bills exactly.")


@click.command()
@click.option("--event", metavar="ID", help="Show every version of one imported loss instead.")
@options.db
def audit(event: str | None, db: str | None) -> None:
    """Show who did what, and when.

    \b
    irm audit
    irm audit --event E-1042
    """
    from irm.base.errors import InputError
    from irm.cli import terminal
    from irm.intake.extracts import event_key
    from irm.report.document import Column, Table
    from irm.store import imports, log
    from irm.store.database import Store

    with Store.here(db).reading() as session:
        titles, rows = ("When (UTC)", "Who", "Action", "Detail"), log.entries(session)
        if event is not None:
            titles = ("When (UTC)", "Who", "File", "Row")
            rows = [
                (when, who, name, ", ".join(f"{key} {x}" for key, x in row.items() if x != ""))
                for when, who, name, held in imports.versions(session, event_key(event))
                for row in held
            ]
    if not rows:
        raise InputError(f"no loss with the event id {event!r} has been imported. Check the id.")
    terminal.show([Table("Audit log", [Column(*pair) for pair in zip(titles, zip(*rows))])], None)
