"""Capital: how much, whose it is under each principle, and how much rests on correlation."""

from collections.abc import Mapping

from irm.allocate.charges import METHODS, Charges
from irm.allocate.precision import blended
from irm.analysis import Analysis
from irm.base.text import rounded
from irm.report.document import Bullets, Column, Row, Section, Table, Text, summed
from irm.report.figures import PERCENT
from irm.report.sections.common import in_money, in_words, largest, unit_column

_BASEL = {
    "basic_indicator": "Basel basic indicator",
    "standardised": "Basel standardised",
    "standardised_2017": "Basel standardised, 2017",
}
_MOST_SERIES = 6


def capital(run: Analysis, dependence: Mapping[str, Charges]) -> Section:
    """`dependence` holds the charges under each kind of dependence."""
    shared = {}
    for each in run.allocations:
        if each.capital is not None:
            named = each.name != each.rule.principle
            shared[each.name if named else each.rule.principle_title] = each
    series = {name: each.capital for name, each in shared.items() if each.capital is not None}
    columns = [unit_column(run.units), *(summed(name, x) for name, x in series.items())]
    columns += [
        Column(f"Standard error: {name}", map(each.errors.get, run.units))
        for name, each in shared.items()
        if each.errors
    ]
    if run.capital_alone is not None:
        columns.append(summed("Needed alone", run.capital_alone))
    flags = [Text(f"{name}: {flag}") for name, each in shared.items() for flag in each.flags]
    few = dict(list(series.items())[:_MOST_SERIES])
    return Section(
        "Capital",
        _basis(run),
        Table("The same capital under each principle", columns),
        Row(
            largest("How much does the principle matter?", in_money(run, "Capital"), run.units, few)
            if len(run.units) > 1
            else None,
            Bullets("Allocations to question", flags),
        ),
        _under_dependence(run, dependence),
        Row(_performance(run), _basel(run)),
    )


def _basis(run: Analysis) -> Text:
    keys, charges, profile = run.model.capital, run.charges, run.profile
    basis = "as given" if keys.amount is not None else f"by {run.priced.terms.capital.title}"
    if keys.amount is None and keys.measure == "ruin":
        basis = f"so that the pool survives with a chance of {100 * keys.level:g}%"
    text = (
        f"The group holds {in_words(run, charges.capital_amount)}, {basis}. At "
        f"{100 * keys.hurdle_rate:g}% it costs "
        f"{rounded(charges.capital_amount * keys.hurdle_rate)} "
        f"a year, and it is allocated by {keys.principle_title}."
    )
    if profile.beyond_capital is not None:
        text += (
            f" It is used up at a loss of {rounded(profile.covered)}; worse years average "
            f"{rounded(profile.beyond_capital)}."
        )
    return Text(text)


def _under_dependence(run: Analysis, found: Mapping[str, Charges]) -> Row:
    if len(found) < 2:
        return Row()
    weights = run.model.billing.weights
    # A standalone premium ignores the other units, so beside it the X-Ray shows more.
    weights = {"xray": 1.0} if weights.keys() == {"standalone"} else weights
    title = METHODS[next(iter(weights))] if len(weights) == 1 else "Billed charge"
    by_unit = [summed(name, blended(each, weights)) for name, each in found.items()]
    totals = [
        Column(name, [*(each.by(method).sum() for method in METHODS), each.capital_amount])
        for name, each in found.items()
    ]
    return Row(
        Table(
            "How much rests on correlation?",
            [Column("Group total", [*METHODS.values(), "Capital"]), *totals],
            "Comonotonic: all have their bad years together. Shocks stay as they are. The outer "
            "columns may come from fewer simulated years.",
        ),
        Table(f"{title} under each dependence", [unit_column(run.units), *by_unit]),
    )


def _performance(run: Analysis) -> Table:
    found = run.performance
    columns = (
        unit_column(found),
        summed("Profit after risk", (each[0] for each in found.values())),
        summed("Capital", (run.charges.capital[run.units.index(unit)] for unit in found)),
        Column("RORAC", (each[1] for each in found.values()), PERCENT),
        summed("EVA", (each[2] for each in found.values())),
    )
    note = "Profit is after expected loss and premiums. EVA is after the cost of capital too."
    return Table("Return on capital", columns, note)


def _basel(run: Analysis) -> Table | None:
    if not run.basel:
        return None
    figures = {"This model": run.charges.capital_amount, "VaR 99.9%": run.profile.total.var[0.999]}
    figures |= {_BASEL[name]: amount for name, amount in run.basel.items()}
    return Table("Beside Basel", [Column("Approach", figures), Column("Capital", figures.values())])
