"""How a unit's losses were rated, by band of loss size."""

from collections.abc import Sequence

from irm.base.text import listing, rounded
from irm.report.document import Column, Table, summed
from irm.report.figures import COUNT, PERCENT, SIGNIFICANT, Format, or_unlimited
from irm.report.statement.view import UnitView
from irm.results.fits import CellResult, SizeBand

_TITLE = "How your losses were rated"
_HOW = (
    "Numbers are a year's, at your present size. The rated number is your own times its weight, "
    "plus the adjusted one times the rest. The adjusted number starts from what is expected for "
    "your size, and allows for your record in the other bands and for the fitted tail. The "
    "largest losses are mostly shared, whichever unit had them. Losses are sized after any trend "
    "and development. The cost is before insurance, controls, scenarios and shocks."
)


def rating(view: UnitView) -> Table | None:
    """A table of how the unit's losses were rated; None if nothing of the unit's is fitted."""
    cells = [view.cells[source.name] for source in view.unit.sources if not source.is_shock]
    cells = [cell for cell in cells if cell.is_fitted]
    bands = view.unit.size_bands
    if not bands:
        return _by_event_type(cells) if cells else None
    a_year = _format_for([band.rated for band in bands])
    columns = (
        Column("Size of loss", map(_label, bands), total="Total"),
        summed("Your losses on record", (band.losses for band in bands), COUNT),
        summed("Your number a year", (band.own for band in bands), a_year),
        summed("Expected for your size", (band.expected for band in bands), a_year),
        Column("Expected, adjusted", (band.complement for band in bands), a_year),
        Column("Weight on your own", (band.weight for band in bands), PERCENT),
        summed("Rated number", (band.rated for band in bands), a_year),
        summed("Cost a year", (or_unlimited(band.cost) for band in bands)),
    )
    return Table(_TITLE, columns, " ".join([_HOW, *_remarks(view, cells)]), ordered=True)


def _format_for(numbers: Sequence[float]) -> Format:
    """With enough decimals to show the rarest losses."""
    rarest = min(filter(None, numbers), default=1.0)
    return SIGNIFICANT if rarest < 0.01 else Format(decimals=2 if rarest >= 0.1 else 3)


def _label(band: SizeBand) -> str:
    if band.up_to is None:
        return f"Over {_edge(band.above)}" if band.above else "Any"
    if not band.above:
        return f"Up to {_edge(band.up_to)}"
    return f"{_edge(band.above)} to {_edge(band.up_to)}"


def _edge(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 10 else f"{amount:g}"


def _remarks(view: UnitView, cells: Sequence[CellResult]) -> list[str]:
    """The unit's own cost on record, and the factors that stand between its record and now."""
    remarks = []
    if view.unit.historical_loss is not None:
        remarks.append(f"Your record cost {rounded(view.unit.historical_loss)} a year.")
    has_table = any(key.startswith("exposures.") for key in view.results.settings.stated)
    if view.unit.exposure is None and not has_table:
        remarks.append("No exposures are given, so your size is taken as the average unit's.")
    if any(band.own and not band.losses for band in view.unit.size_bands):
        remarks.append(
            "A loss that was recorded only up to a limit is spread over the larger sizes."
        )
    by_class = [f"{c.class_factor:.2f} for {c.event_type}" for c in cells if c.class_factor != 1]
    if by_class:
        remarks.append(
            f"Your class has changed, which multiplies your number by {listing(by_class)}."
        )
    by_trend = [f"{c.trend_factor:.2f} for {c.event_type}" for c in cells if c.trend_factor != 1]
    if by_trend:
        remarks.append(f"The group's trend multiplies every number by {listing(by_trend)}.")
    return remarks


def _by_event_type(cells: Sequence[CellResult]) -> Table:
    """For stored results that have no bands."""
    a_year = _format_for([cell.frequency.mean for cell in cells])
    columns = (
        Column("Event type", (cell.event_type for cell in cells), total="Total"),
        summed("Your losses on record", (cell.losses for cell in cells), COUNT),
        Column("Your number a year", (cell.own_frequency for cell in cells), a_year),
        Column("Weight on your own", (cell.frequency.credibility for cell in cells), PERCENT),
        summed("Rated number", (cell.frequency.mean for cell in cells), a_year),
        summed("Cost a year", (cell.expected_loss for cell in cells)),
    )
    return Table(_TITLE, columns)
