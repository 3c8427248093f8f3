"""The billing year's dealings with the store: imports, the journal and settlement."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

from irm.base.errors import InputError, Problems
from irm.base.files import read_file
from irm.base.notices import Notice
from irm.base.text import listing
from irm.intake import extracts
from irm.intake.inputs import labels_of, read_inputs
from irm.intake.prepare import actual_losses
from irm.intake.table import Reader
from irm.intake.window import year_start
from irm.jobs.analyse import files_for
from irm.ledger import journal, settlement
from irm.model import Model
from irm.model.data import Exposures, Losses
from irm.pricing.build import cover_of
from irm.results.accounts import JournalEntry, Settlement
from irm.store import imports, invoices, runs
from irm.store.database import Store


def _reading(model: Model, kind: str, paths: Sequence[Path], sheet: str | None) -> Model:
    """The model with these files in place of its own, read by the same keys."""
    keys = getattr(model, kind) or (Losses if kind == "losses" else Exposures)(database=True)
    own = () if model.origin.name in keys.file else keys.sheet
    names = {str(path).replace("\\", "/"): read_file(path, str(path)) for path in paths}
    keys = keys.model_copy(
        update={"file": tuple(names), "database": False, "sheet": (sheet,) if sheet else own}
    )
    return model.model_copy(update={kind: keys}).located(
        replace(model.origin, known={**model.origin.known, **names})
    )


def import_files(
    model: Model,
    store: Store,
    paths: Sequence[Path],
    kind: str,
    sheet: str | None,
    append: bool,
) -> tuple[list[imports.Imported | None], list[Notice]]:
    """All the files go in, or none."""
    problems, read, notices = Problems(), [], list[Notice]()
    entries = extracts.loss_entries if kind == "losses" else extracts.exposure_entries
    for path in paths:
        with problems.gather():
            own = _reading(model, kind, [path], sheet)
            reader = Reader(own.files())
            read.append((path.name, reader.files.read(str(path)), entries(reader, own)))
            notices += reader.notices
    problems.raise_any()
    with store.writing() as session:
        return [
            imports.add_extract(session, model.programme, kind, *each, append) for each in read
        ], notices


def journal_of(store: Store, reference: str) -> tuple[runs.RunSummary, list[JournalEntry]]:
    """Of the bills and credit notes that issuing the run made, or else of its drafts."""
    with store.reading() as session:
        run = runs.fetch(session, reference)
        model = runs.stored_model(session, run.summary.number)
        bills = [
            (each.number, each.bill) for each in invoices.issued_with(session, run.summary.number)
        ]
    bills = bills or [(f"Draft {run.summary.number}", bill) for bill in run.bills.values()]
    centres = {unit.name: unit.cost_centre for unit in model.units if unit.cost_centre}
    if not (entries := journal.journal(bills, model.billing.accounts, centres, model.money)):
        raise InputError(
            f"every bill of run {run.summary.number} is zero, so there is nothing to post."
        )
    return run.summary, entries


@contextmanager
def settling(
    model: Model,
    store: Store,
    year: int | None,
    paths: Sequence[Path],
    sheet: str | None,
    quiet_year: bool,
    record: bool,
) -> Iterator[tuple[Settlement, list[Notice]]]:
    """Settle on the terms of the issued run. It is recorded only if the block succeeds."""
    with store.reading() as session:
        year = year or invoices.next_to_settle(session, model.programme)
        if (number := invoices.issued_run(session, model.programme, year)) is None:
            raise InputError(
                f"no bills of {model.programme!r} are issued for {year}. See `irm runs`."
            )
        run, issued = runs.fetch(session, number), runs.stored_model(session, number)
    model = _reading(model, "losses", paths, sheet) if paths else model
    losses, notices = _losses(model, store, year, list(run.bills), quiet_year)
    cover = cover_of(read_inputs(issued, issued.files()).model, list(run.bills))
    retentions = {
        name: math.inf if unit.retention is None else unit.retention
        for name, unit in run.results.units.items()
    }
    with store.writing() as session:
        if invoices.settlement(session, model.programme, year):
            raise InputError(
                f"{year} is settled already. Put any difference in billing.adjustments."
            )
        if invoices.issued_run(session, model.programme, year) != number:
            raise InputError(f"the bills of {year} have just been corrected. Settle again.")
        opening = invoices.opening_balance(session, model.programme, year)
        settled = settlement.settle(
            year=year,
            losses=losses,
            bills=run.bills,
            retentions=retentions,
            cover=cover,
            opening=opening,
            settings=model.billing,
            money=issued.money,
        )
        if record:
            invoices.record_settlement(session, model.programme, settled)
        yield settled, notices


def _losses(
    model: Model, store: Store, year: int, billed: list[str], quiet_year: bool
) -> tuple[list[settlement.Loss], list[Notice]]:
    notices = []
    if model.losses is None:
        raise InputError(
            f"{model.place()}: there is no register. Give the year's losses with --losses."
        )
    if date.today() < year_start(year + 1, model.losses.fiscal_year_start):
        notices.append(
            Notice(
                code="year_not_over",
                text=f"{year} is not over yet. Losses after today will not be reimbursed.",
            )
        )
    reader, model = Reader(files_for(model, store)), extracts.from_database(model)
    units, kinds, _ = labels_of(model, reader)
    # A unit that has been merged since is still settled under the name that it was billed by.
    units = units.keeping(billed)
    rows = actual_losses(reader, model, units, kinds, year)
    if rows.empty and not quiet_year:
        raise InputError(
            f"no loss is dated in {year}. Give that year's losses with --losses or, if there were "
            "none, add --no-losses."
        )
    if strangers := sorted(set(rows["unit"]) - set(billed)):
        amount = rows.loc[rows["unit"].isin(strangers), "amount"].sum()
        text = f"Not billed in {year}, so not reimbursed: {listing(strangers)} ({amount:,.2f})."
        notices.append(Notice(code="loss_of_unbilled_unit", text=text, amount=amount))
    return [
        settlement.Loss(*row) for row in rows[rows["unit"].isin(billed)].itertuples(index=False)
    ], [*notices, *reader.notices]
