"""Deliver e-mails, and record each so that none goes twice without the user being told."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from pathlib import Path

from irm.base.errors import InputError
from irm.jobs.mail.distribute import Mailing
from irm.jobs.mail.routes import transport_for
from irm.jobs.mail.transport import Failure, Fatal, Transport, TryLater, Unconfirmed
from irm.jobs.mail.waiting import Waiting
from irm.report import mail
from irm.results.accounts import Letter
from irm.store import letters
from irm.store.database import Session, Store
from irm.store.letters import MailItem


@dataclass
class Deliveries:
    """How many recipients got their letter now or earlier, and why any did not."""

    sent: int = 0
    earlier: int = 0
    failures: list[str] = field(default_factory=list)
    """A whole line for each recipient who was not sent it, or may not have been."""


def send(mailing: Mailing, store: Store, say: Callable[[str], None] = print) -> Deliveries:
    """Send what has not gone. `say` tells the user of waits, repeats, and how to sign in."""
    if mailing.why_not_sent:
        raise InputError(mailing.why_not_sent)
    model = mailing.addresses
    with closing(transport_for(model.mail, model.origin.folder or Path.cwd(), say)) as transport:
        sender = _Sender(mailing, store, transport, say)
        try:
            for item, letter in mailing.items:
                sender.send(item, letter)
        except (Fatal, InputError, KeyboardInterrupt) as error:
            for failure in sender.result.failures:
                say(failure)
            if not isinstance(error, Fatal):
                raise
            raise InputError(
                f"{transport.name}: {error}. Anything sent so far is recorded, and will not go "
                "twice."
            ) from None
    return sender.result


class _Sender:
    def __init__(
        self, mailing: Mailing, store: Store, transport: Transport, say: Callable[[str], None]
    ) -> None:
        self._mailing = mailing
        self._store = store
        self._transport = transport
        self._say = say
        self._waiting = Waiting(transport.most_a_minute, time, say)
        self.result = Deliveries()

    def send(self, item: MailItem, letter: Letter) -> None:
        """Send a letter to those of its recipients who have not had it."""
        recipients = list(dict.fromkeys(self._mailing.recipients(item.unit)))
        if not recipients:
            self.result.failures.append(
                f"Not sent: {item.unit}: no address. Give it an email under [[units]] or in "
                "units_file."
            )
        with self._store.reading() as session:
            unsent = _unsent(session, item, recipients)
        self.result.earlier += len(recipients) - len(unsent)
        if unsent:
            self._send_to(item, mail.stamped(self._mailing.message(letter)), unsent)

    def _send_to(self, item: MailItem, message: EmailMessage, recipients: list[str]) -> None:
        """Try until each recipient has the message, is refused, or has been waited for enough."""
        while recipients:
            failures = self._try(item, message, recipients)
            later = {who: why for who, why in failures.items() if isinstance(why, TryLater)}
            self._report(item, {who: why for who, why in failures.items() if who not in later})
            recipients = list(later)
            if later and not self._waiting.wait_out(later[recipients[0]], item.unit):
                self._report(item, later)
                return

    def _try(
        self, item: MailItem, message: EmailMessage, recipients: list[str]
    ) -> Mapping[str, Failure]:
        """It is sent and recorded under one lock, which is not held while waiting or preparing."""
        self._waiting.keep_pace()
        try:
            self._transport.prepare(message, recipients)
        except Failure as failure:
            return _for_each(recipients, failure)
        offered: list[str] = []
        try:
            with self._store.writing() as session:
                unsent = _unsent(session, item, recipients)
                if unsent != recipients:
                    self.result.earlier += len(recipients) - len(unsent)
                    return _for_each(unsent, TryLater("another command is sending it too"))
                offered = recipients
                return self._deliver(session, item, message, recipients)
        except (InputError, KeyboardInterrupt):
            self._report(item, _for_each(offered, Unconfirmed("irm stopped while sending it")))
            if offered:
                with suppress(InputError), self._store.writing() as session:
                    for who in offered:
                        letters.record_unconfirmed(session, item, who)
            raise

    def _deliver(
        self, session: Session, item: MailItem, message: EmailMessage, recipients: list[str]
    ) -> Mapping[str, Failure]:
        """Hand the message over, and record what became of it."""
        try:
            failures = self._transport.deliver(message, recipients)
        except Failure as failure:
            failures = _for_each(recipients, failure)
        for who in recipients:
            if isinstance(failures.get(who), Unconfirmed):
                letters.record_unconfirmed(session, item, who)
            elif who not in failures:
                if letters.was_unconfirmed(session, item, who):
                    self._say(f"{item.unit}: {who} may now have it twice; one try was unconfirmed.")
                letters.record_delivery(session, item, who)
                self.result.sent += 1
        if len(failures) < len(recipients):
            self._waiting.note_delivery()
        return failures

    def _report(self, item: MailItem, failures: Mapping[str, Failure]) -> None:
        for who, failure in failures.items():
            line = f"Not sent: {item.unit}, {who}: {failure}."
            if isinstance(failure, Unconfirmed):
                line = (
                    f"May have been sent: {item.unit}, {who}: {failure}. Ask them, or look in Sent "
                    "Items. If you repeat the command, it is sent again."
                )
            self.result.failures.append(line)


def _unsent(session: Session, item: MailItem, recipients: Sequence[str]) -> list[str]:
    gone = letters.delivered(session, item)
    return [each for each in recipients if each not in gone]


def _for_each(recipients: Sequence[str], failure: Failure) -> Mapping[str, Failure]:
    """Give every recipient the same failure. One that ends the mailing is raised instead."""
    if isinstance(failure, Fatal):
        raise failure
    return dict.fromkeys(recipients, failure)
