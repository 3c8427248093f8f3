"""Scenarios, on the local page and through `irm.quote`."""

import time

import pytest
from pytest import approx

import irm
from irm.web.server import application
from irm.web.workspace import Workspace
from tests.printed.by_hand import less, named, total, with_total
from tests.printed.reading import CENTS, Page
from tests.printed.variants import DECIDED

DOORS = DECIDED.appraisals["Fire doors"]


@pytest.fixture(scope="module")
def model(fresh_copy):
    return fresh_copy() / "model.toml"


@pytest.fixture(scope="module")
def ask(model):
    """Send the page's form, and read each part of the answer."""
    client = application(Workspace.at(model, None), "key", 80).test_client()
    here = {"Host": "localhost:80"}

    def post(action, **fields):
        answer = client.post(f"/key/{action}", headers=here, data=fields).json
        while "task" in answer:
            time.sleep(0.01)
            answer = client.get(f"/key/tasks/{answer['task']}", headers=here).json
        assert "problems" not in answer, answer
        return {place: Page(html) for place, html in answer.get("html", {}).items() if html.strip()}

    return post


def test_a_units_view_of_a_proposal(ask):
    page = ask("what-if", unit="1", p1="on")["answer"]
    kept = DOORS.after.expected("kept")["Birch"]
    assert page.tile("Your bill today")[0] == DECIDED.bills["Birch"]
    assert page.tile("Your bill then")[0] == DOORS.after.bills["Birch"]
    assert page.tile("Losses that you keep")[0] == kept
    assert page.figures("keep {} today {}") == [kept, DECIDED.expected("kept")["Birch"]]
    assert page.tile("Your gain a year")[0] == DOORS.gains["Birch"]


def test_the_groups_view_of_a_proposal(ask):
    page = ask("what-if", p1="on")["answer"]
    after = DOORS.after
    assert page.tile("The group's gain a year")[0] == DOORS.eva
    assert page.tile("First year's outlay") == (DOORS.outlay, "EUR")
    chances = page.figures("ends in deficit {} today {}")
    assert chances == [after.deficit_chance, DECIDED.deficit_chance]
    assert page.tile("Tolerance") == ("Within", "0 of 2 over")
    bills = page.table("Unit")
    assert bills["Bill today"] == with_total(DECIDED.bills)
    assert bills["Bill then"] == with_total(after.bills)
    assert bills["Change"] == with_total(less(after.bills, DECIDED.bills))
    assert bills["The unit's gain a year"] == DOORS.gains
    for title, programme in (("Used today", DECIDED), ("Used then", after)):
        limits = map(programme.tolerance, ("Group limit", "Birch limit"))
        used = [figure / limit for figure, limit in limits]
        assert list(page.table("Tolerance")[title].values()) == used


def test_scenarios_side_by_side(ask):
    ask("keep", p1="on", name="Doors")
    table = ask("what-if")["kept"].table("Side by side")
    assert table["Today"] == DECIDED.bills
    assert table["Doors"] == DOORS.after.bills | {"The group's gain a year": DOORS.eva}


def test_a_change_of_terms(model, monkeypatch):
    monkeypatch.delenv("IRM_DB", raising=False)
    terms = {"deductible": 335_000, "premium": 203_000}
    after = DECIDED.edited(lambda keys: named(keys["insurance"], "Fire policy").update(terms))
    changes = {f"insurance.Fire policy.{key}": value for key, value in terms.items()}
    found = irm.quote(irm.load(model), changes=changes)
    columns = {
        "bill_before": DECIDED.bills,
        "bill_after": after.bills,
        "kept_before": DECIDED.expected("kept"),
        "kept_after": after.expected("kept"),
        "gain": less(DECIDED.cost_to_units, after.cost_to_units),
    }
    for key, amounts in columns.items():
        assert dict(found.units[key].astype(float)) == approx(amounts, rel=0, abs=CENTS), key
    more_loss = total(after.expected("net")) - total(DECIDED.expected("net"))
    assert found.group_gain == approx(247_000 - 203_000 - more_loss)
    assert found.deficit_chance == approx(after.deficit_chance)
