"""A model with what the store adds to it: imported tables, and the year before."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from irm import pipeline
from irm.analysis import Analysis, Prepared, PriorYear
from irm.base.errors import InputError
from irm.base.files import Files
from irm.base.notices import Notice
from irm.base.text import listing
from irm.billing.bills import LastYear
from irm.intake.imported import stored_name
from irm.ledger.books import Books
from irm.ledger.issue import (
    brought_forward,
    require_same_currency,
    returning_units,
    sequence_notices,
    true_ups_for,
)
from irm.ledger.unpriced import unpriced_losses
from irm.model import Model
from irm.pricing.context import Context
from irm.results.cost import YearCost
from irm.store import books as stored_books
from irm.store import imports, invoices, run_list, runs, transactions, valuations
from irm.store.address import DEFAULT_FILE, Address
from irm.store.database import Session, Store
from irm.store.transactions import standing
from irm.studies.last_year import IssuedModel


def store_for(model: Model, db: str | None, fallback: Path | None = None) -> Store:
    """The store that goes with a model: the one named, or else the file beside the model.

    `fallback` takes the default database if the model's folder is read-only and has none.
    """
    folder = model.origin.folder or Path.cwd()
    if fallback and not (os.access(folder, os.W_OK) or (folder / DEFAULT_FILE).exists()):
        folder = fallback
    return Store(Address.choose(db, folder))


def files_for(model: Model, store: Store) -> Files:
    """The model's files, and beside them the tables that `irm import` has stored."""

    def table(kind: str) -> bytes:
        with store.reading() as session:
            if kind == "losses":
                content = imports.losses(session, model.programme)
            else:
                entries = imports.exposures(session, model.programme)
                content = imports.as_csv(entries) if entries else None
        if content is None:
            raise InputError.at(
                f"{kind}.database",
                f"no {kind} of {model.programme!r} are stored. Add them with `irm import`.",
            )
        return content

    kinds = ("losses", "exposures")
    return model.files({stored_name(kind): partial(table, kind) for kind in kinds})


def prior_year(prepared: Prepared, store: Store) -> PriorYear:
    """What a run builds on: last year's bills and model, and the books as they stand today."""
    model = prepared.inputs.model
    year = prepared.inputs.year
    if not (year and store.exists()):
        return PriorYear()
    with store.reading() as session:
        books = stored_books.load(session, model.programme)
        require_same_currency(books, model.currency, year)
        run = run_list.issued_run(session, model.programme, year - 1)
        notices = [*programme_notices(session, books, year), *sequence_notices(books, year)]
        notices += returning_units(books, year, prepared.inputs.units)
        history, account = prepared.inputs.history, prepared.inputs.account
        if history and account and any(each < year for each in books.valued):
            valued = valuations.latest(session, model.programme).valuations
            notices += unpriced_losses(valued, history, account)
        return PriorYear(
            last_year=last_year(session, books, year),
            books=brought_forward(books, year),
            run=run,
            model=partial(issued_model, store, run) if run else None,
            cost=partial(issued_cost, store, run) if run else None,
            notices=notices,
        )


def last_year(session: Session, books: Books, year: int) -> LastYear | None:
    """The bills of the year before, and the true-ups that this year's must carry."""
    bills = invoices.standing_bills(session, books.programme, year - 1)
    true_ups = true_ups_for(books, year, invoices.standing_bills(session, books.programme, year))
    return LastYear(bills, true_ups) if bills or true_ups else None


def programme_notices(session: Session, books: Books, year: int) -> Iterator[Notice]:
    """Warn if the bills are under another programme's name.

    A change of a model's name starts new books, which is seldom what is meant.
    """
    issues = standing(transactions.listed(session), "issue")

    def others_in(billed: int) -> str:
        names = {each.programme for each in issues if each.year == billed} - {books.programme}
        return listing(map(repr, sorted(names)))

    if others_in(year) and not books.terms:
        problem = (
            f"Bills for {year} are already issued under {others_in(year)}, and issuing these, "
            f"under {books.programme!r}, does not replace them."
        )
    elif others_in(year - 1) and year - 1 not in books.terms:
        problem = (
            f"Bills for {year - 1} are issued under {others_in(year - 1)}, and not under "
            f"{books.programme!r}, so their limits and true-ups do not carry over."
        )
    else:
        return
    remedy = "If the model has only been renamed, set billing.programme to the earlier name."
    yield Notice(
        code="programme_renamed",
        severity="alert",
        text=f"{problem} {remedy}",
        subject="billing.programme",
    )


def issued_model(store: Store, number: int) -> IssuedModel:
    """The model and the units of an issued run, for the bridge from last year."""
    with store.reading() as session:
        units = runs.fetch(session, number).results.units
        model = runs.stored_model(session, number)
        return IssuedModel(model, model.files(), list(units))


def issued_cost(store: Store, number: int) -> YearCost:
    """The cost of risk of an issued run, in as much detail as its release recorded."""
    with store.reading() as session:
        results = runs.fetch(session, number).results
        if results.cost_of_risk:
            return YearCost.model_validate(results.cost_of_risk.this_year)
        issue = run_list.issue_of(session, number)
        assert issue is not None
        contract = stored_books.contract_issued_by(session, issue)
    cost = YearCost.from_units(results.units.values(), contract.decimals)
    return cost.model_copy(update={"years": contract.period.years})


def analysis_of(model: Model, store: Store, context: Context) -> Analysis:
    """Analyse a model with its stored tables and its books. Nothing is recorded."""
    prepared = pipeline.prepare(model, files_for(model, store))
    return pipeline.analyse(prepared, prior_year(prepared, store), context)
