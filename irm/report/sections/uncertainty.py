"""How far the charges rest on the luck of the history."""

from dataclasses import replace

from irm.base.text import rounded
from irm.report.document import Bars, Column, Part, Section, Table, Text, summed
from irm.report.figures import CHANCE, ESTIMATE, PERCENT, Shown
from irm.report.sections.common import in_words, is_range, largest, ratio, unit_column
from irm.report.sections.solvency import starting_funds
from irm.results.risk import BestEstimateResult
from irm.results.run import RunResults


def uncertainty(results: RunResults) -> Section | None:
    """The section on the charges' intervals; None if nothing is fitted."""
    if results.total.interval is None:
        return None
    parts: list[Part] = [_intervals(results)]
    if best := results.best_estimate:
        parts += [_loading(results, best), _both_ways(results, best)]
    lead = Text(finding(results)), _shares(results)
    return Section("Uncertainty", *lead, detail=parts, estimates=True)


def _shares(results: RunResults) -> Bars | None:
    total = sum(unit.billed_charge for unit in results.units.values())
    known = {name: each for name, unit in results.units.items() if (each := unit.share_interval)}
    if len(known) < 2 or total <= 0:
        return None
    shares = [100 * results.units[name].billed_charge / total for name in known]
    chart = largest(
        "How sure is each share?", "Percent of the risk charges", list(known), {"Share": shares}
    )
    assert chart is not None
    ranges = [known[name].billed_charge for name in chart.categories]
    return replace(
        chart,
        ranges=[(100 * low, 100 * high) for low, high in ranges],
        labels=[f"{low:.1%} to {high:.1%}" for low, high in ranges],
    )


def finding(results: RunResults) -> str:
    """A sentence for the summary on how sure the charges are; empty if nothing is fitted."""
    interval = results.total.interval
    if interval is None:
        return ""
    low, high = interval.billed_charge
    if not is_range(low, high):
        low, high = interval.mean
        subject = "expected loss"
    else:
        subject = "total of the risk charges"
    text = (
        f"More data could put the {subject} anywhere from {in_words(results, low, 2)} to "
        f"{rounded(high, 2)} (90% interval)."
    )
    shares = [unit.share_interval for unit in results.units.values() if unit.share_interval]
    width = sum(each.billed_charge[1] - each.billed_charge[0] for each in shares)
    if len(results.units) > 1 and width:
        text += f" A unit's share of the total is good to about ±{width / 2:.0%} of itself."
    return text


def _intervals(results: RunResults) -> Table:
    names = [name for name, unit in results.units.items() if unit.interval]
    best = results.best_estimate
    estimates = best.units if best else results.units
    ranges = [each for name in names if (each := results.units[name].interval)]
    shares = [each for name in names if (each := results.units[name].share_interval)]
    charges = [estimates[name].billed_charge for name in names]
    total = sum(each.billed_charge for each in estimates.values())
    columns = (
        Column("Unit", names),
        Column("Expected loss", (estimates[name].mean for name in names), ESTIMATE),
        Column("Loss from", (each.mean[0] for each in ranges), ESTIMATE),
        Column("Loss to", (each.mean[1] for each in ranges), ESTIMATE),
        Column("Risk charge", charges, ESTIMATE),
        Column("Charge from", (each.billed_charge[0] for each in ranges), ESTIMATE),
        Column("Charge to", (each.billed_charge[1] for each in ranges), ESTIMATE),
        Column("Share", (ratio(charge, total) for charge in charges), PERCENT),
        Column("Share from", (each.billed_charge[0] for each in shares), PERCENT),
        Column("Share to", (each.billed_charge[1] for each in shares), PERCENT),
    )
    note = (
        "90% intervals for the true figures. They keep each retention as it is. They allow for "
        "doubt in the tail and in each unit's part of it, and not for a future unlike the past. "
        "The doubt in the tail is common to all units, so it largely cancels in their shares."
    )
    return Table("What more data might show", columns, note)


def _loading(results: RunResults, best: BestEstimateResult) -> Table:
    units = best.units.values()
    columns = (
        unit_column(best.units),
        summed("Best estimate", (unit.billed_charge for unit in units)),
        summed("Loading", (unit.loading for unit in units)),
        summed("Risk charge", (unit.billed_charge for unit in results.units.values())),
        Column("In percent", (ratio(unit.loading, unit.billed_charge) for unit in units), PERCENT),
    )
    note = "The model prices from the predictive distribution, which allows for being wrong."
    return Table("The loading for parameter risk", columns, note)


def _both_ways(results: RunResults, best: BestEstimateResult) -> Table:
    rows = [("Capital", Shown(best.capital, ESTIMATE), Shown(results.capital.amount, ESTIMATE))]
    for limit, used in zip(results.tolerances, best.tolerance_usage):
        title = f"Limit used ({limit.subject}: {limit.statement})"
        rows.append((title, Shown(used, PERCENT), Shown(limit.usage, PERCENT)))
    if results.ruin:
        chances = best.survival_probability, results.ruin.survival_probability
        title = f"The pool's survival, on the same bills and {starting_funds(results.ruin)}"
        rows.append((title, Shown(chances[0], CHANCE), Shown(chances[1], CHANCE)))
    titles = "Figure", "Best estimate", "With parameter risk"
    columns = [Column(title, values) for title, values in zip(titles, zip(*rows))]
    return Table("Tolerance and solvency, both ways", columns, ordered=True)
