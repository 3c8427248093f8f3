"""Why one unit's bill is what it is, and what it would be without some claims."""

from collections.abc import Sequence
from difflib import get_close_matches

from irm import pipeline
from irm.analysis import Prepared, PriorYear
from irm.base.errors import InputError, Problems
from irm.export import export
from irm.history.account import RegisterAccount
from irm.history.inputs import Inputs
from irm.intake.register import claim_key
from irm.jobs.analyse import files_for, prior_year
from irm.jobs.bills import UNRECORDED, same_run
from irm.model import Model
from irm.pricing.context import Context
from irm.report.document import Document
from irm.report.privacy import Privacy
from irm.report.sections.common import RunRecord
from irm.report.statement import Statements
from irm.results.claims import WithoutClaims
from irm.results.run import RunResults
from irm.store.database import Store

_MOST_SUGGESTED_FROM = 20_000


def account_of(model: Model, label: str, store: Store, context: Context) -> Document:
    """The unit's statement. A recorded run of the very same inputs spares the work."""
    prepared, prior, unit = _opened(model, label, store)
    run = same_run(prepared, prior, store, context)
    if run and isinstance(run.results, RunResults) and _is_complete(run.results, unit, model):
        results, record = run.results, run.record(run.revision)
    else:
        results = export(pipeline.analyse(prepared, prior, context, only=unit))
        record = RunRecord(UNRECORDED, "", {})
    return Statements(results, record, Privacy.of(results)).of(unit)


def without(
    model: Model, label: str, claims: Sequence[str], store: Store, context: Context
) -> WithoutClaims:
    """Every bill, today and without these claims. Raises what a run without them would raise."""
    prepared, prior, unit = _opened(model, label, store)
    events = _events(prepared.inputs, claims)
    today, _ = pipeline.price(prepared, prior, context)
    bills = today.quote.whole_bills
    try:
        offer = pipeline.without_claims(prepared, prior, today.quote, events)
        if offer.refusal:
            raise offer.refusal
    except InputError as error:
        raise InputError(*(f"without those claims, {x}" for x in error.problems)) from None
    assert prepared.inputs.account is not None
    return WithoutClaims(
        unit=unit,
        currency=model.currency,
        references=list(dict.fromkeys(prepared.inputs.account.references(events))),
        today={name: bill.total for name, bill in bills.items()},
        offered=offer.bills,
    )


def _opened(model: Model, label: str, store: Store) -> tuple[Prepared, PriorYear, str]:
    prepared = pipeline.fit(model, files_for(model, store))
    unit_labels, _ = prepared.inputs.labels
    return prepared, prior_year(prepared, store), unit_labels.find(label, prepared.inputs.units)


def _events(inputs: Inputs, references: Sequence[str]) -> list[int]:
    """A claim is known by its id or, with none, by its row as a statement gives it."""
    account = inputs.account
    if account is None:
        raise InputError("--without: the model has no register of claims. Add [losses].")
    known = account.references(account.claims.index.tolist())
    keys = list(map(claim_key, known))
    problems = Problems()
    events = []
    for reference in references:
        wanted = claim_key(reference)
        own = [event for event, key in zip(account.claims.index, keys) if key == wanted]
        if not own:
            problems.add(f"--without: {_why_unknown(reference, account, known)}")
        events += own
    problems.raise_any()
    return events


def _why_unknown(reference: str, account: RegisterAccount, known: Sequence[str]) -> str:
    if (account.recorded["claim"] == (claim_key(reference) or None)).any():
        return (
            f"no bill rests on {reference!r}, so leave it out. It is outside the observed years, "
            "below the threshold or without exposure: `irm check --rows` says which."
        )
    nearest = get_close_matches(reference, known[-_MOST_SUGGESTED_FROM:], n=1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else "A unit's statement lists its claims."
    return f"no rated claim is called {reference!r}. {hint}"


def _is_complete(results: RunResults, unit: str, model: Model) -> bool:
    """Whether a run priced any of the unit's claims, or had no need to."""
    claims = results.units[unit].claims
    if claims is None or model.report.claims_priced == 0:
        return True
    return any(each.effect and each.effect.on_bill is not None for each in claims.listed)
