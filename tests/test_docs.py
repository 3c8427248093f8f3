"""The manual's examples run, its links lead somewhere, and its generated pages are fresh."""

import json
import re
import shlex
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest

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


@pytest.mark.parametrize("name", list(filter(examples, PAGES)))
def test_examples_run(name, irm_, monkeypatch):
    for file, kind, text in examples(name):
        if kind == "toml":
            Model.model_validate({"losses": {"file": "losses.csv"}} | tomllib.loads(text))
        elif kind == "csv":
            Path(file).write_text(text, "utf-8")
        elif kind == "python":
            irm_("init", "mine")
            exec(text, {})
        for program, *arguments in map(shlex.split, text.splitlines()) if kind == "sh" else ():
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
