"""A row's threshold and limit are in the row's currency and scale, as its amount is."""

import pytest
from pytest import approx

HEADER = ("year", "amount", "currency", "threshold", "censoring limit")
THRESHOLD, LIMIT = 2, 9
AMOUNTS = [2.3, 2.6, 3.1, 3.4, 4.2, 4.9, 5.5, 6.8, 7.7, 8.4, 9, 9]
"""Synthetic. The last two reached the limit."""


@pytest.mark.parametrize(
    "currency, multiplier, worth",
    [("GBP", 1, 1.17), ("EUR", 1_000, 1_000), ("GBP", 1_000, 1_170)],
)
def test_the_fit_is_the_closed_form_of_a_truncated_and_censored_exponential(
    project, currency, multiplier, worth
):
    rows = [
        (2019 + number % 3, amount, currency, THRESHOLD, LIMIT)
        for number, amount in enumerate(AMOUNTS)
    ]
    found = project.run(
        currency="EUR",
        losses=project.losses(rows, HEADER, multiplier=multiplier),
        currencies={"rates": {"GBP": 1.17}},
        fit={"frequency": "poisson", "severity": "exponential", "credibility": False},
    )
    # The likeliest mean is the sum of the excesses over the threshold, 66.9 - 12 x 2 = 42.9,
    # divided by the 10 losses that are known in full.
    (cell,) = found["cells"]
    assert cell["severity"]["threshold"] == approx(THRESHOLD * worth)
    assert cell["severity"]["parameters"]["mean"] == approx(4.29 * worth, rel=1e-4)
