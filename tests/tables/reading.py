"""Tables to test with, read as any of a model's tables is."""

import io
import zipfile
from pathlib import Path

import openpyxl

from irm.base.files import Files
from irm.model.data import TableFile
from irm.tables.reader import Reader

INPUTS = Path(__file__).parent / "inputs"


def read(content):
    """The table in a file, and the notices about it."""
    Path("table").write_bytes(content.encode() if isinstance(content, str) else content)
    reader = Reader(Files(Path.cwd(), {}))
    return reader.table(TableFile(file="table"), "losses"), reader.notices


def rows_of(table):
    return [list(row) for row in zip(*table.columns)]


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    return book


def edited(content, old, new):
    """A zipped workbook with some of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        for name, part in parts.items():
            target.writestr(name, part.replace(old, new))
    return result.getvalue()
