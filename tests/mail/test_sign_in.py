"""Signing in to Microsoft with the real MSAL, and each way in which that fails."""

import socket
import sys

import pytest
import trustme

from tests import services
from tests.mail.microsoft import DROP

STEPS = [
    ("secret", "openid-configuration"),
    ("secret", "token"),
    ("", "devicecode"),
    ("", "token"),
]


@pytest.fixture
def send(microsoft, issue):
    microsoft.keys["send_by"] = "graph"
    return issue({"microsoft": microsoft.keys})


def refusal(name, text):
    return 400, {"error": name, "error_description": f"{text}\r\nTrace ID: 1"}


@pytest.mark.parametrize(("secret", "step"), STEPS)
def test_a_failure_at_any_step_is_one_line(microsoft, send, monkeypatch, caplog, secret, step):
    monkeypatch.setenv("IRM_MICROSOFT_SECRET", secret)
    for reply, words in [
        ((503, {}), ["503", "Try later"]),
        ((500, b"<html>"), ["500", "Try later"]),
        ((429, {}, {"Retry-After": "9"}), ["429", "Try later"]),
        (refusal("temporarily_unavailable", "Busy"), ["Busy", "Try later"]),
        (DROP, ["try later"]),
        ((200, b"<html>"), ["200", "proxy"]),
        ((403, b"<html>"), ["403", "proxy"]),
        ((200, []), ["proxy"]),
        ((200, {}), ["login_url"]),
        ((307, {}, {"Location": f"{microsoft.url}/elsewhere"}), ["307", "redirect"]),
        (refusal("invalid_tenant", "AADSTS90002: No tenant"), ["AADSTS90002", "tenant"]),
    ]:
        microsoft.planned = {step: [reply]}
        (line,) = send(status=2).splitlines()
        assert all(word in line for word in words), line
        assert "None" not in line
    assert not caplog.records
    assert not any("elsewhere" in path for _, path in microsoft.requests)


def test_a_refusal_gets_its_own_remedy(microsoft, send, monkeypatch):
    monkeypatch.setenv("IRM_MICROSOFT_SECRET", "hunter2")
    message = send(status=2)
    assert "AADSTS7000215" in message
    assert "hunter2" not in message
    monkeypatch.delenv("IRM_MICROSOFT_SECRET")
    for reply, remedy in [
        (refusal("invalid_client", "AADSTS7000218: No secret"), "public client flows"),
        (refusal("expired_token", "AADSTS70020: Expired"), "enter the new code"),
        (refusal("invalid_grant", "AADSTS65001: No consent"), "administrator"),
    ]:
        microsoft.planned = {"token": [reply]}
        assert remedy in send(status=2)


def test_a_person_enters_one_code_however_long_the_mailing(microsoft, send, monkeypatch):
    monkeypatch.delenv("IRM_MICROSOFT_SECRET")
    microsoft.token_seconds = 0
    microsoft.planned = {"token": [refusal("authorization_pending", "Wait")]}
    assert send().count("Enter AB") == 1
    assert [grant for grant, _ in microsoft.grants] == ["device_code", *["refresh_token"] * 2]


def test_the_service_must_be_trusted(send):
    assert "mail.ca_file" in send(status=2, ca_file=None)
    assert "Name a PEM file" in send(status=2, ca_file="missing.pem")


def test_ca_file_adds_to_the_systems_authorities(send, project, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", "ca.pem")
    assert "Sent to 3" in send(ca_file=project.write("firm.pem", trustme.CA().cert_pem.bytes()))


def test_a_silent_or_absent_service_is_not_waited_for(microsoft, send, monkeypatch):
    monkeypatch.setattr("irm.jobs.mail.https.TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port in (silent.getsockname()[1], services.free_port()):
            keys = microsoft.keys | {"login_url": f"https://127.0.0.1:{port}"}
            assert "try later" in send(status=2, microsoft=keys)


def test_no_secret_goes_over_plain_http(microsoft, send):
    microsoft.token_host = microsoft.url.replace("https", "http")
    send(status=2)
    assert len(microsoft.requests) == 1


@pytest.mark.parametrize("key", ["login_url", "graph_url"])
def test_an_address_is_an_https_host_alone(issue, key):
    send = issue({})
    for bad in ("http://127.0.0.1", "127.0.0.1", "https://a@127.0.0.1", "https://127.0.0.1/v1.0"):
        keys = {"tenant": "t", "client_id": "c", key: bad}
        assert f"mail.microsoft.{key}: must be https://" in send(status=2, microsoft=keys)


def test_the_extra_is_named_if_it_is_missing(issue, tls, monkeypatch):
    monkeypatch.setitem(sys.modules, "msal", None)
    monkeypatch.delitem(sys.modules, "irm.jobs.mail.tokens", raising=False)
    keys = {"tenant": "t", "client_id": "c", "send_by": "graph", "login_url": "https://127.0.0.1"}
    assert '".[microsoft]"' in issue({"microsoft": keys})(status=2)
