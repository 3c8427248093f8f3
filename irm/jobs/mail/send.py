"""Deliver e-mails by SMTP, and record each so that none goes twice."""

import smtplib
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from email.message import EmailMessage
from pathlib import Path
from typing import NamedTuple

from irm.base.errors import InputError
from irm.jobs.mail.distribute import Mailing
from irm.jobs.mail.smtp import MailServer, TryLater, is_temporary, quoted
from irm.report import mail
from irm.results.accounts import Letter
from irm.store import letters
from irm.store.database import Store

_WAITS = (1, 5, 20)  # seconds, before each further try of one message
_MOST_FRUITLESS_WAITS = 6  # in a row, after which no message is tried twice


@dataclass
class Deliveries:
    """How many recipients got their letter now or earlier, and why any did not."""

    sent: int = 0
    earlier: int = 0
    failures: list[str] = field(default_factory=list)


class _Refusal(NamedTuple):
    reason: str
    is_temporary: bool = False

    @classmethod
    def of(cls, code: int, reply: bytes | str) -> "_Refusal":
        return cls(f"refused ({quoted(code, reply)})", is_temporary(code))


def send(mailing: Mailing, store: Store, say: Callable[[str], None] = print) -> Deliveries:
    """Send what has not gone. `say` tells the user of waits, and of how to sign in."""
    if mailing.why_not_sent:
        raise InputError(mailing.why_not_sent)
    keys = mailing.addresses.mail
    if lacking := [key for key in ("sender", "host") if not getattr(keys, key)]:
        remedy = "Add it to the model, and name that with --model."
        raise InputError(*(f"mail.{key}: sending needs it. {remedy}" for key in lacking))
    with closing(MailServer(keys, mailing.addresses.origin.folder or Path.cwd(), say)) as server:
        sender = _Sender(mailing, store, server, say)
        for item, letter in mailing.items:
            sender.send(item, letter)
    return sender.result


class _Sender:
    def __init__(
        self, mailing: Mailing, store: Store, server: MailServer, say: Callable[[str], None]
    ) -> None:
        self._mailing = mailing
        self._store = store
        self._server = server
        self._say = say
        self._fruitless_waits = 0
        self.result = Deliveries()

    def send(self, item: letters.MailItem, letter: Letter) -> None:
        unit = letter.unit
        recipients = list(dict.fromkeys(self._mailing.recipients(unit)))
        if not recipients:
            self.result.failures.append(
                f"{unit}: no address. Give it an email under [[units]] or in units_file."
            )
        with self._store.reading() as session:
            gone = letters.delivered(session, item)
        self.result.earlier += len(gone.intersection(recipients))
        waiting = [each for each in recipients if each not in gone]
        waits = list(_WAITS)
        while waiting:
            may_wait = bool(waits) and self._fruitless_waits < _MOST_FRUITLESS_WAITS
            try:
                refused = self._try(item, letter, waiting)
            except TryLater as reply:
                if not may_wait:
                    raise self._server.failure(f"it still says {reply}. Try later") from None
                refused = dict.fromkeys(waiting, _Refusal(f"refused ({reply})", is_temporary=True))
            waiting = [who for who in refused if refused[who].is_temporary and may_wait]
            failed = (who for who in refused if who not in waiting)
            self.result.failures += [f"{unit}, {who}: {refused[who].reason}." for who in failed]
            if waiting:
                self._say(f"{unit}: {refused[waiting[0]].reason}. Trying again in {waits[0]} s.")
                self._fruitless_waits += 1
                time.sleep(waits.pop(0))

    def _try(
        self, item: letters.MailItem, letter: Letter, recipients: Sequence[str]
    ) -> Mapping[str, _Refusal]:
        """It is sent and recorded under one lock, which is not held while waiting or signing in."""
        connection = self._server.connection()
        with self._store.writing() as session:
            gone = letters.delivered(session, item)
            waiting = [each for each in recipients if each not in gone]
            refused = (
                _deliver(connection, self._mailing.message(letter), waiting) if waiting else {}
            )
            for recipient in waiting:
                if recipient not in refused:
                    letters.record_delivery(session, item, recipient)
                    self.result.sent += 1
                    self._fruitless_waits = 0
        return refused


def _deliver(
    server: smtplib.SMTP, message: EmailMessage, recipients: list[str]
) -> Mapping[str, _Refusal]:
    """Why each recipient that did not get it did not."""
    try:
        refused = server.send_message(mail.stamped(message), to_addrs=recipients)
    except smtplib.SMTPRecipientsRefused as error:
        *_, last_reply = error.recipients.values()
        refused = dict.fromkeys(recipients, last_reply) | error.recipients
    except smtplib.SMTPResponseException as error:
        return dict.fromkeys(recipients, _Refusal.of(error.smtp_code, error.smtp_error))
    except OSError:
        server.close()
        lost = _Refusal("the connection was lost before the server accepted it")
        return dict.fromkeys(recipients, lost)
    return {who: _Refusal.of(*reply) for who, reply in refused.items()}
