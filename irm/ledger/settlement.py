"""Value a year as at a date, revalue the earlier ones, and decide the true-ups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

import pandas as pd

from irm.base.dates import RecordedDate, date_key
from irm.base.errors import InputError, Problems
from irm.base.notices import Notice
from irm.history.actuals import Actuals
from irm.ledger import claims, earning, questions, standing
from irm.ledger.books import Books
from irm.ledger.claims import YearClaims
from irm.ledger.contract import Contract
from irm.ledger.issue import opening_postings
from irm.ledger.names import Names, years_of
from irm.ledger.postings import Account, Posting, transfer
from irm.ledger.reserving import Basis, as_if_under, lines_at_ultimate
from irm.ledger.revaluation import (
    Decision,
    InsurersNews,
    Revaluation,
    revalue_closed,
    revalue_open,
)
from irm.ledger.standing import Reach
from irm.ledger.true_ups import true_up_postings
from irm.ledger.valuation import Valuation
from irm.model.billing import Billing


@dataclass(frozen=True, kw_only=True)
class Instructions:
    """What a settlement is asked to do."""

    year: int
    """The latest to value."""
    as_of: date
    settings: Billing
    basis: Basis = field(default_factory=Basis)
    """The model's own. The books keep theirs if this is another, and would reserve less."""
    reach: Reach = field(default_factory=Reach)
    complete_to: date = date.min
    """The losses are known to be all that there are until this day, even if a year has none."""
    late_losses: Decision | None = None
    """The decision on changes to closed years."""
    new_types: Decision | None = None
    """The decision on event types that were never priced."""
    accepts: bool = False
    """Whether to book doubtful changes to settled claims, such as a large withdrawal."""
    is_draft: bool = False
    """A draft shows what would need accepting, and does not stop at it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProposedSettlement:
    """What a settlement would record."""

    as_of: date
    years: Sequence[Revaluation]
    basis: Basis
    postings: Sequence[Posting]
    books: Books
    """As they will then stand."""
    notices: Sequence[Notice]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Year:
    """A year's claims, ready to be valued."""

    terms: Contract
    before: Valuation | None
    found: YearClaims
    event_types: Mapping[str, bool]
    notices: Sequence[Notice]


def settle(
    books: Books,
    valuations: Mapping[int, Valuation],
    actuals: Actuals,
    names: Names,
    instructions: Instructions,
    *,
    basis: Basis | None = None,
) -> ProposedSettlement:
    """Value every issued year up to the one asked for, and work out the postings and true-ups.

    Nothing is recorded here. `valuations` are the latest of each year that has one, and `basis`
    is the one that the books have.
    """
    settings = instructions.settings
    years, notices = _claims(books, valuations, actuals, names, instructions)
    revalued, basis, on_basis = _on_prudent_basis(books, years, actuals, names, instructions, basis)
    notices += on_basis
    # An earlier year's model must not impose its rules on the pool as it is now.
    is_latest = instructions.year >= max(books.valued, default=0)
    stated_opening = settings.opening_balance if is_latest else None
    opening = None if stated_opening is None else books.money.exact(stated_opening)
    postings = opening_postings(books, opening, instructions.year)
    first_valued = list(postings)
    settled = []
    for each in revalued:
        year = each.terms.year
        if each.before:
            interest = each.before.years_interest
        else:
            interest = earning.years_interest(
                books.after(first_valued), year, settings.interest_rate
            )
        movements = _movements(books, each, interest, instructions.as_of)
        first_valued += movements if each.before is None else []
        postings += movements
        if each.after is not each.before:
            each = replace(each, after=replace(each.after, years_interest=interest))
        settled.append(each)
        notices += [*each.notices, *questions.about_year(each)]

    valued = books.after(postings, valued=(each.terms.year for each in settled))
    if max(valued.valued) not in books.valued:
        valued = valued.with_new_true_ups()
    true_ups = true_up_postings(valued, settings) if is_latest else []
    if postings and not is_latest:
        text = f"No true-up is decided, as {max(books.valued)} is valued too. Settle that year."
        notices.append(Notice(code="true_ups_left", text=text))
    return ProposedSettlement(
        as_of=instructions.as_of,
        years=settled,
        basis=basis,
        postings=[*postings, *true_ups],
        books=valued.after(true_ups),
        notices=notices,
    )


