"""Rows that `irm settle --losses` adds to the register, each loss once.

The books keep them, so that a later settlement knows them too. A supplementary row takes the place
of any with its event id, unit, event type and date. With another date it is a further payment. A
row without an id is matched by its amount as well.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted, label_key
from irm.intake.register import Register

_OPTIONAL_TEXT = {"event_id": "", "currency": "", "status": "open"}
_MONEY = ["amount", "recovery", "threshold", "limit"]


@dataclass(frozen=True, eq=False)
class Supplement:
    """Rows as a register has them, and two more columns.

    `file` names where a row came from. `displaced` is the amount that the register had in its
    place: once the register says something else, that is the later news.
    """

    rows: pd.DataFrame
    multiplier: float
    """The model's, when they were read."""


@dataclass(frozen=True, eq=False)
class Combined:
    register: Register | None
    """None if there is no row at all. Its rows have one more column, `supplementary`."""
    supplement: Supplement | None
    notices: Sequence[Notice] = ()


def combine(
    register: Register | None,
    kept: Supplement | None,
    files: Sequence[Register],
    *,
    multiplier: float,
    same_unit: Callable[[str], str],
) -> Combined:
    """The register, with what earlier settlements were given (`kept`) and then these `files`."""
    if not (kept or files):
        if register is None:
            return Combined(None, None)
        return Combined(replace(register, rows=register.rows.assign(supplementary=False)), None)

    def keyed(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(key=_keys(rows, same_unit))

    parts = [_with_file_names(each) for each in files]
    new = keyed(_without_repeats(parts)) if parts else None
    old = keyed(_in_todays_units(kept, multiplier)) if kept else None
    template = new if new is not None else old
    assert template is not None
    own = keyed(_with_file_names(register)) if register else template[:0]
    in_register = own.groupby("key")["amount"].sum()

    def displaced(rows: pd.DataFrame) -> "pd.Series[float]":
        return rows["key"].map(in_register).astype(float)

    added = []
    if old is not None:
        now = displaced(old)
        still_newer = now.isna() | (now == old["displaced"])
        added.append(old[still_newer])
    notices = []
    if new is not None:
        known = pd.concat([own, *added])
        notices = list(_doubts(new, known, len(pd.concat(parts))))
        added = [rows[~rows["key"].isin(new["key"])] for rows in added]
        # A row that only repeats the register is the register's, and may be withdrawn from it.
        added.append(new.assign(displaced=displaced(new))[~_repeats(new, own)])
    extra = pd.concat(added, ignore_index=True)
    own = own[~own["key"].isin(extra["key"])]
    rows = pd.concat([own.assign(supplementary=False), extra.assign(supplementary=True)])
    supplement = Supplement(extra.drop(columns="key"), multiplier) if len(extra) else None
    return Combined(
        _as_register(rows, register or (files[0] if files else None)), supplement, notices
    )


def _with_file_names(register: Register) -> pd.DataFrame:
    rows = register.rows
    files = [register.sources[source] for source in rows["source"]]
    ids = rows.get("event_id", "")
    return rows.drop(columns="source").assign(file=files, event_id=ids)


def _without_repeats(files: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A row that is the same in every column as one of an earlier file counts once."""
    numbered = [rows.assign(nth=rows.groupby("fingerprint").cumcount()) for rows in files]
    rows = pd.concat(numbered, ignore_index=True).drop_duplicates(["fingerprint", "nth"])
    return rows.drop(columns=["fingerprint", "nth"])


def _in_todays_units(kept: Supplement, multiplier: float) -> pd.DataFrame:
    if kept.multiplier == multiplier:
        return kept.rows
    factor = kept.multiplier / multiplier
    sizes = {column: kept.rows[column] * abs(factor) for column in _MONEY if column in kept.rows}
    return kept.rows.assign(**sizes).assign(amount=kept.rows["amount"] * factor)


def _keys(rows: pd.DataFrame, same_unit: Callable[[str], str]) -> "pd.Series[str]":
    units = rows["unit"].map({label: same_unit(label) for label in rows["unit"].unique()})
    types = rows["event_type"].map(label_key)
    place = units.astype(str) + "\n" + types.astype(str) + "\n" + rows["stamp"].astype(str)
    by_content = place + "\n" + rows["amount"].map(repr).astype(str)
    by_content += "\n" + by_content.groupby(by_content).cumcount().astype(str)
    ids = rows["event_id"].fillna("").astype(str)
    return (ids + "\n" + place).where(ids != "", by_content)


def _repeats(new: pd.DataFrame, own: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the register has just the same rows under each new row's key."""
    columns = [column for column in (*_MONEY, "currency", "status") if column in new]

    def contents(rows: pd.DataFrame) -> "pd.Series[int]":
        values = rows.reindex(columns=columns).astype(str)
        return pd.util.hash_pandas_object(values, index=False).groupby(rows["key"].to_numpy()).sum()

    theirs = contents(own[own["key"].isin(new["key"])]).to_dict()
    same = {key for key, content in contents(new).items() if theirs.get(key) == content}
    return new["key"].isin(same)


def _doubts(new: pd.DataFrame, known: pd.DataFrame, rows_given: int) -> Iterator[Notice]:
    """Where the files could have meant something else."""
    matched = new["key"].isin(known["key"])
    if repeated := rows_given - len(new) + int(matched.sum()):
        yield Notice(
            code="supplement_matches_known_rows",
            text=f"--losses: {counted(repeated, 'row')} matched a row already known, and took its "
            "place. If they are further payments, add them with `irm import --add-payments`.",
            subject="--losses",
        )
    has_id = new["event_id"].fillna("") != ""
    in_several_files = new.groupby("key")["file"].transform("nunique") > 1
    further = new[has_id & ~matched & (new["event_id"].isin(known["event_id"]) | in_several_files)]
    if len(further):
        first = further.iloc[0]
        yield Notice(
            code="supplement_adds_payments",
            severity="alert",
            text=f"--losses: {counted(len(further), 'row')} worth {further['amount'].sum():,.2f} "
            f"(the first in {first['file']}, row {first['row']}) had the event id of other rows, "
            "and counted as further payments. To revise a loss, give it once, with the unit, "
            "event type and date that it had.",
            subject="--losses",
        )


def _as_register(rows: pd.DataFrame, like: Register | None) -> Register:
    """A column that only some files have takes, in the others, what its absence would mean."""
    blanks = {column: text for column, text in _OPTIONAL_TEXT.items() if column in rows}
    rows = rows.reset_index(drop=True).fillna(blanks)
    source, names = pd.factorize(rows["file"])
    return Register(
        rows=rows.drop(columns=["file", "key"]).assign(source=source),
        sources=tuple(names),
        columns=like.columns if like else {},
        other_rows=(),
        totals=(),
        to_money=like.to_money if like else None,
    )
