"""A database that the second release wrote stays usable. `history` tells what is in it."""

import json
import re
from pathlib import Path

import pytest

from tests import papers
from tests.released import dumps, post
from tests.released.second import figures, history
from tests.released.surface import SECOND, result_types

PRINTED = SECOND.recorded("printed")

pytestmark = pytest.mark.usefixtures("restored")
on_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


# The release numbered imported rows through all the files. A row now has its own file's number.
RENUMBERED = "has no row 51 1"


def lost_by(irm_, *lines):
    lost = [
        each
        for line in lines
        for each in figures.lost(
            PRINTED["shown"][line], figures.shown_by(irm_, line, PRINTED["day"]), line
        )
    ]
    return [each for each in lost if not each.endswith(RENUMBERED)]


def test_runs_books_journals_and_letters_are_shown_as_the_release_showed_them(irm_):
    assert lost_by(irm_, *history.VIEWS) == []


# Run 4 has slices of no width, whose 0 / 0 the engine then discards. The release warned too.
@pytest.mark.filterwarnings("ignore:invalid value encountered in divide:RuntimeWarning")
@pytest.mark.parametrize(
    ("database", "run"),
    [("sqlite", 3), ("sqlite", 4), ("sqlite", 6), ("postgresql", 6)],
    indirect=["database"],
)
def test_a_run_is_reproduced_and_its_reports_lose_nothing_that_was_stored(irm_, run):
    """Every key and value of results.json; and of the full results, all that a report shows."""
    line = history.REPRODUCTIONS[run]
    assert lost_by(irm_, line) == []
    report = figures.page_text(figures.folder_of(line) / "report.html")
    assert [phrase for phrase in PRINTED["phrases"][str(run)] if phrase not in report] == []


def test_the_next_extract_is_settled_on_the_issued_terms_to_the_cent(irm_, monkeypatch):
    """But for two faults of the release: it lowered ids, and let the pool pay beyond a limit."""
    for name in ("next.csv", "given-2025.csv"):
        lowered = re.sub(r",[A-Z]\d+,", lambda found: found[0].lower(), Path(name).read_text())
        Path(name).write_text(lowered)
    monkeypatch.setattr(
        "irm.cover.actual_year._beyond_limits", lambda cover, losses, split, left: split.uncovered
    )
    assert lost_by(irm_, *history.ONWARD) == []


@on_sqlite
def test_a_limit_now_binds_the_pool_where_a_policy_is_used_up(irm_):
    """Beech's 43,000.90 claims 9,000 of Systems, whose 16,450 is spread over claims of 23,100.20.

    The release made the pool pay the shortfall on top of its limit of 20,000.
    """
    lost_by(irm_, *history.ONWARD[:2])
    account = json.loads(irm_("account", "--json", "--programme", "Synthetic group"))
    shortfall = 9000 * (1 - 16_450 / 23_100.20)
    released = PRINTED["shown"][history.ONWARD[5]]["terminal"]["years"]["2025"]["reimbursed"]
    less = float(released) - float(account["years"]["2025"]["reimbursed"])
    assert less == pytest.approx(shortfall, abs=0.01)


@on_sqlite
def test_the_next_year_builds_on_the_stored_bills_and_true_ups(irm_):
    lost_by(irm_, *history.ONWARD)
    irm_("run", "2026.toml", "--no-reports")
    found, released = papers.results(), PRINTED["next year"]
    for name, unit in released["units"].items():
        now = found["units"][name]
        assert now["previous_bill"] == unit["previous_bill"]
        assert papers.bill_lines(now).get("true_up") == papers.bill_lines(unit).get("true_up")
    assert sorted(result_types(released).keys() - result_types(found).keys()) == []
    assert re.findall(r"B2026-\d+", irm_("issue", 7)) == [f"B2026-000{n}" for n in (1, 2, 3, 4)]


def test_only_the_letters_that_were_not_delivered_are_sent(irm_):
    with post.office("2025.toml") as received:
        for each in history.UNDELIVERED:
            irm_("distribute", each, "--send", "--model", "mail.toml")
    assert [address for address, _ in received] == list(history.UNDELIVERED.values())


def test_what_was_imported_is_known_and_what_was_issued_is_fixed(irm_, restored):
    log = irm_("audit")
    irm_("import", "2023.toml", "losses-to-2022.csv")
    irm_("issue", 2, status=2)
    assert irm_("audit") == log
    with pytest.raises(Exception, match="cannot be changed"):
        dumps.query(restored, "DELETE FROM invoice WHERE number = 'B2025-0004'")


@on_sqlite
def test_the_stored_draft_can_be_issued(irm_):
    assert re.findall(r"B2025-\d+", irm_("issue", 6)) == ["B2025-0007", "B2025-0008"]
