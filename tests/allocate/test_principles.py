import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from irm import InputError
from irm.allocate import marginal
from irm.allocate.principles import PRINCIPLES, allocate
from irm.allocate.ranked import RankedOutcomes
from irm.allocate.rule import Parameters, Problem
from tests.helpers import MANGO, by_unit, csv_text, table, warned

GLUE = {"alpha": 0.7, "beta": 0.9, "h1": 0.4, "h2": 0.7}
WORKED = {  # independently worked on Mango's ten scenarios, with a capital of 100
    "mean": ({}, 43.4626, 31.8247, 24.7126),
    "haircut": ({"level": 0.8}, 39.7321, 35.7143, 24.5536),
    "covariance": ({}, 53.6754, 51.2055, -4.8809),
    "standalone_tvar": ({"level": 0.75}, 37.1774, 36.9355, 25.8871),
    "standard_deviation": ({"a": 0.5}, 41.0425, 33.6190, 25.3385),
    "esscher": ({"a": 0.02}, 39.7156, 35.9887, 24.2957),
    "overbeck_1": ({"a": 0.5}, 44.6165, 34.0145, 21.3690),
    "co_tvar": ({"level": 0.75}, 44.6486, 32.0000, 23.3514),
    "co_xtvar": ({"level": 0.75}, 48.2533, 32.5328, 19.2140),
    "wang": ({"a": 0.02}, 43.6638, 35.2729, 21.0633),
    "tsanakas": ({"a": 0.02}, 43.8188, 33.5994, 22.5819),
    "gluevar_unit": (GLUE, 37.8361, 35.4673, 26.6965),
    "gluevar_common_level": (GLUE, 43.8189, 34.9535, 21.2275),
    "gluevar_unit_levels": (GLUE, 44.7741, 35.9301, 19.2958),
}
LOSSES = np.array(list(MANGO.values()), float)
TOTAL, MEANS = LOSSES.sum(axis=0), LOSSES.mean(axis=1)


def shares(principle, outcomes, capital=100.0, **keys):
    problem = Problem(
        RankedOutcomes(outcomes), capital, Parameters(**keys), dict.fromkeys(outcomes.units, 1.0)
    )
    return dict(zip(outcomes.units, allocate(principle, problem).amounts))


def scaled(keys, capital=100):
    return approx(dict(zip(MANGO, capital * np.array(keys) / np.sum(keys))))


def test_the_fourteen_worked_values(project):
    allocations = [{"principle": name, **keys} for name, (keys, *_) in WORKED.items()]
    found = project.run(
        outcomes=project.outcomes(), capital={"amount": 100}, allocations=allocations
    )["allocations"]
    for name, (_, *exact) in WORKED.items():
        assert list(found[name].values()) == approx(exact, abs=6e-5), name


def xtvar(losses):
    return np.sort(losses)[-2:].mean() - losses.mean()


def test_marginal_principles_by_brute_force():
    outcomes, added = table(MANGO), np.zeros(3)
    for order in map(list, itertools.permutations(range(3))):
        added[order] += np.diff([0, *map(xtvar, LOSSES[order].cumsum(axis=0))])
    assert shares("shapley", outcomes, level=0.8) == scaled(added)
    assert shares("merton_perold", outcomes, level=0.8) == scaled(
        [xtvar(TOTAL) - xtvar(TOTAL - x) for x in LOSSES]
    )
    layers = sum((LOSSES / TOTAL)[:, depth < TOTAL].mean(axis=1) for depth in range(160))
    assert shares("bodoff", outcomes, 160.0) == scaled(layers, 160)
    assert shares("euler_var", outcomes, level=0.8) == scaled([55, 80, 22])
    assert shares("co_measure", outcomes, measure="tvar", level=0.8) == scaled([179, 108, 97])


def test_myers_read_leaves_the_default_ratio_unchanged_as_a_unit_grows():
    def default_ratio(total, capital):
        return np.maximum(total - total.mean() - capital, 0).mean() / total.mean()

    for unit, own in shares("myers_read", table(MANGO), 12.0).items():
        grown = default_ratio(TOTAL + 1e-3 * np.array(MANGO[unit]), 12 + 1e-3 * own)
        assert grown == approx(default_ratio(TOTAL, 12), rel=1e-9)


