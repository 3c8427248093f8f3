"""Losses that the books have settled, and that a later year's bills do not rest on."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from irm.base.notices import Notice
from irm.base.text import counted, listing
from irm.history.account import RegisterAccount
from irm.history.history import History
from irm.ledger import claims
from irm.ledger.valuation import Valuation


def unpriced_losses(
    valuations: Mapping[int, Valuation], history: History, account: RegisterAccount
) -> Iterator[Notice]:
    """An alert for each settled year whose losses the priced register lacks, or has out of date.

    Years before the register's first are taken to have been dropped on purpose.
    """
    for year, valuation in valuations.items():
        losses = valuation.losses
        if losses is None or not min(history.observed) <= year < history.year:
            continue
        remedy = "Add them to the register, or `irm import` them."
        if year in history.observed:
            losses = losses[~_is_priced(losses, account.recorded)]
        else:
            remedy = f"Extend losses.years to {year}, and see that the register has them."
        if len(losses):
            amount = float(losses["amount"].sum())
            largest = losses.sort_values("amount", ascending=False, kind="stable")["reference"]
            yield Notice(
                code="settled_losses_not_priced",
                severity="alert",
                text=f"The books hold {counted(len(losses), 'loss', 'losses')} of {year}, worth "
                f"{amount:,.2f} ({listing(largest, 3)}), that these bills are not priced on. "
                f"{remedy}",
                subject=str(year),
                amount=amount,
            )


def _is_priced(losses: pd.DataFrame, register: pd.DataFrame) -> "pd.Series[bool]":
    """A claim given with --losses must have its amount too. Another may have later news."""
    booked = losses["claim"].map(register.groupby("claim")["booked"].sum())
    held = losses.groupby("claim")["amount"].transform("sum")
    by_id = booked.notna() & ((losses["source"] != "given") | np.isclose(booked, held))
    unnamed = register[register["claim"] == ""] if claims.has_id(losses).all() else register
    contents = set(zip(unnamed["occurred"], unnamed["booked"].round(2)))
    by_content = [each in contents for each in zip(losses["occurred"], losses["amount"].round(2))]
    return by_id | np.array(by_content, dtype=bool)
