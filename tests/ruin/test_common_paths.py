"""A control is simulated on its base's paths, so that a change in ruin capital is its own."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from irm.mitigate.controls import changes_for
from irm.model.mitigation import Mitigation
from irm.ruin.paths import simulate
from irm.ruin.process import Process
from tests.helpers import cell, constant

PATHS = 20_000


def test_a_policy_that_never_pays_leaves_the_ruin_capital_alone(project):
    """Its name comes before the defaulting insurer's. Retention and income are held fixed."""
    idle = {"name": "Idle", "insurance": [{"name": "A", "deductible": 1e12}]}
    analysis = project.analyse(
        cells=[cell("A"), cell("B")],
        insurance=[{"name": "P", "deductible": 5e3, "limit": 1e5, "default_probability": 0.2}],
        capital={"measure": "ruin", "level": 0.95},
        pricing={"retention": 10_000},
        ruin={"paths": 5000, "funding_rate": 9000},
        mitigations=[idle],
    )
    (appraisal,) = analysis.review.appraisals
    assert appraisal.capital_cost_saving == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "timing, chance",
    [({"probability": 0.3}, 0.3 * 0.6), ({"frequency": 0.3}, -math.expm1(-0.3 * 0.6))],
)
def test_a_rarer_shock_only_takes_losses_off_the_base_paths(project, timing, chance):
    shock = {
        "name": "S",
        "losses": [{"unit": "A", "amount": 70}],
        "surges": [{"frequency_factor": 3}],
    }
    programme = project.prepare(
        cells=[cell("A", mean=2, severity=constant(10))], shocks=[shock | timing]
    ).programme
    control = Mitigation(name="M", shock="S", frequency_factor=0.6)
    base = Process(programme.portfolio, retentions={"A": 0})
    controlled = replace(
        base,
        portfolio=programme.changed(*changes_for([control], None)).portfolio,
        base_shock_frequencies={"S": programme.portfolio.shocks[0].frequency},
    )

    before = simulate(base, 1, PATHS, np.random.default_rng(1))
    after = simulate(controlled, 1, PATHS, np.random.default_rng(1))
    assert controlled.losses_a_year == base.losses_a_year
    assert np.isin(after.time, before.time).all()
    totals = after.worst(after.paid)
    exact = 70 * 0.3 * 0.6 + 20 * (1 + 2 * chance)
    assert totals.mean() == approx(exact, abs=3 * totals.std() / math.sqrt(PATHS))
