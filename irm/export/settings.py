"""The settings that reports quote, and all that the model states."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from irm.model import Model
from irm.results.data import DependenceResult, Settings

_IN_FULL = {"simulation", "pricing"}
_SHOWN_ELSEWHERE: dict[str, Any] = {
    "cells": True,
    "mail": True,
    "report": True,
    "review": {"scenarios"},
}
_MOST_ITEMS = 20


def settings(model: Model) -> Settings:
    """The settings that reports quote, with every key that the model states written out."""
    given = model.model_dump(mode="json", exclude_unset=True, exclude=_SHOWN_ELSEWHERE)
    with_defaults = model.model_dump(mode="json", include=_IN_FULL)
    return Settings(
        r2r=model.pricing.r2r,
        credibility=model.fit.credibility,
        xray_charge=model.xray.charge,
        xray_shares=model.xray.shares,
        xray_on=model.xray.on,
        xray_threshold=model.review.xray_threshold,
        dependence=_dependence(model),
        stated=dict(_flat(given | with_defaults, "")),
        rulings=model.report.rulings,
    )


def _dependence(model: Model) -> DependenceResult:
    stated = model.dependence
    parameters = stated.model_dump(exclude={"copula", "matrix"}, exclude_none=True)
    if stated.copula != "t":
        del parameters["df"]
    return DependenceResult(
        copula=stated.copula, parameters=parameters, has_matrix=bool(stated.matrix)
    )


def _flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """A row for each key of a table, and one for each entry of a list of tables."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, entry in enumerate(value, 1):
            yield f"{key}[{number}]", _inline(entry)
    elif value is not None:
        yield key, _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(_pair(key, inner) for key, inner in value.items() if inner is not None)
    if isinstance(value, list):
        items = [_inline(item) for item in value[:_MOST_ITEMS]]
        if len(value) > _MOST_ITEMS:
            items.append("...")
        return "; ".join(items)
    if isinstance(value, float):
        return f"{Decimal(f'{value:.12g}'):,f}"
    return str(value)


def _pair(key: str, value: Any) -> str:
    if isinstance(value, dict | list) and len(value) > 1:
        return f"{key} ({_inline(value)})"
    return f"{key} {_inline(value)}"
