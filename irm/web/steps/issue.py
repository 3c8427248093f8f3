"""Step 5: issue the bills, and take their journal and their e-mails."""

from markupsafe import Markup

from irm.base.errors import InputError
from irm.base.text import listing
from irm.jobs.books import issue, statements
from irm.jobs.books.journal import journal_of
from irm.jobs.mail.distribute import mailing_of
from irm.jobs.recorded import RecordedRun
from irm.report.accounts import documents
from irm.results.accounts import Paper
from irm.web.page import Page
from irm.web.steps import bills, data
from irm.web.tasks import Answer, to_the_end


def draw(page: Page) -> Markup:
    """Issued bills are shown even if the model could no longer be billed."""
    record = page.milestones
    issued = now = None
    if record.issued_run:
        issued = page.blocks(documents("", record.issued_papers))
    try:
        now = page.bills
    except InputError:
        if not issued:
            raise
    if now is None or now.record.number == record.issued_run:
        return page.render("issue.html", issued=issued, now=None)
    papers = [Paper(unit, "draft", amount) for unit, amount in bills.totals(now).items()]
    return page.render(
        "issue.html",
        issued=issued,
        now=now,
        table=bills.beside_issued(page) or page.blocks(documents("", papers)),
        alerts=data.questions(each for each in now.results.notices if each.is_alert),
    )


def _issue(page: Page) -> Answer:
    run = page.bills.run
    if run is None or str(run.number) != page.fields.get("target"):
        return {"stale": True}
    reason = page.typed("reason")
    if page.milestones.issued_run and not reason:
        raise InputError.at("reason", "Say why. The credit notes will give it.")
    page.require_confirmation()
    store = page.store
    issued = issue.issue(store, RecordedRun(store, run.number, page.context), reason or None)
    outcomes = list(statements.write_issued(store, run.number, to_the_end(page.context)))
    said = [f"Recorded as {issued.transaction.number}.", *(each.text for each in issued.notices)]
    return page.redrawn(" ".join([*said, *(each.text for each in outcomes)]))


def _journal(page: Page) -> Answer:
    number = page.fields.get("target", "")
    batch = journal_of(page.store, number)
    return page.download_together(f"journal-{number}", batch.files()) | {"said": batch.caution}


def _mail(page: Page) -> Answer:
    """The addresses are those of the model as it stands, so one can be added after the issue."""
    number = page.fields.get("target", "")
    mailing = mailing_of(page.store, number, page.model, page.context)
    said = [each.text for each in mailing.notices]
    if blank := mailing.unaddressed:
        said.append(f"No address for {listing(blank)}. Give each an email under Programme, Units.")
    return page.download_together(f"mail-{number}", mailing.drafts()) | {"said": " ".join(said)}


ACTIONS = {"issue": _issue, "journal": _journal, "mail": _mail}
