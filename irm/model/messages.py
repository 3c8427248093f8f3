"""Pydantic's validation errors, put in the words of the model file."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from irm.base.errors import InputError, Problem
from irm.base.text import suggestion

Settings = TypeVar("Settings", bound=BaseModel)

_EXPECTED = {
    "float_type": "a number, without quotes or thousands marks",
    "finite_number": "a finite number",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "string_too_short": "some text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "tuple_type": (
        "a list such as [2018, 2025], or for a list of tables, headed in [[double brackets]]"
    ),
    "dict_type": "a table of keys",
    "model_type": "a table of keys, headed in [single brackets] or written { key = value }",
    "model_attributes_type": 'a table such as { family = "...", ... }',
    "string_pattern_mismatch": 'a colour such as "#1f4e79"',
}
_TOML_ONLY = re.compile(r", without quotes( or thousands marks)?|, or for a list of tables.*?\]\]")
"""Advice that does not hold in a form."""
_BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}


def validate(kind: type[Settings], data: Mapping[str, Any], place: Callable[..., str]) -> Settings:
    """The settings, or an `InputError` with every problem; `place` names a path of keys."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        errors = failure.errors()
    found = []
    for error in errors:
        path, known_keys = _follow(kind, error["loc"])
        found.append((path, error["type"], _reason(error, known_keys)))

    # A misspelt key explains the missing one that it resembles.
    reasons_by_table = {(*path[:-1], reason) for path, _, reason in found}
    problems = []
    for path, error_type, reason in found:
        if error_type == "missing":
            misspelling = (*path[:-1], f"unknown key. Did you mean '{path[-1]}'?")
            if misspelling in reasons_by_table:
                continue
        full_stop = "" if reason.endswith((".", "?")) else "."
        text = f"{place(*path)}: {reason}{full_stop}"
        problems.append(Problem(text, tuple(path), _TOML_ONLY.sub("", reason) + full_stop))
    raise InputError(*problems)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The kinds of table that a type annotation holds, at any depth of lists and unions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def _follow(
    kind: type[BaseModel], location: tuple[str | int, ...]
) -> tuple[list[str | int], list[str]]:
    """The path without the family names that pydantic adds, and the keys known at its end."""
    path: list[str | int] = []
    tables = [kind]
    known_keys = []
    for step in location:
        if len(tables) > 1 and isinstance(step, str):
            tables = [table for table in tables if table.model_fields["family"].default == step]
            continue
        if step != "[key]":
            path.append(step)
        if tables and isinstance(step, str):
            known_keys = list(tables[0].model_fields)
            field = tables[0].model_fields.get(step)
            tables = list(dict.fromkeys(models_in(field.annotation))) if field else []
    return path, known_keys


def _reason(error: ErrorDetails, known_keys: list[str]) -> str:
    kind = error["type"]
    context = error.get("ctx", {})
    given = error["input"]
    shown = str(given).lower() if isinstance(given, bool) else repr(given)
    instead = "" if isinstance(given, dict | list) else f", not {shown[:60]}"
    if kind == "extra_forbidden":
        return f"unknown key. {suggestion(str(error['loc'][-1]), known_keys)}"
    if kind == "missing":
        return "is missing; add it"
    if kind == "value_error":
        return str(context["error"])
    if kind == "union_tag_not_found":
        return 'needs a family, such as { family = "poisson", ... } or "lognormal"'
    if kind in ("union_tag_invalid", "literal_error"):
        choices = str(context.get("expected_tags") or context["expected"]).replace(" or ", ", ")
        word = str(context.get("tag", given))
        separator = "', '" if "'" in choices else ", "
        known = [choice.strip("'") for choice in choices.split(separator)]
        return f"{word!r} is not known. {suggestion(word, known)}"
    if kind in _BOUNDS:
        return f"must be {_BOUNDS[kind]} {next(iter(context.values())):,.10g}{instead}"
    if kind in _EXPECTED:
        return f"must be {_EXPECTED[kind]}{instead}"
    if kind.startswith("date"):
        return f"must be a date such as 2025-06-30{instead}"
    return error["msg"].replace("Tuple", "The list").replace(" after validation", "")
