"""Triangles and reserves, worked by hand. Every year grows 100, 250, 350, 380."""

from pathlib import Path

import pytest
from pytest import approx

from irm.intake.exposures import EVERY_TYPE
from tests.helpers import csv_text, prepare

INPUTS = Path(__file__).parent / "inputs"
GROWTH = (100, 250, 350, 380)
FACTORS = (2.5, 1.4, 380 / 350)
REGISTER = [(year, GROWTH[2025 - year] / 2) for year in range(2022, 2026) for _ in range(2)]


def developed(project, rows=REGISTER, header=("year", "amount"), **development):
    return project.prepare(losses=project.losses(rows, header), development=development).inputs


def triangle(project, labels=(1, 2, 3, 4), values=GROWTH, beyond=lambda known: ""):
    a_year = len(values) // 4
    rows = []
    for year in range(2022, 2026):
        known = values[: (2026 - year) * a_year]
        rows.append((year, *known, *[beyond(known)] * (len(values) - len(known))))
    return project.write("t.csv", csv_text(("origin", *labels), rows))


@pytest.mark.parametrize("filler", [0, "-", "#N/A", "x", None])
@pytest.mark.parametrize(
    "labels", [(0, 1, 2, 3), (12, 24, 36, 48), ("Dev 1", "Dev 2", "Dev 3", "Dev 4")]
)
def test_what_lies_beyond_the_diagonal_is_not_data(project, labels, filler):
    file = triangle(project, labels, beyond=lambda known: known[-1] if filler is None else filler)
    found = developed(project, triangle=file).account
    assert found.development["amounts"].factors == approx(FACTORS)
    assert found.ibnr == approx(280 + 130 + 30)


def test_projections_beyond_the_diagonal_are_not_data(project):
    found = developed(project, triangle=triangle(project, beyond=lambda _: 999)).account
    assert found.development["amounts"].factors == approx(FACTORS)


@pytest.mark.parametrize("labels", [range(3, 49, 3), range(1, 17), [f"Q{n}" for n in range(1, 17)]])
def test_quarterly_ages(project, labels):
    values = [total - short for total in GROWTH for short in (27, 18, 9, 0)]
    found = developed(project, triangle=triangle(project, labels, values)).account
    assert found.development["amounts"].factors == approx(FACTORS)


def test_a_triangle_that_starts_at_24_months(project):
    model = INPUTS / "triangle-starts-at-24"
    keys = {"losses": {"file": str(model / "l.csv"), "years": [2021, 2024]}}
    late, whole = (
        project.prepare(**keys, development={"triangle": str(model / name), "as_of": 2025})
        for name in ("t.csv", "t-right.csv")
    )
    assert late.inputs.account.ibnr == approx(whole.inputs.account.ibnr)
    assert "starts at 24 months" in project.problems(
        **keys, development={"triangle": str(model / "t.csv")}
    )


def test_increments_are_refused_unless_declared(project):
    file = triangle(project, values=(100, 150, 100, 30))
    assert "incremental" in project.problems(
        losses=project.losses(), development={"triangle": file}
    )
    assert developed(project, triangle=file, incremental=True).account.ibnr == approx(440)


@pytest.mark.parametrize("name", ["development-open-only", "development-counted-twice"])
def test_each_year_reaches_the_triangles_ultimate_once(name):
    inputs = prepare(INPUTS / name / "model.toml").inputs
    totals = inputs.history.losses.groupby("year")["amount"].sum()
    reported = inputs.history.levelling_of(EVERY_TYPE).reported
    for year, total in totals.items():
        assert total / reported[year] == approx(1_193_409.73)
    assert inputs.account.ibnr == approx(inputs.account.development["amounts"].ibnr)


def test_a_small_open_loss_does_not_carry_the_whole_reserve(project):
    rows = [(2025, 99, "closed"), (2025, 1, "open")]
    found = developed(project, rows, ("year", "amount", "status"), triangle=triangle(project))
    small, large = found.history.losses["amount"]
    assert small + large == approx(380)
    assert small < large


def test_a_tail_factor(project):
    assert developed(project, triangle=triangle(project), tail=1.1).account.ibnr == approx(
        440 + 4 * 38
    )


@pytest.mark.parametrize("stated", [{"expected_loss": 500}, {}])
def test_bornhuetter_ferguson(project, stated):
    """Cape Cod's expected loss is all that is reported, over the years' developed shares."""
    rows = [*REGISTER, (2025, 60)]
    expected = stated.get("expected_loss", 1140 / (1080 / 380))
    found = developed(
        project, rows, triangle=triangle(project), method="bornhuetter_ferguson", **stated
    )
    assert found.account.ibnr == approx(expected * 440 / 380)


def payments():
    """One claim is reported in its own year, and a second a year later."""
    steps = [(0, "a", 100), (1, "a", 90), (1, "b", 60), (2, "a", 100), (3, "b", 30)]
    return [
        (year, f"{year}{claim}", year + age, amount)
        for year in range(2022, 2026)
        for age, claim, amount in steps
        if year + age <= 2025
    ]


HEADER = ("year", "event id", "Paid in", "amount")


def test_triangles_from_dated_payments(project):
    found = developed(
        project, payments(), HEADER, from_payments=True, payment_date="Paid in"
    ).account
    assert found.development["amounts"].factors == approx(FACTORS)
    assert found.development["counts"].factors == approx((2, 1, 1))
    assert found.ibnr == approx(440)


def test_a_tail_adds_to_every_year_of_a_triangle_from_payments(project):
    found = developed(
        project, payments(), HEADER, from_payments=True, payment_date="Paid in", tail=1.1
    ).account
    assert found.ibnr == approx(440 + 4 * 0.1 * 380)


def test_triangles_from_two_loss_runs(project):
    earlier = project.write(
        "2024.csv", csv_text(HEADER, [row for row in payments() if row[2] < 2025])
    )
    found = developed(
        project, payments(), HEADER, loss_runs={"2024": earlier, "2025": "losses.csv"}
    )
    assert found.account.development["amounts"].factors == approx(FACTORS)
