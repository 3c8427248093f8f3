"""Operational risk run as internal insurance, after Mango (2006).

The names below are the whole public interface::

    results = irm.run(irm.load("model.toml"))
    results.units["bill"]
"""

from importlib import import_module
from typing import TYPE_CHECKING

from irm.base.errors import InputError
from irm.version import __version__

if TYPE_CHECKING:
    from irm.api import Quote, load, quote, run
    from irm.model import Model
    from irm.results.frames import Results

__all__ = ["InputError", "Model", "Quote", "Results", "__version__", "load", "quote", "run"]

# Imported on first use, so that `irm --help` does not wait for NumPy.
_HOMES = {
    "Model": "irm.model",
    "load": "irm.api",
    "quote": "irm.api",
    "Quote": "irm.api",
    "run": "irm.api",
    "Results": "irm.results.frames",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'irm' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
