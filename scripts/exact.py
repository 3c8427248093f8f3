"""A programme's figures, worked out in ways that share no code with irm.

`by_fft` is exact, for independent cells under per-event terms. `by_simulation` draws every event.
Both take a model's keys, price at irm's default terms, and give each figure with its own error.
"""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

Keys = dict[str, Any]
Array = NDArray[np.float64]
Figures = dict[str, tuple[float, float]]
"""By name, the value and its standard error."""

_POINTS = 2**16
_BATCHES = 20
_RESOLVED = 0.003  # a smaller share of the capital is lost in the grid's own variance


def frozen(severity: Keys) -> Any:
    match severity["family"]:
        case "lognormal":
            return stats.lognorm(severity["sigma"], scale=np.exp(severity["mu"]))
        case "gamma":
            return stats.gamma(severity["shape"], scale=severity["scale"])
        case "weibull":
            return stats.weibull_min(severity["shape"], scale=severity["scale"])
    return stats.lomax(severity["shape"], scale=severity["scale"])


def _claim(policy: Keys, gross: Array) -> Array:
    return np.asarray(np.clip(gross - policy["deductible"], 0, policy["limit"]))


def _premium(values: Array, chances: Array, mean: float) -> float:
    """At R2R 3 above a retention at the mean. The values may stop short of the far tail."""

    def beyond(point: float) -> float:
        return mean - point + float(chances @ np.maximum(point - values, 0))

    return float(optimize.brentq(lambda p: p - beyond(mean) - 2 * beyond(mean + p), 0, 4 * mean))


def _net_sizes(cell: Keys, policies: list[Keys]) -> tuple[Array, Array]:
    """Thin slices of one loss after insurance, and their chances."""
    edges = np.append(0, 1 / (1 + np.exp(-np.linspace(-60, 18, 12_000))))
    edges[-1] = 1
    gross = frozen(cell["severity"]).isf((edges[1:] + edges[:-1]) / 2)
    return gross - sum(p["share"] * _claim(p, gross) for p in policies), np.diff(edges)


class _Lattice:
    """Sums of cells on a grid from 0 to `span`, by a tilted FFT."""

    def __init__(self, span: float) -> None:
        self.values = span * np.arange(_POINTS) / _POINTS
        self._tilt = np.exp(-14 * np.arange(_POINTS) / _POINTS)

    def transforms(self, cell: Keys, sizes: Array, chances: Array) -> tuple[Any, Any]:
        """Of the cell's total, and the factor that turns a sum's into that of E[cell; sum]."""
        places = np.minimum(sizes / self.values[1], _POINTS)
        low = places.astype(int)
        mass = np.bincount(low, chances * (low + 1 - places), _POINTS + 2)
        mass += np.bincount(low + 1, chances * (places - low), _POINTS + 2)
        one = np.fft.rfft(mass[:_POINTS] * self._tilt)
        money = np.fft.rfft(mass[:_POINTS] * self.values * self._tilt)
        mean = cell["frequency"]["mean"]
        if size := cell["frequency"].get("size"):
            base = 1 + mean / size * (1 - one)
            return np.exp(-size * np.log(base)), mean * money / base
        return np.exp(mean * (one - 1)), mean * money

    def back(self, transform: Any) -> Array:
        return np.asarray(np.fft.irfft(transform, _POINTS) / self._tilt)


