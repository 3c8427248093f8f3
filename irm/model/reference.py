"""Every key of the model with its help, for the model workbook and the manual."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from irm.base.field_help import field_help
from irm.model.data import TableFile
from irm.model.flat import holds_tables
from irm.model.messages import models_in


@dataclass(frozen=True, kw_only=True)
class Key:
    """One key of a table of settings, as its help describes it."""

    name: str
    help: str
    default: Any
    required: bool
    choices: tuple[str, ...]
    inner: type[BaseModel] | None
    """The table that it holds. A distribution or the name of a file counts as a plain value."""
    repeats: bool
    """Whether it holds a list of such tables."""


def keys_of(kind: type[BaseModel]) -> Iterator[Key]:
    """The keys of one table, in order. A key with no help of its own has its inner table's."""
    docstrings = field_help(kind)
    for name, field in kind.model_fields.items():
        inner = list(dict.fromkeys(models_in(field.annotation)))
        table = inner[0] if len(inner) == 1 and inner[0] is not TableFile else None
        description = docstrings.get(name, "")
        if not description and table and table.__doc__:
            description, _, _ = table.__doc__.strip().partition("\n\n")
        default = None
        if not field.is_required() and not table:
            default = field.get_default(call_default_factory=True)
        listed = [choice for rule in field.metadata for choice in getattr(rule, "names", ())]
        yield Key(
            name=name,
            help=" ".join(description.split()),
            default=default,
            required=field.is_required(),
            choices=tuple(listed or choices_of(field.annotation)),
            inner=table,
            repeats=holds_tables(field.annotation),
        )


def choices_of(annotation: Any) -> Iterator[str]:
    """The values that a key of this type may have, if they are few."""
    if annotation is bool:
        yield from ("true", "false")
    elif get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not dict:
        for inner in get_args(annotation):
            yield from choices_of(inner)
