"""Drafts, and delivery to a real SMTP server on loopback."""

import email
import email.policy
import io
import ssl
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from irm.report.mail import message
from tests import services
from tests.helpers import MANGO


def parsed(content):
    return email.message_from_bytes(content, policy=email.policy.default)


class Office:
    def __init__(self):
        self.received, self.refuse, self.drop = [], set(), set()
        self.busy_for = 0
        self.password = "right"

    async def auth_XOAUTH2(self, server, arguments):
        given = await server.challenge_auth("")
        if given == b"user=risk\1auth=Bearer good\1\1":
            return AuthResult(success=True)
        await server.challenge_auth('{"status":"401"}')
        return AuthResult(success=False, handled=False, message="535 5.7.3 Token expired")

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.drop:
            server.transport.abort()
        if address in self.refuse:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.busy_for -= 1
        if self.busy_for >= 0:
            return "451 4.7.500 Server busy"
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
            success=given[-1].password == handler.password.encode(), handled=False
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
    handler.keys = keys | {"mail": mail | {"ca_file": "ca.pem"}}
    handler.smtp = server.SMTP_kwargs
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


def test_a_line_of_one_dot_does_not_end_a_message(office, irm_, monkeypatch):
    def dotted(letter, *rest):
        return message(replace(letter, body="a\n.\n.b\n"), *rest)

    monkeypatch.setattr("irm.report.mail.message", dotted)
    irm_("issue", 1)
    irm_("distribute", 1, "--send")
    assert office.received[0][1].get_body().get_content().split() == ["a", ".", ".b"]


def test_a_password_may_be_any_unicode(office, irm_, monkeypatch):
    office.password = "pässwörd 密码"
    monkeypatch.setenv("IRM_SMTP_PASSWORD", office.password)
    irm_("issue", 1)
    assert "Sent to 4" in irm_("distribute", 1, "--send")


def test_a_token_logs_in_and_a_refusal_is_quoted(office, irm_, monkeypatch):
    irm_("issue", 1)
    monkeypatch.setenv("IRM_SMTP_TOKEN", "stale")
    message = irm_("distribute", 1, "--send", status=2)
    assert "login was refused (535 5.7.3 Token expired)" in message
    assert "stale" not in message
    monkeypatch.setenv("IRM_SMTP_TOKEN", "good")
    assert "Sent to 4" in irm_("distribute", 1, "--send")


def test_a_server_that_takes_only_tokens_says_so(office, irm_):
    office.smtp["auth_exclude_mechanism"] = ["PLAIN", "LOGIN"]
    irm_("issue", 1)
    assert "it offers XOAUTH2" in irm_("distribute", 1, "--send", status=2)


def test_a_failure_of_tls_is_told_apart(office, irm_, project):
    model = project.model(
        "tls.toml", **office.keys | {"mail": office.keys["mail"] | {"security": "tls"}}
    )
    irm_("issue", 1)
    assert "TLS could not be started" in irm_("distribute", 1, "--send", "--model", model, status=2)


def test_a_temporary_refusal_is_retried_within_bounds(office, irm_, clock):
    irm_("issue", 1)
    office.busy_for = 100
    assert "451 4.7.500 Server busy" in irm_("distribute", 1, "--send", status=1)
    assert clock.waits == [1, 5, 20, 40, 90, 180]
    office.busy_for = 2
    assert "Sent to 4" in irm_("distribute", 1, "--send")
    assert len(office.received) == 4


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
