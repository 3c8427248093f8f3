"""Commands that issue bills, and pass them on to finance and to the units."""

from pathlib import Path

import click

from irm.base.text import counted, listing
from irm.cli import options


@click.command()
@options.run
@click.option(
    "--correct",
    metavar="REASON",
    help="Replace the year's terms. Each bill that differs gets a credit note and a new bill.",
)
@options.out(None, "Write the issued statements and the report here, instead of over the drafts.")
@options.db
def issue(run: str, correct: str | None, out: Path | None, db: str | None) -> None:
    """Turn a draft into numbered bills that cannot be changed.

    RUN is a number from `irm runs`, or 'latest'. If the folder that it was written to still holds
    it, the drafts there are replaced by the issued statements.

    \b
    irm issue latest
    irm issue latest --correct "Exposure of Retail was overstated"
    """
    from irm.base.output import require_writable
    from irm.cli import progress, terminal
    from irm.jobs.books import issue as job
    from irm.jobs.books import statements
    from irm.jobs.recorded import RecordedRun
    from irm.report.accounts import documents
    from irm.store.database import Store

    store = Store.here(db)
    terminal.caution(store.address)
    if out:
        require_writable(out)
    with progress.working() as context:
        draft = RecordedRun(store, run, context)
        issued = job.issue(store, draft, correct and correct.strip())
    terminal.show([documents("Issued", [each.paper for each in issued.revision.made])])
    terminal.warn(issued.notices)
    number = draft.number
    terminal.say(f"Recorded as {issued.transaction.number}.")
    with progress.working() as context:
        outcomes = list(statements.write_issued(store, number, context, out))
        if issued.corrected_run:
            outcomes += statements.point_out_corrected(store, issued.corrected_run, context)
    terminal.tell(outcomes)
    if issued.revision.made:
        terminal.say(f"Next: irm journal {number}, and irm distribute {number}.")
    else:
        terminal.say("The terms are corrected, and the bills stand as they were.")


@click.command()
@options.run
@options.out()
@options.db
def journal(run: str, out: Path, db: str | None) -> None:
    """Write a balanced journal, in CSV and XLSX.

    RUN is a run, for its bills; or any transaction from `irm account`, such as a settlement.

    \b
    irm journal 3
    irm journal T7
    """
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.jobs.books.journal import journal_of
    from irm.store.database import Store

    found = journal_of(Store.here(db), run)
    terminal.written(publish(out, found.files()))
    if found.caution:
        terminal.remark(found.caution)


@click.command()
@options.run
@options.out("irm-mail")
@click.option(
    "--send", is_flag=True, help="Deliver whatever has not gone, instead of writing drafts."
)
@click.option(
    "--model",
    type=options.PATH,
    metavar="MODEL",
    help="Take addresses and [mail] from this model, not the run's; and for a settlement, "
    "[[report.words]] too.",
)
@options.db
@click.pass_context
def distribute(
    ctx: click.Context, run: str, out: Path, send: bool, model: Path | None, db: str | None
) -> None:
    """Write each unit an e-mail draft with its own statement, or send them.

    RUN is a run, for its bills; or a transaction, such as a settlement or a final bill. Sending is
    by SMTP or through Microsoft Graph, as the model's [mail] says. SMTP logs in with IRM_SMTP_USER
    and IRM_SMTP_PASSWORD, if they are set.

    \b
    irm distribute 3
    irm distribute T7 --send
    """
    from irm import api
    from irm.base.output import publish
    from irm.cli import progress, terminal
    from irm.jobs.mail import send as job
    from irm.jobs.mail.distribute import mailing_of
    from irm.report.mail import drafts_in
    from irm.store.database import Store

    store = Store.here(db)
    addresses = api.load(model) if model else None
    with progress.working() as context:
        mailing = mailing_of(store, run, addresses, context)
    if mailing.notices:
        terminal.warn(mailing.notices)
        terminal.say("Once you have ruled, name that model here with --model.")
    if not send:
        paths = publish(out, mailing.drafts(), drafts_in(out))
        if blank := mailing.unaddressed:
            terminal.remark(
                f"No address for {listing(blank)}. Give each an email in [[units]] or units_file."
            )
        terminal.say(f"Written: {counted(len(paths), 'draft')} in {out}.")
        return
    result = job.send(mailing, store, terminal.say)
    terminal.say(f"Sent to {counted(result.sent, 'recipient')}; {result.earlier:,} had it already.")
    for failure in result.failures:
        terminal.say(failure, err=True)
    if result.failures:
        ctx.exit(options.INCOMPLETE)
