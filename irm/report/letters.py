"""What a unit is sent about its bill: the e-mail's words, and its statement in both forms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from irm.report.document import Column, Document, Section, Table, Text, Tile, Tiles, summed
from irm.report.figures import HEADLINE, Shown
from irm.report.look import Look
from irm.report.names import file_names
from irm.report.privacy import Privacy
from irm.report.render.workers import Forms, Renderer
from irm.report.sections.common import RunRecord, subtitle
from irm.report.statement import Statements, wording
from irm.results.accounts import Letter, Paper
from irm.results.run import ResultsFile, RunResults


@dataclass(frozen=True, kw_only=True)
class Correction:
    """The credit note that a unit gets for an earlier bill."""

    credit_note: Paper
    bill_number: str
    reason: str


def amount_in(currency: str, amount: Decimal) -> str:
    """Write an amount in full and without its sign, as 'EUR 1,250.00'."""
    return f"{currency} {abs(amount):,}".strip()


class _Email(NamedTuple):
    """A letter's words, without its attachments."""

    unit: str
    number: str
    subject: str
    paragraphs: Sequence[str]
    subtitle: str


class Stationery:
    """Turns a document and some paragraphs into a letter, for any of a set of units."""

    def __init__(self, units: Iterable[str], look: Look) -> None:
        self._stems = file_names(units)
        self.renderer = Renderer(look)

    def letter(
        self, *, unit: str, number: str, subject: str, paragraphs: Iterable[str], document: Document
    ) -> Letter:
        """A unit's letter, with the document both as a page and as a workbook."""
        email = _Email(unit, number, subject, list(paragraphs), document.subtitle)
        return self.enclosing(email, self.renderer.forms(document))

    def enclosing(self, email: _Email, forms: Forms) -> Letter:
        """A unit's letter, with a document that is already rendered."""
        return Letter(
            number=email.number,
            unit=email.unit,
            subject=email.subject,
            body="\n\n".join([email.subtitle, *email.paragraphs]),
            stem=self._stems[email.unit],
            workbook=forms.workbook,
            page=forms.page,
        )


