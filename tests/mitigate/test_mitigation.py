import itertools

import pytest
from pytest import approx

from irm.mitigate import selection
from tests.helpers import MANGO, by_unit, cell, constant

CELLS = [cell(unit, kind, mean, sigma=1.3) for unit in "AB" for kind, mean in (("X", 3), ("Y", 20))]
CAP = {"name": "Cap", "unit": "BU1", "annual_cap": 80}


def appraised(project, mitigation, **keys):
    keys = keys or {"outcomes": project.outcomes()}
    return project.analyse(**keys, mitigations=[{"name": "M"} | mitigation]).review.appraisals[0]


def test_both_views_of_mangos_cap_by_hand(project):
    found = appraised(project, CAP | {"annual_cost": 2})
    assert (found.bill_saving[0], found.kept_saving[0], found.unit_value) == approx(
        (3.15625, 1.75, 2.90625)
    )
    # Expected loss falls by 3.5, and the worst year less the mean from 78.8 to 73.3.
    assert (found.expected_loss_saving, found.capital_cost_saving, found.eva) == approx(
        (3.5, 0.55, 2.05)
    )
    assert found.break_even_effectiveness == approx(2 / 4.05)


def test_costs_through_time_by_hand(project):
    keys = {
        "upfront_cost": 3,
        "annual_cost": 1,
        "life": 3,
        "phase_in": [0.5],
        "success_probability": 0.8,
        "discount_rate": 0.05,
    }
    found, flows = appraised(project, CAP | keys), [0.62, 2.24, 2.24]
    assert found.npv == approx(sum(x / 1.05**n for n, x in enumerate(flows, 1)) - 3)
    assert found.payback == approx(2 + 0.14 / 2.24)


def test_where_incentives_part(project):
    found = appraised(project, CAP | {"annual_cost": 4.5})
    assert (found.eva, found.subsidy) == approx((-0.45, -0.40625))
    assert appraised(
        project, CAP | {"annual_cost": 4.5, "corporate_share": 0.4}
    ).unit_costs == approx([2.7, 0, 0])
    shifted = appraised(project, {"unit": "BU1", "retention": 90})
    assert shifted.eva == 0  # moving a retention is only a transfer
    assert shifted.bill_saving[0] > 0


def test_a_breach_cured(project):
    found = appraised(
        project, CAP, outcomes=project.outcomes(), tolerances=[{"level": 0.95, "amount": 210}]
    )
    assert [each.value for each in found.cured] == [209]


def test_a_ready_table_refuses_what_needs_events(project):
    message = project.problems(
        outcomes=project.outcomes(), mitigations=[{"name": "M", "frequency_factor": 0.5}]
    )
    assert "frequency_factor cannot act on a ready table" in message


def test_a_control_that_does_nothing_changes_nothing_at_all(project):
    nothing = {"name": "M", "frequency_factor": 1, "severity_factor": 1}
    results = project.run(cells=CELLS, dependence={"copula": "t"}, mitigations=[nothing])
    assert results["mitigations"]["M"]["eva"] == 0
    for key in ("mean", "standalone_premium", "xray_charge", "capital"):
        assert by_unit(results["mitigations"]["M"], key) == by_unit(results, key)


@pytest.mark.parametrize("key", ["frequency_factor", "severity_factor"])
def test_one_percent_reads_as_one_percent_and_stronger_is_never_worse(project, key):
    factors = (0.999, 0.99, 0.98, 0.5, 0)
    results = project.run(
        cells=CELLS, mitigations=[{"name": str(f), "unit": "A", key: f} for f in factors]
    )
    falls = [
        1 - results["mitigations"][str(f)]["units"]["A"]["mean"] / results["units"]["A"]["mean"]
        for f in factors
    ]
    assert falls == approx([1 - f for f in factors], rel=0.01)


def changed(cells, **keys):
    return [each | keys if each["unit"] == "A" else each for each in cells]


_SHOCK = {"name": "S", "probability": 0.1, "losses": [{"unit": "A", "amount": 2e5}]}
_POLICY = {"name": "P", "deductible": 2e4, "limit": 1e5, "premium": 1e3}


@pytest.mark.parametrize(
    "effect, rewritten",
    [
        (
            {"unit": "A", "event_cap": 9e3},
            {
                "cells": changed(CELLS, severity=CELLS[0]["severity"] | {"maximum": 9e3}),
                "shocks": [_SHOCK | {"losses": [{"unit": "A", "amount": 9e3}]}],
            },
        ),
        ({"shock": "S", "frequency_factor": 0.3}, {"shocks": [_SHOCK | {"probability": 0.03}]}),
        (
            {"shock": "S", "severity_factor": 0.5},
            {"shocks": [_SHOCK | {"losses": [{"unit": "A", "amount": 1e5}]}]},
        ),
        (
            {"insurance": [{"name": "P", "deductible": 5e3}]},
            {"insurance": [_POLICY | {"deductible": 5e3}]},
        ),
        ({"unit": "B", "event_retention": 5e3}, {"units": [{"name": "B", "event_retention": 5e3}]}),
    ],
)
def test_an_effect_equals_the_model_rewritten(project, effect, rewritten):
    base = {
        "cells": CELLS,
        "shocks": [_SHOCK],
        "insurance": [_POLICY],
        "simulation": {"years": 32_768},
    }
    after = project.run(
        **base, mitigations=[{"name": "M", **effect}], review={"xray_threshold": "moved"}
    )["mitigations"]["M"]
    direct = project.run(**base | rewritten)
    for key in ("mean", "standalone_premium", "xray_charge"):
        assert by_unit(after, key) == approx(by_unit(direct, key), rel=0.006)


