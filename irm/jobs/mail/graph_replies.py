"""What Microsoft Graph's answer means, and what the user can do about it."""

from irm.jobs.mail import https
from irm.jobs.mail.transport import Failure


def field(response: https.Response, name: str) -> str:
    """A field of a successful answer."""
    require_success(response)
    if not (found := (response.fields or {}).get(name)):
        raise Failure(f"Graph's answer has no {name}. Check graph_url, and any proxy")
    return str(found)


def require_success(response: https.Response) -> None:
    """Raise the failure of this one message, unless the request succeeded."""
    if 200 <= response.status_code < 300:
        return
    reason = f"refused ({quoted(response)})"
    if is_too_large(response):
        reason += ". An administrator can raise the limit on a message, which is 35 MB by default"
    elif response.status_code == 403:
        reason += ". A workbook of 3 MB or more needs the permission Mail.ReadWrite"
    raise Failure(reason)


def is_too_large(response: https.Response) -> bool:
    """Whether a refusal is for the size of the message."""
    return response.status_code == 413 or "SizeExceeded" in response.text


def quoted(response: https.Response) -> str:
    """An answer's status, with Graph's code and words if it has them."""
    error = (response.fields or {}).get("error")
    error = error if isinstance(error, dict) else {}
    return https.quoted(response.status_code, error.get("code"), error.get("message"))
