"""Where a settlement may not be what its user meant, or needs a decision."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from irm.base.dates import RecordedDates
from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.period import Period
from irm.base.text import counted, label_key, listing, suggestion
from irm.intake.conversion import UNCLASSIFIED
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.revaluation import Decision, Revaluation
from irm.model.billing import InsurerPayment
from irm.model.pricing import Unit
from irm.model.risk import ALL


def between_years(rows: pd.DataFrame, books: Books, year: int) -> Iterator[Notice]:
    """Of the losses outside every year of cover, those after the first began and before `year`."""
    before = Period(books.terms[min(books.terms)].period.start, books.terms[year].period.start)
    lost = rows[RecordedDates(rows["occurred"]).starts_in(before)]
    if lost.empty:
        return
    years = listing(np.unique(RecordedDates(lost["occurred"]).year))
    amount = float(lost["amount"].sum())
    yield Notice(
        code="losses_between_years",
        severity="alert",
        text=f"No bills cover {years}, so losses of {amount:,.2f} in that time are not reimbursed.",
        amount=abs(amount),
    )


def payments_without_year(stated: Sequence[InsurerPayment], books: Books) -> Iterator[Notice]:
    """Warn of insurers' payments that are stated for a year with no bills."""
    if years := listing(sorted({each.year for each in stated} - books.terms.keys())):
        yield Notice(
            code="insurer_payment_without_year",
            severity="alert",
            text=f"billing.insurer_payments: no bills are issued for {years}, so what was paid "
            "for that is not booked. Check the year.",
            subject="billing.insurer_payments",
        )


def about_year(revalued: Revaluation) -> Iterator[Notice]:
    """Warn if a year is left with no loss at all."""
    year = revalued.terms.year
    losses = revalued.after.losses
    is_emptied = losses is not None and losses.empty and revalued.unpriced.empty
    if is_emptied and revalued.changes_count and len(revalued.changes):
        yield Notice(
            code="year_emptied",
            severity="alert",
            text=f"Every loss of {year} is withdrawn. If this model's register only lacks that "
            "year, settle again with one that has it.",
            subject=str(year),
            amount=float(revalued.changes["amount_before"].sum()),
        )


def decided_types(
    covered: pd.DataFrame, terms: Contract, decided: Mapping[str, bool], decision: Decision | None
) -> dict[str, bool]:
    """Whether each event type that was never priced is covered. Stops if nobody has decided.

    Such a type misses every coverage and policy that names its types, so it may be a misspelling.
    """
    has_named_types = any(x.event_type for x in terms.insurance) or any(
        x.event_type for x in terms.coverages
    )
    known = {*terms.event_types, *decided}
    if not has_named_types:
        if known <= {ALL} or not terms.event_types:
            return dict(decided)
        known |= {ALL, UNCLASSIFIED}
    keys = set(map(label_key, known))
    strange = [name for name in covered["event_type"].unique() if label_key(name) not in keys]
    if strange and decision is None:
        raise InputError(
            *(_on_type(name, covered[covered["event_type"] == name], terms) for name in strange)
        )
    return {**decided, **dict.fromkeys(strange, decision == "pay")}


def _on_type(name: str, losses: pd.DataFrame, terms: Contract) -> str:
    return (
        f"the event type {name!r} was never priced for {terms.year}, and has "
        f"{counted(len(losses), 'loss', 'losses')} worth {losses['amount'].sum():,.2f} "
        f"({listing(losses['reference'], 3)}). {suggestion(name, terms.event_types)} If it is "
        "another name for a priced type, add it to mappings.event_types. Otherwise decide, with "
        '--new-types pay or decline, and --reason "why".'
    )


def unrecorded_last_days(units: Sequence[Unit], books: Books) -> Iterator[Notice]:
    """Warn if today's model says that a unit has left, and the books still cover it after that."""
    billed = {label_key(name): name for name in books.known_as}
    for unit in units:
        name = billed.get(label_key(unit.name))
        if unit.left and name and books.is_covered_after(name, unit.left):
            yield Notice(
                code="last_day_not_recorded",
                severity="alert",
                text=f"The model says that {name} left on {unit.left}, but the terms that were "
                "issued cover it after that, and they hold. To end its cover, record that: "
                f'irm leave "{name}" --on {unit.left}',
                subject=name,
            )
