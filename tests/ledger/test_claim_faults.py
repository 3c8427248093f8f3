"""Each folder of `inputs/claims` is a register or a history that is easy to value wrongly."""

import json
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from tests import papers

INPUTS = Path(__file__).parent / "inputs" / "claims"


@pytest.fixture
def load(tmp_path):
    """Copy a folder here. Returns the arguments of each of its commands."""

    def copy(folder):
        shutil.copytree(INPUTS / folder, tmp_path, dirs_exist_ok=True)
        return [shlex.split(line)[1:] for line in Path("commands.txt").read_text().splitlines()]

    return copy


@pytest.fixture
def play(load, irm_):
    """Run a folder's commands, or the first few. Returns what each printed."""
    return lambda folder, first=None: [irm_(*command) for command in load(folder)[:first]]


@pytest.fixture
def account(irm_):
    return lambda: json.loads(irm_("account", "--json"))


def figures(account, *keys):
    return tuple(Decimal(account[key]) for key in keys)


def reimbursed(account):
    paid = {name: Decimal(unit["reimbursed"]) for name, unit in account["units"].items()}
    return {name: amount for name, amount in paid.items() if amount}


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def reserve():
    return papers.results()["data"]["reserve"]


# Paid and incurred


def test_a_case_reserve_is_held_and_not_paid_out(play, account):
    play("case-reserve-paid-out")
    found = figures(account(), "reimbursed", "case_reserves", "ibnr", "outstanding", "refunds")
    assert found == (10_000, 140_000, 0, 140_000, 50_000)


# Ages


def test_a_year_that_is_36_months_old_and_fully_paid_has_no_reserve(play, account):
    play("settle-ignores-as-of")
    assert figures(account(), "reimbursed", "outstanding", "assessments") == (120_000, 0, 0)


def test_a_whole_year_takes_the_factor_at_12_months_of_a_half_yearly_triangle(play, account):
    play("settle-midyear-triangle")
    assert figures(account(), "outstanding", "assessments") == (72_000, 0)


def test_settling_in_a_years_first_days_keeps_the_last_years_reserve(play, account):
    play("early-valuation")
    found = account()
    assert 90_000 < Decimal(found["years"]["2026"]["outstanding"]) < 100_000
    assert float(found["years"]["2027"]["unearned"]) == pytest.approx(200_000 * 362 / 365, abs=0.01)
    assert Decimal(found["refunds"]) < 1_000 + 10_000 + 200_000 * 3 / 365


@pytest.mark.parametrize(
    "folder, right_reserve, expected_loss",
    [
        ("window-ends-early", 0, 120_000),
        ("triangle-at-midyear", 18_000 + 54_000 + 36_000, 540_000 / 4.5),
        ("bf-empty-year", 160_000, 98_000),
    ],
)
def test_pricing_develops_each_year_from_its_own_age(play, folder, right_reserve, expected_loss):
    play(folder)
    assert reserve() == pytest.approx(right_reserve, abs=0.01)
    found = papers.results()["units"]["North"]["expected_gross"]
    assert found == pytest.approx(expected_loss, rel=0.002)


# Extracts


def test_a_claim_number_identifies_a_revised_claim(play, account):
    play("claim-number-counted-twice")
    assert reimbursed(account()) == {"North": 120_000}


def test_a_snapshot_moves_one_claim_and_withdraws_another(play, account):
    play("full-loss-run-import")
    assert reimbursed(account()) == {"South": 100_000}


def test_a_register_of_open_claims_stops_until_it_is_said_to_hold_changes(play, account, irm_):
    play("open-claims-window", first=-1)
    stop = irm_("settle", "window.toml", status=2)
    assert "A2" in stop
    assert "--accept" in stop
    edit("window.toml", "[losses]", '[losses]\nkind = "changes"')
    irm_("settle", "window.toml")
    assert reimbursed(account()) == {"North": 100_000 + 5_000, "South": 10_000}


# Terms and assumptions


def test_a_stated_insurers_payment_does_not_bind_a_later_claim(play, account):
    play("insurer-payment-sticks")
    settled = papers.settlement("irm-output/settlement-2023.xlsx", ["North", "South"])
    assert (settled["North"]["insured"], settled["South"]["insured"]) == (200_000, 800_000)
    assert figures(account(), "reimbursed") == (198_000,)


