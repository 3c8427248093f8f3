"""The public functions."""

import os
from pathlib import Path

from irm.export import export
from irm.intake.model_file import load_file
from irm.jobs import analyse
from irm.model import Model
from irm.pricing.context import Context
from irm.results import Results


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a TOML file or a workbook. Raises `InputError` with every problem."""
    return load_file(Path(path))


def run(
    model: Model, *, seed: int | None = None, years: int | None = None, db: str | None = None
) -> Results:
    """Run the model as `irm run` does, writing nothing. `db` is read if it exists."""
    model = model.simulating(seed, years)
    analysis = analyse.analysis_of(model, analyse.store_for(model, db), Context())
    return Results(export(analysis).published(), analysis.quote.outcomes)
