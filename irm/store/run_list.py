"""Which runs there are, and which were issued. Nothing here reads a model or its results."""

from dataclasses import dataclass
from typing import Any, Literal

from sqlmodel import Session, col, select

from irm.base.errors import InputError
from irm.store import transactions
from irm.store.tables import Issue, Run

Status = Literal["draft", "issued", "corrected", "reversed"]


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """A run as `irm runs` lists it."""

    number: int
    created_at: str
    created_by: str
    programme: str
    year: int | None
    version: str
    total: str
    status: Status


def issues(session: Session) -> list[tuple[int, transactions.Transaction]]:
    """Every issue, oldest first: the number of its run, and its transaction."""
    run_of = dict(session.exec(select(Issue.id, Issue.run_id)).all())
    made = (each for each in transactions.listed(session) if each.kind == "issue")
    return [(run_of[each.issue_id], each) for each in made]


def issued_run(session: Session, programme: str, year: int) -> int | None:
    """The run behind the year's bills as they stand."""
    standing = [
        run
        for run, issue in issues(session)
        if issue.stands and (issue.programme, issue.year) == (programme, year)
    ]
    return standing[-1] if standing else None


def issue_of(session: Session, number: int) -> transactions.Transaction | None:
    """The transaction that last issued a run; None for a draft."""
    return dict(issues(session)).get(number)


def summaries(session: Session) -> list[RunSummary]:
    """List every run, oldest first, with the status that its issues give it."""
    statuses: dict[int, Status] = {}
    latest: dict[tuple[str, int | None], int] = {}
    for run, issue in issues(session):
        if not issue.stands:
            statuses[run] = "reversed"
            continue
        if earlier := latest.get((issue.programme, issue.year)):
            statuses[earlier] = "corrected"
        statuses[run] = "issued"
        latest[issue.programme, issue.year] = run
    names = ("created_at", "created_by", "programme", "year", "version", "total")
    columns: Any = [Run.id, *(getattr(Run, name) for name in names)]
    return [
        RunSummary(number=number, status=statuses.get(number, "draft"), **dict(zip(names, values)))
        for number, *values in session.exec(select(*columns).order_by(col(Run.id)))
    ]


def find(session: Session, reference: str | int) -> RunSummary:
    """A run by its number, or 'latest'."""
    known = {str(each.number): each for each in summaries(session)}
    summary = known.get(str(reference))
    if reference == "latest" and known:
        summary = list(known.values())[-1]
    if summary is None:
        raise InputError(
            f"there is no run {reference!r}. Give its number from `irm runs`, or 'latest'."
        )
    return summary
