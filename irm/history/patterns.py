"""The patterns of development that a model gives, and the register brought to ultimate by them."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np

from irm.base.notices import Notice
from irm.history.claims import Claims
from irm.history.development import (
    Pattern,
    Patterns,
    bornhuetter_ferguson,
    cape_cod,
    chain_ladder,
    check_growth,
)
from irm.history.own_triangles import OwnHistory, own_history
from irm.history.triangles import read_triangle
from irm.intake import events
from irm.intake.events import RowScreen
from irm.model import Model
from irm.model.data import TableFile
from irm.tables.table import Reader


def patterns_of(
    reader: Reader, model: Model, claims: Claims, as_of: date, *, all_claims: bool = False
) -> tuple[Patterns, OwnHistory | None]:
    """The development of amounts and of counts; and the claims' history, if it came from that.

    That is the history of the claims that are rated or, for the books, of `all_claims`.
    """
    settings = model.development
    if settings is None:
        return Patterns(), None

    def pattern(given: Sequence[float], file: TableFile | None, key: str, tail: float) -> Pattern:
        if file is None:
            return Pattern.yearly(given, tail)
        triangle = read_triangle(reader, file, f"development.{key}", settings)
        found = chain_ladder(triangle, tail)
        reader.note(*check_growth(found, triangle.place))
        return found

    history = None
    if settings.is_built:
        history = own_history(reader, model, claims, as_of, all_claims=all_claims)
    if history:
        amounts = chain_ladder(history.triangle(lambda x: x["amount"].to_numpy()), settings.tail)
        counts = chain_ladder(history.triangle(lambda losses: np.ones(len(losses))))
        return Patterns(amounts, counts, of_all_claims=settings.applies_to != "open"), history
    if settings.is_built and settings.tail == 1:
        text = (
            "[development] gives no pattern, and the register has had only one valuation, so "
            "none can be built. State factors or a triangle, or import earlier loss runs with "
            "their dates."
        )
        reader.note(Notice(code="no_pattern", severity="alert", text=text, subject="development"))
    amounts = pattern(settings.factors, settings.triangle, "triangle", settings.tail)
    counts = pattern(settings.count_factors, settings.count_triangle, "count_triangle", 1.0)
    return Patterns(amounts, counts, of_all_claims=settings.is_of_all_claims), None


def expected_rate(
    model: Model,
    pattern: Pattern,
    as_of: date,
    *,
    reported: Mapping[int, float],
    volume: Mapping[int, float],
) -> float | None:
    """For Bornhuetter-Ferguson, the expected loss for each 1 of volume. None for chain ladder."""
    if not (model.development and model.uses_bornhuetter_ferguson):
        return None
    developed = {y: 1 / pattern.to_ultimate(model.fiscal_year(y).age(as_of)) for y in volume}
    stated = model.development.expected_loss
    return stated or cape_cod(reported, developed=developed, volume=volume)


def develop(
    screen: RowScreen,
    model: Model,
    patterns: Patterns,
    as_of: date,
    *,
    volume: Mapping[int, float],
    trend: Mapping[int, float],
) -> tuple[float, dict[int, float]]:
    """Take the losses to their ultimate cost. Gives the IBNR, and each year's share reported.

    `volume` is each observed year's size as a share of the billed year's, in its own money.
    """
    ages = {year: model.fiscal_year(year).age(as_of) for year in volume}
    counted = {year: 1 / patterns.counts.to_ultimate(age) for year, age in ages.items()}
    if model.development is None:
        return 0.0, counted
    values = screen.rows["value"].to_numpy()
    in_year = {year: screen.rows["year"].to_numpy() == year for year in volume}
    reported = {year: float(values[rows].sum()) for year, rows in in_year.items()}
    rate = expected_rate(model, patterns.amounts, as_of, reported=reported, volume=volume)
    is_open = events.open_events(screen, strictly=patterns.amounts.develops).to_numpy()

    factors = np.ones(len(values))
    ultimates = {}
    for year, rows in in_year.items():
        developed = 1 / patterns.amounts.to_ultimate(ages[year])
        ultimate = None
        if rate is not None and patterns.amounts.develops:
            expected = rate * volume[year]
            ultimate = bornhuetter_ferguson(reported[year], expected=expected, developed=developed)
        if rows.any() and patterns.amounts.develops:
            factors[rows] = patterns.growth(values[rows], is_open[rows], ages[year], ultimate)
        ultimates[year] = float((values * factors)[rows].sum()) / counted[year]
        if ultimate and not rows.any():
            ultimates[year] = ultimate
            counted[year] = developed
    if empty := [year for year, rows in in_year.items() if ultimates[year] and not rows.any()]:
        factors *= _for_empty_years(empty, ultimates, counted, volume, trend)
    screen.adjust("Development", screen.rows["value"] * factors)
    return sum(ultimates.values()) - float(values.sum()), counted


def _for_empty_years(
    empty: Sequence[int],
    ultimates: Mapping[int, float],
    counted: Mapping[int, float],
    volume: Mapping[int, float],
    trend: Mapping[int, float],
) -> float:
    """A year with no loss yet has none to grow, so the others' make up the years' average."""
    sizes = {year: volume[year] * trend[year] for year in volume}
    costs = {year: ultimates[year] * trend[year] for year in volume}
    seen = sum(costs[year] * counted[year] for year in volume if year not in empty)
    as_fitted = seen / sum(sizes[year] * counted[year] for year in volume)
    return sum(costs.values()) / sum(sizes.values()) / as_fitted
