"""A statement's sentences, for a reader who is not an actuary."""

from irm.base.text import listing, rounded
from irm.report.sections.common import in_words, is_range, percent
from irm.results.run import RunResults
from irm.results.units import UnitResult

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
    "group needs on your account.",
    "Shock": "one rare cause, such as a flood, that brings several losses at once.",
}
_CAUSES = {
    "exposure": "The change in your size",
    "own_losses": "Your own recent losses",
    "shared_tail": "The size of large losses across the group",
    "other_units": "Changes in the rest of the group",
    "controls": "The change in your credit for controls",
    "assumptions": "Inflation and the model's assumptions",
    "billing_rules": "Premiums, overhead, limits, adjustments and true-ups",
}
_MOST_CAUSES = 3


def cover(results: RunResults, name: str) -> str:
    """What the named unit keeps, and what the pool reimburses."""
    unit = results.units[name]
    limits = []
    if unit.retention is not None:
        limits.append(f"{in_words(results, unit.retention)} in the year")
    if unit.event_retention is not None:
        limits.append(f"{in_words(results, unit.event_retention)} for any one event")
    if coverages := [each for each in results.coverages if each.scope.reaches(name)]:
        rest = ", apart from what insurers pay." if results.policies else "."
        if any(each.limit or not each.covered for each in coverages):
            rest = " up to the line's limit, and you bear whatever is beyond that or not covered."
        in_year = (
            f", up to {in_words(results, unit.retention)} in the year"
            if unit.retention is not None
            else ""
        )
        return (
            "The bill works like an insurance premium. Of each loss you bear the deductible of its "
            f"line of coverage{in_year}. The corporate pool reimburses the rest{rest}"
        ) + _part_year(results, name)
    if not limits:
        return "You keep all your losses; the corporate pool reimburses none."
    reimbursed = "whatever is beyond that"
    if results.policies:
        reimbursed += " and not paid by insurers"
    return (
        "The bill works like an insurance premium. You bear your own operational losses up to "
        f"{' and '.join(limits)}. In return, the corporate pool reimburses {reimbursed}."
        + _part_year(results, name)
    )


def _part_year(results: RunResults, name: str) -> str:
    years = results.billing.years_covered.get(name)
    return "" if years is None else f" This bill is for {12 * years:.1f} months of cover."


def reasons(results: RunResults, name: str) -> list[str]:
    """The named unit's losses, and how the billed methods turn them into its charge."""
    unit = results.units[name]
    digits = 2 if unit.interval else 3
    sentences = [
        f"Your losses are expected to average {in_words(results, unit.mean, digits)} a year. "
        f"One year in 100 they would reach {rounded(unit.var['0.99'], digits)}.",
        *_intervals(results, name),
    ]
    if unit.historical_loss is not None:
        average = rounded(unit.historical_loss, digits)
        gross = ", before insurance" if unit.expected_insured else ""
        history = f"Your own record averages {average} at your present size{gross}."
        if results.settings.credibility:
            history += (
                " It is weighed with the group's, so that luck alone does not set your bill: "
                "a rare large loss at any unit shapes the tail that all share."
            )
        sentences.append(history)
    sentences.append(
        f"In an average year the pool reimburses {rounded(unit.expected_transfer, digits)} of them."
    )
    explanations = _explanations(results, unit)
    by_line = {key for line in results.lines.values() if line.charge for key in line.weights}
    for key, method in results.methods.items():
        if key not in (by_line or results.billed_methods):
            continue
        sentence = f"The {method.title} {explanations[key]}."
        if 0 < method.weight < 1:
            sentence += f" It makes up {percent(method.weight)} of your charge."
        sentences.append(sentence)
    if results.billing.is_decided and unit.indicated_charge is not None:
        sentences.append(
            "The total of the charges is set by decision. Without that, yours would be "
            f"{rounded(unit.indicated_charge, digits)}."
        )
    if unit.control_credit > 0.5:
        sentences.append(f"Controls in place take {rounded(unit.control_credit, digits)} off it.")
    return sentences


def _intervals(results: RunResults, name: str) -> list[str]:
    """The unit's share is given only as a range about itself, so the total stays unknown."""
    unit = results.units[name]
    if not (unit.interval and unit.share_interval):
        return []
    low, high = unit.interval.mean
    text = f"More data could put that average anywhere from {rounded(low, 2)} to {rounded(high, 2)}"
    low, high = unit.interval.billed_charge
    if is_range(low, high):
        text += f", and your risk charge from {rounded(low, 2)} to {rounded(high, 2)}"
    text += " (90% intervals)."
    low, high = unit.share_interval.billed_charge
    if low > 0 and is_range(low, high):
        text += f" Your share of the total is good to about ±{(high - low) / (high + low):.0%}."
    if best := results.best_estimate:
        text += f" Your charge includes {rounded(best.units[name].loading, 2)} for that doubt."
    return [text]


def _explanations(results: RunResults, unit: UnitResult) -> dict[str, str]:
    factors = [f"{part.title.lower()} ({percent(part.weight)})" for part in unit.workings.factors]
    by_formula = f"is your share of the total by {listing(factors)}"
    if results.are_lines_apart:
        by_formula = "is your share of a line's total, by that line's own factors in the Workings"
    return {
        "standalone": (
            "adds a margin for your bad years, so that the pool expects to gain "
            f"{unit.workings.target_r2r:g} times as much as it expects to lose on you"
        ),
        "xray": (
            "is your share of the group's bad years: the more you lose in the years when the "
            "group loses most, the more you pay"
        ),
        "formula": by_formula,
        "capital": (
            f"adds {percent(results.capital.hurdle_rate)} of the {rounded(unit.capital)} of "
            f"capital that the group {'holds' if results.capital.measure == 'given' else 'needs'} "
            "against your bad years"
        ),
    }


def changes(results: RunResults, name: str) -> list[str]:
    """How the named unit's bill differs from last year's, and the largest causes."""
    unit = results.units[name]
    previous = unit.previous_bill
    if previous is None:
        return ["You had no bill last year."]
    sentences = []
    if change := unit.bill - previous:
        way = "up" if change > 0 else "down"
        sentences.append(
            f"Your bill is {way} by {in_words(results, abs(change))} "
            f"from last year's {rounded(float(previous))}."
        )
    else:
        sentences.append("Your bill is the same as last year's.")
    if unit.bridge is None:
        sentences.append(
            "Last year's workings are not on record, so the change cannot be broken down."
        )
        return sentences
    largest_first = sorted(unit.bridge.items(), key=lambda step: -abs(step[1]))
    for step, amount in largest_first[:_MOST_CAUSES]:
        worth_a_sentence = abs(amount) > abs(previous) / 1000
        if worth_a_sentence:
            verb = "added" if amount > 0 else "took off"
            sentences.append(f"{_CAUSES[step]} {verb} {rounded(float(abs(amount)))}.")
    return sentences


def advice(results: RunResults, name: str) -> str:
    """For a unit with no proposals."""
    unit = results.units[name]
    if not unit.bill_parts["risk"] + unit.bill_parts.get("transfer", 0):
        return "You have no risk charge to lower."
    sentences = [
        "The charge falls with fewer or smaller losses, and most of all with a lower chance of a "
        "very bad year."
    ]
    event_types = [source for source in unit.sources if not source.is_shock]
    if len(event_types) > 1:
        largest = max(event_types, key=lambda source: source.expected_loss)
        sentences.append(f"Your largest source of loss is {largest.name}.")
    sentences.append("Propose a control to the risk function, and it will be priced.")
    return " ".join(sentences)
