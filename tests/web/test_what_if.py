"""A what-if against a run of the edited model, and against the review."""

import re
import shutil

import openpyxl
import pytest
from pytest import approx

import irm
from irm.billing.rules import RulesConflict
from irm.jobs.analyse import store_for
from irm.jobs.review.edits import adopting, adoption_notes, saving
from irm.jobs.review.scenario import ReviewScenario, saved
from irm.jobs.review.what_if import OpenModel
from irm.model.text import ModelText
from irm.pricing.context import Context
from irm.report import what_if
from irm.report.look import Look
from irm.report.render.html import Pages
from tests.helpers import ROOT, by_unit, cell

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


def opening(path):
    model = irm.load(path)
    return OpenModel(model, store_for(model, None), Context())


def text_of(path):
    return ModelText(path.name, path.read_bytes())


def edit(path, edits):
    path.write_bytes(text_of(path).edited(edits).content)


def quoted(opened, *proposals, changes=None):
    return opened.what_if(ReviewScenario(proposals, changes or {}), Context())


def refusal(function, *arguments, **keywords):
    with pytest.raises(irm.InputError) as caught:
        function(*arguments, **keywords)
    return caught.value


@pytest.fixture
def example(project):
    def copy(name="demo"):
        folder = shutil.copytree(ROOT / "irm" / "examples" / name, project.folder / name)
        edit(folder / "model.toml", {("simulation", "years"): 4096})
        return folder / "model.toml"

    return copy


# Saving


def test_a_saved_scenario_comes_back_with_the_same_figures(example):
    path = example()
    scenario = ReviewScenario(
        ("Suitability checks", "Payment screening"),
        {
            "insurance.Crime policy.deductible": "500,000",
            "insurance.Crime policy.premium": "480000",
            "insurance.Crime policy.annual_limit": " ",
            "mitigations.Payment screening.frequency_factor": ".5",
            "units.Markets.retention": "{ multiple = 1.1 }",
            "billing.method": "Standalone",
            "billing.total": "7 000 000",
            "dependence.correlation": "15%",
        },
    )
    opened = opening(path)
    before = opened.what_if(scenario, Context())
    edit(path, saving(opened, scenario, ' Plan  "A" '))
    edit(path, saving(opening(path), ReviewScenario(("Payment screening",)), "B"))
    again = opening(path)
    assert list(saved(again.model)) == ['Plan "A"', "B"]
    assert again.priced(saved(again.model), Context())['Plan "A"'] == before
    assert before.outlay == 580_000 + 210_000 + (480_000 - 260_000)
    assert text_of(path).get(("review", "scenarios", 0, "changes")) == {
        "insurance.Crime policy.deductible": 500_000,
        "insurance.Crime policy.premium": 480_000,
        "insurance.Crime policy.annual_limit": "",
        "mitigations.Payment screening.frequency_factor": 0.5,
        "units.Markets.retention": {"multiple": 1.1},
        "billing.total": 7_000_000,
        "dependence.correlation": 0.15,
    }


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("plan a", ReviewScenario(("Cap",))),
        (" ", ReviewScenario(("Cap",))),
        ("New", ReviewScenario()),
        ("New", ReviewScenario((), {"insurance.Layer.premium": "4,000", "pricing.retention": ""})),
    ],
)
def test_saving_needs_a_new_name_and_a_change(project, name, scenario):
    opened = opening(project.model(**KEYS, review={"scenarios": [{"name": "Plan A"}]}))
    assert [x.key for x in refusal(saving, opened, scenario, name).problems] == [("name",)]


def test_a_scenario_that_names_what_has_gone_is_stale_and_no_run_notices(project):
    scenarios = [
        {"name": "Unit", "changes": {"units.Gone.retention": 1}},
        {"name": "Proposal", "proposals": "Gone"},
        {"name": "Dotted", "changes": {"pricing": {"retention": {"multiple": 2}}}},
    ]
    keys = KEYS | {"review": {"scenarios": scenarios}}
    assert project.run(**keys) == project.run(**KEYS)
    opened = opening(project.model(**keys))
    found = opened.priced(saved(opened.model), Context())
    assert [isinstance(each, irm.InputError) for each in found.values()] == [True, True, False]
    assert "there is no unit 'Gone'" in str(found["Unit"])
    assert found["Dotted"].changes == [
        "The default retention goes from the mean loss to 2 times the mean loss."
    ]
    opened.what_if = None  # a second call prices nothing
    assert opened.priced(saved(opened.model), Context()) == found


def test_scenarios_in_a_model_workbook(project, irm_):
    irm_("init", "mine", "--excel")
    book = openpyxl.load_workbook("mine/model.xlsx")
    sheet = book.create_sheet("Review.scenarios")
    sheet.append(["name", "changes", "changes.units.Payments.retention"])
    sheet.append(["Whole", '{ "units.Payments.retention" = 800000 }'])
    sheet.append(["In a column", None, "800,000"])
    sheet.append(["Percentage", None, "90%"])
    book.save("mine/model.xlsx")
    opened = opening("mine/model.xlsx")
    found = opened.priced(saved(opened.model), Context())
    expected = quoted(opened, changes={"units.Payments.retention": 800_000})
    assert found["Whole"] == found["In a column"] == expected
    assert isinstance(found["Percentage"], irm.InputError)


