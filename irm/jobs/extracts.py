"""Importing files of losses or exposures: all of them, or none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from irm.base.errors import InputError, Problems
from irm.base.notices import Notice, Question
from irm.base.text import counted, label_key, listing
from irm.history.claims import Claims
from irm.intake.extracts import Extract, last_loss, unpacked
from irm.intake.imported import exposure_entries
from irm.intake.lookups import labels_of
from irm.intake.merging import ambiguities, difference, ids_of, large_withdrawals
from irm.jobs.books.reverse import reverse_import
from irm.jobs.given_files import GivenFiles, GivenLosses, read_losses, reading
from irm.model import Model
from irm.store import imports
from irm.store.database import Session, Store
from irm.store.imports import KeyedRows
from irm.store.transactions import Transaction
from irm.tables.reader import Reader

_SUPERSEDED = (
    "later imports have changed its rows, and still stand. If they were a mistake, take them back "
    "with `irm reverse`; or import this file with --again."
)


@dataclass(frozen=True, kw_only=True)
class ImportOutcome:
    """What became of one file."""

    name: str
    outcome: str
    """In words, such as '3 new, 1 revised, 0 unchanged (T4)'."""
    notices: Sequence[Notice] = ()


def import_losses(
    model: Model, store: Store, given: GivenFiles, *, again: bool, accepts: bool
) -> list[ImportOutcome]:
    """Import some files of losses.

    `again` takes in even a file that is in already, and `accepts` a snapshot that withdraws much.
    """
    units, _, _ = labels_of(model, Reader(model.files()))
    same_units = {label_key(label): label_key(units.name(label)) for label in units.mapping}
    usual = Extract(kind="changes", moves="if_equal", same_units=same_units)
    as_of = given.as_of or (model.losses.as_of if model.losses else None)
    files = read_losses(model, replace(given, as_of=as_of), usual)
    problems = Problems()
    for file in files:
        problems.add(*_doubtful_dates(file, "--as-of" if given.as_of else "losses.as_of"))
    problems.raise_any()
    is_stated = bool(given.kind or (model.losses and model.losses.kind))
    outcomes = []
    with store.writing() as session:
        for file in files:
            earlier = imports.imports_of(session, model.programme, "losses", file.content)
            earlier = [] if again else _as_of_same_date(session, earlier, file)
            if earlier and not (is_stated and _were_misread(session, earlier, file)):
                outcomes.append(_already_imported(session, model, file, earlier))
            else:
                outcomes.append(_import(session, model, file, earlier, accepts=accepts))
    return outcomes


def _doubtful_dates(file: GivenLosses, key: str) -> list[str]:
    problems = []
    for extract in file.extracts:
        if not extract.rows["date_is_certain"].all():
            problems.append(
                f"{file.name}: day and month could be either way round. "
                'Set losses.date_order = "dmy" or "mdy".'
            )
        elif extract.as_of and extract.as_of < (last := last_loss(extract.rows)):
            problems.append(
                f"{file.name}: it has a loss of {last}, which is after its valuation date, "
                f"{extract.as_of}. Correct that loss's date, or {key}."
            )
    return problems


def _as_of_same_date(
    session: Session, earlier: Sequence[Transaction], file: GivenLosses
) -> list[Transaction]:
    """A file that has not changed may yet be a new valuation. Payments are never made twice."""
    new = file.extracts[-1]
    if new.kind == "payments" or not new.as_of:
        return list(earlier)
    dates = {each.id: imports.extracts(session, each)[-1].as_of for each in earlier}
    return [each for each in earlier if dates[each.id] in (None, new.as_of)]


def _were_misread(session: Session, earlier: Sequence[Transaction], file: GivenLosses) -> bool:
    """Whether the file went in as another kind, or with no date. The first release did not say."""
    new = file.extracts[-1]

    def differs(old: Extract) -> bool:
        is_newly_dated = new.as_of is not None and old.as_of is None
        is_other = old.kind != new.kind or (new.kind == "changes" and old.moves != new.moves)
        return bool(old.matched_by) and (is_newly_dated or is_other)

    return all(differs(imports.extracts(session, each)[-1]) for each in earlier)


def _held(session: Session, model: Model) -> list[Extract]:
    content = imports.losses(session, model.programme)
    return unpacked(content) if content else []


def _import(
    session: Session,
    model: Model,
    file: GivenLosses,
    mistaken: Sequence[Transaction],
    *,
    accepts: bool,
) -> ImportOutcome:
    last = file.extracts[-1]
    for each in reversed(mistaken):
        reverse_import(session, each, f"Imported again as {_in_words(last)}")
    held = _held(session, model)
    before = Claims(held).rows(last.as_of)
    after = Claims([*held, *file.extracts]).rows(last.as_of)
    assert after is not None
    changed = difference(before, after)
    if before is not None and last.kind == "snapshot" and not accepts:
        _refuse_large_withdrawal(model, file, before, after)

    new = _count(changed.new)
    revised = _count(changed.after) - new
    counts = f"{new:,} new, {revised:,} revised"
    if withdrawn := _count(changed.withdrawn):
        counts += f", {withdrawn:,} withdrawn"
    stated = f" ({_in_words(last)})" if last.as_of or last.kind == "snapshot" else ""
    transaction = imports.add(
        session,
        programme=model.programme,
        name=file.name,
        file=file.content,
        rows=file.extracts,
        description=f"{file.name}{stated} to the losses of {model.programme}: {counts}",
    )
    unchanged = max(_count(last.rows) - new - revised, 0)
    outcome = f"{counts}, {unchanged:,} unchanged ({transaction.number})"
    if mistaken:
        outcome += f", in place of {_numbers(mistaken)}"
    notices = [*file.notices, *ambiguities(file.name, before, last.until(date.max))]
    notices += _left_open(file)
    return ImportOutcome(name=file.name, outcome=outcome, notices=notices)


def _in_words(extract: Extract) -> str:
    kind = {"snapshot": "a snapshot", "changes": "changes", "payments": "further payments"}
    return kind[extract.kind] + (f" at {extract.as_of}" if extract.as_of else "")


def _count(rows: pd.DataFrame) -> int:
    """Of the claims that these rows make up."""
    has_id = rows["claim"] != ""
    return int(rows.loc[has_id, "claim"].nunique() + (~has_id).sum())


def _refuse_large_withdrawal(
    model: Model, file: GivenLosses, before: pd.DataFrame, after: pd.DataFrame
) -> None:
    problems = [
        f"{file.name}: this snapshot would withdraw {counted(_count(gone), 'claim')} of {year}, "
        f"worth {abs(gone['amount'].sum()):,.2f} of that year's {whole:,.2f} "
        f"({ids_of(gone[gone['claim'] != '']) or 'they have no ids'}). Nothing is imported. If the "
        "file holds only some claims, use --kind changes or --period. If they are withdrawn, add "
        "--accept."
        for year, gone, whole in large_withdrawals(before, after, model.first_month)
    ]
    if problems:
        raise InputError(*problems)


def _already_imported(
    session: Session, model: Model, file: GivenLosses, earlier: Sequence[Transaction]
) -> ImportOutcome:
    """An old extract, imported twice by accident, must not undo the revisions made since."""
    notices = list(file.notices)
    last = file.extracts[-1]
    held = _held(session, model)
    if last.kind == "payments":
        is_doubtful = all(imports.extracts(session, x)[-1].as_of != last.as_of for x in earlier)
        text = (
            "these payments are in already, at another date. If they were made again, add --again."
        )
    else:
        after = Claims([*held, *file.extracts]).rows()
        is_doubtful = after is not None and len(difference(Claims(held).rows(), after).after) > 0
        text = _SUPERSEDED
    if is_doubtful:
        notices.append(_superseded(file.name, text))
    return _unchanged(file.name, earlier, notices)


def _superseded(name: str, text: str) -> Notice:
    return Notice(code="import_superseded", severity="alert", text=f"{name}: {text}")


def _left_open(file: GivenLosses) -> Iterator[Notice]:
    if any(isinstance(each, Question) for each in file.notices):
        text = (
            f"{file.name} is stored as it was read, and a run will not ask about it again. If an "
            "answer changes the reading, put it in the model and import the file with --again."
        )
        yield Notice(code="imported_with_questions", severity="alert", text=text, subject=file.name)


def _unchanged(name: str, earlier: Sequence[Transaction], notices: list[Notice]) -> ImportOutcome:
    outcome = f"already imported; nothing changed ({_numbers(earlier)})"
    return ImportOutcome(name=name, outcome=outcome, notices=notices)


def import_exposures(
    model: Model, store: Store, given: GivenFiles, *, again: bool
) -> list[ImportOutcome]:
    """Import some files of exposures. Each replaces the rows of the units and years that it has."""
    if given.kind not in (None, "payments") or given.as_of or given.period:
        raise InputError("--kind, --as-of and --period are for losses. Leave them out.")
    problems = Problems()
    files = []
    for path in given.paths:
        with problems.gather():
            own = reading(model, "exposures", [path], given.sheet)
            reader = Reader(own.files())
            rows = KeyedRows(entries=exposure_entries(reader, own), adds_payments=bool(given.kind))
            files.append((path.name, reader.files.read(str(path)), rows, list(reader.notices)))
    problems.raise_any()
    outcomes = []
    with store.writing() as session:
        for name, content, rows, notices in files:
            stored = imports.exposures(session, model.programme)
            changes = rows.applied_to(stored)
            earlier = imports.imports_of(session, model.programme, "exposures", content)
            if earlier and not again:
                notices += [_superseded(name, _SUPERSEDED)] if changes and not given.kind else []
                outcomes.append(_unchanged(name, earlier, notices))
                continue
            revised = len(changes.keys() & stored.keys())
            counts = f"{len(changes) - revised:,} new, {revised:,} revised"
            transaction = imports.add(
                session,
                programme=model.programme,
                name=name,
                file=content,
                rows=rows,
                description=f"{name} to the exposures of {model.programme}: {counts}",
            )
            unchanged = len(rows.entries) - len(changes)
            outcome = f"{counts}, {unchanged:,} unchanged ({transaction.number})"
            outcomes.append(ImportOutcome(name=name, outcome=outcome, notices=notices))
    return outcomes


def _numbers(transactions: Sequence[Transaction]) -> str:
    return listing(each.number for each in transactions)
