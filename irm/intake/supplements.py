"""Rows that `irm settle --losses` adds to the register, each loss once.

The books keep them, so that a later settlement knows them too. A supplementary row takes the place
of any with its event id, unit, event type and date. With another date it is a further payment.
Where either row lacks an id, they are matched by their amount instead.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted
from irm.intake.register import Register

_OPTIONAL_TEXT = {"event_id": "", "currency": "", "status": "open"}
_KEYS = ["key", "content"]
_MONEY = ["amount", "recovery", "threshold", "limit"]


@dataclass(frozen=True, eq=False)
class Supplement:
    """Rows as a register has them, and two more columns.

    `file` names where a row came from. `displaced` is a digest of the rows that the register had
    with its event id. While the register has others, those are the later news, and it lies idle.
    """

    rows: pd.DataFrame
    multiplier: float
    """The model's, when they were read."""


@dataclass(frozen=True, eq=False)
class Combined:
    """A register joined with supplementary rows, and the rows for the books to keep."""

    register: Register | None
    """None if there is no row at all. Its rows have one more column, `supplementary`."""
    supplement: Supplement | None
    notices: Sequence[Notice] = ()


Places = Callable[[pd.DataFrame], "pd.Series[str]"]
"""For each row, a text that is equal for all the names of one unit and event type."""


def combine(
    register: Register | None,
    kept: Supplement | None,
    files: Sequence[Register],
    *,
    multiplier: float,
    places: Places,
) -> Combined:
    """The register, with what earlier settlements were given (`kept`) and then these `files`."""
    if not (kept or files):
        if register is None:
            return Combined(None, None)
        return Combined(replace(register, rows=register.rows.assign(supplementary=False)), None)

    parts = [_with_file_names(each) for each in files]
    new = _keyed(_without_repeats(parts), places) if parts else None
    old = _keyed(_in_todays_units(kept, multiplier), places) if kept else None
    template = new if new is not None else old
    assert template is not None
    own = _keyed(_with_file_names(register), places) if register else template[:0]
    given = template[:0].assign(displaced="") if old is None else old
    notices = []
    if new is not None:
        is_ahead = _is_ahead(given, own)
        notices = list(_ambiguities(new, pd.concat([own, given[is_ahead]]), sum(map(len, parts))))
        same_event = given["event_id"].isin(new["event_id"]) & (given["event_id"] != "")
        replaced = given["key"].isin(new["key"]) | (same_event & ~is_ahead)
        # A row that only repeats the register is the register's, and may be withdrawn from it.
        added = new.assign(displaced=_digests(new, own))[~_repeats(new, own)]
        given = pd.concat([given[~replaced], added], ignore_index=True)
    extra = given[_is_ahead(given, own)]
    own = own[~own["key"].isin(extra["key"])]
    rows = pd.concat([own.assign(supplementary=False), extra.assign(supplementary=True)])
    supplement = Supplement(given.drop(columns=_KEYS), multiplier) if len(given) else None
    like = register or (files[0] if files else None)
    return Combined(_as_register(rows, like), supplement, notices)


def _digests(rows: pd.DataFrame, own: pd.DataFrame) -> "pd.Series[str]":
    """For each row, what the register has under its event id. The books store this text."""
    known = own[own["event_id"].isin(rows["event_id"]) & (own["event_id"] != "")]
    facts = known["occurred"].astype(str) + " " + known["amount"].map(repr).astype(str)
    by_event = facts.groupby(known["event_id"]).agg(lambda each: ";".join(sorted(each)))
    return rows["event_id"].map(by_event.to_dict()).astype(object).fillna("")


def _is_ahead(given: pd.DataFrame, own: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the register has yet to catch up with each row."""
    now = _digests(given, own)
    is_unchanged = (now == "") | (now == given["displaced"])
    has_id = given["event_id"] != ""
    claimed = own["event_id"].isin(given["event_id"]) & (own["event_id"] != "")
    without_id = _has_twin(given[~has_id], own[~claimed])
    id_unknown = _has_twin(given[has_id & (now == "")], own[own["event_id"] == ""])
    return is_unchanged & ~given.index.isin([*without_id, *id_unknown])


def _has_twin(rows: pd.DataFrame, others: pd.DataFrame) -> "pd.Index[int]":
    """Those that one of the `others` equals in place, date and amount. Each matches only once."""
    available = rows["content"].map(others["content"].value_counts()).astype(float).fillna(0)
    return rows.index[rows.groupby("content").cumcount() < available]


def _with_file_names(register: Register) -> pd.DataFrame:
    rows = register.rows
    files = [register.sources[source] for source in rows["source"]]
    ids = rows["event_id"].fillna("") if "event_id" in rows else ""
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


def _keyed(rows: pd.DataFrame, places: Places) -> pd.DataFrame:
    """With `content`, which is all but the id, and `key`, by which a later row replaces it."""
    place = places(rows) + "\n" + rows["occurred"].astype(str)
    content = place + "\n" + rows["amount"].map(repr).astype(str)
    numbered = content + "\n" + content.groupby(content).cumcount().astype(str)
    ids = rows["event_id"].astype(str)
    return rows.assign(content=content, key=(ids + "\n" + place).where(ids != "", numbered))


def _repeats(new: pd.DataFrame, own: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the register has just the same rows under each new row's key."""
    columns = [column for column in (*_MONEY, "currency", "status") if column in new]

    def contents(rows: pd.DataFrame) -> "pd.Series[int]":
        values = rows.reindex(columns=columns).astype(str)
        return pd.util.hash_pandas_object(values, index=False).groupby(rows["key"].to_numpy()).sum()

    theirs = contents(own[own["key"].isin(new["key"])]).to_dict()
    same = {key for key, content in contents(new).items() if theirs.get(key) == content}
    return new["key"].isin(same)


def _ambiguities(new: pd.DataFrame, known: pd.DataFrame, rows_given: int) -> Iterator[Notice]:
    """Where the files could have meant something else."""
    matched = new["key"].isin(known["key"])
    if repeated := rows_given - len(new) + int(matched.sum()):
        yield Notice(
            code="supplement_matches_known_rows",
            text=f"--losses: {counted(repeated, 'row')} matched a row already known, and took its "
            "place. If they are further payments, add them with `irm import --add-payments`.",
            subject="--losses",
        )
    has_id = new["event_id"] != ""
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
        rows=rows.drop(columns=["file", *_KEYS]).assign(source=source),
        filtered=pd.DataFrame(columns=["source", "row", "amount"]),
        sources=tuple(names),
        columns=like.columns if like else {},
        other_rows=(),
        totals=(),
        to_money=like.to_money if like else None,
    )
