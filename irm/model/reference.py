"""Every key of the model with its help, for the model workbook and the manual."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from irm.model.data import TableFile
from irm.model.flat import holds_tables
from irm.model.messages import models_in


@dataclass(frozen=True)
class Key:
    name: str
    help: str
    default: Any
    required: bool
    choices: tuple[str, ...]
    inner: type[BaseModel] | None
    """The table that it holds. A distribution or the name of a file counts as a plain value."""
    repeats: bool


def keys_of(kind: type[BaseModel]) -> Iterator[Key]:
    for name, field in kind.model_fields.items():
        inner = list(dict.fromkeys(models_in(field.annotation)))
        table = inner[0] if len(inner) == 1 and inner[0] is not TableFile else None
        words = field.description or ((table and table.__doc__) or "").strip().split("\n\n")[0]
        choices = [name for rule in field.metadata for name in getattr(rule, "names", ())]
        yield Key(
            name,
            " ".join(words.split()),
            None if field.is_required() or table else field.get_default(call_default_factory=True),
            field.is_required(),
            tuple(choices or _choices(field.annotation)),
            table,
            holds_tables(field.annotation),
        )


def _choices(annotation: Any) -> Iterator[str]:
    if annotation is bool:
        yield from ("true", "false")
    elif get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not dict:
        for inner in get_args(annotation):
            yield from _choices(inner)
