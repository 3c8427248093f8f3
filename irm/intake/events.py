"""From rows to events: each row is used or set aside with a reason."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from irm.base.dates import BLANK
from irm.base.errors import InputError, Problems
from irm.base.notices import Answer, Notice, Question
from irm.base.text import counted, label_key, listing
from irm.intake.register import Register
from irm.model import Model
from irm.model.data import Losses
from irm.tables.reader import Reader

_OPEN = {"open", "o", "reopened", "re-opened", "pending", "reserved", "outstanding", "provisioned"}
_CLOSED = {"closed", "c", "settled", "paid", "final", "complete", "completed", "resolved"}
_NEAR_MISSES = {"nearmiss", "near-miss"}
_NEAR_MISS = "Near miss"
_VOID = "Void"
_COPY = "Counted in another row of its claim"
_NO_LOSS = (_NEAR_MISS, _VOID, _COPY)
_ROUTINE_REASONS = (*_NO_LOSS, "Below the recording threshold", "Outside the observed years")
"""Rows set aside for these reasons need no correcting, so they are listed only if few."""
_MATERIAL_SHARE = 0.01
_MOST_STATUSES = 20


@dataclass(frozen=True)
class RowGroup:
    """Rows that share a fate. `rows` holds (file, row number, amount as recorded)."""

    reason: str
    rows: tuple[tuple[str, int, float], ...]
    amount: float
    elsewhere: tuple[float, ...]
    """The money that each holds outside the amount, where that is blank or zero."""


class RowScreen:
    """Holds the rows still in play, and the reason for each one that is not.

    A row's `amount` stays as recorded. Its `value` is the working figure that each step adjusts.
    """

    def __init__(self, register: Register, reader: Reader, *, is_quiet: bool = False) -> None:
        """One that `is_quiet` keeps no account of what it sets aside."""
        self._is_quiet = is_quiet
        self.register = register
        self.reader = reader
        self.rows = register.rows
        self.groups: list[RowGroup] = []
        """The rows set aside."""
        self.adjustments: list[tuple[str, str]] = []
        """Each step's title, and the column of `rows` that holds what it added."""
        if len(register.filtered):
            self.groups.append(self.group("Left out by the filter", register.filtered))
        if len(register.superseded):
            self.groups.append(self.group("Of another valuation", register.superseded))

    def _at_stake(self, rows: pd.DataFrame) -> float | None:
        """What `rows` were booked at, in the model's money; None if they await exchange rates."""
        if "booked" in rows:
            return abs(float(rows["booked"].sum()))
        return self.register.in_money(float(rows["amount"].sum()))

    def group(self, reason: str, rows: pd.DataFrame) -> RowGroup:
        """Make an entry in the account from these rows, with a blank amount as zero."""
        files = (self.register.sources[source] for source in rows["source"])
        amounts = rows["amount"].fillna(0.0).tolist()
        elsewhere = tuple(rows.reindex(columns=["elsewhere"])["elsewhere"].fillna(0.0).tolist())
        listed = tuple(zip(files, rows["row"].tolist(), amounts))
        return RowGroup(reason=reason, rows=listed, amount=math.fsum(amounts), elsewhere=elsewhere)

    def note(self, rows: pd.DataFrame, code: str, text: str, *, is_alert: bool = False) -> None:
        """Tell the user something about these rows, with their file and the money at stake."""
        self.reader.note(
            Notice(
                code=code,
                text=text,
                severity="alert" if is_alert else "warning",
                subject=self.register.subject(rows),
                amount=self._at_stake(rows) if rows["amount"].notna().any() else None,
            )
        )

    def set_aside(self, unwanted: "pd.Series[bool]", reason: str, remedy: str = "") -> None:
        """Take rows out of play and say so: with an alert, if they hold much of the money."""
        if not unwanted.any():
            return
        gone = self.rows[unwanted]
        self.rows = self.rows[~unwanted]
        if self._is_quiet:
            return
        group = self.group(reason, gone)
        self.groups.append(group)

        text = f"{reason}: {counted(len(gone), 'row')} set aside, worth "
        if elsewhere := sum(group.elsewhere):
            text += f"{group.amount + elsewhere:,.2f} with the money in other columns"
        else:
            text += f"{group.amount:,.2f}"
        if reason not in _ROUTINE_REASONS or len(gone) <= 8:
            text += f" ({self.register.place(gone)})"
        material = abs(group.amount) > _MATERIAL_SHARE * self.register.rows["amount"].abs().sum()
        is_alert = material and reason not in _NO_LOSS
        self.note(gone, "rows_set_aside", f"{text}. {remedy}".strip(), is_alert=is_alert)

    def adjust(self, title: str, values: "pd.Series[float]") -> None:
        """Change the working value of the rows, and remember by how much."""
        if (values != self.rows["value"]).any():
            column = f"change {len(self.adjustments)}"
            self.rows = self.rows.assign(**{column: values - self.rows["value"]}, value=values)
            self.adjustments.append((title, column))

    def require_rows(self) -> None:
        """Raise an `InputError` that says why, if no row is left."""
        if not self.rows.empty:
            return
        why = "Add rows below the header."
        if self.groups:
            reasons = (f"{group.reason.lower()}: {len(group.rows):,}" for group in self.groups)
            why = f"Every row was set aside ({'; '.join(reasons)})."
        raise InputError(f"{self.register.sources[0]}: there are no losses to fit. {why}")


