"""One request to Microsoft: over HTTPS alone, with a time-out, and following no redirect."""

import json
import math
import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from functools import cached_property
from typing import Any

import requests
from requests.adapters import HTTPAdapter

TIMEOUT_SECONDS: float = 60
_LONGEST_QUOTE = 300


@dataclass(frozen=True)
class Response:
    """A server's answer. MSAL reads these three fields by name."""

    status_code: int
    text: str
    headers: Mapping[str, str]

    @cached_property
    def fields(self) -> dict[str, Any] | None:
        """The JSON object that the answer holds, if it is one."""
        with suppress(ValueError):
            if isinstance(found := json.loads(self.text), dict):
                return found
        return None

    @property
    def retry_after(self) -> int | None:
        """The wait that the server asks for, in whole seconds. It may give a number or a date."""
        text = self.headers.get("Retry-After", "")
        with suppress(ValueError, OverflowError):
            date = parsedate_tz(text)
            return max(1, math.ceil(mktime_tz(date) - time.time() if date else float(text)))
        return None


class NoResponse(Exception):
    """A request got no answer. Its text has the first cause, and never the URL."""

    def __init__(self, error: BaseException, was_sent: bool) -> None:
        while not isinstance(error, ssl.SSLError) and error.__context__:
            error = error.__context__
        self.is_untrusted = isinstance(error, ssl.SSLCertVerificationError)
        self.was_sent = was_sent
        """Whether the server may have received the request."""
        is_plain = isinstance(error, OSError) and not isinstance(error, requests.RequestException)
        super().__init__(str(error) if is_plain else type(error).__name__)


def request(method: str, url: str, tls: ssl.SSLContext, **options: Any) -> Response:
    """Make a request on a connection of its own. `options` are those of `requests`."""
    adapter = _Adapter(tls)
    options |= {"timeout": TIMEOUT_SECONDS, "allow_redirects": False}
    with requests.Session() as session:
        session.adapters.clear()
        session.mount("https://", adapter)
        session.auth = lambda prepared: prepared  # or else a .netrc file would replace the token
        try:
            answer = session.request(method, url, **options)
        except (OSError, ValueError) as error:
            raise NoResponse(error, adapter.has_sent) from None
    return Response(answer.status_code, answer.content.decode(errors="replace"), answer.headers)


def quoted(*parts: object) -> str:
    """A server's words on one short line, to quote in a message."""
    lines = (str(part).strip().splitlines() for part in parts if part)
    return " ".join(each[0] for each in lines if each)[:_LONGEST_QUOTE]


class _Adapter(HTTPAdapter):  # type: ignore[misc, unused-ignore]
    """Trusts the authorities of `tls`, and notes whether a request's body began to go out."""

    def __init__(self, tls: ssl.SSLContext) -> None:
        super().__init__()
        self._tls = tls
        self.has_sent = False

    def build_connection_pool_key_attributes(self, *given: Any, **named: Any) -> Any:
        host, options = super().build_connection_pool_key_attributes(*given, **named)
        return host, {**options, "ssl_context": self._tls}

    def send(self, request: Any, *given: Any, **named: Any) -> Any:
        if "Content-Length" in request.headers:
            request.body = self._noted(request.body or b"")
        return super().send(request, *given, **named)

    def _noted(self, body: bytes | str) -> Iterator[bytes]:
        self.has_sent = True
        yield body.encode() if isinstance(body, str) else body
