"""Deliver e-mails by SMTP, and record each so that none goes twice."""

import os
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from pathlib import Path

from irm.base.errors import InputError
from irm.jobs.distribute import Post
from irm.model import Model
from irm.model.billing import Mail
from irm.report import mail
from irm.store import letters
from irm.store.database import Store

_TIMEOUT_SECONDS = 60


@dataclass
class Deliveries:
    sent: int = 0
    earlier: int = 0
    failures: list[str] = field(default_factory=list)


def send(post: Post, store: Store) -> Deliveries:
    """Send what has not gone. Each message is sent and recorded under one lock."""
    if post.hindrance:
        raise InputError(post.hindrance)
    keys = post.addresses.mail
    if lacking := [key for key in ("sender", "host") if not getattr(keys, key)]:
        remedy = "Add it to the model, and name that with --model."
        raise InputError(*(f"mail.{key}: sending needs it. {remedy}" for key in lacking))
    result = Deliveries()
    server = None
    try:
        for item, letter in post.items:
            unit = letter.unit
            recipients = post.recipients(unit)
            if not recipients:
                result.failures.append(f"{unit}: no address. Give it an email under [[units]].")
            with store.writing() as session:
                gone = letters.delivered(session, item)
                waiting = [each for each in dict.fromkeys(recipients) if each not in gone]
                result.earlier += len(gone.intersection(recipients))
                if not waiting:
                    continue
                server = server or _connect(keys, post.addresses)
                refused = _deliver(server, post.message(letter), waiting)
                for recipient in waiting:
                    if recipient in refused:
                        result.failures.append(f"{unit}, {recipient}: {refused[recipient]}.")
                    else:
                        letters.record_delivery(session, item, recipient)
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
    host = keys.host or ""
    port = keys.port or (465 if keys.security == "tls" else 587)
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
