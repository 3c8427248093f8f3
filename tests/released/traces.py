"""Look through the fixtures for traces of the machine that made them."""

import io
import re
import zipfile
import zlib

from tests.released.surface import text_of

_BLOB = re.compile(r"(?:X'|'\\x)([0-9A-Fa-f]+)'")
_ABSOLUTE_PATH = re.compile(
    r"(?<![\w./<:*-])/(?!xl/|docProps/)[\w.-]+/"  # a workbook names its own parts so
    r"|\b[A-Z]:\\+\w"
    r"|\b(?:file|sqlite|postgresql)://"
)


def texts(release):
    """Each fixture by name, and each compressed file that it holds."""
    for path in sorted([*release.made.iterdir(), *release.group.iterdir()]):
        if path.suffix == ".xlsx":
            yield from _parts(path.name, path.read_bytes())
            continue
        name, text = path.name.removesuffix(".xz"), text_of(path)
        yield name, _BLOB.sub("", text)
        for number, blob in enumerate(_BLOB.findall(text)):
            yield from _parts(f"{name}: file {number}", zlib.decompress(bytes.fromhex(blob)))


def _parts(name, content):
    if not content.startswith(b"PK"):
        yield name, content.decode()
        return
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        for part in book.namelist():
            yield f"{name}: {part}", book.read(part).decode(errors="replace")


def found_in(text, names):
    """The absolute paths in the text, and those of the names that it has as words."""
    words = [
        name for name in names if name in text and re.search(rf"(?<!:)\b{re.escape(name)}\b", text)
    ]  # not after a colon, as in the style sheet's :root
    return _ABSOLUTE_PATH.findall(text) + words
