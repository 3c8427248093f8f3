"""The e-mails of a run or of a transaction, each with a unit's statement from the record."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from email.message import EmailMessage

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import label_key, listing
from irm.intake.entries import with_units
from irm.intake.model_file import is_in_workbook
from irm.jobs import reproduce
from irm.jobs.recorded import RecordedRun, sent_out
from irm.ledger.books import Books
from irm.model import Model
from irm.pricing.context import Context
from irm.report import mail, packs
from irm.report.doubts import doubts_in, questions
from irm.report.look import read_look
from irm.report.privacy import Privacy
from irm.report.settlement import SettlementLetters
from irm.results.accounts import Letter, Settlement
from irm.store import books as stored_books
from irm.store import invoices, letters, run_list, runs, transactions, valuations
from irm.store.database import Session, Store
from irm.store.invoices import IssuedPaper, Revision
from irm.store.letters import MailItem
from irm.store.transactions import Transaction
from irm.tables.reader import Reader

Item = tuple[MailItem, Letter]


@dataclass(frozen=True, kw_only=True)
class Mailing:
    """The letters of a run or a transaction, with the addresses that they go to."""

    items: Sequence[Item]
    addresses: Model
    """The model whose [mail] is used."""
    emails: Mapping[str, Sequence[str]]
    """By the `label_key` of a unit."""
    why_not_sent: str | None
    """Why it may be drafted but not sent."""
    notices: Sequence[Notice]
    """Of words in a settlement's letters that may name another unit."""

    def recipients(self, unit: str) -> Sequence[str]:
        """A unit's e-mail addresses; empty if it has none."""
        return self.emails.get(label_key(unit), ())

    @property
    def unaddressed(self) -> list[str]:
        """The units that have a letter and no address."""
        return [item.unit for item, _ in self.items if not self.recipients(item.unit)]

    def message(self, letter: Letter) -> EmailMessage:
        """The e-mail that carries a letter to its unit."""
        return mail.message(letter, self.addresses.mail.sender, self.recipients(letter.unit))

    def drafts(self) -> Iterator[tuple[str, bytes]]:
        """Each letter as an unsent .eml file, with that file's name."""
        for _, letter in self.items:
            yield f"{letter.stem}.eml", mail.draft(self.message(letter))


def mailing_of(store: Store, reference: str, addresses: Model | None, context: Context) -> Mailing:
    """Gather the letters of a run or a transaction, ready to draft or to send.

    `addresses` is a model to take the addresses from; by default, that of the bills. A
    settlement's letters, which are not stored, obey its rulings on words too.
    """
    notices: list[Notice] = []
    if transactions.is_number(reference):
        with store.reading() as session:
            transaction = transactions.find(session, reference)
        items, model, notices = _of_transaction(store, transaction, addresses, context)
        programme = transaction.programme
        why_not_sent = None
        if not transaction.stands:
            why_not_sent = f"{transaction.number} is reversed, so its statements are not sent."
    else:
        run = RecordedRun(store, reference, context)
        if flaws := listing(reproduce.flaws(store, run)):
            raise InputError(
                f"the record of run {run.number} is not intact: {flaws}. Its statements would be "
                "wrong. Restore a backup."
            )
        items = _of_run(run, context)
        model = run.model
        programme = run.stored.summary.programme
        why_not_sent = _why_not_sent(run.stored.summary)
    addresses = addresses or model
    with store.reading() as session:
        emails = _emails(session, programme, addresses)
    return Mailing(
        items=items, addresses=addresses, emails=emails, why_not_sent=why_not_sent, notices=notices
    )


def _why_not_sent(run: run_list.RunSummary) -> str | None:
    if run.status == "issued":
        return None
    state = {"draft": "a draft", "corrected": "corrected by a later one", "reversed": "reversed"}
    return (
        f"run {run.number} is {state[run.status]}, and only issued bills are sent. "
        "See `irm issue` and `irm runs`."
    )


