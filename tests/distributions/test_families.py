"""Every family of distribution against SciPy, or its own definition where SciPy has none."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.distributions import FREQUENCIES, SEVERITIES, LossSize
from irm.distributions.tails import heavier

_BODY, _TAIL = {"mu": 1.0, "sigma": 1.0}, {"xi": 0.3, "beta": 4.0, "threshold": 10.0}
EXAMPLES = {
    "lognormal": ({"mu": 2.0, "sigma": 1.2}, stats.lognorm(1.2, scale=np.exp(2))),
    "gamma": ({"shape": 0.7, "scale": 30.0}, stats.gamma(0.7, scale=30)),
    "exponential": ({"mean": 12.0}, stats.expon(scale=12)),
    "weibull": ({"shape": 0.6, "scale": 9.0}, stats.weibull_min(0.6, scale=9)),
    "pareto": ({"alpha": 2.4, "minimum": 3.0}, stats.pareto(2.4, scale=3)),
    "lomax": ({"shape": 1.7, "scale": 8.0}, stats.lomax(1.7, scale=8)),
    "gpd": ({"xi": 0.4, "beta": 5.0, "threshold": 2.0}, stats.genpareto(0.4, 2, 5)),
    "loglogistic": ({"shape": 2.5, "scale": 7.0}, stats.fisk(2.5, scale=7)),
    "burr": ({"shape1": 1.5, "shape2": 1.8, "scale": 6.0}, stats.burr12(1.8, 1.5, scale=6)),
    "gb2": ({"a": 1.0, "b": 5.0, "p": 2.0, "q": 3.0}, stats.betaprime(2, 3, scale=5)),
    "pert": ({"low": 2.0, "mode": 4.0, "high": 10.0}, stats.beta(2, 4, 2, 8)),
    "logarithmic": ({"p": 0.73}, stats.logser(0.73)),
    "empirical": (
        {"values": [1.0, 1.0, 4.0, 9.0]},
        stats.rv_discrete(values=([1, 4, 9], [0.5, 0.25, 0.25])),
    ),
    "constant": ({"value": 7.0}, stats.rv_discrete(values=([7], [1]))),
    "g_and_h": ({"a": 20.0, "b": 8.0, "g": 1.0, "h": 0.1}, None),
    "spliced": (
        {"body": {"family": "lognormal", **_BODY}, "tail": _TAIL, "tail_probability": 0.1},
        None,
    ),
}
CHANCES = np.array([0.9, 0.4, 0.03, 1e-4])


def size_of(family):
    return LossSize(SEVERITIES[family].model_validate(EXAMPLES[family][0]))


def test_every_family_has_an_example():
    assert EXAMPLES.keys() == SEVERITIES.keys()


@pytest.mark.parametrize("family", [name for name, (_, twin) in EXAMPLES.items() if twin])
def test_severity_matches_scipy(family):
    size, twin = size_of(family), EXAMPLES[family][1]
    amounts = twin.ppf(1 - CHANCES).astype(float)
    assert size.isf(CHANCES) == approx(amounts, rel=1e-8)
    assert size.quick_isf(CHANCES) == approx(amounts, rel=1e-4)
    assert size.sf(amounts) == approx(twin.sf(amounts), abs=1e-10)
    assert size.mean == approx(twin.mean(), rel=1e-7)
    if not size.discrete:
        assert size.severity.log_pdf(amounts) == approx(twin.logpdf(amounts))
        cap = amounts[2]
        assert size.capped(cap).mean == approx(
            twin.expect(lambda x: x, ub=cap) + cap * twin.sf(cap), rel=1e-6
        )


def test_g_and_h_and_spliced_match_draws_from_their_definitions():
    rng = np.random.default_rng(0)
    z = rng.normal(size=400_000)
    tukey = 20 + 8 * np.expm1(z) * np.exp(0.05 * z * z)
    body = np.exp(1 + z)[np.exp(1 + z) < 10][:270_000]
    spliced = np.append(body, stats.genpareto(0.3, 10, 4).rvs(30_000, rng))
    for family, draws in (("g_and_h", tukey[tukey > 0]), ("spliced", spliced)):
        assert size_of(family).isf(CHANCES[:3]) == approx(
            np.quantile(draws, 1 - CHANCES[:3]), rel=0.015
        )
        assert size_of(family).mean == approx(draws.mean(), rel=0.01)


@pytest.mark.parametrize(
    "family, keys, twin",
    [
        ("poisson", {"mean": 3.5}, stats.poisson(3.5)),
        ("negative_binomial", {"mean": 6.0, "size": 2.0}, stats.nbinom(2, 0.25)),
        ("binomial", {"trials": 9, "probability": 0.3}, stats.binom(9, 0.3)),
        ("fixed", {"count": 4}, stats.binom(4, 1)),
    ],
)
def test_frequency_matches_scipy(family, keys, twin):
    frequency = FREQUENCIES[family](**keys)
    assert (frequency.expected, frequency.variance) == approx(twin.stats())
    assert [frequency.sf(n) for n in range(12)] == approx(twin.sf(range(12)))
    assert frequency.pgf(np.array([0.6 + 0j]))[0] == approx(
        twin.pmf(range(200)) @ 0.6 ** np.arange(200)
    )


def test_a_heavier_lognormal_has_a_larger_sigma_and_the_same_mean():
    twin = stats.lognorm(1.32, scale=np.exp(2 + (1.2**2 - 1.32**2) / 2))
    assert heavier(size_of("lognormal"), 1.1).isf(CHANCES) == approx(twin.isf(CHANCES), rel=1e-6)
