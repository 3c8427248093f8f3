"""Files of losses or exposures that are given on the command line, read by the model's keys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from irm.base.errors import InputError, Problems
from irm.base.files import read_file
from irm.base.notices import Notice
from irm.base.period import Period
from irm.intake.extracts import Extract, extracts_of
from irm.intake.read_register import read_register
from irm.model import Model
from irm.model.data import Exposures, ExtractKind, Losses
from irm.tables.reader import Reader


@dataclass(frozen=True, kw_only=True)
class GivenFiles:
    """Some files, and what the command line says of them."""

    paths: Sequence[Path] = ()
    sheet: tuple[str, ...] = ()
    kind: ExtractKind | None = None
    """By default the model's losses.kind."""
    as_of: date | None = None
    period: tuple[date, date] | None = None
    """For a snapshot, the first and last day of loss for which it has every claim."""


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenLosses:
    """One file of losses as read; or several that are the parts of one snapshot."""

    name: str
    content: bytes
    extracts: Sequence[Extract]
    notices: Sequence[Notice]


def reading(model: Model, kind: str, paths: Sequence[Path], sheet: tuple[str, ...]) -> Model:
    """The model with these files as its 'losses' or 'exposures', read by the same keys."""
    keys = getattr(model, kind) or (Losses if kind == "losses" else Exposures)(database=True)
    own_sheet = () if model.origin.name in keys.file else keys.sheet
    contents = {str(path).replace("\\", "/"): read_file(path, str(path)) for path in paths}
    source = {"file": tuple(contents), "database": False, "sheet": sheet or own_sheet}
    own = model.model_copy(update={kind: keys.model_copy(update=source)})
    return own.located(replace(model.origin, known={**model.origin.known, **contents}))


def read_losses(model: Model, given: GivenFiles, usual: Extract) -> list[GivenLosses]:
    """Read every file. One whose kind nobody states is taken to be like the `usual` extract."""
    kind = given.kind or (model.losses.kind if model.losses else None)
    if given.period and kind != "snapshot":
        raise InputError("--period says what a snapshot covers. Add --kind snapshot.")
    if given.period and given.period[0] > given.period[1]:
        raise InputError("--period runs backwards. Give its first day first.")
    groups = [[path] for path in given.paths]
    if kind == "snapshot" and given.paths:
        groups = [list(given.paths)]
    problems = Problems()
    found = []
    for paths in groups:
        with problems.gather():
            found.append(_read(reading(model, "losses", paths, given.sheet), given, kind, usual))
    problems.raise_any()
    return found


def _read(model: Model, given: GivenFiles, kind: ExtractKind | None, usual: Extract) -> GivenLosses:
    settings = model.losses
    assert settings is not None
    settings = settings.model_copy(update={"kind": kind})
    model = model.model_copy(update={"losses": settings})
    reader = Reader(model.files())
    try:
        register = read_register(reader, model)
    except InputError as error:
        problems = (x.replace("Set losses.sheet to", "Set --sheet to") for x in error.problems)
        raise InputError(*problems) from None
    extracts = extracts_of(
        register,
        settings,
        usual,
        as_of=given.as_of,
        period=given.period and Period.inclusive(*given.period),
    )
    notices = list(reader.notices)
    if unread := len(register.filtered):
        text = (
            f"{register.sources[0]}: the model's filter leaves out {unread:,} of its rows, and not "
            "all of those can be read, so none of them is taken in."
        )
        notices.append(Notice(code="unrated_losses_unread", severity="alert", text=text))
    return GivenLosses(
        name=" and ".join(Path(name).name for name in settings.file),
        content=b"".join(map(reader.files.read, settings.file)),
        extracts=extracts,
        notices=notices,
    )
