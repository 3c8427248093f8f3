"""Telling columns by their headers, and the header row from the titles above it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from irm.base.text import label_key

PHYSICAL_UNITS = (
    r"\b(barrels?|bbls?|lit(re|er)s?|gal(lon)?s?|ton(ne)?s?|kg|lbs?|mcf|m3|m2|[kmg]wh?|acres?"
    r"|hectares?|miles?|km|feet|ft|hours?|hrs|minutes?|days?|units|records|persons|people)\b"
)


@dataclass(frozen=True)
class Role:
    """What a column is for. `usual` holds groups of headers; an earlier group is preferred."""

    description: str
    usual: tuple[str, ...]
    required: bool = False

    @property
    def headers(self) -> list[str]:
        """Every usual header, the preferred first."""
        return [name.strip() for group in self.usual for name in group.split(",")]

    def matches(self, headers: Sequence[str]) -> list[int]:
        """The positions of the `headers` that are in the best group to have any.

        A unit or currency after a header, as in 'Amount (EUR)', is ignored if need be.
        """
        whole = [_header_key(header) for header in headers]
        bare = [_header_key(_without_currency(header)) for header in headers]
        for group in self.usual:
            wanted = {_header_key(name) for name in group.split(",")}
            for forms in (whole, bare):
                found = [column for column, form in enumerate(forms) if form in wanted]
                if found:
                    return found
        return []


@lru_cache(maxsize=4096)
def _without_currency(header: str) -> str:
    if re.search(rf"loss.*({PHYSICAL_UNITS})", header, re.IGNORECASE):
        return header
    return re.sub(r"[(\[].*?[)\]]|\b[A-Z]{3}$", "", header)


@lru_cache(maxsize=4096)
def _header_key(header: str) -> str:
    """'Claim #' is not 'Claim'."""
    return re.sub(r"[^\w#%]|_", "", label_key(header))


def columns_headed(wanted: str, headers: Sequence[str]) -> list[int]:
    """The positions of a header, ignoring case and spacing and then, if need be, punctuation."""
    for simplified in (label_key, _header_key):
        found = [
            column
            for column, header in enumerate(headers)
            if header and simplified(header) == simplified(wanted)
        ]
        if found:
            return found
    return []


def find_header(
    rows: Sequence[Sequence[str]], roles: Mapping[str, Role], named: Sequence[str]
) -> tuple[int, int]:
    """The position of the header among a sheet's first filled rows, and its score.

    A row's score is how many of the `roles`, and of the headers `named` by the user, it holds.
    """
    scores = []
    for row in rows:
        roles_held = sum(bool(role.matches(row)) for role in roles.values())
        names_held = sum(bool(columns_headed(header, row)) for header in named)
        scores.append(roles_held + names_held)
    # Titles are narrower than the table. Of the rows that are not, the best match wins.
    wide = _as_wide_as_the_table(rows) or [0]
    best = max(range(len(rows)), key=lambda number: (scores[number], number in wide, -number))
    if scores[best] < 2 and best not in wide[:2]:
        best = wide[0]
    return best, scores[best]


def _as_wide_as_the_table(rows: Sequence[Sequence[str]]) -> list[int]:
    """The positions of the rows that reach as far as most do, and are about as full."""
    widths = [max(column for column, text in enumerate(row, 1) if text) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    usual_width = _commonest(widths)
    usual_filled = _commonest(filled)
    least_filled = 1 if usual_filled == 1 else max(usual_filled - 1, 2)
    return [
        number
        for number in range(len(rows))
        if widths[number] >= usual_width and filled[number] >= least_filled
    ]


def _commonest(counts: Sequence[int]) -> int:
    """On a tie, the largest."""
    return Counter(sorted(counts, reverse=True)).most_common(1)[0][0]
