"""OAuth tokens for the mail server: from the environment, or from Microsoft through MSAL."""

import os
from collections.abc import Callable
from typing import Any

from irm.base.errors import InputError
from irm.model.billing import Mail, Microsoft

_AS_APPLICATION = ["https://outlook.office365.com/.default"]
_AS_PERSON = ["https://outlook.office.com/SMTP.Send"]


def token_for(keys: Mail, say: Callable[[str], None]) -> str | None:
    """Get an OAuth token for the mail server. None where a password is to be used."""
    if token := os.environ.get("IRM_SMTP_TOKEN", "").strip():
        return token
    if keys.microsoft is None:
        return None
    try:
        answer = _ask_microsoft(keys.microsoft, say)
    except (OSError, ValueError) as error:
        answer = {"error_description": error}
    if "access_token" not in answer:
        raise InputError(
            f"mail.microsoft: no token was given ({answer.get('error_description')}). Check the "
            "tenant, the client_id and IRM_MICROSOFT_SECRET."
        )
    return str(answer["access_token"])


def _ask_microsoft(keys: Microsoft, say: Callable[[str], None]) -> Any:
    try:
        import msal
    except ImportError:
        raise InputError(
            'mail.microsoft needs MSAL. In the irm folder, run: pip install ".[microsoft]"'
        ) from None
    authority = f"https://login.microsoftonline.com/{keys.tenant}"
    if secret := os.environ.get("IRM_MICROSOFT_SECRET"):
        application = msal.ConfidentialClientApplication(
            keys.client_id, authority=authority, client_credential=secret
        )
        return application.acquire_token_for_client(_AS_APPLICATION)
    application = msal.PublicClientApplication(keys.client_id, authority=authority)
    flow = application.initiate_device_flow(_AS_PERSON)
    if "user_code" not in flow:
        return flow
    say(flow["message"])
    return application.acquire_token_by_device_flow(flow)
