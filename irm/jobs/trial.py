"""Changes to a model for one command, without editing its file."""

from collections.abc import Sequence
from typing import Any

from irm.base.errors import InputError, KeyPath
from irm.model import Model
from irm.model.flat import annotations_at, convert, key_path, put
from irm.model.messages import validate
from irm.model.mitigation import Mitigation, Review


def with_trial(model: Model, settings: Sequence[str], budget: float | None) -> Model:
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
