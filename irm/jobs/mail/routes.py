"""From the keys of [mail] to a way to send."""

import os
import ssl
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from irm.base.errors import InputError
from irm.jobs.mail.smtp import Smtp
from irm.jobs.mail.transport import Transport
from irm.model.billing import Mail, Microsoft

if TYPE_CHECKING:
    from irm.jobs.mail.tokens import SignIn


def transport_for(keys: Mail, folder: Path, say: Callable[[str], None]) -> Transport:
    """Choose SMTP or Graph. Nothing is contacted yet. `ca_file` is looked for in `folder`."""
    microsoft = keys.microsoft
    by_graph = microsoft and microsoft.send_by == "graph"
    lacking = []
    if not keys.sender:
        lacking.append("mail.sender: sending needs it.")
    if not (keys.host or by_graph):
        lacking.append('mail.host: sending needs it, unless mail.microsoft.send_by = "graph".')
    if lacking:
        remedy = "Add it to the model, and name that with --model."
        raise InputError(*(f"{problem} {remedy}" for problem in lacking))
    tls = _tls(keys, folder)
    if microsoft and by_graph:
        sign_in = _sign_in(microsoft, tls, say)
        from irm.jobs.mail.graph import Graph  # it needs the extra, which is now known to be there

        return Graph(microsoft.graph_url, keys.sender or "", tls, sign_in)
    if token := os.environ.get("IRM_SMTP_TOKEN", "").strip():
        return Smtp(keys, tls, lambda: token)
    if microsoft:
        for_https = _tls(keys, folder)  # requests marks a context that it uses as HTTP's
        return Smtp(keys, tls, _sign_in(microsoft, for_https, say).smtp_token)
    return Smtp(keys, tls, None)


def _sign_in(keys: Microsoft, tls: ssl.SSLContext, say: Callable[[str], None]) -> "SignIn":
    try:
        from irm.jobs.mail.tokens import SignIn
    except ImportError:
        raise InputError(
            'mail.microsoft needs MSAL. In the irm folder, run: pip install ".[microsoft]"'
        ) from None
    return SignIn(keys, tls, say)


def _tls(keys: Mail, folder: Path) -> ssl.SSLContext:
    """Trust the system's certificate authorities, and the firm's own too."""
    context = ssl.create_default_context()
    try:
        if keys.ca_file:
            context.load_verify_locations(folder / keys.ca_file)
    except OSError as error:
        raise InputError(
            f"mail.ca_file: {keys.ca_file} cannot be used ({error.strerror}). Name a PEM file."
        ) from None
    return context