def _claims(
    books: Books,
    valuations: Mapping[int, Valuation],
    actuals: Actuals,
    names: Names,
    instructions: Instructions,
) -> tuple[list[_Year], list[Notice]]:
    """The claims of each year that is to be valued."""
    fixed = {year for year in books.terms if year > instructions.year}
    if instructions.late_losses != "pay":
        fixed |= books.closed
    year_of = years_of(actuals.rows, books.terms)
    rows, notices = standing.in_their_years(
        actuals.rows, year_of, valuations, fixed, instructions.reach
    )
    notices += questions.between_years(rows[rows["year"] == 0], books, instructions.year)
    notices += questions.payments_without_year(instructions.settings.insurer_payments, books)
    strays = actuals.rows["claim"].drop(rows.index)
    named = actuals.named[~actuals.named.isin(strays)]
    problems = Problems()
    years = []
    for year, terms in books.terms.items():
        if year <= instructions.year:
            with problems.gather():
                own = rows[rows["year"] == year]
                before = valuations.get(year)
                years.append(
                    _year(
                        own, terms, before, names, instructions, named=named, is_fixed=year in fixed
                    )
                )
    problems.raise_any()
    return years, notices


def _year(
    rows: pd.DataFrame,
    terms: Contract,
    before: Valuation | None,
    names: Names,
    instructions: Instructions,
    *,
    named: "pd.Series[str]",
    is_fixed: bool,
) -> _Year:
    year = terms.year
    if before is None and rows.empty and instructions.complete_to < terms.period.start:
        raise InputError(
            f"no loss is dated in {year}. Give that year's losses with --losses or, if there "
            "were none, add --no-losses."
        )
    earlier = standing.known_losses(before)
    losses = claims.losses_of(rows, terms, names, earlier)
    doubts = [
        standing.payments_without_start(losses, earlier, year)
        or standing.reserves_without_paid(losses, earlier, year)
    ]
    losses = losses.assign(paid=losses["paid"].fillna(losses["amount"]))
    notices: list[Notice] = []
    if not instructions.accepts:
        losses, notices = standing.as_last_converted(losses, earlier, year)
    losses, on_unlisted = standing.with_unlisted(losses, earlier, named, instructions.reach, year)
    notices += on_unlisted
    if not is_fixed:
        doubts.append(standing.large_withdrawal(losses, earlier, named, instructions.reach, year))
    problems = [] if instructions.accepts else list(filter(None, doubts))
    if problems and not instructions.is_draft:
        raise InputError(*problems)
    notices += [Notice(code="needs_accepting", severity="alert", text=text) for text in problems]

    types = dict(before.event_types) if before else {}
    found = claims.under_contract(losses, terms, types)
    new = found.covered[~found.covered["event_type"].isin(earlier["event_type"].unique())]
    if before is None or before.losses is not None:
        decided = questions.decided_types(new, terms, types, instructions.new_types)
        if decided != types:
            types, found = decided, claims.under_contract(losses, terms, decided)
    return _Year(terms=terms, before=before, found=found, event_types=types, notices=notices)


