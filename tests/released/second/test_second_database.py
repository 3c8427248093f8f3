"""A database that the second release wrote stays usable. `history` tells what is in it."""

import re

import pytest

from tests import papers
from tests.released import dumps, post
from tests.released.second import figures, history
from tests.released.surface import SECOND, result_types

PRINTED = SECOND.recorded("printed")

pytestmark = pytest.mark.usefixtures("restored")
on_sqlite = pytest.mark.parametrize("database", ["sqlite"], indirect=True)


def lost_by(irm_, *lines):
    return [
        each
        for line in lines
        for each in figures.lost(
            PRINTED["shown"][line], figures.shown_by(irm_, line, PRINTED["day"]), line
        )
    ]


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


def test_the_next_extract_is_settled_on_the_issued_terms_to_the_cent(irm_):
    assert lost_by(irm_, *history.ONWARD) == []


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
