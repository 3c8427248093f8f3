"""A scenario in plain sentences: what it changes, and what the review should be warned of."""

from collections.abc import Iterator, Sequence
from typing import Any

from irm.base.text import listing
from irm.history.inputs import Inputs
from irm.jobs.review.scenario import Lever, Move
from irm.model import Model
from irm.model.billing import BILLED_METHODS
from irm.model.flat import as_typed
from irm.model.mitigation import Mitigation
from irm.pricing.offer import Offer

_SUBJECTS = {
    "pricing.retention": "default retention",
    "billing.method": "charge that is billed",
    "billing.total": "total of the risk charges",
}
_UNSTATED = {
    "method": "a blend",
    "total": "what the method gives",
    "frequency_factor": "1",
    "severity_factor": "1",
    "limit": "unlimited",
    "annual_limit": "unlimited",
}


def changes(
    today: Model, then: Model, proposals: Sequence[Mitigation], moves: Sequence[Move]
) -> list[str]:
    """A sentence for each proposal that is switched on, and each lever that moves."""
    found = [f"{each.name} is switched on." for each in proposals]
    for move in moves:
        lever = move.lever
        start = f"{lever.entry}: the" if lever.entry else "The"
        before = _value(today, lever, lever.value)
        after = _value(then, lever, move.value)
        found.append(f"{start} {_subject(lever)} goes from {before} to {after}.")
    return found


def _subject(lever: Lever) -> str:
    return _SUBJECTS.get(lever.key, lever.name.replace("_", " "))


def _value(model: Model, lever: Lever, value: Any) -> str:
    match value:
        case None if lever.section == "units":
            return f"the default ({_value(model, lever, model.pricing.retention)})"
        case None if lever.name == "correlation" and model.dependence.theta:
            return f"that of a theta of {model.dependence.theta:g}"
        case None | "":
            return _UNSTATED.get(lever.name, "none")
        case "mean":
            return "the mean loss"
        case "none":
            return "no annual cap"
        case {"multiple": multiple}:
            return f"{multiple:.10g} times the mean loss"
        case {"percentile": level}:
            return f"the loss at the {100 * level:.10g}% level"
        case {"confidence": level}:
            return f"the pool's loss at {100 * level:.10g}% confidence"
        case {"amount": amount}:
            return as_typed(amount, lever.annotations)
        case str():
            return f'"{BILLED_METHODS[value]}"'
    return as_typed(value, lever.annotations)


def unmet_conditions(inputs: Inputs, proposals: Sequence[Mitigation]) -> Iterator[str]:
    """Each `requires` or `excludes` that the proposals break, with the controls in place."""
    names = {each.name for each in proposals}
    adopted = [each for each in inputs.model.mitigations if each.in_place is not None]
    funded = names | {each.name for each in adopted}
    for each in proposals:
        yield from (f"{each.name} requires {name}." for name in each.requires if name not in funded)
        yield from (f"{each.name} excludes {name}." for name in each.excludes if name in funded)
    for each in adopted:
        yield from (f"{each.name} excludes {name}." for name in each.excludes if name in names)


def over_budget(model: Model, outlay: float) -> Iterator[str]:
    """A warning, if the first year's outlay is more than the review may spend."""
    if model.review.budget is not None and outlay > model.review.budget:
        yield f"The outlay of {outlay:,.0f} is over the budget of {model.review.budget:,.0f}."


def retentions_overridden(inputs: Inputs, control: Mitigation, moves: Sequence[Move]) -> list[str]:
    """The units whose retention a lever moves and the control then sets."""
    if control.retention is None:
        return []
    moved = {move.lever.entry for move in moves if move.lever.section == "units"}
    if any(move.lever.section == "pricing" for move in moves):
        have_their_own = {unit.name for unit in inputs.model.units if unit.retention is not None}
        moved |= set(inputs.units) - have_their_own
    return [unit for unit in control.unit or inputs.units if unit in moved]


def changes_in_vain(
    inputs: Inputs, controls: Sequence[Mitigation], moves: Sequence[Move]
) -> Iterator[str]:
    """A warning for each change that has no effect. `controls` are in place or switched on."""
    moved = [move.lever for move in moves]
    for control in controls:
        if units := retentions_overridden(inputs, control, moves):
            term = f"the retention of {listing(units)}"
            yield f"{control.name} sets {term}, in place of the one typed."
        for policy in control.insurance or ():
            for lever in moved:
                is_its_term = (lever.section, lever.entry) == ("insurance", policy.name)
                if is_its_term and lever.name in policy.model_fields_set:
                    term = f"the {_subject(lever)} of {policy.name}"
                    yield f"{control.name} sets {term}, in place of the one typed."
    altered = {lever.entry for lever in moved if lever.section == "mitigations"}
    for name in sorted(altered - {control.name for control in controls}):
        yield f"{name} is not switched on, so its changed terms move no bill."
    dependence = inputs.model.dependence
    if any(lever.section == "dependence" for lever in moved):
        if dependence.matrix:
            yield "The correlation has no effect, because dependence.matrix gives every pair's."
        elif dependence.copula == "comonotonic":
            yield "The correlation has no effect under the comonotonic copula."


def limits_that_hold(offer: Offer) -> Iterator[str]:
    """A warning, if any bill is not what its charges alone would make it."""
    moved = [
        f"{unit} ({each.bill:,} instead of {each.bill_before_limits:,})"
        for unit, each in offer.bills.items()
        if each.limits
    ]
    if moved:
        yield f"A limit, minimum or override moves the bill of {listing(moved)}."
