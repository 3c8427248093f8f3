"""`irm serve` in a process of its own, and Chromium used as an analyst would use it."""

import io
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.helpers import ROOT

FAULTS = Path(__file__).parent / "faults"
_PATIENCE = 60_000


class Served:
    """A server on a folder or a model. `trouble` gathers the errors of its pages' scripts."""

    def __init__(self, browser, path, user="Ann"):
        self._command = [sys.executable, "-m", "irm", "serve", str(path), "--no-browser"]
        self._settings = os.environ | {"PYTHONPATH": str(ROOT), "IRM_USER": user}
        self._context = browser.new_context(viewport={"width": 1366, "height": 768})
        self._context.set_default_timeout(_PATIENCE)
        expect.set_options(timeout=_PATIENCE)
        self.trouble = []
        self._context.on("page", self._watch)
        self._start()

    def _watch(self, page):
        for event in ("console", "pageerror", "dialog"):
            page.on(event, self.trouble.append)

    def _start(self):
        self._process = subprocess.Popen(
            self._command, stdout=subprocess.PIPE, text=True, env=self._settings
        )
        self.address = self._process.stdout.readline().split()[1]

    def stop(self):
        self._process.kill()
        self._process.communicate()

    def close(self):
        self._context.close()
        self.stop()

    def restart(self):
        for page in self._context.pages:
            page.close()
        self.stop()
        self._start()

    def tab(self, query=""):
        tab = Tab(self._context.new_page())
        tab.page.goto(self.address + query)
        return tab.settled()


class Tab:
    """Fields are found by their labels, within the groups that are named before them."""

    def __init__(self, page):
        self.page = page

    def settled(self):
        self.page.locator("#main[aria-busy=false]").wait_for(state="attached")
        return self

    @property
    def query(self):
        return "?" + urlsplit(self.page.url).query

    def text(self, selector="#main"):
        return " ".join(self.page.locator(selector).inner_text().split())

    @property
    def problems(self):
        return self.page.locator(".problem").all_inner_texts()

    @property
    def is_stale(self):
        return self.page.locator("#stale").is_visible()

    def go(self, step):
        self.page.get_by_role("navigation").get_by_role("link", name=step).click()
        return self.settled()

    def follow(self, link):
        self.page.get_by_role("link", name=link).click()
        return self.settled()

    def reload(self):
        self.page.reload()
        return self.settled()

    def within(self, *groups):
        """The innermost of some groups. Each that is folded is opened."""
        scope = self.page
        for name in groups:
            scope = scope.get_by_role("group", name=name, exact=True).first
            if scope.evaluate("each => each.tagName === 'DETAILS' && !each.open"):
                scope.locator("> summary").click()
                scope.locator("> div").first.wait_for(state="attached")
                self.settled()
        return scope

    def field(self, *path):
        return self.within(*path[:-1]).get_by_label(path[-1], exact=True).first

    def set(self, *path, to):
        field = self.field(*path)
        if field.evaluate("each => each.tagName") == "SELECT":
            field.select_option(label=to)
        else:
            field.fill(str(to))
            field.press("Tab")
        return self.settled()

    def tick(self, name, on=True):
        self.page.get_by_role("checkbox", name=name).set_checked(on)
        return self.settled()

    def button(self, *path):
        return self.within(*path[:-1]).get_by_role("button", name=path[-1]).first

    def press(self, *path):
        self.button(*path).click()
        return self.settled()

    def add(self, *groups, name=None, value=None):
        """Add an entry or a row at the end of a group."""
        adding = self.within(*groups).locator("> [data-adding]")
        for part, typed in (("name", name), ("value", value)):
            if typed is not None:
                adding.get_by_label(f"{part} to add").fill(str(typed))
        adding.get_by_role("button", name="Add").click()
        return self.settled()

    def choose(self, label, *paths):
        self.page.get_by_label(label).first.set_input_files([Path(x).absolute() for x in paths])
        return self.settled()

    def drop(self, *paths):
        """Drop files on the page's heading, as from a file manager."""
        files = [[Path(each).name, list(Path(each).read_bytes())] for each in paths]
        dropped = self.page.evaluate_handle(
            """files => {
                const transfer = new DataTransfer();
                for (const [name, bytes] of files) {
                    transfer.items.add(new File([new Uint8Array(bytes)], name));
                }
                return transfer;
            }""",
            files,
        )
        self.page.locator("h1").dispatch_event("drop", {"dataTransfer": dropped})
        return self.settled()

    def download(self, button):
        """The name and the content of what a button gives."""
        with self.page.expect_download() as coming:
            self.press(button)
        return coming.value.suggested_filename, Path(coming.value.path()).read_bytes()

    def unzipped(self, button):
        with zipfile.ZipFile(io.BytesIO(self.download(button)[1])) as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    def view_of(self, unit):
        self.page.get_by_label("One unit's view").select_option(label=unit)
        with self.page.context.expect_page() as opened:
            self.page.get_by_role("button", name="Show", exact=True).click()
        return Tab(opened.value).settled()
