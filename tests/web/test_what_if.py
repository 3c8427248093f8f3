"""A what-if against a run of the edited model, and against the review."""

import pytest
from pytest import approx

import irm
from irm.jobs.analyse import store_for
from irm.jobs.review.papers import save_proposal
from irm.jobs.review.scenario import ReviewScenario
from irm.jobs.review.what_if import OpenModel
from irm.pricing.context import Context
from tests.helpers import by_unit, cell

LOCKS = {"name": "Locks", "unit": "A", "frequency_factor": 0.7, "annual_cost": 900}
LOCKS |= {"success_probability": 0.8, "phase_in": [0.4]}
POLICY = {"name": "Layer", "deductible": 9000, "limit": 30_000, "premium": 4000}
KEYS = {
    "cells": [cell("A"), cell("B", mean=3)],
    "insurance": [POLICY],
    "mitigations": [LOCKS, {"name": "Cap", "unit": "B", "event_cap": 6000}],
}


def test_a_proposal_has_the_reviews_figures(project):
    review = project.run(**KEYS)["mitigations"]["Locks"]
    found = irm.quote(irm.load("model.toml"), "Locks")
    assert found.group_gain == approx(review["eva"])
    assert found.units["gain"]["A"] == approx(review["unit_value"])


@pytest.mark.parametrize(
    ("changes", "edited"),
    [
        ({"billing.method": "xray"}, {"billing": {"method": "xray"}}),
        ({"billing.total": "12345"}, {"billing": {"total": 12_345}}),
        ({"units.B.retention": 5000}, {"units": [{"name": "B", "retention": 5000}]}),
        ({"insurance.Layer.deductible": "4000"}, {"insurance": [POLICY | {"deductible": 4000}]}),
        (
            {"dependence.correlation": "0.6", "billing.method": "xray"},
            {
                "dependence": {"copula": "gaussian", "correlation": 0.6},
                "billing": {"method": "xray"},
            },
        ),
    ],
)
def test_a_change_bills_as_the_edited_model_does(project, changes, edited):
    found = irm.quote(irm.load(project.model(**KEYS))).what_if(changes=changes)
    bills = by_unit(project.run(**KEYS | edited), "bill")
    assert list(map(str, found.units["bill_after"])) == bills
    assert (found.units["bill_after"] != found.units["bill_before"]).any()


def test_a_bad_change_names_its_key(project):
    with pytest.raises(irm.InputError) as caught:
        irm.quote(irm.load(project.model(**KEYS)), changes={"insurance.Layer.limit": "-1", "x": 1})
    assert [each.split(":")[0] for each in caught.value.problems] == ["x", "insurance.Layer.limit"]


def test_a_saved_scenario_follows_the_models_own_text_and_gives_the_same_bills(project):
    path = project.model(**{key: KEYS[key] for key in ("cells", "insurance")})
    text = (
        path.read_bytes()
        + b"# Ours\r\n[[mitigations]]\r\nname='Locks'\r\nunit='A'\r\nfrequency_factor=0.7"
    )
    path.write_bytes(text)
    model = irm.load(path)
    opened = OpenModel(model, store_for(model, None), Context())
    changes = {"mitigations.Locks.frequency_factor": "0.5", "insurance.Layer.deductible": "4000"}
    scenario = ReviewScenario(("Locks",), changes)
    save_proposal(opened, path, scenario, 'Better "locks"')
    assert path.read_bytes().startswith(text)
    saved = irm.quote(irm.load(path), 'Better "locks"').units["bill_after"]
    assert list(saved) == [
        unit.bill_after for unit in opened.what_if(scenario, Context()).units.values()
    ]
