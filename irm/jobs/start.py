"""Starting points: the demos, a sample model, and a model guessed from a register."""

import csv
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from irm.base.errors import InputError, KeyPath
from irm.base.files import Files, relative_name
from irm.base.notices import AMOUNT_QUESTION, Answer, Notice, Question
from irm.base.output import publish
from irm.base.text import listing
from irm.history.inputs import read_inputs
from irm.intake.guess import Guess, guess_columns
from irm.intake.labels import BASEL
from irm.intake.model_file import as_toml, parse
from irm.intake.survey.columns import AMOUNT, IGNORE
from irm.model.data import UNDECIDED, TableFile
from irm.model.rolling import moved_on
from irm.model.root import Origin
from irm.model.text import ModelText
from irm.model.toml_file import inline
from irm.report.figures import Plain
from irm.report.model_workbook import model_workbook
from irm.tables.reader import Reader
from irm.tables.table import InputTable

Ask = Callable[[Question], Sequence[Answer]]
"""Gets no answer, or one, or several readings of the amount to add up."""


class _Demo(NamedTuple):
    """An example: its folder in irm/examples, and the files that its next year brings."""

    folder: str
    brought: Mapping[KeyPath, str | list[str]]

    def content(self) -> dict[str, bytes]:
        """Its files by name, with next-year.toml."""
        content = _example(self.folder)
        model = parse(Origin("model.toml", None, content))
        assert model.year is not None
        edits = {edit.key: edit.value for edit in moved_on(model, model.year)}
        return content | {
            "next-year.toml": as_toml(model).edited({**edits, **self.brought}).content
        }


_DEMOS = {
    "bank": _Demo("demo", {("losses", "file"): ["losses.csv", "losses-2026.csv"]}),
    "manufacturer": _Demo(
        "manufacturer",
        {
            ("losses", "file"): "loss-run-2026.csv",
            ("exposures", "file"): "exposures-2027.csv",
            ("coverages", 0, "development", "triangle"): "triangle-wc-2026.csv",
            ("coverages", 1, "development", "triangle"): "triangle-liability-2026.csv",
            ("coverages", 2, "development", "triangle"): "triangle-motor-2026.csv",
            ("coverages", 3, "development", "triangle"): "triangle-property-2026.csv",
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
        reader = Reader(Files(Path.cwd(), {}))
        table, guesses = guess_columns(reader, keys)
    except InputError as error:
        raise InputError(
            *(
                p.replace("Set losses.sheet to", "Set --sheet to").replace(
                    "to a list of them", "repeat it for each"
                )
                for p in error.problems
            )
        ) from None
    if table.name and not (sheets or any(x.code == "sheets_not_read" for x in reader.notices)):
        table = replace(table, settings=keys.model_copy(update={"sheet": (table.name,)}))
    return table, guesses


def guessed_model(
    register: Path,
    table: InputTable,
    guesses: Mapping[str, Guess],
    *,
    folder: Path,
    excel: bool = False,
    ask: Ask | None = None,
) -> dict[str, bytes]:
    """The file of a model for a register, from the guesses about its columns.

    Whatever irm cannot tell from the register is put to `ask`, and the answers are written in.
    """
    source = [f"file = {inline(register.as_posix())}"]
    if table.settings.sheet:
        source.append(f"sheet = {inline(_one_or_list(table.settings.sheet))}")
    columns = [_column_line(role, each) for role, each in guesses.items()]
    columns += [f'# {role} = "..."' for role in ("unit", "event_type") if role not in guesses]
    template = _example("guessed")["model.toml"].decode()
    text = template.format(
        name=inline(register.stem),
        source="\n".join(source),
        columns="\n".join(columns),
        headers=listing((inline(header) for header in table.headers if header), 40),
    )
    model = ModelText("model.toml", text.encode())
    if ask:
        model = _interview(model, guesses["amount"], ask)
    model = model.edited({("losses", "file"): relative_name(register, folder)})
    if excel:
        exposures: dict[str, list[list[Plain]]] = {"Exposures": [["unit", "year", "exposure"]]}
        return {"model.xlsx": model_workbook(model.data, exposures, BASEL)}
    return {model.name: model.content}


def _column_line(role: str, guess: Guess) -> str:
    if guess.undecided:
        choices = "; ".join(answer.text for answer in guess.undecided)
        return f"{role} = {inline(UNDECIDED + choices)}  # choose one"
    return f"{role} = {inline(guess.header)}  # guessed from {guess.reason}"


def _interview(model: ModelText, amount: Guess, ask: Ask) -> ModelText:
    """Read the register as the model says, and put each question once, until none is left."""
    if amount.undecided:
        text = "Which is the loss?"
        answers = ask(Question(code=AMOUNT_QUESTION, text=text, answers=amount.undecided))
        if not answers:
            return model
        model = model.answered(_together(answers))
    asked = set()
    while unasked := [each for each in _questions(model) if each.text not in asked]:
        asked.add(unasked[0].text)
        if answers := ask(unasked[0]):
            model = model.answered(_together(answers))
    return model


def _together(answers: Sequence[Answer]) -> Mapping[str, Any]:
    """The keys of one answer, or those of the sum of several readings of the amount."""
    if len(answers) == 1:
        return answers[0].keys
    added = list(dict.fromkeys(name for each in answers for name in each.keys[AMOUNT]))
    others = [name for each in answers for name in each.keys[IGNORE] if name not in added]
    return {AMOUNT: added, IGNORE: others}


def _questions(draft: ModelText) -> list[Question]:
    model = parse(Origin(draft.name, Path.cwd(), {draft.name: draft.content}))
    try:
        notices: Sequence[Notice] = read_inputs(model, model.files()).notices
    except InputError as error:
        notices = error.questions
    return [each for each in notices if isinstance(each, Question) and each.answers]


def _one_or_list(names: Sequence[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else list(names)


def create(folder: Path, content: Mapping[str, bytes]) -> Path:
    """Write a new model, never over anything. Returns its file."""
    if taken := sorted(name for name in content if (folder / name).exists()):
        raise InputError(f"{folder}: {listing(taken)} would be overwritten. Name a new folder.")
    return next(path for path in publish(folder, content.items()) if path.stem == "model")
