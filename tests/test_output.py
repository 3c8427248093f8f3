import shutil
from pathlib import Path

import pytest

from irm import InputError
from irm.base.output import publish


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()
    }


@pytest.fixture
def out(tmp_path):
    publish(tmp_path, [("a", b"old"), ("set/b", b"old b"), ("set/c", b"old c")])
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
        publish(out, [("a", b"new"), ("extra", b"new"), ("set/c", b"new")], [out / "set/b"])
    assert contents(out) == before


def test_what_irm_wrote_for_a_unit_that_has_gone_is_removed(project, irm_):
    for units in ("AB", "AC"):
        irm_("run", project.model(outcomes=project.outcomes(dict.fromkeys(units, (1, 2)))))
        irm_("distribute", "latest")
        for name in ("irm-output/statements/A.html", "irm-mail/A.eml"):
            shutil.copy(name, name.replace("A.", "Mine."))
    assert set(contents(Path("irm-output/statements"))) == {
        "A.html",
        "A.xlsx",
        "C.html",
        "C.xlsx",
        "Mine.html",
    }
    assert set(contents(Path("irm-mail"))) == {"A.eml", "C.eml", "Mine.eml"}
