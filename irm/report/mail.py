"""A unit's e-mail: a short summary, and that unit's workbook alone."""

from collections.abc import Iterator, Sequence
from email import message_from_bytes, policy, utils
from email.message import EmailMessage
from pathlib import Path

from irm.report import wording
from irm.report.document import Document
from irm.results.full import FullResults

_XLSX = "vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def message(
    results: FullResults,
    unit: str,
    statement: Document,
    attachment: tuple[str, bytes],
    sender: str | None,
    recipients: Sequence[str],
) -> EmailMessage:
    """`attachment` is the file name and the content of the statement's workbook."""
    mail = EmailMessage(policy.SMTP)
    mail["Subject"] = _header(f"{statement.title} {results.year or ''}")
    if sender:
        mail["From"] = sender
    if recipients:
        mail["To"] = ", ".join(recipients)
    mail.set_content(_body(results, unit, statement), cte="quoted-printable")
    file_name, workbook = attachment
    mail.add_attachment(workbook, "application", _XLSX, filename=_header(file_name))
    return mail


def _body(results: FullResults, unit: str, statement: Document) -> str:
    amount = f"{results.currency} {results.units[unit].bill:,}".strip()
    paragraphs = [statement.subtitle, f"The operational risk bill for {unit} is {amount}."]
    if results.billing.previous_total is not None:
        paragraphs.append(" ".join(wording.changes(results, unit)))
    paragraphs.append(wording.cover(results, unit))
    paragraphs.append("The attached statement shows what you pay, why, and what would lower it.")
    return "\n\n".join(paragraphs)


def _header(text: str) -> str:
    """On one line, and with nothing that a mail program would decode into something else."""
    return " ".join(text.split()).replace("=?", "= ?")


def draft(mail: EmailMessage) -> bytes:
    """The content of an .eml file."""
    mail["X-Unsent"] = "1"  # Outlook then opens it ready to send, not as mail received
    return mail.as_bytes()


def drafts_in(folder: Path) -> Iterator[Path]:
    """Those that irm wrote there: unsent, and named after their one attachment."""
    for path in folder.glob("*.eml"):
        mail = message_from_bytes(path.read_bytes(), policy=policy.default)
        names = [part.get_filename() for part in mail.iter_attachments()]
        if mail["X-Unsent"] and names == [_header(f"{path.stem}.xlsx")]:
            yield path


def stamped(mail: EmailMessage) -> EmailMessage:
    """With the date and the identifier that sending needs."""
    mail["Date"] = utils.formatdate(localtime=True)
    mail["Message-ID"] = utils.make_msgid(domain=str(mail["From"]).rpartition("@")[2])
    return mail
