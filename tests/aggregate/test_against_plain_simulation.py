"""The engine agrees with event-by-event simulation, within four of that one's standard errors."""

import numpy as np
import pytest

from tests.helpers import cell, constant
from tests.plain_simulator import simulate

YEARS = 20_000
PAIR = [cell("A", mean=8), cell("B", mean=2, mu=8.5), cell("B", "Y", mean=0.3, mu=10)]
OUTAGE = {
    "name": "Outage",
    "frequency": 0.4,
    "losses": [
        {"unit": "A", "amount": 30e3},
        {"unit": "B", "amount": 20e3},
        {"unit": "B", "event_type": "Y", "amount": 5e3},
    ],
}
MODELS = {
    "poisson": {"cells": PAIR},
    "other counts": {
        "cells": [
            cell("A", frequency={"family": "negative_binomial", "mean": 12, "size": 1.5}),
            cell("B", frequency={"family": "binomial", "trials": 12, "probability": 0.7}),
            cell("B", "Y", frequency={"family": "fixed", "count": 7}),
        ]
    },
    "other sizes": {
        "cells": [
            cell(
                "A",
                mean=9,
                severity={"family": "lomax", "shape": 0.9, "scale": 100, "maximum": 5e3},
            ),
            cell("A", "Y", severity={"family": "gamma", "shape": 0.4, "scale": 900}),
            cell("B", mean=20, severity={"family": "empirical", "values": [10, 10, 45, 300, 2000]}),
            cell("B", "Y", mean=25, severity={"family": "logarithmic", "p": 0.9}),
            cell("B", "Z", mean=2, severity=constant(700)),
        ]
    },
    "tower with shared limits": {
        "cells": PAIR,
        "insurance": [
            {
                "name": "Low",
                "deductible": 1e3,
                "limit": 9e3,
                "annual_deductible": 5e3,
                "annual_limit": 30e3,
            },
            {
                "name": "High",
                "deductible": 10e3,
                "limit": 50e3,
                "share": 0.7,
                "default_probability": 0.2,
            },
        ],
    },
    "annual cover": {
        "cells": PAIR,
        "insurance": [
            {"name": "Stop", "unit": "B", "annual_deductible": 20e3, "annual_limit": 40e3}
        ],
    },
    "one shock is one event": {
        "cells": PAIR,
        "shocks": [OUTAGE],
        "insurance": [{"name": "Cat", "deductible": 35e3, "limit": 15e3}],
        "pricing": {"event_retention": 4e3},
    },
    "surges": {
        "cells": PAIR,
        "shocks": [
            {
                "name": "Wave",
                "probability": 0.2,
                "surges": [{"event_type": "X", "frequency_factor": 3}],
            },
            {"name": "Prices", "probability": 0.1, "surges": [{"unit": "B", "severity_factor": 2}]},
        ],
        "pricing": {"event_retention": 2e3},
    },
}


def agrees(value, sample):
    return abs(value - sample.mean()) <= 4 * sample.std() / np.sqrt(len(sample)) + 1e-9


@pytest.mark.parametrize("name", MODELS)
def test_means_transfers_tails_and_charges(project, name):
    results = project.run(**MODELS[name], simulation={"years": 32_768})
    net, first = simulate(MODELS[name], list(results["units"]), YEARS)
    total, retained = net.sum(axis=0), "pricing" in MODELS[name]
    charge = 2 * np.maximum(total - results["total"]["mean"], 0) / np.maximum(total, 1e-9)
    for unit, own, within in zip(results["units"].values(), net, first):
        transfer = own - np.minimum(np.minimum(own, within) if retained else own, unit["retention"])
        gain = unit["standalone_premium"] - transfer
        assert agrees(unit["mean"], own)
        assert agrees(unit["expected_transfer"], transfer)
        assert agrees(0, np.maximum(gain, 0) - 3 * np.maximum(-gain, 0))
        assert agrees(unit["xray_charge"], charge * own)
    for level in (0.95, 0.99):
        var = results["total"]["var"][str(level)]
        assert agrees(
            results["total"]["tvar"][str(level)], var + np.maximum(total - var, 0) / (1 - level)
        )
    assert results["simulation"]["verdict"] == "passed"


def test_gross_is_kept_plus_pool_plus_insurers_in_every_outcome(project):
    from irm.cover.retention import transferred
    from irm.cover.waterfall import kept

    run = project.analyse(**MODELS["one shock is one event"])
    played, outcomes = run.quote.losses, run.quote.charges.outcomes
    for unit, retention in zip(outcomes.units, run.quote.charges.retention):
        paid = [
            x[: len(outcomes)]
            for b in played.books[unit]
            for x in played.recoveries.paid(b).values()
        ]
        own = kept(outcomes.column(unit), outcomes.within_retention.get(unit), retention)
        parts = own, transferred(outcomes, unit, retention), sum(paid)
        assert min(part.min() for part in parts) >= 0
        np.testing.assert_allclose(sum(parts), played.gross(unit), rtol=1e-12)
