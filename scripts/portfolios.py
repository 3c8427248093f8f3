"""The benchmark portfolio: 8 units by 7 event types, 1,280 events a year, and its exact values."""

from typing import Any

RATES = (2, 5, 10, 20, 40, 80, 3)
SIGMAS = (2.0, 1.8, 1.6, 1.4, 1.2, 1.0, 2.2)
DEPENDENCE = {"independent": {}, "t copula": {"copula": "t", "correlation": 0.3, "df": 4}}
EXACT = {
    "independent": {  # by FFT
        "VaR99": 57_802e3,
        "TVaR99": 81_324e3,
        "X-Ray U1": 291_230,
        "X-Ray U8": 673_350,
        "Standalone U1": 699_840,
        "Standalone U8": 1_409_280,
    },
    "t copula": {  # from 4 million stratified years
        "VaR99": 100_500e3,
        "TVaR99": 170_100e3,
        "X-Ray U1": 814_000,
        "X-Ray U8": 1_665_200,
    },
}


def benchmark(
    name: str, units: int = 8, frequency: int = 1, years: int = 100_000
) -> dict[str, Any]:
    """The keys of the model."""
    cells = [
        {
            "unit": f"U{unit + 1}",
            "event_type": f"E{kind}",
            "frequency": {"family": "poisson", "mean": rate * frequency},
            "severity": {
                "family": "lognormal",
                "mu": round(9 + 0.8 * unit / units, 6),
                "sigma": sigma,
            },
        }
        for unit in range(units)
        for kind, (rate, sigma) in enumerate(zip(RATES, SIGMAS), 1)
    ]
    return {"cells": cells, "dependence": DEPENDENCE[name], "simulation": {"years": years}}


def toml(value: Any) -> str:
    """A value as a model file writes it."""
    from irm.model.toml_file import inline  # the peers' Python need not have irm

    return inline(value)
