"""Mango's centred metrics of a position, in which a gain is positive."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from irm.base.arrays import Floats, dot


@dataclass(frozen=True)
class Position:
    """A position's upside (U) and downside (D, negative): conditional means, or None if unseen."""

    upside: float | None
    downside: float | None
    chance_up: float
    chance_down: float
    leverage: float | None
    """D/U, as a positive ratio."""
    r2r: float | None
    """U P(U) / (|D| P(D)). Of an amount less a loss, it is the Omega ratio at that amount."""

    @classmethod
    def of(cls, gains: Floats, probabilities: Floats) -> Self:
        """Measure the gains of these outcomes. One within rounding of zero is neither way."""
        noise = 1e-12 * dot(probabilities, np.abs(gains))
        up = probabilities * (gains > noise)
        down = probabilities * (gains < -noise)
        chance_up = min(float(up.sum()), 1.0)
        chance_down = min(float(down.sum()), 1.0)
        upside = dot(up, gains) / chance_up if chance_up else None
        downside = dot(down, gains) / chance_down if chance_down else None
        r2r = None
        if downside is not None:
            r2r = (upside or 0.0) * chance_up / (-downside * chance_down)
        return cls(
            upside=upside,
            downside=downside,
            chance_up=chance_up,
            chance_down=chance_down,
            leverage=-downside / upside if upside and downside else None,
            r2r=r2r,
        )
