"""Each problem carries the key that would mend it, as the model's file has that key."""

import copy
import pickle

import pytest

import irm
from irm import pipeline
from irm.analysis import PriorYear
from irm.base.errors import Problem, dotted, keyed, undotted
from irm.billing.rules import RulesConflict
from irm.pricing.context import Context
from tests.helpers import HEADER, cell, csv_text, prepare, register

ROWS = [(*row, f"L{number}") for number, row in enumerate(register())]
SIZES = [(unit, year, 10, unit[0]) for unit in ("North", "South") for year in range(2020, 2026)]
LOSSES = csv_text((*HEADER, "event id"), ROWS)
EXPOSURES = csv_text(("unit", "year", "exposure", "grade"), SIZES)
FILES = {
    "losses.csv": LOSSES,
    "exposures.csv": EXPOSURES,
    "bad-amount.csv": LOSSES + "2022-01-01,North,Fire,lots,X\n",
    "negative.csv": csv_text(HEADER, [(*row[:3], -row[3]) for row in ROWS]),
    "unclear.csv": csv_text(("date", "amount"), [("01/08/2023", 5), ("02/09/2024", 6)]),
    "no-date.csv": "unit,amount\nNorth,5\n",
    "negative-size.csv": EXPOSURES + "North,2019,-1,N\n",
    "no-south.csv": csv_text(("unit", "year", "exposure", "grade"), SIZES[:6]),
    "one-column.csv": "a\nb\n",
    "index.csv": "year,index\n2020,100\n",
    "falling.csv": "origin,12,24\n2023,100,10\n2024,100,\n",
    "bills.csv": "unit,bill\nNorth,1\nSouth,1\n",
    "units-stray.csv": "name\nNorth\nEast\n",
    "units-bad.csv": "name,r2r\nNorth,-1\n",
    "proposals-stray.csv": "name,unit,frequency_factor\nLocks,East,0.5\n",
    "proposals-idle.csv": "name,cause,frequency_factor\nLocks,Rain,0.5\n",
    "external.csv": "event type,amount\nFire,50000\n",
}
VALID = {
    "losses": {"file": "losses.csv"},
    "exposures": {"file": "exposures.csv"},
    "units": [{"name": "South"}],
    "coverages": [{"name": "Theft", "event_type": "Theft"}, {"name": "Fire", "event_type": "Fire"}],
    "insurance": [
        {"name": "Zed", "event_type": "Fire", "deductible": 9000, "premium": 10},
        {"name": "Able", "event_type": "Theft", "deductible": 9000, "premium": 10},
    ],
    "dependence": {"copula": "gaussian", "correlation": 0.1},
    "mitigations": [{"name": "Alarm", "frequency_factor": 0.9}],
}
SCENARIO = {"event_type": "Flood", "once_in": 20, "typical": 1000, "severe": 9000}
EXCEPTION = {"event_id": "L1", "counts_as": 0, "reason": "Sold"}
EXTERNAL = {"file": "external.csv", "threshold": 100}
EMPIRICAL = {"family": "empirical", "file": "absent.csv"}
INFINITE = {"family": "pareto", "alpha": 0.5, "minimum": 10}


def own(key, value):
    """A fault that is reported at the key which holds it."""
    return {key: value}, key


