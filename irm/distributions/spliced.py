"""A body of any family joined to a generalised Pareto tail."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from irm.base.arrays import Floats
from irm.base.values import Amount, Level
from irm.distributions.heavy_tailed import Burr, GeneralisedPareto, Loglogistic, Lomax
from irm.distributions.light_tailed import Exponential, Gamma, Lognormal, Weibull
from irm.distributions.severity import Severity

Body = Lognormal | Gamma | Exponential | Weibull | Lomax | Loglogistic | Burr


class Spliced(Severity):
    """`body` up to the threshold of `tail`, which holds `tail_probability` of the losses."""

    family: Literal["spliced"] = "spliced"
    body: Annotated[Body, Field(discriminator="family")]
    tail: GeneralisedPareto
    tail_probability: Level
    minimum: Amount = 0.0
    """Where the body begins."""

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index

    @property
    def kinks(self) -> tuple[float, ...]:
        return (self.tail.threshold,)

    @property
    def parameters(self) -> dict[str, float]:
        body = {f"body_{name}": value for name, value in self.body.parameters.items()}
        return {**body, **self.tail.parameters, **super().parameters}

    @property
    def _body_range(self) -> tuple[float, float]:
        """The body's survival probability at the join, and its mass from the minimum to there."""
        ends = np.array([self.minimum, self.tail.threshold])
        at_minimum, at_join = np.exp(self.body.log_sf(ends))
        return float(at_join), max(float(at_minimum - at_join), 1e-300)

    def log_sf(self, x: Floats) -> Floats:
        at_join, mass = self._body_range
        share = self.tail_probability
        inside = np.clip((np.exp(self.body.log_sf(x)) - at_join) / mass, 0, 1)
        return np.log(share + (1 - share) * inside) + self.tail.log_sf(x)

    def isf(self, p: Floats) -> Floats:
        at_join, mass = self._body_range
        share = self.tail_probability
        inside = np.clip(at_join + mass * (p - share) / (1 - share), 1e-300, 1)
        body = np.clip(self.body.isf(inside), self.minimum, self.tail.threshold)
        return np.where(p < share, self.tail.isf(np.minimum(p / share, 1)), body)

    def log_pdf(self, x: Floats) -> Floats:
        """Log density, before any maximum."""
        _, mass = self._body_range
        share = self.tail_probability
        body = self.body.log_pdf(x) + math.log((1 - share) / mass)
        return np.where(x > self.tail.threshold, self.tail.log_pdf(x) + math.log(share), body)
