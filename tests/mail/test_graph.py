"""Sending through a stand-in for Microsoft Graph on loopback."""

import base64
import email.utils
import io
import random
import time
from dataclasses import replace

import openpyxl
import pytest

from irm.report import mail
from tests import services
from tests.mail.microsoft import DROP, MB, error

EVERYONE = ["U1@example.com", "U2@example.com", "U3@example.com"]


@pytest.fixture
def keys(microsoft):
    return {"microsoft": microsoft.keys | {"send_by": "graph"}}


@pytest.fixture
def send(issue, keys):
    return issue(keys)


@pytest.fixture
def enlarge(monkeypatch):
    """Give the first unit a workbook of some size."""
    message = mail.message

    def enlarge(size):
        workbook = random.Random(0).randbytes(size)

        def larger(letter, *rest):
            is_first = letter.unit == "U1"
            return message(replace(letter, workbook=workbook) if is_first else letter, *rest)

        monkeypatch.setattr(mail, "message", larger)
        return workbook

    return enlarge


def attached(message):
    (attachment,) = message["attachments"]
    return base64.b64decode(attachment["contentBytes"])


def test_each_unit_gets_its_workbook_once(microsoft, send, irm_):
    assert "Sent to 3" in send()
    assert "Sent to 0 recipients; 3 had it already" in send()
    assert microsoft.recipients == EVERYONE
    assert microsoft.grants == [("client_credentials", f"{microsoft.url}/.default")]
    assert microsoft.requests[-1] == ("POST", "/v1.0/users/risk@example.com/sendMail")
    assert microsoft.sent[1]["body"]["contentType"] == "Text"
    sheet = openpyxl.load_workbook(io.BytesIO(attached(microsoft.sent[1]))).active
    assert sheet["A1"].value.startswith("U2")
    assert irm_("audit").count("deliver") == 3


def test_a_person_sends_from_their_own_mailbox_as_the_sender(microsoft, send, monkeypatch):
    monkeypatch.delenv("IRM_MICROSOFT_SECRET")
    assert "Enter AB" in send()
    ((_, scope),) = microsoft.grants
    assert f"{microsoft.url}/Mail.Send.Shared" in scope
    assert "ReadWrite" not in scope
    assert microsoft.requests[-1] == ("POST", "/v1.0/me/sendMail")
    assert microsoft.sent[0]["from"] == {"emailAddress": {"address": "risk@example.com"}}


def test_the_users_words_stay_text(microsoft, issue, keys):
    issue(keys, name="東京\nBcc: b@example.com")(sender="a/b?c#d%@example.com")
    assert microsoft.requests[-1][1] == "/v1.0/users/a%2Fb%3Fc%23d%25@example.com/sendMail"
    assert "\n" not in microsoft.sent[0]["subject"]
    assert microsoft.recipients == EVERYONE


def test_throttling_is_waited_out_as_asked(microsoft, send, clock):
    date = email.utils.formatdate(time.time() + 100, usegmt=True)
    asked = [(429, "2.128"), (503, "600"), (429, "0"), (429, "soon"), (429, "nan"), (503, date)]
    replies = [error(status, Retry_After=text) for status, text in asked]
    microsoft.planned = {"sendMail": [*replies, None, error(429), error(509)]}
    send()
    assert clock.waits == [3, 600, 1, 1, 5, pytest.approx(95, abs=6), 1, 5]
    assert microsoft.recipients == EVERYONE


def test_too_long_a_wait_stops_the_mailing(microsoft, send, clock):
    microsoft.planned = {"sendMail": [None, error(429, Retry_After="7200")]}
    assert "7,200 s" in send(status=2)
    assert not clock.waits
    assert "Sent to 2 recipients; 1 had it already" in send()


def test_thirty_messages_go_in_a_minute(issue, keys, clock):
    assert "Sent to 32" in issue(keys, units=32)()
    assert clock.waits == [60]


@pytest.mark.parametrize("reply", [DROP, error(500), error(504), (200, b"<html>")])
def test_an_unclear_answer_is_told_and_not_repeated(microsoft, send, reply):
    microsoft.planned = {"sendMail": [reply]}
    assert "May have been sent: U1" in send(status=1)
    assert microsoft.recipients == EVERYONE[1:]
    assert "U1@example.com may now have it twice" in send()


def test_a_refusal_of_one_message_leaves_the_others(microsoft, send):
    microsoft.planned = {"sendMail": [error(400, "ErrorInvalidRecipients")]}
    assert "Not sent: U1, U1@example.com: refused (400 ErrorInvalidRecipients" in send(status=1)
    assert microsoft.recipients == EVERYONE[1:]


