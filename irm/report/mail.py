"""A unit's e-mail: a short summary, and that unit's workbook alone."""

from collections.abc import Iterator, Sequence
from email import message_from_bytes, policy, utils
from email.message import EmailMessage
from pathlib import Path

from irm.analysis import Analysis
from irm.report import wording
from irm.report.document import Document

_XLSX = "vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def message(
    run: Analysis,
    unit: str,
    statement: Document,
    attachment: tuple[str, bytes],
    sender: str | None,
    recipients: Sequence[str],
) -> EmailMessage:
    mail, bill = EmailMessage(policy.SMTP), run.bills[unit]
    mail["Subject"] = _header(f"{statement.title} {run.inputs.year or ''}")
    if sender:
        mail["From"] = sender
    if recipients:
        mail["To"] = ", ".join(recipients)
    paragraphs = (
        statement.subtitle,
        f"The operational risk bill for {unit} is "
        + f"{run.model.currency} {bill.total:,}.".strip(),
        " ".join(wording.changes(run, unit)) if run.last_year else "",
        wording.cover(run, run.units.index(unit)),
        "The attached statement shows what you pay, why, and what would lower it.",
    )
    mail.set_content("\n\n".join(filter(None, paragraphs)), cte="quoted-printable")
    mail.add_attachment(attachment[1], "application", _XLSX, filename=_header(attachment[0]))
    return mail


def _header(text: str) -> str:
    """On one line, and with nothing that a mail program would decode into something else."""
    return " ".join(text.split()).replace("=?", "= ?")


def draft(mail: EmailMessage) -> bytes:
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
    mail["Date"] = utils.formatdate(localtime=True)
    mail["Message-ID"] = utils.make_msgid(domain=str(mail["From"]).rpartition("@")[2])
    return mail