def set_aside_non_losses(screen: RowScreen, model: Model) -> None:
    """Set aside the rows that cannot be losses, and refuse a register that seems to be misread."""
    assert model.losses is not None
    set_aside_incomplete(screen, model)
    _set_aside_unnamed(screen)
    signed = screen.rows["amount"] * model.losses.multiplier
    if (signed < 0).sum() > len(signed) / 2:
        raise InputError(
            f"{screen.register.sources[0]}: most amounts are negative. If that is how losses are "
            f"booked, set losses.multiplier = {-model.losses.multiplier:g}.",
            key="losses.multiplier",
        )


def set_aside_incomplete(screen: RowScreen, model: Model) -> None:
    """Set aside the rows that record no dated loss."""
    set_aside_void(screen, model)
    screen.set_aside(screen.rows["amount"].isna(), "No amount", "Fill it in if it was a loss.")
    screen.set_aside(screen.rows["occurred"] == BLANK, "No date", "Give a date or a year.")


def set_aside_void(screen: RowScreen, model: Model) -> None:
    """Put each status in the model's words, and set aside the rows that say they are no loss."""
    if "status" in screen.rows:
        meanings = {label_key(code): word for code, word in model.mappings.statuses.items()}
        codes, spelt = pd.factorize(screen.rows["status"].fillna(""))
        words = np.array([meanings.get(label_key(each), each) for each in spelt], dtype=object)
        screen.rows = screen.rows.assign(status=pd.Series(words[codes], screen.rows.index, object))
        if "void" in meanings.values():
            screen.set_aside(screen.rows["status"] == "void", _VOID)
    rows = screen.rows
    near_miss = pd.Series(False, rows.index)
    if "near_miss" in rows:
        near_miss |= rows["near_miss"].eq(True)
    if "status" in rows:
        near_miss |= _is_among(rows["status"], _NEAR_MISSES)
    screen.set_aside(near_miss, _NEAR_MISS)
    if "is_copy" in rows:
        screen.set_aside(screen.rows["is_copy"].eq(True), _COPY)


def _set_aside_unnamed(screen: RowScreen) -> None:
    unnamed = screen.rows["unit"] == ""
    if unnamed.sum() > max(len(unnamed) / 5, 2):
        raise InputError(
            f"{screen.register.place(screen.rows[unnamed])}: the unit is blank. Fill it in or, if "
            "it is meant to be the one above, set losses.fill_down = true."
        )
    screen.set_aside(unnamed, "No unit", "Name the unit, or set losses.fill_down = true.")


