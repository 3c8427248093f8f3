"""The losses that a settlement values: the model's register, and those given with --losses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from irm.base.dates import BLANK, RecordedDates, date_key
from irm.base.errors import InputError, Problems
from irm.base.files import digest
from irm.base.notices import Notice
from irm.base.period import Period, fiscal_year_of
from irm.base.text import counted
from irm.history.actuals import Actuals, read_actuals
from irm.history.claims import Claims, read_claims, stated_date
from irm.history.lines import Lines
from irm.history.patterns import patterns_of
from irm.intake.entries import with_units
from irm.intake.extracts import Extract
from irm.intake.labels import Labels
from irm.intake.lookups import labels_of
from irm.intake.supplements import GIVEN, Supplement, as_one, combine, with_own_file
from irm.jobs.analyse import files_for
from irm.jobs.given_files import GivenFiles, GivenLosses, read_losses
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.names import Names
from irm.ledger.reserving import Basis, estimate
from irm.ledger.standing import Reach
from irm.model import Model
from irm.model.data import Losses
from irm.store import imports
from irm.store.database import Store
from irm.tables.reader import Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class Sources:
    """All that has been read for a settlement, before its date is chosen."""

    model: Model
    """It always has [losses], for the keys by which they are read."""
    reader: Reader
    units: Labels
    lines: Lines
    names: Names
    register: Claims
    as_read: Claims
    """The register before it is given the model's date, as pricing builds triangles from it."""
    given: Sequence[GivenLosses]
    kept: Supplement

    @property
    def settings(self) -> Losses:
        assert self.model.losses is not None
        return self.model.losses

    @property
    def given_extracts(self) -> list[Extract]:
        return [extract for file in self.given for extract in file.extracts]

    @property
    def tables(self) -> list[pd.DataFrame]:
        """Every table of rows, before any is merged with another."""
        found = [each.rows for each in (*self.register.extracts, *self.given_extracts)]
        return found + [x for x in (self.kept.rows, self.kept.partial_register) if x is not None]


@dataclass(frozen=True, eq=False, kw_only=True)
class LossesToSettle:
    """The claims as at a day, the model's reserving basis, and what the books will keep."""

    actuals: Actuals
    basis: Basis
    reach: Reach
    supplement: Supplement
    notices: Sequence[Notice]


def read_sources(
    model: Model, store: Store, books: Books, kept: Supplement, given: GivenFiles
) -> Sources:
    """Read the model's register, and the files given with --losses."""
    reader = Reader(files_for(model, store))
    model = with_units(reader, model)
    units, event_types, _ = labels_of(model, reader)
    problems = Problems()
    register = as_read = Claims([])
    with problems.gather():
        if _has_register(model, store):
            as_read = read_claims(reader, model)
            register = _dated(as_read, reader, model, kept, given.as_of)
    with problems.gather():
        files = read_losses(model, given, GIVEN)
    problems.raise_any()
    settings = model.losses or Losses(database=True)
    return Sources(
        model=model.model_copy(update={"losses": settings}),
        reader=reader,
        units=units,
        lines=Lines.of_model(model, event_types),
        names=Names(books, units, event_types),
        register=register,
        as_read=as_read,
        given=files,
        kept=kept.in_units_of(settings.multiplier),
    )


def _dated(
    claims: Claims, reader: Reader, model: Model, kept: Supplement, as_of: date | None
) -> Claims:
    """The register, with the date that the model gives its file. That must not be out of date."""
    settings = model.losses
    assert settings is not None
    if settings.database:
        return claims
    if settings.as_of and not claims.as_of:
        day = min(settings.as_of, as_of or date.max)
        claims = replace(claims, extracts=[each.dated(day) for each in claims.extracts])
        if day < settings.as_of:
            text = (
                f"The register is as at {settings.as_of}, after this settlement's {day}, so its "
                "claims may include later payments."
            )
            reader.note(Notice(code="register_of_other_day", severity="alert", text=text))
    if claims.as_of and kept.register_as_of and claims.as_of < kept.register_as_of:
        raise InputError(
            model.problem(
                "losses.file",
                f"this register is as at {claims.as_of}, and the books have "
                f"been settled on one as at {kept.register_as_of}. Settle with the later register.",
                model.place("losses"),
            )
        )
    return claims


def _has_register(model: Model, store: Store) -> bool:
    if model.losses is None or not model.losses.database:
        return model.losses is not None
    with store.reading() as session:
        return bool(imports.standing_imports(session, model.programme, "losses"))