def _on_prudent_basis(
    books: Books,
    years: Sequence[_Year],
    actuals: Actuals,
    names: Names,
    instructions: Instructions,
    held: Basis | None,
) -> tuple[list[Revaluation], Basis, list[Notice]]:
    """Value the years on the model's basis, unless it is a new one that would release reserves."""

    def on(basis: Basis) -> list[Revaluation]:
        return [_revalued(books, year, basis, actuals, names, instructions) for year in years]

    def cost(revalued: Sequence[Revaluation]) -> Decimal:
        units = [unit for each in revalued for unit in each.after.units.values()]
        return sum((unit.outstanding for unit in units), Decimal(0))

    wanted = instructions.basis
    if held is None and not wanted.choices and (reserve := books.balance(Account.RESERVED)):
        raise InputError(
            f"development: the books hold {reserve:,} for outstanding claims, and this model has "
            "no [development], so it would release them. Settle with the model that reserved "
            "them; or, to release them, first decide that with `irm basis`."
        )
    # A line that is new to the books has no earlier basis to depart from.
    reserved = {name for year in books.valued for name in books.terms[year].event_types}
    if held is None or wanted.reserves_as(held, reserved, names):
        basis = wanted.following(held) if held else wanted
        return on(basis), basis, []
    on_wanted = on(wanted)
    on_held = on(held)
    rise = cost(on_wanted) - cost(on_held)
    if wanted.choices and (rise > 0 or (rise == 0 and not held.choices)):
        text = f"The books take this model's reserving basis, which adds {rise:,} to the reserves."
        return on_wanted, wanted, [Notice(code="basis_changed", text=text, amount=float(rise))]
    text = (
        f"This model's reserving basis is not that of the books, and would release {-rise:,}, so "
        'the books keep theirs. To change it, decide that: irm basis MODEL --reason "why".'
    )
    notice = Notice(code="basis_kept", severity="alert", text=text, amount=float(abs(rise)))
    return on_held, held, [notice] if rise < 0 else []


def _revalued(
    books: Books,
    year: _Year,
    basis: Basis,
    actuals: Actuals,
    names: Names,
    instructions: Instructions,
) -> Revaluation:
    terms = year.terms
    as_of = instructions.as_of
    recorded = [each for each in books.claim_payments if each.paid_on <= as_of]
    if year.before and year.before.as_of and terms.period.end <= instructions.reach.news_from:
        as_of = max(year.before.as_of, terms.period.last_day)
    own = recorded and set(year.found.covered["claim"])
    news = InsurersNews(
        stated=instructions.settings.insurer_payments,
        recorded=[each for each in recorded if each.claim in own],
    )
    if year.before and terms.year in books.closed:
        revalued = revalue_closed(year.found, terms, year.before, instructions.late_losses, news)
    else:
        covered = year.found.covered
        typical = covered
        if basis.has_expected_losses:
            typical = _typical(actuals, terms, names, year.event_types)
        ultimate = lines_at_ultimate(covered, terms, basis, as_of, typical=typical, names=names)
        revalued = revalue_open(year.found, ultimate, terms, year.before, news)
    after = revalued.after
    if after is not year.before or after.event_types != year.event_types:
        after = replace(after, as_of=as_of, event_types=year.event_types)
    return replace(revalued, after=after, notices=[*year.notices, *revalued.notices])


def _typical(
    actuals: Actuals, terms: Contract, names: Names, event_types: Mapping[str, bool]
) -> pd.DataFrame:
    """The losses of all years that this one's contract would cover, had they happened in it."""
    rows = as_if_under(actuals.rows, terms, names).assign(
        occurred=date_key(RecordedDate(terms.year))
    )
    losses = claims.losses_of(rows, terms, names, claims.no_losses())
    return claims.under_contract(losses, terms, event_types).covered


def _movements(
    books: Books, revalued: Revaluation, interest: Decimal | None, as_of: date
) -> list[Posting]:
    """The pool pays the difference from what it has paid, and holds the rest as outstanding."""
    year = revalued.terms.year
    after = revalued.after
    if year in books.closed and (not revalued.changes_count or after is revalued.before):
        return []

    def change(account: Account, now: Mapping[str, Decimal]) -> dict[str, Decimal]:
        posted = books.by_unit(account, year)
        return {unit: now.get(unit, 0) - posted.get(unit, Decimal(0)) for unit in {**now, **posted}}

    paid = change(Account.REIMBURSED, after.reimbursements())
    reserved = change(Account.RESERVED, {unit: x.outstanding for unit, x in after.units.items()})
    return [
        *transfer(paid, debit=Account.REIMBURSED, credit=Account.FUNDS, year=year),
        *transfer(reserved, debit=Account.RESERVED, credit=Account.OUTSTANDING, year=year),
        *(earning.interest_postings(books, year, interest, as_of) if interest else []),
        *earning.unearned_postings(books, year, as_of),
    ]
