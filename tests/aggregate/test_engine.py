import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import portfolios
from irm import pipeline
from irm.aggregate import checks, engine, fft
from irm.aggregate.executor import Threads
from irm.analysis import PriorYear
from irm.distributions import Lognormal, LossSize, NegativeBinomial, Poisson
from irm.export import export
from irm.pricing.context import Context
from tests.distributions.test_families import EXAMPLES
from tests.helpers import by_unit, cell, constant, warned

T_COPULA = {"copula": "t", "correlation": 0.3}
CELLS = [
    cell(unit, kind, mean, sigma=1.5) for unit in "ABC" for kind, mean in (("X", 2), ("Y", 30))
]


@pytest.mark.parametrize(
    "frequency, var, tvar",
    [  # actuar's Panjer recursion, step 50
        (Poisson(mean=20), [873100, 1318550, 2380150], [1175943.5, 1773980.0, 3242174.6]),
        (
            NegativeBinomial(mean=20, size=5),
            [1017350, 1516200, 2555100],
            [1349626.8, 1967404.3, 3395867.6],
        ),
    ],
)
def test_fft_matches_panjer(frequency, var, tvar):
    levels = [0.95, 0.99, 0.999]
    size = LossSize(Lognormal(mu=9.0, sigma=1.4))
    lattice = fft.exact([(frequency, size)], levels, 1e-4)
    assert [lattice.var(p) for p in levels] == approx(var, rel=2e-4)
    points = lattice.step * np.arange(len(lattice.probabilities))
    for level, expected in zip(levels, tvar, strict=True):
        # From the exact mean, so that nothing beyond the grid is lost.
        at = lattice.var(level)
        excess = frequency.expected * size.mean - at + lattice.probabilities @ (at - points).clip(0)
        assert at + excess / (1 - level) == approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", portfolios.EXACT)
def test_benchmark_portfolio_matches_its_exact_values(project, name):
    results, exact = project.run(**portfolios.benchmark(name)), portfolios.EXACT[name]
    assert results["total"]["mean"] == approx(35_608_403, rel=2e-4)
    assert results["total"]["var"]["0.99"] == approx(exact["VaR99"], rel=0.01)
    assert results["total"]["tvar"]["0.99"] == approx(exact["TVaR99"], rel=0.01)
    for unit in ("U1", "U8"):
        assert results["units"][unit]["xray_charge"] == approx(exact[f"X-Ray {unit}"], rel=0.004)
        if f"Standalone {unit}" in exact:
            assert results["units"][unit]["standalone_premium"] == approx(
                exact[f"Standalone {unit}"], rel=0.002
            )
    assert results["simulation"]["verdict"] == "passed"


@pytest.mark.parametrize("family", EXAMPLES)
def test_every_severity_passes_the_fft_check(project, family):
    severity = {"family": family, **EXAMPLES[family][0]}
    results = project.run(cells=[cell(mean=12, severity=severity)], simulation={"years": 65_536})
    assert {check["status"] for check in results["simulation"]["checks"]} == {"passed"}


def test_a_wrong_simulation_fails_its_check(project, monkeypatch):
    exact = checks.exact_mean
    monkeypatch.setattr(checks, "exact_mean", lambda *given: 1.02 * exact(*given))
    results = project.run(cells=CELLS)
    assert results["simulation"]["verdict"] == "failed"
    assert warned(results, "failed its check")


def test_results_do_not_depend_on_workers_or_order(project, monkeypatch):
    monkeypatch.setattr(engine, "_LEAST_FOR_THREADS", 0)
    first, second = (
        export(
            pipeline.analyse(
                project.prepare(cells=cells, dependence=T_COPULA), PriorYear(), Context(Threads(n))
            )
        )
        for cells, n in ((CELLS, 1), (CELLS[::-1], 3))
    )
    assert first == second


