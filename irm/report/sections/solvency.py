"""Whether the pool stays solvent through time."""

from collections.abc import Iterator

import numpy as np

from irm.analysis import Analysis
from irm.base.text import rounded
from irm.report.document import Axis, Column, Plot, Row, Section, Series, Table, Text
from irm.report.figures import CHANCE, Format
from irm.report.sections.common import in_money, in_words
from irm.ruin.joint import Joint
from irm.ruin.paths import Paths
from irm.ruin.study import Study

_SURVIVAL = Axis("Chance of survival", style="percent")
_MOST_STEPS = 60


def solvency(run: Analysis) -> Section | None:
    if (study := run.ruin) is None:
        return None
    keys, survival = study.keys, study.answer.survival
    text = (
        f"With capital of {in_words(run, study.capital)} and income of "
        f"{rounded(study.funding.total)}, the pool survives {keys.horizon:g} "
        f"year{'s' * (keys.horizon != 1)} with a chance of {survival.value:.3%}"
    )
    text += (
        f" (between {survival.low:.3%} and {survival.high:.3%})."
        if survival.low < survival.high
        else "."
    )
    if study.rate_needed == 0:
        text += (
            " Its capital alone would carry it that far with a chance of "
            f"{100 * keys.target:g}% or more."
        )
    elif study.rate_needed:
        text += (
            f" For {100 * keys.target:g}%, income of {rounded(study.rate_needed, 4)} "
            "a year is enough."
        )
        text += " That is the rate until the top-up." * any(
            e.rate_after is not None for e in keys.top_ups
        )
    if best := study.best_top_up:
        text += (
            f" The best time for the top-up is {best[0]:.2f} years in, which gives {best[1]:.3%}."
        )
    return Section(
        "Solvency",
        Text(text),
        Text(f"{study.method} {study.dependence}", "note"),
        Row(_capital_curve(run, study), _capitals(study)),
        Row(_paths(run, study), _top_up(study)),
        _plans(study),
        *(_joint(study.joint) if study.joint else ()),
    )


def _capitals(study: Study) -> Table:
    found = study.answer.capitals
    columns = [
        Column("Survival", found, CHANCE),
        Column("Capital", (x.value for x in found.values())),
    ]
    if any(each.low < each.high for each in found.values()):
        columns.append(Column("From", (each.low for each in found.values())))
        columns.append(Column("To", (each.high for each in found.values())))
    return Table("Initial capital needed", columns, ordered=True)


def _capital_curve(run: Analysis, study: Study) -> Plot:
    capitals, chances = study.answer.curve
    reach = max((each.value for each in study.answer.capitals.values()), default=0) or capitals[-1]
    points = np.linspace(0, min(1.1 * max(reach, min(study.capital, 3 * reach)), capitals[-1]), 100)
    series = (
        Series("Survival", points.tolist(), np.interp(points, capitals, chances).tolist()),
        Series("The pool's capital", [study.capital], [study.answer.survival.value], "mark"),
    )
    return Plot("What does capital buy?", Axis(in_money(run, "Initial capital")), _SURVIVAL, series)


def _paths(run: Analysis, study: Study) -> Plot:
    times, totals = zip(*study.funding.points)
    series = [Series("Capital and income", times, [study.capital + total for total in totals])]
    series += _samples(study.examples, times[-1]) if study.examples else ()
    note = "The pool is ruined if a path of losses crosses the line."
    return Plot(
        "Does funding stay ahead?", Axis("Years"), Axis(in_money(run, "So far")), series, note
    )


def _samples(paths: Paths, horizon: float) -> Iterator[Series]:
    for number in range(paths.count):
        own = np.flatnonzero(paths.path == number)
        own = own[np.linspace(0, len(own) - 1, min(len(own), _MOST_STEPS)).round().astype(int)]
        times = [0.0, *paths.time[own].repeat(2).tolist(), horizon]
        yield Series(
            "Sample paths of losses",
            times,
            np.append(0, paths.paid[own]).repeat(2).tolist(),
            "faint",
        )


def _top_up(study: Study) -> Plot | None:
    if not (best := study.best_top_up):
        return None
    times, chances = zip(*study.top_up_curve)
    series = Series("Survival", times, chances), Series("Best", [best[0]], [best[1]], "mark")
    return Plot(
        "When should the top-up come?", Axis("Time of the top-up (years)"), _SURVIVAL, series
    )


def _plans(study: Study) -> Table:
    columns = (
        Column("Plan", (plan.name for plan in study.plans)),
        Column("Initial capital", (plan.capital for plan in study.plans)),
        Column("Survival", (plan.survival for plan in study.plans), Format("percent", 3)),
        Column("Present value", (plan.present_value for plan in study.plans)),
    )
    return Table("Funding plans, cheapest first", columns, "A plan that misses the target is last.")


def _joint(joint: Joint) -> tuple[Row, Table]:
    chances = {"The pool": joint.pool, "The insurer": joint.insurer, "Both": joint.both}
    deductibles, limits = (sorted(set(values)) for values in zip(*joint.table))
    survivors = [Column("Who survives", chances)] + [
        Column(title, (getattr(each, key) for each in chances.values()), CHANCE)
        for title, key in (("Chance", "value"), ("From", "low"), ("To", "high"))
    ]
    layers = [Column("Deductible", deductibles)] + [
        Column(f"Limit {rounded(limit, 6)}", (joint.table[d, limit] for d in deductibles), CHANCE)
        for limit in limits
    ]
    splits = (
        Column("Income", ("As stated", "Best split")[: len(joint.splits)]),
        Column("Joint survival", (each.level for each in joint.splits), CHANCE),
        Column("Pool's capital", (each.pool_capital for each in joint.splits)),
        Column("Insurer's capital", (each.insurer_capital for each in joint.splits)),
        Column("Pool's income", (each.pool_rate for each in joint.splits)),
        Column("Insurer's income", (each.insurer_rate for each in joint.splits)),
    )
    return (
        Row(
            Table(
                "With the excess-of-loss policy", survivors, "Simulated; ranges are 95% intervals."
            ),
            Table("Joint survival by layer", layers, "With the funding as stated."),
        ),
        Table("The least capital that reaches the joint target", splits),
    )
