"""A model's file with the changes that are not yet saved. These outlast a restart."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Self

from irm.base.errors import InputError
from irm.base.files import Files, read_file
from irm.base.output import publish
from irm.intake.model_file import as_toml, parse
from irm.jobs.drafting.uploads import free_name
from irm.model import Model
from irm.model.named_files import named_files
from irm.model.root import Origin
from irm.model.text import ModelText
from irm.tables.sheets import is_workbook

DRAFTS = ".irm-drafts"
EARLIER_VERSIONS = "earlier-versions"


@dataclass(frozen=True, kw_only=True)
class Draft:
    """Each content is empty for a model that has never been saved."""

    path: Path
    saved: bytes
    """What the file holds now."""
    began: bytes
    """What it held when the changes began."""
    content: bytes
    """That, with the changes."""

    @classmethod
    def of(cls, path: Path) -> Self:
        """The model at a path, which need not exist yet, with any changes that await saving."""
        saved = read_file(path, path.name) if path.exists() else b""
        content, began = (path.parent / DRAFTS / name for name in _draft_names(path))
        with suppress(FileNotFoundError):
            if (changed := content.read_bytes()) != saved:
                return cls(path=path, saved=saved, began=began.read_bytes(), content=changed)
        return cls(path=path, saved=saved, began=saved, content=saved)

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def has_changes(self) -> bool:
        return self.content != self.saved

    @property
    def is_overtaken(self) -> bool:
        """Whether someone has changed the file since the draft began."""
        return self.began != self.saved

    @property
    def is_workbook(self) -> bool:
        return is_workbook(self.content)

    @property
    def as_saved(self) -> Self:
        return replace(self, began=self.saved, content=self.saved)

    @property
    def as_begun(self) -> Self:
        return replace(self, content=self.began)

    @cached_property
    def text(self) -> ModelText:
        """The keys as TOML, even those of a workbook."""
        if self.is_workbook:
            return _workbook_as_toml(self.path, self.content)
        return ModelText(self.path.name, self.content)

    def model(self) -> Model:
        """The model as it would be saved. Raises `InputError` with every problem in its keys."""
        return _parsed(self.path, self.content)

    def stamps(self) -> list[object]:
        """Facts about the tables that the model names, which differ once any has been changed."""
        with suppress(InputError):  # a model that cannot be read names none
            names = [name for _, name in named_files(self.text.data)]
            return list(stamps_of(self.folder, names))
        return []

    def changed_to(self, text: ModelText) -> Self:
        """The draft with another text. Nothing is written."""
        if self.is_workbook:
            raise InputError(
                f"{self.path.name} is a workbook, which the page does not change. Change it in "
                "Excel, or continue in a TOML copy from the step Data."
            )
        if text.data == ModelText(self.path.name, self.began).data:
            return replace(self, content=self.began)
        return replace(self, content=text.content)

    def keep(self) -> None:
        """Write the changes where `of` will find them. The model's own file is left alone."""
        if self.content == self.began:
            self.discard()
            return
        publish(self.folder / DRAFTS, zip(_draft_names(self.path), (self.content, self.began)))

    def discard(self) -> None:
        """Forget the changes. Files that were brought stay in the folder."""
        for name in _draft_names(self.path):
            (self.folder / DRAFTS / name).unlink(missing_ok=True)
        with suppress(OSError):  # another model may have a draft
            (self.folder / DRAFTS).rmdir()

    def save(self) -> str | None:
        """Write the model's file. Returns the name under which the version before it is kept."""
        files = {self.path.name: self.content}
        earlier = None
        if self.saved and self.has_changes:
            dated = f"{self.path.stem} {datetime.now():%Y-%m-%d %H%M%S}{self.path.suffix}"
            earlier = free_name(self.folder, f"{EARLIER_VERSIONS}/{dated}", self.saved)
            files = {earlier: self.saved} | files
        publish(self.folder, files.items())
        self.discard()
        return earlier

    def copy_to_toml(self) -> Path:
        """Write a workbook's keys as a TOML file beside it. Its data stay in the workbook."""
        content = self.text.content
        name = free_name(self.folder, f"{self.path.stem}.toml", content)
        return publish(self.folder, [(name, content)])[0]


def stamps_of(folder: Path, patterns: list[str]) -> Iterator[object]:
    """The name, size and times of each file that these names or patterns stand for."""
    files = Files(folder, {})
    for pattern in patterns:
        with suppress(InputError, OSError, ValueError):  # reading it will say what is wrong
            for name in files.names(pattern):
                found = (folder / name).stat()
                yield name, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def _draft_names(path: Path) -> tuple[str, str]:
    return path.name, f"{path.name}.began"


def _parsed(path: Path, content: bytes) -> Model:
    return parse(Origin(path.name, path.parent, {path.name: content}))


@lru_cache(maxsize=1)
def _workbook_as_toml(path: Path, content: bytes) -> ModelText:
    return as_toml(_parsed(path, content))
