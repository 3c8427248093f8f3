"""How a unit's losses were rated, by band of loss size."""

from collections.abc import Sequence

from irm.base.text import listing, rounded
from irm.report.document import Column, Table, summed
from irm.report.figures import COUNT, PERCENT, Format, or_unlimited
from irm.report.statement.view import UnitView
from irm.results.fits import FullCell
from irm.results.units import SizeBand

_TITLE = "How your losses were rated"
_A_YEAR = Format(decimals=3)
_HOW = (
    "Numbers are a year's, at your present size. The rated number is your own times its weight, "
    "plus the rest of the weight times the adjusted one. That starts from the group's rate for a "
    "unit of your size, and is adjusted for your record in the other bands and for the fitted "
    "tail. So one accident, or the lack of one, does not set your bill. A loss close to the edge "
    "of a band counts partly on each side. The cost is before insurance, controls, scenarios and "
    "shocks."
)


def rating(view: UnitView) -> Table | None:
    """None if nothing of the unit's is fitted."""
    cells = [view.cells[source.name] for source in view.unit.sources if not source.is_shock]
    cells = [cell for cell in cells if cell.is_fitted]
    bands = view.unit.size_bands
    if not bands:
        return _by_event_type(cells) if cells else None
    columns = (
        Column("Size of loss", map(_label, bands), total="Total"),
        summed("Your losses on record", (band.losses for band in bands), COUNT),
        summed("Your number a year", (band.own for band in bands), _A_YEAR),
        summed("Expected for your size", (band.expected for band in bands), _A_YEAR),
        Column("Expected, adjusted", (band.complement for band in bands), _A_YEAR),
        Column("Weight on your own", (band.weight for band in bands), PERCENT),
        summed("Rated number", (band.rated for band in bands), _A_YEAR),
        summed("Cost a year", (or_unlimited(band.cost) for band in bands)),
    )
    return Table(_TITLE, columns, " ".join([_HOW, *_remarks(view, cells)]), ordered=True)


def _label(band: SizeBand) -> str:
    if band.up_to is None:
        return f"Over {_edge(band.above)}" if band.above else "Any"
    if not band.above:
        return f"Up to {_edge(band.up_to)}"
    return f"{_edge(band.above)} to {_edge(band.up_to)}"


def _edge(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:g}"


def _remarks(view: UnitView, cells: Sequence[FullCell]) -> list[str]:
    """The unit's own cost on record, and the factors that stand between its record and now."""
    remarks = []
    if view.unit.historical_loss is not None:
        remarks.append(f"Your record cost {rounded(view.unit.historical_loss)} a year.")
    by_class = [f"{c.class_factor:.2f} for {c.event_type}" for c in cells if c.class_factor != 1]
    if by_class:
        remarks.append(
            f"Your class has changed, which multiplies your number by {listing(by_class)}."
        )
    by_trend = [f"{c.trend_factor:.2f} for {c.event_type}" for c in cells if c.trend_factor != 1]
    if by_trend:
        remarks.append(f"The group's trend multiplies every number by {listing(by_trend)}.")
    return remarks


def _by_event_type(cells: Sequence[FullCell]) -> Table:
    """For stored results that have no bands."""
    columns = (
        Column("Event type", (cell.event_type for cell in cells), total="Total"),
        summed("Your losses on record", (cell.losses for cell in cells), COUNT),
        Column("Your number a year", (cell.own_frequency for cell in cells), _A_YEAR),
        Column("Weight on your own", (cell.frequency.credibility for cell in cells), PERCENT),
        summed("Rated number", (cell.frequency.mean for cell in cells), _A_YEAR),
        summed("Cost a year", (cell.expected_loss for cell in cells)),
    )
    return Table(_TITLE, columns)