def by_fft(model: Keys, shown: list[str]) -> Figures:
    """For the units `shown`. Cells that differ only in their names are transformed once."""
    kinds = {repr((c["frequency"], c["severity"])): c for c in model["cells"]}
    sizes = {kind: _net_sizes(cell, model.get("insurance", [])) for kind, cell in kinds.items()}
    means = {k: kinds[k]["frequency"]["mean"] * float(x @ p) for k, (x, p) in sizes.items()}

    def members(unit: str | None) -> Counter[str]:
        cells = (c for c in model["cells"] if unit in (None, c["unit"]))
        return Counter(repr((c["frequency"], c["severity"])) for c in cells)

    def mean_of(unit: str | None) -> float:
        return sum(count * means[kind] for kind, count in members(unit).items())

    def summed(unit: str | None, lattice: _Lattice) -> tuple[Any, dict[str, Any]]:
        own = members(unit)
        found = {kind: lattice.transforms(kinds[kind], *sizes[kind]) for kind in own}
        product = np.prod([found[kind][0] ** count for kind, count in own.items()], axis=0)
        return product, {kind: factor for kind, (_, factor) in found.items()}

    level = model["capital"]["level"]
    mean = mean_of(None)
    lattice = _Lattice(6 * mean)
    while True:
        transform, factors = summed(None, lattice)
        below = np.cumsum(lattice.back(transform))
        if below[int(0.6 * _POINTS)] > level + 0.7 * (1 - level):
            break
        lattice = _Lattice(2.5 * lattice.values[-1])
    place = int(np.argmax(below >= level))
    under_level = np.clip(
        (level - np.append(0, below[:-1])) / np.maximum(lattice.back(transform), 1e-30), 0, 1
    )
    under_level[place + 1 :] = 0
    # The X-Ray reaches further than the VaR, so a coarser grid takes over where this one ends.
    wide = _Lattice(25 * lattice.values[-1])
    wide_transform, wide_factors = summed(None, wide)
    near = np.interp(lattice.values, np.array([0.4, 0.6]) * lattice.values[-1], [1, 0])
    far = np.interp(wide.values, np.array([0.4, 0.6, 15, 15.1]) * lattice.values[-1], [0, 1, 1, 0])

    def uncharged(grid: _Lattice) -> Array:
        """The charge on a unit of loss is 2 (1 - mean / S) beyond the mean, or 2 less this."""
        return np.asarray(2 * np.minimum(mean / np.maximum(grid.values, 1e-30), 1))

    def capital_and_xray(unit: str | None) -> tuple[float, float]:
        cells = members(unit).items()
        parts = lattice.back(transform * sum(n * factors[kind] for kind, n in cells))
        far_parts = wide.back(wide_transform * sum(n * wide_factors[kind] for kind, n in cells))
        own = mean_of(unit)
        capital = (own - float(parts @ under_level)) / (1 - level) - own
        spared = parts @ (near * uncharged(lattice)) + far_parts @ (far * uncharged(wide))
        return capital, 2 * own - float(spared)

    found = {"capital": capital_and_xray(None)[0]}
    for unit in shown:
        own = _Lattice(8 * mean_of(unit))
        chances = own.back(summed(unit, own)[0])
        found[f"{unit} standalone"] = _premium(own.values, chances, mean_of(unit))
        found[f"{unit} capital"], found[f"{unit} xray"] = capital_and_xray(unit)
        if found[f"{unit} capital"] < _RESOLVED * found["capital"]:
            del found[f"{unit} capital"]
    return {name: (value, 3e-4 * abs(value)) for name, value in found.items()}


def _years(model: Keys, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Each unit's loss after insurance, in so many years."""
    policies = model.get("insurance", [])
    dependence = model.get("dependence")
    common = rng.normal(size=count)
    scale = (
        rng.chisquare(dependence["df"], count) ** -0.5 if dependence and "df" in dependence else 1
    )
    sources = []
    for cell in model["cells"]:
        frequency = cell["frequency"]
        rates = frequency["mean"]
        if size := frequency.get("size"):
            rates = rates * rng.gamma(size, 1 / size, count)
        year = np.repeat(np.arange(count), rng.poisson(rates, count))
        gross = frozen(cell["severity"]).rvs(len(year), random_state=rng)
        if dependence:
            loading = np.sqrt(dependence["correlation"])
            scores = (loading * common + np.sqrt(1 - loading**2) * rng.normal(size=count)) * scale
            moved = np.empty(count, dtype=int)
            moved[np.argsort(np.bincount(year, gross, count))] = np.argsort(scores)
            year = moved[year]
        sources.append((cell["unit"], year, gross))
    for shock in model.get("shocks", []):
        (hit,) = shock["losses"]
        year = np.flatnonzero(rng.random(count) < shock["probability"])
        sources.append(
            (hit["unit"], year, frozen(hit["severity"]).rvs(len(year), random_state=rng))
        )

    net = {unit: np.zeros(count) for unit, _, _ in sources}
    for unit, year, gross in sources:
        net[unit] += np.bincount(year, gross, count)
    for policy in policies:
        claims = [np.bincount(year, _claim(policy, gross), count) for _, year, gross in sources]
        total = np.sum(claims, axis=0)
        paid = np.clip(total - policy.get("annual_deductible", 0), 0, policy.get("annual_limit"))
        paid *= policy["share"] * (rng.random(count) >= policy.get("default_probability", 0))
        for (unit, _, _), own in zip(sources, claims):
            net[unit] -= paid * own / np.maximum(total, 1e-30)
    return net


def _figures(net: dict[str, Array], level: float) -> dict[str, float]:
    total = np.sum(list(net.values()), axis=0)
    tail = np.argsort(total)[-round((1 - level) * len(total)) :]
    charge = 2 * np.maximum(1 - total.mean() / np.maximum(total, 1e-30), 0)
    found = {"capital": total[tail].mean() - total.mean()}
    for unit, own in net.items():
        found[f"{unit} standalone"] = _premium(own, np.full(len(own), 1 / len(own)), own.mean())
        found[f"{unit} capital"] = own[tail].mean() - own.mean()
        found[f"{unit} xray"] = (own * charge).mean()
    return found


def by_simulation(model: Keys, years: int, seed: int) -> Figures:
    """The errors come from batches."""
    net = _years(model, years, np.random.default_rng(seed))
    level = model["capital"]["level"]
    batches = [
        _figures({u: x[n::_BATCHES] for u, x in net.items()}, level) for n in range(_BATCHES)
    ]
    return {
        name: (value, float(np.std([each[name] for each in batches], ddof=1) / _BATCHES**0.5))
        for name, value in _figures(net, level).items()
    }
