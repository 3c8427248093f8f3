"""Commands that show the fund's books, and record decisions on them."""

import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import cast

import click

from irm.base.errors import InputError
from irm.base.text import listing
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
    from irm.report import accounts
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
        from irm.report import packs  # openpyxl and Jinja are slow to load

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
@options.day("--on", "last_day", help="Its last day of cover.")
@click.option("--final-bill", is_flag=True, help="Bill it what it owes, or refund what it is owed.")
@click.option("--reallocate", is_flag=True, help="Put its balance on the other units' next bills.")
@click.option("--write-off", is_flag=True, help="Take its balance to the pool's equity.")
@options.reason(required=False)
@options.programme
@options.db
def leave(
    unit: str,
    last_day: date | None,
    reason: str,
    programme: str | None,
    db: str | None,
    **decisions: bool,
) -> None:
    """End a unit's cover, or clear the balance of one that will get no more bills.

    \b
    irm leave Retail --on 2026-06-30
    irm leave Retail --final-bill --reason "Sold on 30 June"
    """
    from irm.cli import terminal
    from irm.jobs.books import decide
    from irm.ledger.decisions import Leaving
    from irm.store.database import Store

    chosen = [cast(Leaving, name) for name, is_given in decisions.items() if is_given]
    if len(chosen) > 1 or not (chosen or last_day):
        raise InputError(
            "give --on, or one of --final-bill, --reallocate and --write-off, or both."
        )
    if chosen and not reason:
        raise InputError('a decision on a balance needs its reason. Add --reason "why".')
    decision = chosen[0] if chosen else None
    made = decide.leave(
        Store.here(db), programme, unit, last_day=last_day, decision=decision, reason=reason
    )
    if made.last_day:
        _recorded(made.last_day.description, made.last_day.number, "irm settle")
    elif last_day:
        terminal.say(f"{unit} has no cover after {last_day}; nothing changed.")
    if made.balance:
        number = made.balance.number
        sending = f", and irm distribute {number}" if decision == "final_bill" else ""
        _recorded(made.balance.description, number, f"irm journal {number}{sending}")
    elif decision:
        terminal.say(f"{unit} has no balance{'' if made.last_day else '; nothing changed'}.")
    terminal.warn(made.notices)
    if made.later_bills:
        years = listing(made.later_bills)
        terminal.remark(f"{unit} has a bill for {years}, and no cover. Correct those bills.")
    if made.covered_until:
        terminal.remark(f"{unit} is covered until {made.covered_until}. To end that, give --on.")


def _recorded(description: str, number: str, following: str) -> None:
    from irm.cli import terminal

    terminal.say(description)
    terminal.say(f"Recorded as {number}. Next: {following}.")


@click.command("insurer-paid")
@click.argument("claim")
@click.argument("amount")
@click.option("--policy", metavar="NAME", help="Which policy, if several cover the claim.")
@options.day(
    "--on",
    "day",
    help="The day from which it counts. By default that of the last valuation.",
)
@options.reason(required=True)
@options.programme
@options.db
def insurer_paid(
    claim: str,
    amount: str,
    policy: str | None,
    day: date | None,
    reason: str,
    programme: str | None,
    db: str | None,
) -> None:
    """Record all that an insurer has paid on a settled claim, in place of what it owed.

    \b
    irm insurer-paid C-17 150000 --policy Crime --reason "Settled in mediation"
    """
    from irm.cli import terminal
    from irm.jobs.books import decide
    from irm.store.database import Store

    if not re.fullmatch(r"\d{1,18}(\.\d+)?", amount):
        raise InputError(f"{amount!r} is not an amount. Write it as 150000 or 150000.50.")
    made = decide.insurer_paid(
        Store.here(db), programme, claim, Decimal(amount), policy=policy, day=day, reason=reason
    )
    if made:
        _recorded(made.description, made.number, "irm settle")
    else:
        terminal.say("That payment is recorded already; nothing changed.")


@click.command()
@options.model
@options.reason(required=True)
@options.db
def basis(model: Path, reason: str, db: str | None) -> None:
    """Reserve from now on as this model does, even if that releases reserves.

    \b
    irm basis model.toml --reason "The actuary's review of 2026"
    """
    from irm import api
    from irm.cli import progress, terminal
    from irm.jobs.analyse import store_for
    from irm.jobs.books import decide

    loaded = api.load(model)
    with progress.working():
        decided = decide.change_basis(loaded, store_for(loaded, db), reason)
    if decided:
        _recorded(decided.transaction.description, decided.transaction.number, "irm settle")
    else:
        terminal.say("The books reserve on this basis already; nothing changed.")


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
    from irm.cli import progress, terminal
    from irm.jobs.books import reverse as job
    from irm.jobs.books import statements
    from irm.store.database import Store

    store = Store.here(db)
    outcomes: list[statements.Outcome] = []
    with progress.working() as context:
        made = job.reverse(store, transaction, reason, context)
        if made.withdrawn_run:
            outcomes += statements.write_drafts(store, made.withdrawn_run, context)
        if made.restored_run:
            outcomes += statements.write_issued(store, made.restored_run, context)
    reversal = made.transaction
    original = f"T{reversal.reverses_id}"
    number = reversal.number
    if not made.is_new:
        terminal.say(f"{original} is reversed already, by {number}; nothing changed.")
        return
    terminal.warn(made.notices)
    terminal.tell(outcomes)
    following = f"irm journal {number}"
    if reversal.extract_id:
        following = "irm settle, if those losses have been settled"
    elif reversal.issue_id:
        following += f", and irm distribute {number}"
    terminal.say(f"{original} is reversed, by {number}. Next: {following}.")
