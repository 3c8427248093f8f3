"""Sending by SMTP over a secure connection, logged in by password or by token."""

import base64
import os
import re
import smtplib
import ssl
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from email.message import EmailMessage

from irm.jobs.mail.smtp_replies import Reply, login_refusal, message_refusal, wrong_way
from irm.jobs.mail.transport import Failure, Fatal, TryLater, Unavailable, Unconfirmed
from irm.model.billing import Mail

_TIMEOUT_SECONDS = 60
_CONTINUE = 334
_LOGGED_IN = (235, 503)
_ACCEPTED = range(200, 300)
_START_THE_MESSAGE = 354
_DROPPED = (smtplib.SMTPServerDisconnected, ssl.SSLEOFError, ConnectionResetError)


class Smtp:
    """A `Transport` that connects when it is first needed, and again after any refusal."""

    most_a_minute: int | None = None

    def __init__(self, keys: Mail, tls: ssl.SSLContext, token: Callable[[], str] | None) -> None:
        """`token` gives a current OAuth token. Without it, the login is by password."""
        self._keys = keys
        self._tls = tls
        self._token = token
        self._port = keys.port or (465 if keys.security == "tls" else 587)
        self._open: smtplib.SMTP | None = None
        self._has_connected = False
        self.name = f"{keys.host}:{self._port}"

    def prepare(self, message: EmailMessage, recipients: Sequence[str]) -> None:
        """Connect and log in, unless that is done."""
        if self._open:
            return
        token = self._token() if self._token else None
        try:
            self._log_in(self._connect(), token)
        except (OSError, UnicodeError) as error:
            self.close()
            raise self._connection_failure(error) from None
        self._has_connected = True

    def deliver(self, message: EmailMessage, recipients: Sequence[str]) -> Mapping[str, Failure]:
        """Take SMTP's steps singly, since smtplib does not say at which one a connection broke."""
        server = self._open
        assert server
        content = message.as_bytes()
        refused: dict[str, Failure] = {}
        try:
            size = [f"SIZE={len(content)}"] if server.has_extn("size") else []
            _require(server.mail(self._keys.sender or "", size), *_ACCEPTED)
            for who in recipients:
                reply = Reply(*server.rcpt(who))
                if reply.code not in _ACCEPTED:
                    refused[who] = message_refusal(reply)
                if isinstance(refused.get(who), Fatal):
                    raise refused[who]
            if len(refused) < len(recipients):
                _send_content(server, content)
        except Fatal:
            raise
        except Failure as failure:
            refused = dict.fromkeys(recipients, failure) | refused
        except OSError:
            lost: Failure = TryLater("the connection was lost before the server accepted it")
            refused = dict.fromkeys(recipients, lost) | refused
        if refused:
            self.close()  # the limit may be on this connection, and a wait may outlast it
        return refused

    def close(self) -> None:
        """End the connection, if there is one, even if the server has gone."""
        server, self._open = self._open, None
        if server:
            with suppress(OSError):
                server.quit()
            server.close()

    def _connect(self) -> smtplib.SMTP:
        address = self._keys.host or "", self._port
        if self._keys.security == "tls":
            self._open = smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_SECONDS, context=self._tls)
        else:
            self._open = smtplib.SMTP(*address, timeout=_TIMEOUT_SECONDS)
            _greet(self._open)
            self._open.starttls(context=self._tls)
        _greet(self._open)
        return self._open

    def _log_in(self, server: smtplib.SMTP, token: str | None) -> None:
        """smtplib's own login takes only ASCII."""
        user = os.environ.get("IRM_SMTP_USER") or (self._keys.sender if token else None)
        if not user:
            return
        password = os.environ.get("IRM_SMTP_PASSWORD", "")
        offered = server.esmtp_features.get("auth", "").upper().split()
        answers = {"PLAIN": [f"\0{user}\0{password}"], "LOGIN": [user, password]}
        if token:
            answers = {"XOAUTH2": [f"user={user}\1auth=Bearer {token}\1\1"]}
        method = next((name for name in answers if name in offered), None)
        if method:
            _authenticate(server, method, answers[method])
        elif "CRAM-MD5" in offered and not token:
            server.login(user, password)
        else:
            raise wrong_way(f"; it offers {' '.join(offered) or 'none'}", by_token=bool(token))

    def _connection_failure(self, error: Exception) -> Failure:
        if isinstance(error, smtplib.SMTPResponseException):
            reply = Reply(error.smtp_code, error.smtp_error)
            if reply.is_temporary:
                return Unavailable(f"refused ({reply})")
            if isinstance(error, smtplib.SMTPAuthenticationError):
                is_microsoft = bool(self._keys.microsoft)
                return login_refusal(reply, by_token=bool(self._token), is_microsoft=is_microsoft)
            return Fatal(f"the server refused the connection ({reply}). Check mail.host and port")
        if isinstance(error, ssl.SSLCertVerificationError):
            return Fatal(
                f"its certificate is not trusted ({error.verify_message}). If your firm has its "
                "own authority, set mail.ca_file"
            )
        # smtplib calls silence a disconnection, but it is how a port for another protocol answers.
        is_dropped = isinstance(error, _DROPPED) and not isinstance(error.__context__, TimeoutError)
        if self._has_connected or is_dropped:
            return Unavailable(f"the connection was not kept open ({error})")
        if isinstance(error, ssl.SSLError | smtplib.SMTPNotSupportedError):
            return Fatal(f"TLS could not be started ({error}). Check mail.security and mail.port")
        return Fatal(
            f"no secure connection could be made ({error}). Check mail.host, port and security"
        )


def _greet(server: smtplib.SMTP) -> None:
    """smtplib would fall back to HELO after a temporary refusal too, and so lose TLS and logins."""
    reply = Reply(*server.ehlo())
    if reply.code not in _ACCEPTED and not reply.is_temporary:
        reply = Reply(*server.helo())
    if reply.code not in _ACCEPTED:
        raise smtplib.SMTPHeloError(reply.code, reply.text)


def _authenticate(server: smtplib.SMTP, method: str, answers: list[str]) -> None:
    """A last empty answer makes a server that has sent its objection give its final reply."""
    code, reply = server.docmd("AUTH", method)
    for answer in (*answers, ""):
        if code == _CONTINUE:
            encoded = base64.b64encode(answer.encode(errors="surrogateescape"))
            code, reply = server.docmd(encoded.decode())
    if code not in _LOGGED_IN:
        raise smtplib.SMTPAuthenticationError(code, reply)


def _send_content(server: smtplib.SMTP, content: bytes) -> None:
    """A line of one dot ends a message, so a dot that starts one of its own lines is doubled."""
    _require(server.docmd("DATA"), _START_THE_MESSAGE)
    server.send(re.sub(rb"(?m)^\.", b"..", content).removesuffix(b"\r\n") + b"\r\n.\r\n")
    try:
        answer = server.getreply()
    except OSError:
        raise Unconfirmed("the connection was lost before the server answered") from None
    if not 200 <= answer[0] < 600:
        raise Unconfirmed(f"the server's answer was garbled ({Reply(*answer)})")
    _require(answer, *_ACCEPTED)


def _require(answer: tuple[int, bytes], *codes: int) -> None:
    if answer[0] not in codes:
        raise message_refusal(Reply(*answer))
