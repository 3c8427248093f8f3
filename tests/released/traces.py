"""Look through the fixtures for traces of the machine that made them."""

import re
import zipfile
import zlib

from tests.released.surface import HERE, MADE

_BLOB = re.compile(r"(?:X'|'\\x)([0-9A-Fa-f]+)'")
_ABSOLUTE_PATH = re.compile(
    r"(?<![\w./<:*-])/(?!xl/|docProps/)[\w.-]+/"  # a workbook names its own parts so
    r"|\b[A-Z]:\\+\w"
    r"|\b(?:file|sqlite|postgresql)://"
)


def texts():
    """Each fixture by name, and each compressed file that it holds."""
    for path in sorted([*MADE.iterdir(), *(HERE / "group").iterdir()]):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                for name in book.namelist():
                    yield f"{path.name}: {name}", book.read(name).decode(errors="replace")
            continue
        text = path.read_text("utf-8")
        yield path.name, text
        for number, blob in enumerate(_BLOB.findall(text)):
            yield f"{path.name}: file {number}", zlib.decompress(bytes.fromhex(blob)).decode()


def found_in(text, names):
    """The absolute paths in the text, and those of the names that it has as words."""
    words = [name for name in names if re.search(rf"\b{re.escape(name)}\b", text)]
    return _ABSOLUTE_PATH.findall(text) + words
