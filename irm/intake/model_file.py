"""Read a model file, TOML or workbook, into its types."""

from dataclasses import replace
from pathlib import Path

from irm.base.files import read_file
from irm.model import toml_file, workbook
from irm.model.messages import validate
from irm.model.root import Model, Origin
from irm.tables.sheets import is_workbook, workbook_sheets


def load_file(path: Path) -> Model:
    """The model in a file. The tables that it names are not read yet."""
    content = read_file(path, str(path))
    return parse(Origin(path.name, path.absolute().parent, {path.name: content}))


def parse(origin: Origin) -> Model:
    """The model in the file `origin.name`, whose content `origin.known` holds."""
    content = origin.known[origin.name]
    if is_workbook(content):
        sheets = {each.name: each.rows for each in workbook_sheets(origin.name, content)}
        data, cells, notices = workbook.parse(origin.name, sheets)
        origin = replace(origin, cells=cells, notices=notices)
    else:
        data = toml_file.parse(content, origin.name)
    return validate(Model, data, origin.place).located(origin)


def is_in_workbook(model: Model) -> bool:
    """Whether the model was read from a workbook, and not from TOML."""
    return is_workbook(model.origin.known.get(model.origin.name, b""))
