"""Issued bills, their corrections and deliveries, and the settlement of their year."""

from dataclasses import dataclass, replace
from decimal import Decimal

from pydantic import TypeAdapter
from sqlmodel import Session, col, func, select

from irm.base.errors import InputError
from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.billing.bills import Bill, LastYear
from irm.results.accounts import Paper, Settlement
from irm.store.database import audit, stamp
from irm.store.runs import RunSummary, StoredRun
from irm.store.tables import Delivery, Invoice, Issue, Settled


@dataclass(frozen=True)
class Issued:
    """A bill, or a credit note, whose amounts are the bill's negated."""

    number: str
    bill: Bill

    @property
    def paper(self) -> Paper:
        return Paper(self.bill.unit, self.number, self.bill.total)


def _issues(session: Session, programme: str, year: int) -> list[Issue]:
    query = select(Issue).where(Issue.programme == programme, Issue.year == year)
    return list(session.exec(query.order_by(col(Issue.revision))))


def _invoices(session: Session, issues: list[Issue]) -> list[Invoice]:
    query = select(Invoice).where(col(Invoice.issue_id).in_([issue.id for issue in issues]))
    return list(session.exec(query.order_by(col(Invoice.id))))


def _standing(session: Session, issues: list[Issue]) -> dict[str, Invoice]:
    invoices = _invoices(session, issues)
    reversed_ids = {each.reverses_id for each in invoices}
    return {i.unit: i for i in invoices if i.reverses_id is None and i.id not in reversed_ids}


def _plain(invoices: list[Invoice]) -> list[Issued]:
    adapter = TypeAdapter(Bill)
    return [Issued(i.number, adapter.validate_json(i.bill)) for i in invoices]


def issued_run(session: Session, programme: str, year: int) -> int | None:
    """The run behind the year's bills as they now stand."""
    issues = _issues(session, programme, year)
    return issues[-1].run_id if issues else None


def next_to_settle(session: Session, programme: str) -> int:
    """The first issued year that is not settled; or the last, if all are."""
    years = sorted(set(session.exec(select(Issue.year).where(Issue.programme == programme))))
    if not years:
        raise InputError(
            f"no bills of {programme!r} are issued. Issue a run first: `irm issue RUN`."
        )
    return next((year for year in years if not settlement(session, programme, year)), years[-1])


def numbers_of(session: Session, run: RunSummary) -> dict[str, str]:
    """Each unit's bill number as it stood once the run was issued; none for a draft."""
    issues = _issues(session, run.programme, run.year or 0)
    own = [each.revision for each in issues if each.run_id == run.number]
    standing = _standing(session, issues[: own[0]]) if own else {}
    return {unit: invoice.number for unit, invoice in standing.items()}


def standing_bills(session: Session, programme: str, year: int) -> dict[str, Issued]:
    standing = _standing(session, _issues(session, programme, year))
    return dict(zip(standing, _plain(list(standing.values()))))


def issued_with(session: Session, run: int) -> list[Issued]:
    """The bills and credit notes that issuing this run created."""
    return _plain(_invoices(session, list(session.exec(select(Issue).where(Issue.run_id == run)))))


def issue(session: Session, run: StoredRun, correction: str | None) -> list[Issued]:
    """Turn a draft into bills. A `correction` gives the reason for replacing those that differ."""
    number, programme, year = run.summary.number, run.summary.programme, run.summary.year
    if year is None:
        raise InputError(
            f"run {number} has no billed year. Set year in the model and run it again."
        )
    earlier = _issues(session, programme, year)
    if run.summary.status != "draft":
        raise InputError(
            f"run {number} has already been issued. `irm runs {number}` shows its bills."
        )
    if earlier and not correction:
        raise InputError(
            f"bills for {programme}, {year} have already been issued, from run "
            f"{earlier[-1].run_id}. To replace them by credit notes and new bills, add "
            '--correct "the reason".'
        )
    if correction and not earlier:
        raise InputError(f"no bills for {programme}, {year} are issued, so leave out --correct.")
    if settlement(session, programme, year):
        raise InputError(
            f"{year} is settled. Put the difference in next year's billing.adjustments."
        )
    if last_year(session, programme, year) != run.last_year:
        raise InputError(
            f"the bills or settlement of {year - 1} have changed since run {number} was made, so "
            "its limits and true-ups may be wrong. Run the model again and issue that run."
        )
    standing, bills, adapter = _standing(session, earlier), run.bills, TypeAdapter(Bill)
    before = {unit: adapter.validate_json(invoice.bill) for unit, invoice in standing.items()}
    changed = [unit for unit in {**before, **bills} if before.get(unit) != bills.get(unit)]
    if not changed:
        raise InputError(f"run {number} gives the same bills as those issued: nothing to correct.")
    record = Issue(
        programme=programme,
        year=year,
        revision=len(earlier) + 1,
        run_id=number,
        reason=correction or "",
        **stamp(),
    )
    session.add(record)
    session.flush()
    assert record.id is not None
    papers = [
        ("C", _negated(before[unit]), standing[unit].id) for unit in changed if unit in before
    ]
    papers += [("B", bills[unit], None) for unit in changed if unit in bills]
    used = {
        letter: session.exec(
            select(func.count()).where(col(Invoice.number).startswith(f"{letter}{year}-"))
        ).one()
        for letter in "BC"
    }
    for letter, bill, reverses in papers:
        used[letter] += 1
        session.add(
            Invoice(
                number=f"{letter}{year}-{used[letter]:04}",
                issue_id=record.id,
                unit=bill.unit,
                amount=str(bill.total),
                bill=adapter.dump_json(bill).decode(),
                reverses_id=reverses,
            )
        )
    detail = f"Run {number} of {programme}, {year}: {counted(len(papers), 'document')}"
    audit(session, "correct" if correction else "issue", f"{detail}. {correction or ''}".strip())
    return issued_with(session, number)


