"""The patterns of development that a model gives, and the register brought to ultimate by them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from irm.base.arrays import Flags, Floats
from irm.base.errors import keyed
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
from irm.history.lines import CoverageLine, Lines
from irm.history.own_triangles import OwnHistory, own_history
from irm.history.triangles import read_triangle
from irm.history.volumes import Volumes
from irm.intake import events
from irm.intake.events import RowScreen
from irm.model import Model
from irm.model.data import Development, TableFile
from irm.tables.reader import Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class LinePatterns:
    """The development of a line that has its own, or of all the rest of the programme."""

    line: CoverageLine
    patterns: Patterns
    history: OwnHistory | None
    """The history of its claims, if the patterns came from that."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DevelopedLine:
    """What its patterns made of a line's losses."""

    patterns: Patterns
    ibnr: float
    reported: Mapping[int, float]
    """The share of each year's losses that has been reported so far."""


def patterns_of(
    reader: Reader,
    model: Model,
    lines: Lines,
    claims: Claims,
    as_of: date,
    *,
    all_claims: bool = False,
) -> list[LinePatterns]:
    """The patterns of the programme, and then of each line that develops by itself.

    Those that are built rest on the claims that are rated or, for the books, on `all_claims`.
    """
    histories: dict[object, OwnHistory | None] = {}

    def whole_history(settings: Development, key: str) -> OwnHistory | None:
        source = settings.from_payments, *settings.loss_runs.items()
        if source not in histories:
            histories[source] = own_history(
                reader, model, settings, claims, as_of, key=key, all_claims=all_claims
            )
        return histories[source]

    def of(line: CoverageLine) -> LinePatterns:
        settings = line.development
        if settings is None:
            return LinePatterns(line=line, patterns=Patterns(), history=None)
        key = line.key("development")
        history = whole_history(settings, key) if settings.is_built else None
        if history is None:
            patterns = _stated(reader, line, settings, model.first_month)
            return LinePatterns(line=line, patterns=patterns, history=None)
        history = history.only(lambda label: lines.developing(label) is line)
        if history.is_empty:
            return LinePatterns(line=line, patterns=Patterns(), history=None)
        with keyed(key):
            return LinePatterns(line=line, patterns=_built(history, settings), history=history)

    return list(map(of, lines.developed_apart))


def _built(history: OwnHistory, settings: Development) -> Patterns:
    amounts = chain_ladder(history.triangle(lambda x: x["amount"].to_numpy()), settings.tail)
    counts = chain_ladder(history.triangle(lambda losses: np.ones(len(losses))))
    return Patterns(amounts, counts, of_all_claims=settings.applies_to != "open")


def _stated(
    reader: Reader, line: CoverageLine, settings: Development, first_month: int
) -> Patterns:
    section = line.key("development")

    def pattern(given: Sequence[float], file: TableFile | None, key: str, tail: float) -> Pattern:
        if file is None:
            return Pattern.yearly(given, tail)
        with keyed(f"{section}.{key}"):
            triangle = read_triangle(reader, file, f"{section}.{key}", settings, first_month)
            found = chain_ladder(triangle, tail)
        with keyed(f"{section}.incremental"):
            reader.note(*check_growth(found, triangle.place))
        return found

    if settings.is_built and settings.tail == 1:
        text = (
            f"[{section}] gives no pattern, and the register has had only one valuation, so "
            "none can be built. State factors or a triangle, or import earlier loss runs with "
            "their dates."
        )
        reader.note(Notice(code="no_pattern", severity="alert", text=text, subject=section))
    amounts = pattern(settings.factors, settings.triangle, "triangle", settings.tail)
    counts = pattern(settings.count_factors, settings.count_triangle, "count_triangle", 1.0)
    return Patterns(amounts, counts, of_all_claims=settings.is_of_all_claims)


def expected_rate(
    model: Model,
    own: LinePatterns,
    as_of: date,
    *,
    reported: Mapping[int, float],
    volume: Mapping[int, float],
) -> float | None:
    """For Bornhuetter-Ferguson, the expected loss for each 1 of volume. None for chain ladder."""
    settings = own.line.development
    if settings is None or settings.method != "bornhuetter_ferguson":
        return None
    pattern = own.patterns.amounts
    developed = {y: 1 / pattern.to_ultimate(model.fiscal_year(y).age(as_of)) for y in volume}
    return settings.expected_loss or cape_cod(reported, developed=developed, volume=volume)


def develop(
    screen: RowScreen,
    model: Model,
    by_line: Sequence[LinePatterns],
    as_of: date,
    *,
    observed: Mapping[int, float],
    volumes: Volumes,
) -> dict[str, DevelopedLine]:
    """Take the losses to their ultimate cost, each by its line's patterns."""
    is_open = np.zeros(len(screen.rows), dtype=bool)
    if model.developments:
        develops = any(each.patterns.amounts.develops for each in by_line)
        is_open = events.open_events(screen, strictly=develops).to_numpy()
    factors = np.ones(len(screen.rows))
    found = {}
    for each in by_line:
        own = volumes.lines.are_developed_as(each.line, screen.rows)
        with keyed(each.line.key("development")):
            factors[own], found[each.line.name] = _to_ultimate(
                screen.rows[own],
                is_open[own],
                model,
                each,
                as_of,
                observed=observed,
                volumes=volumes,
            )
    screen.adjust("Development", screen.rows["value"] * factors)
    return found


def _to_ultimate(
    losses: pd.DataFrame,
    is_open: Flags,
    model: Model,
    own: LinePatterns,
    as_of: date,
    *,
    observed: Mapping[int, float],
    volumes: Volumes,
) -> tuple[Floats, DevelopedLine]:
    """The factor on each of one line's losses, and what they come to."""
    patterns = own.patterns
    ages = {year: model.fiscal_year(year).age(as_of) for year in observed}
    counted = {year: 1 / patterns.counts.to_ultimate(age) for year, age in ages.items()}
    factors = np.ones(len(losses))
    if own.line.development is None or losses.empty:
        return factors, DevelopedLine(patterns=patterns, ibnr=0.0, reported=counted)
    sizes, trend = volumes.of(losses, observed, own.line)
    volume = {year: share * sizes[year] for year, share in observed.items()}
    values = losses["value"].to_numpy()
    in_year = {year: losses["year"].to_numpy() == year for year in volume}
    reported = {year: float(values[rows].sum()) for year, rows in in_year.items()}
    rate = expected_rate(model, own, as_of, reported=reported, volume=volume)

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
    ibnr = sum(ultimates.values()) - float(values.sum())
    return factors, DevelopedLine(patterns=patterns, ibnr=ibnr, reported=counted)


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
