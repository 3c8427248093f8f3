"""The fixtures say nothing of the machine that made them."""

import re
import socket

import pytest

from tests.released import traces
from tests.released.surface import RELEASES

each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)


@each_release
def test_no_fixture_holds_a_path_or_the_name_of_this_host(release):
    texts = dict(traces.texts(release))
    found = {name: traces.found_in(text, [socket.gethostname()]) for name, text in texts.items()}
    assert {name: each for name, each in found.items() if each} == {}
    for dump in ("sqlite.sql", "postgresql.sql"):
        stored = [text for name, text in texts.items() if name.startswith(f"{dump}: ")]
        assert any("[billing.accounts]" in text for text in stored)


def test_the_search_finds_what_it_is_for():
    assert traces.found_in('file = "/srv/risk/losses.csv"', []) == ["/srv/"]
    assert traces.found_in(r"D:\risk\losses.csv", [])
    assert traces.found_in("made on ledger-7.", ["ledger-7"]) == ["ledger-7"]


@each_release
def test_every_record_is_stamped_with_the_made_up_login(release):
    for dump in ("sqlite.sql", "postgresql.sql"):
        logins = re.findall(r"\+00:00', ?'([^']*)'", release.text(dump))
        assert set(logins) == {"clerk"}
