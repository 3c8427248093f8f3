"""A way to send e-mail, and the ways in which sending can fail."""

from collections.abc import Mapping, Sequence
from email.message import EmailMessage
from typing import Protocol


class Failure(Exception):
    """A message did not go, and another try would not help. Its text says why."""


class TryLater(Failure):
    """A message did not go, but another try may succeed."""


class Unavailable(TryLater):
    """For now, the server takes no message at all."""

    def __init__(self, reason: str, seconds: int | None = None) -> None:
        super().__init__(reason)
        self.seconds = seconds
        """How long the server asks to be left alone, if it says."""


class Unconfirmed(Failure):
    """The server was given a message, and did not say whether it took it."""


class Fatal(Failure):
    """No message can go until someone acts. Its text gives the remedy."""


class Transport(Protocol):
    """A way to send. It never tries again itself: its `Failure` says whether that would help."""

    name: str
    """The server, as an error names it."""
    most_a_minute: int | None
    """The most messages to send in a minute, if that is known in advance."""

    def prepare(self, message: EmailMessage, recipients: Sequence[str]) -> None:
        """Do what is slow and sends nothing: connect, sign in, upload. It is safe to repeat."""

    def deliver(self, message: EmailMessage, recipients: Sequence[str]) -> Mapping[str, Failure]:
        """Send the message that was just prepared. Raise a failure, or return one by recipient."""

    def close(self) -> None:
        """Tidy up, even if the server has gone."""
