"""Labels which say that the amounts of some rows are not to be added to the others."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from irm.base.arrays import Flags
from irm.base.money import CURRENCY_CODES
from irm.base.notices import Answer, Question
from irm.base.text import label_key, listing
from irm.base.totals import adds_up
from irm.intake.survey.columns import IGNORE, Survey, lines, names_a_currency
from irm.intake.survey.money import MATERIAL
from irm.model import Model

_NO_LOSS = re.compile(
    r"recover(y|ies)|salvage|subrog\w*|refunds?|reserves?( \w+)?|near.?miss(es)?"
    r"|denied|rejected|withdrawn|void(ed)?|cancell?ed|cr"
)
_MOST_LABELS = 30
_MOST_PARTS = 5  # of a claim, with their total


def _short_lists(survey: Survey) -> Iterator[tuple[str, set[str]]]:
    """Each column of a few labels, and those that its sample holds."""
    for name, column in survey.columns.items():
        labels = set(column.sample)
        is_worded = not column.holds_numbers and name not in survey.dates
        if is_worded and 1 < len(labels) <= _MOST_LABELS and not survey.is_ignored(name):
            yield name, labels


def mixed_kinds(survey: Survey, model: Model, stands: Flags | slice) -> Iterator[Question]:
    """Ask about rows whose label is a word for no loss, or that are the total of the rest."""
    understood = {label_key(code) for code in (*model.mappings.statuses, "near miss", "near-miss")}
    for name, labels in _short_lists(survey):
        is_status = survey.role_of(name) == "status"
        odd = [x for x in sorted(labels) if _NO_LOSS.fullmatch(x.lower())]
        odd = [x for x in odd if not (is_status and label_key(x) in understood)]
        if not odd and not 2 < len(labels) <= _MOST_PARTS:
            continue
        amounts = np.zeros(survey.rows)
        amounts[stands] = survey.amounts.to_numpy()[stands]
        sums = survey.columns[name].sums_of(amounts)
        if len(sums) > 2 and not survey.columns[survey.roles["amount"][0]].has_few_values:
            is_total = adds_up(sums.to_numpy(), sums.sum() - sums.to_numpy())
            odd = list(
                dict.fromkeys(
                    [*odd, *sums.index[is_total & (sums.index != "") & (survey.rows > 20)]]
                )
            )
        worth = sums[odd].clip(lower=0).sum()
        if worth <= MATERIAL * np.abs(amounts).sum():
            continue
        keys: dict[str, Any] = {"losses.exclude": {**survey.settings.exclude, name: odd}}
        if is_status:
            keys = {"mappings.statuses": model.mappings.statuses | dict.fromkeys(odd, "void")}
        kept = Answer(f"{sums.sum():,.2f} with them", {IGNORE: [name]})
        left = Answer(f"{sums.drop(odd).sum():,.2f} without them", keys)
        yield Question(
            code="rows_may_not_be_losses",
            text=f"{survey.place}: the rows whose {name!r} is {listing(map(repr, odd))} may not be "
            f"losses of their own. The losses are {kept.text}, as was read, and {left.text}. To "
            f"leave them out, set {lines(keys)}. To keep them, set {survey.ignoring([name])}.",
            subject=survey.place,
            amount=worth * abs(survey.settings.multiplier),
            answers=(kept, left),
        )


def currencies(survey: Survey) -> Iterator[Question]:
    """Ask if several currencies would be added unconverted, or an amount converted twice."""
    if survey.settings.columns.currency is not None:
        return
    is_converted = all(map(names_a_currency, survey.roles["amount"]))
    for name, labels in _short_lists(survey):
        is_read = survey.role_of(name) == "currency"
        if not CURRENCY_CODES.issuperset(map(str.upper, labels)) or is_read != is_converted:
            continue
        key = "losses.columns.currency"
        yield Question(
            code="currency_doubtful",
            text=f"{survey.place}: {name!r} holds {listing(sorted(labels))}, and the amounts are "
            f"{'' if is_read else 'not '}converted by it. If each is in its row's currency, set "
            f"{lines({key: name})} and give rates in [currencies]. If all are in one already, set "
            f"{lines({key: ''})}.",
            subject=key,
            answers=(
                Answer("all amounts are in one currency", {key: ""}),
                Answer(f"each is in the currency of its {name!r}", {key: name}),
            ),
        )
