"""Families for the number of losses in a year.

Besides the usual functions, each can place a year's losses in order of size. A loss is known by
its rarity, the chance that another loss exceeds it; a rarity of 1 or more means no such loss.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from irm.base.arrays import Floats
from irm.base.values import Count, Fraction, Positive, Value

Rate = Annotated[float, Field(strict=True, ge=0, le=1e9)]
Complex = NDArray[np.complex128]
GammaDraw = Callable[[float], Floats]


class Arrivals(NamedTuple):
    """The largest losses of each year, and what is known of the rest."""

    rarities: list[Floats]
    """Second largest, third largest and so on; each has shape (years,)."""
    intensity: Floats | float
    """Expected number of the remaining losses per unit of rarity."""
    repulsion: float = 0.0
    """1 / the trials left for a binomial; zero for a Poisson."""


class Frequency(Value):
    """The number of losses in a year."""

    family: str

    @property
    @abstractmethod
    def expected(self) -> float:
        """E[N]."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """Var[N]."""

    @abstractmethod
    def sf(self, count: int) -> float:
        """P(N > count)."""

    @abstractmethod
    def pgf(self, z: Complex) -> Complex:
        """E[z^N]."""

    @abstractmethod
    def scaled(self, factor: float) -> "Frequency":
        """The same process with `factor` times as many losses."""

    @abstractmethod
    def largest(self, chance: Floats) -> Floats:
        """The rarity that the year's largest loss beats with probability `chance`."""

    @abstractmethod
    def following(self, first: Floats, gaps: Sequence[Floats], gamma: GammaDraw) -> Arrivals:
        """The losses after the largest.

        `gaps` are unit exponentials, one array a loss; `gamma` draws with a given shape.
        """

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters by name, as the model file gives them."""
        return {name: value for name, value in self if name != "family"}


def _poisson_arrivals(first: Floats, gaps: Sequence[Floats], rate: Floats | float) -> Arrivals:
    rarities = [first]
    for gap in gaps:
        rarities.append(rarities[-1] + gap / rate)
    return Arrivals(rarities[1:], rate)


class _MixedPoisson(Frequency):
    """Independent losses at a rate that averages `mean` a year."""

    mean: Rate

    @property
    def expected(self) -> float:
        return self.mean

    def scaled(self, factor: float) -> Frequency:
        return self.model_copy(update={"mean": self.mean * factor})


class Poisson(_MixedPoisson):
    """Independent losses, `mean` a year."""

    family: Literal["poisson"] = "poisson"

    @property
    def variance(self) -> float:
        return self.mean

    def sf(self, count: int) -> float:
        return float(special.gammainc(count + 1, self.mean))

    def pgf(self, z: Complex) -> Complex:
        return np.exp(self.mean * (z - 1))

    def largest(self, chance: Floats) -> Floats:
        return -np.log1p(-chance) / self.mean

    def following(self, first: Floats, gaps: Sequence[Floats], gamma: GammaDraw) -> Arrivals:
        return _poisson_arrivals(first, gaps, self.mean)


class NegativeBinomial(_MixedPoisson):
    """A Poisson whose rate varies by year: variance `mean` + `mean`^2 / `size`."""

    family: Literal["negative_binomial"] = "negative_binomial"
    size: Positive

    @property
    def variance(self) -> float:
        return self.mean * (1 + self.mean / self.size)

    def sf(self, count: int) -> float:
        return float(special.betainc(count + 1, self.size, self.mean / (self.mean + self.size)))

    def pgf(self, z: Complex) -> Complex:
        # The complex log of 1 + w, in real arithmetic, which is several times as fast.
        w = self.mean / self.size * (1 - z)
        log_modulus = np.log1p(w.real * (2 + w.real) + w.imag**2) / 2
        return np.exp(-self.size * (log_modulus + 1j * np.arctan2(w.imag, 1 + w.real)))

    def largest(self, chance: Floats) -> Floats:
        return self.size / self.mean * np.expm1(-np.log1p(-chance) / self.size)

    def following(self, first: Floats, gaps: Sequence[Floats], gamma: GammaDraw) -> Arrivals:
        # Having seen the largest loss, the year's rate is gamma with one more unit of shape.
        rate = gamma(self.size + 1) / (self.size / self.mean + first)
        return _poisson_arrivals(first, gaps, rate)


class _Trials(Frequency):
    """A number of trials, each of which is a loss with the same probability."""

    @property
    @abstractmethod
    def _trials_and_probability(self) -> tuple[int, float]: ...

    @property
    def expected(self) -> float:
        trials, probability = self._trials_and_probability
        return trials * probability

    @property
    def variance(self) -> float:
        _, probability = self._trials_and_probability
        return self.expected * (1 - probability)

    def sf(self, count: int) -> float:
        trials, probability = self._trials_and_probability
        if count >= trials:
            return 0.0
        return float(special.betainc(count + 1, trials - count, probability))

    def pgf(self, z: Complex) -> Complex:
        trials, probability = self._trials_and_probability
        return np.asarray((1 + probability * (z - 1)) ** trials)

    def scaled(self, factor: float) -> Frequency:
        if factor == 1:
            return self
        trials, _ = self._trials_and_probability
        mean = self.expected * factor
        trials = max(trials, math.ceil(mean), 1)
        return Binomial(trials=trials, probability=mean / trials)

    def largest(self, chance: Floats) -> Floats:
        trials, probability = self._trials_and_probability
        with np.errstate(divide="ignore"):
            return -np.expm1(np.log1p(-chance) / trials) / probability

    def following(self, first: Floats, gaps: Sequence[Floats], gamma: GammaDraw) -> Arrivals:
        # Order statistics of uniforms: each takes a share of the room that is left above it.
        trials, probability = self._trials_and_probability
        taken = first * probability
        rarities = []
        for trials_left, gap in zip(range(trials - 1, 0, -1), gaps):
            taken = taken - (1 - taken) * np.expm1(-gap / trials_left)
            rarities.append(taken / probability)
        trials_left = trials - 1 - len(rarities)
        return Arrivals(
            rarities,
            intensity=trials_left * probability / np.maximum(1 - taken, 1e-300),
            repulsion=1 / max(trials_left, 1),
        )


class Binomial(_Trials):
    """`trials` chances a year of a loss, each with `probability`."""

    family: Literal["binomial"] = "binomial"
    trials: Count
    probability: Fraction

    @property
    def _trials_and_probability(self) -> tuple[int, float]:
        return self.trials, self.probability


class Fixed(_Trials):
    """Exactly `count` losses every year."""

    family: Literal["fixed"] = "fixed"
    count: Count

    @property
    def _trials_and_probability(self) -> tuple[int, float]:
        return self.count, 1.0
