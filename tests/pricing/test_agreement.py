"""Wherever two commands state the same figure, they agree."""

import json
import math

import numpy as np
import pytest
from pytest import approx

from irm.cover.retention import transfers
from irm.mitigate.baseline import Baseline
from irm.model.mitigation import Review
from irm.pricing.context import Context
from irm.pricing.quote import quote
from irm.studies.sensitivity import sensitivity
from tests.helpers import by_unit, cell, constant, csv_text, register

UNITS = "ABC"


def random_terms(rng, size):
    """Cover, retentions and billing for losses of about `size`."""

    def amount(least, most):
        return float(round(size * rng.uniform(least, most), 2))

    layer = {
        "name": "Layer",
        "unit": list(UNITS[: rng.integers(1, 4)]),
        "deductible": amount(0.1, 0.6),
        "limit": amount(0.5, 2),
        "share": 0.65,
        "premium": amount(0.05, 0.2),
    }
    extras = {
        "annual_deductible": amount(0.2, 1),
        "annual_limit": amount(1, 3),
        "franchise": amount(0.7, 1.1),
        "reinstatements": 1,
    }
    layer |= {key: value for key, value in extras.items() if rng.random() < 0.5}
    stop_loss = {"name": "Stop loss", "annual_deductible": amount(3, 6), "share": 0.3}
    pricing = {"retention": [0, "none", amount(0.5, 2)][rng.integers(3)]}
    if rng.random() < 0.6:
        pricing["event_retention"] = amount(0.1, 0.5)
    billing = [
        {"method": "standalone"},
        {"method": "capital"},
        {"blend": {"xray": 0.7, "capital": 0.3}, "add_expected_transfer": True},
    ][rng.integers(3)]
    return {
        "insurance": [layer, stop_loss][: rng.integers(1, 3)],
        "pricing": pricing,
        "billing": billing | {"overhead": amount(0, 1)},
    }


def random_programme(seed):
    rng = np.random.default_rng(seed)
    cells = [cell(unit, mean=rng.uniform(1, 4), sigma=rng.uniform(0.4, 1)) for unit in UNITS]
    keys = {"cells": cells, "ruin": {"paths": 20_000, "survival": [0.95]}}
    if seed % 2:
        keys["capital"] = {"measure": "ruin", "level": 0.95}
    if seed % 3 == 0:
        keys["dependence"] = {"copula": "gaussian", "correlation": 0.4}
    return keys | random_terms(rng, size=4000)


def billed_charges(results):
    return [
        sum(float(line["amount"]) for line in lines if line["kind"] in ("risk", "transfer"))
        for lines in by_unit(results, "lines")
    ]


def studied(prepared, resamples=0):
    base = Baseline(quote=quote(prepared.programme), settings=Review())
    return sensitivity(prepared.inputs, prepared.fitted, base, resamples, Context())


