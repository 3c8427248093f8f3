"""What an SMTP server's refusal means, and what the user can do about it."""

import re
from dataclasses import dataclass

from irm.jobs.mail.transport import Failure, Fatal, TryLater

_UNSUPPORTED = (500, 502, 504, 534, 538)
_RATE_LIMIT = re.compile(
    r"rate.?limit|rate exceeded|(message|sending|submission) rate|throttl"
    r"|too many (connections|e?-?mails|messages)",
    re.IGNORECASE,
)
_SMTP_AUTH_IS_OFF = re.compile(
    r"SmtpClientAuthentication is disabled|security defaults", re.IGNORECASE
)
_PASSWORDS_ARE_OFF = re.compile(
    r"^\d+ 5\.7\.30\b|basic authentication is (disabled|not supported)", re.IGNORECASE
)


@dataclass(frozen=True)
class Reply:
    """A server's code and its words."""

    code: int
    text: bytes | str

    def __str__(self) -> str:
        text = self.text.decode(errors="replace") if isinstance(self.text, bytes) else self.text
        return " ".join([str(self.code), *text.split()])

    @property
    def is_temporary(self) -> bool:
        """Whether to try later. Some servers give a rate limit the code of a lasting refusal."""
        return 400 <= self.code < 500 or bool(_RATE_LIMIT.search(str(self)))


def message_refusal(reply: Reply) -> Failure:
    """The failure for a refusal of a message, its sender or one of its recipients."""
    kind = TryLater if reply.is_temporary else Failure
    return _exchange_policy(reply) or kind(f"refused ({reply})")


def login_refusal(reply: Reply, *, by_token: bool, is_microsoft: bool) -> Fatal:
    """The failure for a login that was refused for good."""
    if policy := _exchange_policy(reply):
        return policy
    if reply.code in _UNSUPPORTED:
        return wrong_way(f" ({reply})", by_token=by_token)
    remedy = f"Check IRM_SMTP_USER and {'the token' if by_token else 'IRM_SMTP_PASSWORD'}"
    if is_microsoft:
        remedy += (
            ". An application also needs SMTP.SendAsApp, New-ServicePrincipal and "
            "Add-MailboxPermission: see docs/mail.md"
        )
    return Fatal(f"the login was refused ({reply}). {remedy}")


def wrong_way(evidence: str, *, by_token: bool) -> Fatal:
    """The failure for a server that takes no token, or no password."""
    remedy = "Use an app password, IRM_SMTP_TOKEN or mail.microsoft"
    if by_token:
        remedy = "Use IRM_SMTP_PASSWORD instead of a token"
    return Fatal(f"the server does not take this way of logging in{evidence}. {remedy}")


def _exchange_policy(reply: Reply) -> Fatal | None:
    """The failure for a setting of Exchange Online that no other password would get past."""
    if _SMTP_AUTH_IS_OFF.search(str(reply)):
        return Fatal(
            f"SMTP AUTH is turned off, so no password or token can log in ({reply}). Ask an "
            "administrator to enable it for the sender's mailbox, send through Microsoft Graph "
            'with mail.microsoft.send_by = "graph" (see docs/mail.md), or write drafts without '
            "--send"
        )
    if _PASSWORDS_ARE_OFF.search(str(reply)):
        return Fatal(
            f"the server no longer takes passwords ({reply}). Sign in with mail.microsoft instead: "
            "see docs/mail.md"
        )
    return None