@pytest.mark.parametrize("dependence", [{}, T_COPULA])
def test_standard_errors_describe_the_spread_over_seeds(project, dependence):
    runs = [
        project.run(cells=CELLS, dependence=dependence, simulation={"seed": seed, "years": 100_000})
        for seed in range(12)
    ]
    # Independent cells' standalone premiums have no spread.
    for key in ("xray_charge", "capital", *["standalone_premium"] * bool(dependence)):
        spread = np.var([by_unit(each, key) for each in runs], axis=0, ddof=1).mean() ** 0.5
        stated = (
            np.mean([[e[key] ** 2 for e in by_unit(each, "standard_error")] for each in runs])
            ** 0.5
        )
        # Integrated capital is steadier than its panels show. A smaller stated error would hide
        # real misses under heavier tails, as scripts/validate.py finds.
        most = 5 if key == "capital" and not dependence else 3
        for_bias = 2e-4 * np.mean(by_unit(runs[0], key))  # no seed can show this part
        assert stated / spread > 0.7
        assert (stated**2 - for_bias**2) ** 0.5 / spread < most


def test_precision_adds_years_up_to_the_cap(project):
    keys = {"cells": CELLS, "billing": {"method": "xray"}}
    results = project.run(**keys, simulation={"precision": 0.001})
    assert results["simulation"]["years"] > 4096
    assert all(
        u["standard_error"]["xray_charge"] <= 0.001 * u["xray_charge"]
        for u in results["units"].values()
    )
    assert warned(
        project.run(**keys, simulation={"precision": 1e-6, "max_years": 8000}), "cap of 8,000"
    )


def test_a_one_in_ten_thousand_shock_is_priced_exactly(project):
    shock = {"name": "Quake", "probability": 1e-4, "losses": [{"unit": "A", "amount": 1e9}]}
    results = project.run(
        cells=[cell(frequency={"family": "fixed", "count": 1}, severity=constant(5))],
        shocks=[shock],
    )
    assert results["total"]["mean"] == approx(5 + 1e5, rel=1e-9)
    assert results["units"]["A"]["xray_charge"] == approx(2e-4 * (1e9 - 1e5), rel=1e-9)
    assert results["shocks"]["Quake"]["gross"]["A"] == approx(1e9)
    assert results["shocks"]["Quake"]["pool"]["A"] == approx(1e9 - 1e5)


def test_frequencies_of_zero_and_nearly_zero(project):
    results = project.run(cells=[cell("A"), cell("Rare", mean=1e-9), cell("Safe", mean=0)])
    assert results["units"]["Rare"]["mean"] == approx(1e-9 * math.exp(8.5), rel=1e-3)
    assert results["units"]["Safe"]["bill"] == "0.00"
    assert project.run(cells=[cell(mean=0)])["units"]["A"]["bill"] == "0.00"


def test_infinite_mean_is_refused_and_infinite_variance_flagged(project):
    wild = {"family": "pareto", "alpha": 0.9, "minimum": 1}
    assert "infinite mean" in project.problems(cells=[cell(severity=wild)])
    capped = project.run(cells=[cell(severity=wild | {"maximum": 1000})])
    assert capped["total"]["mean"] == approx(5 * (1 + (1000**0.1 - 1) / 0.1), rel=1e-3)
    results = project.run(cells=[cell(severity=wild | {"alpha": 1.5})])
    assert results["total"]["std"] is None
    assert warned(results, "infinite variance")


@pytest.mark.parametrize(
    "retention, amount",
    [
        ("mean", 500),
        (320, 320),
        ({"multiple": 1.2}, 600),
        ({"percentile": 0.9}, 100 * stats.poisson.ppf(0.9, 5)),
    ],
)
def test_retentions_against_the_poisson_sum(project, retention, amount):
    keys = {
        "cells": [cell(severity=constant(100))],
        "units": [{"name": "a", "retention": retention}],
    }
    (unit,) = project.run(**keys, simulation={"years": 2**19})["units"].values()
    assert unit["retention"] == approx(amount, rel=1e-3)
    assert unit["expected_transfer"] == approx(
        stats.poisson(5).expect(lambda n: np.maximum(100 * n - amount, 0)), rel=5e-3
    )


def test_layers_that_overlap_are_refused(project):
    layers = [
        {"name": "A", "deductible": 0, "limit": 10},
        {"name": "B", "deductible": 5, "limit": 10},
    ]
    assert "more than 100%" in project.problems(cells=CELLS, insurance=layers)