FAULTS = [
    own("losses.file", "absent.csv"),
    own("losses.file", "bad-amount.csv"),
    own("losses.columns.date", "When"),
    own("losses.columns.amount", "event id"),
    own("losses.include", {"Line": ["Auto"]}),
    own("losses.recoveries", "deduct"),
    own("losses.threshold", -1),
    ({"losses.file": "no-date.csv"}, "losses.columns.date"),
    ({"losses.file": "negative.csv"}, "losses.multiplier"),
    ({"losses.file": "unclear.csv", "losses.fiscal_year_start": 7}, "losses.date_order"),
    (
        {"losses.thresholds": [{"amount": 1}, {"amount": 1, "unit": "East"}]},
        "losses.thresholds[2].unit",
    ),
    ({"losses.exceptions": [EXCEPTION, EXCEPTION]}, "losses.exceptions[2].event_id"),
    own("exposures.file", "absent.csv"),
    own("exposures.file", "negative-size.csv"),
    own("exposures.file", "no-south.csv"),
    own("exposures.columns.year", "When"),
    own("exposures.bases", {"Fire": "payroll"}),
    own("exposures.compare", ["payroll"]),
    ({"losses.years": [2019, 2024]}, "exposures.file"),
    own("mappings.units", {"North": "South", "South": "North"}),
    own("mappings.units_file", "one-column.csv"),
    own("mappings.event_types_file", "absent.csv"),
    own("currencies", {"rates": {"GBP": 1.2}}),
    ({"units[1].currency": "GBP"}, "currency"),
    ({"units[1].currency": "GBP", "currency": "EUR"}, "currencies.rates.GBP"),
    (
        {"units[1].currency": "GBP", "currency": "EUR", "currencies.table": "absent.csv"},
        "currencies.table",
    ),
    own("trend.index", "index.csv"),
    own("coverages[2].trend.index", "absent.csv"),
    own("development.triangle", "absent.csv"),
    own("coverages[2].development.triangle", "one-column.csv"),
    ({"coverages[2].development.triangle": "falling.csv"}, "coverages[2].development.incremental"),
    own("coverages[2].development.from_payments", True),
    own("development.loss_runs", {"2023": "absent.csv", "2024": "losses.csv"}),
    own("coverages[2].exposure", "payroll"),
    own("coverages[2].unit", "East"),
    ({"coverages[2].event_type": "Theft"}, "coverages"),
    ({"external": EXTERNAL | {"file": "absent.csv"}}, "external.file"),
    ({"external": EXTERNAL | {"threshold": 1e9}}, "external.threshold"),
    ({"external": EXTERNAL | {"own_size": 5}}, "external.columns.size"),
    own("units[1].name", "East"),
    own("units[1].deductibles", {"Motor": 5}),
    own("units_file", "units-stray.csv"),
    own("units_file", "units-bad.csv"),
    ({"units_file": "units-stray.csv", "units[1].name": "West"}, "units[1].name units_file"),
    own("review.proposals", "proposals-stray.csv"),
    own("review.proposals", "proposals-idle.csv"),
    own("mitigations[1].unit", "East"),
    own("mitigations[1].cause", "Rain"),
    ({"mitigations[1].cause": "Rain", "mitigations[1].in_place": 2024}, "mitigations[1].cause"),
    (
        {"fit.rating": [{"column": "grade"}], "mitigations[1].rating": {"grade": "Z"}},
        "mitigations[1].rating",
    ),
    ({"coverages[2].factors": [{"basis": "exposure", "column": "staff"}]}, "coverages[2].factors"),
    own("mitigations[1].requires", ["Locks"]),
    own("mitigations[1].insurance", [{"name": "Able", "reinstatements": 1}]),
    ({"cells": [cell("North"), cell("South", severity=EMPIRICAL)]}, "cells[2].severity.file"),
    ({"cells": [cell("North"), cell("North")]}, "cells[2]"),
    ({"cells": [cell("North"), cell("South", severity=INFINITE)]}, "cells[2].severity.maximum"),
    ({"scenarios": [SCENARIO | {"division": "Asia"}]}, "scenarios[1].division"),
    ({"fit.rating": [{"column": "colour"}]}, "fit.rating[1].column"),
    own("fit.rating", [{"column": "grade", "base": "Z"}]),
    ({"fit.severity": "spliced", "fit.tail_threshold": 1e9}, "fit.severity"),
    (
        {"fit.overrides": [{"event_type": "Fire", "severity": "spliced", "tail_threshold": 1e9}]},
        "fit.overrides[1].severity",
    ),
    ({"dependence": {"copula": "gaussian", "matrix": "one-column.csv"}}, "dependence.matrix"),
    own("dependence.correlation", -0.9),
    ({"insurance[1].reinstatements": 1}, "insurance[1].limit"),
    ({"insurance[2].reinstatement_rate": 0.5}, "insurance[2].reinstatements"),
    own("insurance[1].premium_basis", "formula"),
    ({"insurance[2].event_type": "Fire"}, "insurance"),
    ({"insurance[2].name": "Zed"}, "insurance"),
    own("billing.previous", "absent.csv"),
    own("billing.minimum", 1e9),
    ({"billing.previous": "bills.csv", "billing.max_increase": 0.1}, "billing.max_increase"),
    ({"billing.overhead": 5, "billing.overhead_basis": "formula"}, "billing.overhead_basis"),
    (
        {"billing.costs": [{"name": "Fees", "amount": 5, "basis": "formula"}]},
        "billing.costs[1].basis",
    ),
    ({"billing.total": 5, "coverages[1].total": 100}, "billing.total"),
    ({"capital.principle": "myers_read", "capital.amount": 1e12}, "capital.principle"),
]


def broken(project, edits):
    for name, content in FILES.items():
        project.write(name, content)
    keys = copy.deepcopy(VALID)
    for name, value in edits.items():
        *path, last = undotted(name)
        table = keys
        for step in path:
            table = table[step] if isinstance(step, int) else table.setdefault(step, {})
        table[last] = value
    return project.model(**keys)


def billed(path):
    baseline, _ = pipeline.price(prepare(path), PriorYear(), Context())
    return baseline.quote.whole_bills


def test_the_model_is_valid_until_it_is_broken(project):
    assert billed(broken(project, {})).keys() == {"North", "South"}


@pytest.mark.parametrize(("edits", "keys"), FAULTS, ids=[keys for _, keys in FAULTS])
def test_a_fault_is_reported_at_its_key(project, edits, keys):
    with pytest.raises(irm.InputError) as caught:
        billed(broken(project, edits))
    problems = caught.value.problems
    assert {dotted(each.key) for each in problems} == set(keys.split()), problems
    for each in problems:
        assert each.endswith(each.reason)
        assert not each.reason.startswith(f"{dotted(each.key)}:")


def test_an_entry_from_a_table_keeps_its_row_in_the_reason(project):
    with pytest.raises(irm.InputError) as caught:
        billed(broken(project, {"units_file": "units-stray.csv"}))
    assert caught.value.problems[0].reason.startswith("units-stray.csv, row 3")


def test_a_dotted_key_counts_from_one_and_its_path_from_zero():
    path = ("coverages", 1, "development", "triangle")
    assert undotted("coverages[2].development.triangle") == path
    assert dotted(path) == "coverages[2].development.triangle"


def test_an_error_keeps_its_kind_and_its_keys_across_processes():
    with pytest.raises(RulesConflict) as caught, keyed("losses.file"):
        raise RulesConflict(Problem.at(("insurance", 0), "too low."), "Row 3 is blank.")
    sent = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(sent, RulesConflict)
    assert [(each, each.key, each.reason) for each in sent.problems] == [
        ("insurance[1]: too low.", ("insurance", 0), "too low."),
        ("Row 3 is blank.", ("losses", "file"), "Row 3 is blank."),
    ]
