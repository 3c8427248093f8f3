"""A small table of outcomes in full, laid out as Mango's Figures 7 to 9."""

from collections.abc import Iterable

import numpy as np

from irm.allocate.charges import Charges
from irm.analysis import Analysis
from irm.base.arrays import Floats
from irm.cover.retention import transferred
from irm.outcomes import MOST_EXHIBITED
from irm.report.document import Column, Row, Section, Table
from irm.report.figures import PERCENT, RATIO, Shown
from irm.report.sections.risk import METRICS
from irm.tolerance.position import Position

_MOST_ACROSS = 4


def exhibits(run: Analysis) -> Section | None:
    if len(run.charges.outcomes) > MOST_EXHIBITED:
        return None
    tables: list[Row | Table] = [
        standalone(run.charges, n, unit) for n, unit in enumerate(run.units)
    ]
    tables += _xray(run.charges, "Risk X-Ray")
    for each in run.review.appraisals:
        if each.exhibit:
            tables += [
                standalone(each.exhibit, n, f"{run.units[n]} with {each.name}") for n in each.owners
            ]
            tables += _xray(each.exhibit, f"Risk X-Ray with {each.name}")
    return Section("Outcome by outcome", *tables, sheet="Outcomes")


def _scenarios(charges: Charges) -> list[Column]:
    outcomes = charges.outcomes
    return [
        Column("Scenario", outcomes.labels, total="Expected"),
        Column("Probability", outcomes.probabilities, PERCENT),
    ]


def _expected(charges: Charges, figures: Iterable[tuple[str, Floats]]) -> list[Column]:
    return [Column(title, x, total=charges.outcomes.expect(x)) for title, x in figures]


def standalone(charges: Charges, n: int, title: str) -> Row:
    outcomes, unit = charges.outcomes, charges.outcomes.units[n]
    excess = transferred(outcomes, unit, charges.retention[n])
    gains = charges.standalone[n] - excess
    position = Position.of(gains, outcomes.probabilities)
    figures = (
        ("Loss", outcomes.column(unit)),
        ("Excess loss", excess),
        ("Corporate position", gains),
    )
    metrics = {
        "Retention": Shown(float(charges.retention[n])),
        "Premium": Shown(float(charges.standalone[n])),
        "U": Shown(position.upside),
        "D": Shown(position.downside),
        "P(U)": Shown(position.chance_up, PERCENT),
        "P(D)": Shown(position.chance_down, PERCENT),
        "D/U": Shown(position.leverage, RATIO),
        "R2R": Shown(position.r2r, RATIO),
    }
    summary = Column("Metric", metrics), Column("Value", metrics.values())
    return Row(
        Table(f"Standalone premium: {title}", _scenarios(charges) + _expected(charges, figures)),
        Table("The corporate position", summary, METRICS, ordered=True),
    )


def _xray(charges: Charges, title: str) -> list[Table]:
    """One table; or, with many units, one each for losses, shares and allocations."""
    outcomes, lens = charges.outcomes, charges.lens
    excess = np.maximum(outcomes.total - lens.anchors.threshold, 0)
    group = (
        ("Total", outcomes.total),
        ("Excess over mean", excess),
        ("Risk charge", lens.outcome_charges),
    )
    losses = _expected(charges, (*((f"Loss: {u}", x) for u, x in outcomes.losses.items()), *group))
    parts = [
        x - mean * lens.centred for x, mean in zip(outcomes.losses.values(), lens.anchors.means)
    ]
    whole = np.sum(parts, axis=0)
    shares = {
        unit: np.divide(part, whole, out=np.zeros(len(whole)), where=np.abs(whole) > 1e-12)
        for unit, part in zip(outcomes.units, parts)
    }
    groups = (
        losses,
        [Column(f"Share: {unit}", share, PERCENT) for unit, share in shares.items()],
        _expected(charges, ((f"Charge: {u}", x * lens.outcome_charges) for u, x in shares.items())),
    )
    note = f"The mean from which the excess is measured is {Shown(lens.anchors.threshold).text}."
    if len(shares) <= _MOST_ACROSS:
        return [Table(title, [c for part in (_scenarios(charges), *groups) for c in part], note)]
    return [
        Table(f"{title}: {name}", _scenarios(charges) + columns, note)
        for name, columns in zip(("losses", "shares", "allocation"), groups)
    ]