class BillLetters:
    """The letters of one run.

    With results.json alone, as the first release kept, a statement shows just what that holds.
    """

    def __init__(
        self, results: ResultsFile, record: RunRecord, look: Look, departed: Iterable[str] = ()
    ) -> None:
        """`departed` are units that get only a credit note."""
        units = [*results.units, *departed]
        self._results = results
        self._record = record
        self._stationery = Stationery(units, look)
        self._privacy = Privacy.of(results, units)
        self._statements = None
        if isinstance(results, RunResults):
            self._statements = Statements(results, record, self._privacy)

    def bill(self, unit: str, correction: Correction | None = None) -> Letter:
        """The letter with a unit's bill. With a `correction`, it also tells of the credit note."""
        email, document = self._described(unit, correction)
        return self._stationery.enclosing(email, self._stationery.renderer.forms(document))

    @contextmanager
    def bills(
        self, units: Sequence[str], corrections: Mapping[str, Correction], workers: int
    ) -> Iterator[Iterator[Letter]]:
        """Each unit's `bill` in order. For many, up to `workers` processes begin at once."""
        with self._stationery.renderer.many(
            lambda unit: self._described(unit, corrections.get(unit)), units, workers
        ) as rendered:
            yield (self._stationery.enclosing(email, forms) for email, forms in rendered)

    def _described(self, unit: str, correction: Correction | None) -> tuple[_Email, Document]:
        document = self._statements.of(unit) if self._statements else self._plain_statement(unit)
        paragraphs = list(self._on_bill(unit))
        if correction:
            paragraphs.insert(
                1, f"It replaces the bill that you had. {self._on_credit(correction)}"
            )
        number = self._record.invoices.get(unit, "")
        subject = f"{document.title} {self._results.year or ''}"
        return _Email(unit, number, subject, paragraphs, document.subtitle), document

    def credit_note(self, correction: Correction) -> Letter:
        """The letter to a unit whose bill is withdrawn, and not replaced."""
        unit, number, amount = correction.credit_note
        text = f"Your operational risk bill is withdrawn. {self._on_credit(correction)}"
        tile = Tile("Credited to you", Shown(-amount), self._results.currency)
        document = Document(
            f"{unit}: operational risk credit note",
            self._subtitle(unit, f"Credit note {number}"),
            Section("Credit note", Tiles([tile]), Text(text)),
        )
        return self._stationery.letter(
            unit=unit,
            number=number,
            subject=f"{document.title} {self._results.year}",
            paragraphs=[text],
            document=document,
        )

    def _on_credit(self, correction: Correction) -> str:
        unit, number, amount = correction.credit_note
        reason = self._privacy.masked(correction.reason, unit).rstrip(".")
        return (
            f"Credit note {number} cancels bill {correction.bill_number}, of "
            f"{amount_in(self._results.currency, amount)}. The reason given is: {reason}."
        )

    def _on_bill(self, name: str) -> Iterator[str]:
        results = self._results
        unit = results.units[name]
        amount = amount_in(results.currency, unit.bill)
        if local := unit.local:
            amount += (
                f" ({amount_in(local.currency, local.bill)} at a rate of {local.exchange_rate:g})"
            )
        sentence = f"The operational risk bill for {name} is {amount}."
        if unit.bill < 0:
            sentence = (
                f"{name} has nothing to pay for operational risk, and is due a refund of {amount}."
            )
        true_up = sum((line.amount for line in unit.lines if line.kind == "true_up"), Decimal(0))
        part = amount_in(results.currency, true_up)
        if true_up < 0:
            sentence += f" That is after a refund of {part} from the pool's surplus."
        elif true_up > 0:
            sentence += f" That includes an assessment of {part} to restore the pool's equity."
        yield sentence
        if not isinstance(results, RunResults):
            yield "The attached statement shows what you pay, and when."
            return
        if changes := wording.changes(results, name):
            yield " ".join(changes)
        yield wording.cover(results, name)
        yield "The attached statement shows what you pay, why, and what would lower it."

    def _subtitle(self, unit: str, status: str) -> str:
        return subtitle(self._results, self._privacy.masked(self._results.name, unit), status)

    def _plain_statement(self, name: str) -> Document:
        unit = self._results.units[name]
        number = self._record.invoices.get(name)
        tiles = [Tile("Your refund" if unit.bill < 0 else "Your bill", Shown(abs(unit.bill)))]
        if unit.retention is not None:
            tiles.append(Tile("Your retention", Shown(unit.retention, HEADLINE)))
        labels = [self._privacy.label(line.label, name) for line in unit.lines]
        lines = (
            Column("Line", labels, total="Your bill"),
            summed("Amount", (line.amount for line in unit.lines)),
        )
        instalments = (
            Column("Due", (each.due for each in unit.instalments), total="Total"),
            summed("Amount", (each.amount for each in unit.instalments)),
        )
        figures = {
            "Expected loss in a year": unit.mean,
            "Of which the pool reimburses": unit.expected_transfer,
            "Loss in 1 year in 100": unit.var["0.99"],
            "Standalone premium": unit.standalone_premium,
            "Risk X-Ray": unit.xray_charge,
            "Capital charge": unit.capital_charge,
        }
        risk = Column("Figure", figures), Column("Amount", figures.values())
        return Document(
            f"{name}: operational risk statement",
            self._subtitle(name, f"Bill {number}" if number else self._record.draft),
            Section(
                "What you pay",
                Tiles(tiles),
                Table("", lines, ordered=True),
                Table("When it is due", instalments, ordered=True),
                Table("Your risk", risk, ordered=True),
                sheet="Statement",
            ),
        )


def final_bill(
    paper: Paper, *, programme: str, currency: str, reason: str, privacy: Privacy, look: Look
) -> Letter:
    """A leaver's last paper: what it owes the pool, or is owed."""
    unit, number, amount = paper
    kind = "final bill" if amount > 0 else "final refund"
    text = (
        f"The {kind} for {unit} is {amount_in(currency, amount)}. It is your share of the pool's "
        f"{'deficit' if amount > 0 else 'surplus'} in the years for which you were covered. "
        f"The reason given is: {privacy.masked(reason, unit).rstrip('.')}."
    )
    document = Document(
        f"{unit}: operational risk {kind}",
        f"{privacy.masked(programme, unit)} · {kind.capitalize()} {number}",
        Section(
            kind.capitalize(),
            Tiles([Tile(f"Your {kind}", Shown(abs(amount)), currency)]),
            Text(text),
        ),
    )
    return Stationery([unit], look).letter(
        unit=unit, number=number, subject=document.title, paragraphs=[text], document=document
    )
