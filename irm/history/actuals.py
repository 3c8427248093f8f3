"""Actual losses for a settlement: screened, classified and converted just as for pricing."""

from dataclasses import dataclass

import pandas as pd

from irm.history.development import Patterns
from irm.history.patterns import patterns_of
from irm.intake import events
from irm.intake.conversion import UNCLASSIFIED, classify, convert
from irm.intake.labels import Labels
from irm.intake.register import Register
from irm.model import Model
from irm.tables.table import Reader

_COLUMNS = {
    "event_id": object,
    "event": int,
    "unit": object,
    "event_type": object,
    "occurred": int,
    "amount": float,
    "threshold": float,
    "open": bool,
    "supplementary": bool,
    "foreign": bool,
}


@dataclass(frozen=True, eq=False)
class Actuals:
    """The payments to settle, and the patterns by which they will develop."""

    payments: pd.DataFrame
    """A row for each payment, neither trended nor developed.

    `unit` and `event_type` are as the file spells them, since each year has its own names. Rows
    with one `event` number are one loss, and `occurred` is the key of its first payment's date.
    `event_id` is empty where there is none, and `threshold` is the row's own, or zero.
    """
    development: Patterns


def read_actuals(
    reader: Reader, model: Model, register: Register | None, units: Labels, event_types: Labels
) -> Actuals:
    """Turn a register into payments in the model's currency. With no register there are none."""
    development = patterns_of(reader, model)
    if register is None or register.rows.empty:
        return Actuals(pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS), development)
    settings = model.losses
    assert settings is not None
    screen = events.RowScreen(register, reader)
    events.set_aside_non_losses(screen, settings)
    spelt = screen.rows[["unit", "event_type"]].replace({"event_type": {"": UNCLASSIFIED}})
    classify(screen, settings, units, event_types)
    convert(screen, model, settings)
    events.join_payments(screen, settings)
    rows = screen.rows
    payments = spelt.loc[rows.index].assign(
        event_id=rows["event_id"].fillna("") if "event_id" in rows else "",
        event=rows["event"],
        occurred=rows["occurred"],
        amount=rows["value"],
        threshold=rows["threshold"].fillna(0.0) if "threshold" in rows else 0.0,
        open=events.open_events(screen) if development.amounts.develops else False,
        supplementary=rows["supplementary"],
        foreign=~rows["currency"].isin(["", model.currency]) if "currency" in rows else False,
    )
    return Actuals(payments[list(_COLUMNS)].astype(_COLUMNS), development)
