"""A small table of outcomes in full, laid out as Mango's Figures 7 to 9."""

from irm.report.document import Column, Part, Row, Section, Table
from irm.report.figures import PERCENT, RATIO, Shown, or_unlimited
from irm.report.sections.risk import METRICS
from irm.results.exhibits import ByOutcome, Exhibit
from irm.results.run import RunResults

_MOST_ACROSS = 4


def exhibits(results: RunResults) -> Section | None:
    """Both charges outcome by outcome, as they are and with each mitigation."""
    if results.exhibits is None:
        return None
    base = results.exhibits.base
    parts: list[Part] = [standalone(base, unit, title=unit) for unit in base.standalone]
    parts += _xray(base, "Risk X-Ray")
    for mitigation, exhibit in results.exhibits.mitigated.items():
        for unit in exhibit.standalone:
            parts.append(standalone(exhibit, unit, title=f"{unit} with {mitigation}"))
        parts += _xray(exhibit, f"Risk X-Ray with {mitigation}")
    return Section("Outcome by outcome", *parts, sheet="Outcomes")


def standalone(exhibit: Exhibit, unit: str, title: str) -> Row:
    """One unit's standalone premium, and the pool's position on it."""
    priced = exhibit.standalone[unit]
    position = priced.position
    by_outcome = [
        *_scenarios(exhibit),
        _column("Loss", exhibit.losses[unit]),
        _column("Excess loss", priced.transferred),
        _column("Corporate position", priced.gains),
    ]
    metrics = {
        "Retention": Shown(or_unlimited(priced.retention)),
        "Premium": Shown(priced.premium),
        "U": Shown(position.upside),
        "D": Shown(position.downside),
        "P(U)": Shown(position.chance_up, PERCENT),
        "P(D)": Shown(position.chance_down, PERCENT),
        "D/U": Shown(position.leverage, RATIO),
        "R2R": Shown(position.r2r, RATIO),
    }
    summary = [Column("Metric", metrics), Column("Value", metrics.values())]
    return Row(
        Table(f"Standalone premium: {title}", by_outcome),
        Table("The corporate position", summary, METRICS, ordered=True),
    )


def _scenarios(exhibit: Exhibit) -> list[Column]:
    return [
        Column("Scenario", exhibit.scenarios, total="Expected"),
        Column("Probability", exhibit.probabilities, PERCENT),
    ]


def _column(title: str, figure: ByOutcome) -> Column:
    return Column(title, figure.values, total=figure.expected)


def _xray(exhibit: Exhibit, title: str) -> list[Table]:
    """One table; or, with many units, one each for losses, shares and allocations."""
    xray = exhibit.xray
    scenarios = _scenarios(exhibit)
    losses = [_column(f"Loss: {unit}", figure) for unit, figure in exhibit.losses.items()]
    losses += [
        _column("Total", xray.total),
        _column("Excess over mean", xray.excess),
        _column("Risk charge", xray.charge),
    ]
    shares = [Column(f"Share: {unit}", values, PERCENT) for unit, values in xray.shares.items()]
    charges = [_column(f"Charge: {unit}", figure) for unit, figure in xray.unit_charges.items()]
    note = f"The mean from which the excess is measured is {Shown(xray.threshold).text}."
    if len(exhibit.losses) <= _MOST_ACROSS:
        return [Table(title, scenarios + losses + shares + charges, note)]
    return [
        Table(f"{title}: losses", scenarios + losses, note),
        Table(f"{title}: shares", scenarios + shares, note),
        Table(f"{title}: allocation", scenarios + charges, note),
    ]
