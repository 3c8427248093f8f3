"""The patterns of development that a model states, and the register brought to ultimate by them."""

from collections.abc import Mapping, Sequence

import numpy as np

from irm.history.development import Pattern, Patterns, bornhuetter_ferguson, chain_ladder
from irm.history.own_triangles import own_triangles
from irm.history.triangles import read_triangle
from irm.intake import events
from irm.intake.events import RowScreen
from irm.model import Model
from irm.model.data import TableFile
from irm.tables.table import Reader


def patterns_of(reader: Reader, model: Model) -> Patterns:
    """The development of amounts and of counts that the model gives; by default none."""
    settings = model.development
    if settings is None:
        return Patterns()

    def pattern(given: Sequence[float], file: TableFile | None, key: str, tail: float) -> Pattern:
        if file is None:
            return Pattern(tuple(given), tail=tail)
        triangle = read_triangle(reader, file, f"development.{key}", settings)
        return chain_ladder(triangle, reader, tail)

    if settings.from_payments or settings.loss_runs:
        of_amounts, of_counts = own_triangles(reader, model, settings)
        amounts = chain_ladder(of_amounts, reader, settings.tail)
        counts = chain_ladder(of_counts, reader)
    else:
        amounts = pattern(settings.factors, settings.triangle, "triangle", settings.tail)
        counts = pattern(settings.count_factors, settings.count_triangle, "count_triangle", 1.0)
    return Patterns(amounts, counts, of_all_claims=settings.is_of_all_claims)


def develop(
    screen: RowScreen,
    model: Model,
    patterns: Patterns,
    as_of: int,
    volume: Mapping[int, float],
) -> float:
    """Take the losses to their ultimate cost, and give the IBNR: all that development adds.

    `volume` is each year's size as a share of the billed year's, in that year's own money.
    """
    if model.development is None:
        return 0.0
    values = screen.rows["value"].to_numpy()
    years = screen.rows["year"].to_numpy()
    in_year = {int(year): years == year for year in np.unique(years)}
    factors = np.ones(len(values))
    if patterns.amounts.develops:
        ultimates = {}
        if model.development.method == "bornhuetter_ferguson":
            ultimates = bornhuetter_ferguson(
                {year: float(values[rows].sum()) for year, rows in in_year.items()},
                developed={year: 1 / patterns.amounts.to_ultimate(as_of - year) for year in volume},
                volume=volume,
                rate=model.development.expected_loss,
            )
        is_open = events.open_events(screen).to_numpy()
        for year, rows in in_year.items():
            ultimate = ultimates.get(year)
            factors[rows] = patterns.growth(values[rows], is_open[rows], as_of - year, ultimate)
        screen.adjust("Development", screen.rows["value"] * factors)
    with_late_claims = (
        (values * factors)[rows].sum() * patterns.counts.to_ultimate(as_of - year)
        for year, rows in in_year.items()
    )
    return float(sum(with_late_claims) - values.sum())
