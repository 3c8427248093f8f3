"""Compare irm with exact figures on random programmes. Give their number; by default 300.

It fails unless 95% of the figures lie within 2.5 errors, all those checked by FFT lie within 1%,
and none that is billed is off by more than 2% without a warning.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

import exact
import irm
from exact import Keys

_SIMULATED_YEARS = 1_000_000
_KEYS = {"standalone": "standalone_premium", "xray": "xray_charge", "capital": "capital"}


@dataclass(frozen=True, kw_only=True)
class Comparison:
    seed: int
    figure: str
    by_fft: bool
    off: float
    """Relative to the exact figure."""
    errors: float
    """The same in standard errors, irm's and the reference's together."""
    is_silently_wrong: bool


def _severity(rng: np.random.Generator, *, mild: bool) -> Keys:
    scale = float(np.exp(rng.uniform(8, 11)))
    families: list[Keys] = [
        {
            "family": "lognormal",
            "mu": np.log(scale),
            "sigma": rng.uniform(0.4, 1.4 if mild else 2.2),
        },
        {"family": "gamma", "shape": rng.uniform(0.4, 3), "scale": scale},
        {"family": "weibull", "shape": rng.uniform(0.5, 1.5), "scale": scale},
        {"family": "lomax", "shape": rng.uniform(3.5 if mild else 1.7, 5), "scale": 3 * scale},
    ]
    return families[rng.choice(4, p=[0.5, 0.1, 0.15, 0.25])]


def _frequency(rng: np.random.Generator, most: float) -> Keys:
    mean = float(np.exp(rng.uniform(np.log(0.05), np.log(most))))
    if rng.random() < 0.3:
        return {"family": "negative_binomial", "mean": mean, "size": rng.uniform(1, 20)}
    return {"family": "poisson", "mean": mean}


def programme(seed: int) -> tuple[Keys, bool]:
    """The keys of a model, and whether an FFT can solve it: two in three can."""
    rng = np.random.default_rng(seed)
    by_fft = seed % 3 > 0
    cells = [
        {
            "unit": f"U{unit}",
            "event_type": f"E{kind}",
            "frequency": _frequency(rng, 300 if by_fft else 6),
            "severity": _severity(rng, mild=not by_fft),
        }
        for unit in range(rng.integers(1, 4))
        for kind in range(rng.integers(1, 4 if by_fft else 3))
    ]
    if by_fft and rng.random() < 0.15:  # many small units, all alike
        small = {"frequency": _frequency(rng, 1), "severity": cells[0]["severity"]}
        cells += [small | {"unit": f"V{unit}"} for unit in range(rng.integers(20, 150))]
    model: Keys = {
        "cells": cells,
        "capital": {"level": float(rng.choice([0.95, 0.99, 0.999] if by_fft else [0.95, 0.99]))},
        "billing": {"method": str(rng.choice(list(_KEYS)))},
        "simulation": {"seed": seed},
    }
    if rng.random() < 0.5:
        attachment = float(np.exp(rng.uniform(8.5, 13)))
        width = attachment * float(rng.choice([1, 5, 100]))
        policy = {
            "name": "P",
            "deductible": attachment,
            "limit": width,
            "share": float(rng.choice([0.7, 1])),
        }
        terms = {"annual_deductible": width, "annual_limit": 3 * width, "default_probability": 0.02}
        model["insurance"] = [
            policy | {k: x for k, x in terms.items() if not by_fft and rng.random() < 0.5}
        ]
    if not by_fft and rng.random() < 0.6:
        copulas: list[Keys] = [{"copula": "gaussian"}, {"copula": "t", "df": 4}]
        model["dependence"] = copulas[rng.integers(2)] | {"correlation": rng.uniform(0.1, 0.6)}
    if not by_fft and rng.random() < 0.4:
        severity = {"family": "lognormal", "mu": rng.uniform(11, 13), "sigma": 0.7}
        hit = {"unit": "U0", "severity": severity}
        model["shocks"] = [{"name": "S", "probability": rng.uniform(0.003, 0.1), "losses": [hit]}]
    return model, by_fft


def compare(seed: int) -> list[Comparison]:
    keys, by_fft = programme(seed)
    results = irm.run(irm.Model.model_validate(keys)).to_dict()
    units = {
        name: unit for name, unit in results["units"].items() if name[0] == "U" or name == "V0"
    }
    right = (
        exact.by_fft(keys, list(units))
        if by_fft
        else exact.by_simulation(keys, _SIMULATED_YEARS, seed)
    )
    found = {"capital": (results["capital"]["amount"], results["capital"]["standard_error"])}
    for name, unit in units.items():
        for method, key in _KEYS.items():
            found[f"{name} {method}"] = unit[key], unit["standard_error"][key]
    codes = {notice["code"] for notice in results["notices"]}
    is_warned = bool(codes & {"charges_imprecise", "simulation_check_failed"})
    comparisons = []
    for figure, (truth, own_error) in right.items():
        value, error = found[figure]
        is_billed = figure.endswith(keys["billing"]["method"])
        is_wrong = abs(value - truth) > 0.02 * abs(truth) + 3 * own_error
        comparisons.append(
            Comparison(
                seed=seed,
                figure=figure,
                by_fft=by_fft,
                off=value / truth - 1,
                errors=(value - truth) / float(np.hypot(error, own_error)),
                is_silently_wrong=is_billed and is_wrong and not is_warned,
            )
        )
    return comparisons


def main(count: int) -> bool:
    with ProcessPoolExecutor() as pool:
        found = [each for own in pool.map(compare, range(count)) for each in own]
    for each in sorted(found, key=lambda each: -abs(each.errors))[:12]:
        print(f"{each.seed:>4} {each.figure:<16}{each.off:>+9.2%}{each.errors:>+7.1f} errors")
    within = float(np.mean([abs(each.errors) <= 2.5 for each in found]))
    exactly = np.array([abs(each.off) for each in found if each.by_fft])
    wrong = [each for each in found if each.is_silently_wrong]
    print(f"{len(found):,} figures of {count} programmes; within 2.5 errors: {within:.1%}")
    print(f"By FFT, within 1%: {np.mean(exactly <= 0.01):.1%}; median {np.median(exactly):.3%}")
    print(f"The largest gap by FFT: {exactly.max():.2%}")
    print(f"Billed, off by more than 2% and not warned of: {len(wrong)}", *wrong, sep="\n")
    return within >= 0.95 and exactly.max() <= 0.01 and not wrong


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 300))
