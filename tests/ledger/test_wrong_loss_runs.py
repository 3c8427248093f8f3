"""A loss run that a settlement could misread must not pass in silence."""

import pytest

from tests.helpers import HEADER, csv_text, register

NEW = [("2025-03-01", "North", "Fire", 46_000), ("2025-06-09", "South", "Theft", 900)]


@pytest.fixture
def settle(project, irm_):
    irm_("run", project.model(year=2025, losses=project.losses()), "--no-reports")
    irm_("issue", "latest")

    def with_rows(rows, header=HEADER, status=0):
        name = project.write("run.csv", csv_text(header, rows))
        said = irm_(
            "settle", "model.toml", "--losses", name, "--as-of", "2025-12-31", status=status
        )
        return " ".join(said.split())

    return with_rows


def test_last_years_run_does_not_settle_the_year_as_free_of_losses(settle):
    assert "no loss is dated in 2025" in settle(register(), status=2)


def test_a_revised_amount_with_no_id_draws_an_alert(settle):
    assert "counts twice" not in settle(NEW)
    assert "counts twice" not in settle([*NEW, (*NEW[0][:3], 700)])
    assert "1 row worth 100,000.00, with no event id" in settle([(*NEW[1][:3], 100_000), NEW[0]])


def test_a_status_that_is_not_known_draws_an_alert(settle):
    rows = [(*row, code) for row, code in zip(NEW, ("VD", "Closed"))]
    assert "status 'VD', and covers these claims, worth 46,000.00" in settle(
        rows, (*HEADER, "status")
    )


def test_a_unit_that_was_not_billed_is_pointed_to_the_mappings(settle):
    assert "mappings.units" in settle([*NEW, ("2025-04-01", "North Div", "Fire", 5000)])
