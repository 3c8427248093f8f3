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
@options.extract
@options.day("--as-of", help="The day as at which the claims are valued.")
@click.option("--add-payments", is_flag=True, help="The same as --kind payments.")
@click.option("--again", is_flag=True, help="Take in a file even if it has been imported before.")
@click.option("--accept", is_flag=True, help="Take in a snapshot even if it withdraws much.")
@options.db
def import_(
    model: Path,
    files: tuple[Path, ...],
    exposures: bool,
    add_payments: bool,
    again: bool,
    accept: bool,
    db: str | None,
    **described: Any,
) -> None:
    """Add extracts to the database that a model reads with database = true.

    The model says how to read them. Unless a kind is given, a later extract revises the losses
    with the same id.

    \b
    irm import model.toml loss-run.csv --kind snapshot --as-of 2026-03-31
    irm import model.toml january.csv february.csv
    irm import model.toml budget.xlsx --exposures
    """
    from irm import api
    from irm.cli import terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.extracts import import_exposures, import_losses
    from irm.jobs.given_files import GivenFiles

    if add_payments:
        if described["kind"] not in (None, "payments"):
            raise InputError("--add-payments is the same as --kind payments. Give one of them.")
        described["kind"] = "payments"
    given = GivenFiles(paths=files, **described)
    loaded = api.load(model)
    store = store_for(loaded, db)
    terminal.caution(store.address)
    if exposures:
        results = import_exposures(loaded, store, given, again=again)
    else:
        results = import_losses(loaded, store, given, again=again, accepts=accept)
    terminal.warn(notice for result in results for notice in result.notices)
    for result in results:
        terminal.say(f"{result.name}: {result.outcome}.")


@click.command()
@options.model
@click.option(
    "--year",
    type=click.IntRange(1900, 2200),
    metavar="YEAR",
    help="The latest year to value. By default the model's.",
)
@options.day(
    "--as-of",
    help="The valuation date. By default the register's, or else the end of the year.",
)
@click.option(
    "--losses",
    multiple=True,
    type=options.PATH,
    callback=options.every_match,
    metavar="FILE",
    help="Losses to add to the model's register, each once.",
)
@options.extract
@click.option("--no-losses", is_flag=True, help="Confirm that the year had none.")
@click.option(
    "--late-losses",
    type=click.Choice(["pay", "decline"]),
    help="Decide on losses that have changed since their year was closed.",
)
@click.option(
    "--new-types",
    type=click.Choice(["pay", "decline"]),
    help="Decide on event types that were never priced.",
)
@click.option(
    "--accept",
    is_flag=True,
    help="Book what irm has stopped to show, such as a large withdrawal.",
)
@options.reason(required=False)
@click.option("--dry-run", is_flag=True, help="Show the accounts without recording them.")
@options.out()
@options.db
def settle(model: Path, db: str | None, **choices: Any) -> None:
    """Value a year's losses, revalue the earlier open years, and decide the true-ups.

    Repeat it whenever losses change. If none has, nothing is recorded.

    \b
    irm settle model.toml --as-of 2026-03-31
    irm settle model.toml --losses losses-2026.csv --dry-run
    irm settle model.toml --late-losses pay --reason "Reported late by the court"
    """
    from irm import api
    from irm.cli import progress, terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.books.settle import SettlementRequest, settle_books
    from irm.jobs.given_files import GivenFiles
    from irm.report.settlement import overview

    described = {key: choices.pop(key) for key in ("sheet", "kind", "as_of", "period")}
    given = GivenFiles(paths=choices.pop("losses"), **described)
    request = SettlementRequest(given=given, **choices)
    loaded = api.load(model)
    store = store_for(loaded, db)
    terminal.caution(store.address)
    with progress.working():
        outcome = settle_books(loaded, store, request)
    if outcome.number and not outcome.is_new:
        terminal.say(f"Nothing has changed since {outcome.number}, which was as follows.")
    terminal.show(overview(outcome.settlement).blocks)
    terminal.warn(outcome.settlement.notices)
    terminal.written(outcome.paths)
    if outcome.waits_for:
        raise outcome.waits_for
    if outcome.is_new:
        number = outcome.number
        terminal.say(
            f"Recorded as {number}. Next: irm journal {number}, and irm distribute {number}."
        )
    elif not request.dry_run:
        terminal.say("The books are up to date, so nothing was recorded.")
