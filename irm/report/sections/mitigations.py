"""Step 5c: which controls pay, for whom, and which set to fund."""

import numpy as np

from irm.analysis import Analysis
from irm.base.text import counted, listing, rounded
from irm.mitigate.appraisal import Appraisal
from irm.mitigate.selection import Selection
from irm.report.document import (
    Axis,
    Bullets,
    Column,
    Plot,
    Row,
    Section,
    Series,
    Table,
    Text,
    summed,
)
from irm.report.figures import CHANGE, PERCENT, RATIO, Format
from irm.report.sections.common import in_money, in_words, largest, unit_column
from irm.tolerance.statements import Usage

_MOST_SPILT = 25


def mitigations(run: Analysis) -> Section | None:
    """The review's one page."""
    found, chosen = run.review.appraisals, run.review.selection
    if not found:
        return None
    gains = {"The group": [each.eva for each in found]}
    gains["Its own units"] = [each.owner_value or 0 for each in found]
    return Section(
        "Mitigations",
        _best_set(run, chosen) if chosen else None,
        _ranking(run),
        Bullets("For the meeting", [text for each in found for text in _remarks(run, each)]),
        Row(
            largest(
                "Who gains?",
                in_money(run, "Gain a year, after costs"),
                [e.name for e in found],
                gains,
            ),
            _frontier(run, chosen) if chosen else None,
        ),
    )


def _ranking(run: Analysis) -> Table:
    found = run.review.appraisals
    columns = [
        Column("Mitigation", (each.name for each in found)),
        Column("Units", (listing(each.mitigation.unit, 3) or "all" for each in found)),
        Column("Cost a year", (each.schedule.cost for each in found)),
        Column("Group's gain (EVA)", (each.eva for each in found)),
        *[Column("Standard error", (float(each.errors["eva"]) for each in found))]
        * bool(run.years),
        Column("Its units' gain", (each.owner_value for each in found)),
        Column("NPV", (each.npv for each in found)),
        Column("Payback (years)", (each.payback for each in found), Format(decimals=1)),
    ]
    note = (
        "Gains are level yearly amounts after costs. The group gains the fall in expected loss, "
        "premiums and cost of capital. A unit gains the fall in its bill and in the "
        "losses it keeps."
    )
    return Table("Does it pay?", columns, note)


def _best_set(run: Analysis, chosen: Selection) -> Text:
    best = chosen.best
    within = (
        "" if chosen.budget is None else f" within the budget of {in_words(run, chosen.budget)}"
    )
    text = f"No set of mitigations pays{within}."
    if best.names:
        text = (
            f"The best set{within} is {listing(best.names, 20)}. "
            f"It takes {rounded(best.outlay)} in "
            f"the first year and gains the group {rounded(best.eva)} a year."
        )
    sets = counted(chosen.sets_valued, "set")
    search = f"All {sets} that are allowed were valued."
    return Text(
        f"{text} {search if chosen.exhaustive else f'The search was heuristic: it valued {sets}.'}"
    )


def _remarks(run: Analysis, each: Appraisal) -> list[Text]:
    def breach(used: Usage) -> str:
        return f"the breach for {used.statement.subject} ({used.statement.wording})"

    found = [Text(f"{each.name} cures {breach(used)}.", "good") for used in each.cured]
    found += [Text(f"{each.name} causes {breach(used)}.", "alert") for used in each.caused]
    units, amount = listing(each.mitigation.unit, 3), in_words(run, abs(each.subsidy))
    if each.subsidy > 0:
        found.append(
            Text(
                f"{each.name} pays for the group but not for {units}. "
                f"A subsidy of {amount} a year would close the gap."
            )
        )
    elif each.subsidy < 0:
        found.append(
            Text(
                f"{each.name} pays for {units} but not for the group. "
                f"A levy of {amount} a year would close the gap."
            )
        )
    if abs(each.eva) < 2 * each.errors["eva"]:
        found.append(
            Text(f"{each.name} is too close to call: its gain is within simulation error.")
        )
    return found


