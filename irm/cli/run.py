"""Checking and running a model."""

from pathlib import Path

import click

from irm.base.errors import InputError
from irm.base.text import counted
from irm.cli import options


@click.command()
@options.model
@click.option(
    "--rows", type=options.PATH, metavar="FILE", help="List every row that needs a look, as CSV."
)
@click.option("--all", "in_full", is_flag=True, help="Show every warning, not the first five.")
@click.option("--strict", is_flag=True, help="Exit with status 1 if there are questions.")
@options.db
@click.pass_context
def check(
    ctx: click.Context, model: Path, rows: Path | None, in_full: bool, strict: bool, db: str | None
) -> None:
    """Validate a model and its data, account for every row, and find what would stop a run.

    \b
    irm check model.toml --rows rows.csv
    """
    from irm.base.output import publish
    from irm.cli import progress, terminal
    from irm.export.data import loss_data
    from irm.intake.model_file import load_file
    from irm.jobs import run as job
    from irm.jobs.analyse import store_for
    from irm.report.document import Text
    from irm.report.render import delimited
    from irm.report.sections import data

    try:
        loaded = load_file(model)
        with progress.working() as context:
            prepared = job.rehearse(loaded, store_for(loaded, db), context)
    except InputError as error:
        terminal.refuse(error.problems)
        terminal.say(f"{model} is not ready: {counted(len(error.problems), 'problem')}.")
        ctx.exit(options.BAD_INPUT)
    inputs = prepared.inputs
    account = loss_data(inputs)
    if account.has_register:
        concerned = data.rows_concerned(account)
        terminal.show([Text(data.columns_used(account)), data.money_columns(account)])
        terminal.show([data.reconciliation(account), data.printed_totals(account)])
        terminal.show([concerned], most=15)
        if rows:
            if rows.resolve() in {(model.parent / name).resolve() for name in inputs.files.seen}:
                raise InputError(f"--rows: {rows} is one of the model's inputs. Name a new file.")
            terminal.written(publish(rows.parent, [(rows.name, delimited.render(concerned))]))
    if in_full:
        terminal.warn(prepared.notices)
    else:
        terminal.warn_briefly(prepared.notices, "irm check --all shows them.")
    size = counted(len(prepared.programme.portfolio.cells), "cell")
    if inputs.outcomes:
        size = counted(len(inputs.outcomes), "outcome")
    questions = job.questions(prepared)
    verdict = (
        f"ready to run, with {counted(len(questions), 'question')}" if questions else "ready to run"
    )
    terminal.say(f"{model} is {verdict}: {counted(len(inputs.units), 'unit')}, {size}.")
    if strict and questions:
        ctx.exit(options.INCOMPLETE)


@click.command()
@options.model
@options.out()
@options.simulation
@click.option("--no-reports", is_flag=True, help="Write results.json alone.")
@click.option(
    "--fail-on-breach", is_flag=True, help="Exit with status 3 if a tolerance is breached."
)
@options.db
@options.workers
@click.pass_context
def run(
    ctx: click.Context,
    model: Path,
    out: Path,
    seed: int | None,
    years: int | None,
    no_reports: bool,
    fail_on_breach: bool,
    db: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Work out the bills, record the run as a draft, and write the reports.

    \b
    irm run model.toml
    irm run model.xlsx --out 2027 --fail-on-breach
    """
    from irm.cli import progress, terminal
    from irm.intake.model_file import load_file
    from irm.jobs import run as job
    from irm.jobs.analyse import store_for
    from irm.report.sections.charges import with_bills

    loaded = load_file(model).simulating(seed, years)
    store = store_for(loaded, db, fallback=out)
    terminal.caution(store.address)
    with progress.working(workers, scheduler) as context:
        results, number = job.run(loaded, store, context, out, reports=not no_reports)
    terminal.show([with_bills(results)])
    terminal.warn_briefly(results.notices, "The report and results.json have them.")
    terminal.say(f"Recorded as run {number} in {store.address}.")
    if no_reports and (out / "report.html").exists():
        terminal.remark(f"The reports in {out} are those of an earlier run.")
    if not no_reports:
        terminal.say(f"The board's summary is {(out / 'summary.html').absolute()}")
    terminal.say(f"Open {(out / ('results.json' if no_reports else 'report.html')).absolute()}")
    if fail_on_breach and any(each.breached for each in results.tolerances):
        ctx.exit(options.BREACH)
