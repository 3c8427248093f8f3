"""Synthetic groups whose true bills are known, to measure how far a fitted bill is from those.

Each group is billed twice, a year apart.
"""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats

import irm
from irm.base.arrays import Floats

FIRST = 2015

Shape = Callable[[np.random.Generator], Any]
"""Draws a frozen SciPy distribution."""
Rows = list[tuple[int, int, int, float]]
"""Unit, event type, year and amount."""


@dataclass
class World:
    exposure: Floats  # by unit
    rate: Floats  # losses a year, unit x type
    scale: Floats  # unit x type
    shapes: list[Any]  # frozen distributions, by type
    year_size: float  # gamma shape of the year's factor, shared by all cells
    years: int

    @property
    def units(self) -> list[str]:
        return [f"U{n:02}" for n in range(len(self.exposure))]


def usual_shape(rng: np.random.Generator) -> Any:
    kind = rng.integers(4)
    if kind == 0:
        return stats.lognorm(rng.uniform(1.2, 2.1), scale=1e4)
    if kind == 1:
        return stats.weibull_min(rng.uniform(0.4, 0.7), scale=2e4)
    tail, c = rng.uniform(0.35, 0.7), rng.uniform(0.8, 1.5) if kind == 2 else 1.0
    return stats.burr12(c, 1 / (tail * c), scale=1.5e4)


def light_shape(rng: np.random.Generator) -> Any:
    return [
        stats.gamma(rng.uniform(0.7, 3), scale=1e4),
        stats.lognorm(rng.uniform(0.4, 1.1), scale=1e4),
        stats.weibull_min(rng.uniform(0.8, 2), scale=1e4),
    ][rng.integers(3)]


def other_shape(rng: np.random.Generator) -> Any:
    """Skewed gammas, inverse Gaussians and milder power tails than the prior expects."""
    return [
        stats.gamma(rng.uniform(0.2, 0.5), scale=1e5),
        stats.genpareto(rng.uniform(0.1, 0.6), scale=1e4),
        stats.invgauss(rng.uniform(2, 8), scale=1e4),
    ][rng.integers(3)]


def world(kind: str, seed: int, shape: Shape = usual_shape) -> World:
    rng = np.random.default_rng([seed, len(kind)])
    units, types, a_year, years, spread, power = {
        "small": (6, 2, 40, 5, 0.7, 1.0),
        "bank": (8, 5, 300, 8, 0.7, 1.0),
        "members": (40, 1, 300, 5, 1.4, 0.7),
    }[kind]
    exposure = np.round(rng.lognormal(5, spread, units), 1)
    rate = np.outer(
        exposure**power * rng.lognormal(0, 0.25, units), rng.dirichlet(np.full(types, 3.0))
    )
    rate *= rng.lognormal(0, 0.2, rate.shape)
    scale = np.outer(
        rng.lognormal(0, 0.15, units) * (exposure / exposure.mean()) ** (0.5 * (1 - power)),
        np.ones(types),
    )
    return World(
        exposure, rate * a_year / rate.sum(), scale, [shape(rng) for _ in range(types)], 40.0, years
    )


def register(w: World, seed: int, years: int) -> Rows:
    rng = np.random.default_rng([seed, 99])
    rows: Rows = []
    for year in range(FIRST, FIRST + years):
        counts = rng.poisson(w.rate * rng.gamma(w.year_size, 1 / w.year_size))
        for (u, t), n in np.ndenumerate(counts):
            rows += [
                (u, t, year, max(round(x, 2), 0.01))
                for x in w.scale[u, t] * w.shapes[t].ppf(rng.random(n))
            ]
    return rows


def files(w: World, rows: Rows, years: int) -> tuple[str, str, str]:
    """The model, losses and exposures for billing the year after the first `years`."""
    last = FIRST + years - 1
    model = f'year = {last + 1}\n[losses]\nfile = "l.csv"\nyears = [{FIRST}, {last}]\n'
    model += '[exposures]\nfile = "e.csv"\n'
    losses = "".join(f"{w.units[u]},T{t},{y},{x:.2f}\n" for u, t, y, x in rows if y <= last)
    sizes = "".join(
        f"{u},{y},{e}\n" for u, e in zip(w.units, w.exposure) for y in range(FIRST, last + 2)
    )
    return model, "unit,event type,year,amount\n" + losses, "unit,year,exposure\n" + sizes


