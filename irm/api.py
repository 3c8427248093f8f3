"""The public functions."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from irm.export import export
from irm.intake.model_file import load_file
from irm.jobs import analyse
from irm.jobs.review.scenario import ReviewScenario
from irm.jobs.review.what_if import OpenModel
from irm.model import Model
from irm.pricing.context import Context
from irm.results.frames import Results


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a TOML file or a workbook. Raises `InputError` with every problem."""
    return load_file(Path(path))


class Quote:
    """A model kept in memory, with the bills of one scenario beside today's."""

    def __init__(self, opened: OpenModel, scenario: ReviewScenario) -> None:
        self._opened = opened
        found = opened.what_if(scenario, Context())
        rows = {unit: asdict(change) for unit, change in found.units.items()}
        self.units = pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")
        self.tolerances = pd.DataFrame(map(asdict, found.tolerances))
        self.group_gain = found.group_gain
        self.deficit_chance = found.pool_after.deficit_chance
        self.warnings = found.warnings

    def what_if(
        self, proposals: str | Iterable[str] = (), changes: Mapping[str, Any] | None = None
    ) -> "Quote":
        """Quote another scenario on the same model. Only what differs is worked out."""
        return Quote(self._opened, _scenario(proposals, changes))


def _scenario(proposals: str | Iterable[str], changes: Mapping[str, Any] | None) -> ReviewScenario:
    return ReviewScenario(
        (proposals,) if isinstance(proposals, str) else tuple(proposals), changes or {}
    )


def quote(
    model: Model,
    proposals: str | Iterable[str] = (),
    changes: Mapping[str, Any] | None = None,
    *,
    db: str | None = None,
) -> Quote:
    """Quote a scenario as `irm serve` does, writing nothing."""
    opened = OpenModel(model, analyse.store_for(model, db), Context())
    return Quote(opened, _scenario(proposals, changes))


def run(
    model: Model, *, seed: int | None = None, years: int | None = None, db: str | None = None
) -> Results:
    """Run the model as `irm run` does, writing nothing. `db` is read if it exists."""
    model = model.simulating(seed, years)
    analysis = analyse.analysis_of(model, analyse.store_for(model, db), Context())
    return Results(export(analysis).published(), analysis.quote.outcomes)
