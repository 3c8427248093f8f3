"""Fits whose likelihood has no peak: on a ridge, or at a limit of the family."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.distributions import GB2, SEVERITIES, Burr, LossSize, Parametric
from irm.distributions.coordinates import LossSummary
from irm.fit.sizes.families import estimate
from irm.fit.sizes.likelihood import FitFailed
from irm.fit.sizes.sample import Sample
from irm.fit.sizes.selection import fit_severity
from irm.model.fitting import FitChoices
from tests.helpers import ROOT

CHANCES = (np.arange(150) + 0.5) / 150
AMOUNTS = {
    "lognormal": stats.lognorm(1.5, scale=8000).isf(CHANCES),
    "exponential": stats.expon(scale=8000).isf(CHANCES),
    "uniform": stats.uniform(1000, 19_000).isf(CHANCES),
    "pareto": stats.pareto(1.8, scale=1000).isf(CHANCES),
    "beyond pareto": 1000 * np.exp(0.4 * stats.weibull_min(0.8).isf(CHANCES)),
    "rounded": np.array([1400.0, 1400, 1400, 1400, 1600, 1700, 2100, 2600, 3900, 7200]),
}
AT_A_LIMIT = [
    ("gb2", "lognormal", 0),
    ("gb2", "exponential", 0),
    ("gb2", "pareto", 0),
    ("gb2", "pareto", 1000),
    ("burr", "uniform", 0),
    ("burr", "pareto", 0),
    ("burr", "beyond pareto", 1000),
    ("lomax", "uniform", 0),
    ("lomax", "beyond pareto", 1000),
    ("g_and_h", "lognormal", 0),
    ("g_and_h", "rounded", 1400),
    ("gamma", "pareto", 1000),
    ("weibull", "beyond pareto", 1000),
    ("lognormal", "beyond pareto", 1000),
    ("loglogistic", "beyond pareto", 1000),
    ("gpd", "uniform", 0),
    ("spliced", "uniform", 0),
    ("pert", "exponential", 0),
]
each_limit = pytest.mark.parametrize(("family", "truth", "threshold"), AT_A_LIMIT)


def sizes(family, truth, threshold, currency=1.0):
    """The fit's mean and high quantiles, from amounts in another currency and converted back."""
    sample = Sample.of(AMOUNTS[truth] * currency, threshold * currency)
    size = LossSize(estimate(family, sample).severity, sample.floor)
    return (np.append(size.mean, size.isf(np.array([1e-2, 1e-4]))) / currency).tolist()


@each_limit
def test_neither_the_last_digits_nor_the_currency_move_the_fit(family, truth, threshold):
    expected = sizes(family, truth, threshold)
    for currency in (1 + 1e-13, 1e-3, 1e6):
        assert sizes(family, truth, threshold, currency) == approx(expected, rel=1e-4)


def test_another_processor_finds_the_same_fits():
    code = "from tests.fit.test_limits import *; print(json.dumps([sizes(*x) for x in AT_A_LIMIT]))"
    older = {
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4",
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "scripts")]),
    }
    there = json.loads(
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | older)
    )
    assert np.array(there) == approx(np.array([sizes(*each) for each in AT_A_LIMIT]), rel=1e-4)


@each_limit
def test_the_reason_says_that_the_fit_is_at_a_limit(family, truth, threshold):
    fit = fit_severity("X", Sample.of(AMOUNTS[truth], threshold), FitChoices(severity=family))
    assert "a limit of the family" in fit.reason
    assert family == "spliced" or not fit.chosen.estimate.standard_errors


@pytest.mark.parametrize("currency", [1, 1 + 1e-13])
def test_a_family_that_shrinks_to_a_spike_is_refused(currency):
    amounts = np.array([1400, *[2400] * 5, 3400, 3400, 5400, 33_400.0])
    with pytest.raises(FitFailed, match="spike on losses that are equal"):
        estimate("g_and_h", Sample.of(amounts * currency, 1400 * currency))


def test_a_fit_at_a_peak_says_nothing_of_limits_and_is_the_exact_maximum():
    logs = np.log(AMOUNTS["lognormal"])
    fit = fit_severity("X", Sample.of(AMOUNTS["lognormal"], 1e-9), FitChoices(severity="lognormal"))
    found = fit.chosen.estimate
    assert fit.reason == "The model asks for lognormal."
    assert found.severity.parameters == approx({"mu": logs.mean(), "sigma": logs.std()})
    errors = {"mu": logs.std() / 150**0.5, "sigma": logs.std() / 300**0.5}
    assert found.standard_errors == approx(errors, rel=1e-4)


@pytest.mark.parametrize(
    ("family", "limit", "truth", "threshold"),
    [
        ("lomax", "exponential", "uniform", 0),
        ("burr", "weibull", "uniform", 0),
        ("loglogistic", "pareto", "beyond pareto", 1000),
    ],
)
def test_a_fit_at_a_limit_is_close_to_the_limiting_family(family, limit, truth, threshold):
    assert sizes(family, truth, threshold) == approx(sizes(limit, truth, threshold), rel=1e-3)


@pytest.mark.parametrize(
    "family", [name for name, kind in SEVERITIES.items() if issubclass(kind, Parametric)]
)
def test_coordinates_lead_back_to_the_parameters(family):
    kind, amounts = SEVERITIES[family], AMOUNTS["lognormal"]
    losses = LossSummary.of(amounts, 0.0)
    for start in kind.starts(amounts):
        point = kind.trial(start | kind.pinned(amounts, 0.0)).coordinates(losses)
        assert len(point) == len(kind.bounds(losses))
        assert kind.parameters_at(point, losses) == approx(start)


def test_a_gb2_with_small_shapes_keeps_both_its_tails():
    chances = np.array([1e-20, 1e-6, 0.1, 0.5, 0.9, 0.999])
    burr = Burr(shape1=0.001, shape2=2000.0, scale=50.0)
    assert GB2(a=2000.0, b=50.0, p=1.0, q=0.001).isf(chances) == approx(burr.isf(chances))
    double_pareto = GB2(a=2000.0, b=50.0, p=0.001, q=0.001)
    amounts = double_pareto.isf(chances)
    assert amounts[4] == approx(50 * 0.2**0.5, rel=1e-5)
    assert double_pareto.log_sf(amounts) == approx(np.log(chances))
