"""Which database to use. This is apart from the rest so that it needs no SQL library."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

DEFAULT_FILE = "irm.db"


@dataclass(frozen=True)
class Address:
    """Where a database is. As text, it shows no password."""

    url: str = field(repr=False)
    is_path: bool = False
    """Whether it was given as a file's name, in which a question mark starts no query."""

    @classmethod
    def choose(cls, given: str | None, folder: Path) -> "Address":
        """The address given, or else IRM_DB, or else the file in `folder`. A path means SQLite."""
        text = given or os.environ.get("IRM_DB") or str(folder / DEFAULT_FILE)
        looks_remote = "://" in text or re.search(r":[^\\/].*@|password=", text, re.IGNORECASE)
        if looks_remote:
            return cls(text)
        return cls(f"sqlite:///{Path(text).absolute()}", is_path=True)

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
        found += re.findall(r"(?:password|pwd)=([^&;\s]+)", self.url, re.IGNORECASE)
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
