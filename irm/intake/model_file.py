"""Read a model file, TOML or workbook, into its types."""

from dataclasses import replace
from pathlib import Path

from irm.base.files import read_file
from irm.model import toml_file, workbook
from irm.model.messages import validate
from irm.model.root import Model, Origin
from irm.model.text import ModelText
from irm.tables.sheets import is_workbook, workbook_sheets


def load_file(path: Path) -> Model:
    """The model in a file. The tables that it names are not read yet."""
    content = read_file(path, str(path))
    return parse(Origin(path.name, path.absolute().parent, {path.name: content}))


def parse(origin: Origin) -> Model:
    """The model in the file `origin.name`, whose content `origin.known` holds."""
    content = origin.known[origin.name]
    if is_workbook(content):
        data, cells, notices = workbook.parse(origin.name, _sheets(origin))
        origin = replace(origin, cells=cells, notices=notices)
    else:
        data = toml_file.parse(content, origin.name)
    return validate(Model, data, origin.place).located(origin)


def _sheets(origin: Origin) -> dict[str, workbook.Rows]:
    return {x.name: x.rows for x in workbook_sheets(origin.name, origin.known[origin.name])}


def as_toml(model: Model) -> ModelText:
    """The model's own text or, for a workbook, its keys as TOML for a file beside it.

    A workbook's data stay on its sheets, which the text names.
    """
    origin = model.origin
    if not is_in_workbook(model):
        return ModelText(origin.name, origin.known[origin.name])
    data, _, _ = workbook.parse(origin.name, _sheets(origin))
    return ModelText.from_data(f"{Path(origin.name).stem}.toml", data)


def is_in_workbook(model: Model) -> bool:
    """Whether the model was read from a workbook, and not from TOML."""
    return is_workbook(model.origin.known.get(model.origin.name, b""))
