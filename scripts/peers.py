"""The benchmark portfolio's cells under a t copula, by plain NumPy and by other libraries.

None of them is a dependency. Run this file with a Python that has them, for CPU seconds of each.
"""

import logging
import math
import time
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from numpy.typing import NDArray

from portfolios import benchmark

YEARS = 100_000
CELLS = [
    (cell["frequency"]["mean"], cell["severity"]["mu"], cell["severity"]["sigma"])
    for cell in benchmark("t copula")["cells"]
]
Table = NDArray[np.float64]


def _with_t_copula(totals: Table, rng: np.random.Generator) -> Table:
    """Reorder each cell's years in place, to a correlation of 0.3 and 4 degrees of freedom."""
    common = rng.normal(size=YEARS)
    own = rng.normal(size=totals.shape)
    scores = math.sqrt(0.3) * common + math.sqrt(0.7) * own
    scores /= np.sqrt(rng.chisquare(4, YEARS))
    np.put_along_axis(totals, scores.argsort(), np.sort(totals), axis=1)
    return totals


def plain(seed: int = 0, copula: bool = True) -> Table:
    """Every event is drawn. Shape (cells, years)."""
    rng = np.random.default_rng(seed)
    totals = np.empty((len(CELLS), YEARS))
    for row, (rate, mu, sigma) in zip(totals, CELLS):
        years = np.repeat(np.arange(YEARS), rng.poisson(rate, YEARS))
        row[:] = np.bincount(years, rng.lognormal(mu, sigma, len(years)), YEARS)
    return _with_t_copula(totals, rng) if copula else totals


def _pal() -> Table:
    families = import_module("pal.distributions")
    copulas = import_module("pal.copulas")
    compound = import_module("pal.frequency_severity").FrequencySeverityModel
    cells = [
        compound(families.Poisson(rate), families.LogNormal(mu, sigma)).generate(YEARS).aggregate()
        for rate, mu, sigma in CELLS
    ]
    copulas.StudentsTCopula(0.3 + 0.7 * np.eye(len(CELLS)), 4).apply(cells)
    return np.array([cell.values for cell in cells])


def _gemact() -> Table:
    """It has no copula over compound margins, so its simulated cells are linked by NumPy."""
    gemact = import_module("gemact")
    totals = []
    for seed, (rate, mu, sigma) in enumerate(CELLS):
        model = gemact.LossModel(
            frequency=gemact.Frequency(dist="poisson", par={"mu": rate}),
            severity=gemact.Severity(dist="lognormal", par={"shape": sigma, "scale": math.exp(mu)}),
            aggr_loss_dist_method="mc",
            n_sim=YEARS,
            random_state=seed,
        )
        totals.append(
            np.interp(np.arange(YEARS) / YEARS, model.dist[0].cumprobs, model.dist[0].nodes)
        )
    return _with_t_copula(np.array(totals), np.random.default_rng(0))


def _aggregate() -> Table:
    """Each cell by its FFT, and then linked by NumPy."""
    build = import_module("aggregate").build
    chances = (np.arange(YEARS) + 0.5) / YEARS
    cells = (
        build(f"agg C {rate} claims sev {math.exp(mu)} * lognorm {sigma} poisson")
        for rate, mu, sigma in CELLS
    )
    return _with_t_copula(np.array([cell.q(chances) for cell in cells]), np.random.default_rng(0))


PEERS: dict[str, Callable[[], Any]] = {
    "numpy": plain,
    "proteusllp-actuarial-library": _pal,
    "gemact": _gemact,
    "aggregate": _aggregate,
}

if __name__ == "__main__":
    logging.disable()
    for name, simulate in PEERS.items():
        try:
            release = version(name)
        except PackageNotFoundError:
            print(f"{name}: not installed")
            continue
        start = time.process_time()
        mean = simulate().sum(axis=0).mean()
        print(f"{name} {release}: {time.process_time() - start:.1f} s of CPU, mean {mean:,.0f}")
