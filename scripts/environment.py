"""A virtual environment in .venv with irm installed, made with nothing but Python."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_FOLDER = ROOT / ".venv"
_PYTHON = _FOLDER / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def python_with(extra: str = "") -> str:
    """The environment's interpreter. Installing is skipped while pyproject.toml is unchanged."""
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"irm needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    wanted = (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    installed = _FOLDER / f"installed-{extra or 'irm'}"
    if _PYTHON.exists() and installed.exists() and installed.read_bytes() == wanted:
        return str(_PYTHON)
    print(f"Installing irm in {_FOLDER}. The first time takes a few minutes.", flush=True)
    pip = [str(_PYTHON), "-m", "pip", "--quiet", "--disable-pip-version-check"]
    for command, remedy in (
        (
            [sys.executable, "-m", "venv", str(_FOLDER)],
            "On Debian or Ubuntu, install python3-venv.",
        ),
        ([*pip, "install", "--editable", f".[{extra}]" if extra else "."], "Check the network."),
    ):
        made = command[2] == "venv" and any(_FOLDER.glob("installed-*")) and _PYTHON.exists()
        if not made and subprocess.call(command, cwd=ROOT):
            sys.exit(f"That failed. {remedy} To start afresh, delete {_FOLDER}.")
    installed.write_bytes(wanted)
    return str(_PYTHON)
