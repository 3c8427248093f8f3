"""Each shock as a stress test: what it would cost if it happened."""

from dataclasses import dataclass, replace

import numpy as np

from irm.aggregate.simulation import Simulation
from irm.base.arrays import Floats, dot
from irm.cover.retention import transferred
from irm.dependence.shocks import Shock
from irm.pricing.programme import Change, Programme
from irm.pricing.quote import Quote, quote


@dataclass(frozen=True, eq=False, kw_only=True)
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


def stress_tests(base: Quote) -> list[Stress]:
    """Compare the years that each shock strikes with the same years, had it done no harm."""
    if not isinstance(base.losses, Simulation):
        return []
    probabilities = base.outcomes.probabilities
    found = []
    for shock, in_all_tables in zip(
        base.programme.portfolio.shocks, base.losses.engine.plan.struck
    ):
        struck = in_all_tables[: len(probabilities)]
        if struck.any():
            weights = probabilities * struck / probabilities[struck].sum()
            found.append(_stress(base, shock, weights))
    return found


def _stress(with_shock: Quote, shock: Shock, weights: Floats) -> Stress:
    """`weights` are the outcomes' probabilities given that the shock strikes."""
    without_shock = quote(with_shock.programme.changed(_harmless(shock)), with_shock)
    units = with_shock.programme.units

    def expected_parts(found: Quote, unit: str, retention: float) -> Floats:
        gross = found.losses.gross(unit)
        insured = gross - found.outcomes.losses[unit]
        pooled = transferred(found.outcomes, unit, retention)
        return np.array([dot(weights, part) for part in (gross, insured, pooled)])

    added = np.zeros((len(units), 3))
    for place, (unit, retention) in enumerate(zip(units, with_shock.charges.retention)):
        if unit in without_shock.losses.unchanged:
            continue
        struck = expected_parts(with_shock, unit, retention)
        added[place] = struck - expected_parts(without_shock, unit, retention)
    gross, insured, pool = added.T
    # In a difference of rare claims, noise alone can make what insurers pay look negative.
    insured = np.maximum(insured, 0)
    return Stress(name=shock.name, chance=shock.chance, gross=gross, insured=insured, pool=pool)


def _harmless(shock: Shock) -> Change:
    """The shock stays in the calendar, so that the same years are compared."""
    harmless = replace(
        shock,
        hits=tuple(replace(hit, size=hit.size.scaled(0)) for hit in shock.hits),
        surges=tuple(
            replace(surge, frequency_factor=1.0, severity_factor=1.0) for surge in shock.surges
        ),
    )

    def change(programme: Programme) -> Programme:
        shocks = (harmless if each is shock else each for each in programme.portfolio.shocks)
        return programme.with_portfolio(shocks=tuple(shocks))

    return change
