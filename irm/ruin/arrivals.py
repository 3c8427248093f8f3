"""Every gross loss of some simulated years, with the moment at which it falls."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irm.aggregate.portfolio import Cell
from irm.base.arrays import Flags, Floats, Integers, ratio, sums_by
from irm.cover.loss_list import LossList
from irm.dependence.copulas import Independent
from irm.dependence.correlation import Loadings
from irm.dependence.shocks import Shock
from irm.distributions import Frequency, NegativeBinomial, Poisson
from irm.ruin.process import Process


def draw_losses(
    process: Process, paths: int, years_a_path: int, rng: np.random.Generator
) -> tuple[LossList, Floats]:
    """The losses of all the paths, laid end to end, and the clock of each.

    A clock is the number of the year plus the time within it.
    """
    portfolio = process.portfolio
    sampler = _Sampler(process, paths, years_a_path, rng)
    drawn = [sampler.cell(cell) for cell in portfolio.cells]
    for number in range(len(portfolio.shocks)):
        drawn += sampler.shock(number)

    cell = np.repeat(np.arange(len(drawn)), [len(each.clock) for each in drawn])
    clock = np.concatenate([np.empty(0), *(each.clock for each in drawn)])
    amount = np.concatenate([np.empty(0), *(each.amount for each in drawn)])
    order = np.argsort(clock)
    clock = clock[order]
    losses = LossList(
        cells=[hit.key for hit in portfolio.hits()],
        cell=cell[order],
        event=np.cumsum(np.diff(clock, prepend=-1.0) > 0) - 1,
        amount=amount[order],
        year=clock.astype(np.intp),
    )
    return losses, clock


@dataclass(frozen=True, eq=False)
class _Drawn:
    clock: Floats
    amount: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class _Occurrences:
    """Of one shock, as drawn. Arrays have shape (occurrences,)."""

    year: Integers
    happens: Flags
    """False where a control averts it."""


class _Sampler:
    """Draws what all cells share, and then the losses of one source after another."""

    def __init__(
        self, process: Process, paths: int, years_a_path: int, rng: np.random.Generator
    ) -> None:
        portfolio = process.portfolio
        self._process = process
        self._years = paths * years_a_path
        self._rng = rng
        (self._thinning_rng,) = rng.spawn(1)
        self._frailty = None
        if process.clayton:
            self._frailty = rng.gamma(1 / process.clayton, size=paths).repeat(years_a_path)
        self._occurrences = [self._occurrences_of(shock) for shock in portfolio.shocks]
        self._common = portfolio.copula.common(
            lambda _: rng.random(self._years), portfolio.factor_count
        )

    def cell(self, cell: Cell) -> _Drawn:
        """The losses that a control averts are drawn too, and given an amount of zero."""
        more, larger = self._surges(cell, [each.year[each.happens] for each in self._occurrences])
        frequency = self._process.drawn_frequency(cell)
        drawn_more = more
        if isinstance(frequency, Poisson | NegativeBinomial):  # a surge may add binomial trials
            unaverted, _ = self._surges(cell, [each.year for each in self._occurrences])
            drawn_more = np.maximum(more, unaverted)
        year = self._year_of_each(_counts(frequency, drawn_more, self._rng))
        size = cell.hit.size
        amount = np.minimum(size.quick_isf(self._rarities(year)) * larger[year], size.cap)
        if frequency is not cell.frequency or (drawn_more > more).any():
            chances = ratio(cell.frequency.expected * more, frequency.expected * drawn_more)
            amount *= self._thinning_rng.random(len(year)) < chances[year]
        if not isinstance(self._process.portfolio.copula, Independent):
            totals = sums_by(year, amount, self._years)
            year = self._reordered(cell, totals, regimes=(more, larger))[year]
        return _Drawn(year + self._rng.random(len(year)), amount)

    def shock(self, number: int) -> list[_Drawn]:
        """Its hits share a moment, which makes them one event, and a rarity."""
        occurrences = self._occurrences[number]
        clock = occurrences.year + self._rng.random(len(occurrences.year))
        rarity = self._rarities(occurrences.year)
        hits = self._process.portfolio.shocks[number].hits
        return [_Drawn(clock, hit.size.quick_isf(rarity) * occurrences.happens) for hit in hits]

    def _occurrences_of(self, shock: Shock) -> _Occurrences:
        frequency = self._process.drawn_frequency(shock)
        year = self._year_of_each(_counts(frequency, np.ones(self._years), self._rng))
        if frequency is shock.frequency:
            return _Occurrences(year=year, happens=np.ones(len(year), dtype=bool))
        chance = shock.frequency.expected / frequency.expected
        return _Occurrences(year=year, happens=self._thinning_rng.random(len(year)) < chance)

    def _year_of_each(self, counts: Integers) -> Integers:
        return np.repeat(np.arange(self._years), counts)

    def _surges(self, cell: Cell, years_by_shock: Sequence[Integers]) -> tuple[Floats, Floats]:
        """Each year's factor on the cell's frequency, and on its severity.

        A surge acts once in a year, however often that year is listed.
        """
        more = np.ones(self._years)
        larger = np.ones(self._years)
        for shock, years in zip(self._process.portfolio.shocks, years_by_shock):
            for surge in shock.surges:
                if surge.scope.covers(*cell.key):
                    more[years] *= surge.frequency_factor
                    larger[years] *= surge.severity_factor
        return more, larger

    def _rarities(self, year: Integers) -> Floats:
        """Uniforms; under a Clayton copula, linked by the gamma frailty of their path."""
        theta = self._process.clayton
        if self._frailty is None or theta is None:
            return self._rng.random(len(year))
        waits = self._rng.exponential(size=len(year)) / np.maximum(self._frailty[year], 1e-300)
        return np.asarray(np.exp(-np.log1p(waits) / theta))

    def _reordered(self, cell: Cell, totals: Floats, regimes: Sequence[Floats]) -> Integers:
        """Where each year moves to, so that its total takes the rank of its copula score.

        Only years under the same surges trade places.
        """
        portfolio = self._process.portfolio
        loadings = portfolio.loadings.get(cell.key, Loadings())
        noise = portfolio.copula.noise(self._rng.random(self._years))
        scores = portfolio.copula.score(self._common, noise, loadings)
        places = np.empty(self._years, dtype=np.intp)
        places[np.lexsort((totals, *regimes))] = np.lexsort((scores, *regimes))
        return places


def _counts(frequency: Frequency, factors: Floats, rng: np.random.Generator) -> Integers:
    """One count for each of `factors`, which multiply the mean."""
    means = frequency.expected * factors
    if isinstance(frequency, NegativeBinomial):
        return rng.poisson(means * rng.gamma(frequency.size, 1 / frequency.size, len(means)))
    if isinstance(frequency, Poisson) or not frequency.expected:
        return rng.poisson(means)
    trials = round(frequency.expected**2 / (frequency.expected - frequency.variance))
    enough = np.maximum(trials, np.ceil(means - 1e-9)).astype(np.int64)
    return rng.binomial(enough, np.minimum(means / enough, 1))
