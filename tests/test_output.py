from pathlib import Path

import pytest

from irm import InputError
from irm.output import publish


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture
def out(tmp_path):
    publish(tmp_path, [("a", b"old"), ("set/b", b"old b"), ("set/c", b"old c")], "set")
    return tmp_path


def test_an_interruption_leaves_earlier_output(out):
    def files():
        yield "a", b"new"
        raise KeyboardInterrupt

    before = contents(out)
    with pytest.raises(KeyboardInterrupt):
        publish(out, files())
    assert contents(out) == before


def test_a_workbook_open_in_excel_changes_nothing(out, monkeypatch):
    before, replace = contents(out), Path.replace

    def as_on_windows(source, target):
        if target.name == "c":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(InputError, match="open in Excel, close it"):
        publish(out, [("a", b"new"), ("extra", b"new"), ("set/c", b"new")], "set")
    assert contents(out) == before


def test_only_irms_own_stale_files_are_removed(out):
    (out / "set/c").write_bytes(b"annotated")
    (out / "set/mine").write_bytes(b"old b")
    publish(out, [("set/d", b"new")], "set")
    assert set(contents(out / "set")) == {"c", "d", "mine"}
