"""Small models that reach the corners of the reports."""

from tests.helpers import cell, constant, register

_LAYER = {"deductible": 1, "limit": 2, "joint_survival": 0.9}
EDGES = {
    "no risk at all": {
        "cells": [cell(mean=0)],
        "ruin": {},
        "mitigations": [{"name": "M", "severity_factor": 0.5}],
    },
    "one sure loss": {
        "cells": [cell(frequency={"family": "fixed", "count": 1}, severity=constant(5))],
        "pricing": {"retention": "none"},
    },
    "one outcome": {"outcomes": {"A": [5], "B": [0]}},
    "gains and many units": {
        "outcomes": {f"U{n}": [n - 3, 2, -n] for n in range(14)},
        "xray": {"shares": "excess"},
    },
    "one loss": {"losses": [(2024, "A", "X", 10)]},
    "no limits": {
        "cells": [cell()],
        "pricing": {"retention": "none"},
        "insurance": [{"name": "Open", "deductible": 9000, "premium": 10}],
    },
    "a register": {"losses": register(), "billing": {"overhead": 100, "instalments": 2}},
    "every section": {
        "cells": [cell(unit, severity={"family": "exponential", "mean": 2}) for unit in "AB"],
        "ruin": {
            "paths": 2000,
            "top_ups": [{"time": 0.5, "amount": 3}],
            "plans": [{"name": "P", "funding_rate": 9}],
            "excess_of_loss": _LAYER,
        },
        "preference": {"risk_tolerance": 50},
        "basel": {"gross_income": [100]},
        "units": [{"name": "A", "profit": 30, "division": "D"}],
        "measures": [{"measure": "gluevar"}],
        "allocations": [{"principle": "shapley"}, {"principle": "exposure"}],
        "mitigations": [{"name": "M", "unit": "A", "severity_factor": 0.5}],
        "review": {"budget": 1},
    },
}


def settings_of(project, name):
    """The model's keys, with its tables written to the project's folder."""
    settings = dict(EDGES[name])
    if "losses" in settings:
        settings["losses"] = project.losses(settings["losses"])
    if "outcomes" in settings:
        settings["outcomes"] = project.outcomes(settings["outcomes"])
    return settings
