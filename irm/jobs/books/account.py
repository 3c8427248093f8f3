"""The fund's account, from the books."""

from pydantic import TypeAdapter

from irm.base.errors import InputError
from irm.base.text import listing, suggestion
from irm.ledger.account import Valuing, fund_account
from irm.report.look import Look, read_look
from irm.results.accounts import FundAccount, TransactionLine
from irm.store import books as stored_books
from irm.store import run_list, transactions
from irm.store.database import Session, Store
from irm.store.transactions import standing


def programme_in(session: Session, named: str | None) -> str:
    """The programme that is named, or else the only one in the database."""
    known = stored_books.programmes(session)
    if named is not None and named not in known:
        raise InputError(
            f"--programme: there are no books of {named!r}. {suggestion(named, known)}"
        )
    if named is None and len(known) > 1:
        raise InputError(
            f"this database has the books of {listing(map(repr, known))}. "
            "Name one with --programme."
        )
    return named or next(iter(known), "")


def as_json_text(fund: FundAccount) -> str:
    """Write the fund's account as JSON, with amounts as decimal strings."""
    return TypeAdapter(FundAccount).dump_json(fund, indent=1, ensure_ascii=True).decode()


def look_of(store: Store, fund: FundAccount) -> Look:
    """The firm's name, logo and colour, as the model of the latest bills gave them."""
    from irm.store import runs  # it loads the whole model

    with store.reading() as session:
        run = run_list.issued_run(session, fund.programme, max(map(int, fund.years), default=0))
        model = runs.stored_model(session, run) if run else None
    return read_look(model.report, model.files()) if model else Look()


def account_of(store: Store, programme: str | None) -> FundAccount:
    """Draw up the account of the programme that is named, or else of the only one."""
    with store.reading() as session:
        programme = programme_in(session, programme)
        books = stored_books.load(session, programme)
        history = transactions.listed(session, programme)
        postings = transactions.postings(session, programme)
        valuing = []
        for each in standing(history, "settlement", "closing"):
            kept = transactions.parsed(session, each, stored_books.LINES, stored_books.ValuedLines)
            valuing.append(
                Valuing(
                    number=each.number,
                    year=each.year or 0,
                    postings=postings[each.id],
                    is_closing=each.kind == "closing",
                    as_of=kept.as_of if kept else None,
                    lines=kept.years if kept else {},
                )
            )
    lines = [
        TransactionLine(
            number=each.number,
            made_at=each.created_at,
            made_by=each.created_by,
            kind=each.kind,
            description=each.description,
            reversed_by=None if each.stands else f"T{each.reversed_by}",
        )
        for each in history
    ]
    return fund_account(books, lines, valuing)