def test_a_premium_counts_against_new_insurance(project):
    sure = [cell(frequency={"family": "fixed", "count": 1}, severity=constant(100))]
    found = appraised(
        project, {"insurance": [{"name": "P", "deductible": 60, "premium": 55}]}, cells=sure
    )
    assert found.eva == approx(40 - 55)


OPTIONS = [
    {"name": "a", "unit": "BU1", "annual_cap": 60, "annual_cost": 6},
    {"name": "b", "unit": "BU1", "severity_factor": 0.8, "annual_cost": 7},
    {"name": "c", "unit": "BU2", "annual_cap": 30, "annual_cost": 9, "requires": "e"},
    {"name": "d", "unit": "BU2", "severity_factor": 0.6, "annual_cost": 8, "excludes": "b"},
    {"name": "e", "unit": "BU3", "severity_factor": 0.99, "annual_cost": 1},
]


def brute_force(budget):
    def burden(chosen):
        columns = dict(MANGO)
        for each in sorted(chosen, key=lambda each: "annual_cap" in each):
            columns[each["unit"]] = [
                min(x * each.get("severity_factor", 1), each.get("annual_cap", x))
                for x in columns[each["unit"]]
            ]
        totals = list(map(sum, zip(*columns.values())))
        return (
            0.9 * sum(totals) / 10 + 0.1 * max(totals) + sum(each["annual_cost"] for each in chosen)
        )

    found = {}
    for chosen in (c for size in range(6) for c in itertools.combinations(OPTIONS, size)):
        names = [each["name"] for each in chosen]
        allowed = all(
            e.get("requires", e["name"]) in names and e.get("excludes") not in names for e in chosen
        )
        if allowed and sum(each["annual_cost"] for each in chosen) <= budget:
            found[tuple(names)] = burden(()) - burden(chosen)
    return max(found.items(), key=lambda item: item[1])


@pytest.mark.parametrize("budget", [0, 7, 10, 17, 100])
def test_the_best_set_matches_brute_force(project, budget):
    found = project.run(
        outcomes=project.outcomes(), mitigations=OPTIONS, review={"budget": budget}
    )["selection"]
    assert (tuple(found["best"]["names"]), found["best"]["eva"]) == (
        brute_force(budget)[0],
        approx(brute_force(budget)[1]),
    )
    assert found["exhaustive"]
    assert all(
        a["cost"] < b["cost"] and a["risk"] > b["risk"]
        for a, b in itertools.pairwise(found["frontier"])
    )


def test_a_larger_search_says_that_it_is_heuristic(project, monkeypatch):
    monkeypatch.setattr(selection, "MOST_EXACT", 3)
    found = project.run(outcomes=project.outcomes(), mitigations=OPTIONS, review={"budget": 17})[
        "selection"
    ]
    assert not found["exhaustive"]
    assert found["best"]["eva"] == approx(brute_force(17)[1])


def test_proposals_from_a_table_and_from_the_command_line(project, irm_):
    table = project.write(
        "ideas.csv", 'Name,Unit,Annual cap,Annual cost,Notes\nCap,bu1,80,"$2.00",cheap\n'
    )
    keys = {"outcomes": project.outcomes(), "review": {"proposals": table}}
    assert project.run(**keys)["mitigations"]["Cap"]["eva"] == approx(2.05)
    printed = irm_(
        "mitigate",
        project.model(**keys),
        "--try",
        "unit=BU2",
        "--try",
        "annual_cap=80",
        "--try",
        "annual_cost=1",
    )
    assert printed.index("2.61") < printed.index("2.05")
    assert {path.name for path in (project.folder / "irm-output").iterdir()} == {
        "review.html",
        "review.xlsx",
    }
    assert "Did you mean 'annual_cap'" in irm_(
        "mitigate", "model.toml", "--try", "anual_cap=80", status=2
    )


def test_a_factor_that_would_miss_its_shock_is_refused(project):
    keys = {"cells": CELLS, "shocks": [_SHOCK]}
    halved = {"name": "M", "severity_factor": 0.5}
    assert "Add shock = 'S'" in project.problems(
        **keys, mitigations=[halved | {"event_type": "Shock"}]
    )
    assert "does not strike" in project.problems(
        **keys, mitigations=[halved | {"shock": "S", "unit": "B"}]
    )
