"""The manual's examples run, its links lead somewhere, and its generated pages are fresh."""

import re
import shlex
import tomllib

import pytest

import regenerate
from irm.allocate.principles import PRINCIPLES
from irm.model import Model
from tests.helpers import ROOT

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def examples(name):
    blocks = re.findall(r"(?ms)^```(sh|toml|python)\n(.*?)^```", PAGES[name].read_text("utf-8"))
    return [(kind, text) for kind, text in blocks if not text.startswith("python scripts/")]


@pytest.mark.parametrize("name", list(filter(examples, PAGES)))
def test_examples_run(name, irm_, monkeypatch):
    for kind, text in examples(name):
        if kind == "toml":
            Model.model_validate({"losses": {"file": "losses.csv"}} | tomllib.loads(text))
        elif kind == "python":
            irm_("init", "mine")
            exec(text, {})
        for program, *arguments in map(shlex.split, text.splitlines()) if kind == "sh" else ():
            {"irm": irm_, "cd": monkeypatch.chdir}[program](*arguments)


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
