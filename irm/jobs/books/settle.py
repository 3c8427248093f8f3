"""Value the losses against the books, record what has changed, and write the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.output import after_recording, publish, require_writable
from irm.jobs.books.actuals import LossesToSettle, find_losses
from irm.ledger import claims
from irm.ledger.books import Books
from irm.ledger.journal import Journal
from irm.ledger.revaluation import LateLosses
from irm.ledger.settlement import Instructions, ProposedSettlement, settle
from irm.ledger.statements import settlement_results
from irm.model import Model
from irm.report import packs
from irm.report import settlement as report
from irm.report.look import Look, read_look
from irm.results.accounts import Settlement
from irm.store import books as stored_books
from irm.store import transactions, valuations
from irm.store.database import Session, Store
from irm.store.encoding import encoded
from irm.store.transactions import Transaction, standing


@dataclass(frozen=True, kw_only=True)
class SettlementRequest:
    """The options of `irm settle`."""

    year: int | None = None
    """The latest to value; by default, the model's."""
    losses: Sequence[Path] = ()
    sheet: tuple[str, ...] = ()
    no_losses: bool = False
    late_losses: LateLosses | None = None
    reason: str = ""
    dry_run: bool = False
    out: Path


@dataclass(frozen=True, kw_only=True)
class SettlementPapers:
    """A settlement's figures, and the files in which they have been written."""

    settlement: Settlement
    number: str | None = None
    """Of the transaction that it describes; None if none does."""
    is_new: bool = False
    """Whether it was recorded just now."""
    paths: Sequence[Path]


def settle_books(model: Model, store: Store, request: SettlementRequest) -> SettlementPapers:
    """Settle a programme's years and write the report.

    Nothing is recorded in a dry run, or if nothing has changed since the last settlement.
    """
    require_writable(request.out)
    look = read_look(model.report, model.files())
    with store.reading() as session:
        books = stored_books.load(session, model.programme)
        valued = valuations.latest(session, model.programme)
    _require_issued(books, model, request.year)
    found = find_losses(
        model, store, books, kept=valued.supplement, paths=request.losses, sheet=request.sheet
    )
    year, notices = _target(books, model, found, request)
    instructions = Instructions(
        year=year,
        settings=model.billing,
        as_of=model.year and model.year - 1,
        register_period=found.register_period,
        confirms_no_losses=request.no_losses,
        late_losses=request.late_losses,
    )
    settled = settle(books, valued.valuations, found.actuals, found.names, instructions)
    notices = [*notices, *settled.notices, *found.notices]
    settlement = settlement_results(model.name, books, settled, notices)
    if request.dry_run:
        paths = publish(request.out, _files(settlement, None, look))
        return SettlementPapers(settlement=settlement, paths=paths)

    kept = valuations.documents(
        {each.terms.year: each.after for each in settled.years}, found.supplement
    )
    if not (settled.postings or valued.differs_from(kept)):
        return _repeated(store, books, settlement, look, request.out)
    with store.writing() as session:
        if stored_books.last_transaction(session, books.programme) != books.last_transaction:
            raise InputError("the books have just changed, so nothing was recorded. Settle again.")
        transaction = _record(
            session, model, request, books=books, settled=settled, settlement=settlement
        )
        transactions.attach(session, transaction, kept)
        files = list(_files(settlement, transaction.number, look))
    with after_recording(f"{transaction.number} is recorded", "Settle again for its report."):
        paths = publish(request.out, files)
    return SettlementPapers(
        settlement=settlement, number=transaction.number, is_new=True, paths=paths
    )


