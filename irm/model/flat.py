"""Settings written as flat cells: a dotted key and a plain value, as in a sheet or an option."""

import re
import tomllib
from datetime import date
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from irm.base.errors import InputError
from irm.base.values import MONEY
from irm.model.messages import models_in

Cell = str | float | date
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}


def key_path(kind: type[BaseModel], header: str) -> list[str]:
    """'Severity.Sigma' and 'annual cost' as keys. What follows a table of names stays as typed."""
    path: list[str] = []
    rest = header.strip()
    while rest:
        if any(dict in _plain(each) for each in annotations_at(kind, path)):
            return [*path, rest.strip()]
        part, _, rest = rest.partition(".")
        path.append(re.sub(r"[\s-]+", "_", part.strip().lower()))
    return path


def holds_tables(annotation: Any) -> bool:
    """Whether the key is a list of tables, as [[shocks]] is."""
    return tuple in _plain(annotation) and any(models_in(annotation))


def annotations_at(kind: type[BaseModel], path: list[str]) -> list[Any]:
    """The types that a key may have; several where it depends on a family."""
    tables = [kind]
    annotations = []
    for key in path:
        fields = [table.model_fields[key] for table in tables if key in table.model_fields]
        annotations = [field.rebuild_annotation() for field in fields]
        tables = [inner for annotation in annotations for inner in models_in(annotation)]
    return annotations


def _plain(annotation: Any) -> set[Any]:
    """The bare alternatives of an annotation."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _plain(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return {bare for inner in get_args(annotation) for bare in _plain(inner)}
    if origin is Literal:
        return {type(value) for value in get_args(annotation)}
    if origin is tuple and _plain(get_args(annotation)[0]) == {str}:
        return {tuple, str}
    return {origin or annotation}


def is_money(annotation: Any) -> bool:
    """Whether a key of this type is an amount, and so is never a percentage."""
    return annotation is MONEY or any(map(is_money, get_args(annotation)))


def convert(cell: Cell, annotations: list[Any]) -> Any:
    """A cell as the value that its key expects. What does not fit is left for validation."""
    kinds = {bare for annotation in annotations for bare in _plain(annotation)}
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() and abs(cell) < 2**53 else cell
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if not text and kinds == {str, type(None)}:
        return cell  # a space can be the value, as of a separator
    if bool in kinds and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if str in kinds and tuple not in kinds:
        return text
    if str in kinds and not text.startswith('["'):
        return [name.strip() for name in text.split(";")]
    if re.fullmatch(r"-?(\d+\.?\d*|\.\d+) ?%", text) and not any(map(is_money, annotations)):
        return float(text.rstrip("% ")) / 100
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def put(data: dict[str, Any], path: list[str], value: Any, place: str) -> None:
    """Set the key at `path` in nested tables. A key given twice is an error at `place`."""
    for key in path[:-1]:
        data = data.setdefault(key, {})
        if not isinstance(data, dict):
            raise InputError(f"{place}: {key} is given both whole and in parts. Keep one.")
    if path[-1] in data:
        raise InputError(f"{place}: {'.'.join(path)} is given twice. Keep one.")
    data[path[-1]] = value
