"""Settings written as flat cells: a dotted key and a plain value, as in a sheet or an option."""

import re
import tomllib
from collections.abc import Iterator
from datetime import date
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from irm.base.errors import InputError
from irm.base.values import MONEY
from irm.model.messages import models_in
from irm.model.toml_file import inline

Cell = str | float | date
_BOOLEANS = {"true": True, "yes": True, "false": False, "no": False}
_PERCENTAGE = re.compile(r"(-?(?:\d+\.?\d*|\.\d+))\s?%")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}([,'’\s])\d{3}(\2\d{3})*(\.\d*)?)")
_COMMA_MAY_BE_DECIMAL = re.compile(r"[-+]?\d+,\d+")
_BETWEEN_ITEMS = re.compile(r";|,\s")
_BETWEEN_ENDS = re.compile(r"(?i);|,\s|\sto\s|\s-\s|–|(?<=^\d{4})-(?=\d{4}$)")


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
    annotations: list[Any] = []
    for key in path:
        fields = [table.model_fields[key] for table in tables if key in table.model_fields]
        # Text in a table of names has no type here, so that it may be written in quotes.
        by_name = [value for value in _held(dict, annotations)[1:] if str not in _plain(value)]
        annotations = [field.rebuild_annotation() for field in fields] or by_name
        tables = [inner for annotation in annotations for inner in models_in(annotation)]
    return annotations


def _alternatives(*annotations: Any) -> Iterator[Any]:
    """The types that annotations allow, without their constraints."""
    for annotation in annotations:
        origin = get_origin(annotation)
        if origin is Annotated:
            yield from _alternatives(get_args(annotation)[0])
        elif origin in (Union, UnionType):
            yield from _alternatives(*get_args(annotation))
        else:
            yield annotation


def _plain(*annotations: Any) -> set[Any]:
    """The bare classes that annotations allow. A list of names allows one name too."""
    kinds: set[Any] = set()
    for each in _alternatives(*annotations):
        origin = get_origin(each)
        if origin is Literal:
            kinds.update(map(type, get_args(each)))
        elif origin is tuple and _plain(get_args(each)[0]) == {str}:
            kinds.update((tuple, str))
        else:
            kinds.add(origin or each)
    return kinds


def _held(container: type, annotations: list[Any]) -> tuple[Any, ...]:
    """The types within a key that is a `tuple` or a `dict`. There are none within any other."""
    allowed = _alternatives(*annotations)
    return next((get_args(each) for each in allowed if get_origin(each) is container), ())


def _words(annotation: Any) -> Iterator[str]:
    """The words from which a key is chosen, if it is."""
    yield from getattr(annotation, "names", ())
    for inner in get_args(annotation):
        yield from [inner] if isinstance(inner, str) else _words(inner)


def is_money(annotation: Any) -> bool:
    """Whether a key of this type is an amount, and so is never a percentage."""
    return annotation is MONEY or any(map(is_money, get_args(annotation)))


def convert(cell: Cell, annotations: list[Any]) -> Any:
    """A cell as the value that its key expects. What does not fit is left for validation."""
    kinds = _plain(*annotations)
    if items := _items(cell, annotations):
        return items
    if isinstance(cell, float):
        return _whole(cell)
    if not isinstance(cell, str) or annotations == [Any]:  # whoever uses an `Any` knows its type
        return cell
    text = cell.strip()
    if not text and kinds == {str, type(None)}:
        return cell  # a space can be the value, as of a separator
    if bool in kinds and text.lower() in _BOOLEANS:
        return _BOOLEANS[text.lower()]
    if str in kinds and tuple not in kinds:
        return _as_chosen(text, annotations)
    if str in kinds and not text.startswith('["') and text != "[]":
        return [_as_chosen(name.strip(), annotations) for name in text.split(";")]
    if (percentage := _PERCENTAGE.fullmatch(text)) and not any(map(is_money, annotations)):
        return float(f"{percentage[1]}e-2")
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return _as_meant(text, annotations) if kinds & {int, float, Any} else text


def _items(cell: Cell, annotations: list[Any]) -> list[Any]:
    """A list of numbers, or a pair of numbers or dates, that is written without brackets."""
    held = _held(tuple, annotations)
    if not (held and _plain(held[0]) <= {int, float, date}):
        return []
    is_pair = held[-1] is not ...
    parts = [cell]
    if isinstance(cell, str):
        parts = [*(_BETWEEN_ENDS if is_pair else _BETWEEN_ITEMS).split(cell.strip())]
    items = [convert(part, [held[0]]) for part in parts]
    are_plain = all(isinstance(item, int | float | date) for item in items)
    return items if are_plain and (len(items) == 2 or not is_pair) else []


def _whole(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _as_chosen(text: str, annotations: list[Any]) -> str:
    """The key's own spelling of a word, such as 'xray' for 'X-Ray'. Other text stays as it is."""

    def letters(word: str) -> str:
        return re.sub(r"[\s_-]", "", word.lower())

    words = (word for annotation in annotations for word in _words(annotation))
    return next((word for word in words if letters(word) == letters(text)), text)


def _as_meant(text: str, annotations: list[Any]) -> float | str:
    """A number that TOML would not take, such as .5 or 1,000,000, or a word in place of one.

    1,500 may be one and a half. Only an amount or a whole number is sure not to be.
    """
    kinds = _plain(*annotations)
    digits = text.replace("−", "-")
    if not _NUMBER.fullmatch(digits):
        return text.lower() if Any in kinds else text
    may_have_three_decimals = float in kinds and not any(map(is_money, annotations))
    if may_have_three_decimals and _COMMA_MAY_BE_DECIMAL.fullmatch(digits):
        return text
    return _whole(float(re.sub(r"[,'’\s]", "", digits)))


def as_typed(value: Any, annotations: list[Any]) -> str:
    """A stated value as one would type it, such that `convert` gives it back. None is a blank."""
    if value is None:
        return ""
    value = _as_data(value)
    if isinstance(value, str) and {str, tuple} <= _plain(*annotations):
        value = [value]
    text = _without_toml(value, annotations)
    return text if convert(text, annotations) == value else inline(value)


def _as_data(value: Any) -> Any:
    """A value as a TOML file would give it."""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True, exclude_none=True)
    if isinstance(value, dict):
        return {str(key): _as_data(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(item) for item in value]
    return _whole(value) if isinstance(value, float) else value


def _without_toml(value: Any, annotations: list[Any]) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float) and any(map(is_money, annotations)):
        return f"{value:,}"
    if not isinstance(value, list):
        return str(value)
    held = _held(tuple, annotations)
    joint = "; "
    if held and held[-1] is not ...:
        joint = "-" if _plain(held[0]) == {int} else " to "
    return joint.join(_without_toml(item, annotations) for item in value)


def put(data: dict[str, Any], path: list[str], value: Any, place: str) -> None:
    """Set the key at `path` in nested tables. A key given twice is an error at `place`."""
    for key in path[:-1]:
        data = data.setdefault(key, {})
        if not isinstance(data, dict):
            raise InputError(f"{place}: {key} is given both whole and in parts. Keep one.")
    if path[-1] in data:
        raise InputError(f"{place}: {'.'.join(path)} is given twice. Keep one.")
    data[path[-1]] = value
