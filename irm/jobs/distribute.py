"""Each unit's statement by e-mail: as drafts, or sent and recorded."""

import os
import smtplib
import ssl
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from pathlib import Path

from irm.base.errors import InputError
from irm.base.text import label_key
from irm.jobs.reproduce import Repeated
from irm.model import Model
from irm.model.billing import Mail
from irm.report import mail
from irm.report.names import file_names
from irm.report.render import workbook
from irm.report.statement import Statements
from irm.store import invoices
from irm.store.database import Store

_TIMEOUT_SECONDS = 60


class Post:
    """The messages of one run. `addresses` is the model that says where they go."""

    def __init__(self, run: Repeated, addresses: Model) -> None:
        results, number = run.results, run.record.number
        if {u: b.bill for u, b in results.units.items()} != {
            u: b.total for u, b in run.stored.bills.items()
        }:
            raise InputError(
                f"run {number} does not give its recorded bills with this version of irm, so its "
                f"statements would be wrong. See `irm reproduce {number}`."
            )
        self.run, self.keys, self.addresses = run, addresses.mail, addresses
        known = {label_key(unit.name): unit.email for unit in addresses.units}
        self.recipients = {unit: known.get(label_key(unit), ()) for unit in results.units}
        self._statements, self._stems = Statements(results, run.record), file_names(results.units)

    def message(self, unit: str) -> EmailMessage:
        document = self._statements.of(unit)
        attachment = f"{self._stems[unit]}.xlsx", workbook.render(document, self.run.look)
        return mail.message(
            self.run.results, unit, document, attachment, self.keys.sender, self.recipients[unit]
        )

    def drafts(self) -> Iterator[tuple[str, bytes]]:
        return (
            (f"{stem}.eml", mail.draft(self.message(unit))) for unit, stem in self._stems.items()
        )


@dataclass
class Deliveries:
    sent: int = 0
    earlier: int = 0
    failures: list[str] = field(default_factory=list)


def send(post: Post, store: Store) -> Deliveries:
    """Send what has not gone. Each message is sent and recorded under one lock."""
    summary, result, server = post.run.stored.summary, Deliveries(), None
    if summary.status != "issued":
        raise InputError(
            f"run {summary.number} is "
            f"{'a draft' if summary.status == 'draft' else 'corrected by a later one'}, "
            "and only issued bills are sent. See `irm issue` and `irm runs`."
        )
    if lacking := [key for key in ("sender", "host") if not getattr(post.keys, key)]:
        raise InputError(
            *(
                f"mail.{key}: sending needs it. Add it to the model, and name that with --model."
                for key in lacking
            )
        )
    try:
        for unit, recipients in post.recipients.items():
            if not recipients:
                result.failures.append(f"{unit}: no address. Give it an email under [[units]].")
            number = post.run.record.invoices[unit]
            with store.writing() as session:
                gone = invoices.delivered(session, number)
                waiting = [each for each in dict.fromkeys(recipients) if each not in gone]
                result.earlier += len(gone.intersection(recipients))
                if not waiting:
                    continue
                server = server or _connect(post.keys, post.addresses)
                refused = _deliver(server, post.message(unit), waiting)
                for recipient in waiting:
                    if recipient in refused:
                        result.failures.append(f"{unit}, {recipient}: {refused[recipient]}.")
                    else:
                        invoices.record_delivery(session, number, recipient)
                        result.sent += 1
                server = server if server.sock else None
    finally:
        with suppress(OSError):
            if server:
                server.quit()
    return result


def _deliver(
    server: smtplib.SMTP, message: EmailMessage, recipients: list[str]
) -> Mapping[str, str]:
    """Why each recipient that did not get it did not."""
    try:
        refused = server.send_message(mail.stamped(message), to_addrs=recipients)
    except smtplib.SMTPRecipientsRefused as error:
        refused = (
            dict.fromkeys(recipients, next(iter(error.recipients.values()))) | error.recipients
        )
    except smtplib.SMTPResponseException as error:
        return dict.fromkeys(recipients, f"refused ({error.smtp_code} {_text(error.smtp_error)})")
    except OSError:
        server.close()
        return dict.fromkeys(recipients, "the connection was lost before the server accepted it")
    return {who: f"refused ({code} {_text(reason)})" for who, (code, reason) in refused.items()}


def _text(reply: bytes | str) -> str:
    return " ".join((reply.decode(errors="replace") if isinstance(reply, bytes) else reply).split())


def _connect(keys: Mail, model: Model) -> smtplib.SMTP:
    host, port = keys.host or "", keys.port or (465 if keys.security == "tls" else 587)
    try:
        context = ssl.create_default_context()
        if keys.ca_file:
            context.load_verify_locations((model.origin.folder or Path.cwd()) / keys.ca_file)
    except OSError as error:
        raise InputError(
            f"mail.ca_file: {keys.ca_file} cannot be used ({error.strerror}). Name a PEM file."
        ) from None
    server: smtplib.SMTP | None = None
    try:
        if keys.security == "tls":
            server = smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=context)
        else:
            server = smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
            server.starttls(context=context)
        if user := os.environ.get("IRM_SMTP_USER"):
            server.login(user, os.environ.get("IRM_SMTP_PASSWORD", ""))
        return server
    except ssl.SSLCertVerificationError as error:
        problem = (
            f"its certificate is not trusted ({error.verify_message}). If your firm has its own "
            "authority, set mail.ca_file"
        )
    except (smtplib.SMTPAuthenticationError, UnicodeError):
        problem = "the login was refused. Check IRM_SMTP_USER and IRM_SMTP_PASSWORD"
    except OSError as error:
        problem = (
            f"no secure connection could be made ({error}). Check mail.host, port and security"
        )
    if server:
        server.close()
    raise InputError(
        f"{host}:{port}: {problem}. Anything sent so far is recorded, and will not go twice."
    )