@pytest.mark.parametrize("seed", range(6))
def test_run_sensitivity_review_and_ruin_agree(project, seed):
    keys = random_programme(seed)
    control = {"name": "M", "unit": "B", "severity_factor": 0.7}
    review = {"xray_threshold": "moved", "budget": 1}
    run = project.run(**keys, mitigations=[control], review=review)

    base = studied(project.prepare(**keys)).variations[0]
    assert base.capital == approx(run["capital"]["amount"], rel=1e-12)
    assert base.charges["billed"] == approx(billed_charges(run), abs=0.02)

    keys["cells"][1]["severity"]["mu"] += math.log(0.7)
    adopted = project.run(**keys)
    reviewed = run["mitigations"]["M"]
    for figure in ("mean", "standalone_premium", "xray_charge", "capital", "capital_charge"):
        assert by_unit(reviewed, figure) == approx(by_unit(adopted, figure), rel=1e-4, abs=1e-6)
    if run["selection"]["best"]["names"]:
        assert run["selection"]["best"]["eva"] == approx(reviewed["eva"], rel=1e-9)

    if seed % 2:
        assert run["ruin"]["capital"]["0.95"] == approx(run["capital"]["amount"], rel=1e-4)


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_ruin_paths_end_the_year_where_the_engine_does(project, seed):
    """With the bills paid in advance and no stop loss, ruin is a deficit at the year's end."""
    keys = random_programme(seed)
    keys["insurance"] = keys["insurance"][:1]
    keys["ruin"] |= {"initial_capital": 1500}
    run = project.analyse(**keys, simulation={"years": 16_384})
    borne = transfers(run.quote.outcomes, run.quote.charges.retention).total
    solvent = min(run.quote.outcomes.expect(borne <= 1500 + run.quote.income.amount), 1)
    error = math.sqrt(solvent * (1 - solvent) / 20_000)
    assert run.ruin.answer.survival.value == approx(solvent, abs=4 * error + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_year_that_is_certain_is_priced_ruined_and_settled_alike(project, irm_, seed):
    rng = np.random.default_rng(seed)
    counts = {unit: int(rng.integers(1, 4)) for unit in UNITS}
    sizes = {unit: float(rng.integers(300, 2000)) for unit in UNITS}
    shared_event = {unit: float(rng.integers(300, 2000)) for unit in "AC"}
    keys = random_terms(rng, size=1000)
    run = project.analyse(
        cells=[
            cell(u, frequency={"family": "fixed", "count": counts[u]}, severity=constant(sizes[u]))
            for u in UNITS
        ],
        shocks=[
            {
                "name": "Storm",
                "probability": 1,
                "losses": [{"unit": unit, "amount": x} for unit, x in shared_event.items()],
            }
        ],
        ruin={"funding_rate": 0, "paths": 1000, "survival": [0.9]},
        year=2024,
        **keys,
    )
    priced = run.quote
    rows = [(2024, u, "X", f"{u}{n}", sizes[u]) for u in UNITS for n in range(counts[u])]
    rows += [(2024, unit, "Shock", "storm", amount) for unit, amount in shared_event.items()]
    project.write(
        "actual.csv", csv_text(("year", "unit", "event type", "event id", "amount"), rows)
    )
    irm_("run", "model.toml", "--no-reports")
    irm_("issue", 1)
    irm_("settle", "model.toml", "--losses", "actual.csv")
    accounts = json.loads(irm_("account", "--json"))["units"]
    reimbursed = [float(accounts[unit]["reimbursed"]) for unit in UNITS]
    assert reimbursed == approx(priced.charges.transfer, abs=0.011)
    paths = run.ruin.examples
    assert paths.amount.sum() / paths.count == approx(priced.charges.transfer.sum(), abs=1e-6)


def test_a_shared_annual_limit_is_shared_pro_rata_in_ruin(project):
    """3.99% is from an event-by-event simulator that shares no code with irm."""
    ruin = project.run(
        cells=[
            cell("Retail", mean=8, mu=11, sigma=0.5),
            cell("Markets", mean=0.5, mu=13, sigma=0.5),
        ],
        insurance=[
            {"name": "Blanket", "deductible": 1e4, "annual_deductible": 5e5, "annual_limit": 1e6}
        ],
        ruin={"initial_capital": 1e5, "paths": 100_000},
        simulation={"years": 32_768},
    )["ruin"]
    assert 1 - ruin["survival_probability"] == approx(0.0399, abs=0.002)


def test_the_interval_of_a_billed_charge_includes_the_expected_transfer(project):
    keys = {
        "losses": project.losses(register()),
        "fit": {"severity": "lognormal"},
        "pricing": {"retention": 0},
        "billing": {"method": "xray", "add_expected_transfer": True},
    }
    interval = studied(project.prepare(**keys), resamples=12).intervals["billed"]
    for low, bill, high in zip(interval.low, by_unit(project.run(**keys), "bill"), interval.high):
        assert low < float(bill) < high
