"""Controls in place, the bills that a review promises, and sets valued year by year."""

import json
from decimal import Decimal
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.billing.test_decided_bills import case
from tests.helpers import by_unit, cell, constant, warned

HALVE = {"name": "Halve", "unit": "A", "frequency_factor": 0.5}


def test_an_adopted_cap_lowers_mangos_bill(project):
    keys = case("control-in-place")
    assert by_unit(project.run(**keys), "bill") == ["19.66"]
    keys["mitigations"][0]["in_place"] = 2025
    results = project.run(**keys, year=2025)
    assert by_unit(results, "bill") == ["16.50"]
    assert results["controls"]["Cap"]["credits"] == {"Alder": approx(19.65625 - 16.5)}
    assert not results["mitigations"]
    assert by_unit(project.run(**keys, year=2024), "bill") == ["19.66"]


def halved_from(project, start, *, truly=0.5, amount=100):
    rows = [
        (year, "A", "X", amount if year >= start else 100)
        for year in range(2020, 2026)
        for _ in range(round(80 * truly) if year >= start else 80)
    ]
    return project.losses(rows)


@pytest.mark.parametrize("start", [2026, 2024, 2021, 2018])
def test_the_credit_fades_and_is_never_counted_twice(project, start):
    results = project.run(
        losses=halved_from(project, start), mitigations=[HALVE | {"in_place": start}]
    )
    assert results["units"]["A"]["mean"] == approx(4000, rel=1e-3)
    control = results["controls"]["Halve"]
    assert control["on_record"] == approx(min(2026 - start, 6) / 6)
    assert (control["credits"]["A"] > 1) == (start > 2020)


def test_a_factor_on_size_fades_too(project):
    control = {"name": "Smaller", "severity_factor": 0.5, "in_place": 2023}
    losses = halved_from(project, 2023, truly=1, amount=50)
    results = project.run(losses=losses, fit={"severity": "exponential"}, mitigations=[control])
    assert results["units"]["A"]["mean"] == approx(4000, rel=2e-3)
    assert results["controls"]["Smaller"]["severity"]["factor"] == approx(0.5)


def test_a_control_that_does_not_work_is_named(project):
    keys = {"mitigations": [HALVE | {"in_place": 2023}]}
    results = project.run(losses=halved_from(project, 2023, truly=1), **keys)
    seen = results["controls"]["Halve"]["frequency"]
    assert (seen["promised"], seen["factor"]) == approx((0.5, 1))
    assert seen["high"] == approx(np.exp(1.645 * (2 / 240) ** 0.5), rel=0.01)
    assert warned(results, "promised a factor of 0.50")
    assert not warned(project.run(losses=halved_from(project, 2023), **keys), "promised")


EFFECTS = [
    {"frequency_factor": 0.6},
    {"severity_factor": 0.7, "phase_in": [0.5]},
    {"event_cap": 9000},
    {"annual_cap": 40_000},
    {"retention": 5000},
    {"insurance": [{"name": "New", "deductible": 8000, "premium": 3000}]},
]
METHODS = [
    {"method": "standalone"},
    {"method": "xray"},
    {"method": "xray", "add_expected_transfer": True, "total": {"confidence": 0.9}},
    {"method": "capital", "total": 90_000},
    {"blend": {"formula": 0.5, "xray": 0.5}, "factors": [{"basis": "claims"}]},
]


@pytest.mark.parametrize("seed", range(12))
def test_the_review_promises_the_bill_that_the_next_run_gives(project, seed):
    rng = np.random.default_rng(seed)
    billing = METHODS[seed % len(METHODS)] | {"overhead": 1000}
    if rng.random() < 0.7:
        previous = project.write("bills.csv", "unit,bill\nNorth,9000\nSouth,9000\n")
        billing |= {
            "previous": previous,
            "total_max_change": 0.1,
            "max_increase": 0.15,
            "minimum": 8000,
        }
    adopted = {"name": "Old", "event_cap": 20_000, "frequency_factor": 0.9, "in_place": 2023}
    proposal = {"name": "M", "unit": "North"} | EFFECTS[seed % len(EFFECTS)]
    keys = {
        "losses": project.losses(),
        "billing": billing,
        "xray": {"budget": 2e4} if seed % 3 else {},
    }
    review = project.run(**keys, mitigations=[adopted, proposal])
    run = project.run(**keys, mitigations=[adopted, proposal | {"in_place": 2025}])
    for name, promised in review["mitigations"]["M"]["units"].items():
        assert promised["bill"] == run["units"][name]["bill"]
        if "phase_in" not in proposal:
            saving = Decimal(review["units"][name]["bill"]) - Decimal(promised["bill"])
            assert promised["bill_saving"] == approx(float(saving), abs=0.05)