def _frontier(run: Analysis, chosen: Selection) -> Plot:
    costs, risks = [p.cost for p in chosen.frontier], [p.risk for p in chosen.frontier]
    series = [Series("Efficient sets", costs, risks, "joined")]
    for name, package in (("Today", chosen.today), ("Best set", chosen.best)):
        series.append(Series(name, [package.cost], [package.risk], "mark"))
    if chosen.limit:
        series.append(Series("Tolerance", [min(costs), max(costs)], [chosen.limit] * 2, "guide"))
    axes = Axis(in_money(run, "Cost a year")), Axis(in_money(run, chosen.measure.title))
    return Plot("What does less risk cost?", *axes, series)


def details(run: Analysis) -> Section | None:
    found, chosen = run.review.appraisals, run.review.selection
    if not found:
        return None
    columns = [
        Column("Mitigation", (each.name for each in found)),
        Column("Fall in expected loss", (each.loss_saving for each in found)),
        Column("Fall in cost of capital", (each.capital_saving for each in found)),
        Column("Fall in premiums", (each.premium_saving for each in found)),
        Column("Share that counts", (each.schedule.strength for each in found), PERCENT),
        Column("Break-even cost a year", (each.benefit for each in found)),
        Column("Effect needed to break even", (each.break_even_effect for each in found), PERCENT),
        Column("R2R before", (each.r2r[0] for each in found), RATIO),
        Column("R2R after", (each.r2r[1] for each in found), RATIO),
    ]
    if any(each.equivalent_saving is not None for each in found):
        columns.append(Column("Fall in certainty equivalent", (e.equivalent_saving for e in found)))
    note = (
        "Falls are at full effect; the share that counts allows for phasing in and the chance of "
        "failure. Charges between units are transfers, and no part of the group's "
        "gain. The X-Ray's "
        f"threshold is {run.model.review.xray_threshold}."
    )
    return Section(
        "Mitigations in detail",
        Table("The group's view", columns, note),
        *(_by_unit(run, each) for each in found),
        _packages(chosen) if chosen else None,
    )


def _by_unit(run: Analysis, each: Appraisal) -> Table:
    before, after, values = each.before, each.after, each.unit_values
    moved = np.argsort(-np.abs(values) - np.abs(after.xray - before.xray), kind="stable")
    shown = sorted({*each.owners, *moved[:_MOST_SPILT].tolist()})
    figures = {
        "Standalone before": before.standalone,
        "Standalone after": after.standalone,
        "X-Ray before": before.xray,
        "X-Ray after": after.xray,
        "Capital charge before": before.capital_charge,
        "Capital charge after": after.capital_charge,
        "Fall in bill": each.bill_saving,
        "Fall in losses kept": each.kept_saving,
        "Cost": each.unit_costs,
    }
    columns = [unit_column(run.units[n] for n in shown)]
    columns += [summed(title, x[shown]) for title, x in figures.items()]
    columns.append(summed("Gain", values[shown], CHANGE))
    if run.years:
        columns.append(Column("Standard error", each.errors["unit_value"][shown]))
    note = f"The {len(shown)} units most affected; results.json has all." * (
        len(shown) < len(run.units)
    )
    return Table(f"{each.name}: every unit's view", columns, note)


def _packages(chosen: Selection) -> Table:
    sets = chosen.frontier
    columns = (
        Column("Set", (listing(each.names, 20) or "No mitigation" for each in sets)),
        Column("First year's outlay", (each.outlay for each in sets)),
        Column("Cost a year", (each.cost for each in sets)),
        Column("Group's gain", (each.eva for each in sets)),
        Column(chosen.measure.title, (each.risk for each in sets)),
    )
    return Table("The efficient frontier", columns, "Controls that overlap are valued together.")
