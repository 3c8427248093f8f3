"""The manual's examples run, its links lead somewhere, and its generated pages are fresh."""

import json
import re
import shlex
import shutil
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

import irm
import references
import regenerate
from irm.allocate.principles import PRINCIPLES
from irm.model import Model
from tests.helpers import ROOT

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def examples(name):
    """The kind, text and file name of each block. A CSV file is named just before its block."""
    pattern = r"(?ms)(?:`([\w.-]+)`:\n\n)?^```(sh|toml|python|csv)\n(.*?)^```"
    blocks = re.findall(pattern, PAGES[name].read_text("utf-8"))
    return [block for block in blocks if not block[2].startswith("python scripts/")]


def copy_demo(demo):
    """Stand in for `irm demo --out demo`, with fewer years to simulate in the later commands."""
    shutil.copytree(demo, "demo")
    for path in Path("demo/model").glob("*.toml"):
        text = path.read_text("utf-8").replace("years = 50_000", "years = 2_048")
        path.write_text(text.replace("paths = 10_000", "paths = 2_000"), "utf-8")


@pytest.mark.parametrize("name", list(filter(examples, PAGES)))
def test_examples_run(name, irm_, monkeypatch, request):
    if name == "python.md":
        irm_("init", "mine")
    for file, kind, text in examples(name):
        if kind == "toml":
            Model.model_validate({"losses": {"file": "losses.csv"}} | tomllib.loads(text))
        elif kind == "csv":
            Path(file).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, {})
        for program, *arguments in map(shlex.split, text.splitlines()) if kind == "sh" else ():
            if arguments == ["demo", "--out", "demo"]:
                copy_demo(request.getfixturevalue("demo"))
            else:
                {"irm": irm_, "cd": monkeypatch.chdir}[program](*arguments)
    if name == "billing-year.md":
        assert_the_claim_is_paid_as_the_page_says(irm_)


def assert_the_claim_is_paid_as_the_page_says(irm_):
    costs = json.loads(irm_("account", "--json"))["years"]["2026"]["development"]
    assert Decimal(costs["T4"]) - Decimal(costs["T2"]) == 500_000
    assert Decimal(costs["T7"]) - Decimal(costs["T4"]) == 50_000
    assert re.search(r"exposures.csv.*T11", irm_("account"))


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[name].read_text("utf-8")):
        path = PAGES[name].parent / (target or name)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_generated_files_are_fresh():
    stale = [
        name
        for name, text in regenerate.generated().items()
        if (ROOT / name).read_text("utf-8") != text
    ]
    assert not stale, "run scripts/regenerate.py"


def test_every_page_folder_and_principle_is_described():
    text = {name: path.read_text("utf-8") for name, path in PAGES.items()}
    assert all(f"(docs/{name})" in text["README.md"] for name in PAGES.keys() - {"README.md"})
    assert all(
        f"`{path.parent.name}/`" in text["architecture.md"]
        for path in ROOT.glob("irm/*/__init__.py")
    )
    assert all(
        f"`{name}`" in text[page] for name in PRINCIPLES for page in ("principles.md", "methods.md")
    )


def test_the_model_reference_lists_a_shared_key_once():
    page = references.model_page()
    for key in ("h1", "strength", "franchise", "rate_after", "header_row"):
        assert page.count(f"\n| `{key}` |") == 1
    tolerances = page.split("## `[[tolerances]]`")[1].split("\n## ")[0]
    assert "the keys of [`[[measures]]`](#measures)" in tolerances
    assert '| `measure` | `"var"` |' in tolerances  # its own default


def figures_in_row(name, label):
    """The amounts in the first row of a page's tables that has this label."""
    row = re.search(rf"(?m)^\| {label} \|(.*)", PAGES[name].read_text("utf-8"))[1]
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*", row)]


def small_example(**keys):
    """The units of a run on the four years in principles.md."""
    years = [figures_in_row("principles.md", year) for year in "1234"]
    rows = [f"{retail},{markets}" for retail, markets, _ in years]
    Path("years.csv").write_text("\n".join(["Retail,Markets", *rows]), "utf-8")
    return irm.run(Model.model_validate({"outcomes": {"file": "years.csv"}} | keys)).units


def test_the_small_example_has_the_charges_of_a_run():
    units = small_example().loc[["Retail", "Markets"]]
    for label, key in {
        "Expected transfer": "expected_transfer",
        "Standalone premium": "standalone_premium",
        "Risk X-Ray": "xray_charge",
        "Capital": "capital",
        "Capital charge": "capital_charge",
    }.items():
        assert figures_in_row("principles.md", label) == list(units[key].round())


def test_the_menu_of_retentions_has_the_bills_of_a_run():
    Path("last.csv").write_text("unit,bill\nRetail,100000\nMarkets,300000\n", "utf-8")

    def retail(retention):
        billing = {"previous": "last.csv", "max_increase": 0.25}
        units = [{"name": "Retail", "retention": retention}]
        return small_example(billing=billing, units=units).loc["Retail"]

    for retention in (100_000, 400_000):
        found = retail(retention)[["expected_kept", "standalone_premium", "bill"]]
        assert figures_in_row("offers.md", f"{retention:,}") == list(map(round, found))
    with pytest.raises(irm.InputError, match=r"566,666\.67.*500,000\.00"):
        retail(0)
