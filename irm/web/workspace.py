"""The folder that is served, and what is remembered between requests.

The model and its draft are not among that: every request reads them from the disk.
"""

import hmac
import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar, cast

from markupsafe import Markup

from irm.base.errors import InputError
from irm.base.output import publish
from irm.jobs.drafting.draft import DRAFTS
from irm.jobs.review.scenario import ReviewScenario
from irm.report.look import Look
from irm.report.packs import File
from irm.report.render.html import Pages
from irm.web.tasks import Tasks

Found = TypeVar("Found")

_LAST_OPENED = "last-opened"
_MOST_DOWNLOADS = 4


class UnitView(NamedTuple):
    """All that the token of one unit's view opens."""

    model: Path
    unit: str


@dataclass(kw_only=True)
class Workspace:
    model: Path
    """The one that is opened first. It need not exist yet."""
    db: str | None
    tasks: Tasks = field(default_factory=Tasks)
    pages: Pages = field(default_factory=lambda: Pages(Look()))
    kept: dict[Path, dict[str, ReviewScenario]] = field(default_factory=dict)
    """For each model, the scenarios that are kept until irm stops."""
    unit_views: dict[str, UnitView] = field(default_factory=dict)
    """By token."""
    downloads: dict[str, File] = field(default_factory=dict)
    """By ticket. These are the only files that are ever served, and none is on the disk."""
    _remembered: dict[str, tuple[object, Any]] = field(default_factory=dict)
    _secret: bytes = field(default_factory=secrets.token_bytes)

    @classmethod
    def at(cls, path: Path, db: str | None) -> Self:
        """Open a model's file, or a folder, which need not exist yet."""
        path = path.absolute()
        if path.is_file():
            return cls(model=path, db=db)
        if path.suffix.lower() in (".toml", ".xlsx", ".xls", ".ods"):
            raise InputError(f"{path}: there is no such file. Name a model, or a folder.")
        names = Path(_noted(path, _LAST_OPENED)).name, "model.toml", "model.xlsx"
        found = next(filter(Path.is_file, (path / name for name in names)), path / "model.toml")
        return cls(model=found, db=db)

    @property
    def folder(self) -> Path:
        return self.model.parent

    def models(self) -> list[str]:
        """The names of the models that the page may open: the first, and those beside it."""
        beside = [*self.folder.glob("*.toml"), *self.folder.glob("model*.xlsx")]
        return sorted({self.model.name, *(path.name for path in beside if path.is_file())})

    def model_named(self, name: str) -> Path:
        """One of `models`; by default the first to be opened."""
        if name and name not in self.models():
            raise InputError(f"There is no model {name!r} in {self.folder}.")
        return self.folder / name if name else self.model

    def open_first(self, model: Path) -> None:
        """Have this model opened at the next start, if only the folder is named."""
        self.note(_LAST_OPENED, model.name)

    def note(self, name: str, text: str) -> None:
        """Leave some text for a later start, or for a colleague's. It is only a convenience."""
        with suppress(InputError):  # the folder may be read-only
            publish(self.folder / DRAFTS, [(name, text.encode())])

    def noted(self, name: str) -> str:
        """The text of a note; empty if there is none."""
        return _noted(self.folder, name)

    def remembered(self, name: str, version: object, find: Callable[[], Found]) -> Found:
        """What `find` gave for this version, or raised. Only the latest version is held."""
        if name not in self._remembered or self._remembered[name][0] != version:
            self._remembered.pop(name, None)  # its memory is needed now
            try:
                self._remembered[name] = version, find()
            except InputError as error:
                self._remembered[name] = version, error
        if failure := self.failure(name, version):
            raise failure.with_traceback(None)
        return cast(Found, self._remembered[name][1])

    def failure(self, name: str, version: object) -> InputError | None:
        """What was raised in finding something for this version, if it has been tried."""
        known, found = self._remembered.get(name, (None, None))
        return found if known == version and isinstance(found, InputError) else None

    def forget_failures(self, but: str = "") -> None:
        """Have whatever failed tried again. A file may only have been locked."""
        for name, (_, found) in list(self._remembered.items()):
            if name != but and isinstance(found, InputError | None):
                del self._remembered[name]

    def token_for(self, view: UnitView) -> str:
        """The token that opens one unit's view, and nothing else."""
        token = hmac.new(self._secret, repr(view).encode(), "sha256").hexdigest()[:32]
        self.unit_views[token] = view
        return token

    def offer(self, file: File) -> str:
        """Hold a file for downloading, and return its ticket."""
        for ticket in list(self.downloads)[: 1 - _MOST_DOWNLOADS]:
            del self.downloads[ticket]
        ticket = secrets.token_hex()
        self.downloads[ticket] = file
        return ticket

    def render(self, template: str, **values: object) -> Markup:
        """Fill one of the page's templates, which may use the macros. Values are escaped."""
        source = asset("templates/macros.html") + asset(f"templates/{template}")
        return self.pages.fragment(source, **values)


def _noted(folder: Path, name: str) -> str:
    with suppress(OSError, ValueError):
        return (folder / DRAFTS / name).read_text("utf-8")
    return ""


@cache
def asset(name: str) -> str:
    """The text of a template, script or stylesheet that ships with the page."""
    return files("irm.web").joinpath(name).read_text(encoding="utf-8")
