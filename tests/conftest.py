import gc
import itertools
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from irm.cli import commands
from tests import services
from tests.helpers import SHARED, Project

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As the `irm` command does, spare the search of the libraries' objects for cycles."""
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    logins = ("IRM_SMTP_USER", "IRM_SMTP_PASSWORD", "IRM_SMTP_TOKEN", "IRM_MICROSOFT_SECRET")
    for name in ("IRM_DB", *logins):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture(scope="session")
def shared():
    """The papers' cases and the real data, which are not part of the project."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("the shared cases and data are absent")
    return SHARED


@pytest.fixture(scope="session")
def irm_():
    """Run a command, require its exit status, and return all that it printed."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result.stderr if status == 2 else result.output

    return run


@pytest.fixture(scope="session")
def demo(irm_, tmp_path_factory, worker_id):
    """The demo's output folder. Tests only read it, so one worker's serves the others."""
    own = tmp_path_factory.getbasetemp()
    common = own if worker_id == "master" else own.parent
    for finished in common.glob("demo-of-*.txt"):
        return Path(finished.read_text("utf-8"))
    folder = tmp_path_factory.mktemp("demo")
    irm_("demo", "--out", folder)
    (own / "demo.txt").write_text(str(folder), "utf-8")
    (own / "demo.txt").rename(common / f"demo-of-{worker_id}.txt")
    return folder


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = services.program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="session")
def postgres():
    with services.postgres() as url:
        yield url, itertools.count()


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path):
    """An empty database of each kind, which commands find through IRM_DB."""
    url = f"sqlite:///{tmp_path / 'record.db'}"
    if request.param == "postgresql":
        server, numbers = request.getfixturevalue("postgres")
        url = services.new_database(server, f"irm_{next(numbers)}")
    os.environ["IRM_DB"] = url
    yield url
    del os.environ["IRM_DB"]
