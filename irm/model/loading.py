"""Read a model file, TOML or workbook, into its types."""

from dataclasses import replace
from pathlib import Path

from irm.files import read_file
from irm.model import toml_file
from irm.model.messages import validate
from irm.model.root import Model, Origin


def load_file(path: Path) -> Model:
    content = read_file(path, str(path))
    return parse(Origin(path.name, path.absolute().parent, {path.name: content}))


def parse(origin: Origin) -> Model:
    """`origin.known` holds the model file itself."""
    content = origin.known[origin.name]
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from irm.model import workbook  # its reader is not needed for TOML

        data, cells = workbook.parse(content, origin.name)
        origin = replace(origin, cells=cells)
    else:
        data = toml_file.parse(content, origin.name)
    return validate(Model, data, origin.place).located(origin)
