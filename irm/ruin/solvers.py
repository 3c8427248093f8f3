"""Two ways to answer the same questions about survival: the recursion, and simulated paths."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial

import numpy as np
import scipy

from irm.aggregate.executor import Executor
from irm.base.arrays import Flags, Floats, dot
from irm.base.errors import InputError
from irm.results.ruin import Bounded
from irm.ruin.funding import FundingPath
from irm.ruin.paths import Paths, simulate
from irm.ruin.process import Process
from irm.ruin.recursion import CompoundPoisson, Survival, covering
from irm.ruin.strata import path_weights, share_error
from irm.tolerance.distribution import Distribution

_DEFAULT_EVENTS = 1.6e7
_MOST_EVENTS = 2e8
_BLOCK_EVENTS = 1.5e5
_MOST_DEFAULT_PATHS = 400_000
_FEWEST_PATHS = 1000
_ENGINE_GAIN = 4  # an outcome of the engine's is worth at least this many plain years
_NORMAL_95 = 1.96


@dataclass(frozen=True, eq=False)
class RuinEstimate:
    survival: Bounded
    capitals: dict[float, Bounded]
    curve: tuple[Floats, Floats]
    """Capitals, and the chance of survival with each."""


class Solver(ABC):
    @abstractmethod
    def solve(self, funding: FundingPath, capital: float, levels: Sequence[float]) -> RuinEstimate:
        """Survival with `capital`, and the capital for each level."""

    @abstractmethod
    def chance(self, funding: FundingPath, capital: float) -> float:
        """Survival alone, quickly, for searches and charts."""

    def rate_for(
        self, funding: Callable[[float], FundingPath], capital: float, level: float, guess: float
    ) -> float:
        """The least funding rate with which `capital` survives this often."""
        margins: dict[float, float] = {}

        def margin(rate: float) -> float:
            margins[rate] = self.chance(funding(rate), capital) - level
            return margins[rate]

        if margin(0.0) >= 0:
            return 0.0
        high = guess or 1.0
        for _ in range(6):
            if margin(high) >= 0:
                # Survival may rise in steps, and the root may be on the short side of one.
                scipy.optimize.brentq(margin, 0, high, rtol=1e-4)
                return min(rate for rate, spare in margins.items() if spare >= 0)
            high *= 3
        raise InputError(
            f"no sensible funding rate gives {level:.2%} survival from a capital of "
            f"{capital:,.6g}: "
            "an early loss would come before the money. Raise the initial capital or lower "
            "ruin.target.",
            key="ruin.target",
        )


class Recursion(Solver):
    def __init__(self, losses: CompoundPoisson) -> None:
        self._losses = losses
        self._covering = cache(partial(covering, losses))

    def solve(self, funding: FundingPath, capital: float, levels: Sequence[float]) -> RuinEstimate:
        """Survival with `capital`, and the capital for each level, with bounds on the error."""
        widest = self._covering(funding, max(levels))
        capitals = {}
        near = widest
        for level in sorted(levels, reverse=True):
            found = near.capital(level)
            if found and not near.exact and 8 * (found.value + funding.total) < near.most:
                near = self._covering(funding, level)  # a heavy tail: look closer
                found = near.capital(level)
            assert found is not None
            capitals[level] = found
        fits = near.most / 8 < capital + funding.total and capital < near.most
        own = near if fits else Survival(self._losses, funding, 1.2 * capital + 0.01 * near.most)
        return RuinEstimate(
            survival=own.at(capital),
            capitals=dict(sorted(capitals.items())),
            curve=(widest.capitals, widest.chances),
        )

    def chance(self, funding: FundingPath, capital: float) -> float:
        """Survival alone, on a coarse lattice."""
        return Survival(self._losses, funding, capital, fine=False).at(capital).value


def _block(shared: tuple[Process, float, int], block: tuple[int, int]) -> Paths:
    process, horizon, seed = shared
    number, paths = block
    return simulate(process, horizon, paths, np.random.default_rng([seed, number]))


class Sampled(Solver):
    """Bounds are 95% intervals. All questions are put to the same paths."""

    def __init__(
        self,
        process: Process,
        horizon: float,
        paths: int | None,
        seed: int,
        executor: Executor,
        annual: Distribution | None = None,
    ) -> None:
        """`annual` is the engine's distribution of the pool's loss, to which paths are weighted."""
        self._annual = annual
        events = (process.losses_a_year + len(process.portfolio.cells)) * math.ceil(horizon)
        self.count = paths or int(
            np.clip(_DEFAULT_EVENTS // max(events, 1), _FEWEST_PATHS, _MOST_DEFAULT_PATHS)
        )
        self.losses = self.count * events
        if self.losses > _MOST_EVENTS:
            raise InputError.at(
                "ruin.paths",
                f"{self.count:,} paths of {events:,.0f} losses are beyond the limit of "
                f"{_MOST_EVENTS:,.0f} losses. Lower ruin.paths or the horizon, "
                "or raise the threshold.",
                place="ruin",
            )
        size = max(int(_BLOCK_EVENTS // max(events, 10)), 250)
        self._sizes = [min(size, self.count - start) for start in range(0, self.count, size)]
        self._shared = (process, horizon, seed)
        self._executor = executor
        self._needed = lru_cache(maxsize=2)(self._capital_needed)

    @cached_property
    def blocks(self) -> list[Paths]:
        return list(self._executor.map(_block, self._shared, enumerate(self._sizes)))

    def each(self, figure: Callable[[Paths], Floats]) -> Floats:
        """A figure for every path."""
        return np.concatenate([figure(block) for block in self.blocks])

    @cached_property
    def _worst_years(self) -> Floats:
        return self.each(lambda paths: paths.worst_year)

    @cached_property
    def _weights(self) -> Floats:
        if self._annual is None:
            return np.full(self.count, 1 / self.count)
        _, horizon, _ = self._shared
        return path_weights(self._worst_years, self._annual, math.ceil(horizon - 1e-9))

    def _effective_count(self, survived: Flags) -> float:
        """The number of plain paths that would be as precise."""
        chance = dot(self._weights, survived.astype(float))
        if self._annual is None or not 0 < chance < 1 - 1e-12:
            return self.count
        from_paths = share_error(survived.astype(float), self._weights, self._worst_years)
        from_engine = 1 / (_ENGINE_GAIN * len(self._annual.values))
        return 1 / (from_paths**2 / (chance * (1 - chance)) + from_engine)

    def share(self, survived: Flags) -> Bounded:
        """The share of paths that survived, with Wilson's interval, which holds even at 100%."""
        chance = self._chance_of(survived)
        weight = _NORMAL_95**2 / self._effective_count(survived)
        centre = chance + weight / 2
        half_width = math.sqrt(weight * chance * (1 - chance) + weight * weight / 4)
        return Bounded(
            value=chance,
            low=(centre - half_width) / (1 + weight),
            high=(centre + half_width) / (1 + weight),
        )

    def _chance_of(self, survived: Flags) -> float:
        if self._annual is None or not survived.any():
            return float(survived.mean())
        return max(1 - float(self._weights[~survived].sum()), 0.0)

    def solve(self, funding: FundingPath, capital: float, levels: Sequence[float]) -> RuinEstimate:
        """Survival with `capital`, and the capital for each level that the paths can show.

        A level is left out if fewer than three paths would be ruined at it.
        """
        needed = self._needed(funding)
        order = np.argsort(needed)
        reached = np.cumsum(self._weights[order])

        def quantile(level: float) -> float:
            return float(needed[order[np.searchsorted(reached[:-1], level - 1e-11)]])

        capitals = {}
        for level in sorted(level for level in levels if (1 - level) * self.count >= 3):
            count = self._effective_count(needed <= quantile(level))
            margin = _NORMAL_95 * math.sqrt(level * (1 - level) / count)
            value, low, high = (quantile(level + side * margin) for side in (0, -1, 1))
            capitals[level] = Bounded(value=value, low=low, high=high)
        points = np.linspace(0, needed[order[-3]], 400)
        chances = np.append(0, reached)[np.searchsorted(needed[order], points, side="right")]
        survival = self.share(survives(needed, capital))
        return RuinEstimate(
            survival=survival, capitals=capitals, curve=(points, np.minimum(chances, 1))
        )

    def _capital_needed(self, funding: FundingPath) -> Floats:
        return self.each(lambda paths: paths.needed(funding))

    def chance(self, funding: FundingPath, capital: float) -> float:
        """The weighted share of paths that survive."""
        return self._chance_of(survives(self._needed(funding), capital))


def survives(needed: Floats, capital: float) -> Flags:
    """For each path, whether `capital` is at least what it needs, but for rounding."""
    return needed <= capital * (1 + 1e-9) + 1e-9
