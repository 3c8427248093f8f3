"""How large each year was: its exposures, or failing those, the units that it had."""

from collections.abc import Iterable, Mapping

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import listing
from irm.intake import lookups
from irm.intake.exposures import EVERY_TYPE
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.pricing import Unit
from irm.tables.table import Reader


def unit_years(names: Iterable[str], model: Model, units: Labels, years: list[int]) -> pd.DataFrame:
    """With no table of exposures, a unit counts as 1 in each year of its life, or as its part."""
    stated = {units.name(unit) for unit, _ in model.stated}
    lives = {name: Unit.model_construct(name=name) for name in names}
    for split in model.splits:
        heirs = map(units.name, split.into)
        lives |= {heir: Unit.model_construct(name=heir) for heir in heirs if heir not in stated}
    for unit in model.units:
        name = units.name(unit.name)
        if name in lives or ((unit.first_year or unit.joined) and name not in stated):
            lives[name] = unit
    rows = [
        (name, year, unit.share_of(model.fiscal_year(year)))
        for name, unit in sorted(lives.items())
        for year in set(years)
        if (unit.first_year or 0) <= year <= (unit.last_year or 9999)
    ]
    exposures = pd.DataFrame(rows, columns=["unit", "year", "exposure"])
    return exposures[exposures["exposure"] > 0].assign(event_type=EVERY_TYPE)


def billed_exposures(
    exposures: pd.DataFrame, year: int, reader: Reader, model: Model
) -> pd.DataFrame:
    """The billed year's rows of each base, or else its latest."""
    parts: list[pd.DataFrame] = []
    used = set()
    for _, rows in exposures.groupby("event_type"):
        years = set(rows["year"])
        chosen = max((each for each in years if each <= year), default=min(years))
        part = rows[rows["year"] == chosen]
        if model.trend and model.trend.exposures:
            factor = lookups.trend_factors(reader, model, [chosen], year)[chosen]
            part = part.assign(exposure=part["exposure"] * factor)
        parts.append(part)
        used.add(int(chosen))
    if used != {year}:
        text = (
            f"There are no exposures for {year}, so the latest are used: those of "
            f"{listing(sorted(used - {year}))}."
        )
        reader.note(Notice(code="latest_exposures_used", text=text, subject="exposures"))
    return pd.concat(parts)


def volumes(
    exposures: pd.DataFrame,
    billed_year: int,
    trend: Mapping[int, float],
    reader: Reader,
    model: Model,
) -> dict[int, float]:
    """The size of each year of `trend` as a share of the billed year's, in its own money."""
    quiet = Reader(reader.files)

    def size(year: int) -> float:
        return float(billed_exposures(exposures, year, quiet, model)["exposure"].sum())

    are_money = model.trend and model.trend.exposures
    whole = size(billed_year)
    return {year: size(year) / whole / (1 if are_money else by) for year, by in trend.items()}
