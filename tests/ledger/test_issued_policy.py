"""Every term of a policy is kept when its year is issued, and applied when it is settled."""

import json

import pytest

from irm.cover.policy import Policy
from irm.store import books
from irm.store.database import Store
from tests.helpers import cell, constant

EVERY_TERM = {
    "name": "Property",
    "unit": ["A"],
    "event_type": ["Fire"],
    "deductible": 30,
    "limit": 100,
    "franchise": 50,
    "annual_deductible": 20,
    "annual_limit": 170,
    "reinstatements": 2,
    "reinstatement_rate": 0.5,
    "share": 0.8,
    "premium": 40,
    "premium_basis": "equal",
    "default_probability": 0.1,
}
LOSSES = [
    ("2020-02-01", "A", "Fire", 45),
    ("2020-03-01", "A", "Fire", 400),
    ("2020-04-01", "A", "Fire", 125),
    ("2020-05-01", "A", "Theft", 60),
    ("2020-06-01", "B", "Fire", 70),
]
BY_CONTROL = {
    "insurance": [EVERY_TERM | {"deductible": 5}],
    "mitigations": [
        {"name": "Renewal", "in_place": 2020, "insurance": [{"name": "Property", "deductible": 30}]}
    ],
}


def test_the_policy_here_sets_every_term():
    stated = Policy(**EVERY_TERM).model_dump(exclude_defaults=True)
    assert stated.keys() == Policy.model_fields.keys()


@pytest.mark.parametrize(
    "cover", [{"insurance": [EVERY_TERM]}, BY_CONTROL], ids=["stated", "changed by a control"]
)
def test_every_term_survives_issue_and_settlement(project, irm_, cover):
    pairs = [("A", "Fire"), ("A", "Theft"), ("B", "Fire")]
    cells = [cell(*pair, mean=2, severity=constant(90)) for pair in pairs]
    priced = project.model(year=2020, cells=cells, pricing={"retention": 0}, **cover)
    irm_("run", priced, "--no-reports")
    irm_("issue", "latest")
    irm_("settle", project.model("uninsured.toml", year=2020, losses=project.losses(LOSSES)))

    with Store.here(None).reading() as session:
        issued = books.load(session, *books.programmes(session)).latest
    assert issued.cover.policies == (Policy(**EVERY_TERM),)

    # Claims of 0, 100 and 95, less 20, are cut to 170. Of that, 70 can be reinstated.
    insured = 0.8 * 170 - 40 * 0.5 * 70 / 100
    units = json.loads(irm_("account", "--json"))["units"]
    reimbursed = {name: float(unit["reimbursed"]) for name, unit in units.items()}
    assert reimbursed == {"A": 45 + 400 + 125 + 60 - insured, "B": 70}
