"""A run's results as outside programs see them: results.json, and DataFrames in Python."""

from irm.results.frames import Results

__all__ = ["Results"]
