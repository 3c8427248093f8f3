"""Commands of the billing year."""

from pathlib import Path

import click

from irm.cli import options


@click.command("import")
@options.model
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@click.option("--exposures", is_flag=True, help="The files hold exposures, not losses.")
@click.option(
    "--add-payments",
    is_flag=True,
    help="Rows of a known event are further payments, not a revision.",
)
@options.sheet
@options.db
def import_(
    model: Path,
    files: tuple[Path, ...],
    exposures: bool,
    add_payments: bool,
    sheet: str | None,
    db: str | None,
) -> None:
    """Add extracts to the database that a model reads with database = true.

    The model says how to read them. A later extract revises the losses with the same event id.

    \b
    irm import model.toml january.csv february.csv
    irm import model.toml budget.xlsx --exposures
    """
    from irm import api
    from irm.cli import terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.year import import_files

    loaded = api.load(model)
    kind = "exposures" if exposures else "losses"
    results, notices = import_files(loaded, store_for(loaded, db), files, kind, sheet, add_payments)
    terminal.warn(notices)
    for path, result in zip(files, results):
        counts = (
            result
            and f"{result.new:,} new, {result.revised:,} revised, {result.unchanged:,} unchanged"
        )
        terminal.say(f"{path}: {counts or 'already imported; nothing changed'}.")


@click.command()
@options.run
@click.option(
    "--correct",
    metavar="REASON",
    help="Replace the year's issued bills, by credit notes and new bills.",
)
@options.db
def issue(run: str, correct: str | None, db: str | None) -> None:
    """Turn a draft into numbered bills that cannot be changed.

    RUN is a number from `irm runs`, or 'latest'.

    \b
    irm issue latest
    irm issue latest --correct "Exposure of Retail was overstated"
    """
    from irm.cli import terminal
    from irm.report.accounts import documents
    from irm.store import invoices, runs
    from irm.store.database import Store

    with Store.here(db).writing(existing=True) as session:
        stored = runs.fetch(session, run)
        issued = invoices.issue(session, stored, correct and correct.strip())
    terminal.show([documents("Issued", [each.paper for each in issued])])
    number = stored.summary.number
    terminal.say(f"Next: irm journal {number}, and irm distribute {number}.")
    terminal.say(f"For reports with the bills' numbers: irm reproduce {number} --out DIR")


@click.command()
@options.run
@options.out()
@options.db
def journal(run: str, out: Path, db: str | None) -> None:
    """Write a run's bills as a balanced journal, in CSV and XLSX.

    \b
    irm journal 3
    """
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.jobs.year import journal_of
    from irm.report import accounts
    from irm.report.document import Document, Section
    from irm.report.look import Look
    from irm.report.render import delimited, workbook
    from irm.store.database import Store

    summary, entries = journal_of(Store.here(db), run)
    table = accounts.journal(entries)
    book = workbook.render(Document("Journal", "", Section("Journal", table)), Look())
    terminal.written(
        publish(out, [("journal.csv", delimited.render(table)), ("journal.xlsx", book)])
    )
    if summary.status == "draft":
        terminal.remark(f"Run {summary.number} is a draft: do not post this.")


@click.command()
@options.run
@options.out("irm-mail")
@click.option(
    "--send", is_flag=True, help="Deliver by SMTP whatever has not gone, instead of writing drafts."
)
@click.option(
    "--model",
    type=options.PATH,
    metavar="MODEL",
    help="Take addresses and [mail] from this model, not the run's.",
)
@options.db
@click.pass_context
def distribute(
    ctx: click.Context, run: str, out: Path, send: bool, model: Path | None, db: str | None
) -> None:
    """Write each unit an e-mail draft with its own statement, or send them.

    Sending logs in with IRM_SMTP_USER and IRM_SMTP_PASSWORD, if they are set.

    \b
    irm distribute 3
    irm distribute 3 --send
    """
    from irm import api
    from irm.base.output import publish
    from irm.base.text import counted, listing
    from irm.cli import terminal
    from irm.jobs import distribute as job
    from irm.jobs.reproduce import repeat
    from irm.report.mail import drafts_in
    from irm.store.database import Store

    store, addresses = Store.here(db), api.load(model) if model else None
    with terminal.working() as context:
        repeated = repeat(store, run, context, reports=False)
    post = job.Post(repeated, addresses or repeated.model)
    if not send:
        paths = publish(out, post.drafts(), drafts_in(out))
        if blank := [unit for unit, recipients in post.recipients.items() if not recipients]:
            terminal.remark(f"No address for {listing(blank)}. Give each an email under [[units]].")
        terminal.say(f"Written: {counted(len(paths), 'draft')} in {out}.")
        return
    result = job.send(post, store)
    terminal.say(f"Sent to {counted(result.sent, 'recipient')}; {result.earlier:,} had it already.")
    for failure in result.failures:
        terminal.say(f"Not sent: {failure}", err=True)
    if result.failures:
        ctx.exit(options.INCOMPLETE)


@click.command()
@options.model
@click.option(
    "--year",
    type=click.IntRange(1900, 2200),
    metavar="YEAR",
    help="By default the first issued year that is not settled.",
)
@click.option(
    "--losses",
    multiple=True,
    type=options.PATH,
    metavar="FILE",
    help="The year's losses, if the model's register lacks them.",
)
@options.sheet
@click.option("--no-losses", is_flag=True, help="Confirm that the year had none.")
@click.option("--dry-run", is_flag=True, help="Show the accounts without recording them.")
@options.out()
@options.db
def settle(
    model: Path,
    year: int | None,
    losses: tuple[Path, ...],
    sheet: str | None,
    no_losses: bool,
    dry_run: bool,
    out: Path,
    db: str | None,
) -> None:
    """Reimburse a year's actual losses above each retention, and close the pool's account.

    \b
    irm settle model.toml --losses losses-2026.csv --dry-run
    """
    from irm import api
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.year import settling
    from irm.report import accounts, packs
    from irm.report.document import Document
    from irm.report.look import read_look
    from irm.report.sections.diagnostics import notes

    loaded = api.load(model)
    look, store = read_look(loaded.report, loaded.files()), store_for(loaded, db)
    with settling(loaded, store, year, losses, sheet, no_losses, not dry_run) as (settled, notices):
        section, title = (
            accounts.settlement(settled),
            f"Settlement of {settled.year}" + " (not recorded)" * dry_run,
        )
        title += f" · Amounts in {loaded.currency}" * bool(loaded.currency)
        document = Document(loaded.name, title, section, notes(notices))
        paths = publish(
            out, packs.both(f"settlement-{settled.year}" + "-draft" * dry_run, document, look)
        )
    terminal.show(section.blocks)
    terminal.warn(notices)
    terminal.written(paths)
