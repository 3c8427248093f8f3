"""The settings and the inputs that a run rests on."""

from collections.abc import Iterator
from typing import Any

from irm.analysis import Analysis
from irm.report.document import Column, Section, Table, Text
from irm.report.sections.common import Record
from irm.version import __version__

_IN_FULL = {"simulation", "pricing"}
_SHOWN_ELSEWHERE = {"cells", "mail", "report"}


def provenance(run: Analysis, record: Record) -> Section:
    model = run.model
    given = model.model_dump(mode="json", exclude_unset=True, exclude=_SHOWN_ELSEWHERE)
    settings = dict(_flat(given | model.model_dump(mode="json", include=_IN_FULL), ""))
    return Section(
        "Assumptions",
        Text(
            f"Run {record.number}, made at {record.created_at} by irm {__version__}. "
            f"The command 'irm reproduce {record.number}' verifies its figures from "
            "the stored inputs."
        ),
        Table(
            "Settings",
            (Column("Key", settings), Column("Value", settings.values())),
            "Keys that are not listed have their defaults.",
        ),
        Table(
            "Inputs",
            (
                Column("File", record.hashes),
                Column("SHA-256", (h[:16] for h in record.hashes.values())),
            ),
        ),
    )


def _flat(value: Any, key: str) -> Iterator[tuple[str, str]]:
    """A row for each key of a table, and one for each entry of a list of tables."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flat(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from ((f"{key}[{n}]", _inline(item)) for n, item in enumerate(value, 1))
    elif value is not None:
        yield key, _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        nested = {
            key: isinstance(inner, dict | list) and len(inner) > 1 for key, inner in value.items()
        }
        return ", ".join(
            f"{k} ({_inline(x)})" if nested[k] else f"{k} {_inline(x)}" for k, x in value.items()
        )
    if isinstance(value, list):
        return "; ".join(map(_inline, value[:20])) + "; ..." * (len(value) > 20)
    return f"{value:,.12g}" if isinstance(value, float) else str(value)
