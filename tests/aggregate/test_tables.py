"""Tables of annual totals, against closed forms and brute force."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from irm.aggregate.totals.convolution import Compound, annual_total
from irm.aggregate.totals.events import Event
from irm.aggregate.totals.quantiles import Quantiles
from irm.dependence.shocks import Hit
from irm.distributions import (
    Binomial,
    Empirical,
    Gamma,
    Logarithmic,
    Lognormal,
    LossSize,
    NegativeBinomial,
    Poisson,
)


def compound(frequency, severity, **terms):
    return Compound(frequency, Event((Hit("A", "X", LossSize(severity, **terms)),)).table)


def quantile(table, chance):
    return table.mean_between(np.array([chance, chance * (1 + 1e-6)]))[0, 0]


@pytest.mark.parametrize("seed", range(5))
def test_means_between_chances_match_brute_force(seed):
    """A part that is not sorted may be equal at both ends of a span, and differ inside it."""
    rng = np.random.default_rng(seed)
    amounts = rng.choice([0.0, 5.0, 7.0], size=(2, 20))
    lengths = rng.integers(1, 10, 20)
    table = Quantiles(np.append(0, np.cumsum(lengths)) / lengths.sum(), amounts, amounts)
    cuts = np.unique(np.append(rng.integers(lengths.sum(), size=8), [0, lengths.sum()]))
    pieces = np.split(np.repeat(amounts, lengths, axis=1), cuts[1:-1], axis=1)
    expected = np.array([each.mean(axis=1) for each in pieces]).T
    assert table.mean_between(cuts / lengths.sum()) == approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("frequency", "counts"),
    [
        (Poisson(mean=1e-7), stats.poisson(1e-7)),
        (Poisson(mean=0.05), stats.poisson(0.05)),
        (Poisson(mean=12), stats.poisson(12)),
        (Poisson(mean=200_000), stats.poisson(200_000)),
        (NegativeBinomial(mean=3000, size=0.5), stats.nbinom(0.5, 0.5 / 3000.5)),
        (Binomial(trials=9, probability=0.9), stats.binom(9, 0.9)),
    ],
)
@pytest.mark.parametrize("shape", [0.4, 5])
def test_sums_of_gamma_losses_match_their_closed_form(frequency, counts, shape):
    """Given their number, the sum of gamma losses is gamma."""
    table = annual_total([compound(frequency, Gamma(shape=shape, scale=700))])
    numbers = np.arange(max(counts.ppf(1e-12), 1), counts.isf(1e-14) + 2)
    for given_a_loss in (0.5, 0.01, 1e-5):
        chance = given_a_loss * counts.sf(0)
        beyond = stats.gamma(numbers * shape, scale=700).sf(quantile(table, chance))
        assert counts.pmf(numbers) @ beyond == approx(chance, rel=0.02)
    assert table.means[0] == approx(counts.mean() * shape * 700, rel=1e-8)


def test_a_heavy_tail_goes_on_as_its_largest_loss():
    table = annual_total([compound(Poisson(mean=3), Lognormal(mu=9, sigma=2.2))])
    largest = stats.lognorm(2.2, scale=np.exp(9)).isf(1e-12 / 3)
    assert quantile(table, 1e-12) == approx(largest, rel=1e-3)


def test_a_rare_loss_of_whole_amounts_has_its_mean():
    table = annual_total([compound(Poisson(mean=1e-5), Logarithmic(p=0.9))])
    assert table.means[0] == approx(1e-5 * stats.logser(0.9).mean(), rel=1e-4)


def test_a_limit_stays_an_exact_amount():
    table = annual_total([compound(Poisson(mean=0.02), Lognormal(mu=9, sigma=2), cap=12_345.0)])
    assert quantile(table, 0.004) == approx(12_345, rel=1e-12)


def test_a_few_possible_totals_are_listed():
    values = (10.3, 47.11, 2001.7)
    one = compound(Binomial(trials=2, probability=0.3), Empirical(values=values))
    table = annual_total([one, one])
    trials = itertools.product(zip((0, *values), (0.7, 0.1, 0.1, 0.1)), repeat=4)
    years = [(sum(x for x, _ in each), np.prod([p for _, p in each])) for each in trials]
    for retention in (0, 57.41, 2050):
        exact = sum(chance * max(total - retention, 0) for total, chance in years)
        assert table.chances @ np.maximum(table.high[0] - retention, 0) == approx(exact, rel=1e-9)