def losses_at(
    sources: Sources, as_of: date, terms: Mapping[int, Contract], *, is_stated: bool
) -> LossesToSettle:
    """Merge all the sources as at a day. `terms` are those of the years to be valued.

    If someone has stated the day, rows that are dated after it are left for a later settlement.
    """
    reader = sources.reader
    # What is covered is reserved for, whatever threshold today's model rates from.
    covered_from = min(unit.threshold for each in terms.values() for unit in each.units.values())
    settings = sources.settings.model_copy(update={"threshold": covered_from})
    model = sources.model.model_copy(update={"losses": settings})
    register, kept = _register(sources, as_of)
    extracts, payment_files = _new_extracts(sources, kept.payment_files, as_of)
    known = sources.register.known_by(as_of)
    # A file that nobody has called a snapshot may never have had the claims that were given.
    is_declared = sources.settings.database or sources.settings.kind == "snapshot"
    snapshots = [each for each in known if each.period and each.as_of and is_declared]
    places = sources.names.places
    combined = combine(register, kept.rows, extracts, places, as_of=as_of, snapshots=snapshots)
    rows = combined.rows
    if rows is not None and is_stated:
        rows = _until(rows, as_of, reader)
    drawn_up = _drawn_up(sources, as_of)
    lines = sources.lines
    patterns = patterns_of(reader, model, lines, sources.as_read, drawn_up, all_claims=True)
    actuals = read_actuals(
        reader,
        model,
        rows,
        sources.units,
        lines,
        claims=sources.register,
        as_of=as_of,
        development=patterns,
        years=list(terms),
    )
    if combined.rows is not None:
        actuals = replace(actuals, named=combined.rows["claim"])
    of_files = [notice for file in sources.given for notice in file.notices]
    return LossesToSettle(
        actuals=actuals,
        basis=estimate(model, lines, patterns, actuals.expected, terms, sources.names),
        reach=_reach(sources, known, extracts, as_of),
        supplement=replace(kept, rows=combined.supplement, payment_files=payment_files),
        notices=[*combined.notices, *of_files, *reader.notices],
    )


def _register(sources: Sources, as_of: date) -> tuple[pd.DataFrame | None, Supplement]:
    """Its rows as at a day. If its file has only some, the books keep them all."""
    claims = sources.register
    settings = sources.settings
    rows = claims.rows(as_of)
    if rows is None and claims.extracts:
        raise InputError(
            f"--as-of: every valuation of the losses is later than {as_of}. Give a later date."
        )
    kept = sources.kept
    if claims.as_of and not settings.database:
        kept = replace(kept, register_as_of=min(claims.as_of, as_of))
    if settings.database or settings.kind in (None, "snapshot") or rows is None:
        return rows, replace(kept, partial_register=None)
    if settings.kind == "payments":  # those with no date are new as at this settlement
        rows = rows.assign(as_at=rows["as_at"].replace(BLANK, date_key(as_of)))
    whole = replace(claims.extracts[-1], rows=rows)
    kept, notices = with_own_file(kept, whole, sources.names.places)
    sources.reader.note(*notices)
    return kept.partial_register, kept


def _new_extracts(
    sources: Sources, payment_files: Sequence[str], as_of: date
) -> tuple[list[Extract], tuple[str, ...]]:
    """Those of the given files, and the files of payments that the books will then have added."""
    extracts = []
    added = list(payment_files)
    for file in sources.given:
        own = [each.stamped().until(as_of) for each in Claims(file.extracts).known_by(as_of)]
        if own and own[0].kind == "payments":
            # Each is known by its content, and by how many of its payments were due by then.
            name = digest(file.content)
            taken = max((int(x.split()[1]) for x in added if x.startswith(name)), default=0)
            rows = own[0].rows
            if taken >= len(rows) > 0:
                text = (
                    f"--losses: the payments of {file.name} are in the books already. If they were "
                    "made again, add a column with their dates."
                )
                notice = Notice(code="payments_already_added", severity="alert", text=text)
                sources.reader.note(notice)
                continue
            if taken:
                own = [replace(own[0], rows=rows.sort_values("valued", kind="stable")[taken:])]
            added.append(f"{name} {len(rows)}")
        extracts += own
    return as_one(extracts), tuple(added)


def _until(rows: pd.DataFrame, as_of: date, reader: Reader) -> pd.DataFrame:
    is_later = RecordedDates(rows["occurred"]).is_after(as_of)
    if is_later.any():
        text = (
            f"{counted(int(is_later.sum()), 'row')} worth {rows['amount'][is_later].sum():,.2f}, "
            f"dated after {as_of}, will be in a later settlement."
        )
        reader.note(Notice(code="losses_after_valuation", text=text))
    return rows[~is_later]


def _drawn_up(sources: Sources, as_of: date) -> date:
    """The day to which the register's own history runs. It may stop before the settlement."""
    model, claims, settings = sources.model, sources.register, sources.settings
    first_month = settings.fiscal_year_start
    last = claims.last_recorded(first_month, losses_too=True)
    year_end = last and model.fiscal_year(fiscal_year_of(last, first_month)).last_day
    if settings.period and year_end and settings.period[1] > year_end - timedelta(365):
        year_end = settings.period[1]
    stated = [day for day in (stated_date(model), claims.as_of) if day]
    return min(as_of, max(stated, default=year_end or as_of))


def _reach(
    sources: Sources, known: Sequence[Extract], given: Sequence[Extract], as_of: date
) -> Reach:
    """`known` are the register's extracts up to the day, and `given` those of --losses."""
    settings = sources.settings
    own = [each.period for each in known if each.period]
    if sources.register.read and len(sources.register.read.filtered):
        own = []  # some of its rows could not be read
    begins = None
    if own and not (settings.kind or settings.database):
        begins = Period.inclusive(None, own[0].start - timedelta(1))
    extracts = [*known, *given]
    latest = max((each.as_of or as_of for each in extracts), default=as_of)
    newest = [each for each in extracts if (each.as_of or as_of) == latest]
    starts = (each.period.start if each.period else date.min for each in newest)
    return Reach(
        snapshots=[*own, *(each.period for each in given if each.period)],
        has_imports=settings.database and not any(each.period for each in given),
        begins=begins,
        news_from=min(starts, default=date.min),
    )
