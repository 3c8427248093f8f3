"""Statements written by worker processes, and what happens when those fail."""

import io
import os
import signal
import subprocess
import sys
import tempfile
import threading
import zipfile
from pathlib import Path

import pytest

import irm
from irm.base.errors import InputError
from irm.report.document import Bars, Document, Section, Text
from irm.report.look import Look
from irm.report.render import workers
from irm.report.render.workers import Renderer
from tests.helpers import register

ITEMS = range(2 * workers.DOCUMENTS_PER_PROCESS)
SCRIPT = """
import signal
import sys
from irm.report.document import Document, Section, Text
from irm.report.look import Look
from irm.report.render.workers import Renderer

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
print("started", flush=True)
document = Document("Unit", "", Section("Bill", Text("Text")))
renderer = Renderer(Look())
renderer.forms = None  # so that only the workers can render
try:
    with renderer.many(lambda item: (item, document), range(200), 2) as rendered:
        print(len(list(rendered)), flush=True)
        sys.stdin.read()
except KeyboardInterrupt:
    print("interrupted")
"""


def described(item):
    return item, Document(f"Unit {item}", "", Section("Bill", Text(f"={item} <東京>")))


def parts(workbook):
    """A workbook's content, without the part in which openpyxl notes the time."""
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        names = set(archive.namelist()) - {"docProps/core.xml"}
        return {name: archive.read(name) for name in names}


def contents(rendered):
    return [(item, forms.page, parts(forms.workbook)) for item, forms in rendered]


def rendered_by(count, look=None):
    with Renderer(look or Look()).many(described, ITEMS, count) as rendered:
        return contents(rendered)


@pytest.fixture
def started(monkeypatch):
    """The processes that a test starts, all of which must have ended."""
    found = []

    class Noted(subprocess.Popen):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            found.append(self)

    monkeypatch.setattr(subprocess, "Popen", Noted)
    yield found
    assert all(process.returncode is not None for process in found)


@pytest.fixture
def script(monkeypatch):
    """A user's script with no guard on __main__, which alone knows where irm is."""
    monkeypatch.delenv("PYTHONPATH", raising=False)
    root = str(Path(irm.__file__).parents[1])
    Path("script.py").write_text(f"import sys; sys.path.insert(0, {root!r}){SCRIPT}", "utf-8")
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        yield process
        process.kill()


def test_workers_write_the_same_files_as_one_process(irm_, project, monkeypatch, started):
    def files(folder):
        found = {path.name: path.read_bytes() for path in Path(folder).glob("statements/*")}
        return found | {name: parts(found[name]) for name in found if name.endswith(".xlsx")}

    def workers_alone(*command):
        with monkeypatch.context() as patch:
            patch.setattr(workers, "DOCUMENTS_PER_PROCESS", 1)
            patch.setattr(workers, "_BATCH", 2)
            patch.setattr(os, "cpu_count", lambda: 2)
            patch.setattr(Renderer, "forms", None)
            irm_(*command)

    rows = register(rates=dict.fromkeys(["North", "=South", "東京", "West", "East"], 3))
    workers_alone("run", project.model(losses=project.losses(rows), year=2025), "--out", "out")
    monkeypatch.setattr(workers, "DOCUMENTS_PER_PROCESS", 1)
    irm_("reproduce", 1, "--out", "alone", "--workers", 1)
    assert len(started) == 2
    assert len(files("out")) == 10
    assert files("out") == files("alone")

    workers_alone("issue", 1)
    assert len(started) == 4
    issued = files("out")
    monkeypatch.setattr("irm.store.letters.fetch", lambda *_: None)
    irm_("reproduce", 1, "--out", "alone", "--workers", 1)
    assert issued == files("alone")


def test_a_few_documents_start_no_process(started):
    with Renderer(Look()).many(described, ITEMS[:-1], 8) as rendered:
        assert [item for item, _ in rendered] == list(ITEMS[:-1])
    assert not started


def test_a_script_without_a_guard_runs_once(script):
    assert script.communicate() == ("started\n200\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_ctrl_c_leaves_no_traceback_and_no_process(script):
    assert [script.stdout.readline() for _ in range(2)] == ["started\n", "200\n"]
    os.killpg(script.pid, signal.SIGINT)
    assert script.communicate() == ("interrupted\n", "")
    with pytest.raises(ProcessLookupError):
        os.killpg(script.pid, 0)


def test_leaving_early_ends_the_workers_and_their_threads(started):
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt), Renderer(Look()).many(described, ITEMS, 2):
        raise KeyboardInterrupt
    assert (len(started), threading.active_count()) == (2, threads)


def test_workers_leave_no_temporary_file(monkeypatch, started, tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(tempfile, "tempdir", None)
    leaving_one = "import tempfile; tempfile.mkstemp();"
    monkeypatch.setattr(workers, "_PROGRAM", leaving_one + workers._PROGRAM)
    rendered_by(2)
    assert (len(started), list(scratch.iterdir())) == (2, [])


@pytest.mark.parametrize("dead", [1, 2])
def test_the_work_of_a_dead_worker_is_done_here(started, dead):
    def killing(item):
        if item == ITEMS[-50]:
            for process in started[:dead]:
                process.kill()
        return described(item)

    with Renderer(Look()).many(killing, ITEMS, 2) as rendered:
        assert contents(rendered) == rendered_by(1)
    assert len(started) == 2


@pytest.mark.parametrize("before", ["print('Welcome');", "raise SystemExit;"])
def test_a_worker_that_starts_badly_is_not_used(monkeypatch, started, before):
    monkeypatch.setattr(workers, "_PROGRAM", before + workers._PROGRAM)
    assert rendered_by(2) == rendered_by(1)


@pytest.mark.parametrize("program", ["missing/python", "host.exe", None])
def test_documents_are_rendered_where_no_process_can_start(monkeypatch, program):
    monkeypatch.setattr(sys, "executable", program)
    assert rendered_by(2) == rendered_by(1)


def test_a_document_that_cannot_be_sent_is_rendered_here(started):
    bars = Bars("Bills", "Bill", ["North"], {"Bill": [1.0]}, ranges={}.values())
    document = Document("Unit", "", Section("Bill", bars))
    renderer = Renderer(Look())
    forms = renderer.forms(document)
    with renderer.many(lambda item: (item, document), ITEMS, 2) as rendered:
        assert contents(rendered) == contents((item, forms) for item in ITEMS)


def test_a_firms_template_is_sandboxed_and_its_fault_is_told_once(started):
    with pytest.raises(InputError, match=r"report\.templates: .*unsafe") as raised:
        rendered_by(2, Look(templates={"page.html": "{{ document.__class__.__name__ }}"}))
    assert len(raised.value.problems) == 1


def test_a_worker_loads_no_large_library():
    program = (
        f"import sys, {workers.__name__};"
        "print({'matplotlib', 'pandas', 'pydantic', 'scipy'} & sys.modules.keys())"
    )
    root = Path(irm.__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", program], cwd=root).strip() == b"set()"