def test_a_refusal_of_the_sender_stops_with_its_remedy(microsoft, send):
    for replies, remedy in [
        ([error(403, "ErrorAccessDenied")], "Mail.Send"),
        ([error(404, "ErrorInvalidUser")], "mail.sender"),
        ([error(401)] * 2, "graph_url"),
        ([error(307, Location=f"{microsoft.url}/elsewhere")], "redirect"),
    ]:
        microsoft.planned = {"sendMail": replies}
        assert remedy in send(status=2)
    assert not microsoft.sent
    assert not any("elsewhere" in path for _, path in microsoft.requests)


def test_a_token_that_is_refused_is_renewed(microsoft, send):
    microsoft.planned = {"sendMail": [error(401), None, error(401)]}
    assert "Sent to 3" in send()
    assert len(microsoft.grants) == 3


def test_graph_out_of_reach_has_been_sent_nothing(send, keys, irm_):
    absent = keys["microsoft"] | {"graph_url": f"https://127.0.0.1:{services.free_port()}"}
    assert "cannot be reached" in send(status=2, microsoft=absent)
    assert "unconfirmed" not in irm_("audit")


@pytest.mark.parametrize(
    ("size", "last_steps"),
    [
        (2_900_000, ["token", "sendMail"]),
        (3_100_000, ["createUploadSession", "attachments", "send"]),
        (3 * MB, ["createUploadSession", "upload", "send"]),
        (7 * MB, ["upload", "upload", "upload", "send"]),
    ],
)
def test_a_workbook_goes_by_the_route_for_its_size(
    microsoft, issue, keys, enlarge, size, last_steps
):
    workbook = enlarge(size)
    issue(keys, units=1)()
    steps = [path.partition("?")[0].rpartition("/")[2] for _, path in microsoft.requests]
    assert steps[-len(last_steps) :] == last_steps
    assert attached(microsoft.sent[0]) == workbook


def test_a_throttled_upload_goes_on_and_a_broken_one_starts_again(microsoft, send, enlarge):
    workbook = enlarge(7 * MB)
    throttled = error(429, Retry_After="300")
    microsoft.planned = {"upload": [None, DROP, None, throttled], "/send": [throttled]}
    send()
    assert [method for method, _ in microsoft.requests].count("PUT") == 6
    assert attached(microsoft.sent[0]) == workbook
    assert microsoft.recipients == EVERYONE
    assert not microsoft.drafts


def test_a_large_message_that_fails_leaves_no_draft(microsoft, send, enlarge):
    enlarge(4 * MB)
    for step, reply, remedy in [
        ("messages", error(403, "ErrorAccessDenied"), "Mail.ReadWrite"),
        ("messages", (201, {}), "Not sent"),
        ("upload", error(307, Location=f"{microsoft.url}/elsewhere"), "307"),
        ("/send", error(400, "ErrorMessageSizeExceeded"), "35 MB"),
    ]:
        microsoft.planned = {step: [reply]}
        assert remedy in send(status=1)
        assert not microsoft.drafts
    microsoft.upload_host = microsoft.url.replace("https", "http")
    printed = send(status=1)
    assert "HTTPS" in printed
    microsoft.upload_host = f"https://127.0.0.1:{services.free_port()}"
    assert "hidden" not in printed + send(status=1)
    assert microsoft.recipients == EVERYONE[1:]
    assert not microsoft.drafts


def test_a_draft_that_may_have_gone_is_left_alone(microsoft, send, enlarge):
    enlarge(4 * MB)
    microsoft.planned = {"/send": [DROP]}
    assert "May have been sent: U1" in send(status=1)
    assert microsoft.drafts


def test_a_person_is_asked_for_drafts_only_when_one_is_needed(
    microsoft, send, enlarge, monkeypatch
):
    monkeypatch.delenv("IRM_MICROSOFT_SECRET")
    enlarge(4 * MB)
    assert send().count("Enter AB") == 1
    assert "Mail.ReadWrite" in microsoft.grants[0][1]


def test_a_workbook_beyond_the_largest_is_not_offered(microsoft, send, enlarge, monkeypatch):
    monkeypatch.setattr("irm.jobs.mail.graph.LARGEST_ATTACHMENT", 4 * MB)
    enlarge(4 * MB + 1)
    assert "Graph takes at most 4 MB" in send(status=1)
    assert microsoft.recipients == EVERYONE[1:]


def test_a_model_with_no_host_is_told_of_graph(issue):
    keys = {"tenant": "t", "client_id": "c", "login_url": "https://127.0.0.1"}
    assert 'send_by = "graph"' in issue({"microsoft": keys})(status=2)