def test_a_reserve_stands_until_the_basis_is_changed(play, account, irm_):
    assert "irm basis" in play("reserve-lost-with-model")[-1]
    assert figures(account(), "outstanding", "refunds") == (100_000, 1_000)
    irm_("basis", "without.toml", "--reason", "Claims no longer grow")
    irm_("settle", "without.toml")
    assert figures(account(), "outstanding", "refunds") == (0, 101_000)


def test_a_loss_after_a_units_last_day_is_not_covered(play, account):
    play("leaver-still-covered")
    assert reimbursed(account()) == {"South": 10_000}
    assert figures(account(), "assessments") == (0,)


def test_one_correction_mends_a_deductible_and_leaves_the_bills_alone(play, account, irm_):
    *_, first_settlement, _, correction, _ = play("terms-cannot-be-corrected")
    assert "20,000.00" in first_settlement
    assert reimbursed(account()) == {"North": 110_000}
    for printed in (correction, irm_("audit")):
        assert "C2023-" not in printed
        assert "B2023-0003" not in printed


# Who bears a loss


def test_a_coverages_limit_binds_the_pool_whatever_the_insurer_leaves_unpaid(play):
    play("pool-pays-beyond-limit")
    north = papers.settlement("irm-output/settlement-2023.xlsx", ["North"])["North"]
    assert (north["insured"], north["reimbursed"], north["kept"]) == (200_000, 150_000, 750_000)


def test_a_late_loss_from_before_a_split_goes_to_the_part_that_bore_it(play, account):
    play("split-pays-wrong-heir")
    assert reimbursed(account()) == {"Online": 500_000, "South": 10_000}
    credits = {unit: x for *_, unit, _, x in papers.journal("j/journal.csv") if unit and x}
    assert credits == {"Online": 500_000}


# Unknown values


def test_an_event_type_that_was_never_priced_stops_until_it_is_mapped(load, account, irm_):
    *billing, settle = load("respelt-type-escapes-coverage")
    for command in billing:
        irm_(*command)
    stop = irm_(*settle, status=2)
    assert "Damages" in stop
    assert "--new-types" in stop
    assert reimbursed(account()) == {}
    edit("model.toml", "[fit]", '[mappings.event_types]\nFine = "Fines"\nDamages = "Damage"\n[fit]')
    irm_(*settle)
    assert reimbursed(account()) == {"South": 100_000}


@pytest.mark.parametrize(
    "folder, right_reserve",
    [("increments-unknown-corner", 2_039.68), ("increments-absent-rows", 1_285.71)],
)
def test_an_increment_in_words_is_unknown_and_an_absent_one_is_zero(play, folder, right_reserve):
    play(folder)
    assert reserve() == pytest.approx(right_reserve, abs=0.005)


def test_a_connection_string_is_not_taken_for_a_files_name(load, irm_, tmp_path):
    commands = load("db-connection-string")
    before = set(tmp_path.iterdir())
    for command in commands:
        assert "invented" not in irm_(*command, status=2)
    assert set(tmp_path.iterdir()) == before


# Reading loss runs


def test_loss_runs_are_read_by_the_same_columns_with_a_file_or_the_database(load, irm_):
    from_file, take_in, from_database = load("loss-runs-with-database")
    irm_(*from_file)
    assert reserve() == pytest.approx(54_000)
    irm_(*take_in)
    irm_(*from_database)
    assert reserve() == pytest.approx(54_000)


def test_an_unknown_status_code_stops_until_it_is_mapped(load, irm_):
    (run,) = load("status-code-refused")
    assert "mappings.statuses" in irm_(*run, status=2)
    edit("model.toml", "[fit]", '[mappings.statuses]\nR = "open"\n[fit]')
    irm_(*run)
    assert reserve() == pytest.approx(21_444 + 21_592)


# Approval


def test_a_reimbursement_and_a_write_off_wait_for_a_second_person(load, account, irm_, monkeypatch):
    def twice(command):
        before = account()
        monkeypatch.setenv("IRM_USER", "maker")
        irm_(*command, status=2)
        assert account() == before
        monkeypatch.setenv("IRM_USER", "checker")
        irm_(*command)

    run, issue, settle, write_off = load("approval-only-for-issue")
    monkeypatch.setenv("IRM_USER", "maker")
    irm_(*run)
    irm_(*issue, status=2)
    monkeypatch.setenv("IRM_USER", "checker")
    irm_(*issue)
    twice(settle)
    twice(write_off)
    assert figures(account(), "reimbursed", "write_offs") == (900_000, 350_000)
