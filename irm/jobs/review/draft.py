"""A model in the making, from files that are held in memory until it is written."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomlkit

from irm import pipeline
from irm.analysis import Prepared
from irm.base.errors import InputError
from irm.base.files import Files
from irm.intake import roles
from irm.intake.model_file import parse
from irm.jobs import start
from irm.model import Model
from irm.model.data import TableFile
from irm.model.flat import annotations_at, convert, put
from irm.model.root import Origin
from irm.tables.reader import Reader
from irm.tables.table import InputTable

MODEL = "model.toml"


@dataclass(frozen=True, kw_only=True)
class Draft:
    folder: Path
    register: str
    exposures: str | None = None
    files: Mapping[str, bytes] = field(repr=False)

    def tables(self, sheets: Sequence[str]) -> list[InputTable]:
        """Read the uploaded register, from these sheets if it is a workbook."""
        keys = TableFile(file=(self.register,), sheet=tuple(sheets))
        return Reader(Files(None, self.files)).tables(keys, "losses", roles.LOSSES)

    def text(self, answers: Mapping[str, str], columns: Mapping[str, Sequence[str]]) -> bytes:
        """The model as TOML.

        `answers` are by dotted key, as typed. `columns` has the headers picked for each role.
        """
        keys: dict[str, Any] = {"losses": {"file": self.register}}
        if self.exposures:
            keys["exposures"] = {"file": self.exposures}
        for key, answer in answers.items():
            if answer.strip():
                path = key.split(".")
                put(keys, path, convert(answer, annotations_at(Model, path)), key)
        if not columns.get("amount"):
            raise InputError("losses.columns.amount: pick the column that holds the loss.")
        keys["losses"]["columns"] = {
            role: headers[0] if len(headers) == 1 else list(headers)
            for role, headers in columns.items()
            if headers
        }
        return tomlkit.dumps(keys).encode()

    def check(self, text: bytes) -> Prepared:
        """Read and fit the model in `text` as `irm check` would, from the files in memory."""
        model = parse(Origin(MODEL, None, {**self.files, MODEL: text}))
        return pipeline.prepare(model, model.files())

    def write(self, text: bytes) -> Path:
        """Write the model and its tables, and return the model's path.

        A file that is there already, byte for byte, is left; any other is never replaced.
        """
        self.check(text)
        new = {
            name: content
            for name, content in self.files.items()
            if not ((path := self.folder / name).is_file() and path.read_bytes() == content)
        }
        return start.create(self.folder, {MODEL: text} | new)
