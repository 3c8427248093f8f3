"""Second approval: one person asks for what moves money, and another records it.

Both give the same command. The first leaves only a request in the audit log.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from irm.base.errors import InputError
from irm.base.files import digest
from irm.base.text import label_key
from irm.ledger.books import Books
from irm.ledger.postings import Posting
from irm.store.database import Session, Store, audit, audit_log, stamp


class Request(NamedTuple):
    """Someone's request, as the audit log has it."""

    when: str
    who: str
    what: str


class AwaitsApproval(InputError):
    """Nothing is recorded until a second person asks for the same."""

    def __init__(self, what: str, request: str) -> None:
        super().__init__(
            f"billing.second_approval: this waits for a second person: {what}. Nothing is in the "
            "books yet. Ask a colleague to check it, and to give the same command."
        )
        self.request = request


@contextmanager
def recording(store: Store) -> Iterator[Session]:
    """Open a session to write in. If its work must wait for approval, only the request is kept."""
    try:
        with store.writing(existing=True) as session:
            yield session
    except AwaitsApproval as waiting:
        with store.writing() as session:
            audit(session, "request", waiting.request)
        raise


def require_approval(
    session: Session,
    books: Books,
    what: str,
    postings: Sequence[Posting] = (),
    *,
    facts: str = "",
    is_required: bool = False,
) -> None:
    """Go on only if someone else has asked for just this, where the latest bills have that rule.

    `what` says it in words. The request is known by those, the `postings` and any other `facts`.
    """
    if not (is_required or (books.terms and books.latest.second_approval)):
        return
    effect = sorted((account.value, *rest) for account, *rest in postings)
    request = f"{what} [{digest(repr((books.programme, effect, facts)).encode())[:12]}]"
    askers = (each.who for each in waiting_requests(session) if each.what == request)
    if all(label_key(who) == label_key(stamp()["created_by"]) for who in askers):
        raise AwaitsApproval(what, request)
    audit(session, "approve", request)


def waiting_requests(session: Session) -> list[Request]:
    """The requests that nobody has approved, oldest first."""
    waiting: list[Request] = []
    for when, who, action, detail in audit_log(session):
        if action == "request":
            waiting.append(Request(when, who, detail))
        elif action == "approve":
            waiting = [each for each in waiting if each.what != detail]
    return waiting
