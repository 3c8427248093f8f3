"""One year's losses through the terms that were issued for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pandas as pd

from irm.base.arrays import Floats, sums_by
from irm.base.money import Money
from irm.cover.loss_list import LossList, LossShares, bear
from irm.history.development import Patterns
from irm.ledger.claims import has_event_id
from irm.ledger.contract import Contract

_GUARD_DIGITS = 3  # beyond the minor unit, so that rounding errors never decide a half


@dataclass(frozen=True, kw_only=True)
class UnitValue:
    """A unit's losses of one year, to date."""

    gross: Decimal
    insured: Decimal
    reimbursed: Decimal
    outstanding: Decimal
    """The pool's share at ultimate, less what it has reimbursed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Valuation:
    """One year's losses as at a settlement, and who bears them."""

    units: Mapping[str, UnitValue]
    """Every unit billed in the year."""
    losses: pd.DataFrame | None
    """With the columns of `claims.COLUMNS`. None for a settlement that kept no list of them."""
    insurer_payments: Mapping[str, float] = field(default_factory=dict)
    """By policy, where what it really paid stands in place of what it owed."""
    decided: pd.DataFrame | None = None
    """For a closed year, all the losses that a decision has been taken on, declined ones too."""


def value(
    losses: pd.DataFrame,
    terms: Contract,
    *,
    development: Patterns,
    age: int,
    insurer_payments: Mapping[str, float],
) -> Valuation:
    """Run a year's losses through its contract, both as they stand and at ultimate.

    At ultimate, open losses have developed, and each loss stands for those like it that are
    incurred but not reported (IBNR). `age` is the number of years from this one to the latest that
    is valued.
    """
    reported = losses["amount"].to_numpy()
    growth = development.growth(reported, losses["open"].to_numpy(dtype=bool), age)
    ibnr_factor = development.counts.to_ultimate(age)
    listed = _listed(losses, reported)
    to_date = bear(listed, terms.cover, terms.retentions, payments=insurer_payments)
    ultimate = to_date
    if ibnr_factor != 1 or (growth != 1).any():
        ultimate = bear(
            _listed(losses, reported * growth),
            terms.cover,
            terms.retentions,
            payments=insurer_payments,
            multiple=ibnr_factor,
        )

    def totals(amounts: Floats) -> dict[str, Decimal]:
        return dict.fromkeys(terms.units, terms.money.zero) | _by_unit(listed, amounts, terms.money)

    def pools_share(borne: LossShares) -> dict[str, Decimal]:
        """What the unit keeps is rounded, so that it is its retention to the cent."""
        net = totals(borne.net)
        kept = totals(borne.net - borne.pooled)
        return {unit: net[unit] - kept[unit] for unit in terms.units}

    gross = totals(to_date.gross)
    net = totals(to_date.net)
    reimbursed = pools_share(to_date)
    at_ultimate = reimbursed if ultimate is to_date else pools_share(ultimate)
    units = {
        unit: UnitValue(
            gross=gross[unit],
            insured=gross[unit] - net[unit],
            reimbursed=reimbursed[unit],
            outstanding=at_ultimate[unit] - reimbursed[unit],
        )
        for unit in terms.units
    }
    return Valuation(units=units, losses=losses, insurer_payments=insurer_payments)


def _listed(losses: pd.DataFrame, amounts: Floats) -> LossList:
    """Losses with one event id are one event to a policy, whichever their units."""
    cell, cells = pd.factorize(
        pd.Series(list(zip(losses["unit"], losses["event_type"])), dtype=object)
    )
    by_id, _ = pd.factorize(losses["reference"])
    alone = len(losses) + np.arange(len(losses))
    _, event = np.unique(
        np.where(has_event_id(losses["reference"]), by_id, alone), return_inverse=True
    )
    return LossList(
        cells=list(cells),
        cell=cell,
        event=event,
        amount=amounts,
        year=np.zeros(len(losses), dtype=np.intp),
    )


def _by_unit(listed: LossList, amounts: Floats, money: Money) -> dict[str, Decimal]:
    totals = sums_by(listed.unit, amounts).round(money.decimals + _GUARD_DIGITS)
    return {unit: money.exact(total) for unit, total in zip(listed.units, totals.tolist())}
