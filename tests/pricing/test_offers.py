"""Every bill that irm offers is the bill of a run of the edited model, or both refuse.

The run is the independent source: it reads a model file of its own, and reuses nothing.
"""

from functools import cache, cached_property

import numpy as np
import pytest

import irm
from irm.analysis import PriorYear
from irm.billing.rules import RulesConflict
from irm.mitigate.appraisal import appraise
from irm.pipeline import price
from irm.pricing.context import Context
from irm.studies.parallel import formula_and_risk_based
from irm.studies.retentions import retention_menu
from tests.helpers import Project, cell, csv_text

FACTORS = [{"basis": "exposure", "weight": 0.7}, {"basis": "equal", "weight": 0.3}]
METHODS = {
    "standalone": {"method": "standalone"},
    "xray": {"method": "xray", "add_expected_transfer": True},
    "capital": {"method": "capital"},
    "formula": {"method": "formula"},
    "blend": {"blend": {"standalone": 0.2, "xray": 0.45, "capital": 0.1, "formula": 0.25}},
}
TOTALS = {"indicated": None, "decided": 9000, "confidence": {"confidence": 0.8}}
RULES = ("minimum", "max_increase", "max_decrease", "overrides")
CASES = [
    # units, method, total, limits on change, measure of capital
    (3, "standalone", "indicated", 0.25, "xtvar"),
    (3, "standalone", "decided", None, "ruin"),
    (3, "xray", "indicated", 0.6, "xtvar"),
    (3, "xray", "confidence", 0.1, "xtvar"),
    (3, "capital", "indicated", None, "ruin"),
    (3, "capital", "decided", 0.2, "ruin"),
    (3, "formula", "confidence", 0.15, "xtvar"),
    (3, "blend", "indicated", 0.1, "ruin"),
    (3, "blend", "decided", 0.05, "xtvar"),
    (30, "standalone", "decided", 0.2, "xtvar"),
    (30, "xray", "indicated", 0.002, "xtvar"),
    (30, "capital", "indicated", 0.02, "ruin"),
    (30, "blend", "confidence", 0.3, "xtvar"),
]


class Edits:
    """A seeded, synthetic programme, and fresh runs of it with some keys changed."""

    def __init__(self, project, seed, count, method, total, limit, measure):
        rng = np.random.default_rng(seed)
        self.project = project
        self.units = [f"U{number:02}" for number in range(count)]
        self.retentions = {unit: int(rng.integers(1000, 9000)) for unit in self.units}
        self.exposures = {unit: int(rng.integers(10, 90)) for unit in self.units}
        self.billing = METHODS[method] | {"factors": FACTORS, "overhead": 333.33 * count}
        if decided := TOTALS[total]:
            self.billing["total"] = decided if total == "confidence" else decided * count
        self.keys = {"year": 2026, "capital": {"measure": measure, "level": 0.95}}
        if count == 3 or measure == "ruin":
            self.keys |= self._simulated(rng)
            self.control = {"event_cap": 5000}
        else:  # a ready table is quicker, and is billed by the same code
            losses = {unit: rng.lognormal(8.5, 0.8, 60).round(2) for unit in self.units}
            self.keys["outcomes"] = project.outcomes(losses)
            self.control = {"severity_factor": 0.7}
        if seed % 2:
            self.keys["xray"] = {"on": "transferred"}
        if limit:
            self._limit_changes(limit, rng)

    def _simulated(self, rng):
        premium = 700 * len(self.units)
        return {
            "simulation": {"years": 1024},
            "cells": [
                cell(unit, mean=rng.uniform(1, 3), sigma=rng.uniform(0.5, 1)) for unit in self.units
            ],
            "insurance": [{"name": "Layer", "deductible": 6000, "limit": 9000, "premium": premium}],
            "ruin": {"paths": 1000, "survival": [0.95]},
        }

    def _limit_changes(self, limit, rng):
        """Last year's bills are this year's, each moved a little, so that some limits bind."""
        today = {unit: float(bill) for unit, bill in self.run().items()}
        last_year = [(u, round(x * (1 + limit * rng.uniform(-1, 1)), 2)) for u, x in today.items()]
        self.billing |= {
            "previous": self.project.write("previous.csv", csv_text(("unit", "bill"), last_year)),
            "max_increase": limit,
            "max_decrease": limit,
            "minimum": round(0.9 * min(today.values()), 2),
        }

    def model(self, retentions=None, billing=None, **keys):
        retentions = self.retentions | (retentions or {})
        units = [
            {"name": unit, "retention": retentions[unit], "exposure": self.exposures[unit]}
            for unit in self.units
        ]
        return self.keys | {"units": units, "billing": billing or self.billing} | keys

    def priced(self, **edits):
        baseline, _ = price(self.project.prepare(**self.model(**edits)), PriorYear(), Context())
        return baseline.quote

    @cached_property
    def today(self):
        return self.priced()

    @cached_property
    def menu(self):
        """That of the last unit."""
        return retention_menu(self.today, self.units[-1])

    def run(self, **edits):
        """Each unit's bill; or None for each, if the rules conflict."""
        try:
            return {unit: bill.total for unit, bill in self.priced(**edits).bills.items()}
        except RulesConflict:
            return dict.fromkeys(self.units)

    def check(self, offered, billing=None, **edits):
        """`offered` has some units' bills, each as the bill and the bill before limits."""
        billing = billing or self.billing
        billed = self.run(billing=billing, **edits)
        unlimited = billed
        if billing.keys() & RULES:
            without = {key: value for key, value in billing.items() if key not in RULES}
            unlimited = self.run(billing=without, **edits)
        for unit, (bill, before_limits) in offered.items():
            assert bill == billed[unit]
            assert (bill if before_limits is None else before_limits) == unlimited[unit]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """The programme of a case, by its number. Each is made once."""
    return cache(lambda seed: Edits(Project(tmp_path_factory.mktemp("case")), seed, *CASES[seed]))


