"""Synthetic groups to fit, and what their fits come to."""

import numpy as np

import irm
from irm.aggregate.fft import _on_grid
from irm.allocate.standalone import premium
from irm.fit.cells import fit_history
from irm.history.inputs import read_inputs
from irm.model.fitting import Fit

YEARS = range(2019, 2025)


def group(seed, sizes=(1, 2, 3, 5), count_power=1.0, size_power=0.0, rate=3, sigma=1.6):
    """Synthetic losses and exposures."""
    rng = np.random.default_rng(seed)
    losses = [
        (year, f"U{n}", "Fire", round(1e4 * size**size_power * rng.lognormal(0, sigma), 2))
        for n, size in enumerate(sizes)
        for year in YEARS
        for _ in range(rng.poisson(rate * size**count_power))
    ]
    return losses, [(f"U{n}", year, size) for n, size in enumerate(sizes) for year in YEARS]


def keys_of(project, losses, exposures, **register):
    keys = {"losses": project.losses(losses, years=[YEARS[0], YEARS[-1]], **register)}
    return keys | ({"exposures": project.exposures(exposures)} if exposures else {})


def history_of(project, losses, exposures, register=None, **keys):
    model = irm.load(project.model(**keys_of(project, losses, exposures, **register or {}), **keys))
    return read_inputs(model, model.files()).history


def cells_by_unit(history, **fit):
    found = {unit: [] for unit in history.units}
    for each in fit_history(history, Fit(**fit)).cells:
        found[each.cell.unit].append(each.cell)
    return found.values()


def expected(history, **fit):
    """Each unit's expected loss."""
    return np.array([sum(c.expected_loss for c in own) for own in cells_by_unit(history, **fit)])


def bills(history, **fit):
    """Each unit's standalone premium above its mean, by FFT and so free of simulation noise."""
    found = []
    for cells in cells_by_unit(history, **fit):
        compounds = [(each.frequency, each.size) for each in cells if each.expected_loss]
        mean = sum(each.expected_loss for each in cells)
        year = _on_grid(compounds, mean / 2**11, 2**13)
        amounts = year.step * np.arange(len(year.probabilities))
        beyond = max(1 - year.probabilities.sum(), 1e-9)
        amounts = np.append(amounts, (mean - amounts @ year.probabilities) / beyond)
        chances = np.append(year.probabilities, beyond)
        found.append(premium(np.maximum(amounts - mean, 0), chances, 3))
    return np.array(found)
