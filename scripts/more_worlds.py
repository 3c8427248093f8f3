"""Further synthetic worlds for the arena, as a check that the fit does not suit its own alone.

`arena` is the module of that name in the shared folder's tools. A world is a function from a
random generator to a group whose true losses are known.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

World = Callable[[np.random.Generator], Any]


def more_worlds(arena: Any) -> dict[str, World]:
    """By name."""

    def three_humps(rng: np.random.Generator) -> Any:
        parts = ((1.5e3, 0.6, 0.7), (3e4, 0.6, 0.27), (6e5, 0.7, 0.03))
        humps = [arena.lognormal(median, sigma).times(share) for median, sigma, share in parts]
        return arena.stated(rng, sum(humps[1:], humps[0]), a_year=120)

    def round_amounts(rng: np.random.Generator) -> Any:
        """Settlements of 1, 2.5 or 5 times a power of ten."""
        usual = arena.lognormal(1e4, 1.5)
        amounts = np.outer(10.0 ** np.arange(12), [1, 2.5, 5]).ravel()
        nearest = np.abs(np.log(usual.sizes[:, None] / amounts)).argmin(axis=1)
        settled = arena.Losses(amounts[nearest], usual.rates)
        return arena.stated(rng, settled, level=0, exact_sizes=True)

    def specialists(rng: np.random.Generator) -> Any:
        """Each unit has most of its losses in one event type, and the types differ in size."""
        medians = (2e3, 1.5e4, 8e4)
        shapes = [arena.one_a_year(stats.lognorm(1.3, scale=m), n) for n, m in enumerate(medians)]
        units = []
        for unit in range(6):
            parts = [each.times(0.9 if n == unit % 3 else 0.05) for n, each in enumerate(shapes)]
            units.append(sum(parts[1:], parts[0]))
        return arena.stated(rng, units, a_year=150)

    def giant_and_dwarfs(rng: np.random.Generator) -> Any:
        """One unit has the large losses, and nothing says how big any unit is."""
        dwarfs = [arena.lognormal(2.5e3, 1.0).times(rng.lognormal(1.5, 1.2)) for _ in range(5)]
        return arena.World([arena.lognormal(2e4, 1.8).times(60), *dwarfs], None)

    def useless_exposure(rng: np.random.Generator) -> Any:
        world = arena.stated(rng, arena.any_shape(rng), units=10, a_year=120, spread=1.0)
        return replace(world, exposure=rng.permutation(world.exposure))

    def of_one(distribution: Callable[[np.random.Generator], Any]) -> World:
        return lambda rng: arena.stated(rng, arena.one_a_year(distribution(rng)))

    return {
        "scales-differ": lambda rng: arena.stated(rng, arena.any_shape(rng), level=0.7, a_year=200),
        "three-humps": three_humps,
        "round-amounts": round_amounts,
        "specialists": specialists,
        "giant-and-dwarfs": giant_and_dwarfs,
        "useless-exposure": useless_exposure,
        "few-losses": lambda rng: arena.stated(rng, arena.any_shape(rng), units=3, a_year=5),
        "two-units": lambda rng: arena.stated(rng, arena.any_shape(rng), units=2, a_year=100),
        "idle-thick-types": lambda rng: arena.stated(
            rng, arena.any_shape(rng), a_year=150, idle_types=4
        ),
        "skewed-gamma": of_one(lambda rng: stats.gamma(rng.uniform(0.15, 0.4), scale=1e5)),
        "mild-power": of_one(lambda rng: stats.genpareto(rng.uniform(0.1, 0.35), scale=1e4)),
        "bounded": of_one(lambda rng: stats.beta(0.7, rng.uniform(1, 4), scale=2e5)),
    }