@pytest.fixture(params=range(len(CASES)), ids=["-".join(map(str, case)) for case in CASES])
def edits(request, case):
    return case(request.param)


def pair(offered):
    return offered.bill, offered.bill_before_limits


def test_a_menu_offers_what_a_run_would_bill(edits):
    unit = edits.units[-1]
    assert len(edits.menu) == 4
    for row in edits.menu:
        edits.check({unit: pair(row)}, retentions={unit: row.retention})


@pytest.mark.parametrize("count", [3, 30])
def test_the_cases_reach_bills_that_are_free_held_by_limits_and_refused(case, count):
    kinds = set()
    for seed in range(len(CASES)):
        if CASES[seed][0] == count:
            for row in case(seed).menu:
                kinds.add("refused" if row.bill is None else "held" if row.limits else "free")
    assert kinds == {"free", "held", "refused"}


def test_a_parallel_run_offers_what_runs_would_bill(edits):
    by_formula, risk_based = formula_and_risk_based(edits.today)
    shared = {
        key: value
        for key, value in edits.billing.items()
        if key not in ("method", "blend", "add_expected_transfer")
    }
    others = edits.billing
    if others.get("method") == "formula":
        others = shared
    elif "blend" in others:
        others = shared | {"blend": {"standalone": 0.2 / 0.75, "xray": 0.6, "capital": 0.1 / 0.75}}
    for offer, billing in (by_formula, shared | {"method": "formula"}), (risk_based, others):
        edits.check({unit: pair(each) for unit, each in offer.bills.items()}, billing)


def test_a_review_offers_what_a_run_would_bill(edits):
    unit = edits.units[0]
    control = {"name": "Control", "unit": unit} | edits.control
    higher = {"name": "Higher", "unit": unit, "retention": 12_000}
    prepared = edits.project.prepare(**edits.model(mitigations=[control, higher]))
    baseline, _ = price(prepared, PriorYear(), Context())
    for proposal, mitigation in zip((control, higher), prepared.inputs.model.mitigations):
        bills = appraise(baseline, mitigation).first_bills
        offered = {name: pair(each) for name, each in bills.items()}
        edits.check(offered, mitigations=[proposal | {"in_place": 2026}])


def test_a_what_if_offers_what_a_run_would_bill(edits):
    today = irm.quote(irm.load(edits.project.model(**edits.model())))
    unit = edits.units[1]
    for retention in 0, 4321:
        try:
            units = today.what_if(changes={f"units.{unit}.retention": retention}).units
        except irm.InputError as refusal:
            with pytest.raises(irm.InputError) as of_run:
                edits.project.run(**edits.model({unit: retention}))
            assert refusal.problems == of_run.value.problems
        else:
            offered = dict(zip(units.index, zip(units["bill_after"], units["bill_before_limits"])))
            edits.check(offered, retentions={unit: retention})
