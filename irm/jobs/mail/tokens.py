"""OAuth tokens from Microsoft's sign-in service, through its library MSAL."""

import os
import ssl
import time
from collections.abc import Callable, Sequence
from typing import Any

import msal

from irm.base.errors import InputError
from irm.jobs.mail import https
from irm.model.billing import Microsoft

_SMTP_AS_APPLICATION = "https://outlook.office365.com/.default"
_SMTP_AS_PERSON = "https://outlook.office.com/SMTP.Send"
_SHARE_OF_LIFE = 0.9  # after which a token is renewed
_NEW_CODE = "Repeat the command, and enter the new code"
_REMEDIES = {
    "AADSTS7000218": 'Turn on "Allow public client flows" for the application in Microsoft Entra',
    "AADSTS65001": "Ask an administrator to consent to the application's permissions",
    "authorization_pending": _NEW_CODE,
    "authorization_declined": _NEW_CODE,
    "expired_token": _NEW_CODE,
    "temporarily_unavailable": "Try later",
}
"""By a code in the service's refusal."""


class SignIn:
    """Signs in as the application if IRM_MICROSOFT_SECRET is set, and otherwise as a person."""

    def __init__(self, keys: Microsoft, tls: ssl.SSLContext, say: Callable[[str], None]) -> None:
        self._client_id = keys.client_id
        self._say = say
        self._secret = os.environ.get("IRM_MICROSOFT_SECRET")
        self._options = {
            "authority": f"{keys.login_url}/{keys.tenant}",
            "http_client": _HttpClient(tls),
            "instance_discovery": False,  # it would ask the worldwide cloud about login_url
        }
        self._person: Any = None
        self._tokens: dict[tuple[str, ...], tuple[str, float]] = {}
        """By their scopes, each with the time at which to renew it."""

    @property
    def is_application(self) -> bool:
        """Whether the application signs in by itself."""
        return bool(self._secret)

    def smtp_token(self) -> str:
        """A current token for Exchange Online's SMTP server."""
        return self.token(_SMTP_AS_APPLICATION if self.is_application else _SMTP_AS_PERSON)

    def token(self, *scopes: str) -> str:
        """A current token for some permissions. Every failure is an `InputError` of one line."""
        if scopes not in self._tokens or self._tokens[scopes][1] <= time.monotonic():
            try:
                self._tokens[scopes] = self._new_token(list(scopes))
            except InputError:
                raise
            except Exception as error:  # on an odd answer, MSAL raises errors of every kind
                problem = f"the sign-in's answer was not understood ({https.quoted(repr(error))})"
                raise _failure(problem, "Check the tenant and login_url") from None
        return self._tokens[scopes][0]

    def forget(self) -> None:
        """Drop the tokens, so that new ones are fetched."""
        self._tokens.clear()

    def _new_token(self, scopes: list[str]) -> tuple[str, float]:
        answer = self._as_application(scopes) if self.is_application else self._as_person(scopes)
        if not answer.get("access_token"):
            raise _refusal(answer)
        life = float(answer.get("expires_in", 3600))
        return answer["access_token"], time.monotonic() + _SHARE_OF_LIFE * life

    def _as_application(self, scopes: Sequence[str]) -> Any:
        application = msal.ConfidentialClientApplication(
            self._client_id, client_credential=self._secret, **self._options
        )
        return application.acquire_token_for_client(scopes)

    def _as_person(self, scopes: Sequence[str]) -> Any:
        """Show a code to sign in with, unless an earlier sign-in can be renewed."""
        if self._person is None:
            self._person = msal.PublicClientApplication(self._client_id, **self._options)
        for account in self._person.get_accounts():
            if renewed := self._person.acquire_token_silent(scopes, account, force_refresh=True):
                return renewed
        flow = self._person.initiate_device_flow(scopes)
        if "user_code" not in flow:
            return flow
        self._say(flow["message"])
        return self._person.acquire_token_by_device_flow(flow)


class _HttpClient:
    """Makes MSAL's requests, and explains the answers whose status MSAL would lose."""

    def __init__(self, tls: ssl.SSLContext) -> None:
        self._tls = tls

    def get(self, url: str, **options: Any) -> https.Response:
        response = self._request("GET", url, options)
        if response.status_code != 200:
            raise _refusal(response.fields or {})
        return response

    def post(self, url: str, **options: Any) -> https.Response:
        return self._request("POST", url, options)

    def _request(self, method: str, url: str, options: dict[str, Any]) -> https.Response:
        try:
            response = https.request(method, url, self._tls, **options)
        except https.NoResponse as error:
            remedy = "Check the network and login_url, or try later"
            if error.is_untrusted:
                remedy = "If your firm has its own certificate authority, set mail.ca_file"
            raise _failure(f"the sign-in service cannot be reached ({error})", remedy) from None
        status = f"HTTP {response.status_code}"
        if response.status_code in (408, 429) or response.status_code >= 500:
            raise _failure(f"the sign-in service is not available ({status})", "Try later")
        if 300 <= response.status_code < 400:
            problem = f"the sign-in service answered with a redirect ({status})"
            raise _failure(problem, "irm follows none. Check login_url, and any proxy")
        if response.fields is None:
            problem = f"the answer is not from a sign-in service ({status})"
            raise _failure(problem, "Check login_url, and any proxy")
        return response


def _refusal(answer: dict[str, Any]) -> InputError:
    reason = https.quoted(answer.get("error"), answer.get("error_description"))
    check = "Check the tenant, the client_id, IRM_MICROSOFT_SECRET and login_url"
    remedy = next((remedy for code, remedy in _REMEDIES.items() if code in reason), check)
    return _failure(f"no token was given ({reason or 'nor any reason'})", remedy)


def _failure(problem: str, remedy: str) -> InputError:
    return InputError(f"mail.microsoft: {problem}. {remedy}.")
