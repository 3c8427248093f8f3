"""The manual's pictures, taken of the two demos in Chromium."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

DOCS = Path(__file__).parents[1] / "docs"
_IRM = [sys.executable, "-m", "irm"]


def take() -> None:
    """Save the top of a statement, and several steps of `irm serve`, in docs/."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        bank, maker = Path(folder, "bank"), Path(folder, "maker")
        subprocess.run([*_IRM, "demo", "--out", bank], check=True)
        subprocess.run([*_IRM, "demo", "--out", maker, "--example", "manufacturer"], check=True)
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_default_timeout(120_000)
        page.set_viewport_size({"width": 1366, "height": 1090})
        page.goto((bank / "statements" / "Retail Banking.html").as_uri())
        page.screenshot(path=DOCS / "statement.png")

        page.set_viewport_size({"width": 1366, "height": 900})
        with _served(bank / "model") as address:
            page.goto(f"{address}?step=review")
            page.get_by_role("checkbox", name="Suitability checks").check()
            page.get_by_text("today 99").wait_for()
            _save(page, "serve-review")
        with _served(maker / "model") as address:
            _year(page, address, maker / "model")


def _year(page: Page, address: str, folder: Path) -> None:
    page.goto(f"{address}?step=data")
    _save(page, "serve-data")
    page.goto(f"{address}?step=programme")
    page.get_by_role("group", name="Motor").locator("> summary").click()
    page.get_by_label("Total", exact=True).first.wait_for()
    _save(page, "serve-programme", top="Lines of coverage")
    page.goto(f"{address}?step=bills")
    _save(page, "serve")
    page.goto(f"{address}?step=issue")
    page.get_by_role("checkbox").check()
    page.get_by_role("button", name="Issue these bills").click()
    page.get_by_text("The issued bills").wait_for()
    page.goto(f"{address}?step=settle&as_of=2026-12-31")
    page.get_by_label("Choose a loss run").set_input_files(folder / "loss-run-2026.csv")
    page.get_by_text("What would change, as at").wait_for()
    _save(page, "serve-settle", top="Drop a loss run")


@contextmanager
def _served(folder: Path) -> Iterator[str]:
    command = [*_IRM, "serve", str(folder), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            yield server.stdout.readline().split()[1]
        finally:
            server.terminate()


def _save(page: Page, name: str, top: str = "") -> None:
    """The picture begins at some words, if they are given. It leaves out the temporary folder."""
    page.locator("#main[aria-busy=false]").wait_for()
    page.locator("header p").evaluate("path => path.textContent = 'model.toml'")
    if top:
        page.get_by_text(top).first.evaluate("words => words.scrollIntoView()")
    page.screenshot(path=DOCS / f"{name}.png")
