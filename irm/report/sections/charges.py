"""Step 5b: the three charges side by side, and where the X-Ray's come from."""

from collections import defaultdict

import numpy as np

from irm.allocate.breakdown import Part
from irm.allocate.charges import METHODS
from irm.analysis import Analysis
from irm.report.document import Bullets, Column, Row, Section, Table, Text, summed
from irm.report.sections.common import in_money, largest, unit_column
from irm.report.sections.risk import positions

_MOST_ACROSS = 10
_OUTCOME_CHARGES = {
    "excess": "the group's loss beyond its mean",
    "tiers": "a charge that rises in tiers with the group's loss",
    "power": "a power of the group's loss beyond its mean",
    "utility": "the utility lost beyond the group's mean loss",
    "measure": "the group's loss beyond its mean, weighted by a risk measure",
}


def charges(run: Analysis) -> Section:
    by_method = {title: run.charges.by(method) for method, title in METHODS.items()}
    premiums = (
        Column("Retention", run.charges.retention),
        Column("Expected transfer", run.charges.transfer),
        Column("Premium", run.charges.standalone),
    )
    return Section(
        "Charges",
        Bullets("", [Text(f"{METHODS[m]}: {text}") for m, text in _explanations(run).items()]),
        Row(
            side_by_side(run),
            largest(
                "How much does the method matter?", in_money(run, "Charge"), run.units, by_method
            ),
        ),
        _funding(run),
        positions(
            "The pool's position on each standalone premium",
            "Unit",
            run.profile.positions,
            *premiums,
        ),
        _by_source(run),
        _by_band(run),
        Row(_by_division(run), _errors(run)),
    )


def _explanations(run: Analysis) -> dict[str, str]:
    rule, terms = run.model.xray, run.priced.terms
    shares = "their losses" if rule.shares == "losses" else "their losses beyond their own means"
    return {
        "standalone": "the price at which the pool, insuring the unit alone, expects to gain "
        f"{run.model.pricing.r2r:g} times what it expects to lose (unless the unit has "
        "its own target).",
        "xray": f"each year is charged {run.charges.lens.multiple:.4g} times "
        f"{_OUTCOME_CHARGES[rule.charge]}, and units share that by {shares} in that year.",
        "capital": "the expected loss passed to the pool, "
        f"plus {100 * terms.hurdle_rate:g}% of the "
        f"capital allocated by {terms.capital.principle_title}.",
    }


def side_by_side(run: Analysis) -> Table:
    columns = (summed(title, run.charges.by(method)) for method, title in METHODS.items())
    return Table("Three ways to charge", [unit_column(run.units), *columns])


def _funding(run: Analysis) -> Table:
    found = {METHODS[method]: each for method, each in run.funding.methods.items()}
    found = {"The bills": run.funding.billed, **found}
    first = (
        Column("Income", (each.income for each in found.values())),
        Column("Expected loss", (each.expected_loss for each in found.values())),
        Column("Margin", (each.margin for each in found.values())),
    )
    by_name = {name: each.position for name, each in found.items()}
    return positions("Does it fund what the units transfer?", "Funded by", by_name, *first)


def source_of(part: Part) -> str:
    return f"Shock: {part.shock}" if part.shock else part.event_type


def _by_source(run: Analysis) -> Table | None:
    found: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(run.units)))
    for number, unit in enumerate(run.units):
        for part in run.parts[unit]:
            found[source_of(part)][number] += part.xray
    ranked = sorted(found.items(), key=lambda item: -item[1].sum())
    if len(ranked) < 2:
        return None
    if len(ranked) > _MOST_ACROSS + 1:
        rest = np.sum([figures for _, figures in ranked[_MOST_ACROSS:]], axis=0)
        ranked[_MOST_ACROSS:] = [(f"{len(ranked) - _MOST_ACROSS} others", rest)]
    columns = [summed(*each) for each in (*ranked, ("Total", run.charges.xray))]
    return Table(
        "The X-Ray by unit and event type", [unit_column(run.units), *columns], shaded=True
    )


def _by_band(run: Analysis) -> Table | None:
    if len(run.bands) < 2:
        return None
    columns = [summed(*each) for each in (*run.bands.items(), ("Total", run.charges.xray))]
    title = "The X-Ray by how bad the group's year is"
    return Table(title, [unit_column(run.units), *columns], shaded=True)


def _by_division(run: Analysis) -> Table | None:
    if not run.inputs.divisions:
        return None
    members = np.array([run.inputs.divisions.get(unit, "No division") for unit in run.units])
    names = sorted(set(members.tolist()))
    columns = [Column("Division", names, total="Total")]
    for method, title in METHODS.items():
        columns.append(summed(title, (run.charges.by(method)[members == n].sum() for n in names)))
    bills = np.array([run.bills[unit].total for unit in run.units])
    return Table(
        "By division", [*columns, summed("Bill", (bills[members == n].sum() for n in names))]
    )


def _errors(run: Analysis) -> Table | None:
    if not run.years:
        return None
    keys = dict(zip(METHODS.values(), ("standalone", "xray", "capital_charge")))
    columns = [Column("Unit", run.units), *(Column(t, run.errors[key]) for t, key in keys.items())]
    note = "What another seed would change. For the luck of the history, run irm sensitivity."
    return Table("Standard errors of simulation", columns, note)
