"""A unit's e-mail: a short summary, and that unit's workbook alone."""

from collections.abc import Iterator, Sequence
from email import message_from_bytes, policy, utils
from email.message import EmailMessage
from pathlib import Path

from irm.results.accounts import Letter

_XLSX = "vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def message(letter: Letter, sender: str | None, recipients: Sequence[str]) -> EmailMessage:
    """The e-mail for a letter, with its workbook attached."""
    mail = EmailMessage(policy.SMTP)
    mail["Subject"] = _header(letter.subject)
    if sender:
        mail["From"] = sender
    if recipients:
        mail["To"] = ", ".join(recipients)
    mail.set_content(letter.body, cte="quoted-printable")
    file_name = _header(f"{letter.stem}.xlsx")
    mail.add_attachment(letter.workbook, "application", _XLSX, filename=file_name)
    return mail


def _header(text: str) -> str:
    """On one line, and with nothing that a mail program would decode into something else."""
    return " ".join(text.split()).replace("=?", "= ?")


def draft(mail: EmailMessage) -> bytes:
    """Turn an e-mail into the content of an unsent .eml file."""
    mail["X-Unsent"] = "1"  # Outlook then opens it ready to send, not as mail received
    return mail.as_bytes()


def drafts_in(folder: Path) -> Iterator[Path]:
    """The drafts that irm wrote in a folder: unsent, and named after their one attachment."""
    for path in folder.glob("*.eml"):
        mail = message_from_bytes(path.read_bytes(), policy=policy.default)
        names = [part.get_filename() for part in mail.iter_attachments()]
        if mail["X-Unsent"] and names == [_header(f"{path.stem}.xlsx")]:
            yield path


def stamped(mail: EmailMessage) -> EmailMessage:
    """Add to an e-mail the date and the identifier that sending needs."""
    mail["Date"] = utils.formatdate(localtime=True)
    mail["Message-ID"] = utils.make_msgid(domain=str(mail["From"]).rpartition("@")[2])
    return mail
