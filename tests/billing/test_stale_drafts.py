"""A draft rests on last year's bills and settlement, and cannot be issued once they change."""

from decimal import Decimal

import pytest

from tests import papers


@pytest.fixture
def run(project, irm_):
    """Bill a synthetic unit whose loss is certain. It keeps 130, and is charged the rest."""

    def run(year, loss):
        model = project.model(
            year=year,
            outcomes=project.outcomes({"A": [loss, loss]}),
            pricing={"retention": 130},
            billing={"surplus": "refund"},
        )
        irm_("run", model, "--no-reports")
        return papers.results()["units"]["A"]

    run(2021, 900)
    irm_("issue", 1)
    run(2022, 960)
    return run


def test_a_draft_made_before_last_years_settlement_is_refused(run, project, irm_):
    losses = project.write("losses.csv", "year,unit,amount\n2021,A,415\n")
    irm_("settle", "model.toml", "--losses", losses)
    assert "2021" in irm_("issue", 2, status=2)
    assert "B2022" not in irm_("runs", 2)

    # 770 was paid in and 415 - 130 = 285 reimbursed, so 485 comes off the new 830.
    assert Decimal(run(2022, 960)["bill"]) == 345
    assert "B2022-0001" in irm_("issue", 3)


def test_a_draft_made_before_last_years_correction_is_refused(run, irm_):
    run(2021, 740)
    irm_("issue", 3, "--correct", "The loss was overstated")
    assert "2021" in irm_("issue", 2, status=2)
    assert "B2022" not in irm_("runs", 2)

    assert Decimal(run(2022, 960)["previous_bill"]) == 740 - 130
    assert "B2022-0001" in irm_("issue", 4)