def _emails(session: Session, programme: str, model: Model) -> dict[str, Sequence[str]]:
    """A unit that the model no longer lists is written to at its last address."""
    emails: dict[str, Sequence[str]] = {}
    for transaction in transactions.listed(session, programme):
        if transaction.kind == "issue":
            units = stored_books.contract_issued_by(session, transaction).units
            emails |= {label_key(name): unit.email for name, unit in units.items() if unit.email}
    listed = with_units(Reader(model.files()), model).units
    return emails | {label_key(unit.name): unit.email for unit in listed}


def _of_run(run: RecordedRun, context: Context) -> list[Item]:
    """Every unit's bill, and the credit note of any unit that a correction has dropped."""
    revision = run.revision
    if revision is None:
        drafts = packs.statements(run.results, run.record(None), run.look, context.progress)
        return [(MailItem(unit=letter.unit, title="Draft"), letter) for letter in drafts]
    credit_notes = [paper for paper in sent_out(revision) if paper.reverses_id]
    return _of_papers(run, revision, [*revision.standing.values(), *credit_notes])


def _of_papers(run: RecordedRun, revision: Revision, papers: Sequence[IssuedPaper]) -> list[Item]:
    items = []
    for paper, letter in zip(papers, run.letters(revision, papers), strict=True):
        title = f"{'Credit note' if paper.reverses_id else 'Bill'} {paper.number}"
        items.append((MailItem(unit=letter.unit, title=title, invoice_id=paper.id), letter))
    return items


def _of_transaction(
    store: Store, transaction: Transaction, newer: Model | None, context: Context
) -> tuple[list[Item], Model, list[Notice]]:
    if transaction.issue_id:
        with store.reading() as session:
            revision = invoices.revision(session, transaction.issue_id)
            latest = invoices.latest_revision(session, transaction.programme, transaction.year or 0)
        run = RecordedRun(store, revision.run, context)
        cancelled = {paper.reverses_id for paper in latest.papers}
        papers = [paper for paper in sent_out(revision) if paper.id not in cancelled]
        return _require_some(_of_papers(run, revision, papers), transaction), run.model, []
    with store.reading() as session:
        books = stored_books.load(session, transaction.programme)
        final_bill = letters.fetch(session, transaction.number)
        settlement = transactions.parsed(session, transaction, valuations.REPORT, Settlement)
        if not (books.terms and (final_bill or settlement)):
            _require_some([], transaction)
        model = runs.latest_model(session, books)
    found = [final_bill] if final_bill else []
    notices = []
    if settlement:
        rulings = model.report.rulings | (newer or model).report.rulings
        privacy = _privacy(settlement, books, rulings)
        look = read_look(model.report, model.files())
        writer = SettlementLetters(settlement, transaction.number, look, privacy)
        found = list(_written(writer, context))
        doubts = doubts_in(writer.words(), privacy)
        notices = list(questions(doubts, in_workbook=is_in_workbook(newer or model)))
    title = f"{'Settlement' if settlement else 'Final bill'} {transaction.number}"
    items = [
        (MailItem(unit=letter.unit, title=title, transaction_id=transaction.id), letter)
        for letter in found
    ]
    return items, model, notices


def _require_some(items: list[Item], transaction: Transaction) -> list[Item]:
    if not items:
        raise InputError(
            f"{transaction.number} has no statements to send. Bills and credit notes in force have "
            "them, as do final bills and the settlements made by this release."
        )
    return items


def _privacy(settlement: Settlement, books: Books, rulings: Mapping[str, str]) -> Privacy:
    heirs = {heir for account in settlement.accounts for heir in account.heirs}
    then = {
        account.unit: account.heirs[0] for account in settlement.accounts if len(account.heirs) == 1
    }
    return Privacy(heirs, {**books.known_as, **then}, rulings)


def _written(writer: SettlementLetters, context: Context) -> Iterator[Letter]:
    for done, unit in enumerate(writer.units):
        context.progress("Writing statements", done, len(writer.units))
        yield writer.letter(unit)
