"""Controls on causes. Expected figures come from the register's own sums."""

import numpy as np
import pytest
from pytest import approx

from irm.mitigate.controls import changes_for

HEADER = ("unit", "year", "cause", "amount")
YEARS = range(2023, 2026)
SLIPS = [("Slips", x) for x in (10_000, 20_000, 30_000)]
OTHERS = [("Other", 1000 * x) for x in range(2, 9)]


def rows(unit="Plant", a_year=(*SLIPS, *OTHERS), years=YEARS):
    return [(unit, year, *loss) for year in years for loss in a_year]


def control(name="Floors", cause="slips", **keys):
    return {"name": name, "cause": cause} | (keys or {"frequency_factor": 0.5})


def before_and_after(project, losses, *controls, fit=None, **keys):
    """The cells without the proposals, and with them all."""
    prepared = project.prepare(
        year=2026,
        losses=project.losses(losses, HEADER),
        fit={"severity": "empirical", "credibility": False} if fit is None else fit,
        mitigations=list(controls),
        **keys,
    )
    changes = changes_for(prepared.inputs.model.mitigations, prepared.fitted)
    if prepared.in_place.controls:
        changes = prepared.in_place.changes()
    return prepared.programme.portfolio.cells, prepared.programme.changed(*changes).portfolio.cells


def savings(*arguments, **keys):
    return [
        x.expected_loss - y.expected_loss for x, y in zip(*before_and_after(*arguments, **keys))
    ]


@pytest.mark.parametrize(
    ("controls", "saving"),
    [
        ([control()], 30_000),
        ([control(cause="Other")], 17_500),
        ([control(severity_factor=0.9)], 6_000),
        ([control(event_cap=15_000)], 20_000),
        ([control(frequency_factor=0)], 60_000),
        ([control(), control("Both", ["Other", "Slips"])], 45_000 + 17_500),
        ([control(), control("Rest", "Other")], 47_500),
        ([control(), {"name": "All", "severity_factor": 0.5}], 62_500),
    ],
)
def test_a_control_removes_its_causes_own_losses(project, controls, saving):
    assert savings(project, rows(), *controls) == approx([saving])


def test_the_review_has_the_gain(project):
    results = project.run(
        losses=project.losses(rows(), HEADER),
        fit={"severity": "empirical"},
        mitigations=[control() | {"annual_cost": 20_000}],
    )
    floors = results["mitigations"]["Floors"]
    assert floors["expected_loss_saving"] == approx(30_000, rel=0.005)
    assert floors["chance_it_pays"] > 0.85


def test_with_few_losses_a_cause_borrows_the_sizes_of_the_others(project):
    """Four slips of 25,000 beside 21 losses worth 105,000: half their own, and half 4 in 25."""
    losses = rows(a_year=OTHERS) + [("Plant", 2024, "Slips", 25_000 + x) for x in (-3, -1, 1, 3)]
    [saving] = savings(project, losses, control(frequency_factor=0))
    assert saving == approx((100_000 + 205_000 * 4 / 25) / 2 / 3)


def test_a_unit_with_a_long_record_has_its_own_mix(project):
    losses = rows("Dry", [("Other", x) for _, x in SLIPS] * 4) + rows("Wet", SLIPS * 4)
    assert savings(project, losses, control()) == approx([0, 120_000])


@pytest.mark.parametrize("fit", [{}, {"severity": "lognormal"}, {"maximum": 60_000}])
@pytest.mark.parametrize(
    "effect", [{"frequency_factor": 0.4}, {"severity_factor": 0.7}, {"event_cap": 9_000}]
)
def test_a_control_on_every_cause_is_the_plain_control(project, fit, effect):
    rng = np.random.default_rng(3)
    losses = rows(a_year=[("AB"[n % 2], round(rng.lognormal(8, 1), 2)) for n in range(40)])
    plain = savings(project, losses, {"name": "Plain"} | effect, fit=fit)
    assert savings(project, losses, control(cause=["A", "B"], **effect), fit=fit) == approx(
        plain, rel=1e-3
    )


def test_a_control_on_small_claims_leaves_the_fitted_tail_alone(project):
    [before], [after] = before_and_after(project, rows(), control(cause="Other"), fit={})
    large = np.array([20_000.0, 50_000.0])
    numbers = [each.frequency.expected * each.size.sf(large) for each in (before, after)]
    assert numbers[1] == approx(numbers[0], rel=1e-4)
    assert after.frequency.expected == approx(before.frequency.expected - 3.5, rel=0.03)


def test_a_control_in_place_is_not_credited_twice(project):
    """Slips halved in the second of two years: the record has 90,000 a year, and 60,000 is due."""
    losses = rows(a_year=SLIPS * 2 + OTHERS, years=[2024]) + rows(years=[2025])
    assert savings(project, losses, control() | {"in_place": 2025}) == approx([30_000])


def test_a_control_can_name_a_division(project):
    units = [{"name": "A", "division": "East"}, {"name": "B", "division": "West"}]
    found = savings(project, rows("A") + rows("B"), control() | {"division": "East"}, units=units)
    assert found == approx([30_000, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cause": "Slps"}, "Did you mean 'Slips'"),
        ({"annual_cap": 5}, "a cause takes only"),
        ({"division": "East"}, "there is no division 'East'"),
    ],
)
def test_a_bad_control_is_refused(project, keys, message):
    losses = project.losses(rows(), HEADER)
    assert message in project.problems(losses=losses, mitigations=[control() | keys])
