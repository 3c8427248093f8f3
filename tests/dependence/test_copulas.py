import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.stats import qmc

from irm.dependence import correlation, sobol
from tests.helpers import cell, csv_text

TAU = 2 / math.pi * math.asin(0.5)
GRID = [cell(unit, kind, mean=30) for unit in "ABC" for kind in "XY"]
_NORMAL, _T = [[1, 0.5], [0.5, 1]], stats.t(4).ppf(0.05)


@pytest.mark.parametrize(
    "keys, tau, both_in_worst_twentieth",
    [
        ({"copula": "independent"}, 0, 0.0025),
        ({"copula": "comonotonic"}, 1, 0.05),
        (
            {"copula": "gaussian", "correlation": 0.5},
            TAU,
            stats.multivariate_normal(cov=_NORMAL).cdf([-1.644854] * 2),
        ),
        (
            {"copula": "t", "correlation": 0.5},
            TAU,
            stats.multivariate_t(shape=_NORMAL, df=4, seed=0).cdf([_T] * 2),
        ),
        ({"copula": "gumbel", "theta": 2}, 0.5, 0.95 ** math.sqrt(2) - 0.9),
        ({"copula": "rotated_clayton", "correlation": 0.5}, TAU, 1 / 39),
    ],
)
def test_kendalls_tau_and_the_joint_tail_match_closed_forms(
    project, keys, tau, both_in_worst_twentieth
):
    run = project.analyse(cells=GRID[0:3:2], dependence=keys, simulation={"years": 32_768})
    outcomes = run.quote.outcomes
    a, b = typical_years(outcomes)
    assert stats.kendalltau(a, b).statistic == approx(tau, abs=0.005)
    is_bad = [outcomes.losses[unit] > run.quote.ranked.unit(unit).var(0.95) for unit in "AB"]
    assert outcomes.expect(np.all(is_bad, axis=0)) == approx(both_in_worst_twentieth, abs=6e-4)


def typical_years(outcomes):
    return [losses[outcomes.equally_likely(100_000)] for losses in outcomes.losses.values()]


def spearman(rho):
    return approx(6 / math.pi * math.asin(rho / 2), abs=0.02)


@pytest.mark.parametrize("other", [0.1, -0.05])
def test_structure_is_achieved(project, other):
    keys = {"copula": "gaussian", "correlation": other, "same_unit": 0.5, "same_event_type": 0.3}
    found = project.run(cells=GRID, dependence=keys)["simulation"]["rank_correlation"]
    assert [found[k] for k in ("Same unit", "Same event type", "Neither")] == list(
        map(spearman, (0.5, 0.3, other))
    )


def matrix(project, ab, ac, bc):
    rows = [("C", ac, bc, 1), ("A", 1, ab, ac), ("B", ab, 1, bc)]
    return {
        "copula": "gaussian",
        "matrix": project.write("matrix.csv", csv_text(("", *"ABC"), rows)),
    }


def test_a_matrix_file_is_read_by_its_labels(project):
    run = project.analyse(cells=GRID[::2], dependence=matrix(project, 0.6, -0.3, 0.1))
    found = stats.spearmanr(typical_years(run.quote.outcomes), axis=1).statistic
    assert [found[0, 1], found[0, 2], found[1, 2]] == list(map(spearman, (0.6, -0.3, 0.1)))


def test_an_invalid_matrix_is_refused_with_a_valid_one_to_paste(project):
    keys = matrix(project, 0.9, 0.9, -0.9)
    offered = project.problems(cells=GRID[::2], dependence=keys).partition(
        "nearest valid matrix is:\n"
    )[2]
    project.write("matrix.csv", offered)
    assert project.run(cells=GRID[::2], dependence=keys)["units"]


def test_nearest_matrix_matches_highams_example():
    found = correlation.nearest_valid(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert [found[0, 1], found[0, 2]] == approx([0.7607, 0.1573], abs=3e-4)


def test_sobol_points_are_as_even_as_scipys():
    ours = sobol.uniforms(np.arange(6), 1024, np.random.default_rng(0)).T
    assert qmc.discrepancy(ours) < 1.3 * qmc.discrepancy(qmc.Sobol(6, seed=0).random(1024))
