"""Starting points: the demos, a sample model, and a model guessed from a register."""

import csv
import os
import tomllib
from collections.abc import Mapping, Sequence
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from irm.base.errors import InputError
from irm.base.files import Files
from irm.base.output import publish
from irm.base.text import listing
from irm.intake.guess import Guess, guess_columns
from irm.intake.labels import BASEL
from irm.model.data import UNDECIDED, TableFile
from irm.model.toml_file import inline
from irm.report.figures import Plain
from irm.report.model_workbook import model_workbook
from irm.tables.table import InputTable, Reader


class _Demo(NamedTuple):
    """An example: its folder in irm/examples, and the edits that give next year's model."""

    folder: str
    next_year: Mapping[str, str]

    def content(self) -> dict[str, bytes]:
        """Its files by name, with next-year.toml."""
        content = _example(self.folder)
        model = content["model.toml"]
        for old, new in self.next_year.items():
            model = model.replace(old.encode(), new.encode())
        return content | {"next-year.toml": model}


_DEMOS = {
    "bank": _Demo(
        "demo",
        {
            'previous_model = "model-2025.toml"\n': "",
            "year = 2026": "year = 2027",
            'file = "losses.csv"': 'file = ["losses.csv", "losses-2026.csv"]',
            "years = [2018, 2025]": "years = [2018, 2026]",
        },
    ),
    "manufacturer": _Demo(
        "manufacturer",
        {
            'previous = "bills-2025.csv"  # by site and line. Later years find theirs': (
                "# The limits start from last year's issued bills, which irm finds"
            ),
            "2026": "2027",  # in the order that moves each year only once
            "2025": "2026",
        },
    ),
}


def _example(name: str) -> dict[str, bytes]:
    return {
        each.name: each.read_bytes() for each in files("irm").joinpath("examples", name).iterdir()
    }


def lay_out_demo(folder: Path, example: str = "bank") -> list[str]:
    """Write an example's files where they are missing. Returns those that have been changed."""
    content = _DEMOS[example].content()
    _refuse_another_example(folder, example)
    publish(folder, (item for item in content.items() if not (folder / item[0]).exists()))
    return sorted(name for name in content if (folder / name).read_bytes() != content[name])


def _refuse_another_example(folder: Path, example: str) -> None:
    """The examples share some file names, so one's model would pass for an edit of the other's.

    A folder belongs to the example of which it has most files. So a table that the user adds may
    have a name from the other one.
    """
    held = {
        name: sum((folder / file).exists() for file in demo.content())
        for name, demo in _DEMOS.items()
    }
    other = max(held, key=held.__getitem__)
    if held[other] > held[example]:
        raise InputError(
            f"{folder} holds the {other} example, so nothing was written. For the {example} "
            f"example, name another folder with --out. To run this one, give --example {other}."
        )


def sample_model(excel: bool) -> dict[str, bytes]:
    """The files of the starter model, by name: TOML with CSV tables, or one workbook."""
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


def guess(register: Path, sheets: Sequence[str]) -> tuple[InputTable, dict[str, Guess]]:
    """Read a loss register, and guess which of its columns plays each role."""
    keys = TableFile(file=(str(register),), sheet=tuple(sheets))
    try:
        return guess_columns(Reader(Files(Path.cwd(), {})), keys)
    except InputError as error:
        raise InputError(
            *(p.replace("Set losses.sheet to", "Set --sheet to") for p in error.problems)
        ) from None


def guessed_model(
    register: Path,
    table: InputTable,
    guesses: Mapping[str, Guess],
    *,
    folder: Path,
    excel: bool = False,
    chosen: Sequence[str] = (),
) -> dict[str, bytes]:
    """The file of a model for a register, from the guesses about its columns.

    `chosen` are the headers of the amount, if the user has said.
    """
    try:
        path = Path(os.path.relpath(register.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        path = register.resolve()
    source = [f"file = {inline(path.as_posix())}"]
    if table.name:
        source.append(f"sheet = {_one_or_list(table.settings.sheet or [table.name])}")
    columns = [_column_line(role, each, chosen) for role, each in guesses.items()]
    columns += [f'# {role} = "..."' for role in ("unit", "event_type") if role not in guesses]
    template = _example("guessed")["model.toml"].decode()
    text = template.format(
        name=inline(register.stem),
        source="\n".join(source),
        columns="\n".join(columns),
        headers=listing((inline(header) for header in table.headers if header), 40),
    )
    if excel:
        exposures: dict[str, list[list[Plain]]] = {"Exposures": [["unit", "year", "exposure"]]}
        return {"model.xlsx": model_workbook(tomllib.loads(text), exposures, BASEL)}
    return {"model.toml": text.encode()}


def _column_line(role: str, guess: Guess, chosen: Sequence[str]) -> str:
    if role == "amount" and chosen:
        return f"amount = {_one_or_list(chosen)}"
    if guess.undecided:
        totals = {rival.header: rival.total for rival in guess.rivals}
        choices = (f"{header!r} (total {totals[header]:,.0f})" for header in guess.undecided)
        return f"{role} = {inline(UNDECIDED + ', '.join(choices))}  # choose one"
    return f"{role} = {inline(guess.header)}  # guessed from {guess.reason}"


def _one_or_list(names: Sequence[str]) -> str:
    return inline(names[0] if len(names) == 1 else list(names))


def create(folder: Path, content: Mapping[str, bytes]) -> Path:
    """Write a new model, never over anything. Returns its file."""
    if taken := sorted(name for name in content if (folder / name).exists()):
        raise InputError(f"{folder}: {listing(taken)} would be overwritten. Name a new folder.")
    return next(path for path in publish(folder, content.items()) if path.stem == "model")
