"""Scenarios, as they are shown and through `irm.quote`."""

import io
import zipfile

import pytest
from pytest import approx

import irm
from irm.jobs.analyse import store_for
from irm.jobs.review.pack import review_pack
from irm.jobs.review.scenario import ReviewScenario
from irm.jobs.review.what_if import OpenModel
from irm.pricing.context import Context
from irm.report import what_if
from irm.report.look import Look
from irm.report.render.html import Pages
from tests.printed.by_hand import less, named, total, with_total
from tests.printed.reading import CENTS, Page, Workbook
from tests.printed.variants import DECIDED

DOORS = DECIDED.appraisals["Fire doors"]
WITH_DOORS = ReviewScenario(("Fire doors",))


@pytest.fixture(scope="module")
def model(fresh_copy):
    return fresh_copy() / "model.toml"


@pytest.fixture(scope="module")
def opened(model):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("IRM_DB", raising=False)
        loaded = irm.load(model)
        return OpenModel(loaded, store_for(loaded, None), Context())


def shown(section):
    return Page(str(Pages(Look()).blocks(section)))


def test_a_units_view_of_a_proposal(opened):
    page = shown(what_if.for_unit(opened.what_if(WITH_DOORS, Context()), "Birch"))
    kept = DOORS.after.expected("kept")["Birch"]
    assert page.tile("Your bill today")[0] == DECIDED.bills["Birch"]
    assert page.tile("Your bill then")[0] == DOORS.after.bills["Birch"]
    assert page.tile("Losses that you keep")[0] == kept
    assert page.figures("keep {} today {}") == [kept, DECIDED.expected("kept")["Birch"]]
    assert page.tile("Your gain a year")[0] == DOORS.gains["Birch"]


def test_the_groups_view_of_a_proposal(opened):
    page = shown(what_if.for_group(opened.what_if(WITH_DOORS, Context())))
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


def test_with_no_change_the_group_sees_todays_figures_alone(opened):
    page = shown(what_if.for_group(opened.what_if(ReviewScenario(), Context())))
    assert page.tile("The bills in all")[0] == float(total(DECIDED.bills))
    assert page.table("Unit") == {"Bill today": with_total(DECIDED.bills)}


def test_scenarios_side_by_side(opened):
    scenarios = {"Old": ReviewScenario(("Moat",)), "Doors": WITH_DOORS}
    table = shown(what_if.side_by_side(opened.priced(scenarios, Context()))).table("Side by side")
    assert table["Today"] == DECIDED.bills
    assert table["Doors"] == DOORS.after.bills | {"The group's gain a year": DOORS.eva}


@pytest.mark.parametrize(("name", "read"), [("review.html", Page), ("review.xlsx", Workbook)])
def test_the_pack_says_what_each_scenario_changed(opened, name, read):
    dearer = ReviewScenario(changes={"insurance.Fire policy.premium": "250 000"})
    others = {"Doors": WITH_DOORS, "Old": ReviewScenario(("Moat",))}
    _, content = review_pack(opened, dearer, others, Context())
    text = read(zipfile.ZipFile(io.BytesIO(content)).read(name)).text
    for words in (
        "Draft · Year 2026",
        "Fire policy: the premium goes from 247,000 to 250,000.",
        "Fire doors is switched on.",
        "Old (stale)",
        "There is no proposal 'Moat'.",
    ):
        assert words in text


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