def join_payments(screen: RowScreen, settings: Losses) -> None:
    """Number the events, date each by its first payment, and set aside those that cost nothing.

    Adds the columns event, and total: the value of all the event's rows.
    """
    rows = screen.rows
    event = np.arange(len(rows))
    if "claim" in rows and not rows["claim"].is_unique:
        ids = rows["claim"]
        by_id = rows.groupby([ids, "unit", "event_type"], sort=False).ngroup().to_numpy()
        event = np.where(ids == "", event + len(rows), by_id)  # a row with no id stands alone
        rows = rows.assign(**rows.groupby(event)[["year", "occurred"]].transform("min"))
        _question_late_payments(screen, screen.rows[rows["year"] != screen.rows["year"]], settings)
    total = rows["value"].groupby(event).transform("sum")
    turnover = rows["value"].abs().groupby(event).transform("sum")
    # Payments that cancel must give nothing, not a rounding error.
    total = total.where(total.abs() > 1e-12 * turnover, 0)
    screen.rows = rows.assign(event=event, total=total)
    if settings.negatives == "refuse" and (total < 0).any():
        raise InputError(
            f"{screen.register.place(rows[total < 0])}: the amount is negative. Correct it, link "
            "it to its loss with an event id, or set losses.negatives = 'set_aside'."
        )
    remedy = "To net a refund against its loss, name losses.columns.event_id."
    screen.set_aside(total < 0, "Negative amount", "" if "claim" in rows else remedy)
    screen.set_aside(screen.rows["total"] == 0, "Zero amount")


def _question_late_payments(screen: RowScreen, late: pd.DataFrame, settings: Losses) -> None:
    """Ids that start again each year would pile every year's losses on the first."""
    if late.empty or settings.kind == "payments":
        return
    share = len(late) / len(screen.rows)
    header = screen.register.columns.get("event_id", "event id")
    text = (
        f"{screen.register.place(late, 5)}: {counted(len(late), 'row')} with the {header!r} of a "
        "loss in an earlier year"
    )
    remedy = 'If ids are used again for new losses, set losses.columns.event_id = "".'
    if share > 1 / 3 and settings.columns.event_id is None and not settings.database:
        raise InputError(
            f"{text}. If they are later payments, name that column in losses.columns.event_id. "
            f"{remedy}",
            key="losses.columns.event_id",
        )
    text += f", added to that loss as later payments. {remedy}"
    screen.note(late, "later_payments_joined", text, is_alert=share > 0.2)


def _is_among(statuses: "pd.Series[str]", words: set[str]) -> "pd.Series[bool]":
    return statuses.isin([each for each in statuses.unique() if label_key(each) in words])


def is_understood(status: str) -> bool:
    """Whether a status needs no entry in mappings.statuses."""
    return label_key(status) in {*_OPEN, *_CLOSED, *_NEAR_MISSES, ""}


def is_open(statuses: "pd.Series[str]") -> "pd.Series[bool]":
    """Whether each status is a word for an open claim."""
    return _is_among(statuses, _OPEN)


def open_events(screen: RowScreen, *, strictly: bool) -> "pd.Series[bool]":
    """Whether each row's event is still open. With no status column, all are.

    An unknown status is refused if `strictly`, and otherwise counts as open.
    """
    rows = screen.rows
    if "status" not in rows:
        return pd.Series(True, rows.index)
    odd = rows[~_is_among(rows["status"], _OPEN | _CLOSED)]
    if strictly:
        _refuse_statuses(screen, odd)
    return (~_is_among(rows["status"], _CLOSED)).groupby(rows["event"]).transform("any")


def _refuse_statuses(screen: RowScreen, odd: pd.DataFrame) -> None:
    """Ask what each unknown code means. Very many codes are one problem, of the column."""

    def text(rows: pd.DataFrame, codes: Iterable[str], remedy: str) -> str:
        return (
            f"{screen.register.place(rows)}: the status {listing(map(repr, codes))} is neither "
            f"open nor closed, which development needs to know. {remedy}"
        )

    by_code = odd.groupby(odd["status"].map(label_key), sort=False)
    if by_code.ngroups > _MOST_STATUSES:
        key = "losses.columns.status"
        remedy = f"Check {key}, or say which in mappings.statuses."
        raise InputError(text(odd, odd["status"].unique(), remedy), key=key)
    problems = Problems()
    for _, rows in by_code:
        code = rows["status"].iloc[0]
        if not code:
            problems.add(text(rows, [code], "Fill it in."))
            continue
        money = float(rows["booked"].sum())
        held = f"{counted(len(rows), 'row')}, worth {money:,.2f}"
        remedy = f'Say which in mappings.statuses, such as {{ "{code}" = "open" }}.'
        question = Question(
            code="status_unknown",
            text=text(rows, [code], remedy),
            subject="mappings.statuses",
            amount=abs(money),
            answers=tuple(
                Answer(f"{code!r} is {word} ({held})", {"mappings.statuses": {code: word}})
                for word in ("open", "closed", "void")
            ),
        )
        problems.ask(question, ("mappings", "statuses", code))
    problems.raise_any()
