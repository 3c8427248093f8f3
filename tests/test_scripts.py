"""The README's test command."""

import runpy
import subprocess
import sys

import pytest

import environment
from tests.helpers import ROOT


def test_the_test_command_uses_every_core_unless_told_otherwise(monkeypatch):
    commands = []
    monkeypatch.setattr(environment, "python_with", lambda extra: "python")
    monkeypatch.setattr(subprocess, "call", lambda command, **_: commands.append(command))
    monkeypatch.setattr(sys, "argv", ["test.py", "-n", "0"])
    with pytest.raises(SystemExit):
        runpy.run_path(str(ROOT / "scripts/test.py"), run_name="__main__")
    assert commands == [
        ["python", "-m", "pytest", "-n", "logical", "--dist", "loadfile", "-n", "0"]
    ]
