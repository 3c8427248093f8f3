"""One request: what the form sent, and the model and the books as they stand at that moment."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from urllib.parse import urlencode

from markupsafe import Markup

from irm.analysis import Prepared
from irm.base.errors import InputError
from irm.base.files import digest
from irm.jobs import run
from irm.jobs.bills import Bills, bills_of, recorded_bills
from irm.jobs.books.milestones import Milestones, milestones, transactions_made
from irm.jobs.drafting.draft import Draft
from irm.jobs.recorded import RecordedRun
from irm.model import Model
from irm.pricing.context import Context
from irm.report.document import Part, Section
from irm.report.packs import File, zipped
from irm.store.address import Address
from irm.store.database import Store
from irm.web.tasks import Answer
from irm.web.workspace import Found, UnitView, Workspace


@dataclass(frozen=True, kw_only=True)
class Page:
    workspace: Workspace
    draft: Draft
    unit: str | None
    """Whose view this is; None for the analyst's."""
    fields: Mapping[str, str]
    files: Sequence[File]
    context: Context

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        view: UnitView | None,
        fields: Mapping[str, str],
        files: Sequence[File],
        context: Context,
    ) -> Self:
        """A unit sees the model as it is saved, whatever its form names."""
        if view:
            draft = Draft.of(view.model).as_saved
        else:
            draft = Draft.of(workspace.model_named(fields.get("model", "")))
        unit = view.unit if view else None
        return cls(
            workspace=workspace, draft=draft, unit=unit, fields=fields, files=files, context=context
        )

    def typed(self, name: str) -> str:
        """What one of the form's fields holds, on one line."""
        return " ".join(self.fields.get(name, "").split())

    @cached_property
    def store(self) -> Store:
        return Store(Address.choose(self.workspace.db, self.draft.folder))

    @cached_property
    def version(self) -> str:
        """It differs once the model, its draft, any of its tables or the books have changed."""
        draft = self.draft
        facts = draft.path, draft.saved, draft.content, draft.stamps()
        return digest(repr((facts, transactions_made(self.store))).encode())[:16]

    def remembered(self, name: str, find: Callable[[], Found], *facts: object) -> Found:
        """What `find` gives, worked out once for this version and any further `facts`."""
        return self.workspace.remembered(name, (self.version, *facts), find)

    @property
    def model(self) -> Model:
        """Raises `InputError` if its keys have problems."""
        return self.remembered("model", self.draft.model)

    @property
    def prepared(self) -> Prepared:
        """The model with its tables, as `irm check` reads and fits them."""
        return self.remembered("check", lambda: run.check(self.model, self.store)[0])

    @cached_property
    def failure(self) -> InputError | None:
        """Why the model cannot be read and fitted; None if it can."""
        try:
            _ = self.prepared
        except InputError as error:
            return error
        return None

    @property
    def name(self) -> str:
        """The programme's, even while the model has problems."""
        with suppress(InputError):
            return str(self.draft.text.get(("name",)) or Model.model_fields["name"].default)
        return self.draft.path.name

    @cached_property
    def year(self) -> int | None:
        """The billed year, if it can be told."""
        with suppress(InputError):
            return self.model.year or self.prepared.inputs.year
        return None

    @cached_property
    def milestones(self) -> Milestones:
        with suppress(InputError):
            return milestones(self.store, self.model.programme, self.year)
        return Milestones()

    @property
    def bills(self) -> Bills:
        """Those that a run would give now."""
        return self.remembered(
            "bills",
            lambda: bills_of(self.prepared, self.store, self.context),
            self.milestones.last_run,
        )

    @property
    def refusal_to_bill(self) -> InputError | None:
        """Why there are no bills, if they have been tried."""
        return self.workspace.failure("bills", (self.version, self.milestones.last_run))

    @property
    def issued(self) -> Bills | None:
        """The year's bills as the units have them; None before they are issued."""
        number = self.milestones.issued_run
        if number is None:
            return None
        return self.remembered(
            "issued", lambda: recorded_bills(RecordedRun(self.store, number, Context()))
        )

    def mark_of(self, facts: object) -> str:
        """For the button that confirms something: a code for just what has been shown."""
        return digest(repr((self.version, facts)).encode())[:16]

    def was_shown(self, facts: object) -> bool:
        """Whether the button that was pressed confirms just this."""
        return self.fields.get("target") == self.mark_of(facts)

    def require_confirmation(self) -> None:
        """Raise `InputError` unless the form's box is ticked."""
        if "confirmed" not in self.fields:
            raise InputError.at("confirmed", "Check the figures, and tick this first.")

    def link(self, step: str, **fields: str) -> str:
        """The address of a step of this model."""
        return "?" + urlencode({"model": self.draft.path.name, "step": step} | fields)

    def redrawn(self, said: str = "") -> Answer:
        """The answer to a change: the version that follows it, and a request to draw again."""
        version = replace(self, draft=Draft.of(self.draft.path)).version
        return {"version": version, "next": "draw", "said": said}

    def download(self, file: File) -> Answer:
        return {"download": self.workspace.offer(file)}

    def download_together(self, name: str, files: Iterable[File]) -> Answer:
        """The download of some files in one ZIP archive."""
        return self.download(zipped(name, files))

    def blocks(self, *parts: Part) -> Markup:
        """Some blocks of a report, as HTML."""
        return self.section(Section("", *parts))

    def section(self, section: Section) -> Markup:
        return self.workspace.pages.blocks(section)

    def render(self, template: str, **values: object) -> Markup:
        return self.workspace.render(template, page=self, **values)
