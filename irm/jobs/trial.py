"""Changes to a model for one command, without editing its file; and results from any source."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from irm.base.errors import InputError
from irm.base.files import decode, read_file
from irm.export import export
from irm.intake.model_file import load_file
from irm.jobs.analyse import analysis_of, store_for
from irm.jobs.studies import Answer
from irm.model import Model
from irm.model.flat import annotations_at, convert, key_path, put
from irm.model.messages import validate
from irm.model.mitigation import Mitigation, Review
from irm.model.root import KeyPath
from irm.pricing.context import Context
from irm.report.document import Document
from irm.report.look import Look
from irm.report.studies import comparison
from irm.results.format import ResultsFile
from irm.store import runs
from irm.store.database import Store


def trying(model: Model, settings: Sequence[str], budget: float | None) -> Model:
    """The model with one more mitigation, made of KEY=VALUE settings, and another budget."""
    if budget is not None:
        validate(Review, {"budget": budget}, lambda *_: "--budget")
        model = model.model_copy(
            update={"review": model.review.model_copy(update={"budget": budget})}
        )
    if not settings:
        return model
    data: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not (equals and (path := key_path(Mitigation, key))):
            raise InputError(f"--try {setting}: write KEY=VALUE, such as frequency_factor=0.8.")
        put(data, path, convert(text, annotations_at(Mitigation, path)), "--try")
    trial = validate(
        Mitigation, {"name": "Trial", **data}, lambda *p: " ".join(["--try", *map(str, p)])
    )
    places: dict[KeyPath, str] = {("mitigations", len(model.mitigations)): "--try"}
    return model.model_copy(update={"mitigations": (*model.mitigations, trial)}).with_places(places)


def comparison_of(first: str, second: str, db: str | None, context: Context) -> Answer:
    results = [_results_of(source, db, context) for source in (first, second)]
    section = comparison(results[0], results[1], names=(first, second))
    return Answer(Document("Comparison", f"{first} and {second}", section), Look())


def _results_of(source: str, db: str | None, context: Context) -> ResultsFile:
    """From a model, a results.json or its folder, or the number of a recorded run."""
    path = Path(source)
    if not path.exists() and (source.isdecimal() or source == "latest"):
        with Store.here(db).reading() as session:
            return runs.fetch(session, source).results
    path = path / "results.json" if path.is_dir() else path
    if path.suffix.lower() == ".json":
        try:
            return ResultsFile.model_validate_json(decode(read_file(path, str(path)), source)[0])
        except ValidationError:
            raise InputError(
                f"{path}: this is not a results.json that this irm can read. Run its model again."
            ) from None
    model = load_file(path)
    return export(analysis_of(model, store_for(model, db), context)).published()
