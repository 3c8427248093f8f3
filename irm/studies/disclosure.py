"""Which of the analyst's words reach which units, and the questions that they raise."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

from irm.base.notices import UNUSED_RULING, Notice
from irm.base.text import label_key, listing
from irm.billing.continuity import BroughtForward, other_names, succession_of
from irm.cover.scope import Scope, scope_of
from irm.history.inputs import Inputs
from irm.intake.exposures import indicator
from irm.intake.model_file import is_in_workbook
from irm.intake.register import claim_key
from irm.pricing.programme import Programme
from irm.report.doubts import CLAIM_ID, Words, doubts_in, questions
from irm.report.privacy import Privacy

_PLAIN_WORD = re.compile("[A-Za-z0-9]+")


def disclosure_notices(
    inputs: Inputs, programme: Programme, books: BroughtForward
) -> Iterator[Notice]:
    """Ask about words that may name another unit, and warn of rulings that match no words."""
    model = inputs.model
    rulings = model.report.rulings
    names = other_names(inputs, books)
    privacy = Privacy(inputs.units, names, rulings)
    pieces = [
        *_of_bills(inputs),
        *_of_risks(inputs, programme),
        *_of_exposures(inputs),
        *_of_claims(inputs, [*inputs.units, *names, *rulings]),
    ]
    yield from questions(doubts_in(pieces, privacy), in_workbook=is_in_workbook(model))
    used = {text for words in pieces if rulings for text in privacy.rulings_used(words.text)}
    if unused := [f'"{text}"' for text in rulings if text not in used]:
        yield Notice(
            code=UNUSED_RULING,
            text=f"report.words: nothing on a unit's statement has the words {listing(unused)}. "
            "Check their spelling and capitals. Remove the entry, unless it is for a later letter.",
            subject="report.words",
        )


def _of_bills(inputs: Inputs) -> Iterator[Words]:
    """Every statement lists every line of coverage, whichever units it covers."""
    model = inputs.model
    yield Words("model's name", model.name, inputs.units)
    for decision in (*model.billing.adjustments, *model.billing.overrides):
        yield Words("reason", decision.reason, [decision.unit])
    for cost in model.billing.costs:
        yield Words("cost", cost.name, cost.unit or inputs.units)
    for policy in model.insurance:
        yield Words("policy", policy.name, policy.unit or inputs.units)
    for coverage in model.coverages:
        yield Words("coverage", coverage.name, inputs.units)
        for event_type in coverage.event_type:
            yield Words("event type", event_type, coverage.unit or inputs.units)


def _of_risks(inputs: Inputs, programme: Programme) -> Iterator[Words]:
    """Event types, shocks and mitigations reach the units whose losses they concern."""
    portfolio = programme.portfolio
    keys = [cell.key for cell in portfolio.cells]
    keys += [hit.key for shock in portfolio.shocks for hit in shock.hits]

    def within(scope: Scope) -> list[str]:
        return [unit for unit, event_type in keys if scope.covers(unit, event_type)]

    yield from _gathered("event type", keys)
    struck = {}
    for shock in portfolio.shocks:
        if not shock.is_scenario:
            surged = (unit for surge in shock.surges for unit in within(surge.scope))
            struck[shock.name] = [*(hit.unit for hit in shock.hits), *surged]
            yield Words("shock", shock.name, struck[shock.name])
    for each in inputs.model.mitigations:
        affected = struck.get(each.shock or "") or within(scope_of((), each.event_type))
        yield Words("mitigation", each.name, each.unit or affected or inputs.units)


def _of_exposures(inputs: Inputs) -> Iterator[Words]:
    """The names of columns reach every unit. An indicator's level reaches those that have it."""
    if inputs.history is None:
        return
    model = inputs.model
    rows = inputs.history.exposures
    rows = rows[rows["unit"].isin(inputs.units)]
    for base in rows["base"].unique():
        yield Words("exposure base", base, inputs.units)
    for _, factor in model.factors:
        for column in filter(None, (factor.column, factor.modifier)):
            yield Words("column", column, inputs.units)
    for rating in model.fit.rating:
        yield Words("risk indicator", rating.column, inputs.units)
        if not rating.numeric:
            yield from _gathered("level", zip(rows["unit"], rows[indicator(rating.column)]))


def _of_claims(inputs: Inputs, names: Iterable[str]) -> Iterator[Words]:
    """A claim's id and its exception reach the units that now answer for the claim.

    There may be a million ids, so one stands for those of its unit that differ from it only in
    words that are no part of any of `names`.
    """
    if not (inputs.account and inputs.history):
        return
    claims = inputs.account.recorded
    claims = claims[claims["year"].isin(inputs.history.observed.keys()) & (claims["claim"] != "")]
    succession = succession_of(inputs)
    billed = set(inputs.units)
    heirs = {
        unit: [heir for heir in succession.heirs(unit, since=0) if heir in billed]
        for unit in claims["unit"].unique()
    }
    for exception in inputs.account.exceptions:
        owners = claims.loc[claims["claim"] == claim_key(exception.event_id), "unit"]
        yield Words("reason", exception.reason, [heir for unit in owners for heir in heirs[unit]])
    parts = _parts_of(names)
    every_id = " ".join(claims["event_id"]).lower()
    if every_id.isascii() and parts.isdisjoint(_PLAIN_WORD.findall(every_id)):
        return
    shapes = claims["event_id"].str.replace(
        _PLAIN_WORD, lambda word: word[0] if word[0].lower() in parts else "#", regex=True
    )
    samples = claims.assign(shape=shapes).drop_duplicates(["unit", "shape"])
    for unit, event_id in zip(samples["unit"], samples["event_id"]):
        yield Words(CLAIM_ID, event_id, heirs[unit])


def _parts_of(names: Iterable[str]) -> set[str]:
    """Every run of plain letters and digits within the names, whatever their spacing."""
    parts = set()
    for name in names:
        key = unicodedata.normalize("NFKD", re.sub("[_-]", "", label_key(name)))
        for word in _PLAIN_WORD.findall(key):
            parts |= {word[start:end] for start, end in combinations(range(len(word) + 1), 2)}
    return parts


def _gathered(kind: str, pairs: Iterable[tuple[str, str]]) -> list[Words]:
    """Pairs of a unit and a text, as each text with all its units."""
    readers = defaultdict(list)
    for unit, text in pairs:
        readers[text].append(unit)
    return [Words(kind, text, units) for text, units in readers.items()]
