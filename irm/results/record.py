"""The base of every record of a run, and how results.json is derived from those records.

A field is published in results.json unless its type is marked `ReportOnly`. Keys are only ever
added, and a new one needs a default, because stored runs are read through the same records.
"""

import math
import operator
from copy import copy
from functools import cache, reduce
from types import UnionType
from typing import Annotated, Any, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, create_model

from irm.base.field_help import add_help

_Value = TypeVar("_Value")
_REPORT_ONLY = object()

ReportOnly = Annotated[_Value, _REPORT_ONLY]
"""Marks a field that is stored for the reports, and left out of results.json and its schema."""


def finite(value: float | None) -> float | None:
    """None in place of infinity and NaN, which JSON cannot hold."""
    if value is None or not math.isfinite(value):
        return None
    return float(value)


def _finite_if_a_number(value: Any) -> Any:
    """Anything else that JSON can hold is left for the field's own check."""
    return value if isinstance(value, str | list | dict) else finite(value)


IfFinite = Annotated[float | None, BeforeValidator(_finite_if_a_number)]
"""A figure that may be given as infinite or NaN, and is then stored as None."""

ByLevel = dict[str, float]
"""Figures by probability level, such as '0.99'."""
ByUnit = dict[str, float]
ByMethod = dict[str, float]
"""Figures by the keys of `RunResults.methods`."""


class Record(BaseModel):
    """A group of figures that is stored as JSON. A number that is not finite is refused."""

    model_config = ConfigDict(
        from_attributes=True, allow_inf_nan=False, json_schema_extra=add_help, defer_build=True
    )

    @classmethod
    def of(cls, source: object, /, **others: Any) -> Self:
        """Make a record whose fields, apart from `others`, are the like-named ones of `source`.

        A field that neither gives is an error, even if it has a default for older stored runs.
        """
        copied = {name: getattr(source, name) for name in cls.model_fields if name not in others}
        return cls(**copied, **others)


class Curve(Record):
    """The points of a line on a chart. The field that holds a curve says what x and y are."""

    x: list[float]
    y: list[float]


@cache
def published_type(record: type[Record], name: str) -> type[BaseModel]:
    """Derive the type that a record has in results.json: no `ReportOnly` field, at any depth.

    It has the record's other fields in their order, but none of its methods or properties.
    """
    fields: dict[str, Any] = {
        key: (_published_annotation(field.annotation), copy(field))
        for key, field in record.model_fields.items()
        if _REPORT_ONLY not in field.metadata
    }
    # Dataclasses are not checked when they are made, so they are checked on the way out.
    config = record.model_config | ConfigDict(
        json_schema_extra=lambda schema: add_help(schema, record), revalidate_instances="always"
    )
    return create_model(name, __config__=config, __doc__=record.__doc__, **fields)


def _published_annotation(annotation: Any) -> Any:
    """The same annotation, with each record in it replaced by its published type."""
    origin = get_origin(annotation)
    arguments = tuple(map(_published_annotation, get_args(annotation)))
    if origin is UnionType:
        return reduce(operator.or_, arguments)
    if origin:
        return origin[arguments]
    if isinstance(annotation, type) and issubclass(annotation, Record):
        return published_type(annotation, annotation.__name__.removesuffix("Result"))
    return annotation