# Adopting


def adopted(path, scenario):
    """The what-if's bills, and those of a run once it is adopted."""
    opened = opening(path)
    offered = [unit.bill_after for unit in opened.what_if(scenario, Context()).units.values()]
    edit(path, adopting(opened, text_of(path), scenario))
    return offered, list(irm.run(irm.load(path)).units["bill"])


@pytest.mark.parametrize(
    ("keys", "changes"),
    [
        ({}, {"units.B.retention": "5,000", "units.A.retention": "None"}),
        ({"units": [{"name": "A"}, {"name": " b ", "retention": 1}]}, {"units.b.retention": ""}),
        ({"units_file": "units.csv"}, {"units.A.retention": "", "pricing.retention": 7000}),
        ({"units_file": "units.csv", "units": [{"name": "b"}]}, {"units.b.retention": 5000}),
        ({"billing": {"blend": {"xray": 0.5, "capital": 0.5}}}, {"billing.method": "X-Ray"}),
        ({"billing": {"method": "xray"}}, {"dependence.correlation": 0.6}),
        (
            {"billing": {"method": "xray"}, "dependence": {"copula": "gumbel", "theta": 3}},
            {"dependence.correlation": 0.2},
        ),
        ({}, {"insurance.Layer.limit": "", "mitigations.Cap.event_cap": "5 000"}),
        (
            {"coverages": [{"name": "All", "factors": [{"basis": "equal"}]}]}
            | {"billing": {"method": "xray"}},
            {"billing.method": ""},
        ),
    ],
)
def test_a_run_of_an_adopted_scenario_gives_its_bills(project, keys, changes):
    project.write("units.csv", "name,retention\nA,100\nB,200\n")
    path = project.model(**KEYS | keys, year=2026)
    offered, billed = adopted(path, ReviewScenario(("Cap",), changes))
    assert billed == offered
    assert text_of(path).get(("mitigations", 1, "in_place")) == 2026


def test_adopting_on_the_demo(example):
    proposals = ("Payment screening", "Straight-through processing", "Adviser supervision")
    changes = {"insurance.Crime policy.deductible": "500,000"}
    offered, billed = adopted(example(), ReviewScenario(proposals, changes))
    assert billed == offered


def test_adopting_for_a_unit_of_the_units_file(example):
    path = example("manufacturer")
    unit = opening(path).prepared.inputs.units[0]
    offered, billed = adopted(path, ReviewScenario((), {f"units.{unit}.retention": "100,000"}))
    assert billed == offered


def test_a_note_if_the_billed_year_is_on_record(project):
    fewer = {"name": "Fewer", "frequency_factor": 0.5}
    path = project.model(losses=project.losses(), year=2024, mitigations=[fewer])
    scenario = ReviewScenario(("Fewer",))
    assert "already has losses of 2024" in adoption_notes(opening(path), scenario)[0]
    offered, billed = adopted(path, scenario)
    assert sum(billed) > sum(offered)


def test_the_notes_say_where_a_run_would_bill_otherwise(project):
    path = project.model(**KEYS, year=2026)
    opened = opening(path)
    assert adoption_notes(opened, ReviewScenario((), {"pricing.retention": 1})) == []
    phasing, failing, noise = adoption_notes(opened, ReviewScenario(("Locks",)))
    assert "2026 will allow for 40% of its effect" in phasing
    assert "a chance of 80%" in failing
    assert "simulation error" in noise
    in_part = quoted(opened, "Locks", changes={"mitigations.Locks.frequency_factor": 1 - 0.4 * 0.3})
    offered, billed = adopted(path, ReviewScenario(("Locks",)))
    assert offered != billed == [unit.bill_after for unit in in_part.units.values()]
    assert "in place from 2026" in str(refusal(quoted, opening(path), "Locks"))


@pytest.mark.parametrize(
    ("keys", "proposal", "words"),
    [
        ({}, "Cap", "the model has none"),
        ({"year": 2026, "review": {"proposals": "more.csv"}}, "Extra", "table review.proposals"),
        ({"year": 2026, "more": {"requires": "Locks"}}, "More", "More requires Locks."),
        (
            {"year": 2026, "more": {"excludes": "Cap", "in_place": 2025}},
            "Cap",
            "More excludes Cap.",
        ),
    ],
)
def test_what_cannot_be_adopted(project, keys, proposal, words):
    project.write("more.csv", "name,severity_factor\nExtra,0.9\n")
    keys = KEYS | keys
    more = {"name": "More", "severity_factor": 0.9} | keys.pop("more", {})
    path = project.model(**keys | {"mitigations": [*KEYS["mitigations"], more]})
    scenario = ReviewScenario((proposal,))
    assert words in str(refusal(adopting, opening(path), text_of(path), scenario))