def _negated(bill: Bill) -> Bill:
    lines = tuple(replace(line, amount=0 - line.amount) for line in bill.lines)
    return Bill(bill.unit, lines, tuple((due, 0 - amount) for due, amount in bill.instalments))


def settlement(session: Session, programme: str, year: int) -> Settlement | None:
    found = session.exec(
        select(Settled).where(Settled.programme == programme, Settled.year == year)
    ).first()
    return TypeAdapter(Settlement).validate_json(found.accounts) if found else None


def opening_balance(session: Session, programme: str, year: int) -> Decimal:
    """What the last settled year carried forward. Years are settled in order."""
    issued = session.exec(
        select(Issue.year).where(Issue.programme == programme, Issue.year < year)
    ).all()
    if not issued:
        return Decimal(0)
    if (before := settlement(session, programme, max(issued))) is None:
        raise InputError(
            f"{max(issued)} is not settled yet. Settle it first, with --year {max(issued)}."
        )
    return before.carried


def record_settlement(session: Session, programme: str, settled: Settlement) -> None:
    accounts = TypeAdapter(Settlement).dump_json(settled).decode()
    session.add(Settled(programme=programme, year=settled.year, accounts=accounts, **stamp()))
    audit(
        session,
        "settle",
        f"{programme}, {settled.year}: reimbursed {settled.total('reimbursed')}, "
        f"balance {settled.balance}",
    )


def last_year(session: Session, programme: str, year: int) -> LastYear | None:
    """The bills of the year before, and every true-up that no issued bill has carried yet."""
    bills = {unit: each.bill for unit, each in standing_bills(session, programme, year - 1).items()}
    # A year is often billed before the last is settled; its true-up then waits a year.
    owed: dict[str, Decimal] = {}
    for earlier in set(
        session.exec(select(Issue.year).where(Issue.programme == programme, Issue.year < year))
    ):
        settled = settlement(session, programme, earlier)
        for account in settled.accounts if settled else ():
            owed[account.unit] = owed.get(account.unit, Decimal(0)) + account.true_up
        for unit, each in standing_bills(session, programme, earlier).items():
            owed[unit] = owed.get(unit, Decimal(0)) - each.bill.part("true_up")
    owed = {unit: amount for unit, amount in sorted(owed.items()) if amount}
    return LastYear(bills, owed) if bills or owed else None


def reminders(session: Session, programme: str, year: int) -> list[Notice]:
    """What the record holds that this year's bills do not show."""
    found = []
    before = set(session.exec(select(Issue.programme).where(Issue.year == year - 1)))
    if before and programme not in before:
        text = (
            f"Bills for {year - 1} are issued under {listing(map(repr, sorted(before)))}, and not "
            f"under {programme!r}, so their limits and true-ups do not carry over. If the model "
            "has only been renamed, set billing.programme to the earlier name."
        )
        found.append(Notice(code="programme_renamed", severity="alert", text=text))
    settled = select(func.max(Settled.year)).where(
        Settled.programme == programme, Settled.year < year
    )
    last = settlement(session, programme, session.exec(settled).one() or 0)
    if last and last.carried < 0:
        text = (
            f"The pool carries a deficit of {-last.carried:,} from {last.year}, which these bills "
            "do not recover. Its funding and solvency are shown without it."
        )
        amount = float(-last.carried)
        found.append(Notice(code="deficit_carried", severity="alert", text=text, amount=amount))
    return found


def delivered(session: Session, number: str) -> set[str]:
    """Who has been sent this bill."""
    query = select(Delivery.recipient).where(
        Delivery.invoice_id == Invoice.id, Invoice.number == number
    )
    return set(session.exec(query))


def record_delivery(session: Session, number: str, recipient: str) -> None:
    invoice = session.exec(select(Invoice).where(Invoice.number == number)).one()
    assert invoice.id is not None
    session.add(Delivery(invoice_id=invoice.id, recipient=recipient, **stamp()))
    audit(session, "deliver", f"Bill {number} to {recipient}")
