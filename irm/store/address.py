"""Which database to use. This is apart from the rest so that it needs no SQL library."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from irm.base.errors import InputError

DEFAULT_FILE = "irm.db"
NOT_A_URL = (
    "--db or IRM_DB: not a database URL. Write sqlite:///irm.db or postgresql://user@host/name, "
    "with any special characters of a password percent-encoded."
)
_CONNECTION_STRING = re.compile(
    r"^\s*[a-z][a-z_ ]*=[^\\/]*$"  # a key and its value, with no folder after them
    r"|(^|[\s;?&'\"])(password|passwd|pwd|server|host|hostaddr|dbname|database|data source|driver"
    r"|dsn|user|user id|uid|service)\s*="
    r"|^(jdbc|odbc|postgres(ql)?|sqlite):(?!//)"
    r"|:[^\\/].*@",  # user:password@host
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    """Where a database is. As text, it shows no password."""

    url: str = field(repr=False)
    is_path: bool = False
    """Whether it was given as a file's name, in which a question mark starts no query."""

    @classmethod
    def choose(cls, given: str | None, folder: Path) -> "Address":
        """The address given, or else IRM_DB, or else the file in `folder`. A path means SQLite."""
        text = given or os.environ.get("IRM_DB") or ""
        if re.match(r"[\w+]+://", text):
            return cls(text)
        if "://" in text or _CONNECTION_STRING.search(text):
            raise InputError(NOT_A_URL)
        return cls(f"sqlite:///{Path(text or folder / DEFAULT_FILE).absolute()}", is_path=True)

    @property
    def file(self) -> Path | None:
        """The SQLite file; None for a server or a database in memory."""
        match = re.fullmatch(r"sqlite(?:\+\w+)?:///(.+)", self.url)
        if not match:
            return None
        name = match[1] if self.is_path else match[1].partition("?")[0]
        if "uri=true" in self.query.lower():
            name = unquote(name.removeprefix("file:"))
        return None if name == ":memory:" else Path(name)

    @property
    def query(self) -> str:
        return "" if self.is_path else self.url.partition("?")[2]

    def _secrets(self) -> list[str]:
        if self.file:
            return []
        found = re.findall(r"^(?:[^:]*:/*)?[^:/]*:(.+)@", self.url)
        found += re.findall(r"(?:password|passwd|pwd)\s*=\s*([^&;\s]+)", self.url, re.IGNORECASE)
        # A driver that splits a password at a bare @ or / may quote the pieces.
        pieces = [p for secret in found for p in re.split(r"[@/?]", secret) if len(p) > 2]
        return sorted({*found, *map(unquote, found), *pieces}, key=len, reverse=True)

    def redact(self, text: str) -> str:
        """Hide this address's password wherever it appears in a message."""
        for secret in self._secrets():
            text = text.replace(secret, "***")
        return text

    def __str__(self) -> str:
        return str(self.file or self.redact(self.url))
