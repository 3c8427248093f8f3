"""Use the Python API of the second release. It runs in a copy of the group's folder."""

import inspect
from pathlib import Path

from tests.released import models

SCENARIOS = {
    "today": {},
    "a proposal": {"proposals": "Cap"},
    "a changed proposal": {"proposals": ["Cap"], "changes": {"mitigations.Cap.annual_cap": 900}},
    "a method": {"changes": {"billing.method": "standalone"}},
    "a total": {"changes": {"billing.total": 500}},
    "a retention": {"changes": {"pricing.retention": 300}},
    "a unit's retention": {"changes": {"units.North.retention": 200}},
}
_CHANGES_TO_CELLS = {
    "dependence.correlation": 0.15,
    "insurance.Property.deductible": 1_000,
    "mitigations.Controls.frequency_factor": 0.5,
}


def offered():
    """The public names, the parameters of each function, and the columns of each DataFrame."""
    import irm

    Path("models").mkdir()
    model = irm.load(models.write(Path("models"))["programme"])
    results = irm.run(model)
    quote = irm.quote(model, db="sqlite:///absent.db").what_if("Controls", _CHANGES_TO_CELLS)
    found = {"irm": [name for name in irm.__all__ if hasattr(irm, name)]}
    for function in (irm.load, irm.run, irm.quote, irm.Quote.what_if):
        parameters = inspect.signature(function).parameters.values()
        found[f"{function.__name__}()"] = [
            f"{each.name} by keyword" if each.kind is each.KEYWORD_ONLY else f"{each.name} at {n}"
            for n, each in enumerate(parameters)
        ]
    for owner, value in (("Results", results), ("Quote", quote)):
        assert isinstance(value, getattr(irm, owner))
        found[owner] = [name for name in dir(value) if not name.startswith("_")]
        for name in found[owner]:
            if hasattr(frame := getattr(value, name), "columns"):
                found[f"{owner}.{name}"] = list(frame.columns)
    return found


def quotes():
    """On a table of outcomes, so that nothing is simulated. A Decimal is written as its repr."""
    import irm

    today = irm.quote(irm.load("table.toml"))
    return {name: _figures(today.what_if(**scenario)) for name, scenario in SCENARIOS.items()}


def _figures(quote):
    found = {"group_gain": quote.group_gain, "deficit_chance": quote.deficit_chance}
    for (unit, column), value in quote.units.stack().items():
        found[f"{unit}.{column}"] = value if isinstance(value, float) else repr(value)
    return found
