"""Commands that take in actual losses, and settle them."""

from pathlib import Path
from typing import Any

import click

from irm.base.errors import InputError
from irm.cli import options


@click.command("import")
@options.model
@click.argument("files", nargs=-1, required=True, type=options.PATH, callback=options.every_match)
@click.option("--exposures", is_flag=True, help="The files hold exposures, not losses.")
@click.option(
    "--add-payments",
    is_flag=True,
    help="Rows of a known event are further payments, not a revision.",
)
@click.option("--again", is_flag=True, help="Take in a file even if it has been imported before.")
@options.sheet
@options.db
def import_(
    model: Path,
    files: tuple[Path, ...],
    exposures: bool,
    add_payments: bool,
    again: bool,
    sheet: tuple[str, ...],
    db: str | None,
) -> None:
    """Add extracts to the database that a model reads with database = true.

    The model says how to read them. A later extract revises the losses with the same event id and
    unit.

    \b
    irm import model.toml january.csv february.csv
    irm import model.toml budget.xlsx --exposures
    """
    from irm import api
    from irm.cli import terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.extracts import import_files

    loaded = api.load(model)
    results, notices = import_files(
        loaded,
        store_for(loaded, db),
        files,
        kind="exposures" if exposures else "losses",
        sheet=sheet,
        adds_payments=add_payments,
        again=again,
    )
    terminal.warn(notices)
    for path, result in zip(files, results):
        terminal.say(f"{path}: {result.outcome}.")


@click.command()
@options.model
@click.option(
    "--year",
    type=click.IntRange(1900, 2200),
    metavar="YEAR",
    help="The latest year to value. By default the model's.",
)
@click.option(
    "--losses",
    multiple=True,
    type=options.PATH,
    callback=options.every_match,
    metavar="FILE",
    help="Losses to add to the model's register, each once.",
)
@options.sheet
@click.option("--no-losses", is_flag=True, help="Confirm that the year had none.")
@click.option(
    "--late-losses",
    type=click.Choice(["pay", "decline"]),
    help="Decide on losses that have changed since their year was closed.",
)
@options.reason(required=False)
@click.option("--dry-run", is_flag=True, help="Show the accounts without recording them.")
@options.out()
@options.db
def settle(model: Path, db: str | None, **choices: Any) -> None:
    """Value a year's losses, revalue the earlier open years, and decide the true-ups.

    Repeat it whenever losses change. If none has, nothing is recorded.

    \b
    irm settle model.toml --losses losses-2026.csv --dry-run
    irm settle model.toml --late-losses pay --reason "Reported late by the court"
    """
    from irm import api
    from irm.cli import terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.books.settle import SettlementRequest, settle_books
    from irm.report.settlement import overview

    request = SettlementRequest(**choices)
    if request.late_losses and not request.reason:
        raise InputError('--late-losses: a decision needs its reason. Add --reason "why".')
    loaded = api.load(model)
    with terminal.working():
        outcome = settle_books(loaded, store_for(loaded, db), request)
    if outcome.number and not outcome.is_new:
        terminal.say(f"Nothing has changed since {outcome.number}, which was as follows.")
    terminal.show(overview(outcome.settlement).blocks)
    terminal.warn(outcome.settlement.notices)
    terminal.written(outcome.paths)
    if outcome.is_new:
        number = outcome.number
        terminal.say(
            f"Recorded as {number}. Next: irm journal {number}, and irm distribute {number}."
        )
    elif not request.dry_run:
        terminal.say("The books are up to date, so nothing was recorded.")
