"""Triangles from a register's own valuations, where no claim grows unless the test says so."""

import pytest
from pytest import approx

from tests.helpers import csv_text

HEADER = ("claim number", "date", "amount", "valued")
ENDS = ("2022-12-31", "2023-12-31", "2024-12-31")
STEADY = [(f"{y}-{m}", f"{y}-{m:02}-15", 100) for y in range(2022, 2025) for m in range(1, 13)]


def valuations(*more, days=ENDS, since=lambda day: ""):
    return [(*row, day) for day in days for row in STEADY if since(day) < row[1] <= day] + [*more]


def prepared(project, rows, **keys):
    losses = project.losses(rows, HEADER, columns={"valuation": "valued"}, **keys)
    return project.prepare(losses=losses, development={}, fit={"severity": "empirical"})


@pytest.mark.parametrize(("counts_as", "reserve"), [(0, 0), (400, 1200 * 300 / 2500)])
def test_an_exception_acts_in_the_triangles_too(project, counts_as, reserve):
    big = [("Big", "2023-06-01", x, day) for x, day in zip((100, 90_000), ENDS[1:])]
    exception = {"event_id": "big", "counts_as": counts_as, "reason": "Not its fault"}
    found = prepared(project, valuations(*big), exceptions=[exception])
    assert found.inputs.account.ibnr == approx(reserve, abs=1e-6)


def test_a_corrected_date_is_no_development(project):
    moved = [("M", "2023-01-05", 5000, ENDS[1]), ("M", "2022-12-28", 5000, ENDS[2])]
    early = ("M", "2022-12-28", 5000, ENDS[0])
    found, known = (prepared(project, valuations(*rows)) for rows in (moved, [early, moved[1]]))
    assert known.inputs.account.ibnr == approx(0, abs=1e-6)
    # It was reported late, in 2022's second year, and that is all.
    assert found.inputs.account.development["amounts"].factors == approx((7400 / 2400, 1))


def test_claims_that_roll_out_of_a_snapshot_are_questioned(project):
    days = ("2023-06-30", "2024-06-30")
    rows = valuations(days=days, since=lambda day: f"{int(day[:4]) - 2}{day[4:]}")
    assert "much_withdrawn" in {x.code for x in prepared(project, rows, kind="snapshot").notices}
    assert prepared(project, rows, kind="changes").inputs.account.ibnr == approx(0, abs=1e-6)


def test_the_first_claim_of_a_year_that_has_just_begun_is_no_stray(project):
    rows = [(f"{y}-{n}", f"{y}-{n % 12 + 1:02}-15", 100) for y in (2022, 2023) for n in range(600)]
    losses = project.losses([*rows, ("New", "2024-01-02", 100)], HEADER[:3], as_of="2024-02-15")
    observed = project.prepare(losses=losses, fit={"severity": "empirical"}).inputs.history.observed
    assert observed[2024] == approx(46 / 366)


def test_a_snapshots_stated_period_is_what_was_observed(project, irm_):
    file = project.write("run.csv", csv_text(HEADER[:3], STEADY[6:]))
    keys = {"losses": {"database": True}, "fit": {"severity": "empirical"}}
    dated = "--as-of", ENDS[2], "--period", "2022-07-01", ENDS[2]
    irm_("import", project.model(**keys), file, "--kind", "snapshot", *dated)
    assert project.run(**keys)["data"]["observed_years"]["2022"] == approx(184 / 365)
