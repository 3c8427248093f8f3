"""Sending through Microsoft Graph. docs/mail.md gives the source of each limit."""

import ssl
from collections.abc import Mapping, Sequence
from contextlib import suppress
from email.message import EmailMessage
from typing import Any
from urllib.parse import quote

from irm.jobs.mail import https
from irm.jobs.mail.graph_messages import Outgoing
from irm.jobs.mail.graph_replies import field, is_too_large, quoted, require_success
from irm.jobs.mail.tokens import SignIn
from irm.jobs.mail.transport import Failure, Fatal, TryLater, Unavailable, Unconfirmed

_MB = 2**20
LARGEST_ATTACHMENT = 150 * _MB
_LARGEST_REQUEST = 4_000_000  # 4 MB, on the smaller reading of a megabyte
_UPLOAD_STEP = 3 * _MB
_THROTTLED = (429, 503, 509)
_TOO_SMALL_TO_UPLOAD = "ErrorAttachmentSizeShouldNotBeLessThanMinimumSize"


class Graph:
    """A `Transport` that sends a small message in one request, and a large one as a draft."""

    most_a_minute: int | None = 30  # Exchange Online's limit on a mailbox

    def __init__(self, url: str, sender: str, tls: ssl.SSLContext, sign_in: SignIn) -> None:
        self.name = url
        self._sender = sender
        self._tls = tls
        self._sign_in = sign_in
        # In another's mailbox a person would need Full Access, and could not upload even then.
        mailbox = f"users/{quote(sender, safe='@')}" if sign_in.is_application else "me"
        self._mailbox = f"{url}/v1.0/{mailbox}"
        self._token = ""
        self._token_was_refused = False
        self._has_answered = False
        self._outgoing: Outgoing | None = None

    def prepare(self, message: EmailMessage, recipients: Sequence[str]) -> None:
        """Sign in, and make a draft if the message is large. A throttled upload is resumed."""
        outgoing = self._outgoing
        if not (outgoing and outgoing.message is message and outgoing.recipients == recipients):
            self.close()
            outgoing = self._outgoing = Outgoing(message, self._sender, recipients)
        if len(outgoing.content) > LARGEST_ATTACHMENT:
            raise Failure(
                f"its workbook is too large, as Graph takes at most {LARGEST_ATTACHMENT // _MB} "
                "MB. Write drafts without --send, and pass the workbook on another way"
            )
        needs_draft = len(outgoing.whole) > _LARGEST_REQUEST
        self._token = self._sign_in.token(*self._scopes(needs_draft))
        try:
            if needs_draft:
                self._make_draft(outgoing)
        except Unconfirmed as failure:
            self.close()  # how much of the draft arrived is not known
            raise TryLater(str(failure)) from None

    def deliver(self, message: EmailMessage, recipients: Sequence[str]) -> Mapping[str, Failure]:
        """Graph takes a message for all its recipients or for none."""
        outgoing = self._outgoing
        assert outgoing
        self._outgoing = None  # from here on, a draft may have gone and must not be deleted
        try:
            self._send(outgoing)
        except Failure as failure:
            if not isinstance(failure, Unconfirmed):
                self._outgoing = outgoing
            raise
        return {}

    def close(self) -> None:
        """Delete any draft that was not sent."""
        outgoing, self._outgoing = self._outgoing, None
        if outgoing and outgoing.draft_url:
            with suppress(Failure):
                self._ask("DELETE", outgoing.draft_url)

    def _scopes(self, needs_draft: bool) -> list[str]:
        names = ["Mail.Send", "Mail.Send.Shared", *(["Mail.ReadWrite"] if needs_draft else [])]
        if self._sign_in.is_application:
            names = [".default"]
        return [f"{self.name}/{name}" for name in names]

    def _send(self, outgoing: Outgoing) -> None:
        if outgoing.draft_url:
            response = self._ask("POST", f"{outgoing.draft_url}/send")
        else:
            response = self._ask("POST", f"{self._mailbox}/sendMail", data=outgoing.whole)
        if response.status_code in (403, 404) and not is_too_large(response):
            raise Fatal(
                f"refused ({quoted(response)}). Check that mail.sender has a mailbox with room in "
                "it, that the application has the permission Mail.Send, and that a person who "
                "signs in may send as mail.sender: see docs/mail.md"
            )
        require_success(response)
        if response.status_code != 202:
            raise Unconfirmed(f"the answer is not Graph's ({quoted(response)})")

    def _make_draft(self, outgoing: Outgoing) -> None:
        """Take the steps that remain: create the draft, open an upload, and send each part."""
        if not outgoing.draft_url:
            response = self._ask("POST", f"{self._mailbox}/messages", json=outgoing.draft())
            outgoing.draft_url = f"{self._mailbox}/messages/{quote(field(response, 'id'), safe='')}"
        size = len(outgoing.content)
        if not outgoing.upload_url and outgoing.uploaded < size:
            self._start_attaching(outgoing)
        while outgoing.upload_url and (start := outgoing.uploaded) < size:
            part = outgoing.content[start : start + _UPLOAD_STEP]
            headers = {
                "Content-Type": "application/octet-stream",
                "Content-Range": f"bytes {start}-{start + len(part) - 1}/{size}",
            }
            # The address carries its own authority, so the token stays away from it.
            require_success(self._request("PUT", outgoing.upload_url, data=part, headers=headers))
            outgoing.uploaded += len(part)

    def _start_attaching(self, outgoing: Outgoing) -> None:
        """Open an upload. Graph opens none for under 3 MB, which goes in one request instead."""
        attachments = f"{outgoing.draft_url}/attachments"
        url = f"{attachments}/createUploadSession"
        response = self._ask("POST", url, json=outgoing.upload_session())
        if _TOO_SMALL_TO_UPLOAD in response.text:
            require_success(self._ask("POST", attachments, json=outgoing.attachment()))
            outgoing.uploaded = len(outgoing.content)
            return
        upload_url = field(response, "uploadUrl")
        if not upload_url.lower().startswith("https://"):
            raise Failure("the address given for its upload is not HTTPS. Check graph_url")
        outgoing.upload_url = upload_url

    def _ask(self, method: str, url: str, **body: Any) -> https.Response:
        """Make a request with the token. If that is refused, one new token is tried."""
        headers = {"Authorization": f"Bearer {self._token}", "Content-Type": "application/json"}
        response = self._request(method, url, headers=headers, **body)
        if 300 <= response.status_code < 400:
            raise Fatal(
                f"it answered with a redirect ({response.status_code}), and irm follows none. "
                "Check mail.microsoft.graph_url, and any proxy"
            )
        was_refused = self._token_was_refused
        self._token_was_refused = response.status_code == 401
        if not self._token_was_refused:
            return response
        problem = f"the token was refused ({quoted(response)})"
        if was_refused:
            raise Fatal(
                f"{problem}. Check that graph_url and login_url are of one cloud, and that the "
                "sender has a mailbox in this tenant"
            )
        self._sign_in.forget()
        raise TryLater(problem)

    def _request(self, method: str, url: str, **options: Any) -> https.Response:
        """Make a request, and raise the failures that mean the same at every step."""
        try:
            response = https.request(method, url, self._tls, **options)
        except https.NoResponse as error:
            raise self._silence(error, is_upload=method == "PUT") from None
        self._has_answered = True
        if response.status_code in _THROTTLED:
            raise Unavailable(f"Graph is busy ({quoted(response)})", response.retry_after)
        if response.status_code == 408:
            raise TryLater(f"the request was too slow ({quoted(response)})")
        if response.status_code >= 500 and response.status_code != 507:  # 507: a full mailbox
            raise Unconfirmed(f"Graph failed ({quoted(response)})")
        return response

    def _silence(self, error: https.NoResponse, is_upload: bool) -> Failure:
        if error.was_sent:
            return Unconfirmed(f"the connection was lost before Graph answered ({error})")
        if is_upload:
            return TryLater(f"the server for uploads cannot be reached ({error})")
        problem = f"Graph cannot be reached ({error})"
        if error.is_untrusted:
            return Fatal(f"{problem}. If your firm has its own authority, set mail.ca_file")
        if self._has_answered:
            return Unavailable(problem)
        return Fatal(f"{problem}. Check the network and mail.microsoft.graph_url")
