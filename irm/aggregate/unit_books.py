"""Each unit's books: its cells and shocks, drawn and added up."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from irm.aggregate.engine import Engine
from irm.aggregate.exact_units import ExactUnit
from irm.aggregate.packing import Packing
from irm.aggregate.portfolio import Portfolio
from irm.aggregate.reading import Reading
from irm.aggregate.sources import ScaledSource, sources
from irm.base.arrays import Floats
from irm.cover.books import Book, consolidate
from irm.cover.policy import Policy
from irm.cover.terms import AnnualCap

_Drawn = tuple[ScaledSource, Reading]


class UnitInputs(NamedTuple):
    """Everything that a unit's books and its exact losses depend on."""

    sources: list[ScaledSource]
    caps: list[AnnualCap]
    policies: list[Policy]


@dataclass(frozen=True, eq=False, kw_only=True)
class UnitBooks:
    """One unit's losses before annual terms of insurance, merged as far as the cover allows."""

    inputs: UnitInputs
    exact: ExactUnit | None
    stored: Sequence[Book]
    """By outcome, unless they are packed."""
    packing: Packing | None = None

    def by_outcome(self, stored: Floats, rows: slice = slice(None)) -> Floats:
        """Some outcomes of a figure that is worked out from the stored books."""
        return self.packing.unpacked(stored, rows) if self.packing else stored[rows]

    @property
    def books(self) -> Sequence[Book]:
        """Through all the outcomes."""
        if self.packing is None:
            return self.stored
        return [book.mapped(self.by_outcome) for book in self.stored]


def unit_books(
    engine: Engine,
    portfolio: Portfolio,
    base: Mapping[str, UnitBooks],
    progress: Callable[[int, int], None],
) -> dict[str, UnitBooks]:
    """Draw every unit that is not as in `base`. `progress` is told of each cell that is done."""
    all_sources = sources(portfolio, engine.plan)
    inputs = _unit_inputs(portfolio, all_sources)
    found = {unit: each for unit, each in base.items() if each.inputs == inputs[unit]}
    wanted = [x for x in all_sources if any(hit.unit not in found for hit in x.source.event.hits)]
    cells = [each for each in wanted if each.source.shock is None]
    shocks = [each for each in wanted if each.source.shock is not None]
    shock_books = defaultdict(list)
    for book in chain.from_iterable(engine.books(shocks)):
        shock_books[book.unit].append(book)

    def read_cells() -> Iterator[_Drawn]:
        for done, pair in enumerate(zip(cells, engine.readings(cells)), 1):
            progress(done, len(cells))
            yield pair

    def books_of(unit: str, drawn: Iterable[_Drawn]) -> UnitBooks:
        own = inputs[unit]
        exact = ExactUnit.of(unit, own.sources, portfolio, engine.plan.rarest)
        if len(own.sources) == 1 and not (own.policies or shock_books[unit]):
            return _of_one_cell(engine, portfolio, own, exact, *drawn)
        cell_books = (book for scaled, reading in drawn for book in reading.books(scaled))
        stored = _merged(engine, portfolio, chain(cell_books, shock_books[unit]))
        return UnitBooks(inputs=own, exact=exact, stored=stored)

    # Cells come in order of unit, so only one unit's need be in memory at a time.
    for unit, drawn in groupby(read_cells(), key=lambda pair: pair[0].source.event.hits[0].unit):
        found[unit] = books_of(unit, drawn)
    return {unit: found.get(unit) or books_of(unit, ()) for unit in portfolio.units}


def _of_one_cell(
    engine: Engine, portfolio: Portfolio, inputs: UnitInputs, exact: ExactUnit | None, drawn: _Drawn
) -> UnitBooks:
    """With no policy on it, all that the unit loses follows from the cell's totals."""
    scaled, reading = drawn
    if exact and reading.table:
        exact = exact.with_total(reading.table.mapped(lambda totals: totals * scaled.factor))
    if not engine.is_large:
        stored = _merged(engine, portfolio, reading.books(scaled))
        return UnitBooks(inputs=inputs, exact=exact, stored=stored)
    stored = _merged(engine, portfolio, scaled.source.event.books(reading.totals * scaled.factor))
    return UnitBooks(inputs=inputs, exact=exact, stored=stored, packing=Packing.of(reading))


def _merged(engine: Engine, portfolio: Portfolio, books: Iterable[Book]) -> list[Book]:
    """In the precision that is stored."""
    merged = consolidate(books, portfolio.cover)
    return [book.times(1, np.float32) for book in merged] if engine.is_large else merged


def _unit_inputs(portfolio: Portfolio, drawn: Sequence[ScaledSource]) -> dict[str, UnitInputs]:
    cover = portfolio.cover
    inputs = {
        unit: UnitInputs(
            sources=[],
            caps=[cap for cap in cover.annual_caps if cap.scope.reaches(unit)],
            policies=[policy for policy in cover.policies if policy.scope.reaches(unit)],
        )
        for unit in portfolio.units
    }
    for each in drawn:
        for unit in {hit.unit for hit in each.source.event.hits}:
            inputs[unit].sources.append(each)
    return inputs
