"""Two ways to answer the same questions about survival: the recursion, and simulated paths."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from irm.aggregate.executor import Executor
from irm.base.arrays import Floats
from irm.base.errors import InputError
from irm.ruin.funding import Funding
from irm.ruin.paths import Paths, simulate
from irm.ruin.process import Process
from irm.ruin.recursion import Bounded, CompoundPoisson, Survival, covering

_DEFAULT_EVENTS, _MOST_EVENTS, _BLOCK_EVENTS = 1.6e7, 2e8, 1e6
_MOST_DEFAULT_PATHS, _FEWEST_PATHS = 400_000, 1000
_NORMAL_95 = 1.96


@dataclass(frozen=True, eq=False)
class Answer:
    survival: Bounded
    capitals: dict[float, Bounded]
    curve: tuple[Floats, Floats]
    """Capitals, and the chance of survival with each."""


class Solver(ABC):
    @abstractmethod
    def solve(self, funding: Funding, capital: float, levels: Sequence[float]) -> Answer:
        """Survival with `capital`, and the capital for each level."""

    @abstractmethod
    def chance(self, funding: Funding, capital: float) -> float:
        """Survival alone, quickly, for searches and charts."""

    def rate_for(
        self, funding: Callable[[float], Funding], capital: float, level: float, guess: float
    ) -> float:
        """The least funding rate with which `capital` survives this often."""
        if self.chance(funding(0.0), capital) >= level:
            return 0.0
        high = guess or 1.0
        for _ in range(6):
            if self.chance(funding(high), capital) >= level:
                gap = lambda rate: self.chance(funding(rate), capital) - level  # noqa: E731
                return float(scipy.optimize.brentq(gap, 0, high, rtol=1e-4))
            high *= 3
        raise InputError(
            f"no sensible funding rate gives {level:.2%} survival from a capital of "
            f"{capital:,.6g}: "
            "an early loss would come before the money. Raise the initial capital or lower "
            "ruin.target."
        )


class Recursion(Solver):
    def __init__(self, losses: CompoundPoisson) -> None:
        self._losses = losses

    def solve(self, funding: Funding, capital: float, levels: Sequence[float]) -> Answer:
        widest = covering(self._losses, funding, max(levels))
        capitals, near = {}, widest
        for level in sorted(levels, reverse=True):
            found = near.capital(level)
            if found and not near.exact and 8 * (found.value + funding.total) < near.most:
                near = covering(self._losses, funding, level)  # a heavy tail: look closer
                found = near.capital(level)
            assert found is not None
            capitals[level] = found
        fits = near.most / 8 < capital + funding.total and capital < near.most
        own = near if fits else Survival(self._losses, funding, 1.2 * capital + 0.01 * near.most)
        return Answer(
            own.at(capital), dict(sorted(capitals.items())), (widest.capitals, widest.chances)
        )

    def chance(self, funding: Funding, capital: float) -> float:
        return Survival(self._losses, funding, capital, fine=False).at(capital).value


def _block(shared: tuple[Process, float, int], block: tuple[int, int]) -> Paths:
    process, horizon, seed = shared
    return simulate(process, horizon, block[1], np.random.default_rng([seed, block[0]]))


class Sampled(Solver):
    """Bounds are 95% intervals. All questions are put to the same paths."""

    def __init__(
        self, process: Process, horizon: float, paths: int | None, seed: int, executor: Executor
    ) -> None:
        events = (process.losses_a_year + len(process.portfolio.cells)) * math.ceil(horizon)
        self.count = paths or int(
            np.clip(_DEFAULT_EVENTS // max(events, 1), _FEWEST_PATHS, _MOST_DEFAULT_PATHS)
        )
        if self.count * events > _MOST_EVENTS:
            raise InputError(
                f"ruin: {self.count:,} paths of {events:,.0f} losses are beyond the limit of "
                f"{_MOST_EVENTS:,.0f} losses. Lower ruin.paths or the horizon, "
                "or raise the threshold."
            )
        size = max(int(_BLOCK_EVENTS // max(events, 10)), 250)
        self._sizes = [min(size, self.count - start) for start in range(0, self.count, size)]
        self._shared, self._executor = (process, horizon, seed), executor

    @cached_property
    def blocks(self) -> list[Paths]:
        return list(self._executor.map(_block, self._shared, enumerate(self._sizes)))

    def each(self, figure: Callable[[Paths], Floats]) -> Floats:
        """A figure for every path."""
        return np.concatenate([figure(block) for block in self.blocks])

    def share(self, survived: np.ndarray) -> Bounded:
        """Wilson's interval, which stays honest when no path is ruined."""
        chance, z2 = float(survived.mean()), _NORMAL_95**2 / self.count
        half = math.sqrt(z2 * chance * (1 - chance) + z2 * z2 / 4)
        return Bounded(chance, *((chance + z2 / 2 + sign * half) / (1 + z2) for sign in (-1, 1)))

    def solve(self, funding: Funding, capital: float, levels: Sequence[float]) -> Answer:
        needed, capitals = np.sort(self.each(lambda paths: paths.needed(funding))), {}
        for level in sorted(levels):
            if (1 - level) * self.count >= 3:
                margin = _NORMAL_95 * math.sqrt(level * (1 - level) / self.count)
                chances = np.clip([level, level - margin, level + margin], 0, 1)
                capitals[level] = Bounded(
                    *np.quantile(needed, chances, method="inverted_cdf").tolist()
                )
        points = np.linspace(0, needed[-3], 400)
        curve = points, np.searchsorted(needed, points, side="right") / self.count
        return Answer(self.share(survives(needed, capital)), capitals, curve)

    def chance(self, funding: Funding, capital: float) -> float:
        return float(survives(self.each(lambda paths: paths.needed(funding)), capital).mean())


def survives(needed: Floats, capital: float) -> np.ndarray:
    return needed <= capital * (1 + 1e-9) + 1e-9
