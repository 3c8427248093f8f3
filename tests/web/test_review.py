"""The step Review and one unit's view, in Chromium."""

import io
import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from tests.helpers import cell
from tests.web.browsing import FAULTS

ALDER = """[[cells]]
unit = "Alder"
frequency = { family = "poisson", mean = 20 }
severity = { family = "lognormal", mu = 9, sigma = 1 }

"""


@pytest.fixture
def model():
    return Path(shutil.copy(FAULTS / "stale-tab" / "model.toml", "model.toml"))


def bill_of(irm_, text, unit):
    Path("other.toml").write_text(text)
    irm_("run", "other.toml", "--no-reports", "--db", "other.db")
    bill = json.loads(Path("irm-output/results.json").read_text())["units"][unit]["bill"]
    return f"{float(bill):,.2f}"


def add_alder(model):
    model.write_text(model.read_text().replace("[[cells]]", ALDER + "[[cells]]", 1))


def test_a_units_tab_shows_its_own_figures_or_asks_for_a_reload(serve, model, irm_):
    group = serve(model).tab().go("Review")
    cedar = group.view_of("Cedar")
    assert not {"Birch", "Elm"} & set(cedar.page.content().replace(">", " ").split())
    group.tick("Training").set("Name of this scenario", to="Trained").press("Save this scenario")
    assert cedar.set("Cedar", to=400_000).is_stale

    retained = '\n[[units]]\nname = "Cedar"\nretention = 400000\n'
    assert bill_of(irm_, model.read_text() + retained, "Cedar") in cedar.reload().text("#answer")
    add_alder(model)
    assert cedar.set("Cedar", to="").is_stale
    bill = bill_of(irm_, model.read_text(), "Cedar")
    assert cedar.reload().text("#answer").count(bill) == 2
    name, content = cedar.download("Download the statement")
    cells = openpyxl.load_workbook(io.BytesIO(content)).active.iter_rows(values_only=True)
    assert name == "Cedar.xlsx"
    assert float(bill.replace(",", "")) in [each for row in cells for each in row]


def test_a_saved_scenario_comes_back_and_a_kept_one_is_priced_again(serve, model, irm_):
    before = model.read_text()
    served = serve(model)
    tab = served.tab().go("Review").tick("Training").set("Method", to="xray")
    tab.set("Total", to="1,000,000").set("Correlation", to=".2")
    shown = tab.text("#answer table >> nth=0")
    tab.set("Name of this scenario", to="All at once").press("Save this scenario")
    assert model.read_text().startswith(before)
    assert [path.read_text() for path in Path("earlier-versions").iterdir()] == [before]

    served.restart()
    tab = served.tab().go("Review").follow("Open All at once")
    assert tab.text("#answer table >> nth=0") == shown
    assert "All at once" in tab.press("Keep beside").page.content()
    tab.set("Name of this scenario", to="Kept").press("Keep beside").press("Keep beside")
    assert "already" in tab.problems[0]
    add_alder(model)
    tab.reload().set("Name of this scenario", to="Another").press("Keep beside")
    assert not tab.problems
    assert all(each in tab.text("#others") for each in ("Alder", "Kept", "Another"))
    assert "Training is switched on" in tab.unzipped("review pack")["review.html"].decode()


def test_a_cancelled_answer_can_be_tried_again(serve, project):
    cells = [cell(f"U{n}", mean=30) for n in range(12)]
    tab = serve(project.model(cells=cells, simulation={"years": 400_000})).tab("?step=data")
    tab.page.get_by_role("link", name="Bills").first.click()
    tab.page.get_by_role("button", name="Cancel").click()
    assert "U11" in tab.settled().press("Try again").text("#bills")


def test_a_long_figure_in_a_tile_stays_on_one_line(serve, model):
    heights = (
        serve(model)
        .tab("?step=review")
        .page.evaluate(
            """() => ["0", "+451,000,000,000"].map((text) => {
            const figure = document.querySelector(".tiles strong");
            figure.textContent = text;
            return figure.offsetHeight;
        })"""
        )
    )
    assert heights[0] == heights[1] > 0
