"""Whether the pool stays solvent through time."""

from irm.base.text import rounded
from irm.report.document import Axis, Column, Part, Plot, Row, Section, Series, Table, Text
from irm.report.figures import CHANCE, Format
from irm.report.sections.common import in_money, in_words, in_years, percent
from irm.results.ruin import Joint, RuinResult
from irm.results.run import RunResults

_SURVIVAL = Axis("Chance of survival", style="percent")


def solvency(results: RunResults) -> Section | None:
    """The chance of survival, and the capital and funding that a target needs."""
    ruin = results.ruin
    if ruin is None:
        return None
    parts: list[Part] = [
        Text(f"{ruin.method} {ruin.dependence}", "note"),
        _capitals(ruin),
        Row(_paths(results, ruin), _top_up(ruin)),
        _plans(ruin),
    ]
    if joint := ruin.excess_of_loss:
        parts += [Row(_survivors(joint), _layers(joint)), _splits(joint)]
    lead = _findings(results, ruin), _capital_curve(results, ruin)
    return Section("Solvency", *lead, detail=parts, estimates=True)


def _findings(results: RunResults, ruin: RuinResult) -> Text:
    text = (
        f"With capital of {in_words(results, ruin.initial_capital)} and income of "
        f"{rounded(ruin.income)}, the pool survives {in_years(ruin.horizon)} "
        f"with a chance of {ruin.survival_probability:.3%}"
    )
    low, high = ruin.survival_range
    if low < high:
        text += f" (between {low:.3%} and {high:.3%})"
    text += "."
    target = percent(ruin.target)
    rate = ruin.funding_rate_needed
    if rate == 0:
        text += f" Its capital alone would carry it that far with a chance of {target} or more."
    elif rate:
        text += f" For {target}, income of {rounded(rate, 4)} a year is enough."
        if ruin.top_up_changes_rate:
            text += " That is the rate until the top-up."
    if ruin.best_top_up_time is not None:
        text += (
            f" The best time for the top-up is {ruin.best_top_up_time:.2f} years in, "
            f"which gives {ruin.best_top_up_survival:.3%}."
        )
    return Text(text)


def _capitals(ruin: RuinResult) -> Table:
    ranges = ruin.capital_ranges
    columns = [
        Column("Survival", map(float, ranges), CHANCE),
        Column("Capital", (ruin.capital[level] for level in ranges)),
    ]
    if any(low < high for low, high in ranges.values()):
        columns.append(Column("From", (low for low, _ in ranges.values())))
        columns.append(Column("To", (high for _, high in ranges.values())))
    return Table("Initial capital needed", columns, ordered=True)


def _capital_curve(results: RunResults, ruin: RuinResult) -> Plot:
    curve = ruin.survival_by_capital
    return Plot(
        title="What does capital buy?",
        x=Axis(in_money(results, "Initial capital")),
        y=_SURVIVAL,
        series=(
            Series("Survival", curve.x, curve.y),
            Series(
                "The pool's capital", [ruin.initial_capital], [ruin.survival_probability], "mark"
            ),
        ),
    )


def _paths(results: RunResults, ruin: RuinResult) -> Plot:
    series = [Series("Capital and income", ruin.funds.x, ruin.funds.y)]
    for path in ruin.sample_paths:
        series.append(Series("Sample paths of losses", path.x, path.y, "faint"))
    return Plot(
        title="Does funding stay ahead?",
        x=Axis("Years"),
        y=Axis(in_money(results, "So far")),
        series=series,
        note="The pool is ruined if a path of losses crosses the line.",
    )


def _top_up(ruin: RuinResult) -> Plot | None:
    if ruin.best_top_up_time is None or ruin.best_top_up_survival is None:
        return None
    times, chances = zip(*ruin.survival_by_top_up_time)
    return Plot(
        title="When should the top-up come?",
        x=Axis("Time of the top-up (years)"),
        y=_SURVIVAL,
        series=(
            Series("Survival", times, chances),
            Series("Best", [ruin.best_top_up_time], [ruin.best_top_up_survival], "mark"),
        ),
    )


def _plans(ruin: RuinResult) -> Table:
    columns = (
        Column("Plan", (plan.name for plan in ruin.plans)),
        Column("Initial capital", (plan.capital for plan in ruin.plans)),
        Column("Survival", (plan.survival for plan in ruin.plans), Format("percent", 3)),
        Column("Present value", (plan.present_value for plan in ruin.plans)),
    )
    return Table("Funding plans, cheapest first", columns, "A plan that misses the target is last.")


def _survivors(joint: Joint) -> Table:
    chances = {"The pool": joint.pool, "The insurer": joint.insurer, "Both": joint.both}
    columns = (
        Column("Who survives", chances),
        Column("Chance", (chance.value for chance in chances.values()), CHANCE),
        Column("From", (chance.low for chance in chances.values()), CHANCE),
        Column("To", (chance.high for chance in chances.values()), CHANCE),
    )
    return Table("With the excess-of-loss policy", columns, "Simulated; ranges are 95% intervals.")


def _layers(joint: Joint) -> Table:
    survival = {(deductible, limit): chance for deductible, limit, chance in joint.by_layer}
    deductibles = sorted({deductible for deductible, _ in survival})
    limits = sorted({limit for _, limit in survival})
    columns = [Column("Deductible", deductibles)]
    for limit in limits:
        chances = [survival[deductible, limit] for deductible in deductibles]
        columns.append(Column(f"Limit {rounded(limit, 6)}", chances, CHANCE))
    return Table("Joint survival by layer", columns, "With the funding as stated.")


def _splits(joint: Joint) -> Table:
    splits = joint.splits
    columns = (
        Column("Income", ("As stated", "Best split")[: len(splits)]),
        Column("Joint survival", (split.level for split in splits), CHANCE),
        Column("Pool's capital", (split.pool_capital for split in splits)),
        Column("Insurer's capital", (split.insurer_capital for split in splits)),
        Column("Pool's income", (split.pool_rate for split in splits)),
        Column("Insurer's income", (split.insurer_rate for split in splits)),
    )
    return Table("The least capital that reaches the joint target", columns)
