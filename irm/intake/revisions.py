"""What an extract does to the rows that earlier ones left."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from irm.base.notices import Notice
from irm.base.text import counted, label_key, listing
from irm.intake.extracts import Entries

Rows = list[dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Extract:
    """One file as imported. It is stored, so that the imports can be done over without any one."""

    entries: Entries
    adds_payments: bool = False
    """Its rows are further payments, and not revisions."""
    same_units: Mapping[str, str] = field(default_factory=dict)
    """For units' labels, by `label_key`, a key that is equal for all the names of one unit."""
    is_whole: bool = False
    """Its rows are all that there are under their keys, as in the first release."""

    def unit_of(self, row: Mapping[str, Any]) -> str:
        """A key for the row's unit that is the same under all its names."""
        key = label_key(str(row.get("unit", "")))
        return self.same_units.get(key, key)

    def applied_to(self, stored: Entries) -> Entries:
        """The keys that it changes, with all their rows afterwards."""
        changes = {}
        for key, rows in self.entries.items():
            before = stored.get(key, [])
            after = self._merged(key, before, rows)
            if not before or not same_rows(before, after):
                changes[key] = after
        return changes

    def _merged(self, key: str, before: Rows, rows: Rows) -> Rows:
        if self.is_whole or not before:
            return rows
        if self.adds_payments:
            return before + rows
        if _has_no_id(key):
            return before
        # An event can strike several units, whose rows may come in different extracts.
        revised = set(map(self.unit_of, rows))
        return [row for row in before if self.unit_of(row) not in revised] + rows


def _has_no_id(key: str) -> bool:
    return key.startswith("row ")


def same_rows(first: Rows, second: Rows) -> bool:
    """Whether two lists hold the same rows, in any order."""

    def canonical(rows: Rows) -> list[str]:
        return sorted(json.dumps(row, sort_keys=True) for row in rows)

    return first == second or canonical(first) == canonical(second)


def _total(rows: Sequence[Mapping[str, Any]]) -> float:
    return sum(row.get("amount") or 0.0 for row in rows)


def ambiguities(name: str, extract: Extract, stored: Entries, changes: Entries) -> Iterator[Notice]:
    """A notice wherever an extract of losses could have meant something else."""
    known = {key: rows for key, rows in extract.entries.items() if key in stored}
    if extract.adds_payments:
        equal = [row for key, rows in known.items() for row in rows if row in stored[key]]
        if equal:
            yield Notice(
                code="equal_payments_added",
                text=f"{name}: {counted(len(equal), 'payment')} worth {_total(equal):,.2f} "
                "matched one already held, and counted as well. If that is twice, reverse this "
                "import.",
                subject=name,
            )
        return
    if unnamed := [row for key, rows in known.items() if _has_no_id(key) for row in rows]:
        yield Notice(
            code="rows_without_id_matched",
            text=f"{name}: {counted(len(unnamed), 'row')} with no event id, worth "
            f"{_total(unnamed):,.2f}, matched one already held, and counted once. If they are "
            "further losses, import the file again with --add-payments.",
            subject=name,
        )
    revised = [key for key in known if key in changes]
    falls = {key: _total(stored[key]) - _total(changes[key]) for key in revised}
    if lowered := [key for key, fall in falls.items() if fall > 0]:
        yield Notice(
            code="losses_revised_down",
            text=f"{name}: {_ids(lowered)} fell by {sum(falls[key] for key in lowered):,.2f} in "
            "all. If the file holds further payments, import it again with --add-payments.",
            subject=name,
        )
    spread = [
        key
        for key in revised
        if set(map(extract.unit_of, known[key])) - set(map(extract.unit_of, stored[key]))
        and len(changes[key]) > len(known[key])
    ]
    if spread:
        yield Notice(
            code="event_across_units",
            severity="alert",
            text=f"{name}: {_ids(spread)} already had rows for another unit, which are kept. If a "
            "loss has moved, import a row of 0 for the unit that it has left.",
            subject=name,
        )


def _ids(keys: Sequence[str]) -> str:
    return listing((key.removeprefix("event ").upper() for key in keys), 5)
