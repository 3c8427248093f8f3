"""From rows to events: each row is used or set aside with a reason."""

import math

import numpy as np
import pandas as pd

from irm.base.errors import Alert, InputError
from irm.base.text import counted, label_key
from irm.intake.account import RowGroup
from irm.intake.register import Register
from irm.model.data import Losses

_OPEN = {"open", "o", "reopened", "re-opened", "pending", "reserved", "outstanding", "provisioned"}
_CLOSED = {"closed", "c", "settled", "paid", "final", "complete", "completed", "resolved"}
_EXPECTED = ("Near miss", "Below the recording threshold", "Outside the observed years")


class Sieve:
    """Holds the rows still in play, and the reason for each one that is not."""

    def __init__(self, register: Register, warnings: list[str]) -> None:
        self.register, self.warnings = register, warnings
        self.rows = register.rows
        self.groups: list[RowGroup] = []
        self.adjustments: list[tuple[str, str]] = []
        """Each step's title, and the column of `rows` that holds what it added."""

    def group(self, reason: str, rows: pd.DataFrame) -> RowGroup:
        files = (self.register.sources[source] for source in rows["source"])
        amounts = rows["amount"].fillna(0.0).tolist()
        return RowGroup(
            reason, tuple(zip(files, rows["row"].tolist(), amounts)), math.fsum(amounts)
        )

    def set_aside(self, unwanted: "pd.Series[bool]", reason: str, remedy: str = "") -> None:
        if unwanted.any():
            gone, self.rows = self.rows[unwanted], self.rows[~unwanted]
            self.groups.append(group := self.group(reason, gone))
            place = (
                "" if reason in _EXPECTED and len(gone) > 8 else f" ({self.register.place(gone)})"
            )
            text = (
                f"{reason}: {counted(len(gone), 'row')} set aside, worth {group.amount:,.2f}"
                f"{place}. {remedy}".strip()
            )
            material = abs(group.amount) > 0.01 * self.register.rows["amount"].abs().sum()
            self.warnings.append(Alert(text) if material and reason != _EXPECTED[0] else text)

    def adjust(self, title: str, values: "pd.Series[float]") -> None:
        """Change the working value of the rows, and remember by how much."""
        if (values != self.rows["value"]).any():
            column = f"change {len(self.adjustments)}"
            self.rows = self.rows.assign(**{column: values - self.rows["value"]}, value=values)
            self.adjustments.append((title, column))

    def require_rows(self) -> None:
        if self.rows.empty:
            reasons = "; ".join(f"{g.reason.lower()}: {len(g.rows):,}" for g in self.groups)
            why = (
                f"Every row was set aside ({reasons})." if reasons else "Add rows below the header."
            )
            raise InputError(f"{self.register.sources[0]}: there are no losses to fit. {why}")


def screen(sieve: Sieve, keys: Losses) -> None:
    """Set aside the rows that cannot be losses."""
    rows = sieve.rows
    near_miss = rows["near_miss"].eq(True) if "near_miss" in rows else rows["row"] < 0
    if "status" in rows:
        near_miss |= rows["status"].fillna("").map(label_key).isin(["nearmiss", "near-miss"])
    sieve.set_aside(near_miss, "Near miss")
    sieve.set_aside(sieve.rows["amount"].isna(), "No amount", "Fill it in if it was a loss.")
    sieve.set_aside(sieve.rows["stamp"] == 0, "No date", "Give a date or a year.")
    unnamed = sieve.rows["unit"] == ""
    if unnamed.sum() > max(len(unnamed) / 5, 2):
        raise InputError(
            f"{sieve.register.place(sieve.rows[unnamed])}: the unit is blank. Fill it in or, if "
            "it is meant to be the one above, set losses.fill_down = true."
        )
    sieve.set_aside(unnamed, "No unit", "Name the unit, or set losses.fill_down = true.")
    signed = sieve.rows["amount"] * keys.multiplier
    if (signed < 0).sum() > len(signed) / 2:
        raise InputError(
            f"{sieve.register.sources[0]}: most amounts are negative. If that is how losses are "
            f"booked, set losses.multiplier = {-keys.multiplier:g}."
        )


def join_payments(sieve: Sieve, keys: Losses) -> None:
    """Number the events, date each by its first payment, and set aside those that cost nothing."""
    rows = sieve.rows
    event = np.arange(len(rows))
    if "event_id" in rows and not rows["event_id"].is_unique:
        ids = rows["event_id"].fillna("")
        shared = rows.groupby([ids, "unit", "event_type"], sort=False).ngroup().to_numpy()
        event = np.where(ids == "", event + len(rows), shared)
        rows = rows.assign(**rows.groupby(event)[["year", "stamp"]].transform("min"))
        _question_late_payments(sieve, sieve.rows[rows["year"] != sieve.rows["year"]], keys)
    total = rows["value"].groupby(event).transform("sum")
    # Payments that cancel must give nothing, not a rounding error.
    total = total.where(
        total.abs() > 1e-12 * rows["value"].abs().groupby(event).transform("sum"), 0
    )
    sieve.rows = rows.assign(event=event, total=total)
    if keys.negatives == "refuse" and (total < 0).any():
        raise InputError(
            f"{sieve.register.place(rows[total < 0])}: the amount is negative. Correct it, link it "
            "to its loss with an event id, or set losses.negatives = 'set_aside'."
        )
    remedy = "To net a refund against its loss, name losses.columns.event_id."
    sieve.set_aside(total < 0, "Negative amount", "" if "event_id" in rows else remedy)
    sieve.set_aside(sieve.rows["total"] == 0, "Zero amount")


def _question_late_payments(sieve: Sieve, late: pd.DataFrame, keys: Losses) -> None:
    """Ids that start again each year would pile every year's losses on the first."""
    if late.empty:
        return
    share, header = len(late) / len(sieve.rows), sieve.register.columns.get("event_id")
    text = (
        f"{sieve.register.place(late, 5)}: {counted(len(late), 'row')} with the {header!r} of a "
        "loss in an earlier year"
    )
    remedy = 'If ids are used again for new losses, set losses.columns.event_id = "".'
    if share > 1 / 3 and keys.columns.event_id is None and not keys.database:
        raise InputError(
            f"{text}. If they are later payments, "
            f"name that column in losses.columns.event_id. {remedy}"
        )
    text = f"{text}, added to that loss as later payments. {remedy}"
    sieve.warnings.append(Alert(text) if share > 0.2 else text)


def open_events(sieve: Sieve) -> "pd.Series[bool]":
    """Whether each row's event is still open. With no status column, all are."""
    rows = sieve.rows
    if "status" not in rows:
        return rows["row"] > 0
    words = rows["status"].fillna("").map(label_key)
    if (odd := ~words.isin(_OPEN | _CLOSED)).any():
        raise InputError(
            f"{sieve.register.place(rows[odd])}: the status {rows.loc[odd, 'status'].iloc[0]!r} is "
            "neither open nor closed, which development needs to know. Correct it."
        )
    return words.isin(_OPEN).groupby(rows["event"]).transform("any")
