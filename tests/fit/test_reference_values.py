"""Fits to real data, against those made in R with actuar, evd and MASS."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from irm.fit.credibility import buhlmann_straub
from irm.fit.sizes.families import estimate
from irm.fit.sizes.sample import Sample
from tests.helpers import reference, warned


@pytest.fixture(scope="module")
def danish(shared):
    return Sample.of(pd.read_csv(shared / "data/danish_fire.csv")["Total"].to_numpy(), 1.0)


@pytest.fixture(scope="module")
def claims(shared):
    return pd.read_csv(shared / "data/wisconsin_claims.csv")


@pytest.mark.parametrize(
    "name", ["lognormal", "weibull", "lomax", "pareto_single", "loglogistic", "burr"]
)
def test_danish_truncated_likelihoods(danish, name):
    found, known = (
        estimate(name.removesuffix("_single"), danish),
        reference("danish", "truncated_mle", name),
    )
    assert found.log_likelihood == approx(known["loglik"], abs=0.01)
    if "se" in known:
        assert list(found.standard_errors.values()) == approx(list(known["se"].values()), rel=0.02)


@pytest.mark.parametrize("threshold", [10, 20])
def test_danish_gpd_tails(danish, threshold):
    found, known = (
        estimate("spliced", danish, threshold),
        reference("danish", "gpd", f"u{threshold}"),
    )
    assert (found.severity.tail.xi, found.severity.tail.beta) == approx(
        (known["xi"], known["beta"]), rel=1e-3
    )
    assert found.standard_errors["xi"] == approx(known["se_xi"], rel=0.01)
    assert found.severity.isf(1 - np.array(known["p"])) == approx(known["VaR"], rel=1e-3)


@pytest.mark.parametrize("family", ["lognormal", "gb2"])
@pytest.mark.parametrize("part, first_year", [("all", 0), ("year_2010", 2010)])
def test_wisconsin_likelihoods(claims, family, part, first_year):
    found = estimate(
        family, Sample.of(claims.loc[claims["Year"] >= first_year, "Claim"].to_numpy())
    )
    assert found.log_likelihood == approx(
        reference("wisconsin", "severity", part, family, "loglik"), abs=0.01
    )


def wisconsin(shared, unit):
    files = (("losses", "claims", "date", "Claim"), ("exposures", "exposures", "year", "BCcov"))
    return {
        key: {
            "file": str(shared / f"data/wisconsin_{name}.csv"),
            "columns": {"unit": unit, year: "Year", "amount": amount},
        }
        for key, name, year, amount in files
    }


def test_wisconsin_cells_without_credibility(project, shared):
    results = project.run(
        **wisconsin(shared, "EntityType"), fit={"severity": "lognormal", "credibility": False}
    )
    for cell in results["cells"]:
        known = reference("wisconsin", "severity", "lognormal_by_entity", cell["unit"])
        assert cell["severity"]["log_likelihood"] == approx(known["loglik"], abs=0.01)


def test_auto_never_takes_the_infinite_mean_of_2010(project, shared):
    keys = wisconsin(shared, "")["losses"] | {"years": [2010, 2010]}
    (cell,) = project.prepare(losses=keys, fit={"severity": "auto"}).programme.portfolio.cells
    assert cell.expected_loss == approx(36_659_309, rel=0.25)
    assert "infinite mean" in project.problems(losses=keys, fit={"severity": "gb2"})


def test_wisconsin_rates_by_kind_of_member(project, shared):
    """R counted the exposure file's claims, so the register is rebuilt from that column."""
    years = pd.read_csv(shared / "data/wisconsin_exposures.csv")
    rows = years.loc[years.index.repeat(years["Freq"]), ["Year", "PolicyNum"]].assign(
        kind="X", amount=1
    )
    keys = wisconsin(shared, "PolicyNum") | {"losses": project.losses(rows.to_numpy().tolist())}
    plan = (
        project.prepare(**keys, fit={"rating": [{"column": "EntityType"}]}).fitted.types["X"].plan
    )
    known = reference("wisconsin", "frequency", "by_entity")
    found = {each.level: 1e6 * plan.base_rate * each.factor for each in plan.relativities}
    assert found == approx({name: each["rate"] for name, each in known.items()}, rel=1e-6)


def test_hachemeister(shared):
    data = pd.read_csv(shared / "data/hachemeister.csv").to_numpy(float)
    found = buhlmann_straub(np.arange(5).repeat(12), data[:, 1:13].ravel(), data[:, 13:].ravel(), 5)
    known = reference("hachemeister", "unbiased")
    assert (found.collective, found.between, found.within) == approx(
        [known[k] for k in ("collective", "between_variance", "within_variance")]
    )
    assert found.factors == approx(known["Z"])
    assert found.estimates == approx(known["premiums"])


def test_a_maximum_only_lowers_the_expected_loss(project, shared):
    free, capped = (
        project.prepare(**wisconsin(shared, "EntityType"), fit=keys)
        for keys in ({}, {"maximum": 5e7})
    )
    assert all(
        a.expected_loss > b.expected_loss
        for a, b in zip(free.programme.portfolio.cells, capped.programme.portfolio.cells)
    )


def test_an_unstated_threshold_is_suspected(project, shared):
    losses = {"file": str(shared / "data/danish_fire.csv"), "columns": {"amount": "Total"}}
    assert warned(project.prepare(losses=losses), "set losses.threshold")
