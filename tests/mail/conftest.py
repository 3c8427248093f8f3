import os
import socket
import ssl

import pytest
import trustme

from tests import services
from tests.helpers import MANGO
from tests.mail.microsoft import Microsoft


class Clock:
    """Stands in for `time`, so that no test waits."""

    def __init__(self):
        self.waits = []

    def sleep(self, seconds):
        self.waits.append(seconds)

    def monotonic(self):
        return sum(self.waits)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("irm.jobs.mail.send.time", clock)
    return clock


@pytest.fixture(autouse=True)
def _loopback_only(monkeypatch):
    look_up = socket.getaddrinfo

    def guarded(host, *rest, **options):
        if host != "127.0.0.1":
            pytest.fail(f"{host} is not on loopback")
        return look_up(host, *rest, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def tls(project):
    """A server's side of TLS. Its authority is in ca.pem."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    project.write("ca.pem", authority.cert_pem.bytes())
    return context


@pytest.fixture
def issue(project, irm_):
    """Issue some units' bills. Return a function that sends them, with changes to [mail]."""

    def issue(mail, units=3, **keys):
        losses = {f"U{number}": MANGO["BU1"] for number in range(1, units + 1)}
        listed = [{"name": unit, "email": f"{unit}@example.com"} for unit in losses]
        keys = {"outcomes": project.outcomes(losses), "year": 2026, "units": listed} | keys
        irm_("run", project.model(**keys), "--no-reports")
        irm_("issue", 1)
        mail = {"sender": "risk@example.com", "ca_file": "ca.pem"} | mail

        def send(status=0, **changes):
            given = {key: value for key, value in (mail | changes).items() if value}
            model = project.model("mail.toml", **keys, mail=given)
            return irm_("distribute", 1, "--send", "--model", model, status=status)

        return send

    return issue


@pytest.fixture
def microsoft(tls, monkeypatch):
    """Microsoft's sign-in service and Graph on loopback, for the real MSAL to talk to."""
    services.library("msal")
    monkeypatch.setenv("IRM_MICROSOFT_SECRET", "secret")
    with Microsoft(tls) as server:
        yield server