# Warnings and problems


def test_a_typed_premium_counts_as_a_proposals_does(project):
    dearer = {"name": "Dearer", "insurance": [{"name": "Layer", "premium": 5500}]}
    opened = opening(project.model(**KEYS | {"mitigations": [dearer]}, review={"budget": 1000}))
    typed = quoted(opened, changes={"insurance.Layer.premium": 5500})
    assert typed.outlay == quoted(opened, "Dearer").outlay == 1500
    assert typed.warnings == ["The outlay of 1,500 is over the budget of 1,000."]
    assert quoted(opened, "Dearer", changes={"insurance.Layer.premium": 1}).outlay == 1500


@pytest.mark.parametrize("in_place", [{}, {"in_place": 2020}])
@pytest.mark.parametrize(
    ("key", "term"),
    [
        ("units.A.retention", "the retention of A"),
        ("pricing.retention", "the retention of A"),
        ("insurance.Layer.deductible", "the deductible of Layer"),
        ("units.B.retention", None),
        ("insurance.Layer.limit", None),
    ],
)
def test_a_control_that_overrides_what_was_typed(project, in_place, key, term):
    deal = {"name": "Deal", "unit": "A", "retention": 9000} | in_place
    deal["insurance"] = [{"name": "Layer", "deductible": 8000}]
    opened = opening(project.model(**KEYS | {"mitigations": [deal]}))
    found = quoted(opened, *([] if in_place else ["Deal"]), changes={key: 7000})
    assert found.warnings == ([f"Deal sets {term}, in place of the one typed."] if term else [])
    own = Pages(Look()).blocks(what_if.for_unit(found, "A"))
    assert ("A control sets your retention" in own) == (term == "the retention of A")


def test_a_unit_sees_nothing_of_another(example):
    changes = {"units.Retail Banking.retention": "3,000,000"}
    found = quoted(opening(example()), "Suitability checks", changes=changes)
    own = Pages(Look()).blocks(what_if.for_unit(found, "Markets"))
    assert "A limit, minimum or override moves this bill." in own
    assert not re.search("Retail|Payments|Suitability|3,000,000", own)


@pytest.mark.parametrize(
    ("key", "typed"),
    [
        ("units.A.retention", "90%"),
        ("billing.total", "110%"),
        ("billing.method", "formula"),
        ("mitigations.Locks.frequency_factor", "1,500"),
        ("mitigations.Cap.event_cap", ""),
        ("dependence.correlation", "-0.9"),
        ("insurance.Layer.limit", ""),
        ("insurance.Layer.premium", "50,000"),
        ("insurance.Top.deductible", "10,000"),
        ("units.Gone.retention", "1"),
    ],
)
def test_a_problem_is_at_its_lever(project, key, typed):
    policies = [POLICY | {"reinstatements": 1}, {"name": "Top", "deductible": 39_000}]
    cells = [*KEYS["cells"], cell("C")]
    opened = opening(project.model(**KEYS | {"insurance": policies, "cells": cells}))
    harmless = {"pricing.retention": 9000, "mitigations.Locks.annual_cost": 1}
    for problem in refusal(quoted, opened, changes=harmless | {key: typed}).problems:
        assert problem.key == (key,)
        assert problem == f"{key}: {problem.reason}"
        assert "model.toml" not in problem


def test_a_refused_run_is_said_to_be_so(example):
    error = refusal(quoted, opening(example()), changes={"units.Retail Banking.retention": 0})
    assert isinstance(error, RulesConflict)
    (problem,) = error.problems
    assert problem.key == ("units.Retail Banking.retention",)
    assert problem.reason.startswith("A run of this scenario would be refused")


GRID = [cell(unit, kind) for unit in "ABCD" for kind in "XYZ"]


@pytest.mark.parametrize("typed", [0.9, -0.9])
@pytest.mark.parametrize("cells", [GRID, GRID[:-2]])
def test_the_advised_correlation_is_the_nearest_that_works(project, cells, typed):
    dependence = {"copula": "t", "correlation": 0.1, "same_unit": 0.25, "same_event_type": 0.3}
    opened = opening(project.model(cells=cells, dependence=dependence))
    advice = str(refusal(quoted, opened, changes={"dependence.correlation": typed}))
    advised = advice.removesuffix(".").split()[-1]
    assert quoted(opened, changes={"dependence.correlation": advised}).changes
    refusal(quoted, opened, changes={"dependence.correlation": float(advised) + typed / 900})


@pytest.mark.parametrize("cells", [GRID, GRID[:-2], GRID[1:-4]])
def test_advice_on_every_key_works(project, cells):
    dependence = {"copula": "t", "same_unit": -0.9, "same_event_type": 0.9}
    advice = project.problems(cells=cells, dependence=dependence)
    advised = {key: float(x) for key, x in re.findall(r"(\w+) = (-?\d+(?:\.\d+)?)", advice)}
    assert project.run(cells=cells, dependence=dependence | advised)["units"]