def _require_issued(books: Books, model: Model, year: int | None) -> None:
    if not books.terms:
        raise InputError(
            f"no bills of {books.programme!r} are issued. Issue a run first: `irm issue RUN`."
        )
    if year and year not in books.terms:
        raise InputError(f"no bills of {books.programme!r} are issued for {year}. See `irm runs`.")
    if not year and model.year and model.year < min(books.terms):
        raise InputError(
            f"no bills of {books.programme!r} are issued for {model.year} or before. "
            "Settle with a later year's model, or give --year."
        )
    currencies = {books.latest.currency.upper(), model.currency.strip().upper()} - {""}
    if len(currencies) > 1:
        raise InputError(
            f"currency: the books of {books.programme!r} are in {books.latest.currency}, and this "
            f"model is in {model.currency}. Settle with a model in the currency of the books."
        )


def _target(
    books: Books, model: Model, found: LossesToSettle, request: SettlementRequest
) -> tuple[int, list[Notice]]:
    """The latest year to value. Without --year it is never later than the model's."""
    today = date.today()
    notices = []
    if request.year:
        years = [request.year]
    elif model.year:
        years = [year for year in books.terms if year <= model.year]
    else:
        over = [year for year, terms in books.terms.items() if terms.period.end <= today]
        years = over or [min(books.terms)]
    with_losses = set(claims.years_of(found.actuals.payments, books.terms))
    while len(years) > 1 and not request.no_losses and years[-1] not in with_losses | books.valued:
        waiting = years.pop()
        text = (
            f"No loss is dated in {waiting}, so it is not valued. If it had none, add --no-losses."
        )
        notices.append(Notice(code="year_without_losses", text=text, subject=str(waiting)))
    year = years[-1]
    if today < books.terms[year].period.end:
        text = (
            f"{year} is not over yet, so its surplus leaves out the losses still to come. "
            "Settle it again when it is over."
        )
        notices.append(Notice(code="year_not_over", severity="alert", text=text, subject=str(year)))
    return year, notices


def _record(
    session: Session,
    model: Model,
    request: SettlementRequest,
    *,
    books: Books,
    settled: ProposedSettlement,
    settlement: Settlement,
) -> Transaction:
    journal = Journal(books, model.billing.accounts, date.today())
    journal.release_billed_true_ups()
    journal.post(settled.postings)
    movement = settlement.movement
    description = (
        f"{books.programme}, {settlement.year}: reimbursed {movement.reimbursed}, "
        f"true-ups {movement.true_ups}, equity {movement.balance + movement.true_ups}"
    )
    if request.late_losses:
        description += f". Decision on late losses: {request.late_losses}"
    transaction = transactions.begin(
        session,
        programme=books.programme,
        kind="settlement",
        action="settle",
        description=". ".join(filter(None, [description, request.reason])),
        year=settlement.year,
        accrued=journal.accrued,
    )
    transactions.post(session, transaction, settled.postings, journal.entries(transaction.number))
    document = encoded(Settlement, settlement)
    transactions.attach(session, transaction, {valuations.REPORT: document})
    return transaction


def _repeated(
    store: Store, books: Books, fresh: Settlement, look: Look, out: Path
) -> SettlementPapers:
    """Nothing has changed, so the last report stands, unless late losses await a decision."""
    last = None
    with store.reading() as session:
        history = standing(transactions.listed(session, books.programme), "settlement")
        own = [each for each in history if each.year == fresh.year]
        if own and not fresh.changes:
            last = transactions.parsed(session, own[-1], valuations.REPORT, Settlement)
    if last is None:
        paths = publish(out, _files(fresh, None, look))
        return SettlementPapers(settlement=fresh, paths=paths)
    number = own[-1].number
    paths = publish(out, _files(last, number, look))
    shown = replace(last, notices=fresh.notices)
    return SettlementPapers(settlement=shown, number=number, paths=paths)


def _files(settlement: Settlement, number: str | None, look: Look) -> Iterator[tuple[str, bytes]]:
    stem = f"settlement-{settlement.year}" + ("" if number else "-draft")
    yield from packs.both(stem, report.report(settlement, number), look)
    yield f"{stem}-losses.csv", report.losses_csv(settlement)