@pytest.mark.parametrize("chance", [1e-4, 0.005, 0.3, 1])
def test_an_insurers_default_does_not_hang_on_the_seed(project, chance):
    keys = {
        "cells": [cell(mean=0.01, mu=14)],
        "insurance": [{"name": "P", "default_probability": chance}],
    }
    for seed in (1, 2):
        results = project.run(**keys, simulation={"years": 100_000, "seed": seed})
        assert results["total"]["mean"] == approx(chance * 0.01 * math.exp(14.5), rel=0.01)


def test_an_insured_event_uses_none_of_the_event_retention(project):
    sure = [
        cell("A", kind, frequency={"family": "fixed", "count": 1}, severity=constant(100))
        for kind in "XY"
    ]
    keys = {
        "insurance": [{"name": "P", "event_type": "X", "limit": 100}],
        "pricing": {"retention": "none", "event_retention": 30},
    }
    assert by_unit(project.run(cells=sure, **keys), "expected_kept") == approx([30])


@pytest.mark.parametrize("by_control", [False, True])
def test_a_surge_takes_no_loss_past_its_cap(project, by_control):
    """One loss of 100 a year is trebled one year in ten, and capped at 150."""
    severity = constant(100) | ({} if by_control else {"maximum": 150})
    control = {"name": "Cap", "unit": "A", "event_cap": 150, "in_place": 2020}
    results = project.run(
        year=2026,
        cells=[cell(frequency={"family": "fixed", "count": 1}, severity=severity)],
        shocks=[{"name": "S", "probability": 0.1, "surges": [{"severity_factor": 3}]}],
        mitigations=[control] * by_control,
        pricing={"retention": 0},
        ruin={"survival": [0.99], "funding_rate": 0, "paths": 2000},
    )
    assert results["total"]["mean"] == approx(105)
    assert results["ruin"]["capital"]["0.99"] == approx(150)
    assert results["simulation"]["verdict"] == "passed"


@pytest.mark.parametrize("dependence", [{}, {"copula": "comonotonic"}])
def test_a_layer_a_coverage_and_a_retention_together(project, dependence):
    """80,681 is by a two-dimensional FFT of what the deductible keeps and what passes it."""
    weibull = {"family": "weibull", "shape": 0.6, "scale": 30_000}
    keys = {
        "cells": [cell(mean=4, severity=weibull), cell("B")],
        "dependence": dependence,
        "insurance": [{"name": "P", "deductible": 50_000, "limit": 200_000}],
        "coverages": [{"name": "L", "deductible": 20_000, "limit": 100_000}],
        "pricing": {"retention": 60_000},
    }
    results = project.run(**keys, simulation={"years": 100_000})
    assert results["units"]["A"]["standalone_premium"] == approx(80_681, rel=0.002)


@pytest.mark.parametrize("kinds", ["X", "XY"])
def test_a_capped_unit_passes_its_checks_and_its_cells_add_up(project, kinds):
    cap = {"name": "Cap", "annual_cap": 30_000, "in_place": 2020}
    results = project.run(year=2026, cells=[cell("A", kind) for kind in kinds], mitigations=[cap])
    assert results["simulation"]["verdict"] == "passed"
    by_cell = [each["xray_charge"] for each in results["cells"]]
    assert sum(by_cell) == approx(results["units"]["A"]["xray_charge"])


def test_a_control_on_severity_passes_the_checks(project):
    control = {"name": "Half", "severity_factor": 0.5, "in_place": 2020}
    results = project.run(year=2026, cells=[cell()], mitigations=[control])
    assert results["simulation"]["verdict"] == "passed"


def test_listed_sizes_keep_their_mean_under_an_event_retention(project):
    sizes = {"family": "empirical", "values": [7700, 50_000]}
    cells = [cell(frequency={"family": "fixed", "count": 2}, severity=sizes)]
    results = project.run(
        cells=cells, pricing={"event_retention": 1000}, simulation={"years": 10**5}
    )
    assert results["total"]["mean"] == approx(57_700, rel=3e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("chance", "var"), [(0.01, 0), (0.010001, 1e6)])
def test_a_var_at_a_jump_is_on_one_side_of_it(project, chance, var, seed):
    count = {"family": "binomial", "trials": 1, "probability": chance}
    cells = [cell(frequency=count, severity=constant(1e6))]
    results = project.run(cells=cells, simulation={"years": 20_000, "seed": seed})
    assert results["total"]["var"]["0.99"] == var
