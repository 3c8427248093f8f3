"""The log-rank test: whether some losses fall off with size as all of them do."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from irm.base.arrays import Floats, ratio
from irm.fit.layers.record import SizeRecord


@dataclass(frozen=True, eq=False, kw_only=True)
class LogRank:
    """What a record says of the log of its hazard over the rest's. Arrays have one entry a row."""

    score: Floats
    information: Floats

    @classmethod
    def of(cls, part: SizeRecord, whole: SizeRecord, counted: Floats) -> Self:
        """Test `part` against the `whole` that includes it. Each bin counts as `counted`."""
        share = ratio(part.at_risk, whole.at_risk)
        expected = share * whole.exact
        return cls(
            score=(counted * (part.exact - expected)).sum(axis=-1),
            information=(counted * expected * np.maximum(1 - share, 0)).sum(axis=-1),
        )

    def log_evidence(self, mean: float, deviation: float) -> Floats:
        """The log Bayes factor for a normal log of the hazard ratio, against equal hazards."""
        widening = 1 + deviation**2 * self.information
        exponent = (deviation * self.score) ** 2 + 2 * mean * self.score
        exponent -= mean**2 * self.information
        return np.asarray((exponent / widening - np.log(widening)) / 2)


def decisive_chance(log_odds: Floats, margin: float) -> Floats:
    """The chance for these odds, stretched so that one within `margin` of 0 or 1 counts as that."""
    return np.asarray(np.clip((special.expit(log_odds) - margin) / (1 - 2 * margin), 0, 1))
