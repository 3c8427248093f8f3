"""Value the losses against the books, record what has changed, and write the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from irm.base.errors import InputError, Problem
from irm.base.notices import Notice
from irm.base.output import after_recording, publish, require_writable
from irm.history.awaited import still_awaited
from irm.jobs.books.actuals import LossesToSettle, Sources, losses_at, read_sources
from irm.jobs.books.approval import AwaitsApproval, recording, require_approval
from irm.jobs.books.dates import target_of
from irm.jobs.given_files import GivenFiles
from irm.ledger import questions
from irm.ledger.books import Books
from irm.ledger.journal import Journal
from irm.ledger.revaluation import Decision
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
from irm.store.valuations import StandingValuations


@dataclass(frozen=True, kw_only=True)
class SettlementRequest:
    """The options of `irm settle`."""

    year: int | None = None
    """The latest to value; by default, the model's."""
    given: GivenFiles = field(default_factory=GivenFiles)
    """The files of --losses, and the valuation date."""
    no_losses: bool = False
    late_losses: Decision | None = None
    new_types: Decision | None = None
    accept: bool = False
    changes_basis: bool = False
    """Reserve as the model does, whatever basis the books have."""
    reason: str = ""
    dry_run: bool = False
    out: Path

    def __post_init__(self) -> None:
        if (self.late_losses or self.new_types) and not self.reason:
            option = "--late-losses" if self.late_losses else "--new-types"
            text = f'{option}: a decision needs its reason. Add --reason "why".'
            raise InputError(Problem(text, ("reason",), "A decision needs its reason."))
        if (self.given.kind or self.given.period) and not self.given.paths:
            raise InputError(
                "--kind and --period describe the files of --losses. For the register, set "
                "losses.kind."
            )


@dataclass(frozen=True, kw_only=True)
class SettlementPapers:
    """A settlement's figures, and the files in which they have been written."""

    settlement: Settlement
    number: str | None = None
    """Of the transaction that it describes; None if none does."""
    is_new: bool = False
    """Whether it was recorded just now."""
    paths: Sequence[Path]
    waits_for: AwaitsApproval | None = None
    """Why it is only a draft, if a second person must approve it."""


def settle_books(model: Model, store: Store, request: SettlementRequest) -> SettlementPapers:
    """Settle a programme's years and write the report.

    Nothing is recorded in a dry run, or if nothing has changed since the last settlement.
    """
    require_writable(request.out)
    look = read_look(model.report, model.files())
    with store.reading() as session:
        books = stored_books.load(session, model.programme)
        valued = valuations.latest(session, model.programme)
    settled, found = propose(model, store, books, valued, request)
    settlement = settlement_results(model.name, books, settled, settled.notices)

    def draft() -> SettlementPapers:
        paths = publish(request.out, _files(settlement, None, look))
        return SettlementPapers(settlement=settlement, paths=paths)

    if request.dry_run:
        return draft()
    if not _is_news(settled, found, valued):
        return _repeated(store, books, settlement, look, request.out)
    try:
        with recording(store) as session:
            transaction = _record(
                session, model, request, books=books, settled=settled, settlement=settlement
            )
            kept = valuations.documents(settled, found.supplement)
            transactions.attach(session, transaction, kept)
            files = list(_files(settlement, transaction.number, look))
    except AwaitsApproval as waiting:
        return replace(draft(), waits_for=waiting)
    with after_recording(f"{transaction.number} is recorded", "Settle again for its report."):
        paths = publish(request.out, files)
    return SettlementPapers(
        settlement=settlement, number=transaction.number, is_new=True, paths=paths
    )


def preview(model: Model, store: Store, request: SettlementRequest) -> tuple[Settlement, bool]:
    """What a dry run would report, and whether there is anything to record. Nothing is written."""
    with store.reading() as session:
        books = stored_books.load(session, model.programme)
        valued = valuations.latest(session, model.programme)
    settled, found = propose(model, store, books, valued, replace(request, dry_run=True))
    settlement = settlement_results(model.name, books, settled, settled.notices)
    return settlement, _is_news(settled, found, valued)


def propose(
    model: Model, store: Store, books: Books, valued: StandingValuations, request: SettlementRequest
) -> tuple[ProposedSettlement, LossesToSettle]:
    """Work out a settlement with all its notices, and give the losses that it rests on."""
    _require_issued(books, model, request.year)
    sources = read_sources(model, store, books, valued.supplement, request.given)
    on_register = _on_awaited_register(sources, request)
    target = target_of(
        books,
        sources,
        year=request.year,
        as_of=request.given.as_of,
        no_losses=request.no_losses,
        last_valued=valued.as_of,
    )
    terms = {year: each for year, each in books.terms.items() if year <= target.year}
    found = losses_at(sources, target.as_of, terms, is_stated=target.is_stated)
    names = sources.names
    on_leavers = list(questions.unrecorded_last_days(sources.model.units, books))
    del sources  # every valuation of a large register need not be held any longer
    instructions = Instructions(
        year=target.year,
        as_of=target.as_of,
        settings=model.billing,
        basis=found.basis,
        reach=found.reach,
        complete_to=target.complete_to,
        late_losses=request.late_losses,
        new_types=request.new_types,
        accepts=request.accept,
        is_draft=request.dry_run,
    )
    basis = found.basis if request.changes_basis else valued.basis
    settled = settle(books, valued.valuations, found.actuals, names, instructions, basis=basis)
    notices = [*target.notices, *settled.notices, *on_leavers, *on_register, *found.notices]
    return replace(settled, notices=notices), found


def _on_awaited_register(sources: Sources, request: SettlementRequest) -> list[Notice]:
    """Next year's model with last year's register would settle the year between as loss-free."""
    if not request.no_losses:
        for question in still_awaited(sources.as_read, sources.model, sources.tables):
            raise InputError.asking(question)
    return list(still_awaited(sources.as_read, sources.model))


def _is_news(settled: ProposedSettlement, found: LossesToSettle, last: StandingValuations) -> bool:
    if settled.postings or any(each.is_news for each in settled.years):
        return True
    if last.basis and last.basis.choices != settled.basis.choices:
        return True
    was = last.supplement.in_units_of(found.supplement.multiplier)
    return valuations.supplement_document(was) != valuations.supplement_document(found.supplement)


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


def _record(
    session: Session,
    model: Model,
    request: SettlementRequest,
    *,
    books: Books,
    settled: ProposedSettlement,
    settlement: Settlement,
) -> Transaction:
    if stored_books.last_transaction(session, books.programme) != books.last_transaction:
        raise InputError("the books have just changed, so nothing was recorded. Settle again.")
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
    if request.new_types:
        description += f". Decision on new event types: {request.new_types}"
    if request.accept:
        description += ". Withdrawals and revaluations accepted"
    is_required = model.billing.second_approval
    what = f"the settlement as at {settled.as_of} of {description}"
    require_approval(session, books, what, settled.postings, is_required=is_required)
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
