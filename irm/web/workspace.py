"""All that the one user has open."""

from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path
from typing import Self

from markupsafe import Markup

from irm.base.errors import InputError
from irm.jobs.review.draft import Draft
from irm.jobs.review.papers import Papers
from irm.jobs.review.what_if import OpenModel
from irm.report.look import Look
from irm.report.packs import File
from irm.report.render.html import Pages
from irm.results.what_if import WhatIf
from irm.web.tasks import Tasks


@dataclass(kw_only=True)
class Workspace:
    folder: Path
    model: Path | None
    db: str | None
    tasks: Tasks = field(default_factory=Tasks)
    pages: Pages = field(default_factory=lambda: Pages(Look()))
    draft: Draft | None = None
    opened: OpenModel | None = None
    papers: Papers | None = None
    kept: dict[str, WhatIf] = field(default_factory=dict)
    download: File | None = None
    """The only file that is ever served, and it is never one on the disk."""

    @classmethod
    def at(cls, path: Path, db: str | None) -> Self:
        """Open a model's file, or a folder, which need not exist yet."""
        path = path.absolute()
        if path.is_file():
            return cls(folder=path.parent, model=path, db=db)
        if path.suffix.lower() in (".toml", ".xlsx", ".xls", ".ods"):
            raise InputError(f"{path}: there is no such file. Name a model, or a folder.")
        usual = (path / name for name in ("model.toml", "model.xlsx"))
        return cls(folder=path, model=next(filter(Path.is_file, usual), None), db=db)

    def render(self, template: str, **values: object) -> Markup:
        """Fill one of the page's templates. Values are escaped."""
        return self.pages.fragment(asset(f"templates/{template}"), **values)


def asset(name: str) -> str:
    """The text of a template, script or stylesheet that ships with the page."""
    return files("irm.web").joinpath(name).read_text(encoding="utf-8")
