"""A secure connection to the mail server, logged in by password or by token."""

import base64
import os
import smtplib
import ssl
from collections.abc import Callable
from pathlib import Path

from irm.base.errors import InputError
from irm.jobs.mail.tokens import token_for
from irm.model.billing import Mail

_TIMEOUT_SECONDS = 60
_CONTINUE = 334
_ACCEPTED = (235, 503)
_UNSUPPORTED = (500, 502, 504, 534, 538)


class TryLater(Exception):
    """The server asks to be tried later."""


def is_temporary(code: int) -> bool:
    """Whether an SMTP reply code asks for another try later."""
    return 400 <= code < 500


def quoted(code: int, reply: bytes | str) -> str:
    """A server's reply on one line, to quote in a message."""
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return " ".join([str(code), *text.split()])


class MailServer:
    """Connects when it is first needed, and again after the connection is lost."""

    def __init__(self, keys: Mail, folder: Path, say: Callable[[str], None]) -> None:
        self._keys = keys
        self._folder = folder
        self._say = say
        self._port = keys.port or (465 if keys.security == "tls" else 587)
        self._open: smtplib.SMTP | None = None
        self._token: str | None = None

    def connection(self) -> smtplib.SMTP:
        """The open connection, made and logged in now if there is none."""
        if self._open is None or self._open.sock is None:
            self._token = self._token or token_for(self._keys, self._say)
            self._open = self._connect()
        return self._open

    def close(self) -> None:
        """End the connection, if there is one, even if the server has gone."""
        if self._open:
            try:
                self._open.quit()
            except OSError:
                self._open.close()

    def failure(self, problem: str) -> InputError:
        """The error that stops a mailing. It names the server."""
        return InputError(
            f"{self._keys.host}:{self._port}: {problem}. Anything sent so far is recorded, and "
            "will not go twice."
        )

    def _tls(self) -> ssl.SSLContext:
        context = ssl.create_default_context()
        try:
            if self._keys.ca_file:
                context.load_verify_locations(self._folder / self._keys.ca_file)
        except OSError as error:
            raise InputError(
                f"mail.ca_file: {self._keys.ca_file} cannot be used ({error.strerror}). Name a "
                "PEM file."
            ) from None
        return context

    def _connect(self) -> smtplib.SMTP:
        host = self._keys.host or ""
        context = self._tls()
        server: smtplib.SMTP | None = None
        try:
            if self._keys.security == "tls":
                server = smtplib.SMTP_SSL(
                    host, self._port, timeout=_TIMEOUT_SECONDS, context=context
                )
            else:
                server = smtplib.SMTP(host, self._port, timeout=_TIMEOUT_SECONDS)
                server.starttls(context=context)
            server.ehlo_or_helo_if_needed()
            self._log_in(server)
        except (OSError, UnicodeError, InputError) as error:
            if server:
                server.close()
            if isinstance(error, InputError):
                raise
            if isinstance(error, smtplib.SMTPResponseException) and is_temporary(error.smtp_code):
                raise TryLater(quoted(error.smtp_code, error.smtp_error)) from None
            raise self.failure(self._cause(error)) from None
        return server

    def _cause(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted ({error.verify_message}). If your firm has its "
                "own authority, set mail.ca_file"
            )
        if isinstance(error, ssl.SSLError | smtplib.SMTPNotSupportedError):
            return f"TLS could not be started ({error}). Check mail.security and mail.port"
        if not isinstance(error, smtplib.SMTPResponseException):
            return (
                f"no secure connection could be made ({error}). Check mail.host, port and security"
            )
        reply = quoted(error.smtp_code, error.smtp_error)
        if not isinstance(error, smtplib.SMTPAuthenticationError):
            return f"the server refused the connection ({reply}). Check mail.host and port"
        if error.smtp_code in _UNSUPPORTED or "is disabled" in reply:
            return f"the server does not take this way of logging in ({reply}). {self._other_way}"
        secret = "the token" if self._token else "IRM_SMTP_PASSWORD"
        return f"the login was refused ({reply}). Check IRM_SMTP_USER and {secret}"

    @property
    def _other_way(self) -> str:
        if self._token:
            return "Use IRM_SMTP_PASSWORD instead of a token"
        return "Use an app password, IRM_SMTP_TOKEN or mail.microsoft"

    def _log_in(self, server: smtplib.SMTP) -> None:
        """smtplib's own login takes only ASCII."""
        user = os.environ.get("IRM_SMTP_USER") or (self._keys.sender if self._token else None)
        if not user:
            return
        password = os.environ.get("IRM_SMTP_PASSWORD", "")
        offered = server.esmtp_features.get("auth", "").upper().split()
        answers = {"PLAIN": [f"\0{user}\0{password}"], "LOGIN": [user, password]}
        if self._token:
            answers = {"XOAUTH2": [f"user={user}\1auth=Bearer {self._token}\1\1"]}
        method = next((name for name in answers if name in offered), None)
        if method:
            _authenticate(server, method, answers[method])
        elif "CRAM-MD5" in offered and not self._token:
            server.login(user, password)
        else:
            raise self.failure(
                f"the server does not take this way of logging in; it offers "
                f"{' '.join(offered) or 'none'}. {self._other_way}"
            )


def _authenticate(server: smtplib.SMTP, method: str, answers: list[str]) -> None:
    """A last empty answer makes a server that has sent its objection give its final reply."""
    code, reply = server.docmd("AUTH", method)
    for answer in (*answers, ""):
        if code == _CONTINUE:
            encoded = base64.b64encode(answer.encode(errors="surrogateescape"))
            code, reply = server.docmd(encoded.decode())
    if code not in _ACCEPTED:
        raise smtplib.SMTPAuthenticationError(code, reply)
