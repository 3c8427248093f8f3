"""A database that the release wrote stays usable. `remake.bill_two_years` tells its history."""

import io
import json
import re
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pytest

from tests import papers
from tests.papers import amounts
from tests.released import dumps, post
from tests.released.surface import MADE, recorded

UNITS = ("Alder", "Birch", "Cedar")
INVOICES = [tuple(row) for row in recorded("invoices")]
ISSUED = {number: Decimal(amount) for number, _, amount in INVOICES}
STANDING = {"Alder": "B2024-0004", "Birch": "B2024-0005", "Cedar": "B2024-0006"}

pytestmark = pytest.mark.usefixtures("restored")


def line_with(text, start):
    (line,) = [line for line in text.splitlines() if start in line]
    return line


def released_settlement(year):
    return {name: amounts(**row) for name, row in recorded(f"settlement-{year}").items()}


def assert_is_the_standing_bill(mail, unit):
    number = STANDING[unit]
    (attachment,) = mail.iter_attachments()
    cells = [x for row in papers.sheet_rows(io.BytesIO(attachment.get_content())) for x in row]
    assert mail["To"] == f"{unit.lower()}@example.com"
    assert f"{ISSUED[number]:,}" in mail.get_body().get_content()
    assert float(ISSUED[number]) in cells
    assert any(number in str(cell) for cell in cells)


def test_runs_are_listed_with_their_totals_and_bills(irm_):
    listed = irm_("runs")
    for run, status in ((1, "issued"), (2, "corrected"), (3, "issued")):
        total = sum(Decimal(unit["bill"]) for unit in recorded(f"results-{run}")["units"].values())
        assert status in line_with(listed.replace(",", ""), str(total))
    shown = irm_("runs", "latest")
    for unit, number in STANDING.items():
        assert unit in line_with(shown, number)
        assert f"{ISSUED[number]:,}" in line_with(shown, number)


def test_the_audit_log_keeps_every_entry_and_both_versions_of_a_revised_loss(irm_):
    log = irm_("audit")
    for action, detail in recorded("audit"):
        assert {action, "clerk"} <= set(line_with(log, detail).split())
    versions = irm_("audit", "--event", "E007").replace(",", "")
    assert "1664.33" in line_with(versions, "losses-to-2022.csv")
    assert "7315.4" in line_with(versions, "revision.csv")


def test_the_journals_are_those_of_the_release(irm_):
    for run in (1, 2, 3):
        irm_("journal", run)
        assert papers.journal() == papers.journal(MADE / f"journal-{run}.csv")


def test_drafts_carry_the_issued_numbers_and_amounts(irm_):
    irm_("distribute", 3)
    for unit in UNITS:
        assert_is_the_standing_bill(post.parsed(Path(f"irm-mail/{unit}.eml").read_bytes()), unit)


def test_only_the_bill_that_was_not_delivered_is_sent(irm_):
    with post.office("2024.toml") as received:
        irm_("distribute", 3, "--send", "--model", "mail.toml")
    ((address, mail),) = received
    assert address == "birch@example.com"
    assert_is_the_standing_bill(mail, "Birch")


def test_the_corrected_bills_are_reproduced_with_their_bridge(irm_):
    assert "is reproduced" in irm_("reproduce", 3)


@pytest.mark.parametrize("sources", [(1, 3), (MADE / "results-1.json", 3)], ids=["runs", "file"])
def test_stored_runs_and_released_results_can_be_compared(irm_, sources):
    irm_("compare", *sources)
    rows = papers.sheet_rows("irm-output/comparison.xlsx")
    for unit in UNITS:
        bills = {float(recorded(f"results-{run}")["units"][unit]["bill"]) for run in (1, 3)}
        assert any(unit in row and bills <= set(row) for row in rows)


def test_an_extract_is_still_known_and_issued_years_are_still_closed(irm_, restored):
    irm_("import", "2023.toml", "losses-to-2022.csv")
    assert "7315.4" in irm_("audit", "--event", "E007").replace(",", "").strip().splitlines()[-1]
    irm_("issue", 2, status=2)
    invoices = dumps.query(restored, "SELECT number, unit, amount FROM invoice ORDER BY id")
    assert invoices == INVOICES
    with pytest.raises(Exception, match="cannot be changed"):
        dumps.query(restored, "DELETE FROM invoice WHERE number = 'B2024-0006'")


def test_the_second_year_is_settled_and_a_third_builds_on_it(irm_):
    irm_("import", "2024.toml", "losses-2024.csv")
    irm_("settle", "2024.toml")
    settled = released_settlement(2024)
    assert papers.settlement("irm-output/settlement-2024.xlsx", UNITS) == settled

    irm_("run", "2025.toml", "--no-reports")
    units = papers.results()["units"]
    last = recorded("results-3")["units"]
    for name in UNITS:
        assert units[name]["previous_bill"] == last[name]["bill"]
        # The refund for 2023 was on the bills of 2024, so only that for 2024 is due.
        assert (
            papers.bill_lines(last[name])["true_up"] == released_settlement(2023)[name]["true_up"]
        )
        assert papers.bill_lines(units[name])["true_up"] == settled[name]["true_up"]

    # Alder grows by half and Birch halves, so each meets a limit.
    for name, limit in (("Alder", "1.22"), ("Birch", "0.93")):
        allowed = recurring(last[name]) * Decimal(limit)
        assert recurring(units[name]) == allowed.quantize(Decimal("0.01"), ROUND_HALF_UP)

    numbers = re.findall(r"B2025-\d+", irm_("issue", 4))
    assert numbers == ["B2025-0001", "B2025-0002", "B2025-0003"]


def recurring(unit):
    """A bill before its adjustments and true-up."""
    lines = papers.bill_lines(unit)
    return Decimal(unit["bill"]) - lines.get("adjustment", 0) - lines.get("true_up", 0)


def test_the_books_begin_with_what_was_billed_and_settled(irm_):
    account = json.loads(irm_("account", "--json"))
    for name in UNITS:
        settled = released_settlement(2023)[name]
        assert Decimal(account["units"][name]["reimbursed"]) == settled["reimbursed"]
        assert Decimal(account["units"][name]["true_up_due"]) == 0
    assert account["equity"] == account["years"]["2024"]["paid_in"]


def test_a_late_loss_of_a_year_that_the_release_settled_is_paid(irm_):
    Path("late.csv").write_text(
        "date,unit,event type,event id,amount\n2023-12-01,Alder,Outage,L,500"
    )
    irm_("import", "2024.toml", "late.csv")
    assert "kept no list" in irm_("settle", "2023.toml")
    alder = json.loads(irm_("account", "--json"))["units"]["Alder"]
    assert Decimal(alder["reimbursed"]) == released_settlement(2023)["Alder"]["reimbursed"] + 500


def test_bills_go_out_as_issued_when_the_engine_gives_others(irm_, monkeypatch):
    monkeypatch.setattr(
        "irm.allocate.standalone.premium", lambda losses, chances, _: 2 * losses @ chances + 1
    )
    irm_("reproduce", 3, "--out", "again", status=1)
    assert STANDING["Alder"] in Path("again/statements/Alder.html").read_text("utf-8")
    irm_("distribute", 3)
    for unit in UNITS:
        assert_is_the_standing_bill(post.parsed(Path(f"irm-mail/{unit}.eml").read_bytes()), unit)
