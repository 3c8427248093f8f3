"""Synthetic claims with known ultimates, from their first valuation until all are paid."""

import json
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from synthetic_claims import SyntheticClaims, billing_model, pools_share, quarter_ends, write_model

COVERED = range(2016, 2022)
WITH_HISTORY = range(2012, 2022)
RUN_OFF = date(2024, 12, 31)
KINDS = ("snapshot", "changes", "payments")
FIGURES = ("reimbursed", "case_reserves", "ibnr", "unearned", "lines")


@pytest.fixture(scope="module")
def issued(irm_, tmp_path_factory):
    """A database with the bills of every covered year."""
    folder = tmp_path_factory.mktemp("issued")
    for year in COVERED:
        irm_("run", billing_model(folder / "model.toml", year), "--no-reports", "--out", folder)
        irm_("issue", "latest", "--db", folder / "irm.db")
    return folder / "irm.db"


@pytest.fixture(autouse=True)
def _no_reports(monkeypatch):
    """Writing them would take most of the time."""
    monkeypatch.setattr("irm.jobs.books.settle._files", lambda *_: [])


def account(irm_):
    found = json.loads(irm_("account", "--json"))
    years = {int(y): {key: each[key] for key in FIGURES} for y, each in found["years"].items()}
    return years, found["equity"]


def by_year(claims, rows, cents):
    totals = np.bincount(claims.year[rows], pools_share(cents), COVERED[-1] + 1)
    return {year: Decimal(int(totals[year])) / 100 for year in COVERED}


def assert_is_as_the_claims_stand(years, claims, day):
    now = claims.at(day)
    paid, incurred = (by_year(claims, now.index, now[x].to_numpy()) for x in ("paid", "incurred"))
    assert {year: Decimal(each["reimbursed"]) for year, each in years.items()} == paid
    for year, each in years.items():
        assert Decimal(each["case_reserves"]) == incurred[year] - paid[year]


def test_each_kind_of_extract_gives_the_same_books_and_the_pool_ends_having_paid_its_share(
    irm_, issued
):
    claims = SyntheticClaims(1, 300, WITH_HISTORY)
    days = [date(2014, 12, 31), date(2015, 12, 31), *quarter_ends(COVERED), RUN_OFF]
    model = write_model(Path("model.toml"), losses={"database": True}, development={})
    books = {}
    for kind in KINDS:
        shutil.copy(issued, "irm.db")
        for day, rows in zip(days, claims.extracts(kind, days)):
            rows.to_csv("extract.csv", index=False)
            irm_("import", model, "extract.csv", "--kind", kind, "--as-of", day)
            if day.year >= COVERED[0]:
                irm_("settle", model, "--as-of", day)
                found = account(irm_)
                assert found == books.setdefault(day, found), (kind, day)
    for day, (years, _) in books.items():
        assert_is_as_the_claims_stand(years, claims, day)
    assert Decimal(books[date(2019, 6, 30)][0][2019]["ibnr"]) > 0
    final, _ = books[RUN_OFF]
    share = by_year(claims, slice(None), claims.ultimate)
    assert {year: Decimal(each["reimbursed"]) for year, each in final.items()} == share
    assert {(each["case_reserves"], each["ibnr"]) for each in final.values()} == {("0.00", "0.00")}


@pytest.mark.parametrize("kind", KINDS)
def test_the_models_file_an_import_and_given_losses_give_the_same_books(irm_, issued, kind):
    claims = SyntheticClaims(2, 120, range(2016, 2018))
    days = [date(2016, 6, 30), date(2016, 12, 31), date(2017, 9, 30), date(2018, 12, 31)]
    books = {}
    for route in ("file", "import", "given"):
        shutil.copy(issued, "irm.db")
        source = {"file": "extract.csv"} if route == "file" else {"database": True}
        keys = {"losses": {**source, "kind": kind}, "development": {"factors": [1.4, 1.1]}}
        model = write_model(Path("model.toml"), year=2017, **keys)
        for day, rows in zip(days, claims.extracts(kind, days)):
            rows.to_csv("extract.csv", index=False)
            if route == "import":
                irm_("import", model, "extract.csv", "--as-of", day)
            settle = (
                "settle",
                model,
                "--as-of",
                day,
                *["--losses", "extract.csv"] * (route == "given"),
            )
            irm_(*settle)
            assert "nothing was recorded" in irm_(*settle)
            found = account(irm_)
            assert found == books.setdefault(day, found), (route, day)
            assert_is_as_the_claims_stand(found[0], claims, day)


@pytest.mark.parametrize("method", ["chain_ladder", "bornhuetter_ferguson"])
def test_the_ibnr_is_unbiased_though_large_claims_grow_most(irm_, issued, method):
    """Its error in one world is about 10%, so that of the mean of eight is under 4%."""
    days = [date(year, 6, 30) for year in range(2014, 2022)]
    held = true = 0.0
    for seed in range(8):
        claims = SyntheticClaims(seed, 4000, WITH_HISTORY)
        claims.valuations(days).to_csv("claims.csv", index=False)
        losses = {"file": "claims.csv", "columns": {"valuation": "valued"}}
        model = write_model(Path("model.toml"), losses=losses, development={"method": method})
        shutil.copy(issued, "irm.db")
        irm_("settle", model)
        held += float(json.loads(irm_("account", "--json"))["ibnr"])
        now = claims.at(days[-1])
        has_happened = claims.facts["date of loss"] <= str(days[-1])
        ultimate = pools_share(claims.ultimate[has_happened]).sum()
        true += (ultimate - pools_share(now["incurred"].to_numpy()).sum()) / 100
    assert held / true == pytest.approx(1, abs=0.1)
