"""Commands that show the fund's books, and record decisions on them."""

from pathlib import Path
from typing import cast

import click

from irm.base.errors import InputError
from irm.cli import options


@click.command()
@click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, with amounts as decimal strings."
)
@options.out(None, "Also write it as a report, here.")
@options.programme
@options.db
def account(as_json: bool, out: Path | None, programme: str | None, db: str | None) -> None:
    """Show the fund's books: its balance sheet, each year, each unit and the transactions.

    \b
    irm account
    irm account --json
    """
    from irm.base.output import publish
    from irm.cli import terminal
    from irm.jobs.books.account import account_of, as_json_text, look_of
    from irm.report import accounts, packs
    from irm.store.database import Store

    store = Store.here(db)
    fund = account_of(store, programme)
    document = accounts.fund(fund)
    if as_json:
        click.echo(as_json_text(fund))
    else:
        terminal.say(f"{document.title} · {document.subtitle}")
        terminal.show((block for section in document.sections for block in section.blocks), None)
    if out:
        paths = publish(out, packs.both("account", document, look_of(store, fund)))
        terminal.written(paths, err=as_json)


@click.command()
@click.argument("year", type=click.IntRange(1900, 2200), metavar="YEAR")
@options.reason(required=False)
@options.programme
@options.db
def close(year: int, reason: str, programme: str | None, db: str | None) -> None:
    """Close a settled year, and release what is held for its outstanding claims.

    A loss that changes after that is shown by `irm settle`, and moves money only by a decision.

    \b
    irm close 2026 --reason "All claims are paid"
    """
    from irm.cli import terminal
    from irm.jobs.books import decide
    from irm.store.database import Store

    decided = decide.close(Store.here(db), programme, year, reason)
    if decided is None:
        terminal.say(f"{year} is closed already; nothing changed.")
        return
    terminal.say(f"{year} is closed, as {decided.transaction.number}.")
    if decided.amount:
        terminal.say(
            f"{decided.amount:,} held for its outstanding claims goes back to equity, for the next "
            f"settlement to act on. Next: irm journal {decided.transaction.number}."
        )


@click.command()
@click.argument("unit")
@click.option("--final-bill", is_flag=True, help="Bill it what it owes, or refund what it is owed.")
@click.option("--reallocate", is_flag=True, help="Put its balance on the other units' next bills.")
@click.option("--write-off", is_flag=True, help="Take its balance to the pool's equity.")
@options.reason(required=True)
@options.programme
@options.db
def leave(unit: str, reason: str, programme: str | None, db: str | None, **decisions: bool) -> None:
    """Clear the balance of a unit that will get no more bills.

    \b
    irm leave Retail --final-bill --reason "Sold on 30 June"
    """

    from irm.cli import terminal
    from irm.jobs.books import decide
    from irm.ledger.decisions import Leaving
    from irm.store.database import Store

    chosen = [cast(Leaving, name) for name, is_given in decisions.items() if is_given]
    if len(chosen) != 1:
        raise InputError("give one of --final-bill, --reallocate and --write-off.")
    decided = decide.leave(Store.here(db), programme, unit, chosen[0], reason)
    if decided is None:
        terminal.say(f"{unit} has no balance; nothing changed.")
        return
    number = decided.transaction.number
    sending = f", and irm distribute {number}" if chosen == ["final_bill"] else ""
    terminal.say(decided.transaction.description)
    terminal.say(f"Recorded as {number}. Next: irm journal {number}{sending}.")


@click.command()
@click.argument("transaction")
@options.reason(required=True)
@options.db
def reverse(transaction: str, reason: str, db: str | None) -> None:
    """Take back an import, an issue, a settlement or a decision. Both stay on the record.

    TRANSACTION is a number from `irm account` or `irm audit`.

    \b
    irm reverse T7 --reason "Amounts were in thousands"
    """
    from irm.cli import terminal
    from irm.jobs.books import reverse as job
    from irm.store.database import Store

    with terminal.working() as context:
        reversal, is_new = job.reverse(Store.here(db), transaction, reason, context)
    original = f"T{reversal.reverses_id}"
    number = reversal.number
    if not is_new:
        terminal.say(f"{original} is reversed already, by {number}; nothing changed.")
        return
    following = f"irm journal {number}"
    if reversal.extract_id:
        following = "irm settle, if those losses have been settled"
    elif reversal.issue_id:
        following += f", and irm distribute {number}"
    terminal.say(f"{original} is reversed, by {number}. Next: {following}.")