def test_the_held_xray_stands_beside_the_one_that_will_be_billed(project):
    cards = project.run(**case("xray-held"))["mitigations"]["Screening"]["units"]["Cards"]
    after = project.run(**case("xray-held", "after.toml"))["units"]["Cards"]
    assert cards["xray_charge"] == approx(93_600, rel=0.01)
    assert cards["xray_charge_billed"] == approx(after["xray_charge"]) == approx(162_865, rel=0.01)
    assert cards["bill"] == after["bill"]


def test_gains_that_come_from_the_rules_are_named(project):
    keys = case("xray-retention")
    assert warned(project.run(**keys), "a free gain for Desk")
    keys |= {
        "xray": {"on": "transferred"},
        "billing": {"method": "xray", "add_expected_transfer": True},
    }
    assert not warned(project.run(**keys), "a free gain")
    assert warned(project.run(**case("percentile-retention")), "percentile retention jump for A")


def test_adopted_cover_is_what_the_year_is_settled_on_and_the_bridge_shows_a_credit(project, irm_):
    keys = {"cells": [cell()], "pricing": {"retention": 0}}
    irm_("run", project.model(year=2025, **keys), "--no-reports")
    irm_("issue", 1)
    policy = {"name": "Buy", "insurance": [{"name": "P", "deductible": 4000}], "in_place": 2026}
    model = project.model(year=2026, **keys, mitigations=[policy])
    irm_("run", model, "--out", "out")
    unit = json.loads(Path("out/results.json").read_text())["units"]["A"]
    assert float(unit["bridge"]["controls"]) == approx(-unit["control_credit"], abs=0.01)
    assert abs(Decimal(unit["bridge"]["assumptions"])) <= Decimal("0.01")
    assert "Credit for controls in place" in Path("out/statements/A.html").read_text()
    irm_("issue", 2)
    irm_("settle", project.model("first.toml", year=2025, **keys), "--no-losses")
    irm_("settle", model, "--losses", project.losses([("2026-05-01", "A", "X", 9000)])["file"])
    assert json.loads(irm_("account", "--json"))["units"]["A"]["reimbursed"] == "4000.00"


def best(project, name):
    return project.run(**case(name), simulation={"years": 32_768})["selection"]["best"]


def test_sets_that_phase_in_last_or_buy_cover(project):
    phased = best(project, "best-set-phase-in")
    assert phased["names"] == ["A"]
    assert phased["eva"] == approx(307_643, rel=0.03)
    assert best(project, "best-set-lives")["names"] == ["Long"]
    assert best(project, "budget-ignores-premium")["names"] == []


@pytest.mark.parametrize("seed", range(4))
def test_the_best_set_by_brute_force(project, seed):
    """With no capital, a year's benefit is the fall in an expected loss of 1,000."""
    rng = np.random.default_rng(seed)
    options = [
        {
            "name": f"M{n}",
            "severity_factor": round(rng.uniform(0.3, 0.9), 2),
            "life": int(rng.integers(2, 7)),
            "phase_in": rng.choice([0, 0.5, 1], 2).tolist(),
            "success_probability": float(rng.choice([0.6, 1])),
            "upfront_cost": int(rng.integers(500)),
            "annual_cost": int(rng.integers(120)),
        }
        for n in range(5)
    ]

    def npv(chosen):
        value = -sum(each["upfront_cost"] for each in chosen)
        for works in product((True, False), repeat=len(chosen)):
            odds = [each["success_probability"] for each in chosen]
            chance = np.prod([p if ok else 1 - p for p, ok in zip(odds, works)])
            for year in range(6):
                live = [(each, ok) for each, ok in zip(chosen, works) if year < each["life"]]
                shares = [([*each["phase_in"], 1][min(year, 2)], each) for each, ok in live if ok]
                left = np.prod(
                    [1 - share * (1 - each["severity_factor"]) for share, each in shares]
                )
                flow = 1000 * (1 - left) - sum(each["annual_cost"] for each, _ in live)
                value += chance * flow / 1.1 ** (year + 1)
        return value

    sets = [s for size in range(6) for s in combinations(options, size)]
    affordable = [s for s in sets if sum(m["upfront_cost"] + m["annual_cost"] for m in s) <= 800]
    right = max(affordable, key=npv)
    one = cell(frequency={"family": "fixed", "count": 1}, severity=constant(1000))
    found = project.run(cells=[one], mitigations=options, review={"budget": 800})["selection"][
        "best"
    ]
    assert found["names"] == [each["name"] for each in right]
    assert found["npv"] == approx(npv(right))
