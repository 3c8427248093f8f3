"""A statement's sentences, for a reader who is not an actuary."""

import math

from irm.allocate.charges import METHODS
from irm.analysis import Analysis
from irm.base.text import rounded
from irm.billing.bills import RISK
from irm.report.sections.common import in_words

TERMS = {
    "The pool": "the corporate risk function, acting as your insurer.",
    "Retention": "the part of a year's losses that you keep. The pool reimburses the rest.",
    "Expected loss": "the average over many possible years, the rare bad ones included.",
    "1 year in 100": "a loss that has a 1% chance of being exceeded in any year.",
    "Exposure": "your size, such as revenue or payroll. Losses are expected to grow with it.",
    "Standalone premium": "what covering you would cost if you were the only unit.",
    "R2R": "reward to risk: what the pool expects to gain in your good years, over what it "
    "expects to lose in your bad ones.",
    "Risk X-Ray": "your share of a charge on the group's bad years, by what you lose in them.",
    "Capital charge": "your expected claims on the pool, plus the cost of the capital that the "
    "group holds on your account.",
    "Shock": "one rare cause, such as a flood, that brings several losses at once.",
}
_CAUSES = {
    "exposure": "The change in your size",
    "own_losses": "Your own recent losses",
    "other_units": "Changes in the rest of the group",
    "assumptions": "Inflation and the model's assumptions",
    "billing_rules": "Premiums, overhead, limits and adjustments",
}


def cover(run: Analysis, n: int) -> str:
    retention = run.charges.retention[n]
    event = run.priced.played.portfolio.event_retentions.get(run.units[n])
    limits = [f"{in_words(run, retention)} in the year"] * math.isfinite(retention)
    limits += [] if event is None else [f"{in_words(run, event)} for any one event"]
    if not limits:
        return "You keep all your losses; the corporate pool reimburses none."
    return (
        f"The bill works like an insurance premium. You bear your own operational losses up to "
        f"{' and '.join(limits)}. In return, the corporate pool reimburses whatever is beyond that"
        f"{' and not paid by insurers' * bool(run.model.insurance)}."
    )


def reasons(run: Analysis, n: int) -> list[str]:
    unit, charges, weights = run.units[n], run.charges, run.model.billing.weights
    losses = run.profile.units[unit]
    methods = {
        "standalone": "adds a margin for your bad years, so that the pool expects to gain "
        f"{run.priced.terms.r2r[unit]:g} times as much as it expects to lose on you",
        "xray": "is your share of the group's bad years: the more you lose in the years when the "
        "group loses most, the more you pay",
        "capital": f"adds {100 * charges.hurdle_rate:g}% of the {rounded(charges.capital[n])} of "
        "capital that the group holds against your bad years",
    }
    found = [
        f"Your losses are expected to average {in_words(run, losses.mean)} a year. One year in 100 "
        f"they would reach {rounded(losses.var[0.99])}.",
        f"In an average year the pool reimburses {rounded(charges.transfer[n])} of them.",
    ]
    if unit in run.historical_losses:
        record = (
            f"Your own record averages {rounded(run.historical_losses[unit])} at your present size."
        )
        weighed = " It is weighed with the group's, so that luck alone does not set your bill."
        found.insert(1, record + weighed * run.model.fit.credibility)
    for method, weight in weights.items():
        share = f" It makes up {100 * weight:g}% of your charge." * (weight < 1)
        found.append(f"The {METHODS[method]} {methods[method]}.{share}")
    return found


def changes(run: Analysis, unit: str) -> list[str]:
    last = run.last_year.bills.get(unit) if run.last_year else None
    if last is None:
        return ["You had no bill last year."]
    change = run.bills[unit].total - last.total
    found = ["Your bill is the same as last year's."]
    if change:
        way = "up" if change > 0 else "down"
        found = [
            f"Your bill is {way} by {in_words(run, abs(change))} from last year's "
            f"{rounded(float(last.total))}."
        ]
    if unit not in run.bridges:
        return [
            *found,
            "Last year's workings are not on record, so the change cannot be broken down.",
        ]
    steps = sorted(run.bridges[unit].steps.items(), key=lambda step: -abs(step[1]))
    return found + [
        f"{_CAUSES[key]} {'added' if amount > 0 else 'took off'} {rounded(float(abs(amount)))}."
        for key, amount in steps[:3]
        if 1000 * abs(amount) > abs(last.total)
    ]


def advice(run: Analysis, n: int) -> str:
    """For a unit with no proposals."""
    unit = run.units[n]
    if not run.bills[unit].part(*RISK):
        return "You have no risk charge to lower."
    parts = [part for part in run.parts[unit] if not part.shock]
    start = ""
    if len(parts) > 1:
        start = (
            f" Your largest source of loss is {max(parts, key=lambda part: part.mean).event_type}."
        )
    return (
        "The charge falls with fewer or smaller losses, and most of all with a lower chance of a "
        f"very bad year.{start} Propose a control to the risk function, and it will be priced."
    )
