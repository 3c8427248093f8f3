"""A copy of a model's workbook with some keys changed, and every other cell as it was."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import openpyxl
from openpyxl.worksheet.worksheet import Worksheet

from irm.base.errors import InputError, KeyPath, dotted
from irm.intake.model_file import as_toml, parse
from irm.model import Model
from irm.model.flat import key_path
from irm.model.root import Origin
from irm.model.text import ModelText
from irm.model.toml_file import inline
from irm.model.workbook import SETTINGS, settings_layout

_PLAIN_PART = re.compile(
    r"\[Content_Types\]\.xml|.*\.rels|.*/|docProps/.*|xl/(workbook|styles|sharedStrings)\.xml"
    r"|xl/(worksheets|theme|tables|printerSettings)/[^/]+"
)
_REMEDY = "Name a .toml file instead. That model reads its tables from this workbook."


def edited_workbook(model: Model, new: ModelText, name: str) -> bytes:
    """The content of a workbook `name` that has the keys of `new`.

    Raises `InputError` if the copy would lose anything, or would not read back as those keys.
    """
    origin = model.origin
    content = origin.known[origin.name]
    if not _is_plain(content):
        raise InputError(
            f"{origin.name}: irm can copy only an .xlsx workbook of plain cells. It would lose "
            f"formulas' results, charts, pictures, notes or macros. {_REMEDY}"
        )
    book = openpyxl.load_workbook(io.BytesIO(content), rich_text=True)
    old = as_toml(model)
    tables = {key[:length] for key in origin.cells for length in range(len(key))}
    cells = {key: place for key, place in origin.cells.items() if key not in tables}
    for key, place in cells.items():
        if old.get(key) != new.get(key):
            start, _, address = place.rpartition(", cell ")
            sheet = next(x for x in book.worksheets if start.endswith(f", sheet {x.title!r}"))
            _put(sheet[address], new.get(key))
    settings = next(x for x in book.worksheets if key_path(Model, x.title) == [SETTINGS])
    for key in _added(old.data, new.data):
        _put(_cell_for(settings, key), new.get(key))
    saved = io.BytesIO()
    book.save(saved)
    with suppress(InputError):
        copy = parse(Origin(name, None, {name: saved.getvalue()}))
        if copy.model_dump() == Model.model_validate(new.data).model_dump():
            return saved.getvalue()
    raise InputError(f"{origin.name}: irm cannot change these settings in a copy. {_REMEDY}")


def _is_plain(content: bytes) -> bool:
    """Whether openpyxl can write back all that it holds. It keeps no result of a formula."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return False
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.namelist()
        sheets = (archive.read(part) for part in parts if part.startswith("xl/worksheets/"))
        has_more = any(re.search(rb"<(\w+:)?(f|extLst)[ >/]", sheet) for sheet in sheets)
    return not has_more and all(map(_PLAIN_PART.fullmatch, parts))


def _added(old: dict[str, Any], new: dict[str, Any]) -> Iterator[KeyPath]:
    for name, value in new.items():
        if isinstance(value, dict):
            yield from ((name, *key) for key in _added(old.get(name, {}), value))
        elif name not in old:
            yield (name,)


def _cell_for(settings: Worksheet, key: KeyPath) -> Any:
    """The cell for the value of a setting, on a new row if it has none."""
    rows: list[Any] = list(settings.iter_rows(min_row=1, min_col=1, values_only=True))
    _, key_column, value_column = settings_layout(rows)
    keys = [tuple(key_path(Model, str(row[key_column]))) for row in rows]
    row = [*keys, key].index(key) + 1
    if key not in keys:
        settings.cell(row, key_column + 1, dotted(key))
    return settings.cell(row, value_column + 1)


def _put(cell: Any, value: Any) -> None:
    cell.value = inline(value) if isinstance(value, list | dict) else value
    if isinstance(value, str):
        cell.data_type = "s"  # even if it begins as a formula does
