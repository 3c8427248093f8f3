"""A year's bills: what they build on, whether they may be issued, and their postings."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.billing.bills import Bill
from irm.billing.continuity import BroughtForward
from irm.ledger.books import Books
from irm.ledger.contract import Contract
from irm.ledger.postings import POOL, Account, Posting, transfer


def true_ups_for(books: Books, year: int, standing: Mapping[str, Bill]) -> dict[str, Decimal]:
    """The true-ups that a run for `year` must bill, by unit.

    `standing` are the bills that it would replace, if any.

    A correction of a year that the books have moved on from keeps just the true-ups that it had.
    """
    due = {unit: bill.part("true_up") for unit, bill in standing.items()}
    has_moved_on = any(later > year for later in books.terms) or year in books.valued
    if not has_moved_on:
        earlier = books.carried(Account.TRUE_UP_DUE, up_to=year - 1)
        for balances in (earlier, books.by_unit(Account.TRUE_UP_DUE, year)):
            for unit, amount in balances.items():
                due[unit] = due.get(unit, 0) + amount
    return {unit: amount for unit, amount in sorted(due.items()) if amount}


def brought_forward(books: Books, year: int) -> BroughtForward:
    """What a run for `year` takes from the books of earlier years: equity, dates and names."""
    earlier = {each: terms for each, terms in books.terms.items() if each < year}
    if not earlier:
        return BroughtForward()
    last = earlier[max(earlier)]
    before = replace(
        books,
        terms=earlier,
        postings=[posting for posting in books.postings if posting.year < year],
    )
    lines: dict[str, list[str]] = {}
    for coverage in last.coverages:
        lines[coverage.name] = sorted({*lines.get(coverage.name, ()), *coverage.event_type})
    return BroughtForward(
        year=last.year,
        end=last.period.end if last.year == year - 1 else None,
        equity=before.earned_equity,
        opening_balance=-before.balance(Account.OPENING),
        covered=last.years_covered,
        known_as=before.known_as,
        exposures=last.exposures if last.year == year - 1 else {},
        lines=lines,
        length=1.0 if last.period.days in (365, 366) else last.period.days / 365.25,
    )


def require_same_currency(books: Books, currency: str, year: int) -> None:
    """Refuse a model whose currency differs from that of the books. One with none passes."""
    for terms in books.terms.values():
        both = {terms.currency.upper(), currency.strip().upper()}
        if terms.year != year and len(both - {""}) > 1:
            raise InputError.at(
                "currency",
                f"the books of {books.programme!r} are in {terms.currency}, and this "
                f"model is in {currency}. Amounts cannot carry over. Keep the currency; or start "
                "new books with another billing.programme, and give billing.opening_balance and "
                "billing.previous in the new one.",
            )


def sequence_notices(books: Books, year: int) -> Iterator[Notice]:
    """Warn if the year does not simply follow the last one billed."""
    earlier = [each for each in books.terms if each < year]
    later = [each for each in books.terms if each > year]
    if earlier and max(earlier) < year - 1:
        yield Notice(
            code="year_skipped",
            severity="alert",
            text=f"The last bills before {year} are those of {max(earlier)}. Losses in between "
            "are not covered, and the limits on change have no last year. Check year.",
            subject="year",
        )
    if later and year not in books.terms:
        yield Notice(
            code="year_out_of_order",
            severity="alert",
            text=f"Bills for {min(later)} are issued already, and did not build on {year}. These "
            "carry no true-ups. Check year.",
            subject="year",
        )


def returning_units(books: Books, year: int, billed: Iterable[str]) -> Iterator[Notice]:
    """Warn of units that are billed for a year although their cover ended in an earlier one."""
    earlier = [terms for each, terms in books.terms.items() if each < year]
    for name in billed if earlier else ():
        unit = earlier[-1].units.get(name)
        if unit and unit.left:
            yield Notice(
                code="leaver_billed",
                severity="alert",
                text=f"{name} left on {unit.left}, and these bills charge and cover it again. If "
                "it has gone, give it that day as left under [[units]], and no later exposure.",
                subject=name,
            )


def require_continuity(books: Books, terms: Contract) -> None:
    """Refuse bills that would cover a day twice, leave one out, or reopen a closed year.

    Balances pass from each year to the next, so a later year needs at least as many decimals.
    """
    year = terms.year
    require_same_currency(books, terms.currency, year)
    if year in books.closed:
        raise InputError(
            f"{year} is closed. Put the difference in next year's billing.adjustments, or reverse "
            "the closing."
        )
    for other in books.terms.values():
        if other.year == year:
            continue
        first, second = sorted((other, terms), key=lambda each: each.year)
        overlaps = first.period.end > second.period.start
        leaves_gap = second.year == first.year + 1 and first.period.end < second.period.start
        if overlaps or leaves_gap:
            raise InputError(
                f"these bills cover {terms.period}, and those of {other.year} cover "
                f"{other.period}, which {'overlaps' if overlaps else 'leaves a gap'}. Check "
                "losses.fiscal_year_start, and run the model again.",
                key="losses.fiscal_year_start",
            )
        if second.decimals < first.decimals:
            raise InputError.at(
                "billing.decimals",
                f"the bills of {second.year} would have fewer decimals than "
                f"those of {first.year}, so balances could not carry over exactly. Set it to "
                f"{other.decimals}, and run the model again.",
            )


def bill_postings(bills: Iterable[Bill], year: int) -> list[Posting]:
    """The postings for some bills or credit notes. Premiums and overhead never reach the books."""
    postings = []
    for bill in bills:
        parts = {Account.CONTRIBUTIONS: bill.to_pool, Account.TRUE_UP_DUE: bill.part("true_up")}
        for account, amount in parts.items():
            postings += transfer(
                {bill.unit: amount}, debit=Account.FUNDS, credit=account, year=year
            )
    return postings


def opening_postings(books: Books, stated: Decimal | None, year: int) -> list[Posting]:
    """The postings that bring the opening balance to the stated one, if one is stated."""
    if stated is None:
        return []
    change = {POOL: stated + (books.balance(Account.OPENING) or 0)}
    first_year = min([year, *books.terms])
    return transfer(change, debit=Account.FUNDS, credit=Account.OPENING, year=first_year)