def test_dhaenes_rules():
    outcomes, tail = replace(table(MANGO), deflator=TOTAL), {"measure": "tvar", "level": 0.8}
    volumes = {"BU1": 1, "BU2": 1, "BU3": 2}
    for weights, means in {
        "none": MEANS,
        "unit": [93, 94.5, 66.5],
        "portfolio": [89.5, 54, 48.5],
        "market": LOSSES @ TOTAL / TOTAL.sum(),
    }.items():
        exact = means + np.array([0.25, 0.25, 0.5]) * (200 - np.sum(means))
        assert shares(
            "quadratic", outcomes, 200.0, weights=weights, volumes=volumes, **tail
        ) == scaled(exact, 200)
    assert shares("quantile", outcomes, 224.0, weights="none") == scaled([89, 80, 55], 224)


def test_sampled_shapley_is_within_its_error_of_the_exact(monkeypatch):
    outcomes = table({f"U{n}": np.random.default_rng(n).lognormal(0, 1, 200) for n in range(7)})
    exact = shares("shapley", outcomes, level=0.9)
    monkeypatch.setattr(marginal, "EXACT_SHAPLEY_UNITS", 3)
    problem = Problem(RankedOutcomes(outcomes), 100.0, Parameters(level=0.9))
    found = allocate("shapley", problem)
    for unit, sampled in zip(outcomes.units, found.amounts):
        assert 0 < abs(sampled - exact[unit]) < 4 * found.errors[unit]


@pytest.mark.parametrize("principle", PRINCIPLES)
@given(
    losses=arrays(int, (3, 8), elements=st.integers(0, 9), fill=st.nothing()),
    order=st.permutations(range(8)),
)
def test_properties(principle, losses, order):
    def found(rows, probabilities=None, names="ABCD", factor=1):
        outcomes = table(dict(zip(names, rows * factor)), probabilities)
        a = 0.05 / factor if principle in ("esscher", "wang", "tsanakas") else 0.5
        try:
            return shares(principle, outcomes, 3.0 * factor, level=0.7, a=a, **GLUE)
        except InputError:
            return None

    rows = losses[[0, 1, 2, 2]]
    base = found(rows)
    same = base and approx(base, abs=1e-6)
    assert found(rows[::-1, order], names="DCBA") == same
    assert found(rows[:, [0, *range(8)]], [0.025, 0.1, *[0.125] * 7]) == same
    if base:
        assert sum(base.values()) == approx(3)
        assert base["C"] == approx(base["D"])
        assert found(rows, factor=1000) == approx(
            {unit: 1000 * x for unit, x in base.items()}, abs=1e-3
        )


def test_a_constant_total_gives_a_message_and_never_nan(project):
    hedged = project.outcomes({"A": [1, 2, 3], "B": [3, 2, 1]})
    assert by_unit(project.run(outcomes=hedged), "capital") == [0, 0]
    assert "add up to zero" in project.problems(outcomes=hedged, capital={"amount": 10})
    results = project.run(outcomes=hedged, capital={"amount": 10, "principle": "mean"})
    assert results["allocations"]["covariance"] == {"A": None, "B": None}
    assert warned(results, "add up to zero")


def test_any_principle_drives_the_bill_and_odd_shares_are_flagged(project):
    results = project.run(
        outcomes=project.outcomes(),
        capital={"principle": "covariance"},
        billing={"method": "capital"},
    )
    assert by_unit(results, "bill") == [
        "16.98",
        "19.48",
        "10.32",
    ]  # transfer + 10% of 78.8 x the worked shares
    assert warned(results, "Negative for BU3")
    assert warned(results, "needed alone for BU1")


def test_market_weights_come_from_a_deflator_column(project):
    name = project.write("market.csv", csv_text(("A", "B", "deflator"), [(0, 4, 1), (8, 0, 3)]))
    keys = {"amount": 7, "principle": "quadratic", "weights": "market"}
    assert by_unit(project.run(outcomes={"file": name}, capital=keys), "capital") == approx([6, 1])