def premium(
    rates: Floats, survivals: list[Any], mean: float, year_size: float, retention: float
) -> float:
    """Standalone premium at R2R 3, by tilted FFT."""
    n = 2**13
    step = (retention + 4 * mean) / n
    fine = np.r_[0, np.geomspace(1e-6 * step, step, 200), step * (1 + np.arange(1, 4 * n + 1) / 4)]
    tilt = np.exp(-10 * np.arange(2 * n) / n)
    exponent = np.zeros(n + 1, dtype=complex)
    for rate, sf in zip(rates, survivals):
        s = sf(fine)
        limited = np.interp(
            step * np.arange(n + 1), fine, np.r_[0, np.cumsum(np.diff(fine) * (s[1:] + s[:-1]) / 2)]
        )
        mass = -np.diff(np.r_[1, np.diff(limited) / step])
        exponent = exponent + rate * (np.fft.rfft(np.r_[mass, np.zeros(n)] * tilt) - 1)
    pmf = (np.fft.irfft((1 - exponent / year_size) ** -year_size) / tilt)[:n]
    grid, limited = step * np.arange(n + 1), np.r_[0, np.cumsum(1 - np.cumsum(pmf)) * step]

    def beyond(x: float) -> float:
        return max(mean - float(np.interp(x, grid, limited)), 0)

    return optimize.brentq(lambda p: p - beyond(retention) - 2 * beyond(retention + p), 0, 4 * mean)


def truth(w: World, retentions: Floats | None = None) -> tuple[Floats, Floats]:
    """Each unit's true expected loss and standalone premium, by default above that loss."""
    means = (w.rate * w.scale) @ np.array([s.mean() for s in w.shapes])
    bills = [
        premium(
            w.rate[u],
            [lambda x, s=s, k=k: s.sf(x / k) for s, k in zip(w.shapes, w.scale[u])],
            means[u],
            w.year_size,
            means[u] if retentions is None else retentions[u],
        )
        for u in range(len(means))
    ]
    return means, np.array(bills)


def billed(w: World, rows: Rows, years: int) -> tuple[Floats, Floats, Floats]:
    """irm's standalone premiums by default, their 90% intervals, and the retentions."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in zip(("model.toml", "l.csv", "e.csv"), files(w, rows, years)):
            Path(folder, name).write_text(text)
        units = irm.run(irm.load(Path(folder, "model.toml")), years=4096).to_dict()["units"]
    return (
        np.array([units[u]["standalone_premium"] for u in w.units]),
        np.array([units[u]["interval"]["standalone_premium"] for u in w.units]),
        np.array([units[u]["retention"] for u in w.units]),
    )


def score(kind: str, seeds: Iterable[int], shape: Shape = usual_shape) -> dict[str, float]:
    """Error and change are root mean squares of log ratios over units; bias is the total's."""
    error: list[float] = []
    change: list[float] = []
    bias = []
    covered: list[bool] = []
    for seed in seeds:
        w = world(kind, seed, shape)
        rows = register(w, seed, w.years + 1)
        true = truth(w)[1]
        first, intervals, retentions = billed(w, rows, w.years)
        second = billed(w, rows, w.years + 1)[0]
        error.extend(np.log(first / true))
        change.extend(np.log(second / first))
        bias.append(np.log(first.sum() / true.sum()))
        as_issued = truth(w, retentions)[1]
        covered.extend((intervals[:, 0] <= as_issued) & (as_issued <= intervals[:, 1]))
    return {
        "error": float(np.sqrt(np.mean(np.square(error)))),
        "change": float(np.sqrt(np.mean(np.square(change)))),
        "bias": float(np.mean(bias)),
        "covered": float(np.mean(covered)),
    }
