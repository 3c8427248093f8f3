"""Basel's formula capital for operational risk, to set beside the modelled figure."""

import math
from collections.abc import Mapping, Sequence

BETAS = {
    "corporate_finance": 0.18,
    "trading_and_sales": 0.18,
    "retail_banking": 0.12,
    "commercial_banking": 0.15,
    "payment_and_settlement": 0.18,
    "agency_services": 0.15,
    "asset_management": 0.12,
    "retail_brokerage": 0.12,
}
_ALPHA = 0.15
_BUCKETS = ((0.0, 0.12), (1e9, 0.03), (30e9, 0.03))  # from each amount in euros, the added rate
_LOSS_MULTIPLE = 15


def basic_indicator(incomes: Sequence[float]) -> float:
    """15% of the average gross income of the years in which it was positive (Basel II)."""
    positive = [income for income in incomes if income > 0]
    return _ALPHA * sum(positive) / len(positive) if positive else 0.0


def standardised(lines: Mapping[str, Sequence[float]]) -> float:
    """Income times each business line's beta, floored at zero each year and averaged (Basel II)."""
    charges_by_line = [[BETAS[line] * income for income in lines[line]] for line in lines]
    yearly_charges = [max(sum(charges), 0.0) for charges in zip(*charges_by_line)]
    return sum(yearly_charges) / len(yearly_charges)


def standardised_2017(indicator: float, annual_loss: float | None, euro: float) -> float:
    """The business indicator component times the internal loss multiplier.

    The multiplier is 1 in the first bucket, and without a loss history. `euro` is the value of one
    euro in the model's amounts.
    """
    component = sum(rate * max(indicator - start * euro, 0) for start, rate in _BUCKETS)
    second_bucket_start, _ = _BUCKETS[1]
    if annual_loss is None or indicator <= second_bucket_start * euro:
        return component
    loss_component = _LOSS_MULTIPLE * annual_loss
    return component * math.log(math.e - 1 + (loss_component / component) ** 0.8)
