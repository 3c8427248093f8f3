"""What irm does with each thing that an SMTP server may say, or leave unsaid."""

import base64
import socketserver
import threading
from contextlib import suppress

import pytest

DROP = "drop"
RATE = "421 4.4.2 Message submission rate for this client has exceeded the configured limit"
AUTH_OFF = "535 5.7.139 Authentication unsuccessful, SmtpClientAuthentication is disabled for the"


class Conversation(socketserver.StreamRequestHandler):
    """The server's `rule` may replace the reply at any step. The step "." ends a message."""

    def reply(self, step, usual):
        text = self.server.rule(step, self) or usual
        if text != DROP:
            self.wfile.write(f"{text}\r\n".encode())
        if text == DROP or text.startswith("421"):
            raise ConnectionError
        return text == usual

    def handle(self):
        self.taken = 0
        with suppress(OSError):
            self.reply("HELLO", "220 ready")
            for line in self.rfile:
                self.obey(line[:4].decode().upper())

    def obey(self, verb):
        if verb == "EHLO":
            self.reply(verb, "250-here\r\n250 AUTH PLAIN XOAUTH2")
        elif verb == "AUTH":
            self.reply("CHALLENGE", "334 ")
            self.server.logins.append(base64.b64decode(self.rfile.readline()).decode())
            self.reply(verb, "235 in")
        elif verb != "DATA":
            self.reply(verb, "250 ok")
        elif self.reply(verb, "354 go on"):
            while self.rfile.readline() not in (b".\r\n", b""):
                pass
            if not self.server.rule(".", self):
                self.taken += 1
                self.server.taken.append(self.server.clock.monotonic())
                self.wfile.write(b"250 taken\r\n")
            else:
                self.reply(".", "")


@pytest.fixture
def server(tls, clock, monkeypatch):
    monkeypatch.setenv("IRM_SMTP_USER", "risk")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Conversation) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.daemon_threads = True
        server.clock, server.taken, server.logins = clock, [], []
        server.rule = lambda step, conversation: None
        server.keys = {"host": "127.0.0.1", "port": server.server_address[1], "security": "tls"}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def always(step, reply):
    return lambda at, _: reply if at == step else None


@pytest.mark.parametrize(
    ("most", "seconds", "step", "reply"),
    [
        (5, 60, "MAIL", RATE),
        (1, 60, "RCPT", "450 4.7.1 Slow down"),
        (3, 300, ".", "451 4.7.500 Server busy"),
        (2, 60, "DATA", "554 5.7.0 Too many emails per minute"),
        (2, 60, "MAIL", "550 5.7.1 Rate limit exceeded"),
        (2, 60, "MAIL", DROP),
        (2, 60, "DATA", DROP),
        (2, 60, "HELLO MAIL", DROP),
        (2, 60, "HELLO MAIL", "421 Too many connections"),
        (2, 60, "AUTH MAIL", "454 4.7.0 Try later"),
    ],
)
def test_a_rate_limit_is_waited_out(server, issue, clock, most, seconds, step, reply):
    def rule(at, _):
        recent = sum(when > clock.monotonic() - seconds for when in server.taken)
        return reply if at in step.split() and recent >= most else None

    server.rule = rule
    assert "Sent to 8" in issue(server.keys, units=8)()
    assert len(server.taken) == 8


def test_a_limit_on_one_connection_is_met_with_another(server, issue, clock):
    server.rule = lambda at, talk: "452 4.3.1 No more" if at == "MAIL" and talk.taken else None
    assert "Sent to 3" in issue(server.keys)()
    assert clock.waits == [1, 1]


def test_a_server_that_stays_away_stops_the_mailing(server, issue, clock):
    server.rule = always("HELLO", "421 4.3.2 Closed")
    assert "421 4.3.2 Closed" in issue(server.keys)(status=2)
    assert 300 < clock.monotonic() < 400


def test_a_message_that_may_have_gone_is_never_repeated_unsaid(server, issue, irm_, clock):
    send = issue(server.keys, units=1)
    server.rule = always(".", DROP)
    assert "May have been sent: U1, U1@example.com" in send(status=1)
    assert not clock.waits
    assert "unconfirmed" in irm_("audit")
    server.rule = always(".", None)
    assert "U1@example.com may now have it twice" in send()
    assert "twice" not in send()


def test_an_interrupted_message_may_have_gone(server, issue, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    send = issue(server.keys, units=1)
    with monkeypatch.context() as patch:
        patch.setattr("irm.store.letters.record_delivery", interrupt)
        assert "May have been sent" in send(status=130)
    assert "may now have it twice" in send()


@pytest.mark.parametrize("variable", ["IRM_SMTP_TOKEN", "IRM_SMTP_PASSWORD"])
@pytest.mark.parametrize("scope", ["Tenant", "Mailbox"])
def test_no_login_is_suggested_where_smtp_auth_is_off(server, issue, monkeypatch, variable, scope):
    monkeypatch.setenv(variable, "x")
    server.rule = always("AUTH", f"{AUTH_OFF} {scope}.")
    message = issue(server.keys)(status=2)
    assert all(each in message for each in ("administrator", '"graph"', "without --send"))
    assert "IRM_SMTP" not in message


@pytest.mark.parametrize(
    ("step", "reply"),
    [
        ("AUTH", "550 5.7.30 Basic authentication is not supported for Client Submission."),
        ("MAIL", "550 5.7.30 Basic authentication is not supported for Client Submission."),
        ("AUTH", "535 5.7.139 Authentication unsuccessful, basic authentication is disabled."),
    ],
)
def test_a_retired_password_points_to_microsofts_sign_in(server, issue, step, reply):
    server.rule = always(step, reply)
    message = issue(server.keys)(status=2)
    assert "mail.microsoft" in message
    assert "password," not in message
    assert "IRM_SMTP_PASSWORD" not in message


def test_a_disabled_account_is_not_a_wrong_way_to_log_in(server, issue):
    server.rule = always("AUTH", "535 5.7.8 This account is disabled")
    assert "login was refused" in issue(server.keys)(status=2)


def test_a_new_connection_gets_a_token_that_has_not_expired(server, microsoft, issue):
    microsoft.token_seconds = 0
    server.rule = lambda at, talk: RATE if at == "MAIL" and talk.taken else None
    issue(server.keys | {"microsoft": microsoft.keys}, units=2)()
    assert server.logins == [f"user=risk\1auth=Bearer token{each}\1\1" for each in (1, 2)]
    assert microsoft.grants[0] == ("client_credentials", "https://outlook.office365.com/.default")


def test_the_server_is_not_offered_http_after_a_sign_in(server, microsoft, issue, tls):
    offered = set()
    tls.set_alpn_protocols(["http/1.1"])
    server.rule = lambda _, talk: offered.add(talk.request.selected_alpn_protocol())
    issue(server.keys | {"microsoft": microsoft.keys})()
    assert offered == {None}


def test_a_refused_application_is_told_what_exchange_needs(server, microsoft, issue):
    server.rule = always("AUTH", "535 5.7.3 Authentication unsuccessful")
    assert "Add-MailboxPermission" in issue(server.keys | {"microsoft": microsoft.keys})(status=2)
