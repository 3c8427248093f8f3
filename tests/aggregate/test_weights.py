"""Outcomes are not equally likely, and every figure must allow for that."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import irm
from irm.aggregate import limits
from tests.helpers import by_unit, cell

ONE_LOSS = {"family": "fixed", "count": 1}
COPULAS = [
    {},
    {"copula": "comonotonic"},
    {"copula": "gaussian", "correlation": 0.6},
    {"copula": "t", "correlation": 0.3, "df": 0.5},
    {"copula": "t", "correlation": 0.3, "df": 4},
    {"copula": "gumbel", "theta": 1.5},
    {"copula": "gumbel", "theta": 50},
    {"copula": "rotated_clayton", "theta": 0.01},
    {"copula": "rotated_clayton", "theta": 50},
]


@pytest.mark.parametrize("dependence", COPULAS)
def test_each_cell_keeps_its_own_distribution_under_every_copula(project, dependence):
    """Against the lognormal's closed forms."""
    cells = [cell(unit, sigma=2.0, frequency=ONE_LOSS) for unit in "ABCDEF"]
    quote = project.analyse(cells=cells, dependence=dependence, simulation={"years": 16_384}).quote
    assert quote.outcomes.probabilities.sum() == approx(1, rel=1e-12)
    assert quote.outcomes.means == approx([math.exp(10)] * 6, rel=1e-9)
    for level in (0.9, 0.9999):
        tvar = math.exp(10) * stats.norm.cdf(2 - stats.norm.ppf(level)) / (1 - level)
        assert quote.ranked.each(lambda losses, at=level: losses.tvar(at)) == approx(
            [tvar] * 6, rel=0.003
        )


def test_shocks_and_defaults_have_exactly_their_chances(project):
    chances = (1e-6, 0.003, 0.4)
    shocks = [
        {"name": f"S{n}", "probability": chance, "losses": [{"unit": "A", "amount": 1e5}]}
        for n, chance in enumerate(chances)
    ]
    policy = {"name": "P", "deductible": 5000, "default_probability": 0.002}
    run = project.analyse(cells=[cell()], shocks=shocks, insurance=[policy])
    plan, outcomes = run.quote.losses.engine.plan, run.quote.outcomes
    found = [outcomes.expect(flags[: len(outcomes)]) for flags in (*plan.struck, plan.failed["P"])]
    assert found == approx([*chances, 0.002], rel=1e-9)


def test_the_frame_of_outcomes_gives_the_figures_of_the_run():
    keys = {
        "cells": [cell(unit, kind, sigma=1.6) for unit in "ABC" for kind in "XY"],
        "dependence": {"copula": "t", "correlation": 0.3},
        "allocations": [{"principle": "covariance"}, {"principle": "haircut", "level": 0.9}],
    }
    results = irm.run(irm.Model.model_validate(keys), years=16_384)
    found = results.to_dict()
    chances, losses = results.outcomes.index.to_numpy(), results.outcomes.to_numpy()
    total = losses.sum(axis=1)
    means = chances @ losses
    assert chances.max() > 1e6 * chances.min() > 0
    assert means == approx(by_unit(found, "mean"))
    charge = 2 * np.maximum(1 - means.sum() / np.maximum(total, 1e-9), 0)
    assert (chances * charge) @ losses == approx(by_unit(found, "xray_charge"))
    worst = np.argsort(-total)
    in_tail = np.diff(np.minimum(np.cumsum(chances[worst]), 0.01), prepend=0) / 0.01
    assert in_tail @ losses[worst] - means == approx(by_unit(found, "capital"))
    keys = {
        "covariance": (chances * (total - means.sum())) @ losses,
        "haircut": np.quantile(losses, 0.9, axis=0, weights=chances, method="inverted_cdf"),
    }
    for name, key in keys.items():
        amounts = results.allocations[name].to_numpy()
        assert amounts / amounts.sum() == approx(key / key.sum(), rel=1e-4)


def test_a_packed_table_gives_the_same_figures(project, monkeypatch):
    keys = {
        "cells": [cell("A"), cell("B", mean=0.1), cell("C"), cell("C", "Y"), cell("D")],
        "dependence": {"copula": "gaussian", "correlation": 0.3},
        "units": [{"name": "B", "event_retention": 2000}],
        "coverages": [{"name": "L", "unit": "A", "deductible": 500, "limit": 9000}],
        "insurance": [{"name": "P", "unit": "D", "deductible": 5000, "annual_limit": 9000}],
        "mitigations": [{"name": "M", "unit": "A", "severity_factor": 0.8}],
    }
    plain = project.run(**keys)
    monkeypatch.setattr(limits, "_LARGE_BYTES", 0)
    units = project.analyse(**keys).quote.losses.units
    assert [name for name, each in units.items() if each.packing is not None] == ["A", "B"]
    packed = project.run(**keys)
    for key in ("mean", "standalone_premium", "xray_charge", "capital", "expected_kept"):
        assert by_unit(packed, key) == approx(by_unit(plain, key), rel=1e-5)


def test_a_strong_copula_links_gross_losses_and_not_how_they_are_split(project):
    """Under a low deductible the net loss is nearly a count. Brute force pairs years by rank."""
    rng = np.random.default_rng(0)
    nets = []
    for _ in "AB":
        year = np.repeat(np.arange(200_000), rng.poisson(6, 200_000))
        losses = rng.lognormal(11, 1, len(year))
        gross, net = (np.bincount(year, x, 200_000) for x in (losses, np.minimum(losses, 1e4)))
        nets.append(net[np.argsort(gross)])
    results = project.run(
        cells=[cell(unit, mean=6, mu=11) for unit in "AB"],
        dependence={"copula": "comonotonic"},
        insurance=[{"name": "P", "deductible": 10_000}],
        simulation={"years": 32_768},
    )
    assert results["total"]["std"] == approx(np.std(sum(nets)), rel=0.02)
