"""The bill rebuilt with live formulas, so that anyone can trace it or try another figure."""

import re
from dataclasses import dataclass

from irm.allocate.precision import blended
from irm.analysis import Analysis
from irm.report.document import Column, Section, Table
from irm.report.figures import CHANCE, RATIO, Format, Plain, Shown
from irm.report.sections.bills import KINDS

_FINE = Format(decimals=4)
_NOTE = (
    "In the workbook, shaded cells are live formulas. Rounding is the odd minor unit that makes "
    "all the bills add up exactly."
)


@dataclass(frozen=True)
class _Step:
    key: str
    title: str
    value: Plain
    format: Format = _FINE
    formula: str = ""
    """Names earlier steps in braces."""


def _steps(run: Analysis, n: int) -> list[_Step]:
    charges, keys, money, unit = run.charges, run.model.billing, run.model.money, run.units[n]
    bill, position, risk = (
        run.bills[unit],
        run.profile.positions[unit],
        blended(charges, keys.weights)[n],
    )
    shortfall, rounded = -(position.downside or 0) * position.chance_down, money.exact(float(risk))
    steps = [
        _Step("passed", "Expected loss passed to the pool", charges.transfer[n]),
        _Step("short", "Expected part of that beyond the premium", shortfall),
        _Step("r2r", "Target R2R", run.priced.terms.r2r[unit], RATIO),
        _Step(
            "standalone",
            "Standalone premium",
            charges.standalone[n],
            formula="{passed}+({r2r}-1)*{short}",
        ),
        _Step("xray", "Risk X-Ray", charges.xray[n]),
        _Step("held", "Allocated capital", charges.capital[n]),
        _Step("hurdle", "Hurdle rate", charges.hurdle_rate, CHANCE),
        _Step(
            "capital",
            "Capital charge",
            charges.by("capital")[n],
            formula="{passed}+{hurdle}*{held}",
        ),
    ]
    titles = {step.key: step.title for step in steps}
    steps += [_Step(f"w_{m}", f"Weight on {titles[m]}", w, CHANCE) for m, w in keys.weights.items()]
    blend = "+".join(f"{{w_{method}}}*{{{method}}}" for method in keys.weights)
    used = {line.kind for each in run.bills.values() for line in each.lines} - {"risk"}
    others = [_Step(kind, title, bill.part(kind)) for kind, title in KINDS.items() if kind in used]
    return [
        *steps,
        _Step("risk", "Risk charge", rounded, formula=f"ROUND({blend},{money.decimals})"),
        _Step("odd", "Rounding", bill.part("risk") - rounded),
        *others,
        _Step(
            "bill",
            "Bill",
            bill.total,
            formula=f"SUM({{risk}}:{{{others[-1].key if others else 'odd'}}})",
        ),
    ]


def _cells(steps: list[_Step], reference: str) -> list[Shown]:
    """`reference` turns a distance in steps into a relative reference."""
    places = {step.key: number for number, step in enumerate(steps)}

    def cell(number: int, step: _Step) -> Shown:
        formula = re.sub(
            r"{(\w+)}", lambda m: reference.format(places[m[1]] - number), step.formula
        )
        return Shown(step.value, step.format, formula)

    return [cell(number, step) for number, step in enumerate(steps)]


def for_unit(run: Analysis, n: int) -> Section:
    steps = _steps(run, n)
    columns = (
        Column("Step", (step.title for step in steps)),
        Column("Figure", _cells(steps, "R[{}]C[0]")),
    )
    return Section("Workings", Table("How the bill is built", columns, _NOTE, ordered=True))


def for_group(run: Analysis) -> Section:
    rows = [_cells(_steps(run, n), "R[0]C[{}]") for n in range(len(run.units))]
    columns = [Column(step.title, cells) for step, cells in zip(_steps(run, 0), zip(*rows))]
    total = sum(bill.total for bill in run.bills.values())
    columns[-1].total = Shown(total, formula=f"SUM(R[-{len(rows)}]C[0]:R[-1]C[0])")
    table = Table(
        "How each bill is built", [Column("Unit", run.units, total="Total"), *columns], _NOTE
    )
    return Section("Workings", table, workbook_only=True)
