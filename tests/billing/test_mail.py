"""Drafts, and delivery to a real SMTP server on loopback."""

import email
import email.policy
import io
import ssl
from pathlib import Path

import openpyxl
import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests import services
from tests.helpers import MANGO


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


class Office:
    def __init__(self):
        self.received, self.refuse, self.drop = [], set(), set()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.drop:
            server.transport.abort()
        if address in self.refuse:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.received += [(address, parsed(envelope.content)) for address in envelope.rcpt_tos]
        return "250 OK"


@pytest.fixture
def office(project, irm_, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    handler, port = Office(), services.free_port()
    server = Controller(
        handler,
        "127.0.0.1",
        port,
        tls_context=context,
        require_starttls=True,
        auth_required=True,
        authenticator=lambda *given: AuthResult(
            success=given[-1].password == b"right", handled=False
        ),
    )
    units = [
        {"name": unit, "email": [f"{unit}@example.com"] + ["deputy@example.com"] * (unit == "BU1")}
        for unit in MANGO
    ]
    keys = {"outcomes": project.outcomes(), "year": 2026, "units": units}
    mail = {"sender": "risk@example.com", "host": "127.0.0.1", "port": port}
    project.model("untrusting.toml", **keys, mail=mail)
    irm_(
        "run",
        project.model(
            **keys, mail=mail | {"ca_file": project.write("ca.pem", authority.cert_pem.bytes())}
        ),
        "--no-reports",
    )
    monkeypatch.setenv("IRM_SMTP_USER", "risk")
    monkeypatch.setenv("IRM_SMTP_PASSWORD", "right")
    server.start()
    yield handler
    server.stop()


def test_a_rerun_sends_only_what_has_not_gone(office, irm_):
    assert "only issued bills" in irm_("distribute", 1, "--send", status=2)
    irm_("issue", 1)
    office.refuse, office.drop = {"deputy@example.com"}, {"BU2@example.com"}
    printed = irm_("distribute", 1, "--send", status=1)
    assert "deputy@example.com: refused (550 No such user)" in printed
    assert "BU2@example.com: the connection was lost" in printed
    office.refuse = office.drop = set()
    assert "Sent to 2 recipients; 2 had it already" in irm_("distribute", 1, "--send")
    assert "Sent to 0" in irm_("distribute", 1, "--send")
    assert [(who.partition("@")[0], mail["Subject"][:3]) for who, mail in office.received] == [
        ("BU1", "BU1"),
        ("BU3", "BU3"),
        ("deputy", "BU1"),
        ("BU2", "BU2"),
    ]
    assert irm_("audit").count("deliver") == 4


def test_nothing_goes_to_an_unverified_server_or_without_a_login(office, irm_, monkeypatch):
    irm_("issue", 1)
    assert "not trusted" in irm_("distribute", 1, "--send", "--model", "untrusting.toml", status=2)
    monkeypatch.setenv("IRM_SMTP_PASSWORD", "hunter2")
    message = irm_("distribute", 1, "--send", status=2)
    assert "login was refused" in message
    assert "hunter2" not in message
    assert not office.received


def test_a_draft_holds_its_units_workbook_alone_and_names_stay_text(project, irm_):
    losses = {"東京": MANGO["BU1"], "=?utf-8?q?x=0ABcc:_a@example.com?=": MANGO["BU2"]}
    model = project.model(
        outcomes=project.outcomes(losses),
        name="Two\nBcc: b@example.com",
        year=2026,
        units=[{"name": "東京", "email": "t@example.com"}],
    )
    irm_("run", model, "--no-reports")
    irm_("issue", 1)
    assert "No address for" in irm_("distribute", 1)
    assert [parsed(path.read_bytes())["Bcc"] for path in Path("irm-mail").glob("*.eml")] == [
        None,
        None,
    ]
    mail = parsed(Path("irm-mail/東京.eml").read_bytes())
    assert (mail["X-Unsent"], mail["To"]) == ("1", "t@example.com")
    assert "19.66" in mail.get_body().get_content()
    (attachment,) = mail.iter_attachments()
    sheet = openpyxl.load_workbook(io.BytesIO(attachment.get_content())).active
    assert (attachment.get_filename(), sheet["A1"].value[:2]) == ("東京.xlsx", "東京")
    assert "Bill B2026-0001" in sheet["A2"].value
