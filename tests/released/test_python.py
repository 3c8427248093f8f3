"""Every name, attribute and argument of the released Python API, and its model workbook."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from pytest import approx

import irm
from tests import papers
from tests.released import dumps, models
from tests.released.surface import MADE, recorded


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    path = models.write(tmp_path_factory.mktemp("api"))["programme"]
    return irm.run(irm.load(path=path))


def test_the_public_names():
    assert {"InputError", "Model", "Results", "__version__", "load", "run"} <= set(irm.__all__)
    assert irm.__version__.split(".")[0].isdecimal()


@pytest.mark.usefixtures("group")
def test_run_takes_a_seed_years_and_a_database_and_gives_what_the_command_writes(irm_):
    url = "sqlite:///elsewhere.db"
    dumps.restore(url)
    irm_("run", "2023.toml", "--seed", 11, "--years", 1_200, "--db", url, "--no-reports")
    files = {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    results = irm.run(model=irm.load("2023.toml"), seed=11, years=1_200, db=url)

    assert isinstance(results, irm.Results)
    found = results.to_dict()
    assert found == papers.results()
    assert (found["simulation"]["seed"], found["simulation"]["years"]) == (11, 1_200)
    assert found["data"]["amount_used"] == approx(recorded("results-1")["data"]["amount_used"])
    assert {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()} == files


def test_a_model_is_made_from_a_dictionary_and_is_frozen():
    Path("outcomes.csv").write_text("A\n50\n900\n")
    keys = {"name": "Mine", "outcomes": {"file": "outcomes.csv"}, "pricing": {"retention": 100}}
    model = irm.Model.model_validate(keys)
    assert (model.name, model.pricing.r2r) == ("Mine", 3)
    assert irm.run(model).units["bill"]["A"] == 600  # P = 3 (800 - P)
    with pytest.raises(ValueError, match="frozen"):
        model.name = "Yours"


def test_bad_input_has_a_message_for_each_problem():
    Path("model.toml").write_text('nmae = "x"\n[losses]\nfile = "a.csv"\n[capital]\nlevel = 99\n')
    with pytest.raises(irm.InputError) as caught:
        irm.load("model.toml")
    problems = caught.value.problems
    assert len(problems) == 2
    assert any("nmae" in problem for problem in problems)
    assert any("0.99" in problem for problem in problems)


@pytest.mark.parametrize("frame", recorded("columns"))
def test_each_frame_keeps_its_released_columns(programme, frame):
    assert set(recorded("columns")[frame]) <= set(getattr(programme, frame).columns)


def test_the_attributes_hold_the_figures_of_the_dictionary(programme):
    found = programme.to_dict()
    north = found["units"]["North"]
    assert programme.total == found["total"]
    assert programme.capital == found["capital"]
    assert programme.warnings == found["warnings"]
    assert programme.units.loc["North", "var.0.99"] == north["var"]["0.99"]
    assert programme.units.loc["North", "bill"] == Decimal(north["bill"])
    assert isinstance(programme.units.loc["North", "bill"], Decimal)
    assert list(programme.cells["unit"]) == [cell["unit"] for cell in found["cells"]]
    assert programme.allocations.loc["North", "co_xtvar"] == approx(north["capital"])
    assert programme.mitigations.loc["Levee", "npv"] == found["mitigations"]["Levee"]["npv"]
    losses = programme.outcomes["North"]
    assert sum(losses.index) == approx(1)
    assert sum(losses.index * losses.to_numpy()) == approx(north["mean"])


def test_a_model_workbook_of_the_release_still_runs():
    shutil.copy(MADE / "model.xlsx", "model.xlsx")
    model = irm.load(Path("model.xlsx"))
    found = irm.run(model, years=1_000).to_dict()
    released = recorded("workbook")
    assert isinstance(model, irm.Model)
    assert found["year"] == released["year"]
    assert list(found["units"]) == released["units"]
    assert {key: found["data"][key] for key in released["data"]} == approx(released["data"])
    assert all(Decimal(unit["bill"]) > 0 for unit in found["units"].values())
