"""The files that a model names. Each is read once and remembered, so a run can keep its inputs."""

import codecs
import glob
import hashlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from irm.base.errors import InputError
from irm.base.text import suggestion

MOST_BYTES = 2**30
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_LATIN = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]


class Files:
    """Reads from `folder`, or from `known` alone if there is none. `seen` holds all that was read.

    A name in `suppliers` is made on demand and not read from disk.
    """

    def __init__(
        self,
        folder: Path | None,
        known: Mapping[str, bytes],
        suppliers: Mapping[str, Callable[[], bytes]] | None = None,
        patterns: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.folder = folder
        self.seen = dict(known)
        self.patterns = dict(patterns or {})
        """The files that each pattern has stood for."""
        self._suppliers = suppliers or {}

    def names(self, pattern: str) -> list[str]:
        """The files that a name or a pattern stands for."""
        pattern = pattern.replace("\\", "/")
        literal = pattern in self.seen or (self.folder and (self.folder / pattern).exists())
        if literal or not re.search(r"[*?[]", pattern):
            return [pattern]
        if pattern not in self.patterns:
            self.patterns[pattern] = self._matching(pattern)
        return list(self.patterns[pattern])

    def _matching(self, pattern: str) -> list[str]:
        """Case is ignored on every system, as on Windows. Excel's lock files are left out."""
        if self.folder is None:
            candidates = list(self.seen)
        else:
            candidates = glob.glob(_either_case(pattern), root_dir=self.folder)  # noqa: PTH207
        names = (name.replace("\\", "/") for name in candidates)
        found = [
            name
            for name in names
            if fnmatchcase(name.lower(), pattern.lower())
            and name.count("/") == pattern.count("/")
            and not Path(name).name.startswith("~$")
        ]
        if not found:
            raise InputError(f"{pattern}: no file matches. Patterns start from the model's folder.")
        return sorted(found)

    def read(self, name: str) -> bytes:
        """The content of a file, named from the model's folder."""
        name = name.replace("\\", "/")
        if name not in self.seen:
            if name in self._suppliers:
                self.seen[name] = self._suppliers[name]()
            elif self.folder is None:
                raise InputError(f"{name}: this file is not among the run's stored inputs.")
            else:
                self.seen[name] = read_file(self.folder / name, name)
        return self.seen[name]

    def hashes(self) -> dict[str, str]:
        """The digest of each file read so far, by name."""
        return {name: digest(content) for name, content in sorted(self.seen.items())}

    def is_fixed(self, name: str) -> bool:
        """Whether a name means one file from any folder."""
        return name in self._suppliers or name.startswith("/") or Path(name).is_absolute()


class FilesBeside(Files):
    """The files that another model names from its own folder. `home` reads and remembers them."""

    def __init__(self, home: Files, model_name: str) -> None:
        super().__init__(None, {})
        self._home = home
        folder, slash, _ = model_name.replace("\\", "/").rpartition("/")
        self._prefix = folder + slash

    def names(self, pattern: str) -> list[str]:
        return [x.removeprefix(self._prefix) for x in self._home.names(self._from_home(pattern))]

    def read(self, name: str) -> bytes:
        return self._home.read(self._from_home(name))

    def _from_home(self, name: str) -> str:
        home = self._home
        name = name.replace("\\", "/")
        moved = self._prefix + name
        # A stored run has no suppliers, and holds what they gave under the plain name.
        is_stored_plain = home.folder is None and moved not in home.seen | home.patterns
        return name if home.is_fixed(name) or is_stored_plain else moved


def _either_case(pattern: str) -> str:
    """Each part of the path that has a wildcard becomes a bare one, for the caller to sift."""
    return "/".join("*" if re.search(r"[*?[]", part) else part for part in pattern.split("/"))


def relative_name(path: Path, folder: Path) -> str:
    """What a model in `folder` calls a file."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def digest(content: bytes) -> str:
    """SHA-256, in hexadecimal."""
    return hashlib.sha256(content).hexdigest()


def read_file(path: Path, name: str) -> bytes:
    """The content, or an `InputError` that calls the file `name`."""
    try:
        if path.is_dir():
            raise InputError(f"{name}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        if size > MOST_BYTES:
            raise InputError(
                f"{name}: the file holds {size / 2**30:.1f} GB and the limit is 1 GB. "
                "Remove unused columns or split it."
            )
        return path.read_bytes()
    except FileNotFoundError:
        beside = sorted(other.name for other in path.parent.glob("*") if other.is_file())
        hint = suggestion(path.name, beside) if beside else "Check its name and folder."
        raise InputError(f"{name}: there is no such file in {path.parent}. {hint}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{name}: cannot be read ({reason}). Check the name, and close it if it is open."
        ) from None


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if that had to be guessed.

    A byte order mark overrides the `encoding` stated.
    """
    marked = (meant for mark, meant in _BYTE_ORDER_MARKS if content.startswith(mark))
    known = next(marked, encoding) or _unmarked_utf16(content)
    try:
        return content.decode(known or "utf-8"), None
    except UnicodeDecodeError as error:
        if known:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, line {line}: not valid {known} text. Save the file again as UTF-8, or "
                "set the right encoding."
            ) from None
    page = _code_page(content, name)
    return content.decode(page, errors="replace"), page


def _unmarked_utf16(content: bytes) -> str | None:
    """In UTF-16, every other byte of Latin text is zero."""
    head = content[:2000]
    if head.count(0) <= len(head) / 4:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _code_page(content: bytes, name: str) -> str:
    """The likeliest Windows code page of text that is not Unicode."""
    lines_with_high_bytes = re.findall(rb"[^\n]*[\x80-\xff][^\n]*", content[:2_000_000])
    sample = b"\n".join(lines_with_high_bytes[:500])
    if re.search(rb"\xc3[\x80-\xbf][a-z]", sample):
        raise InputError(f"{name}: mixes UTF-8 with another encoding. Save it again as UTF-8.")
    # Latin scripts have the odd accented letter; the others, whole words of high bytes.
    high_bytes = len(re.findall(rb"[\x80-\xff]", sample))
    high_bytes_in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 3 * high_bytes_in_words > high_bytes:
        unlike_cyrillic = re.search(rb"[\x80-\xa7]|[\xe0-\xff][\xa9-\xb7\xb9-\xdf]", sample)
        capitalised_cyrillic_word = re.search(rb"[\xc0-\xdf][\xe0-\xff]{3}", sample)
        if capitalised_cyrillic_word and not unlike_cyrillic:
            return "cp1251"
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_NOT_LATIN).best():
            return best.encoding
    central_european = re.search(rb"[\x8d\x8f\x9d]|[a-z][\xb3\xb9\xbf][a-z]", sample)
    return "cp1250" if central_european else "cp1252"
