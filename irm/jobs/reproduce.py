"""Do a recorded run again from its stored inputs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from irm import pipeline
from irm.analysis import PriorYear
from irm.export import export
from irm.jobs.analyse import issued_model
from irm.model import Model
from irm.pricing.context import Context
from irm.report.look import Look, read_look
from irm.report.sections.common import Record
from irm.results.full import FullResults
from irm.store import invoices, runs
from irm.store.database import Store

_NOT_FIGURES = {"version", "warnings", "notices"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeated:
    stored: runs.StoredRun
    model: Model
    results: FullResults
    record: Record
    look: Look

    @property
    def differences(self) -> list[str]:
        old = self.stored.results.model_dump(mode="json", exclude=_NOT_FIGURES, exclude_unset=True)
        return list(_differences(old, self.results.published().model_dump(mode="json"), ""))


def repeat(store: Store, reference: str, context: Context, *, reports: bool) -> Repeated:
    with store.reading() as session:
        stored = runs.fetch(session, reference)
        numbers = invoices.numbers_of(session, stored.summary)
        model = runs.stored_model(session, stored.summary.number)
    prior = PriorYear(
        last_year=stored.last_year,
        run=stored.last_run,
        model=partial(issued_model, store, stored.last_run) if stored.last_run else None,
    )
    prepared = pipeline.prepare(model, model.files())
    analysis = pipeline.analyse(prepared, prior, context, other_dependence=reports)
    return Repeated(
        stored=stored,
        model=prepared.inputs.model,
        results=export(analysis),
        record=Record(stored.summary.number, stored.summary.created_at, stored.hashes, numbers),
        look=read_look(model.report, prepared.inputs.files),
    )


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    """Bills must agree exactly. Other figures may differ in the last digits between machines."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old:
            yield from _differences(old[name], new.get(name), f"{key}.{name}".lstrip("."))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new), 1):
            yield from _differences(*pair, f"{key}[{number}]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-9):
            yield f"{key}: recorded {old:.10g}, now {new:.10g}"
    elif old != new:
        yield f"{key}: recorded {str(old)[:60]}, now {str(new)[:60]}"
