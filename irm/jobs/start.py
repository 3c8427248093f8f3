"""Starting points: the demo, a sample model, and a model guessed from a register."""

import csv
import json
import os
import tomllib
from collections.abc import Mapping
from datetime import date
from importlib.resources import files
from pathlib import Path

from irm.base.errors import InputError
from irm.base.files import Files
from irm.base.output import publish
from irm.base.text import listing
from irm.intake.guess import Guess, guess_columns
from irm.intake.labels import BASEL
from irm.intake.table import Reader
from irm.model.data import TableFile
from irm.report.figures import Plain
from irm.report.model_workbook import model_workbook

_NEXT_YEAR = {
    "year = 2026": "year = 2027",
    'file = "losses.csv"': 'file = ["losses.csv", "losses-2026.csv"]',
    "years = [2018, 2025]": "years = [2018, 2026]",
}


def _example(name: str) -> dict[str, bytes]:
    return {
        each.name: each.read_bytes() for each in files("irm").joinpath("examples", name).iterdir()
    }


def lay_out_demo(folder: Path) -> list[str]:
    """Write the demo's files where they are missing. Returns those that have been changed."""
    content = _example("demo")
    content["next-year.toml"] = content["model.toml"]
    for old, new in _NEXT_YEAR.items():
        content["next-year.toml"] = content["next-year.toml"].replace(old.encode(), new.encode())
    publish(folder, (item for item in content.items() if not (folder / item[0]).exists()))
    return sorted(name for name in content if (folder / name).read_bytes() != content[name])


def sample_model(excel: bool) -> dict[str, bytes]:
    content = _example("starter")
    if not excel:
        return content
    data = tomllib.loads(content["model.toml"].decode())
    tables = {}
    for key in ("losses", "exposures"):
        rows = csv.reader(content[data[key].pop("file")].decode().splitlines())
        tables[key.capitalize()] = [list(map(_typed, row)) for row in rows]
    return {"model.xlsx": model_workbook(data, tables, BASEL)}


def _typed(text: str) -> Plain:
    for kind in (int, float, date.fromisoformat):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def guessed_model(
    register: Path, sheet: str | None, folder: Path, excel: bool
) -> tuple[dict[str, bytes], dict[str, Guess]]:
    keys = TableFile(file=(str(register),), sheet=(sheet,) if sheet else ())
    try:
        table, guesses = guess_columns(Reader(Files(Path.cwd(), {})), keys)
    except InputError as error:
        raise InputError(
            *(p.replace("Set losses.sheet to", "Set --sheet to") for p in error.problems)
        ) from None
    try:
        path = Path(os.path.relpath(register.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        path = register.resolve()
    columns = [
        f"{role} = {_quoted(guess.header)}  # guessed from {guess.reason}"
        for role, guess in guesses.items()
    ]
    columns += [f'# {role} = "..."' for role in ("unit", "event_type") if role not in guesses]
    text = (
        _example("guessed")["model.toml"]
        .decode()
        .format(
            name=_quoted(register.stem),
            source="\n".join(
                [f"file = {_quoted(path.as_posix())}"]
                + [f"sheet = {_quoted(table.name)}"] * bool(table.name)
            ),
            columns="\n".join(columns),
            headers=listing((_quoted(header) for header in table.headers if header), 40),
        )
    )
    if excel:
        return {
            "model.xlsx": model_workbook(
                tomllib.loads(text), {"Exposures": [["unit", "year", "exposure"]]}, BASEL
            )
        }, guesses
    return {"model.toml": text.encode()}, guesses


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def create(folder: Path, content: Mapping[str, bytes]) -> Path:
    """Write a new model, never over anything. Returns its file."""
    if taken := sorted(name for name in content if (folder / name).exists()):
        raise InputError(f"{folder}: {listing(taken)} would be overwritten. Name a new folder.")
    return next(path for path in publish(folder, content.items()) if path.stem == "model")
