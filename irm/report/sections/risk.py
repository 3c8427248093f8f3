"""Steps 4 and 5a: the aggregate loss, against the firm's tolerance."""

from collections.abc import Mapping

from irm.allocate.profile import LEVELS
from irm.analysis import Analysis
from irm.base.text import listing, one_in, rounded
from irm.report.document import Axis, Column, Plot, Row, Section, Series, Table, Text
from irm.report.figures import AMOUNT, CHANCE, PERCENT, RATIO, Shown
from irm.report.sections.common import exceedance, in_money, in_words, sentence
from irm.tolerance.measures import Measure
from irm.tolerance.position import Position
from irm.tolerance.statements import Usage

METRICS = "U and D are the mean gain and the mean loss. R2R is U × P(U) over |D| × P(D)."


def risk(run: Analysis) -> Section:
    total, source = run.profile.total, f"{len(run.charges.outcomes):,} given outcomes"
    return Section(
        "Aggregate loss",
        Text(
            f"After insurance the group loses {in_words(run, total.mean)} in an average year, "
            f"{rounded(total.var[0.99])} in a 1-in-100 year and {rounded(total.var[0.999])} in a "
            f"1-in-1,000 year, from {f'{run.years:,} simulated years' if run.years else source}."
        ),
        Row(_curve(run), _levels(run)),
        tolerances(run.tolerances),
        _units(run),
        _measures(run),
        positions(
            "The group against its expected loss", "Position", {"Group": run.profile.about_mean}
        ),
        _preference(run),
    )


def _curve(run: Analysis) -> Plot:
    series = [
        exceedance("Group loss", run.charges.pool.total, 2e-4),
        exceedance("Borne by the pool", run.funding.losses, 2e-4),
    ]
    limits = [
        each.statement
        for each in run.tolerances
        if len(each.statement.units) == len(run.units)
        and (each.statement.chance or each.statement.measure.measure == "var")
    ]
    if limits:
        chances = [1 - each.level for each in limits]
        series.append(Series("Tolerance", [each.amount for each in limits], chances, "mark"))
    return Plot(
        "How bad can a year be?",
        Axis(in_money(run, "Annual loss")),
        Axis("Chance of a worse year", log=len(run.charges.outcomes) > 100, style="percent"),
        series,
        "The group is within a tolerance if its curve passes to the left of the mark."
        * bool(limits),
    )


def _levels(run: Analysis) -> Table:
    total = run.profile.total
    columns = (
        Column("Year", (f"{one_in(level)} ({100 * level:g}%)" for level in LEVELS)),
        Column("VaR", total.var.values()),
        Column("TVaR", total.tvar.values()),
        Column("XTVaR", (tvar - total.mean for tvar in total.tvar.values())),
        Column("Omega", map(run.profile.omega.get, LEVELS), RATIO),
    )
    note = (
        "VaR is that year's loss; TVaR, the mean of all years as bad or worse; XTVaR, that less "
        "the expected loss. Omega is the R2R of a budget equal to the VaR."
    )
    return Table("The group's bad years", columns, note, ordered=True)


def tolerances(used: list[Usage]) -> Table:
    def shown(each: Usage, figure: float) -> Shown:
        return Shown(figure, AMOUNT if each.statement.chance is None else CHANCE)

    drivers = ((f"{u} {x:.0%}" for u, x in list(each.drivers.items())[:3]) for each in used)
    wordings = (": ".join(filter(None, (e.statement.name, e.statement.wording))) for e in used)
    columns = (
        Column("For", (each.statement.subject for each in used)),
        Column("Statement", map(sentence, wordings)),
        Column("Modelled", (shown(each, each.value) for each in used)),
        Column("Used", (each.share for each in used), PERCENT),
        Column("Headroom", (shown(each, each.headroom) for each in used)),
        Column("Status", ("BREACHED" if each.breached else "within" for each in used)),
        Column("Largest shares of that tail", map(listing, drivers)),
    )
    return Table("Tolerance", columns)


def _units(run: Analysis) -> Table:
    units, total = list(run.profile.units.values()), run.profile.total
    columns = [
        Column("Unit", run.units, total="Group"),
        Column("Mean", (each.mean for each in units), total=total.mean),
        Column("Standard deviation", (each.std for each in units), total=total.std),
    ]
    for level in (0.95, 0.99, 0.999):
        columns.append(
            Column(f"VaR {100 * level:g}%", (e.var[level] for e in units), total=total.var[level])
        )
    columns.append(Column("TVaR 99%", (each.tvar[0.99] for each in units), total=total.tvar[0.99]))
    if run.profile.unit_equivalents:
        sure = map(run.profile.unit_equivalents.get, run.units)
        columns.append(Column("Certainty equivalent", sure, total=run.profile.equivalent))
    return Table("Each unit's annual loss", columns)


def _measures(run: Analysis) -> Table:
    found = run.profile.measured
    tails = [each.common_tail for each in found]
    columns = [
        Column("Measure", (each.measure.title for each in found)),
        Column("Group", (each.whole.group for each in found)),
        Column("Sum of units", (each.whole.units.sum() for each in found)),
        Column("Diversification benefit", (each.whole.benefit for each in found)),
        Column("Concentration index", (each.whole.concentration for each in found), RATIO),
        Column("Subadditive", (_subadditive(each.measure) for each in found)),
    ]
    if any(tails):
        columns += [
            Column("Benefit in the common tail", (tail and tail.benefit for tail in tails)),
            Column("Index in the common tail", (t and t.concentration for t in tails), RATIO),
        ]
    note = "The index is the group's measure over the sum of the units': below 1, pooling helps."
    note += " The common tail is the years in which every unit is beyond its VaR." * any(tails)
    return Table("What pooling saves", columns, note)


def _subadditive(measure: Measure) -> str:
    """VaR gives the tail no weight, so that it is subadditive there says nothing."""
    in_tail = measure.tail_subadditive and measure.measure not in ("var", "economic_capital")
    return "yes" if measure.subadditive else "in the tail only" if in_tail else "no"


def positions(title: str, label: str, found: Mapping[str, Position], *first: Column) -> Table:
    each = list(found.values())
    columns = (
        Column(label, found),
        *first,
        Column("U", (position.upside for position in each)),
        Column("D", (position.downside for position in each)),
        Column("P(U)", (position.chance_up for position in each), PERCENT),
        Column("P(D)", (position.chance_down for position in each), PERCENT),
        Column("D/U", (position.leverage for position in each), RATIO),
        Column("R2R", (position.r2r for position in each), RATIO),
    )
    return Table(title, columns, METRICS)


def _preference(run: Analysis) -> Text | None:
    keys, utility, sure = run.model.preference, run.priced.terms.utility, run.profile.equivalent
    if not (keys and utility):
        return None
    strength = f"a risk tolerance of {rounded(utility.tolerance)}"
    if keys.utility == "power":
        strength = f"relative risk aversion {utility.wealth / utility.tolerance:.3g}"
    verdict = "no sure loss is as bad as the group's: there is no certainty equivalent for its tail"
    if sure is not None:
        verdict = f"the group's uncertain loss is as bad as a sure one of {in_words(run, sure)}"
    fitted = ", fitted to management's gambles," * bool(keys.gambles)
    return Text(f"Under {keys.utility} utility with {strength}{fitted} {verdict}.")
