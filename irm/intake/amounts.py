"""Which of a register's columns of numbers is the loss, judged by its header and its values."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from irm.base.arrays import Floats
from irm.tables.headers import PHYSICAL_UNITS
from irm.tables.numbers import loose_number
from irm.tables.table import InputTable, as_text

_SAMPLE_ROWS = 400
MOSTLY = 0.75
_CLOSE = 1.5
_RULED_OUT = -8.0
_MOST_PARTS_TRIED = 10

_MONEY = (
    r"amount|\bamt\b|cost|loss|\bpa(id|y|yment|yout)s?\b|settle|incurred|judge?ment|award|indemn"
    r"|betrag|schaden|kosten|montant|co[uû]t|import[eo]|bedrag|valor|[$€£¥]|\b(usd|eur|gbp|chf)\b"
)
_HEADER_SIGNS = (
    (_MONEY, 3, "a header for money"),
    (r"claim|value|damage|expense|fee", 1, ""),
    (r"total|\ball\b|gross|incurred|ultimate|gesamt", 2, "a header for a total"),
    (r"^(gross |total )?(loss|amount|loss amount)$", 2, "a usual header"),
    (r"\bnet\b", -0.5, ""),
    (r"\bfees?\b|expense|\btax|interest|\balae\b|legal|other", -3, "a side cost"),
    (r"reserve|outstanding|provision|unpaid", -4, "a reserve, not the whole cost"),
    (r"demand|claimed|sought|request|asked|potential|original", -5, "asked for, not paid"),
    (r"recover|salvage|subrog|refund", -7, "a recovery"),
    (r"deduct|limit|premium|insured|coverage|exposure|threshold|budget", -7, "not a loss"),
    (PHYSICAL_UNITS, _RULED_OUT, "a physical unit"),
    (r"#|\b(id|no|nr|ref|num|number|code|zip|key)\b", _RULED_OUT, "an identifier or a count"),
    (r"\b(count|qty|quantity|age|injuries|fatalities)\b", _RULED_OUT, "a count"),
    (r"\b(year|date|month|lat|lon|latitude|longitude|rate)\b|%", _RULED_OUT, "not money"),
)


@dataclass(frozen=True, kw_only=True)
class AmountColumn:
    """A column of numbers, with the signs for and against its being the loss."""

    column: int
    header: str
    score: float
    merits: tuple[str, ...]
    flaws: tuple[str, ...]
    sampled: float
    """Its total over a sample of the rows."""

    @property
    def verdict(self) -> str:
        """The reasons for its score, for a message."""
        return "; ".join(self.flaws or self.merits) or "its values alone"


def sample_rows(table: InputTable) -> list[int]:
    """Positions spread evenly over the table."""
    spread = np.linspace(0, len(table) - 1, min(len(table), _SAMPLE_ROWS))
    return sorted(set(spread.astype(int).tolist()))


def candidates(table: InputTable, columns: Sequence[int]) -> list[AmountColumn]:
    """Score those of the `columns` that hold numbers as the loss, the likeliest first."""
    rows = sample_rows(table)
    samples = {}
    for column in columns:
        cells = table.columns[column][rows]
        values = np.array([loose_number(cell) for cell in cells])
        filled = sum(bool(as_text(cell)) for cell in cells)
        if table.headers[column] and np.isfinite(values).sum() > MOSTLY * filled:
            samples[column] = np.nan_to_num(np.abs(values), posinf=0)
    signs = {
        column: [*_header_signs(table.headers[column]), *_value_signs(values)]
        for column, values in samples.items()
    }
    money = {c: samples[c] for c in samples if all(points > _RULED_OUT for points, _ in signs[c])}
    for column, sign in _signs_among(money):
        signs[column].append(sign)
    found = [
        AmountColumn(
            column=column,
            header=table.headers[column],
            score=sum(points for points, _ in own),
            merits=tuple(why for points, why in own if why and points > 0),
            flaws=tuple(dict.fromkeys(why for points, why in own if why and points < 0)),
            sampled=float(samples[column].sum()),
        )
        for column, own in signs.items()
    ]
    return sorted(found, key=lambda each: -each.score)


def contenders(ranked: Sequence[AmountColumn]) -> list[AmountColumn]:
    """The columns between which a person must choose; none if the first is clearly the loss."""
    best, *others = ranked
    if not others and "a usual header" in best.merits:
        return []
    if best.score < 0:
        return list(ranked[:5])
    close = [
        each
        for each in others
        if each.score >= best.score - _CLOSE
        and abs(each.sampled - best.sampled) > 0.02 * best.sampled
    ]
    return [best, *close[:4]] if close else []


def _header_signs(header: str) -> Iterator[tuple[float, str]]:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header).lower()
    for pattern, points, why in _HEADER_SIGNS:
        if re.search(pattern, words):
            yield points, why


def _value_signs(values: Floats) -> Iterator[tuple[float, str]]:
    filled = values[values > 1e-9]
    if len(filled) < len(values) / 2:
        yield -2 - 4 * (1 - 2 * len(filled) / len(values)), "mostly zero or blank"
    if len(filled) < 8:
        return
    if filled.max() > 3 * np.median(filled):
        yield 1, "spread as losses are"
    if (filled % 1).any():
        yield 1, ""
        return
    distinct = np.unique(filled)
    if distinct[0] >= 1950 and distinct[-1] <= 2100 and len(distinct) > 1:
        yield _RULED_OUT, "years"
    elif len(distinct) > 0.9 * len(filled) and _is_serial(filled):
        yield _RULED_OUT, "serial numbers"
    elif distinct[-1] <= 20:
        yield -3, "small whole numbers"


def _is_serial(values: Floats) -> bool:
    """Close together, or rising in nearly even steps."""
    steps = np.diff(values)
    return bool(values.max() < 1.2 * values.min() or 0 < steps.min() >= steps.max() - 1)


def _signs_among(money: Mapping[int, Floats]) -> Iterator[tuple[int, tuple[float, str]]]:
    by_size = sorted(money, key=lambda column: -money[column].sum())[:_MOST_PARTS_TRIED]
    for place, column in enumerate(by_size):
        if parts := _parts_of(
            money[column], {other: money[other] for other in by_size[place + 1 :]}
        ):
            yield column, (2, "the sum of other columns")
            yield from ((part, (-1, "part of a total")) for part in parts)


def _parts_of(whole: Floats, others: Mapping[int, Floats]) -> tuple[int, ...]:
    others = {column: values for column, values in others.items() if values.any()}
    for count in range(2, len(others) + 1):
        for parts in combinations(others, count):
            gaps = np.abs(sum(others[part] for part in parts) - whole)
            if np.mean(gaps <= 0.011 + 1e-4 * whole, where=whole > 0) > 0.9:
                return parts
    return ()
