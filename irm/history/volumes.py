"""How large each year was: its exposures, or failing those, the units that it had."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import pandas as pd

from irm.base.files import Files
from irm.base.notices import Notice
from irm.base.text import listing
from irm.history.exposure_money import in_models_currency, looks_like_a_count
from irm.history.lines import CoverageLine, Lines
from irm.intake import lookups
from irm.intake.exposures import EVERY_TYPE, read_exposures
from irm.intake.labels import Labels
from irm.model import Model
from irm.model.pricing import Unit
from irm.tables.reader import Reader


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
    return exposures[exposures["exposure"] > 0].assign(
        event_type=EVERY_TYPE, base="", is_money=True
    )


def exposures_by_line(
    reader: Reader, model: Model, units: Labels, lines: Lines, event_types: Collection[str]
) -> pd.DataFrame:
    """Read the exposures. An event type has rows of its own if its line measures or trends them.

    `event_types` are those of the register.
    """
    assert model.exposures is not None
    stated = [x.event_type for x in model.cells] + [x.event_type for x in model.scenarios]
    event_types = sorted({*event_types, *map(lines.event_types.name, stated)})
    bases = {lines.event_types.name(label): x for label, x in model.exposures.bases.items()}
    bases |= lines.bases(event_types)
    rows = read_exposures(reader, model, units, lines.event_types, bases)
    rows = in_models_currency(reader, model, rows)
    general = rows[rows["event_type"] == EVERY_TYPE]
    copies = [
        general.assign(event_type=name)
        for name in sorted(set(event_types) - set(rows["event_type"]))
        if lines.of(name).exposure_trend != lines.programme.exposure_trend
    ]
    rows = pd.concat([rows, *copies], ignore_index=True)
    reader.note(*_trended_counts(rows, lines))
    return rows


def _trended_counts(rows: pd.DataFrame, lines: Lines) -> Iterator[Notice]:
    in_use = rows.loc[rows["is_money"], ["event_type", "base"]].drop_duplicates().to_numpy()
    trended_bases = {base for event_type, base in in_use if lines.of(event_type).exposure_trend}
    for base in sorted(filter(looks_like_a_count, trended_bases)):
        yield Notice(
            code="count_trended",
            severity="alert",
            text=f"The exposure {base!r} is trended as money is, which lowers the number of losses "
            "expected. If it counts things, add it to exposures.counts.",
            subject="exposures.counts",
        )


def billed_exposures(exposures: pd.DataFrame, year: int, reader: Reader) -> pd.DataFrame:
    """The billed year's rows of each base, or else its latest."""
    parts: list[pd.DataFrame] = []
    used = set()
    for _, rows in exposures.groupby("event_type"):
        years = set(rows["year"])
        chosen = max((each for each in years if each <= year), default=min(years))
        parts.append(rows[rows["year"] == chosen])
        used.add(int(chosen))
    if used != {year}:
        text = (
            f"There are no exposures for {year}, so the latest are used: those of "
            f"{listing(sorted(used - {year}))}."
        )
        reader.note(Notice(code="latest_exposures_used", text=text, subject="exposures"))
    return pd.concat(parts)


def trended(rows: pd.DataFrame, year: int, lines: Lines, reader: Reader) -> pd.DataFrame:
    """Exposures in the money of a year, where they are money and their line trends them."""
    factors = lines.trend_factors(reader, rows, year, of_exposures=True)
    exposure = rows["exposure"].mask(rows["is_money"], rows["exposure"] * factors)
    return rows.assign(recorded=rows["exposure"], exposure=exposure)


@dataclass(frozen=True, eq=False)
class Volumes:
    """The size of each year as a share of the billed year's, for Bornhuetter-Ferguson."""

    exposures: pd.DataFrame
    billed_year: int
    lines: Lines
    files: Files

    def of(
        self, losses: pd.DataFrame, years: Collection[int], developed_as: CoverageLine
    ) -> tuple[dict[int, float], dict[int, float]]:
        """For some losses, each year's size in its own money, and its factor of trend.

        `losses` have event_type and value. Lines that are developed together may have other bases
        and trends, so each counts by its share of the money.
        """
        money: dict[CoverageLine, float] = {}
        for event_type, amount in losses.groupby("event_type")["value"].sum().items():
            line = self.lines.of(str(event_type))
            money[line] = money.get(line, 0.0) + amount
        money = money or {developed_as: 1.0}
        sizes = dict.fromkeys(years, 0.0)
        trends = dict.fromkeys(years, 0.0)
        for line, amount in money.items():
            weight = amount / sum(money.values())
            trend = lookups.trend_factors(
                Reader(self.files), line.trend, list(years), self.billed_year, line.key("trend")
            )
            whole = self._size(line, self.billed_year)
            for year in years:
                sizes[year] += weight * self._size(line, year) / whole / trend[year]
                trends[year] += weight * trend[year]
        return sizes, trends

    def _size(self, line: CoverageLine, year: int) -> float:
        """A line's exposure in a year, in the billed year's money."""
        quiet = Reader(self.files)
        types = self.exposures["event_type"]
        own = [name for name in types.unique() if self.lines.of(name) is line]
        rows = self.exposures[types.isin(own or [EVERY_TYPE])]
        rows = billed_exposures(rows if len(rows) else self.exposures, year, quiet)
        return float(trended(rows, self.billed_year, self.lines, quiet)["exposure"].sum())
