"""Claims that count for less in rating, or not at all. Their cover is no concern of this."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from irm.base.errors import Problems
from irm.base.text import listing, suggestion
from irm.intake.events import RowScreen
from irm.intake.register import claim_key
from irm.model import Model

_MOST_SUGGESTED_FROM = 20_000
_LEFT_OUT = "Left out by an exception"


@dataclass(frozen=True, kw_only=True)
class AppliedException:
    """One of losses.exceptions, with the claim that it acts on. Amounts are as booked."""

    event_id: str
    unit: str
    amount: float
    counts_as: float
    reason: str


def apply_exceptions(
    screen: RowScreen, model: Model, without: Collection[int]
) -> list[AppliedException]:
    """Cap or set aside each claim that has an exception. Its rows share a cap pro rata.

    The events numbered in `without` are set aside too, for a what-if.
    """
    assert model.losses is not None
    if without:
        screen.set_aside(screen.rows["event"].isin(without), _LEFT_OUT)
        screen.require_rows()
    exceptions = model.losses.exceptions
    if not exceptions:
        return []
    _require_claims(screen, model)
    rows = screen.rows
    factors = pd.Series(1.0, rows.index)
    applied = []
    for each in exceptions:
        own = rows[rows["claim"] == claim_key(each.event_id)]
        if own.empty:  # it has been set aside for another reason
            continue
        amount = float(own["value"].sum())
        counts_as = min(each.counts_as, amount)
        factors[own.index] = counts_as / amount
        applied.append(
            AppliedException(
                event_id=own["event_id"].iloc[0],
                unit=listing(sorted(set(own["unit"]))),
                amount=amount,
                counts_as=counts_as,
                reason=each.reason,
            )
        )
    screen.set_aside(factors == 0, _LEFT_OUT)
    screen.require_rows()
    factors = factors[factors > 0]
    screen.adjust("Capped by exceptions", screen.rows["value"] * factors)
    screen.rows = screen.rows.assign(total=screen.rows["total"] * factors)
    return applied


def _require_claims(screen: RowScreen, model: Model) -> None:
    assert model.losses is not None
    problems = Problems()
    rows = screen.register.rows.reindex(columns=["claim", "event_id"], fill_value="")
    ids = dict(zip(rows["claim"], rows["event_id"]))
    ids.pop("", None)
    seen: Counter[str] = Counter()
    for number, each in enumerate(model.losses.exceptions):
        key = claim_key(each.event_id)
        seen[key] += 1
        if not ids:
            reason = "the register has no ids. Name losses.columns.event_id."
        elif key not in ids:
            known = list(ids.values())[-_MOST_SUGGESTED_FROM:]
            hint = suggestion(each.event_id, known, most=3)
            reason = (
                f"no rated claim has the id {each.event_id!r}. {hint} If it has left the register, "
                "it needs no exception."
            )
        elif seen[key] == 2:
            reason = f"{each.event_id!r} has two exceptions. Keep one."
        else:
            continue
        problems.add(model.problem(("losses", "exceptions", number, "event_id"), reason))
    problems.raise_any()
