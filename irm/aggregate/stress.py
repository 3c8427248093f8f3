"""Each shock as a stress test: what it would cost if it happened."""

from dataclasses import dataclass, replace

import numpy as np

from irm.aggregate.simulation import Simulation
from irm.base.arrays import Floats, dot
from irm.cover.retention import transferred
from irm.dependence.shocks import Shock


@dataclass(frozen=True, eq=False)
class Stress:
    """What the shock adds to a year in which it strikes, on average. Arrays are by unit."""

    name: str
    chance: float
    gross: Floats
    insured: Floats
    pool: Floats

    @property
    def kept(self) -> Floats:
        return self.gross - self.insured - self.pool


def stress_tests(simulation: Simulation, retentions: Floats) -> list[Stress]:
    """Compare the years that a shock strikes with the same years, had it done no harm."""
    portfolio, calendar = simulation.portfolio, simulation.engine.stage.calendars[0]
    found = []
    for shock, struck in zip(portfolio.shocks, calendar.struck):
        if not struck.any():
            continue
        weights = calendar.probabilities * struck / calendar.probabilities[struck].sum()
        others = tuple(_harmless(each) if each is shock else each for each in portfolio.shocks)
        calm = simulation.vary(replace(portfolio, shocks=others))
        added = np.zeros((3, len(portfolio.units)))
        for number, (unit, retention) in enumerate(zip(portfolio.units, retentions)):
            for sign, played in ((1, simulation), (-1, calm)) * (unit not in calm.unchanged):
                gross, outcomes = played.gross(unit), played.outcomes
                parts = gross, gross - outcomes.losses[unit], transferred(outcomes, unit, retention)
                added[:, number] += [sign * dot(weights, part) for part in parts]
        # In a difference of rare claims, noise alone can make what insurers pay look negative.
        added[1] = np.maximum(added[1], 0)
        found.append(Stress(shock.name, shock.chance, *added))
    return found


def _harmless(shock: Shock) -> Shock:
    return replace(
        shock,
        hits=tuple(replace(hit, size=hit.size.scaled(0)) for hit in shock.hits),
        surges=tuple(replace(s, frequency_factor=1.0, severity_factor=1.0) for s in shock.surges),
    )
